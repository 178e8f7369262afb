//! Pareto dominance over three objectives.

use std::collections::BTreeMap;

/// The negated reliability, the cost and the time, all to be minimised. They are rounded to units
/// of 1e-10, so that rounding errors do not decide between designs that are equally good.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Objectives(pub [f64; 3]);

impl Objectives {
    pub fn new(reliability: f64, cost: f64, time: f64) -> Self {
        Self([-reliability, cost, time].map(|value| (value * 1e10).round()))
    }

    pub fn dominates(self, other: Self) -> bool {
        self != other && self.0.iter().zip(other.0).all(|(own, other)| *own <= other)
    }
}

/// The items that no other dominates, the most reliable first.
pub fn non_dominated<T>(mut all: Vec<T>, objectives: impl Fn(&T) -> Objectives) -> Vec<T> {
    all.sort_by_cached_key(|item| objectives(item).0.map(|value| value as i128));
    // Every item kept so far is at least as reliable as the next one, so it is enough to know the
    // least time for each cost among them.
    let (mut staircase, mut latest) = (BTreeMap::<i128, f64>::new(), None);
    all.retain(|item| {
        let own @ Objectives([_, cost, time]) = objectives(item);
        let cost = cost as i128;
        if staircase.range(..=cost).next_back().is_some_and(|(_, least)| *least <= time) {
            return latest == Some(own);
        }
        while let Some((&costlier, _)) =
            staircase.range(cost..).next().filter(|(_, least)| **least >= time)
        {
            staircase.remove(&costlier);
        }
        staircase.insert(cost, time);
        latest = Some(own);
        true
    });
    all
}
