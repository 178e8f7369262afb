//! Differential equations, crossings and varying rates, against closed forms.

mod chatter;
mod functions;
mod peaks;
mod stiff;
mod surfaces;

use std::f64::consts::{FRAC_PI_2, LN_2, PI};

use hysmc::{Engine, Finding, Model, Settings};
use proptest::test_runner::{Config, RngSeed};

use crate::support::{
    Desk, ENGINES, SIGMAS, assert_probability, assert_probability_from, finding, model, open,
    probability, settings, standard_error,
};

const RUNS: [u64; 4] = [20_000, 2000, 4000, 2000];

/// One process `P` that starts in `A`. `at` and `n` are there for its edges to write to.
fn plant(declarations: &str, locations: &str, edges: &str) -> Model {
    let edges = if edges.is_empty() { String::new() } else { format!("trans {edges};") };
    model(&format!(
        "urgent broadcast chan now; clock t; double at; int n; {declarations}
         process P() {{ state {locations}; init A; {edges} }} system P;"
    ))
}

const SWING: (&str, &str) = ("clock x, v = 1.0;", "A { x' == v && v' == -x }, B");

fn value_with(model: &Model, query: &str, settings: &Settings) -> f64 {
    finding(model, query, settings).estimate().unwrap()[0]
}

fn value(model: &Model, query: &str) -> f64 {
    value_with(model, query, &settings(2, Engine::Compiled))
}

#[track_caller]
fn assert_close(found: f64, exact: f64, share: f64) {
    assert!((found - exact).abs() <= share * exact.abs(), "{found} is not {exact}");
}

fn quick(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..Config::default()
    }
}

/// Every engine must find `exact` in a run that is not random.
#[track_caller]
fn assert_value(model: &Model, query: &str, exact: f64) {
    for engine in ENGINES {
        let found = value_with(model, query, &settings(2, engine));
        assert!((found - exact).abs() < 1e-6, "{engine:?}: {query} is {found}, not {exact}");
    }
}

/// When an urgent edge with this guard fires, as `x` swings along the sine.
#[track_caller]
fn assert_fires_at(guard: &str, exact: f64) {
    let declarations = format!("{} bool above(double a, double b) {{ return a > b; }}", SWING.0);
    let edge = format!("A -> B {{ guard {guard}; sync now!; assign at = t; }}");
    assert_value(&plant(&declarations, SWING.1, &edge), "E[<=20](max: at)", exact);
}

#[test]
fn a_falling_body_lands_when_it_should() {
    assert_value(&open("tests/semantics/drop.xta"), "E[<=2](max: impact)", (20.0 / 9.81f64).sqrt());
}

#[test]
fn each_bounce_has_its_height() {
    let ball = open("models/ball.xta");
    for bounce in [1, 2, 5, 12] {
        let query = format!("E[<=14](max: bounces == {bounce} ? h : 0)");
        assert_value(&ball, &query, 10.0 * 0.8f64.powi(2 * bounce));
    }
    let bounces = ((0.05 / (20.0 * 9.81f64).sqrt()).ln() / 0.8f64.ln()).ceil();
    assert_value(&ball, "E[<=14](max: bounces)", bounces);
    assert_value(&ball, "E[<=14](min: h)", 0.0);
}

#[test]
fn a_crossing_is_found_in_any_expression() {
    assert_fires_at("x >= 0.5", PI / 6.0);
    assert_fires_at("x == -0.5", 7.0 * PI / 6.0);
    assert_fires_at("x * x == 0.25 && v < 0", 5.0 * PI / 6.0);
    assert_fires_at("above(x, v)", PI / 4.0);
    assert_fires_at("fint(4 * x) == -2", 7.0 * PI / 6.0);
    assert_fires_at("floor(4 * x) == 2", PI / 6.0);
    assert_fires_at("t > 7 && x <= 0", 3.0 * PI);
    assert_fires_at("(t >= 9 || x < -0.5) && v > 0", 1.5 * PI);
    assert_fires_at("cos(t) == 0", FRAC_PI_2);
    assert_fires_at("sin(50 * t) + t / 10 > 2", 10.0 + first_peak());
}

