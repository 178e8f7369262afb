//! Lower bounds on the probability of failure and on the cost, from each node of a design space's
//! diagram.
//!
//! They come from a relaxation in which later choices may depend on which events have occurred. No
//! real design can do that, so the bounds hold for all designs.

use super::space::{DesignSpace, Variable};

/// A staircase with more steps is coarsened, always downwards so that it stays a lower bound.
const MAX_STEPS: usize = 400;

/// A step function, as pairs of a budget and the least probability of failure from that budget on.
/// The budgets rise from 0, and the probabilities fall.
#[derive(Clone)]
pub struct Staircase(pub Vec<(f64, f64)>);

impl Staircase {
    pub fn at(&self, budget: f64) -> f64 {
        let affordable =
            self.0.partition_point(|(cost, _)| *cost <= budget * (1.0 + 1e-12) + 1e-12);
        affordable.checked_sub(1).map_or(f64::INFINITY, |last| self.0[last].1)
    }

    /// Combines two staircases point by point, after adding `shift` to the budgets of `other`.
    fn combined(&self, other: &Self, shift: f64, combine: impl Fn(f64, f64) -> f64) -> Self {
        let mut budgets: Vec<f64> = self
            .0
            .iter()
            .map(|step| step.0)
            .chain(other.0.iter().map(|step| step.0 + shift))
            .collect();
        budgets.sort_by(f64::total_cmp);
        let mut steps: Vec<(f64, f64)> = budgets
            .into_iter()
            .map(|budget| (budget, combine(self.at(budget), other.at(budget - shift))))
            .collect();
        steps.dedup_by(|next, kept| next.1 >= kept.1);
        let stride = steps.len().div_ceil(MAX_STEPS);
        Self(steps.chunks(stride).map(|run| (run[0].0, run[run.len() - 1].1)).collect())
    }
}

/// The bounds with which the search orders and prunes partial designs.
pub struct LowerBounds {
    /// For each node, the least probability of failure that each budget can buy.
    pub failure: Vec<Staircase>,
    /// For each node and each order from 0, the least budget with which a failure needs at least
    /// that many events.
    pub order: Vec<Vec<f64>>,
}

impl LowerBounds {
    pub fn new(space: &DesignSpace, order: usize) -> Self {
        let failure = space.failure.fold_up(
            [0.0, 1.0].map(|probability| Staircase(vec![(0.0, probability)])),
            |variable, low, high| match space.variables[variable] {
                Variable::Event(_, probability) => low.combined(high, 0.0, |low, high| {
                    probability * high + (1.0 - probability) * low
                }),
                Variable::Upgrade(price) => low.combined(high, price, f64::min),
            },
        );
        let failed =
            (0..=order).map(|events| if events == 0 { 0.0 } else { f64::INFINITY }).collect();
        let order = space.failure.fold_up([vec![0.0; order + 1], failed], |variable, low, high| {
            let budget = |events: usize| match space.variables[variable] {
                Variable::Event(..) => low[events].max(high[events.saturating_sub(1)]),
                Variable::Upgrade(price) => low[events].min(price + high[events]),
            };
            (0..=order).map(budget).collect()
        });
        Self { failure, order }
    }
}
