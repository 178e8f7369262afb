//! Moments at which to try the step of a rate that varies, for importance sampling.
//!
//! Moments that are spread over time could all miss a narrow peak of the rate, however much of the
//! probability is in it. So such a rate is also followed with a boost, and most of the times at which
//! it is due are then only *offers*. They come at the rate divided by a *portion*, which starts tiny
//! and grows with each offer until it is about the rate's whole integral.

use rand::RngExt;

use super::dynamics::Dynamics;
use super::hazard::Hazard;
use crate::network::notation::Slot;
use crate::network::{Expr, ProcessId, clock};
use crate::simulate::simulator::Simulator;

pub const FIRST_PORTION: f64 = 1e-14;
const GROWTH: f64 = 16.0;

#[derive(Clone, Copy)]
pub struct Offer {
    pub process: ProcessId,
    portion: f64,
    /// Whether the rate is not also tried at moments in time.
    is_alone: bool,
}

impl Offer {
    /// The chance that its trial stands for, if one at a moment in time would stand for `by_time`.
    pub fn chance(self, by_time: f64) -> f64 {
        if self.is_alone { self.portion } else { balanced(by_time, self.portion) }
    }
}

/// The rate of the steps and the offers together.
pub fn boosted(rate: Expr, portion: Slot) -> Expr {
    rate * (Expr::Real(1.0) / portion.get() + 1.0)
}

impl Simulator<'_> {
    /// Turns into offers most of the thresholds that have run out at this crossing.
    pub(super) fn take_offers(&mut self, dynamics: &Dynamics) {
        self.integrator.told.sort_unstable();
        self.integrator.told.dedup();
        for position in
            0..self.integrator.told.partition_point(|it| *it < self.plan.flow_observer())
        {
            let process = ProcessId(self.integrator.told[position]);
            let Some(hazard) = dynamics.hazards[self.location(process)] else { continue };
            let (Some(cell), memory) = (hazard.portion, &mut self.machine.memory) else { continue };
            let portion = memory[cell.address].real();
            let is_due = memory[hazard.is_open.address].is_true()
                && clock::read(memory, hazard.remaining) <= 0.0;
            if is_due && self.machine.rng.random::<f64>() * (1.0 + portion) < 1.0 {
                memory[hazard.is_open.address] = false.into();
                memory[cell.address] = (portion * GROWTH).into();
                self.integrator.offers.push(Offer { process, portion, is_alone: hazard.may_slide });
            }
        }
    }

    /// An offer that the monitor has yet to see.
    pub(in crate::simulate) fn next_offer(&mut self) -> Option<Offer> {
        self.integrator.offers.pop()
    }

    /// The chance that a trial at a moment in time stands for, if alone it would stand for `by_time`.
    pub(in crate::simulate) fn chance_of_moment(&self, process: ProcessId, by_time: f64) -> f64 {
        match self.plan.dynamics.as_ref().and_then(|it| it.hazards[self.location(process)]) {
            Some(Hazard { portion: Some(_), may_slide: true, .. }) => 0.0,
            Some(Hazard { portion: Some(cell), .. }) => {
                balanced(by_time, self.machine.memory[cell.address].real())
            }
            _ => by_time,
        }
    }
}

/// Both kinds of trial count, by the balance heuristic of Veach and Guibas.
fn balanced(by_time: f64, portion: f64) -> f64 {
    (by_time.recip() + portion.recip()).recip()
}
