//! Advances a run that has differential equations, by alternating transitions and integration.

use rand::RngExt;
use rand_distr::Exp1;

use super::dynamics::Dynamics;
use super::hazard::Hazard;
use super::integrator::Reached;
use crate::network::{RESOLUTION, clock};
use crate::simulate::error::{Cause, ErrorOrigin, RunError, RunResult};
use crate::simulate::simulator::{Pause, Simulator};
use crate::simulate::window::end_of_instant;

/// The most rounds before the run loop has its turn, and can cancel the run.
const ROUNDS_PER_CALL: u32 = 32;

impl Simulator<'_> {
    /// Makes at most `budget` attempts, none of them after `horizon`.
    pub(in crate::simulate) fn advance_with_odes(
        &mut self,
        dynamics: &Dynamics,
        horizon: f64,
        budget: u64,
    ) -> RunResult<Pause> {
        let last = self.attempts + budget;
        for _ in 0..ROUNDS_PER_CALL {
            match self.take_round(dynamics, horizon, last - self.attempts)? {
                Pause::Running if self.attempts < last && !self.is_too_coarse() => {}
                pause => return Ok(pause),
            }
        }
        Ok(Pause::Running)
    }

    /// Takes the transitions of this instant, or else lets time pass.
    #[inline(always)]
    fn take_round(&mut self, dynamics: &Dynamics, horizon: f64, budget: u64) -> RunResult<Pause> {
        let (steps, has_curved_values) = (self.steps, dynamics.has_curved_values);
        let next = match self.advance_linearly(horizon.min(end_of_instant(self.now())), budget)? {
            // A tracing monitor must see each transition before time passes.
            Pause::Horizon(_) if self.plan.is_tracing && self.steps > steps => {
                return Ok(Pause::Running);
            }
            Pause::Horizon(next) => next,
            pause => return Ok(pause),
        };
        let is_due = next <= horizon && next.is_finite();
        // The horizon is the last instant that is the same as the bound; time stops at the bound itself.
        let bound = horizon / (1.0 + RESOLUTION);
        let target = if is_due {
            next
        } else if bound.is_finite() {
            bound.next_down()
        } else {
            bound
        };
        let reached = match target > self.now() {
            true => self.integrate(dynamics, target, self.brief_limit())?,
            false => Reached::Target,
        };
        match reached {
            Reached::Target if !is_due => return Ok(Pause::Horizon(next)),
            Reached::Crossing => self.mark_crossing_readers(dynamics),
            Reached::Brief(delay) => return Ok(Pause::Brief(delay)),
            _ => {}
        }
        if !has_curved_values && self.integrator.offers.is_empty() {
            return Ok(Pause::Running);
        }
        self.reset_probes();
        Ok(Pause::Observe)
    }

    #[inline]
    pub(super) fn integrate(
        &mut self,
        dynamics: &Dynamics,
        target: f64,
        brief: f64,
    ) -> RunResult<Reached> {
        let reached = self
            .integrator
            .advance([target, brief], dynamics, &self.plan.code.program, &mut self.machine)
            .map_err(|error| self.locate_error(dynamics, error))?;
        if dynamics.may_conflict && reached != Reached::Crossing {
            self.check_derivatives()?;
        }
        Ok(reached)
    }

    /// Puts a stall in the location of a hazard, if that is what has stalled.
    #[cold]
    fn locate_error(&self, dynamics: &Dynamics, mut error: Box<RunError>) -> Box<RunError> {
        if let Cause::Stall(Some(clock)) = error.cause {
            let mut locations =
                self.plan.network.process_ids().map(|process| self.location(process));
            let owner = locations
                .find(|id| dynamics.hazards[*id].is_some_and(|hazard| hazard.remaining == clock));
            error.origin = owner.map_or(error.origin, ErrorOrigin::Location);
        }
        error
    }

    /// Marks as stale the observers whose comparisons have changed at the crossing, so that they
    /// draw or observe again.
    fn mark_crossing_readers(&mut self, dynamics: &Dynamics) {
        if self.plan.pauses.is_some() {
            self.take_offers(dynamics);
        }
        while let Some(observer) = self.integrator.told.pop() {
            self.mark_observer(observer);
        }
        dynamics.dependent_processes.iter().for_each(|process| self.mark_observer(process.0));
        self.integrator.crossed_after = Some(self.steps);
        // A condition that changes without end is Zeno too, so a crossing counts as an attempt.
        self.attempts += 1;
    }

    /// Closes a hazard for a new draw, and returns whether it had just reached its threshold.
    pub(in crate::simulate) fn close_hazard(&mut self, hazard: Hazard) -> bool {
        let memory = &mut self.machine.memory;
        std::mem::take(&mut memory[hazard.is_open.address]).is_true()
            && clock::read(memory, hazard.remaining) <= 0.0
            && self.integrator.crossed_after == Some(self.steps)
    }

    /// Starts integrating a hazard towards a new threshold.
    pub(in crate::simulate) fn open_new_hazard(&mut self, hazard: Hazard) {
        let threshold = self.machine.rng.sample(Exp1);
        clock::write(&mut self.machine.memory, hazard.remaining, threshold);
        self.machine.memory[hazard.is_open.address] = true.into();
    }
}
