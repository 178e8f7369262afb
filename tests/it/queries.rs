//! Every statistical query against closed forms.

use hysmc::{Engine, Finding, Mean, Model, Settings};

use crate::support::{
    ENGINES, SIGMAS, assert_probability, finding, model, open, probability, settings,
    standard_error,
};

fn file(name: &str) -> Model {
    open(&format!("tests/semantics/{name}.xta"))
}

pub fn mean(model: &Model, query: &str, settings: &Settings) -> Mean {
    match finding(model, query, settings) {
        Finding::Mean(found) => found,
        other => panic!("{other:?}"),
    }
}

/// The interval at this level misses about as seldom as [`SIGMAS`] standard errors do.
#[track_caller]
pub fn assert_mean(model: &Model, query: &str, exact: f64) {
    for (engine, runs) in [(Engine::Compiled, 40_000), (Engine::Plain, 4000)] {
        let mut settings = settings(runs, engine);
        settings.alpha = 7e-6;
        let Mean { low, high, .. } = mean(model, query, &settings);
        assert!(
            low - 1e-9 <= exact && exact <= high + 1e-9 && high - low < 0.3 * exact.abs(),
            "{engine:?}: {query} is in [{low}, {high}], not {exact}"
        );
    }
}

fn unbounded() -> Settings {
    let mut settings = Settings::default();
    settings.seed = 1;
    settings
}

/// `n` is 0, then 1 from time 1, 2 for no time at time 3, and 3 from then on.
fn stairs() -> Model {
    model("int n; clock t; process P() { state A { t <= 1 }, B { t <= 3 }, C, D; commit C; init A;
        trans A -> B { guard t == 1; assign n = 1; }, B -> C { guard t == 3; assign n = 2; }, C -> D { assign n = 3; }; } system P;")
}

#[test]
fn until() {
    assert_probability(&file("race"), "Pr[<=2](!B.Done U A.Done)", 0.75);
    assert_probability(&stairs(), "Pr[<=9](t < 2 U t >= 2)", 1.0);
    assert_probability(&stairs(), "Pr[<=9](n < 2 U n == 3)", 0.0);
}

#[test]
fn bounds_on_steps_and_on_a_clock() {
    assert_probability(&file("race"), "Pr[#<=1](<> A.Done)", 0.75);
    assert_probability(&stairs(), "Pr[#<=2](<> n == 2)", 1.0);
    assert_probability(&stairs(), "Pr[#<=2](<> n == 3)", 0.0);
    assert_probability(&stairs(), "Pr[#<=9]([] n < 4)", 1.0);
    assert_probability(&file("shifted-rate"), "Pr[cost<=6](<> P.Done)", 1.0 - (-0.5f64).exp());
    assert_probability(&stairs(), "Pr[t<=3](<> n == 3)", 1.0);
    assert_probability(&stairs(), "Pr[t<=2](<> t > 2)", 0.0);
    let by_cost = probability(
        &file("shifted-rate"),
        "Pr[cost<=8](<> t >= 1)",
        &settings(5, Engine::Compiled),
    )
    .cdf;
    assert_eq!((by_cost[24].p, by_cost[25].at, by_cost[25].p), (0.0, 2.0, 1.0));
}

#[test]
fn mitl() {
    assert_probability(&file("race"), "Pr (<>[0,1] ([][0,5] B.Done))", 0.5);
    // B must outlast both A, which is uniform on [0, 1], and time 0.5.
    assert_probability(
        &file("race"),
        "Pr (!B.Done U[0.5,1] (A.Done && !B.Done))",
        0.5 * 0.75 + 0.5 * 0.625,
    );
    for (formula, holds) in [
        ("(<>[0,1] n == 1)", true),
        ("(<>[0,0.99] n == 1)", false),
        ("(<>[3,3] n == 2)", true),
        ("(<>[3.01,9] n == 2)", false),
        ("([][0,3] n < 2)", false),
        ("(<>[0,1] ([][0,1.99] n == 1))", true),
        ("(<>[0,9] ([][0,2] n == 1))", false),
        ("(n < 2 U[2,4] n == 2)", true),
        ("(n < 2 U[2,4] n == 3)", false),
        ("(n == 1 R[0,9] n < 2)", true),
        ("([][0,9] (n == 1 imply (<>[0,2] n == 3)))", true),
        ("((<>[0,1] n == 1) && !(<>[0,2] t > 2))", true),
        ("(X n == 1)", true),
        ("(X (X n == 3))", false),
        ("(X (<>[2,2] n == 3))", true),
        ("(X (X (X (X true))))", false),
    ] {
        assert_probability(&stairs(), &format!("Pr {formula}"), holds.into());
    }
}

#[test]
fn extremes() {
    assert_mean(&file("deaths"), "E[<=1](min: alive)", 3.0 / 1f64.exp());
    assert_mean(&file("uptime"), "E[<=10](max: up)", 9.173_552);
    assert_mean(&stairs(), "E[<=5](max: n == 2 ? 7 : n)", 7.0);
    // The greatest value is the one just before a jump.
    assert_mean(&stairs(), "E[<=5](max: n < 2 ? 2 * t : -t)", 6.0);
    assert_mean(&stairs(), "E[<=5](min: n < 2 ? 2 * t : -t)", -5.0);
}

