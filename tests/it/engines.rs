//! The engines against each other, on whole runs of random networks.

use hysmc::{Engine, Finding, Model};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::scores::assert_standard_normal;
use crate::support::{
    SIGMAS, assert_probability, model, open, probability, settings, standard_error,
};

fn pick(rng: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices.choose(rng).unwrap()
}

fn random_edge(rng: &mut Rng, source: usize) -> String {
    let target = pick(rng, &["L0", "L1", "L2", "L0", "L1", "L2", "toss"]);
    let guard = pick(
        rng,
        &[
            "true",
            "true",
            "n > i",
            "n != 1",
            "x >= 1",
            "x < 2 && m < 2",
            "x <= 1 || x > 2",
            "w >= 1",
            "x - w < 1",
            "row[i] == 0",
        ],
    );
    let sync = pick(
        rng,
        &[
            "",
            "",
            "",
            "sync b[i]!;",
            "sync b[0]!;",
            "sync b[i]?;",
            "sync b[n % 2]?;",
            "sync c!;",
            "sync c?;",
        ],
    );
    let update = pick(
        rng,
        &[
            "0",
            "n = (n + 1) % 4",
            "m = (m + i + 1) % 3",
            "x = 0",
            "w = 0",
            "row[i] = !row[i]",
            "shift(n)",
        ],
    );
    let reset = if target == "L1" { ", x = 0" } else { "" };
    format!(
        "L{source} -> {target} {{ select i : int[0,1]; guard {guard}; {sync} assign {update}{reset}; }}"
    )
}

/// Each location that has to be left has an edge that always can be taken, so no run is in error.
/// Every third network has a crowd of like processes, whose code the kernel merges into one.
fn random_network(seed: u64) -> Model {
    let rng = &mut Rng::seed_from_u64(seed);
    let mut text = String::from(
        "int[0,3] n; int m; bool row[2]; broadcast chan b[2]; chan c; urgent broadcast chan u; void shift(int[0,3] &k) { k = (k + m) % 4; }",
    );
    for name in ["P", "Q", "R"] {
        let first = pick(rng, &["; 1", "w' == 0 ; 1 + n", "; m"]);
        let second = pick(rng, &["x <= 3", "x < 4 && w' == 1 + m", "x <= 2"]);
        let third = pick(rng, &["{ ; 0.5 }", "; commit L2", "; urgent L2"]);
        let mut edges: Vec<String> = (0..7).map(|edge| random_edge(rng, edge % 3)).collect();
        edges.push(
            pick(
                rng,
                &[
                    "L0 -> L0 { guard n == 3; sync u!; assign n = 0; }",
                    "L0 -> L1 { assign x = 0; }",
                ],
            )
            .into(),
        );
        text += &format!(
            "process {name}() {{ clock x, w; state L0 {{ {first} }}, L1 {{ {second} }}, L2 {third}; branchpoint toss; init L0; trans {},
               L1 -> L0 {{ guard x >= 2; }}, L2 -> L0 {{ }}, toss -> L0 {{ probability 1 + n; }}, toss -> L2 {{ assign m = 0; }}; }}",
            edges.join(", ")
        );
    }
    text += "process Slow() { state A { ; 0.2 }; init A; trans A -> A { guard m == 0; assign m = 1; }, A -> A { guard n > 1; assign n = 2; }; }
 process Beat(const int[1,2] id) { clock t; state A { t <= 1 }; init A; trans A -> A { guard t == 1 && n >= id; assign t = 0, n--; }, A -> A { guard t >= 1 && n < id; assign t = 0, m = id; }; }
 process Crowd(const int[1,7] id) { clock t; int own; void count() { own = (own + id) % 3; } state A { ; 0.1 * id }, B { t <= id }; init A;
  trans A -> B { select i : int[0,1]; guard n != i; sync b[i]!; assign t = 0, count(); }, A -> A { sync b[id % 2]?; assign count(); }, B -> A { guard 2 * t >= id; assign m = own; }; }";
    model(
        &(text
            + ["system P, Q, R;", "system P, Q, R, Slow, Beat;", "system P, Q, R, Crowd;"]
                [seed as usize % 3]),
    )
}

