//! Short delays late in a run. Each model must answer as it would at time zero.

use hysmc::{Engine, Finding, Model, Settings};

use crate::support::{assert_probability_from, finding, model, settings};

const RUNS: [u64; 4] = [4000, 500, 1000, 500];
/// When the demand comes, on average.
const AGES: [&str; 4] = ["1e3", "1e9", "1e13", "1e30"];

/// A demand at a random time starts a race between `Trip` and `Damage`, each of which has a clock `x`.
/// A racer is given as the labels of its location, and the guard that ends its stay.
fn race(age: &str, declarations: &str, trip: [&str; 2], damage: [&str; 2]) -> Model {
    let racer = |name: &str, [stay, guard]: [&str; 2], update: &str| {
        format!(
            "process {name}() {{ clock x; state Idle, Act {{ {stay} }}, Done; init Idle;
               trans Idle -> Act {{ sync demand?; assign x = 0; }},
                     Act -> Done {{ guard {guard}; assign {update}; }}; }}"
        )
    };
    model(&format!(
        "broadcast chan demand; bool late, done; {declarations}
         process Plant() {{ state Ok {{ ; 1 / {age} }}, Fault; init Ok; trans Ok -> Fault {{ sync demand!; }}; }}
         {} {} system Plant, Trip, Damage;",
        racer("Trip", trip, "done = true"),
        racer("Damage", damage, "late = !done")
    ))
}

#[track_caller]
fn assert_late(declarations: &str, trip: [&str; 2], damage: [&str; 2], exact: f64) {
    for age in AGES {
        let model = race(age, declarations, trip, damage);
        assert_probability_from(&model, &format!("Pr[<=100 * {age}](<> late)"), exact, RUNS);
    }
}

const TRIP: [&str; 2] = ["x <= 100e-6", "x >= 20e-6"];
const DAMAGE: [&str; 2] = ["x <= 150e-6", "x >= 150e-6"];

#[test]
fn constant_bounds_keep_their_order() {
    assert_late("", TRIP, DAMAGE, 0.0);
    assert_late("", ["x < 100e-6", "x > 20e-6"], ["x <= 80e-6", "x == 80e-6"], 0.25);
}

#[test]
fn bounds_in_variables_keep_their_order() {
    let bounds = "double a = 2e-4, b = 1.5e-4;";
    assert_late(bounds, ["x < a", "true"], ["x <= b", "x >= b"], 0.25);
}

#[test]
fn long_delays_that_nearly_tie_keep_their_order() {
    assert_late("", ["x <= 1000", "x >= 1000"], ["x <= 1000.001", "x >= 1000.001"], 0.0);
}

#[test]
fn fast_rates_keep_their_shares() {
    assert_late("", ["; 3e4", "true"], ["; 1e4", "true"], 0.25);
    assert_late("double rate = 1e4;", ["; rate", "true"], DAMAGE, (-1.5f64).exp());
}

#[test]
fn fast_clocks_and_curves_keep_their_order() {
    let trip = ["x <= 2e-4", "true"];
    assert_late("", trip, ["x' == 1e6 && x <= 150", "x >= 150"], 0.25);
    // The tangent reaches 1 after 150 microseconds.
    let curve = ["x' == (1 + x * x) * M_PI / 6e-4 && x <= 1", "x >= 1"];
    assert_late("", trip, curve, 0.25);
    assert_late("", ["x' == (2 - x) * 1e4 && x <= 1", "x >= 1"], curve, 0.0);
}

#[test]
fn a_query_sees_short_times() {
    for age in AGES {
        let model = race(age, "", TRIP, DAMAGE);
        let ask = |query: &str, exact| {
            assert_probability_from(
                &model,
                &query.replace("END", &format!("100 * {age}")),
                exact,
                RUNS,
            );
        };
        ask("Pr[<=END](<> Trip.Act && Trip.x > 80e-6)", 0.25);
        ask("Pr(<>[0,END] ([][0,0.00008] Trip.Act))", 0.25);
        let mean = |query: String| {
            finding(&model, &query, &settings(50, Engine::Compiled)).estimate().unwrap()[0]
        };
        let longest = mean(format!("E[<=100 * {age}](max: Damage.Act ? Damage.x : 0)"));
        assert!((longest / 150e-6 - 1.0).abs() < 1e-6, "{longest} at {age}");
    }
}

#[test]
fn a_delay_from_a_stored_time_keeps_its_order() {
    for wait in [
        ["t <= start + D", "t >= start + D"],
        ["t - start <= D", "t - start >= D"],
        ["t <= due", "t >= due"],
    ] {
        let racer = |name, delay, update| {
            let [stay, guard] = wait.map(|label| label.replace('D', delay));
            format!(
                "process {name}() {{ double due; state Idle, Act {{ {stay} }}, Done; init Idle;
                   trans Idle -> Act {{ sync demand?; assign due = t + {delay}; }}, Act -> Done {{ guard {guard}; assign {update}; }}; }}"
            )
        };
        let model = model(&format!(
            "broadcast chan demand; bool late, done; clock t; double start;
             process Plant() {{ state Ok {{ ; 1e-9 }}, Fault; init Ok; trans Ok -> Fault {{ sync demand!; assign start = t; }}; }}
             {} {} system Plant, Trip, Damage;",
            racer("Trip", "100e-6", "done = true"),
            racer("Damage", "150e-6", "late = !done")
        ));
        assert_probability_from(&model, "Pr[<=1e9](<> late)", 0.0, RUNS);
    }
}

