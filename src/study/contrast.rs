//! Intervals for differences between answers that have common random numbers.
//!
//! Two variants of a model that agree in every run so far may still differ in a rare one. So no
//! interval here rests on the observed differences alone: each leaves room for a run in which the
//! values are as far apart as they can be, or without known bounds, as their extremes so far.

use super::evidence::Evidence;
use crate::stats::{ConfidenceSequence, Interval, Moments, unseen_share};

/// An answer, and its weight in a sum.
pub type Term<'e> = (f64, &'e Evidence);

/// An interval for the first true value less the second, which misses with the probability `alpha`.
pub fn difference(first: &Evidence, second: &Evidence, alpha: f64) -> Interval {
    let terms = [(1.0, first), (-1.0, second)];
    let by_betting = |alpha| by_betting(first, second, alpha);
    match (first.bounds, second.bounds) {
        (Some(_), Some(_)) if first.count == second.count => by_betting(alpha),
        // The pairs leave out the rest of the longer sample, which may say more than they do.
        (Some(_), Some(_)) => by_betting(alpha / 2.0).map(|paired| {
            let Interval { low, high } = by_intervals(&terms, alpha / 2.0);
            Interval { low: low.max(paired.low), high: high.min(paired.high) }
        }),
        _ => by_values(&terms, alpha),
    }
    .unwrap_or_else(|| by_intervals(&terms, alpha))
}

/// An asymptotic interval for a weighted sum of true values.
pub fn weighted_sum(terms: &[Term], alpha: f64) -> Interval {
    by_values(terms, alpha).unwrap_or_else(|| by_intervals(terms, alpha))
}

/// Bonferroni's bound, which holds however the answers are correlated.
fn by_intervals(terms: &[Term], alpha: f64) -> Interval {
    let add = |sum: Interval, &(weight, evidence): &Term| {
        let Interval { low, high } = evidence.interval_at(alpha / terms.len() as f64);
        let (low, high) = if weight < 0.0 { (high, low) } else { (low, high) };
        Interval { low: sum.low + weight * low, high: sum.high + weight * high }
    };
    terms.iter().fold(Interval { low: 0.0, high: 0.0 }, add)
}

fn has_values(evidence: &Evidence) -> bool {
    evidence.values.len() > 1 && !evidence.is_exact() && evidence.estimate().is_finite()
}

/// A confidence sequence over the paired differences of bounded values.
fn by_betting(first: &Evidence, second: &Evidence, alpha: f64) -> Option<Interval> {
    let ([first_low, first_high], [second_low, second_high]) = (first.bounds?, second.bounds?);
    let range = [first_low - second_high, first_high - second_low];
    let (mut sequence, mut next_aim) = (ConfidenceSequence::new(range, alpha), 0);
    for (position, (one, other)) in first.values.iter().zip(&second.values).enumerate() {
        if position == next_aim {
            sequence.aim_at_count(first.count.min(second.count));
            next_aim += position / 16 + 1;
        }
        sequence.record(one - other);
    }
    let estimate = first.estimate() - second.estimate();
    (has_values(first) && has_values(second)).then(|| sequence.interval(estimate))
}

/// Student's interval from the values, with room for what they do not show.
fn by_values(terms: &[Term], alpha: f64) -> Option<Interval> {
    if !terms.iter().all(|(_, evidence)| has_values(evidence)) {
        return None;
    }
    let moments: Vec<_> = terms.iter().map(|(_, evidence)| moments(&evidence.values)).collect();
    let estimate: f64 = terms.iter().map(|(weight, evidence)| weight * evidence.estimate()).sum();
    let reach = influences(terms, &moments).interval(alpha).reach(0.0);
    let mut interval = Interval { low: estimate - reach, high: estimate + reach };
    for (&(weight, evidence), moments) in terms.iter().zip(&moments) {
        let [below, above] = room(evidence, moments, alpha).map(|room| weight.abs() * room);
        let (below, above) = if weight < 0.0 { (above, below) } else { (below, above) };
        (interval.low, interval.high) = (interval.low - below, interval.high + above);
    }
    Some(interval).filter(|interval| interval.low <= interval.high)
}

fn moments(values: &[f64]) -> Moments {
    let mut moments = Moments::default();
    values.iter().for_each(|value| moments.record(*value));
    moments
}

/// What each random stream adds to the error of the sum. These are independent, also where the
/// samples differ in length, and with equal lengths they are the paired differences.
fn influences(terms: &[Term], moments: &[Moments]) -> Moments {
    let longest = moments.iter().map(|moments| moments.count).max().unwrap_or(0);
    let mut influences = Moments::default();
    for stream in 0..longest as usize {
        let part = |(&(weight, evidence), own): (&Term, &Moments)| {
            let deviation = evidence.values.get(stream)? - own.mean;
            Some(weight * deviation * (longest as f64 / own.count as f64))
        };
        influences.record(terms.iter().zip(moments).filter_map(part).sum());
    }
    influences
}

/// How far outcomes that are too rare to be among the values could move the mean, down and up.
fn room(evidence: &Evidence, moments: &Moments, alpha: f64) -> [f64; 2] {
    let [least, greatest] = evidence.bounds.unwrap_or([moments.least, moments.greatest]);
    let distances = [moments.mean - least, greatest - moments.mean];
    let unseen = |alpha| distances.map(|distance| unseen_share(alpha, moments.count) * distance);
    if evidence.bounds.is_some() {
        return unseen(alpha);
    }
    // The estimator may know of more than its values show, and has then widened its own interval.
    let (own, estimate) = (evidence.interval(), evidence.estimate());
    let central = moments.interval(evidence.alpha()).reach(moments.mean);
    let surplus = [estimate - own.low - central, own.high - estimate - central];
    [0, 1].map(|side| unseen(alpha)[side].max(evidence.widening(alpha) * surplus[side]))
}