/// How long after 10 the sum `sin(50 t) + t / 10` first passes 2, by a plain search.
fn first_peak() -> f64 {
    (0..)
        .map(|step| f64::from(step) * 2e-7)
        .find(|u| (50.0 * (10.0 + u)).sin() + u / 10.0 > 1.0)
        .unwrap()
}

#[test]
fn a_condition_that_holds_for_a_moment_is_not_missed() {
    assert_fires_at("x > 0.9999", 0.9999f64.asin());
    // The step over a parabola grows without limit, since it is exact.
    let ball = plant("clock h, v = 10.0;", "A { h' == v && v' == -1 }", "");
    assert_probability(&ball, "Pr[<=1000](<> h > 49.999999)", 1.0);
    assert_probability(&ball, "Pr[<=1000](<> h > 50.000001)", 0.0);
    assert_probability(&ball, "Pr[<=1000](<> h > -900 && h < -899.99999)", 1.0);
    let pulse = plant("clock x;", "A { x' == (t > 500 && t < 500.01 ? 100 : 0) }", "");
    assert_value(&pulse, "E[<=1000](max: x)", 1.0);
}

#[test]
fn a_state_may_start_on_a_boundary() {
    assert_fires_at("x == 0", 0.0);
    assert_fires_at("x > 0", 0.0);
    assert_fires_at("x < 0", PI);
    let rising = plant(
        SWING.0,
        "A { x' == v && v' == -x && x >= 0 }, B",
        "A -> B { guard x <= 0 && v < 0; assign at = t; }",
    );
    assert_value(&rising, "E[<=9](max: at)", PI);
}

#[test]
fn a_crossing_fires_once() {
    let counter = plant(SWING.0, SWING.1, "A -> A { guard x == 0.3; sync now!; assign n++; }");
    assert_value(&counter, "E[<=100](max: n)", 32.0);
    assert_value(&counter, "E[<=100](count: x * x == 0.25)", 63.0);
}

#[test]
fn rounding_makes_no_time_lock() {
    for [warm, cold, too_warm, too_cold] in [
        ["T <= 22", "T >= 18", "T >= 22", "T == 18"],
        ["T < 22", "T > 18", "T == 22", "T <= 18"],
        ["exp(T) <= exp(22)", "ln(T / 18) >= 0", "exp(T) >= exp(22)", "ln(T / 18) == 0"],
    ] {
        let flows = format!("A {{ T' == 30 - T && {warm} }}, B {{ T' == 10 - T && {cold} }}");
        let edges = format!(
            "A -> B {{ guard {too_warm}; assign n++; }}, B -> A {{ guard {too_cold}; assign n++; }}"
        );
        assert_value(
            &plant("clock T = 18.0;", &flows, &edges),
            "E[<=400](max: n)",
            (400.0 / 1.5f64.ln()).floor(),
        );
    }
}

#[test]
fn a_tank_drains_to_the_last_drop() {
    let tank = plant(
        "clock h = 1.0;",
        "A { h' == -sqrt(h) }, B { h' == 0 }",
        "A -> B { guard h <= 0; sync now!; assign at = t; }",
    );
    // The level touches zero and does not cross it, which costs half the digits.
    assert!(
        (value_with(&tank, "E[<=5](max: at)", &settings(2, Engine::Compiled)) - 2.0).abs() < 1e-3
    );
}

