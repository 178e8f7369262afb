//! When runs were decided, kept in memory that does not grow with their number.

use crate::query::{CurvePoint, DensityBin};
use crate::simulate::TimeGrid;
use crate::stats::{Interval, Tally};

pub struct Timeline {
    grid: TimeGrid,
    /// At position `i`, the runs decided after point `i - 1` and by point `i`.
    counts: Vec<u64>,
}

impl Timeline {
    pub fn new(grid: TimeGrid) -> Self {
        Self { grid, counts: vec![0; grid.steps + 1] }
    }

    #[inline]
    pub fn record(&mut self, time: f64) {
        self.counts[self.grid.point_from(time)] += 1;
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
            CurvePoint { at: self.grid.time(position), p: tally.estimate(), low, high }
        };
        successes.enumerate().map(point).collect()
    }

    /// Steps are joined when there are too few runs to fill them. Runs decided at time 0 have no density.
    pub fn density(&self, runs: u64, alpha: f64) -> Vec<DensityBin> {
        if self.grid.bound == 0.0 {
            return Vec::new();
        }
        let bins =
            (self.counts[1..].iter().sum::<u64>().isqrt() as usize).clamp(1, self.grid.steps);
        let width = self.grid.steps.div_ceil(bins);
        let bin = |(position, counts): (usize, &[u64])| {
            let (from, to) =
                (self.grid.time(position * width), self.grid.time(position * width + counts.len()));
            let tally = Tally { successes: counts.iter().sum(), runs };
            let Interval { low, high } = tally.clopper_pearson(alpha);
            let [density, low, high] = [tally.estimate(), low, high].map(|mass| mass / (to - from));
            DensityBin { from, to, density, low, high }
        };
        self.counts[1..].chunks(width).enumerate().map(bin).collect()
    }
}