const PROOF_TESTS: &str = "
    broadcast chan test; int[0,100000] tests, ticks, ties; bool busy;
    process Tester() { clock x; state A { x <= 8760.3 }; init A;
      trans A -> A { guard x == 8760.3; sync test!; assign x = 0, tests++; }; }
    process Ticker() { clock x; state A { x <= 2920.1 }; init A;
      trans A -> A { guard x == 2920.1; assign x = 0, ties += (ticks++ % 3 == 2 && tests * 3 == ticks); }; }
    process Trip() { clock x; state Idle, Act { x <= 1e-5 }; init Idle;
      trans Idle -> Act { sync test?; assign x = 0; }, Act -> Idle { guard x >= 1e-5; }; }
    system Tester, Ticker, Trip;";

#[test]
fn long_delays_still_tie_beside_short_ones() {
    const TESTS: f64 = 2000.0;
    for engine in [Engine::Compiled, Engine::General] {
        let query = format!("E[<={TESTS} * 8760.3 + 1](max: ties)");
        let ties =
            finding(&model(PROOF_TESTS), &query, &settings(10, engine)).estimate().unwrap()[0];
        // Each tie goes either way, and this is five standard errors.
        assert!((ties - TESTS / 2.0).abs() < 5.0 * (TESTS / 40.0).sqrt(), "{engine:?}: {ties}");
    }
}

#[test]
fn a_burst_of_short_steps_is_not_zeno() {
    let burst = model(
        "clock x; int[0,1000000] n;
         process P() { state Idle { ; 1e-9 }, Busy { x <= 1e-3 }, Done; init Idle;
           trans Idle -> Busy { assign x = 0; }, Busy -> Busy { guard x >= 1e-3 && n < 300000; assign x = 0, n++; },
                 Busy -> Done { guard n == 300000 && x >= 1e-3; }; } system P;",
    );
    let found = finding(&burst, "Pr[<=1e11](<> P.Done)", &settings(2, Engine::Compiled));
    assert_eq!(found.estimate().unwrap()[0], 1.0);
}

#[test]
fn a_rare_failure_inside_a_short_window_gets_its_probability() {
    let model = race("1e9", "", DAMAGE, ["; 1e-3", "true"]);
    let mut settings = Settings::default();
    (settings.seed, settings.relative_error) = (1, Some(0.05));
    let [_, low, high] = finding(&model, "Pr[<=1e9](<> late)", &settings).estimate().unwrap();
    let exact = 1.5e-7 * (1.0 - (-1f64).exp());
    assert!(0.95 * low < exact && exact < 1.05 * high && high < 1.3 * low, "[{low}, {high}]");
}

#[test]
fn no_run_confirms_a_counterexample_by_rounding() {
    let plant = model(
        "const double SEC = 1.0 / 3600; broadcast chan demand; bool safe, late;
         process Plant() { state Ok { ; 1e-6 }, Fault { ; 0.1 }; init Ok;
           trans Ok -> Fault { sync demand!; assign safe = false; }, Fault -> Ok { guard safe; }; }
         process Trip() { clock x; state Idle, Act { x <= 2 * SEC }; init Idle;
           trans Idle -> Act { sync demand?; assign x = 0; }, Act -> Idle { guard x >= SEC; assign safe = true; }; }
         process Damage() { clock x; state Idle, Grow { x <= 3 * SEC }; init Idle;
           trans Idle -> Grow { sync demand?; assign x = 0; }, Grow -> Idle { guard x >= 3 * SEC; assign late = !safe; }; }
         system Plant, Trip, Damage;",
    );
    let Finding::Verdict(found) = finding(&plant, "A[] !late", &Settings::default()) else {
        panic!()
    };
    assert_ne!(found.satisfied, Some(false));
}

#[test]
fn a_constant_that_a_clock_outgrows_is_mentioned() {
    let note = |guard: &str, end: &str| {
        let text = format!(
            "clock t; double start; process P() {{ state A {{ ; 1 }}, B; init A;
               trans A -> B {{ guard {guard}; assign start = t; }}; }} system P;"
        );
        let answer =
            model(&text).check(&format!("Pr[<={end}](<> P.B)"), &settings(2, Engine::Compiled));
        answer.unwrap().note.is_some_and(|note| note.contains("`t` grows too large"))
    };
    assert!(note("t - start >= 2e-4", "1e14") && !note("t - start >= 2e-4", "1e9"));
    assert!(note("t > 1e9 && t < 1e9 + 1e-4", "2e9") && !note("t > 1e6 && t < 1e6 + 1e-4", "2e9"));
}

#[test]
fn ticks_keep_their_order_beside_an_unrelated_short_delay() {
    let ticks = model(
        "int n; bool bad;
         process A() { clock x; state S { x <= 0.1 }; init S; trans S -> S { guard x == 0.1; assign x = 0, n++; }; }
         process B() { clock y; state S { y <= 1 }; init S; trans S -> S { guard y == 1; assign y = 0, bad = n != 10, n = 0; }; }
         process F() { clock z; state Up { ; 3 }, Down { z <= 1e-6 }; init Up;
           trans Up -> Down { assign z = 0; }, Down -> Up { guard z == 1e-6; }; }
         system F, B < A;",
    );
    let found = finding(&ticks, "Pr[<=100000](<> bad)", &settings(2, Engine::Compiled));
    assert_eq!(found.estimate().unwrap()[0], 0.0);
}