#[test]
fn a_mean_runs_until_it_is_precise() {
    let (model, mut settings) = (file("uptime"), unbounded());
    settings.epsilon = 0.02;
    let found = mean(&model, "E[<=10](max: up)", &settings);
    assert!((0.019..=0.02).contains(&(found.high - found.estimate)), "{found:?}");
    settings.relative_error = Some(0.001);
    let found = mean(&model, "E[<=10](max: up)", &settings);
    assert!(
        (0.000_95..=0.001).contains(&((found.high - found.estimate) / found.estimate)),
        "{found:?}"
    );
    settings.relative_error = Some(0.1);
    let found = probability(&file("deaths"), "Pr[<=0.3](<> alive == 0)", &settings);
    assert!((0.09..=0.1).contains(&(found.high / found.estimate - 1.0)), "{found:?}");
}

#[test]
fn reliability_measures_of_a_repairable_unit() {
    // It fails at rate 0.1 and is repaired at rate 1.
    let (model, up) = (file("uptime"), |time: f64| (1.0 + 0.1 * (-1.1 * time).exp()) / 1.1);
    assert_mean(&model, "E[<=10](share: P.Up)", 0.917_355_2);
    assert_mean(&model, "E[<=10](count: P.Down)", 0.917_355_2);
    assert_mean(&model, "E[<=10](between: P.Down)", 10.0 / 0.917_355_2);
    for engine in ENGINES {
        for point in probability(&model, "Pr[<=4](at: P.Up)", &settings(20_000, engine))
            .curve
            .iter()
            .step_by(20)
        {
            assert!(
                (point.p - up(point.at)).abs()
                    <= SIGMAS * standard_error(up(point.at), 20_000) + 1e-12,
                "{point:?}"
            );
        }
    }
    assert_mean(&stairs(), "E[<=4](share: t > 0.5 && n < 2)", 2.5 / 4.0);
}

#[test]
fn what_was_never_seen_is_not_called_impossible() {
    let answer = file("uptime")
        .check("E[<=0.0001](between: P.Down)", &settings(100, Engine::Compiled))
        .unwrap();
    let Finding::Mean(found) = answer.finding else { panic!() };
    assert_eq!((found.estimate, found.censored), (f64::INFINITY, Some(100)));
    assert!(found.low < 10.0 && answer.note.unwrap().contains("cut off"));
    assert!(
        mean(&file("uptime"), "E[<=0.0001](share: P.Down)", &settings(100, Engine::Compiled)).high
            > 0.03
    );
}

#[test]
fn tests_and_comparisons() {
    let mut settings = unbounded();
    (settings.alpha, settings.beta) = (1e-5, 1e-5);
    for (query, expected) in [
        ("Pr[<=2](<> O.Good) >= 0.7", Some(true)),
        ("Pr[<=2](<> O.Good) >= 0.8", Some(false)),
        ("Pr[<=2](<> O.Good) <= 0.8", Some(true)),
        ("Pr[<=2;5](<> O.Good) <= 0.8", None),
        ("Pr[<=2](<> false) >= 0.001", Some(false)),
        ("Pr[<=2](<> false) >= 0", Some(true)),
        ("Pr[<=2](<> false) <= 0", Some(true)),
        ("Pr[<=2](<> O.Good) >= 1", Some(false)),
        ("Pr[<=2](<> O.Good) >= Pr[<=2](<> O.Bad)", Some(true)),
        ("Pr[<=2](<> O.Good) <= Pr[#<=9](<> O.Bad)", Some(false)),
        ("Pr[<=2](<> O.Good) >= Pr[<=2]([] !O.Bad)", None),
    ] {
        assert_eq!(finding(&file("race"), query, &settings).satisfied(), expected, "{query}");
    }
}

#[test]
fn simulate_draws_corners_and_filters_runs() {
    let simulate = |model: &Model, query| match finding(model, query, &unbounded()) {
        Finding::Simulation(found) => found,
        other => panic!("{other:?}"),
    };
    let found = simulate(&stairs(), "simulate 2 [<=4] { n, 2 * t }");
    assert_eq!(found, simulate(&stairs(), "simulate [<=4; 2] { n, 2 * t }"));
    assert_eq!(
        found.trajectories[1].curves[0],
        [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (3.0, 1.0), (3.0, 2.0), (3.0, 3.0), (4.0, 3.0)]
    );
    assert_eq!(found.trajectories[1].curves[1], [(0.0, 0.0), (4.0, 8.0)]);
    let found = simulate(&file("race"), "simulate [<=2; 1000] { A.Done } : 3 : O.Bad");
    assert_eq!(found.trajectories.len(), 3);
    assert!(
        found
            .trajectories
            .iter()
            .all(|run| run.curves[0].iter().all(|(time, done)| *time < 1.0 && *done == 0.0))
    );
}

#[test]
fn each_distribution_has_its_distribution_function() {
    for (draw, at, exact) in [
        ("random(4)", 1.0, 0.25),
        ("random_normal(1, 2)", 3.0, 0.841_344_7),
        ("normal(1, 2)", -1.0, 0.158_655_3),
        ("random_exponential(2)", 0.5, 1.0 - (-1f64).exp()),
        ("random_lognormal(1, 0.5)", 1.5f64.exp(), 0.841_344_7),
        ("random_weibull(2, 3)", 1.5, 1.0 - (-0.25f64).exp()),
        ("random_gamma(2, 3)", 3.0, 1.0 - 2.0 / 1f64.exp()),
        ("random_beta(3, 1)", 0.5, 0.125),
        ("random_arcsine(2, 6)", 3.0, 1.0 / 3.0),
        ("random_tri(0, 1, 4)", 2.0, 2.0 / 3.0),
        ("random_poisson(2)", 1.0, 3.0 * (-2f64).exp()),
    ] {
        let model =
            model(&format!("double d = {draw}; process P() {{ state A; init A; }} system P;"));
        assert_probability(&model, &format!("Pr[<=0](<> d <= {at:?})"), exact);
    }
}