#[test]
fn errors_shrink_with_the_tolerance() {
    let swing =
        plant(SWING.0, SWING.1, "A -> B { guard t > 30 && x >= 0.5; sync now!; assign at = t; }");
    let errors = [1e-4, 1e-6, 1e-8, 1e-10].map(|tolerance| {
        let mut settings = settings(2, Engine::Compiled);
        (settings.tolerance, settings.absolute_tolerance) = (tolerance, tolerance);
        (value_with(&swing, "E[<=40](max: at)", &settings) - (10.0 * PI + PI / 6.0)).abs()
    });
    assert!(
        errors.windows(2).all(|pair| pair[1] < pair[0] / 10.0) && errors[3] < 1e-8,
        "{errors:?}"
    );
}

#[test]
fn flows_are_coupled_across_processes() {
    let text = "clock x[2] = {0.0, 1.0}; process Half(const int[0,1] i) { state A { x[i]' == (1 - 2 * i) * x[1 - i] }; init A; } system Half;";
    assert_value(&model(text), "E[<=1](max: x[0])", 1f64.sin());
    assert_value(&model(text), "E[<=9](min: x[0] + x[1])", -(2f64.sqrt()));
    assert_value(&model(text), "E[<=6.283185307](share: x[0] > 0.5)", 1.0 / 3.0);
}

#[test]
fn a_curved_cost_bounds_a_run() {
    let growth =
        plant("clock cost = 1.0;", "A { cost' == cost ; 1 }, B { cost' == cost }", "A -> B { }");
    assert_probability_from(&growth, "Pr[cost<=2](<> P.B)", 0.5, RUNS);
    assert_value(&growth, "E[cost<=2](max: t)", LN_2);
}

#[test]
fn trajectories_are_smooth() {
    let found = finding(
        &plant(SWING.0, SWING.1, ""),
        "simulate [<=10] { x }",
        &settings(1, Engine::Compiled),
    );
    let Finding::Simulation(found) = found else { panic!() };
    let curve = &found.trajectories[0].curves[0];
    assert_eq!([curve[0].0, curve[curve.len() - 1].0], [0.0, 10.0]);
    for pair in curve.windows(2) {
        let chord = pair[0].1.midpoint(pair[1].1) - pair[0].0.midpoint(pair[1].0).sin();
        assert!((pair[0].1 - pair[0].0.sin()).abs() < 1e-6 && chord.abs() < 2e-3, "{pair:?}");
    }
    assert!(curve.len() < 1000, "{} points", curve.len());
}

#[test]
fn a_delay_is_uniform_over_a_curved_window() {
    // With x = t squared, the window is [1,2] and [3,4].
    let guard = "A -> B { guard (x >= 1 && x <= 4) || x >= 9; }";
    for bound in ["x <= 16", "t <= 4"] {
        let square = plant("clock x;", &format!("A {{ x' == 2 * t && {bound} }}, B"), guard);
        assert_probability_from(&square, "Pr[<=3.5](<> P.B)", 0.75, RUNS);
        assert_probability_from(&square, "Pr[<=1.5](<> P.B)", 0.25, RUNS);
    }
}

#[test]
fn an_exponential_delay_counts_only_inside_a_curved_window() {
    let swing = plant(SWING.0, "A { x' == v && v' == -x ; 0.2 }, B", "A -> B { guard x > 0.5; }");
    assert_probability_from(&swing, "Pr[<=12](<> P.B)", 1.0 - (-0.2 * 4.0 * PI / 3.0).exp(), RUNS);
}

#[test]
fn a_varying_rate_is_integrated() {
    assert_probability_from(
        &open("tests/semantics/ageing.xta"),
        "Pr[<=1](<> P.Down)",
        1.0 - (-1f64).exp(),
        RUNS,
    );
    // The rate is negative until the guard opens, and a second process fires all the while.
    let text =
        "clock t; process P() { state A { ; t - 2 }, B; init A; trans A -> B { guard t >= 2; }; }
        process Noise() { state A { ; 3 }; init A; trans A -> A { }; } system P, Noise;";
    assert_probability_from(&model(text), "Pr[<=3](<> P.B)", 1.0 - (-0.5f64).exp(), RUNS);
}

