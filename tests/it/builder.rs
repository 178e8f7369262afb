//! Networks that are built in Rust, stepped by hand and asked queries.

use hysmc::network::LocationKind::{Branchpoint, Committed, Ordinary, Urgent};
use hysmc::network::{
    ChannelKind, LocationRef, Network, NetworkBuilder, Outcome, RandomStream, State, Term,
    Transition,
};
use hysmc::{Engine, ErrorKind, Model, Settings};

const ENGINES: [Engine; 4] =
    [Engine::Compiled, Engine::Interpreted, Engine::General, Engine::Plain];

fn settings(engine: Engine, runs: u64) -> Settings {
    let mut settings = Settings::default();
    (settings.seed, settings.engine, settings.runs) = (1, engine, Some(runs));
    settings
}

/// A builder with one process `P` in one location `A`.
fn minimal() -> (NetworkBuilder, LocationRef) {
    let mut builder = NetworkBuilder::new("built");
    let process = builder.process("P");
    let location = builder.location(process, "A", Ordinary);
    (builder, location)
}

fn first_steps(network: &Network) -> (State, Vec<Transition>) {
    let random = &mut RandomStream::new(0);
    let start = network.initial(random).unwrap();
    let transitions = network.successors(&start, random).unwrap();
    (start, transitions)
}

