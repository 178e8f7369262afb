//! What the bounds allow for rounding.
//!
//! The solvers only add, multiply and divide numbers that are not negative. Each such operation has a relative
//! error of at most [`ROUNDING`], and nothing can magnify that, so counting operations bounds the error.

use crate::stats::Interval;

pub const ROUNDING: f64 = f64::EPSILON / 2.0;
/// Room for the rounding of the rates and the weights themselves, and for that of the last few steps.
pub const ALLOWANCE: f64 = 1e-12;
/// An answer below this has only an absolute bound.
pub const LEAST_ANSWER: f64 = 1e-100;
/// That bound, which covers all that underflows or is cut off.
pub const LOST: f64 = 1e-120;

/// The values within a relative error of some interval of values that are not negative.
pub fn widened(Interval { low, high }: Interval, error: f64) -> Interval {
    let low = if low.is_finite() { low * (1.0 - error).max(0.0) } else { low };
    Interval { low, high: if error < 0.5 { high / (1.0 - error) } else { f64::INFINITY } }
}

pub fn exactly(value: f64) -> Interval {
    Interval { low: value, high: value }
}

/// Whether both ends are within a relative tolerance of each other.
pub fn is_tight(Interval { low, high }: Interval, tolerance: f64) -> bool {
    low == high || high - low <= tolerance * low.max(-high) || high.max(-low) <= LEAST_ANSWER
}

/// Numbers so small that they would slow the processor down count as 0.
#[inline]
pub fn flushed(value: f64) -> f64 {
    if value < 1e-280 { 0.0 } else { value }
}

/// A sum and its rounding error, by Knuth's TwoSum.
#[inline]
pub fn two_sum(left: f64, right: f64) -> (f64, f64) {
    let sum = left + right;
    let part = sum - left;
    (sum, (left - (sum - part)) + (right - part))
}

/// A sum as two parts, whose error does not grow with the number of terms.
pub fn sum_in_parts(terms: impl IntoIterator<Item = f64>) -> (f64, f64) {
    terms.into_iter().fold((0.0, 0.0), |(sum, rest), term| {
        let (sum, error) = two_sum(sum, term);
        (sum, rest + error)
    })
}

/// A sum of finite terms with a single rounding.
pub fn sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, rest) = sum_in_parts(terms);
    sum + rest
}
