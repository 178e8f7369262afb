//! How often intervals hold the exact answer. The ignored tests print the table in docs/rare-events.md.

use hysmc::{Method, Settings};

use super::models::*;
use super::splitting::splitting;
use super::{Case, relative, seeded};
use crate::scores::assert_coverage;
use crate::support::SIGMAS;

const SEEDS: u64 = 400;

/// Estimates with many seeds, and tests the coverage of the intervals and the bias of the estimates.
#[track_caller]
fn measure(
    name: &str,
    case: &Case,
    method: Method,
    seeds: u64,
    settings: impl Fn(u64) -> Settings,
) {
    let estimate = |seed| {
        let mut settings = settings(seed);
        settings.threads = Some(1);
        case.answer(&settings)
    };
    let answers: Vec<_> = (1..=seeds).map(estimate).collect();
    let by_method = answers.iter().filter(|answer| answer.finding.method() == Some(method)).count();
    let all: Vec<[f64; 3]> =
        answers.iter().map(|answer| answer.finding.estimate().unwrap()).collect();
    let covered = all.iter().filter(|[_, low, high]| (low..=high).contains(&&case.exact)).count();
    let mean = |of: fn(f64) -> f64| {
        all.iter().map(|[estimate, ..]| of(estimate / case.exact)).sum::<f64>() / seeds as f64
    };
    let (ratio, error) =
        (mean(|ratio| ratio), (mean(|ratio| (ratio - 1.0).powi(2)) / seeds as f64).sqrt());
    println!(
        "| {name} | {:.4e} | {covered} of {seeds} | {ratio:.3} | {by_method} by {method}",
        case.exact
    );
    assert_coverage(covered as u64, seeds, 0.95);
    assert!(10 * by_method as u64 >= 9 * seeds, "{name}");
    // Stopping at a relative precision biases an estimate by about its squared relative error.
    assert!(
        (ratio - 1.0).abs() <= SIGMAS * error + 2.0 * seeds as f64 * error * error,
        "{name}: {ratio}"
    );
}

fn fixed(runs: u64) -> impl Fn(u64) -> Settings {
    move |seed| {
        let mut settings = seeded(seed);
        settings.runs = Some(runs);
        settings
    }
}

fn to(error: f64) -> impl Fn(u64) -> Settings {
    move |seed| relative(error, seed)
}

#[test]
fn a_quick_part() {
    measure("share", &unit(1e-3, 0.05, false), Method::Plain, 40, to(0.2));
    measure("cost", &costs(0.02, "random_exponential(1.0)", 1.0), Method::Plain, 20, to(0.1));
    let rare = two_of_three("E[<=8760](share: down >= 2)", 2.994_065_123e-8);
    measure("rare share", &rare, Method::ImportanceSampling, 12, to(0.2));
}

#[test]
#[ignore = "takes minutes"]
fn of_confidence_sequences() {
    measure(
        "unavailability of 0.4, to 1 %",
        &unit(0.02, 0.02, false),
        Method::Plain,
        SEEDS,
        to(0.01),
    );
    measure(
        "unavailability, in one run of ten, to 10 %",
        &unit(1e-3, 0.05, false),
        Method::Plain,
        SEEDS,
        to(0.1),
    );
    measure("the same in 100 runs", &unit(1e-3, 0.05, false), Method::Plain, SEEDS, fixed(100));
    measure(
        "short trips and a rare long outage, to 30 %",
        &two_modes(),
        Method::Plain,
        SEEDS,
        to(0.3),
    );
}

#[test]
#[ignore = "takes minutes"]
fn of_students_intervals() {
    measure("10 equal costs, to 2 %", &costs(0.1, "1.0", 1.0), Method::Plain, SEEDS, to(0.02));
    measure(
        "a cost in one run of twenty, to 10 %",
        &costs(5e-4, "random_exponential(1.0)", 1.0),
        Method::Plain,
        SEEDS,
        to(0.1),
    );
    let lognormal = costs(0.05, "random_lognormal(0.0, 1.0)", 0.5f64.exp());
    measure("lognormal costs, to 5 %", &lognormal, Method::Plain, SEEDS, to(0.05));
    measure("the same in 100 runs", &lognormal, Method::Plain, SEEDS, fixed(100));
}

#[test]
#[ignore = "takes minutes"]
fn of_inverse_sampling() {
    for (name, failure) in [("0.5", 0.05), ("0.02", 1e-3), ("0.002", 1e-4)] {
        measure(
            &format!("unavailability of {name} at the bound, to 20 %"),
            &unit(failure, 0.05, true),
            Method::Plain,
            SEEDS,
            to(0.2),
        );
    }
}

#[test]
#[ignore = "takes minutes"]
fn of_sampling_rates() {
    measure(
        "three of three down, share of the time",
        &two_of_three("E[<=8760](share: down >= 3)", 9.976_080_506e-13),
        Method::ImportanceSampling,
        SEEDS,
        to(0.1),
    );
    measure(
        "four failures or a common cause",
        &common_cause(),
        Method::ImportanceSampling,
        SEEDS,
        to(0.1),
    );
}

#[test]
#[ignore = "takes minutes"]
fn of_sampling_draws() {
    let method = Method::ImportanceSampling;
    measure("three drawn Weibull lifetimes", &drawn_lifetimes(), method, SEEDS, to(0.1));
    measure("a failure rate that is drawn", &uncertain_rate(), method, SEEDS, to(0.1));
}

#[test]
#[ignore = "takes minutes"]
fn of_sampling_costs() {
    measure(
        "small costs and a rare fire",
        &rare_cost(),
        Method::ImportanceSampling,
        SEEDS,
        to(0.1),
    );
}

#[test]
#[ignore = "takes minutes"]
fn of_splitting_a_chain() {
    measure(
        "ten steps with a chance of a quarter",
        &super::case(ladder("", ""), "Pr[<=1000](<> n == 10)", 0.25f64.powi(10)),
        Method::Splitting,
        SEEDS,
        |seed| splitting("n", 0.2, seed),
    );
}

#[test]
#[ignore = "takes minutes"]
fn of_splitting_renewals() {
    measure("two counters with uniform delays", &renewals(12), Method::Splitting, SEEDS, |seed| {
        splitting("n", 0.2, seed)
    });
}

#[test]
#[ignore = "takes minutes"]
fn of_splitting_machines() {
    measure(
        "six machines, all down by time 2",
        &machines(6, 2.0),
        Method::Splitting,
        SEEDS,
        |seed| splitting("down", 0.2, seed),
    );
}
