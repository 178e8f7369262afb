//! Dynamic templates, against closed forms.

use hysmc::{Engine, Finding, Model};

use crate::support::{assert_probability_from, finding, model, settings};

const RUNS: [u64; 4] = [10_000, 300, 300, 100];

/// Customers arrive at rate 2, and each stays for an exponential time of mean 1.
fn shop() -> Model {
    model(
        "dynamic Customer(const int id); int arrived, greeted; broadcast chan hello;
        process Customer(const int id) { int visits = id - id; clock x; state New, In { ; 1 }, Out; commit New; init New;
          trans New -> In { sync hello!; assign visits++; }, In -> Out { assign exit(); }; }
        process Door() { state Open { ; 2 }; init Open;
          trans Open -> Open { assign spawn Customer(++arrived); }, Open -> Open { sync hello?; assign greeted++; }; }
        system Door;",
    )
}

#[test]
fn the_population_is_poisson() {
    let mean = 2.0 * (1.0 - (-1.5f64).exp());
    assert_probability_from(&shop(), "Pr[<=1.5](at: numOf(Customer) == 0)", (-mean).exp(), RUNS);
    assert_probability_from(
        &shop(),
        "Pr[<=1.5](at: (sum (c : Customer) c.In) == 1)",
        mean * (-mean).exp(),
        RUNS,
    );
    assert_probability_from(
        &shop(),
        "Pr[<=1.5](at: exists (c : Customer) c.x > 1)",
        1.0 - (-2.0 * ((-1f64).exp() - (-1.5f64).exp())).exp(),
        RUNS,
    );
}

#[test]
fn a_slot_that_is_used_again_starts_afresh() {
    let query = "Pr[<=400]([] forall (c : Customer) c.In imply c.visits == 1 && c.id <= arrived && greeted >= arrived - 1)";
    assert_probability_from(&shop(), query, 1.0, [5, 1, 1, 1]);
}

#[test]
fn a_temporal_formula_follows_each_process() {
    // Those who are in at time 1 and stay for another unit are Poisson too.
    let stayers = 2.0 * (1.0 - (-1f64).exp()) * (-1f64).exp();
    assert_probability_from(
        &shop(),
        "Pr (<>[1,1] forall (c : Customer) (<>[0,1] !c.In))",
        (-stayers).exp(),
        RUNS,
    );
}

#[test]
fn foreach_draws_one_curve_for_each_process() {
    let Finding::Simulation(found) = finding(
        &shop(),
        "simulate [<=5] { arrived, foreach (c : Customer) c.id }",
        &settings(1, Engine::Compiled),
    ) else {
        panic!()
    };
    let curves = &found.trajectories[0].curves;
    assert_eq!(curves.len() as f64, 1.0 + curves[0].last().unwrap().1);
}

#[test]
fn too_many_processes_are_an_error() {
    let rabbits =
        "dynamic R(); process R() { state A { ; 1 }; init A; trans A -> A { assign spawn R(); }; }
        process P() { state A { ; 1 }, B; init A; trans A -> B { assign spawn R(); }; } system P;";
    let error =
        model(rabbits).check("Pr[<=100](<> false)", &settings(1, Engine::Compiled)).unwrap_err();
    assert!(
        error
            .headline()
            .contains("more than 256 processes: raise it with the setting `max_spawned`"),
        "{error}"
    );
}
