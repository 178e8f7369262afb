//! Tests on many estimates together, which see errors that are too small to show in any one.

use statrs::distribution::{Binomial, ChiSquared, ContinuousCDF, DiscreteCDF, Normal};

use crate::support::SIGMAS;

/// The probability that a correct estimate is more than [`SIGMAS`] too high. Every bound here is
/// set to fail that seldom.
fn false_alarm() -> f64 {
    Normal::standard().sf(SIGMAS)
}

/// Each score is the error of an independent estimate, in units of its standard error.
///
/// Their sum finds a common bias of `SIGMAS / sqrt(n)` standard errors. The sum of their squares
/// finds errors of either sign, and standard errors that are too small or too large.
#[track_caller]
pub fn assert_standard_normal(scores: &[f64], context: &str) {
    let count = scores.len() as f64;
    let bias = scores.iter().sum::<f64>() / count.sqrt();
    assert!(bias.abs() <= SIGMAS, "{context}: a bias of {bias:.1} sigmas in {scores:.1?}");
    let squares: f64 = scores.iter().map(|score| score * score).sum();
    let law = ChiSquared::new(count).unwrap();
    assert!(
        law.cdf(squares).min(law.sf(squares)) >= false_alarm(),
        "{context}: a chi-square of {squares:.1} in {scores:.1?}"
    );
}

/// Fails if intervals of this confidence would hardly ever hold the truth so seldom.
#[track_caller]
pub fn assert_coverage(covered: u64, intervals: u64, confidence: f64) {
    let chance = Binomial::new(confidence, intervals).unwrap().cdf(covered);
    assert!(chance >= false_alarm(), "only {covered} of {intervals} intervals hold the answer");
}
