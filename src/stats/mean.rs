//! The mean of a sample, with Student's interval.

use std::f64::consts::{FRAC_PI_2, SQRT_2};

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::{beta_reg, ln_beta};

use super::{Interval, least_with};

/// The two-sided quantile of the standard normal distribution.
pub fn normal_quantile(alpha: f64) -> f64 {
    -Normal::standard().inverse_cdf(alpha / 2.0)
}

/// The most likely that an outcome can be, at this level, if none of `count` values has shown it.
pub fn unseen_share(alpha: f64, count: u64) -> f64 {
    (2.0 / alpha).ln() / count as f64
}

fn student_quantile(alpha: f64, freedom: f64) -> f64 {
    // The incomplete beta function loses accuracy with many degrees of freedom, where Fisher's series has it.
    if freedom < 5000.0 {
        // statrs has an inverse of its own, which is far off in the tails.
        return least_with(f64::MAX, |t| student_tails(t, freedom) <= alpha);
    }
    let z = normal_quantile(alpha);
    z + (z.powi(3) + z) / (4.0 * freedom)
        + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * freedom * freedom)
}

/// The probability that Student's variable is further than `t` from 0.
fn student_tails(t: f64, freedom: f64) -> f64 {
    // The argument of the beta function would underflow long before these two do.
    match freedom {
        1.0 => (1.0 / t).atan() / FRAC_PI_2,
        2.0 => 2.0 / (t.hypot(SQRT_2) * (t.hypot(SQRT_2) + t)),
        _ => {
            let x = freedom / (freedom + t * t);
            if x > 1e-12 {
                beta_reg(freedom / 2.0, 0.5, x)
            } else {
                (x.ln() * freedom / 2.0 - ln_beta(freedom / 2.0, 0.5)).exp() * 2.0 / freedom
            }
        }
    }
}

/// Welford's running mean and variance, with the third moment and the extremes.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    pub count: u64,
    pub mean: f64,
    pub least: f64,
    pub greatest: f64,
    squares: f64,
    cubes: f64,
}

impl Moments {
    #[inline]
    pub fn record(&mut self, value: f64) {
        if self.count == 0 {
            (self.least, self.greatest) = (value, value);
        }
        (self.least, self.greatest) = (self.least.min(value), self.greatest.max(value));
        self.count += 1;
        let distance = value - self.mean;
        let shift = distance / self.count as f64;
        self.mean += shift;
        let square = distance * (value - self.mean);
        self.cubes += shift * (square * (self.count as f64 - 2.0) - 3.0 * self.squares);
        self.squares += square;
    }

    pub fn variance(&self) -> f64 {
        self.squares / (self.count as f64 - 1.0).max(1.0)
    }

    pub fn standard_error(&self) -> f64 {
        (self.variance() / self.count.max(1) as f64).sqrt()
    }

    /// The greatest absolute value.
    pub fn magnitude(&self) -> f64 {
        self.greatest.max(-self.least)
    }

    /// How many values Student's interval needs by Cochran's rule: 25 times their squared skewness.
    pub fn count_for_normality(&self) -> u64 {
        let skewness = self.cubes / self.squares / self.variance().sqrt();
        if self.varies() { (25.0 * skewness * skewness) as u64 } else { 0 }
    }

    /// Student's interval, with room for an outcome that is too rare to have been seen, and about as
    /// far from the mean as the farthest that was, or as zero is. With only 0s and 1s it holds
    /// Clopper and Pearson's interval, and with many values it approaches Student's.
    pub fn padded_interval(&self, alpha: f64) -> Interval {
        let Interval { low, high } = self.interval(alpha);
        let room = |distance: f64| unseen_share(alpha, self.count) * distance.max(self.mean.abs());
        Interval {
            low: low - room(self.mean - self.least),
            high: high + room(self.greatest - self.mean),
        }
    }