const PLANT: &str = "
    int[0,3] failures; bool mended; double cost = 0.5; clock wear;
    broadcast chan fail; urgent chan done;
    process Pump(const int[1,1] id) {
        state Down, Up { wear' == 2.0; 0.25 }; init Up;
        trans Up -> Down { guard failures < 3; sync fail!; assign failures = failures + 1; },
              Down -> Up { sync done?; assign wear = 0; };
    }
    process Crew() {
        clock x;
        state Idle, Called, Busy { x <= 3 }, Signing, Done; branchpoint b;
        commit Called; urgent Signing; init Idle;
        trans Idle -> Called { sync fail?; }, Called -> Busy { assign x = 0; },
              Busy -> b { guard x >= 1; },
              b -> Signing { assign mended = true, cost = cost + random(2.0); probability 3; },
              b -> Busy { assign x = 0; probability 1; },
              Signing -> Done { }, Done -> Idle { sync done!; };
    }
    system Pump, Crew;";

/// The same model as [`PLANT`], with the parts of its two processes added in a mixed order.
fn plant() -> Network {
    let mut b = NetworkBuilder::new("plant");
    let (failures, mended) = (b.int("failures", 0..=3, 0), b.bool("mended", false));
    let (cost, wear, x) = (b.real("cost", 0.5), b.clock("wear"), b.clock("Crew.x"));
    let fail = b.channel("fail", ChannelKind::BROADCAST);
    let done = b.channel("done", ChannelKind::BINARY.urgent());
    let (pump, crew) = (b.process("Pump(1)"), b.process("Crew"));
    let (idle, down) = (b.location(crew, "Idle", Ordinary), b.location(pump, "Down", Ordinary));
    let (called, up) = (b.location(crew, "Called", Committed), b.location(pump, "Up", Ordinary));
    let [busy, signing, finished, branch] =
        [("Busy", Ordinary), ("Signing", Urgent), ("Done", Ordinary), ("b", Branchpoint)]
            .map(|(name, kind)| b.location(crew, name, kind));
    b.start_in(up);
    b.flow(up, wear, 2.0);
    b.rate(up, 0.25);
    b.invariant(busy, x.get().at_most(3.0));
    b.edge(idle, called).receive(fail);
    b.edge(up, down)
        .guard(failures.get().less_than(3))
        .send(fail)
        .assign(failures, failures.get() + 1);
    b.edge(called, busy).reset(x, 0.0);
    b.edge(down, up).receive(done).reset(wear, 0.0);
    b.edge(busy, branch).guard(x.get().at_least(1.0));
    let bill = cost.get() + Term::function("random", [2.0.into()]);
    b.edge(branch, signing).assign(mended, true).assign(cost, bill).weight(3.0);
    b.edge(branch, busy).reset(x, 0.0).weight(1.0);
    b.edge(signing, finished);
    b.edge(finished, idle).send(done);
    b.build().unwrap()
}

#[test]
fn a_built_network_gives_the_answers_of_the_same_model_in_text() {
    let written = Model::from_text("plant.xta", PLANT).unwrap();
    let others = [Model::from_network(plant()), Model::from_network(written.network().clone())];
    for query in [
        "Pr[<=10](<> failures == 2 && Pump(1).Down)",
        "E[<=20; 200](max: cost)",
        "E[<=20; 200](max: wear)",
        "Pr[<=8]([] Crew.Busy imply Crew.x < 2.5)",
        "A[] Crew.Busy imply Pump(1).Down",
        "E<> failures == 3 && !mended",
        "sup{Crew.Busy}: Crew.x",
        "E<> deadlock",
    ] {
        for engine in ENGINES {
            let answer = |model: &Model| {
                let answer = model.check(query, &settings(engine, 200)).unwrap();
                (answer.finding, answer.transitions, answer.note)
            };
            for other in &others {
                assert_eq!(answer(other), answer(&written), "{query} on {engine}");
            }
        }
    }
}

#[test]
fn weights_on_ordinary_edges_share_out_the_rate_of_their_location() {
    let mut builder = NetworkBuilder::new("chain");
    let process = builder.process("P");
    let [a, b, c] = ["A", "B", "C"].map(|name| builder.location(process, name, Ordinary));
    builder.rate(a, 4.0);
    builder.edge(a, b).weight(3.0);
    builder.edge(a, c);
    builder.edge(a, c).guard(false).weight(100.0);
    let model = Model::from_network(builder.build().unwrap());
    let (exact, runs) = (0.75 * (1.0 - (-1.0f64).exp()), 20_000);
    for engine in ENGINES {
        let answer = model.check("Pr[<=0.25](<> P.B)", &settings(engine, runs)).unwrap();
        let [estimate, ..] = answer.finding.estimate().unwrap();
        let standard_error = (exact * (1.0 - exact) / runs as f64).sqrt();
        assert!((estimate - exact).abs() < 4.0 * standard_error, "{estimate} on {engine}");
    }
}

#[test]
fn a_flow_that_reads_a_clock_is_integrated() {
    let (mut builder, a) = minimal();
    let level = builder.clock("level");
    builder.flow(a, level, Term::from(1.0) - level.get());
    let model = Model::from_network(builder.build().unwrap());
    for engine in ENGINES {
        let answer = model.check("E[<=2; 2](max: level)", &settings(engine, 2)).unwrap();
        let [estimate, ..] = answer.finding.estimate().unwrap();
        assert!((estimate - (1.0 - (-2.0f64).exp())).abs() < 1e-6, "{estimate} on {engine}");
    }
}

#[test]
fn terms_compute_what_rust_does() {
    let (mut builder, a) = minimal();
    let (n, r, yes) =
        (builder.int("n", -9..=9, -7), builder.real("r", 2.5), builder.bool("yes", true));
    let (n, r, yes) = (|| n.get(), || r.get(), || yes.get());
    let truth = |condition: Term<bool>| condition.choose(1.0, 0.0);
    let cases = [
        ((n() / 2).to_real(), -3.0),
        ((n() % 4).to_real(), -3.0),
        ((-n() * 3 - 1).min(50).max(2).to_real(), 20.0),
        ((Term::from(2) + 3).to_real(), 5.0),
        ((-r()).to_int().to_real(), -2.0),
        ((r() - 1.0) / 2.0 * r(), 1.875),
        (Term::function("pow", [r(), 2.0.into()]).min(9.0), 6.25),
        (truth(n().less_than(-7).or(r().greater_than(2.5))), 0.0),
        (truth(n().at_most(-7).and(r().at_least(2.5))), 1.0),
        (truth(yes().equals(n().differs_from(0))), 1.0),
        (truth((!yes()).and((n() / 0).equals(1))), 0.0),
    ];
    let results: Vec<_> = (0..cases.len()).map(|i| builder.real(&format!("v{i}"), 99.0)).collect();
    let edge = builder.edge(a, a);
    for (result, (term, _)) in results.iter().zip(&cases) {
        edge.assign(*result, term.clone());
    }
    let network = builder.build().unwrap();
    let (_, transitions) = first_steps(&network);
    for (i, (_, expected)) in cases.iter().enumerate() {
        let value = network.value_in(transitions[0].target().unwrap(), &format!("v{i}"));
        assert_eq!(value, Ok(*expected), "case {i}");
    }
}

#[test]
fn a_fault_in_a_run_quotes_the_term() {
    type Value = fn(Term<i32>) -> Term<i32>;
    let faults: [(Value, &str); 4] = [
        (|n| n + 1, "`n` would be 4, outside [0,3]"),
        (|n| n.clone() / (n - 3), "division by zero in `n / (n - 3)`"),
        (|n| n * i32::MAX, "`n * 2147483647` does not fit in 32 bits"),
        (|n| (n.to_real() * 1e10).to_int(), "an integer must fit in 32 bits"),
    ];
    for (value, words) in faults {
        let (mut builder, a) = minimal();
        let n = builder.int("n", 0..=3, 3);
        builder.rate(a, 1.0);
        builder.edge(a, a).assign(n, value(n.get()));
        let network = builder.build().unwrap();
        let Outcome::Failed(by_hand) = first_steps(&network).1[0].outcome().clone() else {
            panic!("no fault for {words}")
        };
        let query = "Pr[<=100](<> false)";
        let in_run = Model::from_network(network).check(query, &settings(Engine::Compiled, 10));
        for error in [by_hand, in_run.unwrap_err()] {
            assert!(error.headline().contains(words), "{error}");
            assert_eq!((error.kind(), &*error.position().unwrap().file), (ErrorKind::Run, "built"));
        }
    }
}

fn branchpoint(builder: &mut NetworkBuilder) -> [LocationRef; 2] {
    let process = builder.process("Q");
    [builder.location(process, "B", Ordinary), builder.location(process, "b", Branchpoint)]
}

#[test]
fn a_mistake_is_reported_when_the_network_is_built() {
    type Mistake = fn(&mut NetworkBuilder, LocationRef);
    let mistakes: [(Mistake, &str); 22] = [
        (|b, _| _ = b.clock("1x"), "`1x` is not a valid name"),
        (|b, _| _ = b.clock(""), "`` is not a valid name"),
        (|b, _| _ = b.process("Q(01)"), "`Q(01)` is not a valid name"),
        (|b, _| _ = b.clock("R.x"), "there is no process `R`"),
        (|b, _| _ = (b.clock("x"), b.bool("x", true)), "`x` is already declared"),
        (|b, _| _ = b.clock("P"), "`P` is already declared"),
        (|b, _| _ = b.clock("P.A"), "`P.A` is already declared"),
        (|b, _| _ = (b.clock("Q"), b.process("Q(1)")), "`Q` is already declared"),
        (|b, _| _ = b.int("n", 1..=3, 0), "`n` starts at 0, outside [1,3]"),
        (|b, _| _ = b.process("Q"), "`Q` has no location"),
        (|b, a| _ = b.edge(a, minimal().1), "another builder"),
        (|b, _| b.rate(minimal().1, 1.0), "another builder"),
        (|b, a| b.rate(a, minimal().0.clock("x").get()), "another builder"),
        (|b, a| b.rate(a, Term::function("sqr", [1.0.into()])), "no function `sqr`"),
        (|b, a| b.rate(a, Term::function("pow", [1.0.into()])), "takes 2 arguments, not 1"),
        (|b, a| b.rate(a, Term::function("random", [1.0.into()])), "a rate must not draw"),
        (
            |b, a| {
                let [other, _] = branchpoint(b);
                b.edge(a, other);
            },
            "a location of another process, `Q`",
        ),
        (
            |b, _| {
                let [from, point] = branchpoint(b);
                b.edge(from, point);
            },
            "no edge leaves this branchpoint",
        ),
        (
            |b, _| {
                let [to, point] = branchpoint(b);
                b.edge(point, to).guard(false);
            },
            "cannot have a guard",
        ),
        (
            |b, _| {
                let [_, point] = branchpoint(b);
                b.edge(point, point);
            },
            "cannot join two branchpoints",
        ),
        (
            |b, _| {
                let [_, point] = branchpoint(b);
                b.start_in(point);
            },
            "cannot start in a branchpoint",
        ),
        (
            |b, a| {
                let channel = b.channel("c", ChannelKind::BINARY);
                b.edge(a, a).receive(channel).weight(2.0);
            },
            "a receiving edge cannot have a weight",
        ),
    ];
    for (mistake, words) in mistakes {
        let (mut builder, a) = minimal();
        mistake(&mut builder, a);
        let error = builder.build().expect_err(words);
        assert!(error.headline().contains(words), "{error}");
        assert_eq!(error.kind(), ErrorKind::Invalid, "{error}");
    }
    let empty = NetworkBuilder::new("empty").build().unwrap_err();
    assert!(empty.headline().contains("at least one process"));
}

#[test]
fn a_term_that_is_too_high_is_an_error_and_overflows_no_stack() {
    let sum = |terms| {
        let (mut builder, a) = minimal();
        let r = builder.real("r", 1.0);
        builder.rate(a, (0..terms).fold(r.get(), |sum, _| sum + r.get()));
        builder.build()
    };
    assert!(sum(2000).is_ok());
    assert_eq!(sum(200_000).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_model_file_can_be_stepped_and_read_by_name() {
    let model = Model::from_text("plant.xta", PLANT).unwrap();
    let network = model.network();
    let (start, transitions) = first_steps(network);
    let [failure] = &transitions[..] else { panic!("{transitions:?}") };
    let edges = network.edges_of(failure).unwrap();
    let moves: Vec<_> = edges.iter().map(|edge| (&*edge.process, &*edge.to)).collect();
    assert_eq!(moves, [("Pump(1)", "Down"), ("Crew", "Called")]);
    assert_eq!(network.process_of(failure), Ok("Pump(1)"));
    assert_eq!(network.value_in(failure.target().unwrap(), "failures"), Ok(1.0));
    let later = network.delayed(&start, 1.5).unwrap();
    assert_eq!(["wear", "Crew.x"].map(|name| network.value_in(&later, name)), [Ok(3.0), Ok(1.5)]);
    assert!(network.value_in(&later, "waer").unwrap_err().to_string().contains("mean `wear`"));
    assert!(network.location_in(&later, "Pump").is_err());
}

#[test]
fn a_state_is_good_only_for_its_own_network() {
    let (own, other) = (plant(), minimal().0.build().unwrap());
    let (state, transitions) = first_steps(&own);
    assert_eq!(own.clone().location_in(&state, "Pump(1)"), Ok("Up"));
    for error in [
        other.successors(&state, &mut RandomStream::new(0)).unwrap_err(),
        other.delayed(&state, 1.0).unwrap_err(),
        other.location_in(&state, "P").unwrap_err(),
        other.edges_of(&transitions[0]).unwrap_err(),
    ] {
        assert!(error.headline().contains("belongs to another network"), "{error}");
    }
}

#[test]
fn a_built_model_can_be_run_drawn_linted_and_built_again() {
    let model = Model::from_network(plant());
    assert_eq!(model.run(1.0, &settings(Engine::Compiled, 1)).unwrap().value("cost"), Ok(0.5));
    let dot = model.to_dot();
    assert!(dot.contains(r#""Pump(1).Up" -> "Pump(1).Down" [label="#), "{dot}");
    assert!(dot.contains("failures = failures + 1") && dot.contains("rate 0.25"), "{dot}");
    assert_eq!(model.lint().unwrap().model, "plant");
    assert!(model.source().clone().build().unwrap().query("E<> Crew.Busy").is_ok());
    let error = model.with_constants(&[("N", "1")]).unwrap_err();
    assert!(error.headline().contains("no global constant `N`"), "{error}");
}
