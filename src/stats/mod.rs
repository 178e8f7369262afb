//! Intervals and stopping rules over plain numbers. Nothing here knows a model.

mod binomial;
mod histogram;
mod mean;
mod stopping;
mod tail;
mod wald;

pub use binomial::Tally;
pub use histogram::Histogram;
pub use mean::{MeanPrecision, Moments, Tolerance, normal_quantile};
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
