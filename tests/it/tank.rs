//! The tank's curves against the reference simulation and against Bozz's UPPAAL results, and
//! ARCH-COMP's tank against the figures of modes.

use hysmc::{CurvePoint, Engine};

use crate::support::{Desk, SIGMAS, open, probability, rows, settings, standard_error};

fn of_curve(path: &str, name: &str, event: &str) -> impl Iterator<Item = Vec<String>> {
    rows(path).into_iter().filter(move |row| row[0] == name && row[1] == event)
}

fn number(text: &str) -> f64 {
    text.parse().unwrap()
}

/// Holds a curve to the reference, and returns it.
fn check_reference(name: &str, event: &str, query: &str, runs: u64) -> Vec<CurvePoint> {
    let mut settings = settings(runs, Engine::Compiled);
    settings.cdf_points = 10;
    let curve = probability(&open(&format!("models/tank/{name}.xta")), query, &settings).cdf;
    let reference: Vec<_> = of_curve("tests/data/tank-reference-cdf.csv", name, event).collect();
    assert_eq!(reference.len(), 10);
    for (point, row) in curve[1..].iter().zip(&reference) {
        let [time, expected, error] = [2, 3, 4].map(|column| number(&row[column]));
        // The extra run allows for the skew of a count that is expected to be only a handful.
        let tolerance = SIGMAS * standard_error(expected, runs).hypot(error) + 1.0 / runs as f64;
        assert_eq!(point.at, time);
        assert!((point.p - expected).abs() <= tolerance, "{} at {time}, not {expected}", point.p);
    }

    curve
}

/// `uncertainty` is what Bozz states for her curve.
fn check_curve(name: &str, event: &str, query: &str, runs: u64, uncertainty: f64) {
    let curve = check_reference(name, event, query, runs);
    let published: Vec<_> = of_curve("queries/tank/published-cdf.csv", name, event)
        .filter(|row| row[2] == "UPPAAL")
        .collect();
    assert_eq!(published.len(), 11);
    for (point, row) in curve.iter().zip(&published) {
        assert_eq!(point.at, 3.0 * number(&row[3]));
        let expected = number(&row[4]);
        let tolerance = uncertainty + SIGMAS * standard_error(expected, runs);
        assert!(
            (point.p - expected).abs() <= tolerance,
            "{} at {}, but Bozz has {expected}",
            point.p,
            point.at
        );
    }
}

#[test]
fn overflow_without_repair() {
    check_curve("failure", "overflow", "Pr[<=3000](<> tank.HLP)", 500_000, 0.01);
}

#[test]
fn dry_out_without_repair() {
    check_curve("failure", "dryout", "Pr[<=3000](<> tank.HLV)", 500_000, 0.01);
}

#[test]
fn overflow_with_repair() {
    check_curve("repair", "overflow", "Pr[<=1500](<> tank.HLP)", 1_000_000, 0.001);
}

#[test]
fn dry_out_with_repair() {
    check_curve("repair", "dryout", "Pr[<=1500](<> tank.HLV)", 2_000_000, 0.0001);
}

#[test]
fn a_continuous_level() {
    for (event, location) in [("overflow", "HLP"), ("dryout", "HLV")] {
        check_reference("hybrid", event, &format!("Pr[<=1000](<> tank.{location})"), 1_000_000);
    }
}

#[test]
fn failures_that_follow_the_temperature() {
    for (event, location) in [("overflow", "HLP"), ("dryout", "HLV"), ("boiling", "BOIL")] {
        check_reference("heated", event, &format!("Pr[<=1000](<> tank.{location})"), 60_000);
    }
}

#[test]
fn weibull_lifetimes_of_shape_1_are_exponential() {
    let estimate = probability(
        &open("models/tank/weibull.xta"),
        "Pr[<=3000](<> tank.HLP)",
        &settings(100_000, Engine::Compiled),
    )
    .estimate;
    assert!((estimate - 0.48525).abs() < SIGMAS * standard_error(0.48525, 100_000), "{estimate}");
}

