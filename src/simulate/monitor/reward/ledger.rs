//! Where rewards are booked, and what comes of that.

use serde::{Deserialize, Serialize};

use crate::network::RESOLUTION;

/// How many numbers a reward can earn side by side. Most use only the first.
pub const COMPONENTS: usize = 4;

/// What a run has earned, or the weighted sum of what a tree of runs has.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Scores {
    pub values: [f64; COMPONENTS],
    /// The sums of the absolute amounts, which tell how much a part of a run matters.
    pub turnover: [f64; COMPONENTS],
    /// What was booked at each point of a [`TimeGrid`]. It is empty if nothing was.
    pub curve: Vec<f64>,
    /// The memory of the first run that its reward could not account for.
    pub witness: Option<Box<[u64]>>,
}

/// Adds up amounts, each with the weight of the run that earns it.
#[derive(Clone, Debug)]
pub struct Ledger {
    pub(in crate::simulate) weight: f64,
    /// The first turnover without the weights.
    pub(in crate::simulate) gross: f64,
    scores: Scores,
}

impl Default for Ledger {
    fn default() -> Self {
        Self { weight: 1.0, gross: 0.0, scores: Scores::default() }
    }
}

impl Ledger {
    #[inline]
    pub fn book(&mut self, component: usize, amount: f64) {
        self.scores.values[component] += self.weight * amount;
        self.scores.turnover[component] += self.weight * amount.abs();
        self.gross += if component == 0 { amount.abs() } else { 0.0 };
    }

    /// Books an amount at one point of the curve. It does not count towards any component.
    pub fn book_at(&mut self, grid: TimeGrid, point: usize, amount: f64) {
        if amount != 0.0 && self.weight != 0.0 {
            self.scores.curve.resize(grid.steps + 1, 0.0);
            self.scores.curve[point] += self.weight * amount;
        }
    }

    /// Makes an amount count as worth sampling, though it is part of no component.
    pub fn credit(&mut self, amount: f64) {
        self.scores.turnover[0] += self.weight * amount.abs();
        self.gross += amount.abs();
    }

    pub(in crate::simulate) fn turnover(&self) -> [f64; COMPONENTS] {
        self.scores.turnover
    }

    pub fn keep_witness(&mut self, cells: impl FnOnce() -> Vec<u64>) {
        self.scores.witness.get_or_insert_with(|| cells().into());
    }

    /// What has been booked. The ledger starts afresh.
    #[inline]
    pub fn take(&mut self) -> Scores {
        std::mem::take(self).scores
    }
}

/// The points of a curve: evenly spaced from 0 to a bound, both included.
#[derive(Clone, Copy, Debug)]
pub struct TimeGrid {
    pub bound: f64,
    pub steps: usize,
}

impl TimeGrid {
    pub fn time(self, point: usize) -> f64 {
        let exact = self.bound * point as f64 / self.steps as f64;
        if point < self.steps && exact.is_finite() {
            exact
        } else {
            self.bound * (point as f64 / self.steps as f64)
        }
    }

    /// The first point that is not before `time`. What happens exactly at a point counts for that
    /// point, despite rounding.
    #[inline]
    pub fn point_from(self, time: f64) -> usize {
        let point = (time / self.bound * self.steps as f64 * (1.0 - RESOLUTION)).ceil() as usize;
        point.min(self.steps)
    }
}