#[test]
fn a_weibull_hazard_gives_a_weibull_lifetime() {
    const COUNT: u64 = 20_000;
    for shape in [0.5, 1.5, 3.0] {
        let hazard = plant(
            "",
            &format!("A {{ ; {shape} / 10.0 * pow(t / 10, {shape} - 1) }}, B"),
            "A -> B { }",
        );
        let drawn = plant(
            &format!("double life = random_weibull({shape}, 10);"),
            "A { t <= life }, B",
            "A -> B { guard t >= life; }",
        );
        let mut settings = settings(COUNT, Engine::Compiled);
        settings.cdf_points = 10;
        for point in [hazard, drawn]
            .iter()
            .flat_map(|model| probability(model, "Pr[<=15](<> P.B)", &settings).cdf)
        {
            let exact = 1.0 - (-(point.at / 10.0).powf(shape)).exp();
            assert!(
                (point.p - exact).abs() <= SIGMAS * standard_error(exact, COUNT),
                "shape {shape}: {point:?}"
            );
        }
    }
}

#[track_caller]
fn assert_refused(model: &Model, words: &[&str]) {
    for engine in [Engine::Compiled, Engine::General] {
        let error = model.check("Pr[<=1000](<> false)", &settings(20, engine)).unwrap_err();
        assert!(words.iter().all(|word| error.headline().contains(word)), "{error}");
    }
}

#[test]
fn a_flow_that_cannot_go_on_is_named_with_its_time() {
    let flowing = |flow: &str| plant("clock x = 1.0, y;", &format!("A {{ {flow} }}"), "");
    assert_refused(&flowing("x' == x * x"), &["`x` cannot be integrated beyond time 1"]);
    assert_refused(&flowing("y' == sqrt(2 - t)"), &["NaN", "flow of `y`", "time 2"]);
    assert_refused(&flowing("x' == x && x <= 2"), &["time-lock at time 0.693147", "P.A"]);
    let rivals = "clock x, t; process P() { state A { x' == t }; init A; } process Q() { state A { x' == t * t }; init A; } system P, Q;";
    assert_refused(&model(rivals), &["`x` has two derivatives", "P.A", "Q.A"]);
}

#[test]
#[ignore = "takes many seconds"]
fn infinitely_fast_switching_names_its_edges() {
    let text = Desk::new().read("models/tank/hybrid.xta");
    let (old, new) =
        ("R1 -> R3 { guard", "R1 -> R2 { guard H > LOW; sync command!; }, R1 -> R3 { guard");
    let text =
        text.replace(old, new).replace("H > START ? 3 : 1", "H >= HIGH ? 3 : H <= LOW ? 1 : 2");
    assert_refused(&model(&text), &["Zeno", "controller: R1 -> R2", "controller: R2 -> R1"]);
    let ball = include_str!("../../../models/ball.xta")
        .replace("SLOWEST = 0.05", "SLOWEST = 0.0")
        .replace(", bounces++", "");
    assert_refused(&model(&ball), &["Zeno behaviour at time 12.85", "Fly -> Fly"]);
}

#[test]
fn a_shared_crew_gives_the_availability_of_its_markov_chain() {
    // The chance of each number of failed pumps, up to a common factor, with 1 in 5 as MTTR / MTTF.
    let weights = [1.0, 3.0 * 0.2, 6.0 * 0.04, 6.0 * 0.008];
    let station = open("models/crew.xta").with_constants(&[("MTTF", "100")]).unwrap();
    let exact = (weights[0] + weights[1]) / weights.iter().sum::<f64>();
    assert_probability_from(&station, "Pr[<=500](at: working >= NEEDED)", exact, RUNS);
}

fn idle() -> Model {
    plant("", "A", "")
}