/// Sweeps the maintenance model, holds each point to the reference, and returns the best intervals.
fn best_intervals(vary: [&str; 3], runs: u32) -> Vec<i64> {
    let query = format!("E[<=3000;{runs}](max: D)");
    let mut arguments = vec![
        "sweep",
        "models/tank/maintenance.xta",
        "-q",
        &query,
        "--maximize",
        "--seed",
        "1",
        "--json",
    ];
    arguments.extend(vary.into_iter().flat_map(|values| ["--vary", values]));
    let (json, reference) =
        (Desk::new().run(&arguments).json(), rows("tests/data/tank-reference-availability.csv"));
    for point in json["points"].as_array().unwrap() {
        let key = ["PHASE", "PM_TIME", "PM_DAYS"].map(|name| point["set"][name].to_string());
        let row = reference.iter().find(|row| row[..3] == key).unwrap();
        let [expected, error] = [3, 4].map(|column| row[column].parse::<f64>().unwrap());
        // The reference has 200,000 runs a cell.
        let tolerance = SIGMAS * error * (1.0 + 200_000.0 / f64::from(runs)).sqrt();
        assert!(
            (point["results"][0]["estimate"].as_f64().unwrap() - expected).abs() < tolerance,
            "{point}, not {expected}"
        );
    }
    json["best_of_each_curve"]
        .as_array()
        .unwrap()
        .iter()
        .map(|best| best["set"]["PM_DAYS"].as_i64().unwrap())
        .collect()
}

#[test]
fn in_wear_out_short_services_pay() {
    assert_eq!(best_intervals(["PM_DAYS=0,2:5", "PM_TIME=1:4", "PHASE=2"], 12_000), [3, 3, 4, 0]);
}

#[test]
fn in_the_other_phases_no_service_pays() {
    assert_eq!(best_intervals(["PM_DAYS=0,1,7,35", "PM_TIME=1,15", "PHASE=0,1"], 3000), [0; 4]);
}

/// Holds ARCH-COMP's tank to a 95 % interval that modes published.
fn check_arch(version: &str, query: &str, runs: u64, [low, high]: [f64; 2]) {
    let model = open("models/tank/arch.xta").with_constants(&[("VERSION", version)]).unwrap();
    let estimate = probability(&model, query, &settings(runs, Engine::Compiled)).estimate;
    let (published, error) = (low.midpoint(high), (high - low) / 2.0 / 1.96);
    let score = (estimate - published) / standard_error(published, runs).hypot(error);
    assert!(score.abs() <= SIGMAS, "version {version}, {query}: {estimate}, not {published}");
}

#[test]
fn arch_comp_without_repair() {
    let published = [
        ("1", [0.11704, 0.11940], [0.47750, 0.48714]),
        ("2", [0.078764, 0.080355], [0.36365, 0.37099]),
        ("3", [0.17244, 0.17592], [0.53752, 0.54837]),
    ];
    for (version, dry_out, overflow) in published {
        check_arch(version, "Pr[<=1000](<> tank.Dry)", 400_000, dry_out);
        check_arch(version, "Pr[<=1000](<> tank.Overflow)", 100_000, overflow);
    }
}

#[test]
fn arch_comp_with_repair() {
    check_arch("4", "Pr[<=50](<> tank.Overflow)", 1_500_000, [8.0116e-4, 8.4224e-4]);
    check_arch("4", "Pr[<=100](<> tank.Overflow)", 500_000, [2.4577e-3, 2.5837e-3]);
    check_arch("4", "Pr[<=500](<> tank.Overflow)", 100_000, [1.2767e-2, 1.3422e-2]);
    check_arch("4", "Pr[<=500](<> tank.Dry)", 400_000, [4.8368e-4, 5.3459e-4]);
}
