//! Operations, laws of failure and units.

use std::f64::consts::{E, PI};

use super::*;

const TIME: &str = "<system-mission-time/>";

#[track_caller]
fn value(expression: &str) -> f64 {
    probability(&of_expression(expression, &[]))
}

fn unit(value: f64, unit: &str) -> String {
    format!("<float value='{value}' unit='{unit}'/>")
}

#[test]
fn every_operation_has_its_value() {
    let (undefined, two) = (apply("log", &[&0]), 2f64.ln());
    let cases = [apply("case", &[&0, &undefined]), apply("case", &[&1, &0.4])].concat();
    let bins = [apply("bin", &[&2, &0.1]), apply("bin", &[&5, &0.5])].concat();
    let table: &[(&str, &[&dyn ToString], f64)] = &[
        ("neg", &[&-0.5], 0.5),
        ("add", &[&0.1, &0.2, &0.3], 0.6),
        ("sub", &[&1, &0.2, &0.3], 0.5),
        ("mul", &[&0.1, &"<pi/>"], PI / 10.0),
        ("div", &[&"<int value='1'/>", &2, &4], 0.125),
        ("abs", &[&-0.3], 0.3),
        ("acos", &[&0.75f64.sqrt()], PI / 6.0),
        ("asin", &[&0.5], PI / 6.0),
        ("atan", &[&1], PI / 4.0),
        ("cos", &[&(PI / 3.0)], 0.5),
        ("sin", &[&(PI / 6.0)], 0.5),
        ("tan", &[&(PI / 6.0)], 1.0 / 3f64.sqrt()),
        ("div", &[&apply("cosh", &[&two]), &2], 0.625),
        ("sinh", &[&two], 0.75),
        ("tanh", &[&two], 0.6),
        ("exp", &[&-1], 1.0 / E),
        ("log", &[&E.sqrt()], 0.5),
        ("log10", &[&10f64.sqrt()], 0.5),
        ("mod", &[&7.5, &1], 0.5),
        ("pow", &[&0.5, &3], 0.125),
        ("sqrt", &[&0.25], 0.5),
        ("ceil", &[&0.2], 1.0),
        ("floor", &[&0.8], 0.0),
        ("min", &[&0.3, &0.1, &0.2], 0.1),
        ("max", &[&0.1, &0.3, &0.2], 0.3),
        ("mean", &[&0.1, &0.2, &0.6], 0.3),
        ("not", &[&"<bool value='false'/>"], 1.0),
        ("and", &[&1, &0, &undefined], 0.0),
        ("or", &[&0, &2], 1.0),
        ("ite", &[&0, &undefined, &0.7], 0.7),
        ("switch", &[&cases, &0.9], 0.4),
        ("uniform-deviate", &[&0.1, &0.4], 0.25),
        ("normal-deviate", &[&0.3, &0.01], 0.3),
        ("lognormal-deviate", &[&0.001, &3, &0.95], 0.001),
        ("lognormal-deviate", &[&-3, &2], 1.0 / E),
        ("gamma-deviate", &[&3, &0.1], 0.3),
        ("beta-deviate", &[&1, &3], 0.25),
        ("histogram", &[&1, &bins], 0.4),
        ("exponential", &[&1e-20, &TIME], 8.76e-17),
        ("sub", &[&1, &apply("exp", &[&-1e-20])], 1e-20),
        ("GLM", &[&0.1, &0.002, &0.008, &100], 0.2 - 0.1 / E),
        ("GLM", &[&0, &1e-20, &0, &TIME], 8.76e-17),
        ("Weibull", &[&4000, &2, &760, &TIME], 1.0 - E.powi(-4)),
        ("Weibull", &[&4000, &2, &9000, &TIME], 0.0),
        ("periodic-test", &[&1e-20, &720, &100, &TIME], 2e-19),
        ("periodic-test", &[&1e-20, &4380, &0, &TIME], 4.38e-17),
        ("periodic-test", &[&0.01, &720, &200, &100], 1.0 - 1.0 / E),
    ];
    table
        .iter()
        .for_each(|(tag, operands, exact)| assert_close(value(&apply(tag, operands)), *exact));
    for (tag, truths) in
        [("eq", "010"), ("df", "101"), ("lt", "100"), ("gt", "001"), ("leq", "110"), ("geq", "011")]
    {
        assert_eq!(
            [1, 2, 3].map(|left| value(&apply(tag, &[&left, &2])).to_string()).concat(),
            truths
        );
    }
}

/// The standard's Markov chain, in steps of a thousandth of an hour. All times are whole hours.
fn stepped_test(arguments: [f64; 11]) -> f64 {
    let [rate, in_test, repair, period, first, on_demand, length, available, found, bad, time] =
        arguments;
    let [period, first, length] = [period, first, length].map(|hours| hours as i64 * 1000);
    let [mut up, mut down, mut mending, mut tried_up, mut tried_down] = [1.0, 0.0, 0.0, 0.0, 0.0];
    for step in 0..time as i64 * 1000 {
        let since = if step < first { -1 } else { (step - first) % period };
        if since == 0 {
            (tried_up, tried_down, up, down) =
                (up * (1.0 - on_demand), down + up * on_demand, 0.0, 0.0);
        }
        if since == length {
            (up, mending) = (up + tried_up, mending + tried_down * found);
            (down, tried_up, tried_down) = (down + tried_down * (1.0 - found), 0.0, 0.0);
        }
        let [fails, spoils, mends] =
            [up * rate, tried_up * in_test, mending * repair].map(|flow| flow / 1000.0);
        (up, down, mending) =
            (up - fails + mends * (1.0 - bad), down + fails + mends * bad, mending - mends);
        (tried_up, tried_down) = (tried_up - spoils, tried_down + spoils);
    }
    1.0 - up - available * tried_up
}

