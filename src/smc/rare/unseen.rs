//! Single steps that are too unlikely for splitting to see.
//!
//! Splitting makes a long chain of fair chances likely, but no one step. A common-cause failure at
//! a rate of 1e-9 is in none of its runs, and nothing in their spread would show that it is missing.

use crate::model::query::{Axis, Bounds};
use crate::model::{EdgeId, Expr, Location, Network};

/// A step with less chance than this may be in none of the runs of a stage.
const SELDOM: f64 = 1e-5;

/// A warning about the likeliest such step, unless it is too unlikely to matter at this `precision`.
pub fn warning(network: &Network, bounds: &Bounds, precision: f64) -> Option<String> {
    let chances = network.locations.iter().flat_map(|location| {
        let chances = [timely_exit(location, bounds), lightest_branch(network, location)];
        chances.into_iter().flatten().map(move |chance| (location, chance))
    });
    let seldom: Vec<_> = chances.filter(|(_, chance)| *chance > 0.0 && *chance < SELDOM).collect();
    let total: f64 = seldom.iter().map(|(_, chance)| chance).sum();
    let (location, chance) = seldom.iter().max_by(|left, right| left.1.total_cmp(&right.1))?;
    (total > precision / 10.0).then(|| {
        format!(
            "a step from {}.{} has a chance of about {chance:.0e}, too little for splitting to \
             see; if it leads to the goal, the estimate is too low",
            network.processes[location.process].name, location.name
        )
    })
}

/// A bound on the chance that a constant rate fires within the run.
fn timely_exit(location: &Location, bounds: &Bounds) -> Option<f64> {
    let rate = location.rate.as_ref()?.expr.constant()?.real();
    matches!(bounds.axis, Axis::Time).then_some(rate * bounds.limit)
}

fn lightest_branch(network: &Network, location: &Location) -> Option<f64> {
    let weight = |edge: EdgeId| network.edges[edge].weight.as_ref().and_then(Expr::constant);
    let weights = || network.outputs(location).filter_map(weight).map(|weight| weight.real());
    Some(weights().filter(|weight| *weight > 0.0).reduce(f64::min)? / weights().sum::<f64>())
}
