//! The mean of a sample, with Student's interval.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::Interval;

/// The two-sided quantile of the standard normal distribution.
pub fn normal_quantile(alpha: f64) -> f64 {
    -Normal::standard().inverse_cdf(alpha / 2.0)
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

/// Welford's running mean and variance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    pub count: u64,
    pub mean: f64,
    squares: f64,
}

impl Moments {
    #[inline]
    pub fn record(&mut self, value: f64) {
        self.count += 1;
        let distance = value - self.mean;
        self.mean += distance / self.count as f64;
        self.squares += distance * (value - self.mean);
    }

    fn variance(&self) -> f64 {
        self.squares / (self.count as f64 - 1.0)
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

/// How close the ends of an interval must be to the estimate.
#[derive(Clone, Copy, Debug)]
pub enum Tolerance {
    Absolute(f64),
    /// As a share of the estimate.
    Relative(f64),
}

/// Chow and Robbins's rule: stop once Student's interval is narrow enough. Its coverage is
/// asymptotic. A first sample of some size keeps it from stopping on a variance that is small by luck.
#[derive(Clone, Copy, Debug)]
pub struct MeanPrecision {
    alpha: f64,
    z: f64,
    tolerance: Tolerance,
}

impl MeanPrecision {
    const FIRST_SAMPLE: u64 = 400;
    /// Runs that all agree may yet hide a rare outcome, so more of them are asked for.
    const UNIFORM_SAMPLE: u64 = 10_000;

    pub fn new(alpha: f64, tolerance: Tolerance) -> Self {
        Self { alpha, z: normal_quantile(alpha), tolerance }
    }

    fn reach(&self, moments: &Moments) -> f64 {
        match self.tolerance {
            Tolerance::Absolute(epsilon) => epsilon,
            Tolerance::Relative(share) => share * moments.mean.abs(),
        }
    }

    pub fn expected_runs(&self, moments: &Moments) -> u64 {
        if !moments.varies() {
            return Self::UNIFORM_SAMPLE;
        }
        ((moments.variance() * (self.z / self.reach(moments)).powi(2)) as u64)
            .max(Self::FIRST_SAMPLE)
    }

    #[inline]
    pub fn is_met(&self, moments: &Moments) -> bool {
        moments.count >= self.expected_runs(moments)
            && moments.interval(self.alpha).high - moments.mean <= self.reach(moments)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::Exp1;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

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
    fn the_stopping_rule_covers_the_mean_of_a_skewed_distribution() {
        const TRIALS: u32 = 4000;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for tolerance in
            [Tolerance::Absolute(0.2), Tolerance::Absolute(0.07), Tolerance::Relative(0.07)]
        {
            let rule = MeanPrecision::new(0.05, tolerance);
            let misses = (0..TRIALS).filter(|_| {
                let mut moments = Moments::default();
                while !rule.is_met(&moments) {
                    moments.record(rng.sample(Exp1));
                }
                let interval = moments.interval(0.05);
                !(interval.low..=interval.high).contains(&1.0)
            });
            let rate = misses.count() as f64 / f64::from(TRIALS);
            assert!(
                (rate - 0.05).abs() < 4.0 * (0.05 * 0.95 / f64::from(TRIALS)).sqrt(),
                "{tolerance:?}: {rate}"
            );
        }
    }
}
