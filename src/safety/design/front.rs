//! Pareto fronts over three objectives.

use std::collections::BTreeMap;

/// Unreliability, cost and time, each to be small, in units of 1e-10: rounding must not decide
/// between designs that are equally good.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Score(pub [f64; 3]);

impl Score {
    pub fn new(reliability: f64, cost: f64, time: f64) -> Self {
        Self([-reliability, cost, time].map(|value| (value * 1e10).round()))
    }

    pub fn dominates(self, other: Self) -> bool {
        self != other && self.0.iter().zip(other.0).all(|(own, other)| *own <= other)
    }
}

/// Those that no other dominates, the most reliable first.
pub fn non_dominated<T>(mut all: Vec<T>, score: impl Fn(&T) -> Score) -> Vec<T> {
    all.sort_by_cached_key(|item| score(item).0.map(|value| value as i128));
    // Among those kept so far, which are all as reliable: the least time for each cost.
    let (mut stairs, mut latest) = (BTreeMap::<i128, f64>::new(), None);
    all.retain(|item| {
        let own @ Score([_, cost, time]) = score(item);
        let cost = cost as i128;
        if stairs.range(..=cost).next_back().is_some_and(|(_, least)| *least <= time) {
            return latest == Some(own);
        }
        while let Some((&dearer, _)) =
            stairs.range(cost..).next().filter(|(_, least)| **least >= time)
        {
            stairs.remove(&dearer);
        }
        stairs.insert(cost, time);
        latest = Some(own);
        true
    });
    all
}
