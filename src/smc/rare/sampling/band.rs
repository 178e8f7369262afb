//! The pointwise confidence band of a curve that trees have earned.

use crate::stats::{Interval, normal_quantile, unseen_share};

/// A point whose value rests on fewer trees of equal weight than this may lack its large values.
const WELL_SAMPLED: f64 = 100.0;

/// Sums over the trees, for each point. Most trees add nothing to most points.
#[derive(Clone, Debug, Default)]
pub struct Band(Vec<Point>);

#[derive(Clone, Copy, Debug, Default)]
struct Point {
    sum: f64,
    squares: f64,
    /// The greatest absolute value.
    magnitude: f64,
}

impl Band {
    pub fn record(&mut self, values: impl ExactSizeIterator<Item = f64>) {
        self.0.resize(self.0.len().max(values.len()), Point::default());
        for (point, value) in self.0.iter_mut().zip(values) {
            *point = Point {
                sum: point.sum + value,
                squares: point.squares + value * value,
                magnitude: point.magnitude.max(value.abs()),
            };
        }
    }

    /// The mean and the interval at each point, over `count` trees whose values were recorded in `unit`s.
    /// The intervals are padded as [`padded_interval`](crate::stats::Moments::padded_interval) is.
    pub fn points(&self, count: u64, unit: f64, alpha: f64) -> Vec<(f64, Interval)> {
        let (trees, z, unseen) = (count as f64, normal_quantile(alpha), unseen_share(alpha, count));
        let greatest = self.0.iter().map(|point| point.magnitude).fold(0.0, f64::max);
        let summary = |point: &Point| {
            let mean = point.sum / trees;
            let error = ((point.squares / trees - mean * mean).max(0.0) / trees).sqrt();
            let is_well_sampled = point.sum.powi(2) > WELL_SAMPLED * point.squares;
            let reach =
                z * error + unseen * if is_well_sampled { point.magnitude } else { greatest };
            (mean * unit, Interval { low: mean - reach, high: mean + reach }.times(unit))
        };
        self.0.iter().map(summary).collect()
    }
}
