//! The time by which a chain has been won with some probability, by bisection on each of its bounds.

use super::{Course, Problem, step_rate};
use crate::markov::Solved;
use crate::markov::budget::Budget;
use crate::markov::chain::Chain;
use crate::stats::Interval;

/// The probability has to be this much more precise than the time, as its curve may be flat.
const FLATNESS: f64 = 1e-3;

/// `ever` bounds the probability of winning at all. The chain has one start, and cannot be lost.
pub fn quantile(
    chain: &Chain,
    level: f64,
    ever: Interval,
    tolerance: f64,
    budget: &Budget,
) -> Solved<Interval> {
    if ever.high < level {
        return Ok(Interval { low: f64::INFINITY, high: f64::INFINITY });
    }
    // The smaller of the two probabilities is the one that is known to a relative precision.
    let problem = match level <= 0.5 {
        true => Problem::accrued(chain, |ends| ends.won),
        false => Problem::instantaneous(chain, vec![1.0; chain.len()]),
    };
    let mut search =
        Search { course: Course::new(&problem, f64::INFINITY, budget)?, level, tolerance };
    // If the level may be just what the curve tends to, nothing more than a lower bound can be had.
    let (is_sure, mut time) = (ever.low > level, step_rate(chain).recip());
    let doublings = if is_sure { f64::MAX_EXP / 2 } else { 64 };
    for _ in 0..doublings {
        search.course.advance(time, 1.0, FLATNESS * tolerance)?;
        match search.has_come(time) {
            [_, true] => {
                return Ok(Interval {
                    low: search.first(0, time).low,
                    high: search.first(1, time).high,
                });
            }
            [true, _] if !is_sure => break,
            _ => time *= 2.0,
        }
    }
    search.course.advance(time, 1.0, FLATNESS * tolerance)?;
    Ok(Interval { low: search.first(0, time).low, high: f64::INFINITY })
}

struct Search<'a> {
    course: Course<'a>,
    level: f64,
    tolerance: f64,
}

impl Search<'_> {
    /// Whether the level may have been reached by a time, and whether it surely has.
    fn has_come(&self, time: f64) -> [bool; 2] {
        let Interval { low, high } = self.course.at(time)[0].at_most(1.0);
        match self.level <= 0.5 {
            true => [high, low].map(|won| won >= self.level),
            false => [low, high].map(|survival| survival <= 1.0 - self.level),
        }
    }

    /// Brackets the time up to `high` at which one of those two becomes true.
    fn first(&self, side: usize, mut high: f64) -> Interval {
        let mut low = 0.0;
        high = if self.has_come(0.0)[side] { 0.0 } else { high };
        while high - low
            > (self.tolerance / 16.0).max(4.0 * f64::EPSILON) * high + f64::MIN_POSITIVE
        {
            let middle = low.midpoint(high);
            *(if self.has_come(middle)[side] { &mut high } else { &mut low }) = middle;
        }
        Interval { low, high }
    }
}
