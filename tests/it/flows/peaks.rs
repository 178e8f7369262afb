//! Peaks that a step could pass over, wherever they are and however narrow.

use std::f64::consts::PI;

use hysmc::Engine;
use proptest::prelude::*;

use super::{assert_close, idle, plant, quick, value, value_with};
use crate::support::{SIGMAS, assert_probability, assert_probability_from, settings};

/// Each shape in `u`, with its area.
const PULSES: [(&str, f64); 6] = [
    ("exp(-u * u)", 1.772_453_850_905_516),
    ("exp(-fabs(u))", 2.0),
    ("1 / pow(1 + u * u, 4)", 5.0 * PI / 16.0),
    ("fmax(0, 1 - u * u)", 4.0 / 3.0),
    ("(tanh(u + 1) - tanh(u - 1))", 4.0),
    ("(erf(u + 1) - erf(u - 1))", 4.0),
];

fn pulse(shape: usize, at: f64, width: f64) -> String {
    format!(
        "double shape(double u) {{ return {}; }} double pulse() {{ return shape((t - {at:e}) / {width:e}); }}",
        PULSES[shape].0
    )
}

proptest! {
    #![proptest_config(quick(60))]

    #[test]
    fn a_pulse_in_a_derivative_adds_its_area(shape in 0..PULSES.len(), place in 0.1..0.9f64, digits in 0.0..7.0f64, sharpness in 3.0..7.0f64) {
        let end = 10f64.powf(digits);
        let width = end / 10f64.powf(sharpness);
        let declarations = format!("clock h = 1.0; {}", pulse(shape, place * end, width));
        let tank = plant(&declarations, &format!("A {{ h' == pulse() / {width:e} }}"), "");
        assert_close(value(&tank, &format!("E[<={end:e}](max: h)")), 1.0 + PULSES[shape].1, 1e-6);
    }

    #[test]
    fn a_pulse_in_a_condition_holds_for_its_width(place in 0.1..0.9f64, digits in 0.0..7.0f64, sharpness in 2.0..7.0f64, level in 0.01..0.99f64) {
        let end = 10f64.powf(digits);
        let width = end / 10f64.powf(sharpness);
        let model = plant(&pulse(0, place * end, width), "A", "");
        let share = value(&model, &format!("E[<={end:e}](share: pulse() > {level})"));
        assert_close(share * end, 2.0 * width * (-level.ln()).sqrt(), 1e-4);
        assert_close(value(&model, &format!("E[<={end:e}](max: pulse())")), 1.0, 1e-7);
    }
}

#[test]
fn a_hazard_that_peaks_each_winter_is_integrated_whole() {
    let hazard = "A { ; 1e-4 * exp(50 * (cos(2 * M_PI * (t / 8760 - 0.5)) - 1)) }, B";
    // The mean of that factor over a year is exp(-50) I0(50), by the asymptotic series.
    let mean = (1.0 + 1.0 / 400.0 + 9.0 / 320_000.0) / (100.0 * PI).sqrt();
    let exact = 1.0 - (-175_200.0 * 1e-4 * mean).exp();
    let runs = [3000, 100, 300, 100];
    assert_probability_from(&plant("", hazard, "A -> B { }"), "Pr[<=175200](<> P.B)", exact, runs);
}

#[test]
fn a_storm_adds_to_a_hazard_that_is_otherwise_flat() {
    let unit = plant(&pulse(0, 5000.0, 24.0), "A { ; 1e-6 + 0.01 * pulse() }, B", "A -> B { }");
    let exact = 1.0 - (-(0.0876 + 0.24 * PI.sqrt())).exp();
    assert_probability_from(&unit, "Pr[<=87600](<> P.B)", exact, [5000, 200, 500, 200]);
}

#[test]
fn a_flood_is_seen_however_long_the_run() {
    let declarations = format!("clock h = 10.0; {}", pulse(0, 5000.0, 24.0));
    let lake = plant(&declarations, "A { h' == 0.01 + 0.5 * pulse() - 0.001 * h }", "");
    // The midpoint rule, on the solution by variation of constants.
    let (mut excess, mut highest, step) = (0.0, 0.0f64, 0.01);
    for time in (0..40_000).map(|at| 4800.0 + step * (f64::from(at) + 0.5)) {
        let inflow = 0.5 * (-((time - 5000.0) / 24.0).powi(2)).exp();
        excess = excess * (-0.001 * step).exp() + inflow * step * (-0.0005 * step).exp();
        highest = highest.max(excess);
    }
    for end in [5500.0, 2e4, 1e6, 1e9] {
        assert_close(value(&lake, &format!("E[<={end}](max: h)")), 10.0 + highest, 1e-6);
    }
    assert_probability(&lake, "Pr[<=20000](<> h > 20)", 1.0);
}