    /// About how many values bring both ends of the padded interval within `reach` of the mean.
    pub fn count_for(&self, alpha: f64, reach: f64) -> f64 {
        let central = self.variance() * (normal_quantile(alpha) / reach).powi(2);
        let padding = unseen_share(alpha, 1) * self.magnitude() / reach;
        (central + 2.0 * padding).max(self.count_for_normality() as f64)
    }

    pub fn has_overflowed(&self) -> bool {
        !self.squares.is_finite()
    }

    /// Whether the values differ by more than rounding.
    pub fn varies(&self) -> bool {
        self.variance().sqrt() > 1e-12 * self.mean.abs()
    }

    /// One value says nothing about the spread, so its interval is the whole line.
    pub fn interval(&self, alpha: f64) -> Interval {
        let count = self.count as f64;
        let reach = if self.count < 2 {
            f64::INFINITY
        } else {
            student_quantile(alpha, count - 1.0) * (self.variance() / count).sqrt()
        };
        Interval { low: self.mean - reach, high: self.mean + reach }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::Exp1;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::stats::Tally;

    #[test]
    fn quantiles_match_the_tables() {
        for (alpha, freedom, expected) in [
            (0.05, 1.0, 12.706_205),
            (0.05, 9.0, 2.262_157),
            (0.01, 30.0, 2.749_996),
            (0.001, 120.0, 3.373_454),
            (0.05, 1e4, 1.960_201),
            (0.05, 1e12, 1.959_964),
        ] {
            assert!(
                (student_quantile(alpha, freedom) - expected).abs() < 2e-6,
                "{alpha}, {freedom}"
            );
        }
        assert!((student_quantile(1e-4, 4999.0) - student_quantile(1e-4, 5000.0)).abs() < 1e-5);
    }

    #[test]
    fn quantiles_hold_far_out_in_the_tails() {
        // From SciPy's `t.isf(alpha / 2, freedom)`.
        for (alpha, freedom, expected) in [
            (1e-09, 1.0, 6.36619772e+08),
            (1e-30, 1.0, 6.36619772e+29),
            (1e-12, 2.0, 1.00000000e+06),
            (1e-12, 3.0, 1.30163808e+04),
            (1e-30, 3.0, 1.30163809e+10),
            (1e-15, 9.0, 1.19789135e+02),
            (1e-20, 100.0, 1.18341740e+01),
            (1e-12, 4000.0, 7.15367545e+00),
            (0.9, 5.0, 1.32175175e-01),
        ] {
            let found = student_quantile(alpha, freedom);
            assert!((found / expected - 1.0).abs() < 1e-7, "{alpha}, {freedom}: {found}");
        }
    }

    #[test]
    fn a_large_offset_does_not_spoil_the_variance() {
        let mut moments = Moments::default();
        [4.0, 7.0, 13.0, 16.0].into_iter().for_each(|value| moments.record(1e9 + value));
        assert_eq!((moments.mean, moments.variance()), (1e9 + 10.0, 30.0));
    }

    #[test]
    fn the_skewness_is_that_of_the_distribution() {
        let (mut rng, mut moments) = (Xoshiro256PlusPlus::seed_from_u64(1), Moments::default());
        (0..400_000).for_each(|_| moments.record(rng.sample(Exp1)));
        // The skewness is 2, and its estimate has a variance of 72 / n.
        let skewness = (moments.count_for_normality() as f64 / 25.0).sqrt();
        assert!((skewness - 2.0).abs() < 4.5 * (72.0f64 / 400_000.0).sqrt() + 0.01, "{skewness}");
    }

    #[test]
    fn the_padded_interval_holds_the_exact_one_of_a_count() {
        for successes in [1, 2, 5, 30, 500] {
            let (tally, mut moments) = (Tally { successes, runs: 5000 }, Moments::default());
            (0..tally.runs).for_each(|run| moments.record(f64::from(run < successes)));
            let (padded, exact) = (moments.padded_interval(0.01), tally.clopper_pearson(0.01));
            assert!(padded.low <= exact.low && exact.high <= padded.high, "{successes}");
        }
    }
}
