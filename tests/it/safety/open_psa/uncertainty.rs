//! Samples of deviates, and probabilities over time.

use hysmc::safety::{OverTime, Uncertainty};

use super::super::{answer, assert_refused};
use super::*;
use crate::support::Desk;

const SAMPLES: usize = 20_000;
const TIME: &str = "<system-mission-time/>";

fn sampled(content: &[String]) -> Uncertainty {
    let found = run(content, |request| request.with_samples(SAMPLES)).unwrap();
    found.top_events[0].uncertainty.clone().unwrap()
}

fn followed(content: &[String]) -> OverTime {
    let found = run(content, |request| request.with_time_step(4380.0)).unwrap();
    found.top_events[0].over_time.clone().unwrap()
}

/// Allows four standard errors, for a quantity that has this deviation in one sample.
#[track_caller]
fn assert_plausible(found: f64, exact: f64, deviation: f64) {
    let allowed = 4.0 * deviation / (SAMPLES as f64).sqrt();
    assert!((found - exact).abs() < allowed, "{found} is not {exact}");
}

#[test]
fn each_deviate_has_its_mean_and_its_deviation() {
    let bins = [apply("bin", &[&1, &0.1]), apply("bin", &[&4, &0.5])].concat();
    let lognormal = (-3.0f64 + 0.02).exp();
    for (expression, mean, deviation) in [
        (apply("uniform-deviate", &[&0.1, &0.4]), 0.25, 0.3 / 12f64.sqrt()),
        (apply("normal-deviate", &[&0.5, &0.05]), 0.5, 0.05),
        (apply("lognormal-deviate", &[&-3, &0.2]), lognormal, lognormal * 0.04f64.exp_m1().sqrt()),
        (apply("gamma-deviate", &[&4, &0.01]), 0.04, 0.02),
        (apply("beta-deviate", &[&1, &3]), 0.25, 0.0375f64.sqrt()),
        (apply("histogram", &[&0, &bins]), 0.4, 0.03f64.sqrt()),
    ] {
        let found = sampled(&of_expression(&expression, &[]));
        assert_plausible(found.mean, mean, deviation);
        // No kurtosis here is above 5, so the error of the deviation is at most that of the mean.
        assert_plausible(found.standard_deviation, deviation, deviation);
    }
}

#[test]
fn an_error_factor_is_the_ratio_of_a_quantile_to_the_median() {
    let found = sampled(&of_expression(&apply("lognormal-deviate", &[&1e-4, &3, &0.95]), &[]));
    let sigma = 3f64.ln() / 1.644854;
    let median = 1e-4f64.ln() - sigma * sigma / 2.0;
    // A normal sample's median has 1.26 times the error of its mean, and its 95% quantile 2.12 times.
    assert_plausible(found.median.ln(), median, 1.26 * sigma);
    assert_plausible(found.p95.ln(), median + 3f64.ln(), 2.12 * sigma);
    assert_plausible(found.error_factor.ln(), 3f64.ln(), 2.12 * sigma);
}

#[test]
fn a_parameter_is_drawn_once_and_two_deviates_twice() {
    let uniform = apply("uniform-deviate", &[&0, &1]);
    for (each, mean) in [(named("parameter", "p"), 1.0 / 3.0), (uniform.clone(), 0.25)] {
        let events = ["a", "b"].map(|name| define("basic-event", name, &each)).concat();
        let tree = [fault_tree(
            "t",
            &[gate("top", "and", "a b"), events, define("parameter", "p", &uniform)],
        )];
        assert_plausible(sampled(&tree).mean, mean, 0.3);
        assert_eq!(sampled(&tree), sampled(&tree));
    }
}

#[test]
fn samples_outside_their_range_are_counted() {
    let found = sampled(&of_expression(&apply("uniform-deviate", &[&0, &1.25]), &[]));
    assert_plausible(found.clamped as f64 / SAMPLES as f64, 0.2, 0.4);
    assert_plausible(found.mean, 0.6, 0.33);
}

