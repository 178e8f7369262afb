//! The mean of a sample, with Student's interval.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::Interval;

/// The two-sided quantile of the standard normal distribution.
pub fn normal_quantile(alpha: f64) -> f64 {
    -Normal::standard().inverse_cdf(alpha / 2.0)
}

/// The most likely that an outcome can be, at this level, if none of `count` values has shown it.
pub fn unseen_share(alpha: f64, count: u64) -> f64 {
    (2.0 / alpha).ln() / count as f64
}

fn student_quantile(alpha: f64, freedom: f64) -> f64 {
    // The inversion loses accuracy with many degrees of freedom, where Fisher's series has it.
    if let (true, Ok(student)) = (freedom < 5000.0, StudentsT::new(0.0, 1.0, freedom)) {
        return -student.inverse_cdf(alpha / 2.0);
    }
    let z = normal_quantile(alpha);
    z + (z.powi(3) + z) / (4.0 * freedom)
        + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * freedom * freedom)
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
