//! Intervals and stopping rules over plain numbers. Nothing here knows a model.

mod betting;
mod binomial;
mod bisection;
mod histogram;
mod mean;
mod stopping;
mod tail;
mod wald;

pub use betting::ConfidenceSequence;
pub use binomial::Tally;
pub use bisection::least_with;
pub use histogram::Histogram;
pub use mean::{Moments, normal_quantile, unseen_share};
pub use stopping::{Precision, successes_for_relative_error};
pub use wald::{Duel, Wald};

/// A confidence interval, both ends included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    /// How far its farther end is from `estimate`.
    pub fn reach(self, estimate: f64) -> f64 {
        (self.high - estimate).max(estimate - self.low)
    }

    /// The part of it that lies within `[least, greatest]`.
    pub fn within(self, [least, greatest]: [f64; 2]) -> Self {
        Self { low: self.low.clamp(least, greatest), high: self.high.clamp(least, greatest) }
    }

    /// The interval of a value that is `factor` times as large, which must be positive.
    pub fn times(self, factor: f64) -> Self {
        Self { low: self.low * factor, high: self.high * factor }
    }
}