#[test]
fn the_mean_over_time_does_not_depend_on_the_points() {
    let (rate, repair, period) = (1e-14, 0.5, 4380.0);
    let window = apply("lt", &[&apply("mod", &[&TIME, &876]), &0.876]);
    let late = apply("sub", &[&TIME, &5003]);
    let daily = apply("sin", &[&apply("mul", &[&TIME, &(std::f64::consts::TAU / 24.0)])]);
    for (expression, mean, sil) in [
        (apply("exponential", &[&1e-4, &TIME]), 1.0 + (-0.876f64).exp_m1() / 0.876, 0),
        (apply("periodic-test", &[&1e-4, &24, &0, &TIME]), 1.0 + (-24e-4f64).exp_m1() / 24e-4, 2),
        (
            apply("periodic-test", &[&rate, &repair, &period, &0, &TIME]),
            rate * (period + 1.0 / repair) / 2.0,
            4,
        ),
        (apply("ite", &[&window, &0.5, &0]), 5e-4, 3),
        (apply("ite", &[&apply("lt", &[&apply("abs", &[&late]), &0.5]), &1, &0]), 1.0 / 8760.0, 3),
        (
            apply("ite", &[&apply("lt", &[&apply("mul", &[&late, &late]), &0.25]), &1, &0]),
            1.0 / 8760.0,
            3,
        ),
        (apply("ite", &[&apply("gt", &[&daily, &0.5]), &0.1, &0]), 0.1 / 3.0, 1),
        (float(0.01), 0.01, 1),
    ] {
        let found = followed(&of_expression(&expression, &[]));
        assert!((found.mean / mean - 1.0).abs() < 1e-6, "{} is not {mean}", found.mean);
        assert_eq!((found.sil, found.curve.len()), (Some(sil), 3));
    }
}

#[test]
fn an_early_hump_counts_towards_the_mean() {
    let events =
        ["a", "b"].map(|name| define("basic-event", name, apply("exponential", &[&3, &TIME])));
    let only_a = joined("and", [named("event", "a"), joined("not", [named("event", "b")])]);
    let found = followed(&[fault_tree("t", &[define("gate", "top", only_a), events.concat()])]);
    assert!(
        (found.mean * 2.0 * 3.0 * 8760.0 - 1.0).abs() < 1e-4 && found.peak > 0.249,
        "{found:?}"
    );
}

#[test]
fn two_channels_have_the_textbook_mean() {
    let channel = apply("periodic-test", &[&1e-12, &730, &0, &TIME]);
    let events = ["a", "b"].map(|name| define("basic-event", name, &channel)).concat();
    let found = followed(&[fault_tree("t", &[gate("top", "and", "a b"), events])]);
    assert!((found.mean / (7.3e-10f64.powi(2) / 3.0) - 1.0).abs() < 1e-7);
    assert!((found.peak / 7.3e-10f64.powi(2) - 1.0).abs() < 1e-7);
}

#[test]
fn the_program_gives_both_in_json_and_in_the_report() {
    let desk = Desk::new();
    let expression = apply("exponential", &[&apply("uniform-deviate", &[&1e-7, &3e-7]), &TIME]);
    desk.write("t.xml", model(&of_expression(&expression, &[])));
    let top =
        &answer(&desk, "cutsets t.xml --samples 50 --over-time --seed 1 --out out")["results"][0];
    assert!(top["uncertainty"]["samples"] == 50 && top["over_time"]["sil"] == 3);
    assert_eq!(top["over_time"]["curve"][100], serde_json::json!([8760.0, top["probability"]]));
    assert!(desk.read("out/t-time.svg").contains("time (hours)"));
    assert_refused(&desk, "cutsets t.xml --time-step 0", &["positive number of hours"]);
    assert_refused(&desk, "cutsets t.xml --samples 1", &["from 2 to"]);
}
