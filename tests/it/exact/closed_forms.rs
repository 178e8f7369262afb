//! Each measure and each solver, against closed forms and matrix exponentials in 50 digits.

use hysmc::{Finding, Model};

use super::{assert_exact, machines, plant, solve, unlike_machines};
use crate::support::model;

/// The probability that a unit which starts up is down at a time.
fn unavailability(failure: f64, repair: f64, time: f64) -> f64 {
    failure / (failure + repair) * -(-(failure + repair) * time).exp_m1()
}

#[test]
fn every_measure_of_a_plant_that_seldom_fails() {
    let voting = plant("voting", &[]);
    let cases = [
        ("Pr[<=8760](<> down >= 3)", 2.622_582_623e-9),
        ("Pr[<=8760]([] down < 2)", 1.0 - 5.247_241_95e-5),
        ("E[<=8760](max: down >= 2)", 5.247_241_95e-5),
        ("E[<=8760](min: down < 2)", 1.0 - 5.247_241_95e-5),
        ("Pr[<=8760](at: down >= 2)", 2.999_200_15e-8),
        ("E[<=8760](at: down)", 3.0 * unavailability(1e-5, 0.1, 8760.0)),
        ("E[<=8760](share: down >= 3)", 9.976_080_506e-13),
        ("E[<=8760](count: down >= 2)", 5.248_426_514e-5),
        ("E[<=8760](between: down >= 2)", 8760.0 / 5.248_426_514e-5),
        ("E[<=8760](total: 100 * down)", 262.473_782_6),
        ("E[<=8760](mean: 100 * down - 1)", 262.473_782_6 / 8760.0 - 1.0),
        ("E(time: down >= 3)", 3.334_500_183e12),
        ("E(share: down >= 3)", (1e-5f64 / 0.10001).powi(3)),
        ("E(between: down >= 2)", 166_716_671.7),
        ("E(mean: down)", 3e-5 / 0.10001),
        ("quantile[0.1](time: down >= 2)", 17_568_874.93),
        ("Pr(<> down == 3)", 1.0),
        ("Pr([] down < 3)", 0.0),
        ("Pr[<=8760](<> down > 3)", 0.0),
        ("E(time: down > 3)", f64::INFINITY),
    ];
    for (query, value) in cases {
        assert_exact(&voting, query, value);
    }
    assert_exact(&plant("crew", &[]), "E[<=8760](share: working < 2)", 3.826_850_752e-6);
    assert_exact(&plant("cascade", &[]), "Pr[<=8760](<> down >= 4)", 6.716_651_865e-6);
    assert_exact(&plant("coverage", &[]), "Pr(down < N U lost)", 0.990_423_155_5);
    assert_exact(&plant("two-subsystems", &[]), "Pr[<=1000](<> failed())", 2.035_076_595e-8);
}

/// As one less the probability of its opposite, each of these would be lost in rounding.
#[test]
fn the_opposite_of_a_likely_event() {
    let unit = plant("voting", &[("N", "1"), ("LAM", "1e-13"), ("MU", "1")]);
    let stays_down = unavailability(1e-13, 1.0, 5.0) * (-2f64).exp();
    assert_exact(&unit, "Pr ([][5,7] down == 1)", stays_down);
    let race = model(
        "process P() { state A { ; 1 }, Good, Bad; branchpoint b; init A;
          trans A -> b { }, b -> Good { probability 1e-13; }, b -> Bad { probability 1; }; }
        system P;",
    );
    assert_exact(&race, "Pr (P.Good R[0,30] !P.Bad)", 1e-13 + (-30f64).exp());
    assert_exact(&race, "Pr (P.Good R[1,30] !P.Bad)", 1e-13 + (-30f64).exp());
}

#[test]
fn whole_curves_are_bounded() {
    let answer = solve(&plant("voting", &[("N", "1")]), "Pr[<=50](at: down == 1)");
    let Finding::Probability(found) = answer.finding else { panic!() };
    assert_eq!((found.curve.len(), found.curve[0].p), (101, 0.0));
    for point in &found.curve[1..] {
        let value = unavailability(1e-5, 0.1, point.at);
        assert!(
            point.low <= value && value <= point.high && point.high - point.low <= 1e-6 * value,
            "{point:?}"
        );
    }
}

/// Beside a unit that switches 1,000 times an hour, two others wear out for good. The chain never mixes.
fn wearing() -> Model {
    model(
        "int[0,2] worn; bool on;
        process Switch() { state A { ; 1000 }; init A; trans A -> A { assign on = !on; }; }
        process Part(const int[1,2] id) { state New { ; on ? 2e-9 : 0 }, Worn; init New; trans New -> Worn { assign worn++; }; }
        system Switch, Part;",
    )
}

#[test]
fn rates_that_are_twelve_orders_apart() {
    let both = |time: f64| (-1e-9 * time).exp_m1().powi(2);
    for time in [1e6, 1e9] {
        assert_exact(&wearing(), &format!("Pr[<={time:e}](<> worn == 2)"), both(time - 5e-4));
    }
    assert_exact(&wearing(), "Pr[<=4e10]([] worn < 2)", 2.0 * (-40f64).exp());
    for level in [1e-6f64, 0.5, 0.999_999] {
        let time = -1e9 * (-level.sqrt()).ln_1p() + 5e-4;
        assert_exact(&wearing(), &format!("quantile[{level}](time: worn == 2)"), time);
    }
}