/// Broadcasts on plain channels, with guards that often exclude each other and often just fail to,
/// and with receivers that write what others read. One process at most has a clock.
fn random_broadcasts(seed: u64) -> Model {
    let rng = &mut Rng::seed_from_u64(seed);
    let mut text = String::from(
        "int[0,3] n; int[0,2] m; bool on; const int PRIME[4] = {2, 3, 5, 7}; broadcast chan a, b;
         int sum() { return n + m; } void turn(int[0,3] &k) { k = (k + 1) % 4; }",
    );
    let pairs = [
        ["n < 2", "n >= 2"],
        ["n <= 1", "n >= 1"],
        ["n != 1", "n != 2"],
        ["on", "!on"],
        ["n < m", "n >= m"],
        ["n <= m", "n >= m"],
        ["sum() < 2", "sum() > 2"],
        ["sum() < 3", "sum() > 1"],
        ["m == 0", "n == 1"],
        ["on && m == 1", "m == 2"],
        ["PRIME[n] == 2", "PRIME[n] > 2"],
        ["true", "m > 0"],
    ];
    let updates = ["0", "0", "turn(n)", "m = (m + 1) % 3", "on = !on", "n = m"];
    let templates = [
        ("P", "A { ; 2 }, B { ; 1 + m }", ["a!", "b!"]),
        ("Q", pick(rng, &["A { ; 1 }, B; commit B", "A { x <= 1 }, B { ; 3 }"]), ["b!", "b!"]),
        ("R", "A, B", ["a?", "b?"]),
        ("S", "A, B", ["a?", "a?"]),
        ("T", "A { ; 1 }, B { ; 1 }", ["b?", pick(rng, &["a?", "b!"])]),
    ];
    for (name, states, syncs) in templates {
        let mut edges = Vec::new();
        for (source, sync) in ["A", "B"].into_iter().zip(syncs) {
            // Q has to leave in time, so one of its guards always holds.
            for guard in pairs[..if name == "Q" { 6 } else { pairs.len() }].choose(rng).unwrap() {
                let (target, update) = (pick(rng, &["A", "B", "toss"]), pick(rng, &updates));
                let target = if (name, source) == ("Q", "B") { "A" } else { target };
                edges.push(format!(
                    "{source} -> {target} {{ guard {guard}; sync {sync}; assign {update}, x = 0; }}"
                ));
            }
        }
        text += &format!(
            "process {name}() {{ clock x; state {states}; branchpoint toss; init A; trans {}, toss -> A {{ assign {}; }}, toss -> B {{ }}; }}",
            edges.join(", "),
            pick(rng, &updates)
        );
    }
    model(&(text + "system P, Q, R, S, T;"))
}

const QUERIES: [&str; 2] =
    ["Pr[<=4](<> n == 2 && m == 1)", "Pr[<=5](<> Q.L1 && Q.x > 1 && !row[0] && P.w > 2)"];

#[test]
fn machine_code_and_the_evaluator_make_the_same_runs() {
    let tank = [(open("models/tank/repair.xta"), "Pr[<=1500](<> tank.HLP)")];
    for (model, query) in
        (0..30).map(|seed| (random_network(seed), QUERIES[seed as usize % 2])).chain(tank)
    {
        let [compiled, interpreted] = [Engine::Compiled, Engine::Interpreted]
            .map(|engine| model.check(query, &settings(500, engine)).unwrap());
        assert_eq!(
            (compiled.transitions, compiled.finding),
            (interpreted.transitions, interpreted.finding)
        );
    }
}

#[test]
fn the_fast_paths_keep_the_distribution_of_the_definition() {
    assert_like_the_definition(|seed| (random_network(seed), QUERIES[seed as usize % 2]));
}

