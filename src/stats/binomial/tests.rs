use proptest::prelude::*;

use super::*;

/// Successes, runs, alpha and the two ends, from `scipy.stats.beta` 1.17.
#[rustfmt::skip]
const SCIPY: [(u64, u64, f64, f64, f64); 14] = [
    (1, 2, 0.5, 1.3397459621556e-01, 8.6602540378444e-01),
    (1, 10, 0.05, 2.5285785444618e-03, 4.4501611702820e-01),
    (5, 10, 0.05, 1.8708602844740e-01, 8.1291397155260e-01),
    (81, 263, 0.05, 2.5273674558527e-01, 3.6762192260135e-01),
    (29, 30, 0.01, 7.7724893497557e-01, 9.9983292923042e-01),
    (7, 50, 1e-12, 1.2673118337460e-03, 6.3798214898810e-01),
    (485_250, 1_000_000, 0.01, 4.8396221853022e-01, 4.8653792186508e-01),
    (37, 1_000_000_000, 0.05, 2.6051414696693e-08, 5.0999625888623e-08),
    (1, 1_000_000_000_000, 1e-12, 5.0000000000013e-25, 3.1815055722002e-11),
    (3, 1_000_000_000_000, 0.05, 6.1867212289603e-13, 8.7672730697171e-12),
    (1_000_000, 1_000_000_000_000, 1e-06, 9.9511600436039e-07, 1.0049002834662e-06),
    (300_000_000_000, 1_000_000_000_000, 0.05, 2.9999910183175e-01, 3.0000089816941e-01),
    (500_000_000_000, 1_000_000_000_000, 0.9, 4.9999993716883e-01, 5.0000006283117e-01),
    (500_000_000_000, 1_000_000_000_000, 1e-12, 4.9999643474608e-01, 5.0000356525392e-01),
];

#[test]
fn the_ends_agree_with_scipy() {
    for (successes, runs, alpha, low, high) in SCIPY {
        let tally = Tally { successes, runs };
        let ends = tally.clopper_pearson(alpha);
        for (found, expected) in [(ends.low, low), (ends.high, high)] {
            // Measured against the width too, or a narrow interval would pass whatever its ends.
            let tolerance = (1e-8 * expected).min(1e-6 * (high - low));
            assert!((found - expected).abs() < tolerance, "{tally:?}: {found} for {expected}");
        }
    }
}

#[test]
fn unanimous_runs_have_a_closed_form() {
    for runs in [1, 2, 72, 1_000_000, 1_000_000_000_000] {
        for alpha in [0.999_f64, 0.05, 1e-12] {
            let ln_root = (alpha / 2.0).ln() / runs as f64;
            let none = Tally { successes: 0, runs }.clopper_pearson(alpha);
            let all = Tally { successes: runs, runs }.clopper_pearson(alpha);
            assert_eq!((none.low, all.high), (0.0, 1.0));
            assert!((none.high / -ln_root.exp_m1() - 1.0).abs() < 1e-12, "{none:?}");
            assert!((all.low / ln_root.exp() - 1.0).abs() < 1e-12, "{all:?}");
        }
    }
}

#[test]
fn no_runs_rule_nothing_out() {
    let tally = Tally::default();
    assert_eq!(tally.clopper_pearson(0.05), Interval { low: 0.0, high: 1.0 });
    assert_eq!(tally.estimate(), 0.0);
}

#[test]
fn recording_counts_runs_and_successes() {
    let mut tally = Tally::default();
    for success in [true, false, false, false] {
        tally.record(success);
    }
    assert_eq!(tally, Tally { successes: 1, runs: 4 });
    assert_eq!(tally.estimate(), 0.25);
}

proptest! {
    #[test]
    fn intervals_nest_around_the_estimate(
        log_successes in -0.5..12.0_f64,
        log_failures in -0.5..12.0_f64,
        log_alpha in -12.0..-0.001_f64,
    ) {
        let successes = 10_f64.powf(log_successes) as u64;
        let tally = Tally { successes, runs: successes + 10_f64.powf(log_failures) as u64 };
        let alpha = 10_f64.powf(log_alpha);
        let (inner, outer) = (tally.clopper_pearson(alpha), tally.clopper_pearson(alpha / 2.0));
        let order = [0.0, outer.low, inner.low, tally.estimate(), inner.high, outer.high, 1.0];
        prop_assert!(order.is_sorted(), "{tally:?}: {order:?}");
    }
}
