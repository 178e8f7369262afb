//! The best that can still be done from each node of a design space's diagram.
//!
//! Later choices are allowed to depend on which events have occurred. No real design can do that,
//! so these are bounds on all of them.

use super::elaborate::{Space, Variable};

/// A longer staircase is coarsened, always towards the hopeful side.
const MAX_STAIRS: usize = 400;

/// From each budget on, the least probability of failure. Budgets rise from 0, and probabilities fall.
#[derive(Clone)]
pub struct Stairs(pub Vec<(f64, f64)>);

impl Stairs {
    pub fn at(&self, budget: f64) -> f64 {
        let affordable =
            self.0.partition_point(|(cost, _)| *cost <= budget * (1.0 + 1e-12) + 1e-12);
        affordable.checked_sub(1).map_or(f64::INFINITY, |last| self.0[last].1)
    }

    /// `shift` is what the second costs on top of its own budgets.
    fn combined(&self, other: &Self, shift: f64, combine: impl Fn(f64, f64) -> f64) -> Self {
        let mut budgets: Vec<f64> = self
            .0
            .iter()
            .map(|stair| stair.0)
            .chain(other.0.iter().map(|stair| stair.0 + shift))
            .collect();
        budgets.sort_by(f64::total_cmp);
        let mut stairs: Vec<(f64, f64)> = budgets
            .into_iter()
            .map(|budget| (budget, combine(self.at(budget), other.at(budget - shift))))
            .collect();
        stairs.dedup_by(|next, kept| next.1 >= kept.1);
        let stride = stairs.len().div_ceil(MAX_STAIRS);
        Self(stairs.chunks(stride).map(|run| (run[0].0, run[run.len() - 1].1)).collect())
    }
}

pub struct Outlook {
    pub failure: Vec<Stairs>,
    /// For each node and each order from 0, the least budget with which it takes that many events to fail.
    pub order: Vec<Vec<f64>>,
}

impl Outlook {
    pub fn new(space: &Space, order: usize) -> Self {
        let failure = space.failure.upwards(
            [0.0, 1.0].map(|chance| Stairs(vec![(0.0, chance)])),
            |variable, low, high| match space.variables[variable] {
                Variable::Event(_, chance) => {
                    low.combined(high, 0.0, |low, high| chance * high + (1.0 - chance) * low)
                }
                Variable::Upgrade(price) => low.combined(high, price, f64::min),
            },
        );
        let failed =
            (0..=order).map(|events| if events == 0 { 0.0 } else { f64::INFINITY }).collect();
        let order = space.failure.upwards([vec![0.0; order + 1], failed], |variable, low, high| {
            let budget = |events: usize| match space.variables[variable] {
                Variable::Event(..) => low[events].max(high[events.saturating_sub(1)]),
                Variable::Upgrade(price) => low[events].min(price + high[events]),
            };
            (0..=order).map(budget).collect()
        });
        Self { failure, order }
    }
}
