//! A sequence of which the first terms are known, and the rest lies between two geometric sequences.

use super::Poisson;
use crate::markov::rounding::widened;
use crate::stats::Interval;

/// Starts at `first`, and loses the share `decay` with each term.
#[derive(Clone, Copy, Debug, Default)]
pub struct Geometric {
    pub first: f64,
    pub decay: f64,
}

impl Geometric {
    /// The term at which the logarithm of what is left of it is `exponent`, or the sum of the `count` terms
    /// before that.
    fn at(self, is_summed: bool, count: f64, exponent: f64) -> f64 {
        match (is_summed, self.decay) {
            (false, _) => self.first * exponent.exp(),
            (true, 0.0) => self.first * count,
            (true, decay) => self.first * (-exponent.exp_m1() / decay),
        }
    }
}

/// One value of one start, after each number of steps.
#[derive(Clone, Debug, Default)]
pub struct Sequence {
    /// Whether each step adds its term to the value, in place of replacing it.
    is_summed: bool,
    /// The value after each number of steps so far.
    values: Vec<f64>,
    latest: f64,
    /// Bounds on the terms from the latest on. The decay is at most a half.
    pub below: Geometric,
    pub above: [Option<Geometric>; 2],
}

impl Sequence {
    pub fn new(is_summed: bool, offset: f64) -> Self {
        Self { is_summed, latest: offset, ..Self::default() }
    }

    pub fn push(&mut self, term: f64) {
        let before = self.values.last().unwrap_or(&0.0);
        self.values.push(if self.is_summed { before + self.latest } else { term });
        self.latest = term;
    }

    pub fn steps(&self) -> usize {
        self.values.len() - 1
    }

    /// Bounds on the mean value after a Poisson number of steps. `weights` is `None` if that number is sure
    /// to be far beyond the known ones.
    pub fn mean(&self, steps: f64, weights: Option<&Poisson>) -> Interval {
        let with = |tail: &Geometric| match weights {
            Some(weights) => self.weighted(*tail, weights),
            None => self.far_off(*tail, steps),
        };
        let high = self.above.iter().flatten().map(with).fold(f64::INFINITY, f64::min);
        widened(Interval { low: with(&self.below), high }, weights.map_or(0.0, Poisson::rounding))
    }

    fn base(&self) -> f64 {
        if self.is_summed { self.values[self.steps()] } else { 0.0 }
    }

    fn weighted(&self, tail: Geometric, weights: &Poisson) -> f64 {
        let logarithm = (-tail.decay).ln_1p();
        weights.mean_of(|steps| match self.values.get(steps) {
            Some(known) => *known,
            None => {
                let more = (steps - self.steps()) as f64;
                self.base() + tail.at(self.is_summed, more, more * logarithm)
            }
        })
    }

    /// The mean of `x` to the power of a Poisson number is `exp(mean (x - 1))`.
    fn far_off(&self, tail: Geometric, steps: f64) -> f64 {
        let known = self.steps() as f64;
        let exponent = -tail.decay * steps - known * (-tail.decay).ln_1p();
        self.base() + tail.at(self.is_summed, steps - known, exponent)
    }
}
