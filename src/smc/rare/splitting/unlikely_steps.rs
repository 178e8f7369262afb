//! Single steps that are too unlikely for splitting to see.
//!
//! Splitting helps with a long chain of steps that are each fairly likely, but not with one very
//! unlikely step. A common-cause failure at a rate of 1e-9 is in none of its runs, and nothing in
//! their spread would show that it is missing.

use crate::network::{InitialState, Location, LocationId, Network};
use crate::query::{Axis, Bounds};

/// A step with less chance than this may be in none of the runs of a stage.
const MIN_VISIBLE_CHANCE: f64 = 1e-5;

/// A warning about the likeliest such step, unless it is too unlikely to matter at this `precision`.
pub fn warning(network: &Network, bounds: &Bounds, precision: f64) -> Option<String> {
    let mut start = InitialState::new(network, &network.program);
    let chances = network.locations.iter().enumerate().flat_map(|(id, location)| {
        let chances = [
            exit_chance(&mut start, location, bounds),
            least_branch_chance(&mut start, network, location),
        ];
        chances.into_iter().flatten().map(move |chance| (LocationId::new(id), chance))
    });
    let unlikely: Vec<_> =
        chances.filter(|(_, chance)| *chance > 0.0 && *chance < MIN_VISIBLE_CHANCE).collect();
    let total: f64 = unlikely.iter().map(|(_, chance)| chance).sum();
    let (location, chance) = unlikely.iter().max_by(|left, right| left.1.total_cmp(&right.1))?;
    (total > precision / 10.0).then(|| {
        format!(
            "a step from {} has a chance of about {chance:.0e}, too little for splitting to \
             see; if it leads to the goal, the estimate is too low",
            network.location_name(*location)
        )
    })
}

/// Roughly the probability that the location's exponential delay ends within the run.
fn exit_chance(start: &mut InitialState, location: &Location, bounds: &Bounds) -> Option<f64> {
    let rate = start.value(&location.rate.as_ref()?.expr)?;
    matches!(bounds.axis, Axis::Time).then_some(rate * bounds.limit)
}

/// The probability of the least likely weighted edge out of a location.
fn least_branch_chance(
    start: &mut InitialState,
    network: &Network,
    location: &Location,
) -> Option<f64> {
    let weights: Vec<f64> = network
        .outputs(location)
        .filter_map(|edge| start.value(network.edges[edge].weight.as_ref()?))
        .filter(|weight| *weight > 0.0)
        .collect();
    Some(weights.iter().copied().reduce(f64::min)? / weights.iter().sum::<f64>())
}