#[test]
fn periodic_tests_follow_their_markov_chain() {
    let near = |arguments: &[f64], all: [f64; 11]| {
        let found = value(&joined("periodic-test", arguments.iter().copied().map(float)));
        assert!((found - stepped_test(all)).abs() < 1e-4, "{found} for {arguments:?}");
    };
    for (time, available) in [(3.0, 1.0), (46.0, 1.0), (46.0, 0.0), (58.0, 0.0), (64.0, 1.0)] {
        let all = [0.01, 0.03, 0.08, 20.0, 5.0, 0.05, 2.0, available, 0.8, 0.1, time];
        near(&all, all);
        for repair in [0.01, 0.08] {
            let all = [0.01, 0.0, repair, 20.0, 5.0, 0.0, 0.0, 1.0, 1.0, 0.0, time];
            near(&[0.01, repair, 20.0, 5.0, time], all);
        }
    }
}

#[test]
fn units_are_converted() {
    let (in_years, yearly) = ("<system-mission-time unit='years'/>", unit(0.01, "years-1"));
    let parameters = [define("parameter", "bare", 100), define("parameter", "fit unit='fit'", 100)];
    let mean_life = apply("div", &[&1, &unit(100.0, "years")]);
    let table: &[(&dyn ToString, &dyn ToString, f64)] = &[
        (&0.01, &in_years, 0.01),
        (&yearly, &in_years, 0.01),
        (&yearly, &TIME, 0.01),
        (&yearly, &unit(2.0, "years"), 0.02),
        (&mean_life, &TIME, 0.01),
        (&"<parameter name='bare' unit='fit'/>", &TIME, 8.76e-4),
        (&"<parameter name='fit' unit='fit'/>", &in_years, 8.76e-4),
        (&"<parameter name='fit' unit='years-1'/>", &TIME, 8.76e-4),
        (&"<parameter name='fit'/>", &1000, 1e-4),
        (&apply("add", &[&yearly, &unit(100.0, "fit")]), &TIME, 0.010876),
        (&apply("lognormal-deviate", &[&yearly, &3, &0.95]), &TIME, 0.01),
    ];
    for &(rate, time, exponent) in table {
        let found = |expression: String| probability(&of_expression(&expression, &parameters));
        assert_close(found(apply("exponential", &[rate, time])), -(-exponent).exp_m1());
        assert_close(found(apply("mul", &[rate, time])), exponent);
    }
}

#[test]
fn a_bad_expression_is_refused_with_its_place() {
    let (yearly, years) = (unit(0.01, "years-1"), unit(2.0, "years"));
    for (expression, words) in [
        (apply("exponential", &[&yearly, &24]), "could be in hours or years"),
        (apply("exponential", &[&1e-6, &years]), "could be in hours or years"),
        (apply("mul", &[&yearly, &24]), "the units do not agree"),
        (apply("add", &[&yearly, &years]), "a time and a rate"),
        (apply("exponential", &[&years, &TIME]), "the failure rate has a wrong unit"),
        (unit(0.1, "days"), "unknown unit `days`"),
        (apply("mul unit='fit'", &[&1, &1]), "cannot have a `unit`"),
        (apply("exponential", &[&-1, &TIME]), "the failure rate is -1"),
        (apply("min", &[&0.5, &apply("div", &[&1, &0])]), "no finite value for 1, 0"),
        (apply("lognormal-deviate", &[&0.1, &3, &95]), "between 0.5 and 1"),
        (apply("lognormal-deviate", &[&0.1, &0.5, &0.95]), "at least 1"),
        (apply("periodic-test", &[&1, &2, &3]), "4 or 5 or 11"),
        (apply("switch", &[&apply("case", &[&1, &1])]), "when no case holds"),
        (named("extern-function", "f"), "native code"),
    ] {
        assert_mistake(&of_expression(&expression, &[]), words);
    }
}

#[test]
fn a_rate_that_the_file_converts_itself_is_not_converted_again() {
    let yearly = define("parameter", "rate unit='years-1'", 0.01);
    let (rate, time) = (named("parameter", "rate"), "<system-mission-time/>");
    let failing = |rate: &str, time: &str| {
        solve(&of_expression(&apply("exponential", &[&rate, &time]), std::slice::from_ref(&yearly)))
    };
    let hourly = failing(&apply("div", &[&rate, &8760]), time);
    assert_close(hourly.top_events[0].probability.unwrap(), -(-0.01f64).exp_m1());
    assert!(hourly.warnings.is_empty());
    assert_eq!(failing(&rate, &apply("div", &[&time, &8760])).warnings.len(), 1);
}