#[test]
fn a_point_that_cannot_be_bounded_is_mentioned() {
    let settings = settings(2, hysmc::Engine::Compiled);
    let note = |query| idle().check(query, &settings).unwrap().note.unwrap_or_default();
    assert!(note("Pr[<=3](<> tan(t) > 1e300 && t > 9)").contains("could not be bounded"));
    assert!(!note("Pr[<=1](<> tan(t) > 1e300 && t > 9)").contains("could not be bounded"));
}

#[test]
fn a_pulse_whose_divisor_overflows_has_its_area() {
    for (flow, area) in [
        ("1 / cosh(t - 1000)", PI),
        ("1 / pow(cosh(t - 400), 2)", 2.0),
        ("1 / pow(1 + exp(1000 - t), 2)", 999.0),
    ] {
        let model = plant("clock y;", &format!("A {{ y' == {flow} }}"), "");
        assert_close(value(&model, "E[<=2000](at: y)"), area, 1e-7);
    }
}

#[test]
fn a_square_pulse_of_microseconds_is_seen_after_years() {
    for (condition, count) in [("t > 1e9 && t < 1e9 + 1e-4", 1.0), ("fmod(t, 3.15e7) < 1e-4", 64.0)]
    {
        let model = plant("clock y;", &format!("A {{ y' == ({condition} ? 1e4 : 0.0) }}"), "");
        assert_close(value(&model, "E[<=2e9](at: y)"), count, 0.005);
    }
}

#[test]
fn a_weibull_life_may_start_at_any_time() {
    let rate = "A { ; t > 1000 ? 0.1 / 1000 * pow((t - 1000) / 1000, -0.9) : 0.0 }, B";
    let (unit, exact) = (plant("", rate, "A -> B { }"), 1.0 - (-0.001f64.powf(0.1)).exp());
    assert_probability_from(&unit, "Pr[<=1001](<> P.B)", exact, [20_000, 500, 500, 500]);
}

#[test]
#[ignore = "takes many seconds"]
fn a_rare_failure_is_found_in_a_narrow_peak() {
    let sliding = "T' == (T < 20 ? 4.0 : 0.0) - 1";
    for (flow, rate, end, exact) in [
        ("", "1e-12 + (t > 5000 && t < 5001 ? 1e-6 : 0.0)", 87_600, 1.0876e-6),
        ("", "1e-12 + 1e-6 * exp(-pow(t - 5000, 2))", 87_600, 8.76e-8 + 1e-6 * PI.sqrt()),
        ("", "1e-7 * exp(-(t * t - 10000 * t + 25000000))", 8760, 1e-7 * PI.sqrt()),
        ("", "1e-12 + 1e-6 * exp(-t)", 87_600, 1.0876e-6),
        ("", "0.5e-9 * pow(t, -0.5)", 100, 1e-8),
        (sliding, "T < 20 ? 1e-9 : 0.0", 100, 2.5e-8),
    ] {
        let unit = plant("clock T = 20;", &format!("A {{ {flow} ; {rate} }}, B"), "A -> B { }");
        let mut settings = hysmc::Settings::default();
        (settings.seed, settings.relative_error) = (1, Some(0.1));
        let found = value_with(&unit, &format!("Pr[<={end}](<> P.B)"), &settings);
        // A tenth is two standard errors at most.
        assert_close(found, exact, 0.05 * SIGMAS);
    }
}

#[test]
fn a_pulse_far_below_the_absolute_tolerance_is_seen() {
    let declarations = format!("clock wear; {}", pulse(0, 5000.0, 2.0));
    let part = plant(&declarations, "A { wear' == 1e-12 * pulse() }", "");
    assert_close(value(&part, "E[<=87600](max: wear)"), 2e-12 * PI.sqrt(), 1e-3);
    let calm = plant(&pulse(0, 5000.0, 2.0), "A", "");
    assert_close(value(&calm, "E[<=87600](max: 1e-12 * pulse())"), 1e-12, 1e-3);
}

/// The logarithm of `x` is `t * (t - 40) / 4`, which dips to -100 and is back at 0 at the time 40.
#[test]
fn growth_from_below_the_tolerance_is_noted_and_a_lower_one_follows_it() {
    let dipping = plant("clock x = 1.0;", "A { x' == (t / 2 - 10)  * x }", "");
    let answer = |until, absolute| {
        let mut settings = settings(2, Engine::Compiled);
        settings.absolute_tolerance = absolute;
        dipping.check(&format!("E[<={until}](max: t > 20 ? x : 0)"), &settings).unwrap()
    };
    let is_noted =
        |answer: &hysmc::Answer| answer.note.iter().any(|it| it.contains("grew by itself"));
    assert!(is_noted(&answer(40, 1e-9)) && !is_noted(&answer(19, 1e-9)));
    let followed = answer(40, 1e-50);
    assert!(!is_noted(&followed));
    assert_close(followed.finding.estimate().unwrap()[0], 1.0, 1e-5);
}
