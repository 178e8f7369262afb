//! The slope of the logarithm of an answer against that of a constant, from three answers.
//!
//! A difference of logarithms is exact for a power law, whatever the step. For any other law a central
//! difference is the mean slope over the step, and the third answer shows how much the slope bends: as
//! long as it moves one way, its value in the middle lies between those of the two halves.

use crate::stats::Interval;
use crate::study::contrast::weighted_sum;
use crate::study::evidence::Evidence;

/// The logarithm of an answer is about linear in its error up to this relative error.
const LINEAR: f64 = 0.3;

/// The answer at one value of the constant.
pub type Point<'e> = (f64, &'e Evidence);

/// The slope at the value of one of the points, which are in order. The second may repeat an end.
pub fn at(value: f64, points: [Point; 3], alpha: f64) -> (f64, Interval) {
    let [first, inner, last] = points.map(|point| (point.0 / value).ln());
    if inner == 0.0 {
        let weight = 1.0 / (last - first);
        return sum_of_logarithms(&[(weight, points[2].1), (-weight, points[0].1)], alpha);
    }
    // At an end a plain difference has a bias of the first order, which Lagrange's parabola removes.
    let weight = |own: f64, one: f64, other: f64| -(one + other) / ((own - one) * (own - other));
    let weights =
        [weight(first, inner, last), weight(inner, first, last), weight(last, first, inner)];
    sum_of_logarithms(&[0, 1, 2].map(|it| (weights[it], points[it].1)), alpha)
}

/// How far the slopes of the two halves of the step are proved to be from that of the whole.
pub fn proven_bend([first, inner, last]: [Point; 3], alpha: f64) -> f64 {
    let (back, forth) = ((inner.0 / first.0).ln(), (last.0 / inner.0).ln());
    if back == 0.0 || forth == 0.0 {
        return 0.0;
    }
    let weights = [1.0 / back, -1.0 / back - 1.0 / forth, 1.0 / forth];
    let terms = [(weights[0], first.1), (weights[1], inner.1), (weights[2], last.1)];
    let (_, Interval { low, high }) = sum_of_logarithms(&terms, alpha);
    low.max(-high).max(0.0) * back.max(forth) / (back + forth)
}

/// A weighted sum of the logarithms of the sizes of some answers, with its interval.
fn sum_of_logarithms(terms: &[(f64, &Evidence)], alpha: f64) -> (f64, Interval) {
    let sum: f64 = terms.iter().map(|(weight, it)| weight * it.estimate().abs().ln()).sum();
    if terms.iter().any(|(_, it)| it.reach() > LINEAR * it.estimate().abs()) {
        return (sum, from_ends(terms, alpha));
    }
    // To first order, the error of a logarithm is the relative error of its argument.
    let linear = Vec::from_iter(terms.iter().map(|&(weight, it)| (weight / it.estimate(), it)));
    let shift = sum - terms.iter().map(|(weight, _)| weight).sum::<f64>();
    let Interval { low, high } = weighted_sum(&linear, alpha);
    let rounding = 1e-12 * terms.iter().map(|(weight, _)| weight.abs()).sum::<f64>();
    (sum, Interval { low: low + shift - rounding, high: high + shift + rounding })
}

/// The same interval from the ends of the answers' own, for answers that are too rough to be linear.
fn from_ends(terms: &[(f64, &Evidence)], alpha: f64) -> Interval {
    let add = |sum: Interval, &(weight, evidence): &(f64, &Evidence)| {
        let Interval { low, high } = evidence.interval_at(alpha / terms.len() as f64);
        let sign = evidence.estimate().signum();
        let [one, other] = [low, high].map(|end| weight * (sign * end).max(0.0).ln());
        Interval { low: sum.low + one.min(other), high: sum.high + one.max(other) }
    };
    terms.iter().fold(Interval { low: 0.0, high: 0.0 }, add)
}
