//! The cells of a rate that varies with time.

use std::collections::HashMap;

use super::curvature::{Curvature, has_hazard};
use super::offers::FIRST_PORTION;
use crate::network::notation::Slot;
use crate::network::{Access, Address, Location, Network, Program, clock};

/// A rate that varies. A threshold is drawn from the unit exponential distribution, and the process
/// is due when the integral of the rate has used that up.
#[derive(Clone, Copy)]
pub struct Hazard {
    /// A hidden clock, which holds what is left of the threshold.
    pub remaining: Address,
    /// Whether the process is inside its window.
    pub is_open: Slot,
    /// If its steps are tried, how much of its integral lies between two offers on average.
    pub portion: Option<Slot>,
    /// Whether it may be a mixture of two rates, which only the integrator can evaluate.
    pub may_slide: bool,
}

impl Hazard {
    /// For each location, its hazard if it has one. Those of one process share their threshold.
    /// `tried` says from which locations importance sampling tries the steps.
    pub(super) fn of_locations(
        network: &Network,
        curvature: &Curvature,
        tried: &[bool],
        program: &mut Program,
    ) -> Vec<Option<Self>> {
        let mut of_process = HashMap::new();
        let hazard = |(id, location): (usize, &Location)| {
            let rate = location.rate.as_ref().filter(|_| has_hazard(network, location, program))?;
            let (remaining, is_open) = *of_process.entry(location.process).or_insert_with(|| {
                (
                    program.row(clock::CELLS as usize, Access::Real, 0.0).at(0).address,
                    program.slot(Access::Int),
                )
            });
            let is_tried = tried.get(id) == Some(&true);
            let portion = is_tried.then(|| program.slot_from(Access::Real, FIRST_PORTION));
            Some(Self {
                remaining,
                is_open,
                portion,
                may_slide: curvature.may_slide(&rate.expr, program),
            })
        };
        network.locations.iter().enumerate().map(hazard).collect()
    }
}
