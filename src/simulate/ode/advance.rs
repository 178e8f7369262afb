//! Advances a run that has differential equations, by alternating transitions and integration.

use rand::RngExt;
use rand_distr::Exp1;

use super::dynamics::{Dynamics, Hazard};
use super::integrator::Reached;
use crate::network::{LocationId, RESOLUTION, clock};
use crate::simulate::error::{Cause, ErrorOrigin, RunError, RunResult};
use crate::simulate::simulator::{Pause, Simulator};
use crate::simulate::window::end_of_instant;

impl Simulator<'_> {
    /// Takes the transitions of this instant, or else lets time pass, to `horizon` at most.
    #[inline]
    pub(in crate::simulate) fn advance_with_odes(
        &mut self,
        dynamics: &Dynamics,
        horizon: f64,
        budget: u64,
    ) -> RunResult<Pause> {
        let (steps, has_curved_values) = (self.steps, !dynamics.value_probes.is_empty());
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
        let reached =
            if target > self.now() { self.integrate(dynamics, target)? } else { Reached::Target };
        match reached {
            Reached::Target if !is_due => return Ok(Pause::Horizon(next)),
            Reached::Crossing => self.mark_crossing_readers(dynamics),
            _ => {}
        }
        if has_curved_values {
            self.reset_probes();
        }
        Ok(if has_curved_values { Pause::Observe } else { Pause::Running })
    }

    #[inline]
    pub(super) fn integrate(&mut self, dynamics: &Dynamics, target: f64) -> RunResult<Reached> {
        self.select_components(dynamics)?;
        let reached = self
            .integrator
            .advance(target, dynamics, &mut self.machine)
            .map_err(|error| self.locate_error(dynamics, error))?;
        if dynamics.may_conflict && reached != Reached::Crossing {
            self.check_derivatives()?;
        }
        Ok(reached)
    }

    /// Gives the stepper the clocks that need it in the current locations, and no others.
    #[inline]
    fn select_components(&mut self, dynamics: &Dynamics) -> RunResult<()> {
        let plan = self.plan;
        self.integrator.stepper.clear();
        for &process in &plan.flow_processes {
            let location = self.location(process);
            for flow in plan.locations[location].flows.iter().filter(|flow| flow.varies) {
                let clock = flow
                    .clock
                    .get(&mut self.machine)
                    .map_err(RunError::fault(ErrorOrigin::Location(location)))?;
                self.integrator.stepper.add(clock.address(), &self.machine.memory);
            }
        }
        for &process in dynamics
            .hazard_processes
            .iter()
            .filter(|_| !dynamics.is_forecasting(&self.machine.memory))
        {
            if let Some(hazard) = self.open_hazard(dynamics, self.location(process)) {
                self.integrator.stepper.add(hazard.clock, &self.machine.memory);
            }
        }
        Ok(())
    }

    #[inline]
    fn open_hazard(&self, dynamics: &Dynamics, location: LocationId) -> Option<Hazard> {
        dynamics.hazards[location]
            .filter(|hazard| self.machine.memory[hazard.is_open.address].is_true())
    }

    /// Finds the location or the derivative from which an error of the integrator comes.
    #[cold]
    fn locate_error(&mut self, dynamics: &Dynamics, mut error: Box<RunError>) -> Box<RunError> {
        let is_origin = |id: &LocationId| match &error.cause {
            Cause::Stall(clock) => {
                dynamics.hazards[*id].is_some_and(|hazard| Some(hazard.clock) == *clock)
            }
            Cause::Fault(fault) => {
                let rate = self.plan.network.locations[*id].rate.as_ref();
                rate.is_some_and(|rate| rate.span.covers(fault.site.span))
            }
            _ => false,
        };
        let owner =
            dynamics.hazard_processes.iter().map(|process| self.location(*process)).find(is_origin);
        error.origin = owner.map_or(error.origin, ErrorOrigin::Location);
        match error.cause {
            Cause::Fault(_) => self.check_derivatives().err().unwrap_or(error),
            _ => error,
        }
    }

    /// Marks as stale the observers whose comparisons have changed at the crossing, so that they
    /// draw or observe again.
    fn mark_crossing_readers(&mut self, dynamics: &Dynamics) {
        let bracket = std::mem::take(&mut self.integrator.scanner.bracket);
        let dependent_processes = dynamics.dependent_processes.iter().map(|process| process.0);
        bracket
            .before
            .changed_owners(&bracket.after)
            .chain(dependent_processes)
            .for_each(|observer| self.mark_observer(observer));
        self.integrator.scanner.bracket = bracket;
        self.integrator.crossed_after = Some(self.steps);
        // A flow that switches without end is Zeno too, so a crossing counts as an attempt.
        self.attempts += 1;
    }

    /// Closes the hazard of a location for a new draw, and returns whether it had reached its
    /// threshold.
    pub(in crate::simulate) fn close_hazard(
        &mut self,
        hazard: Hazard,
        location: LocationId,
    ) -> RunResult<bool> {
        let was_open = std::mem::take(&mut self.machine.memory[hazard.is_open.address]).is_true();
        let is_reached = self
            .machine
            .call(hazard.is_reached)
            .map_err(RunError::fault(ErrorOrigin::Location(location)))?;
        Ok(was_open && is_reached.is_true() && self.integrator.crossed_after == Some(self.steps))
    }

    /// Starts integrating a hazard from zero, towards a new threshold.
    pub(in crate::simulate) fn open_new_hazard(&mut self, hazard: Hazard) {
        let threshold: f64 = self.machine.rng.sample(Exp1);
        clock::write(&mut self.machine.memory, hazard.clock, 0.0);
        self.machine.memory[hazard.threshold.address] = threshold.into();
        self.machine.memory[hazard.is_open.address] = true.into();
    }
}
