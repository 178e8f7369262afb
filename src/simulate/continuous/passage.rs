//! The passage of time in a run that has curves.

use rand::RngExt;
use rand_distr::Exp1;

use super::dynamics::{Dynamics, Hazard};
use super::integrator::Reached;
use super::stepper::Snag;
use crate::network::{LocationId, RESOLUTION, clock};
use crate::simulate::run::{Pause, Simulator};
use crate::simulate::trouble::{Blame, Cause, Step, Trouble};
use crate::simulate::window::blur;

impl Simulator<'_> {
    /// Takes the transitions of this instant, or else lets time pass, to `horizon` at most.
    #[inline]
    pub(in crate::simulate) fn advance_along(
        &mut self,
        dynamics: &Dynamics,
        horizon: f64,
        budget: u64,
    ) -> Step<Pause> {
        let (steps, has_gauges) = (self.steps, !dynamics.gauges.is_empty());
        let next = match self.advance_discretely(horizon.min(blur(self.now())), budget)? {
            // A trace is told of a transition before time moves on.
            Pause::Horizon(_) if self.plan.is_tracing && self.steps > steps => {
                return Ok(Pause::Busy);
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
            Reached::Crossing => self.announce_crossing(dynamics),
            _ => {}
        }
        if has_gauges {
            self.mark_probes();
        }
        Ok(if has_gauges { Pause::Look } else { Pause::Busy })
    }

    #[inline]
    pub(super) fn integrate(&mut self, dynamics: &Dynamics, target: f64) -> Step<Reached> {
        self.gather(dynamics)?;
        let reached = self
            .integrator
            .advance(target, dynamics, &mut self.machine)
            .map_err(|snag| self.blame(dynamics, snag))?;
        if dynamics.may_conflict && reached != Reached::Crossing {
            self.check_derivatives()?;
        }
        Ok(reached)
    }

    /// Gives the stepper the clocks that need it in the current locations, and no others.
    #[inline]
    fn gather(&mut self, dynamics: &Dynamics) -> Step<()> {
        let plan = self.plan;
        self.integrator.stepper.clear();
        for &process in &plan.drivers {
            let location = self.location(process);
            for flow in plan.locations[location].flows.iter().filter(|flow| flow.varies) {
                let clock = flow
                    .clock
                    .get(&mut self.machine)
                    .map_err(Trouble::fault(Blame::Location(location)))?;
                self.integrator.stepper.add(clock.address(), &self.machine.memory);
            }
        }
        for &process in
            dynamics.ageing.iter().filter(|_| !dynamics.is_forecasting(&self.machine.memory))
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

    #[cold]
    fn blame(&mut self, dynamics: &Dynamics, snag: Snag) -> Box<Trouble> {
        let mut locations = dynamics.ageing.iter().map(|process| self.location(*process));
        match snag {
            Snag::Limit(words) => Trouble::new(Cause::Limit(words), Blame::Query),
            Snag::Stall(clock) => {
                let owner = locations.find(|id| {
                    dynamics.hazards[*id].is_some_and(|hazard| Some(hazard.clock) == clock)
                });
                Trouble::new(Cause::Stall(clock), owner.map_or(Blame::Nobody, Blame::Location))
            }
            Snag::Fault(fault) => {
                let rate_of = |id: &LocationId| self.plan.network.locations[*id].rate.as_ref();
                let owner = locations
                    .find(|id| rate_of(id).is_some_and(|rate| rate.span.covers(fault.site.span)));
                let general =
                    Trouble::new(Cause::Fault(fault), owner.map_or(Blame::Nobody, Blame::Location));
                self.check_derivatives().err().unwrap_or(general)
            }
        }
    }

    /// Has those who read what has changed look again.
    fn announce_crossing(&mut self, dynamics: &Dynamics) {
        let bracket = std::mem::take(&mut self.integrator.scanner.bracket);
        let followers = dynamics.followers.iter().map(|process| process.0);
        bracket
            .before
            .changed_owners(&bracket.after)
            .chain(followers)
            .for_each(|observer| self.mark_observer(observer));
        self.integrator.scanner.bracket = bracket;
        self.integrator.crossed_after = Some(self.steps);
        // A flow that switches without end takes no transition, and is Zeno all the same.
        self.turns += 1;
    }

    /// Closes the hazard of a location for a new draw, and returns whether it had run its course.
    pub(in crate::simulate) fn close_hazard(
        &mut self,
        hazard: Hazard,
        location: LocationId,
    ) -> Step<bool> {
        let was_open = std::mem::take(&mut self.machine.memory[hazard.is_open.address]).is_true();
        let is_reached = self
            .machine
            .call(hazard.is_reached)
            .map_err(Trouble::fault(Blame::Location(location)))?;
        Ok(was_open && is_reached.is_true() && self.integrator.crossed_after == Some(self.steps))
    }

    pub(in crate::simulate) fn open_new_hazard(&mut self, hazard: Hazard) {
        let threshold: f64 = self.machine.rng.sample(Exp1);
        clock::write(&mut self.machine.memory, hazard.clock, 0.0);
        self.machine.memory[hazard.threshold.address] = threshold.into();
        self.machine.memory[hazard.is_open.address] = true.into();
    }
}