/// With 4,096 states there is no other way over 1e12 hours than to see that the chain has mixed.
#[test]
fn a_large_stiff_chain_over_a_long_time() {
    let (plant, down) = (
        unlike_machines(12, 1e-6),
        (1..=12).map(|id| unavailability(1e-6 * f64::from(id), 1.0, 1e9)),
    );
    assert_exact(&plant, "E(mean: down)", down.clone().sum());
    assert_exact(&plant, "Pr[<=1e12](at: down == 12)", down.product());
    let mean = solve(&plant, "E(time: down >= 5)").finding.estimate().unwrap()[0];
    let chance = solve(&plant, "Pr[<=1e12](<> down >= 5)").finding.estimate().unwrap()[0];
    assert!((chance * mean / 1e12 - 1.0).abs() < 2e-6, "{chance} {mean}");
}

#[test]
fn only_the_likely_states_of_a_vast_chain_are_explored() {
    let downs = (1..=60).map(|id| unavailability(1e-6 * f64::from(id), 1.0, 5.0));
    let (all_up, odds): (f64, f64) =
        (downs.clone().map(|it| 1.0 - it).product(), downs.map(|it| it / (1.0 - it)).sum());
    assert_exact(&unlike_machines(60, 1e-6), "Pr[<=5](at: down == 1)", all_up * odds);
}

#[test]
fn like_processes_are_counted() {
    let plant = machines(1000);
    assert_eq!(assert_exact(&plant, "E(mean: down)", 1000.0 / 11.0).finding.states(), Some(1001));
    let sum = assert_exact(
        &plant,
        "E[<=2](at: sum (i : int[1,N]) Machine(i).Down)",
        1000.0 * unavailability(0.1, 1.0, 2.0),
    );
    assert_eq!(sum.finding.states(), Some(1001));
    let one =
        assert_exact(&machines(20), "E(mean: Machine(3).Down * down)", (1.0 + 19.0 / 11.0) / 11.0);
    assert_eq!(one.finding.states(), Some(40));
}

/// Iteration that stops when little changes gives about 0.5 here (Haddad and Monmege, 2018).
#[test]
fn a_chain_on_which_iteration_stalls() {
    let text = "const int N = 100; int[0,2*N] x = N;
        process P() { state A { ; 1 }; branchpoint b; init A;
          trans A -> b { guard x > 0 && x < 2 * N; },
            b -> A { assign x = x <= N ? x - 1 : N; probability x == N ? 0.7 : 0.5; },
            b -> A { assign x = x >= N ? x + 1 : N; probability x == N ? 0.3 : 0.5; }; }
        system P;";
    assert_exact(&model(text), "Pr(<> x == 0)", 0.7);
    assert_exact(&model(text), "E(time: x == 0 || x == 2 * N)", 1.5 * 2f64.powi(100) - 2.0);
}

#[test]
fn several_closed_classes() {
    assert_exact(&plant("classes", &[]), "E(share: bad)", 0.3 / 101.0 + 0.7 / 11.0);
    assert_exact(&plant("wearout", &[]), "E(share: Main.Down && Spare.Lost)", 1.0 / 101.0);
}

#[test]
fn states_in_which_no_time_passes_are_seen() {
    let text = "process P() { state A { ; 2 }, Try, Again, Done; branchpoint b; commit Try; urgent Again; init A;
          trans A -> Try { }, Try -> b { }, Again -> Try { },
            b -> Again { probability 2; }, b -> A { probability 1; }, b -> Done { probability 1; }; }
        system P;";
    let plant = model(text);
    assert_exact(&plant, "Pr[<=1](<> P.Try)", 1.0 - (-2f64).exp());
    assert_exact(&plant, "Pr[<=1](<> P.Done)", 1.0 - (-1f64).exp());
    assert_exact(&plant, "E[<=1](share: P.Try)", 0.0);
    assert_exact(&plant, "E[<=1000](count: P.Try)", 4.0);
    assert_exact(&plant, "Pr[#<=4](<> P.Done)", 0.25 + 0.5 * 0.25 + 0.25 * 0.25);
}

#[test]
fn an_interval_of_time() {
    let plant = plant("voting", &[("N", "1"), ("LAM", "0.5"), ("MU", "2")]);
    let stays_up = (1.0 - unavailability(0.5, 2.0, 1.0)) * (-1f64).exp();
    assert_exact(&plant, "Pr (<>[1,3] down == 1)", 1.0 - stays_up);
    assert_exact(&plant, "Pr ([][1,3] down == 0)", stays_up);
    assert_exact(&plant, "Pr (down == 0 U[1,3] down == 1)", (-0.5f64).exp() - (-1.5f64).exp());
}

#[test]
fn tests_and_comparisons_are_decided() {
    let verdict = |query| solve(&plant("voting", &[]), query).finding.satisfied();
    assert_eq!(verdict("Pr[<=8760](<> down >= 3) <= 2.623e-9"), Some(true));
    assert_eq!(verdict("Pr[<=8760](<> down >= 3) <= 2.622e-9"), Some(false));
    assert_eq!(verdict("Pr[<=1]([] down < 3) >= 1"), Some(false));
    assert_eq!(verdict("Pr[<=1]([] down < 4) >= 1"), Some(true));
    assert_eq!(verdict("Pr[<=100](<> down >= 3) >= Pr[<=101](<> down >= 3)"), Some(false));
}

/// The slice of a network has to keep a committed receiver, which calls a sender whose rate is 0.
#[test]
fn a_committed_receiver_calls_its_sender() {
    let text = "broadcast chan reply; bool sent;
        process Client() { state A { ; 1 }, Wait, B; commit Wait; init A; trans A -> Wait { }, Wait -> B { sync reply?; }; }
        process Server() { state A { ; 0 }; init A; trans A -> A { sync reply!; assign sent = true; }; }
        system Client, Server;";
    assert_exact(&model(text), "E(time: sent)", 1.0);
}