#[test]
fn shortcuts_among_guards_and_receivers_keep_the_distribution() {
    let queries = ["Pr[<=2](<> n == 2 && R.B && !on)", "Pr[<=2](<> m == 1 && S.B && T.A)"];
    assert_like_the_definition(|seed| (random_broadcasts(seed), queries[seed as usize % 2]));
}

#[test]
fn receivers_read_their_guards_before_anyone_moves() {
    for (update, branch) in [("n = 1", "0"), ("set(n)", "0"), ("0", "n = 1")] {
        for syncs in [["a!", "a?"], ["a?", "a!"]] {
            let [writer, other] = syncs;
            let model = model(&format!(
                "int n; broadcast chan a; void set(int &k) {{ k = 1; }}
                 process W() {{ state A {{ ; 1 }}, B; branchpoint p; init A;
                   trans A -> p {{ sync {writer}; assign {update}; }}, p -> B {{ assign {branch}; }}; }}
                 process O() {{ state A {{ ; 1 }}, B; init A; trans A -> B {{ sync {other}; }}; }}
                 process R() {{ state A, Old, New; init A;
                   trans A -> Old {{ guard n == 0; sync a?; }}, A -> New {{ guard n == 1; sync a?; }}; }}
                 system W, O, R;"
            ));
            assert_probability(&model, "Pr[<=1](<> R.Old)", 1.0 - (-1f64).exp());
        }
    }
}

#[test]
fn a_guard_faults_even_where_an_earlier_one_holds() {
    let model = model(
        "int n, k = 2; bool row[2];
         process P() { state A, B, C; commit A; init A;
           trans A -> B { guard n == 0; }, A -> C { guard row[k] && n == 1; }; }
         system P;",
    );
    for engine in [Engine::Compiled, Engine::Interpreted, Engine::General, Engine::Plain] {
        let error = model.check("Pr[<=1](<> P.B)", &settings(1, engine)).unwrap_err();
        assert!(error.headline().contains("P: A -> C"), "{error}");
    }
}

/// One comparison sees only a difference of several hundredths, so they are also tested together.
#[track_caller]
fn assert_like_the_definition(case: impl Fn(u64) -> (Model, &'static str)) {
    const RUNS: u64 = 6000;
    let mut scores = [(Engine::Compiled, Vec::new()), (Engine::General, Vec::new())];
    for number in 0..24 {
        let (model, query) = case(number);
        let estimate = |engine, seed| {
            let mut settings = settings(RUNS, engine);
            settings.seed = seed;
            probability(&model, query, &settings).estimate
        };
        // The scores are independent only if no two networks share their random numbers.
        let plain = estimate(Engine::Plain, 2 * number);
        for (engine, scores) in &mut scores {
            let fast = estimate(*engine, 2 * number + 1);
            let pooled = fast.midpoint(plain);
            let error = 2f64.sqrt() * standard_error(pooled, RUNS);
            assert!(
                (fast - plain).abs() <= SIGMAS * error,
                "network {number}: {engine:?} gives {fast}, the definition {plain}"
            );
            if (0.02..0.98).contains(&pooled) {
                scores.push((fast - plain) / error);
            }
        }
    }
    for (engine, scores) in scores {
        assert!(scores.len() >= 12, "only {} networks had an uncertain outcome", scores.len());
        assert_standard_normal(&scores, &format!("{engine:?}"));
    }
}

#[test]
fn one_seed_gives_one_answer_on_any_number_of_threads() {
    let model = open("models/tank/failure.xta");
    let answer = |seed, threads| -> (u64, Finding) {
        let mut settings = hysmc::Settings::default();
        (settings.seed, settings.threads, settings.epsilon) = (seed, Some(threads), 0.01);
        let answer = model.check("Pr[<=3000](<> tank.HLP)", &settings).unwrap();
        (answer.runs, answer.finding)
    };
    assert_eq!(answer(5, 1), answer(5, 2));
    assert_eq!(answer(5, 1), answer(5, 7));
    assert_ne!(answer(5, 1), answer(6, 1));
}
