//! Intervals and stopping rules over plain numbers. Nothing here knows a model.

mod binomial;
mod stopping;
mod tail;

pub use binomial::Tally;
pub use stopping::Precision;

/// A confidence interval, both ends included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}
