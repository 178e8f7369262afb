//! When runs were decided, kept in memory that does not grow with their number.

use crate::network::RESOLUTION;
use crate::query::{CurvePoint, DensityBin};
use crate::stats::{Interval, Tally};

pub struct Timeline {
    bound: f64,
    /// At position `i`, the runs decided after point `i - 1` and by point `i`.
    counts: Vec<u64>,
}

impl Timeline {
    pub fn new(bound: f64, steps: usize) -> Self {
        Self { bound, counts: vec![0; steps + 1] }
    }

    fn steps(&self) -> usize {
        self.counts.len() - 1
    }

    fn point(&self, position: usize) -> f64 {
        let exact = self.bound * position as f64 / self.steps() as f64;
        if position < self.steps() && exact.is_finite() {
            exact
        } else {
            self.bound * (position as f64 / self.steps() as f64)
        }
    }

    /// What happens exactly at a point counts for that point, despite rounding.
    #[inline]
    pub fn record(&mut self, time: f64) {
        let steps = self.steps();
        let position = (time / self.bound * steps as f64 * (1.0 - RESOLUTION)).ceil() as usize;
        self.counts[position.min(steps)] += 1;
    }

    /// How many runs were decided by each point.
    pub fn cumulative(&self) -> impl Iterator<Item = u64> {
        self.counts.iter().scan(0, |total, count| {
            *total += count;
            Some(*total)
        })
    }

    /// The curve with these numbers of successes at the points.
    pub fn curve(
        &self,
        successes: impl Iterator<Item = u64>,
        runs: u64,
        interval: impl Fn(Tally) -> Interval,
    ) -> Vec<CurvePoint> {
        let point = |(position, successes)| {
            let tally = Tally { successes, runs };
            let Interval { low, high } = interval(tally);
            CurvePoint { at: self.point(position), p: tally.estimate(), low, high }
        };
        successes.enumerate().map(point).collect()
    }

    /// Steps are joined when there are too few runs to fill them. Runs decided at time 0 have no density.
    pub fn density(&self, runs: u64, alpha: f64) -> Vec<DensityBin> {
        if self.bound == 0.0 {
            return Vec::new();
        }
        let bins = (self.counts[1..].iter().sum::<u64>().isqrt() as usize).clamp(1, self.steps());
        let width = self.steps().div_ceil(bins);
        let bin = |(position, counts): (usize, &[u64])| {
            let (from, to) =
                (self.point(position * width), self.point(position * width + counts.len()));
            let tally = Tally { successes: counts.iter().sum(), runs };
            let Interval { low, high } = tally.clopper_pearson(alpha);
            let [density, low, high] = [tally.estimate(), low, high].map(|mass| mass / (to - from));
            DensityBin { from, to, density, low, high }
        };
        self.counts[1..].chunks(width).enumerate().map(bin).collect()
    }
}