#[test]
fn every_step_of_a_staircase_is_seen() {
    for step in
        ["fint(t)", "floor(t)", "ceil(t)", "round(t)", "trunc(t)", "floor(t - fmod(t, 1) + 0.5)"]
    {
        assert_value(&idle(), &format!("E[<=168](count: fint({step}) % 24 == 18)"), 7.0);
        assert_value(&idle(), &format!("E[<=168](share: fint({step}) % 24 == 18)"), 1.0 / 24.0);
        assert_value(&idle(), &format!("E[<=10](max: {step})"), 10.0);
    }
    let shifts = "A -> B { guard fint(t) % 24 == 18; sync now!; assign n++; }, B -> A { guard fint(t) % 24 == 20; sync now!; }";
    assert_value(&plant("", "A, B", shifts), "E[<=720](max: n)", 30.0);
}

#[test]
fn a_flat_piece_of_a_derivative_hides_no_other_piece() {
    let crest = 2.0 * 0.9f64.acos().sin() - 1.8 * 0.9f64.acos();
    for (derivative, bound, exact) in [
        ("fmax(0, sin(2 * M_PI * t / 24))", 240.0, 240.0 / PI),
        ("fmax(0, sin(t) - 0.9)", 62.8, 10.0 * crest),
        ("(sin(t) - 0.9 >? 0)", 62.8, 10.0 * crest),
        ("(sin(t) - 0.9 + fabs(sin(t) - 0.9)) / 2", 62.8, 10.0 * crest),
        ("copysign(1, sin(t))", 1000.0, PI),
        ("(fint(t) % 24 == 18 ? 1 : 0)", 720.0, 30.0),
        ("price[fint(t) % 4]", 720.0, 1440.0),
    ] {
        let model = plant(
            "clock h; const int price[4] = { 1, 1, 5, 1 };",
            &format!("A {{ h' == {derivative} }}"),
            "",
        );
        let found =
            value_with(&model, &format!("E[<={bound}](max: h)"), &settings(2, Engine::Compiled));
        assert!((found / exact - 1.0).abs() < 1e-6, "{derivative} gives {found}, not {exact}");
    }
    let ageing = plant("", "A { ; 0.5 * fmax(0, sin(t) - 0.9) }, B", "A -> B { }");
    let found =
        probability(&ageing, "Pr[<=125.6](<> P.B)", &settings(1000, Engine::Compiled)).estimate;
    let exact = -(-10.0 * crest).exp_m1();
    assert!((found - exact).abs() < SIGMAS * standard_error(exact, 1000), "{found}, not {exact}");
}

#[test]
fn a_near_miss_is_found_wherever_the_samples_fall() {
    let cars = plant("clock a, b = 100;", "A { a' == 13 && b' == -7 }", "");
    for distance in ["fabs(a - b)", "hypot(a - b, 0)", "sqrt(pow(a - b, 2))"] {
        for bound in 6..100 {
            let value =
                |query: String| value_with(&cars, &query, &settings(2, Engine::Interpreted));
            assert_eq!(
                value(format!("Pr[<={bound}](<> {distance} < 0.01)")),
                1.0,
                "{distance} by {bound}"
            );
            assert!(
                value(format!("E[<={bound}](min: {distance})")) < 1e-6,
                "{distance} by {bound}"
            );
        }
    }
}

#[test]
fn the_bounds_of_mitl_meet_those_of_clocks() {
    for (formula, holds) in [
        ("[][2,3] t >= 2", true),
        ("[][2,2] t >= 2", true),
        ("[][2,3] t > 2", false),
        ("<>[2,3] t <= 2", true),
        ("<>[2,3] t < 2", false),
        ("<>[0,2] t >= 2", true),
        ("<>[0,2] t > 2", false),
        ("t < 2 U[2,3] t >= 2", true),
        ("t < 2 U[1,3] t > 2", false),
        ("[][2,3] t * t >= 4", true),
    ] {
        assert_value(&idle(), &format!("Pr({formula})"), f64::from(holds));
    }
}
