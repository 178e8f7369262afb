use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::coverage::Outcomes;
use super::*;

const ALPHAS: [f64; 7] = [0.5, 0.2, 0.1, 0.05, 0.01, 0.001, 0.0001];
/// Enough to try every interval end when epsilon is 0.05 or more.
const ENDS: usize = 1000;

fn outcomes(alpha: f64, epsilon: f64) -> Outcomes {
    let rule = Precision::new(alpha, epsilon);
    Outcomes::of(|tally| rule.holds(tally), |tally| rule.interval(tally))
}

fn assert_covers(alpha: f64, epsilon: f64) {
    let miss = outcomes(alpha, epsilon).worst_miss(ENDS);
    assert!(miss <= alpha, "alpha {alpha}, epsilon {epsilon}: misses with probability {miss}");
}

fn simulate(mut rule: Precision, p: f64, rng: &mut Xoshiro256PlusPlus) -> Tally {
    let mut tally = Tally::default();
    while !rule.is_met(tally) {
        tally.record(rng.random_bool(p));
    }
    tally
}

#[test]
fn the_defaults_take_as_many_runs_as_uppaal() {
    assert_eq!(outcomes(0.05, 0.05).run_range(), (72, 404));
}

#[test]
fn coverage_is_at_least_the_confidence() {
    for alpha in ALPHAS {
        for epsilon in [0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01] {
            assert_covers(alpha, epsilon);
        }
    }
}

#[test]
fn coverage_holds_at_fine_precision() {
    for alpha in ALPHAS {
        assert_covers(alpha, 0.005);
    }
}

#[test]
fn coverage_holds_where_stopping_needs_its_margin() {
    for (alpha, epsilon) in [(0.01, 0.2147), (0.001, 0.2109), (1e-9, 0.289), (1e-12, 0.0391)] {
        let bare = Precision { alpha, ..Precision::new(alpha, epsilon) };
        let unmended = Outcomes::of(|tally| bare.holds(tally), |tally| bare.interval(tally));
        assert!(unmended.worst_miss(ENDS) > alpha, "alpha {alpha}");
        assert_covers(alpha, epsilon);
    }
}

// The next three figures are from a separate program, which walks the whole
// lattice with SciPy's beta quantiles.

#[test]
fn the_defaults_cover_enough() {
    let coverage = 1.0 - outcomes(0.05, 0.05).worst_miss(ENDS);
    assert!((coverage - 0.950_987_811).abs() < 1e-8, "{coverage}");
}

#[test]
fn the_plain_interval_covers_too_little_on_stopping() {
    let rule = Precision::new(0.05, 0.05);
    let plain = Outcomes::of(|tally| rule.holds(tally), |tally| tally.clopper_pearson(0.05));
    let coverage = 1.0 - plain.worst_miss(ENDS);
    assert!((coverage - 0.949_997_852).abs() < 1e-8, "{coverage}");
}

#[test]
fn the_older_width_rule_covers_too_little() {
    let report = |tally: Tally| tally.clopper_pearson(0.05);
    let is_narrow = |tally| report(tally).high - report(tally).low <= 0.1;
    let coverage = 1.0 - Outcomes::of(is_narrow, report).worst_miss(ENDS);
    assert!((coverage - 0.935_902_805).abs() < 1e-8, "{coverage}");
}

#[test]
fn the_outcomes_add_up_to_one() {
    for (alpha, epsilon) in [(0.5, 0.3), (0.05, 0.05), (0.001, 0.01)] {
        let outcomes = outcomes(alpha, epsilon);
        for p in [0.001, 0.1, 0.47, 0.5, 0.8] {
            let total = outcomes.mean(p, |_| 1.0);
            assert!((total - 1.0).abs() < 1e-9, "{total} at {p}");
        }
    }
}

#[test]
fn simulation_misses_as_often_as_computed() {
    const TRIALS: u32 = 20_000;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let rule = Precision::new(0.2, 0.05);
    for p in [0.06, 0.3, 0.52] {
        let intervals = (0..TRIALS).map(|_| rule.interval(simulate(rule.clone(), p, &mut rng)));
        let misses = intervals.filter(|ends| p < ends.low || ends.high < p).count();
        let exact = outcomes(0.2, 0.05).miss(p);
        let error = (exact * (1.0 - exact) / f64::from(TRIALS)).sqrt();
        let observed = misses as f64 / f64::from(TRIALS);
        assert!((observed - exact).abs() < 4.0 * error, "{observed} against {exact}");
    }
}

fn tallies(runs: std::ops::RangeInclusive<u64>) -> impl Iterator<Item = Tally> {
    runs.flat_map(|runs| (0..=runs).map(move |successes| Tally { successes, runs }))
}

#[test]
fn the_rule_holds_just_when_both_ends_are_within_epsilon() {
    for (alpha, epsilon) in [(0.9, 0.013), (0.05, 0.05), (0.0001, 0.3)] {
        let rule = Precision::new(alpha, epsilon);
        for tally in tallies(1..=410) {
            let within = |Interval { low, high }| {
                tally.estimate() - epsilon <= low && high <= tally.estimate() + epsilon
            };
            let expected = within(tally.clopper_pearson(rule.alpha));
            assert_eq!(rule.holds(tally), expected, "{tally:?}");
            assert_eq!(within(rule.interval(tally)), expected, "{tally:?}");
        }
    }
}

#[test]
fn no_skip_passes_over_a_tally_that_meets_the_rule() {
    for (alpha, epsilon) in [(0.9, 0.02), (0.5, 0.3), (0.2, 0.06), (0.05, 0.1), (1e-9, 0.3)] {
        let fresh = Precision::new(alpha, epsilon);
        for (tally, stride) in tallies(1..=125).flat_map(|tally| [(tally, 3), (tally, 40)]) {
            let mut rule = Precision { stride, ..fresh };
            if rule.is_met(tally) {
                continue;
            }
            for ahead in tallies(1..=rule.next_check - tally.runs - 1) {
                let successes = tally.successes + ahead.successes;
                let skipped = Tally { successes, runs: tally.runs + ahead.runs };
                assert!(!fresh.holds(skipped), "from {tally:?} over {skipped:?}");
            }
        }
    }
}

#[test]
fn a_long_simulation_stops_at_the_first_chance_after_few_checks() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for p in [0.0, 0.002, 0.1, 0.5, 0.97, 1.0] {
        let mut rule = Precision::new(0.05, 0.002);
        let (mut tally, mut checks) = (Tally::default(), 0);
        while !rule.is_met(tally) {
            assert!(tally.runs == 0 || !rule.holds(tally), "passed over {tally:?}");
            tally.record(rng.random_bool(p));
            checks += u32::from(tally.runs >= rule.next_check);
        }
        assert!(checks < 100, "{checks} checks at {p}");
    }
}

#[test]
fn the_forecast_is_near_the_final_count() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let rule = Precision::new(0.01, 0.005);
    for p in [0.0, 0.01, 0.3, 0.5, 0.99] {
        let last = simulate(rule.clone(), p, &mut rng);
        let halfway = Tally { successes: last.successes / 2, runs: last.runs / 2 };
        let ratio = rule.expected_runs(halfway) as f64 / last.runs as f64;
        assert!((0.9..1.1).contains(&ratio), "{ratio} at {p}");
    }
}
