//! Single steps that are too unlikely for splitting to see.
//!
//! Splitting makes a long chain of fair chances likely, but no one step. A common-cause failure at
//! a rate of 1e-9 is in none of its runs, and nothing in their spread would show that it is missing.

use rand::SeedableRng;

use crate::network::{Cell, Expr, Location, LocationId, Network, Rng, evaluate};
use crate::query::{Axis, Bounds};

/// A step with less chance than this may be in none of the runs of a stage.
const SELDOM: f64 = 1e-5;

/// A warning about the likeliest such step, unless it is too unlikely to matter at this `precision`.
pub fn warning(network: &Network, bounds: &Bounds, precision: f64) -> Option<String> {
    let mut start = Start::new(network);
    let chances = network.locations.iter().enumerate().flat_map(|(id, location)| {
        let chances = [start.timely_exit(location, bounds), start.lightest_branch(location)];
        chances.into_iter().flatten().map(move |chance| (LocationId::new(id), chance))
    });
    let seldom: Vec<_> = chances.filter(|(_, chance)| *chance > 0.0 && *chance < SELDOM).collect();
    let total: f64 = seldom.iter().map(|(_, chance)| chance).sum();
    let (location, chance) = seldom.iter().max_by(|left, right| left.1.total_cmp(&right.1))?;
    (total > precision / 10.0).then(|| {
        format!(
            "a step from {} has a chance of about {chance:.0e}, too little for splitting to \
             see; if it leads to the goal, the estimate is too low",
            network.location_name(*location)
        )
    })
}

/// The initial state, in which a computed rate or weight shows at least its order of magnitude.
struct Start<'n> {
    network: &'n Network,
    memory: Vec<Cell>,
    rng: Rng,
}

impl<'n> Start<'n> {
    fn new(network: &'n Network) -> Self {
        let mut start =
            Self { network, memory: network.program.initial.clone(), rng: Rng::seed_from_u64(0) };
        start.value(&network.start);
        start
    }

    /// Nothing, if the expression makes sense only later in a run.
    fn value(&mut self, expr: &Expr) -> Option<f64> {
        let functions = &self.network.program.functions;
        evaluate(expr, functions, &mut self.memory, &mut self.rng).ok().map(Cell::real)
    }

    /// About the chance that the rate fires within the run.
    fn timely_exit(&mut self, location: &Location, bounds: &Bounds) -> Option<f64> {
        let rate = self.value(&location.rate.as_ref()?.expr)?;
        matches!(bounds.axis, Axis::Time).then_some(rate * bounds.limit)
    }

    fn lightest_branch(&mut self, location: &Location) -> Option<f64> {
        let network = self.network;
        let weights: Vec<f64> = network
            .outputs(location)
            .filter_map(|edge| self.value(network.edges[edge].weight.as_ref()?))
            .filter(|weight| *weight > 0.0)
            .collect();
        Some(weights.iter().copied().reduce(f64::min)? / weights.iter().sum::<f64>())
    }
}
