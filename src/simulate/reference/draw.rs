//! The delay that one process draws.

use rand::RngExt;
use rand_distr::Exp1;

use crate::network::{LocationId, LocationKind, Move, ProcessId};
use crate::simulate::error::{Cause, ErrorOrigin, RunError, RunResult};
use crate::simulate::simulator::Simulator;
use crate::simulate::time::RATE_MARGIN;
use crate::simulate::window::{Interval, after_spending, end_of_instant, just_after, normalise};

const NEVER: f64 = f64::INFINITY;

impl Simulator<'_> {
    /// When a process is next due, and whether that is only because its deadline has come.
    #[inline]
    pub(in crate::simulate) fn delay(&mut self, process: ProcessId) -> RunResult<(f64, bool)> {
        let location = self.location(process);
        let allowed = Interval { from: self.now(), to: self.deadline(location)? };
        let dynamics = self.plan.dynamics.as_ref();
        let hazard = dynamics.and_then(|dynamics| dynamics.hazards[location]);
        let is_hazard_due = hazard.is_some_and(|hazard| self.close_hazard(hazard));
        let mut due = self.find_window(location, allowed)?;
        if self.window.first().is_some_and(|first| first.from < due) {
            let bounded = match dynamics.filter(|dynamics| dynamics.needs_forecast[location]) {
                Some(dynamics) => self.forecast(dynamics, process),
                None => (allowed.to < NEVER).then(|| self.uniform(process)),
            };
            due = due.min(match (bounded, hazard) {
                (Some(time), _) => time,
                (None, None) => self.exponential(location)?,
                (None, Some(hazard))
                    if is_hazard_due && self.window[0].from <= end_of_instant(allowed.from) =>
                {
                    // It stays due, should it have to draw again before its step.
                    self.machine.memory[hazard.is_open.address] = true.into();
                    allowed.from
                }
                (None, Some(hazard)) => {
                    self.open_new_hazard(hazard);
                    NEVER
                }
            });
        }
        // A stuck process is due just after its deadline, so that any other process that is due at
        // the deadline goes first and may enable one of its edges.
        Ok(if due < NEVER { (due, false) } else { (just_after(allowed.to), true) })
    }

    /// The last instant at which a process may still be in this location.
    #[inline]
    pub(in crate::simulate) fn deadline(&mut self, location: LocationId) -> RunResult<f64> {
        let (plan, now, origin) =
            (&self.plan.locations[location], self.now(), ErrorOrigin::Location(location));
        match plan
            .invariant
            .first(Interval::onwards(now), &mut self.machine, &mut self.window)
            .map_err(RunError::fault(origin))?
        {
            Some(stay) if stay.from <= end_of_instant(now) => {
                Ok(if plan.kind == LocationKind::Ordinary { stay.to } else { now })
            }
            // The invariant will be read again at a finer resolution.
            _ if self.is_too_coarse() => Ok(now),
            // No transition has broken the invariant: time has passed up to a curved bound.
            _ if self.integrator.crossed_after == Some(self.steps) => {
                Err(RunError::new(Cause::TimeLock, origin))
            }
            _ => Err(RunError::new(Cause::BrokenInvariant, origin)),
        }
    }

    /// Fills the window from the ordinary edges, and returns when the first urgent one is enabled.
    #[inline]
    pub(in crate::simulate) fn find_window(
        &mut self,
        location: LocationId,
        allowed: Interval,
    ) -> RunResult<f64> {
        let plan = self.plan;
        self.window.clear();
        if plan.locations[location].is_always_open {
            self.window.push(allowed);
            return Ok(NEVER);
        }
        let mut urgent = NEVER;
        for &edge in &plan.locations[location].outputs {
            for selection in 0..plan.edges[edge].selections {
                let start = self.window.len();
                self.append_output(Move { edge, selection }, allowed)?;
                if plan.edges[edge].is_urgent() {
                    urgent = self
                        .window
                        .drain(start..)
                        .fold(urgent, |first, interval| first.min(interval.from));
                }
            }
        }
        normalise(&mut self.window, 0);
        Ok(urgent)
    }

    /// Draws a time uniformly from the window, or one of its instants if it has no length.
    #[inline]
    pub(in crate::simulate) fn uniform(&mut self, process: ProcessId) -> f64 {
        let length: f64 = self.window.iter().map(|interval| interval.length()).sum();
        if length > 0.0 {
            let last = self.window[self.window.len() - 1].to;
            return after_spending(&self.window, length * self.machine.rng.random::<f64>())
                .min(last);
        }
        // If another process fires at one of these instants, a new draw could choose that instant
        // again, so this draw does not survive a transition.
        if self.window.len() > 1 {
            self.redraw_after_step.push(process);
        }
        let chosen = self.pick(self.window.len());
        self.window[chosen].from
    }

    /// Draws an exponential delay that elapses only inside the window.
    #[inline]
    fn exponential(&mut self, location: LocationId) -> RunResult<f64> {
        let origin = ErrorOrigin::Location(location);
        let rate = self.plan.locations[location]
            .rate
            .ok_or_else(|| RunError::new(Cause::NoRate, origin))?;
        let rate = rate.get(&mut self.machine).map_err(RunError::fault(origin))?.real();
        if self.window[0].from <= end_of_instant(self.now()) {
            self.note_delay(RATE_MARGIN / rate);
        }
        Ok(if rate > 0.0 {
            after_spending(&self.window, self.machine.rng.sample::<f64, _>(Exp1) / rate)
        } else {
            NEVER
        })
    }

    /// Picks a position below `count`, uniformly.
    #[inline]
    pub(super) fn pick(&mut self, count: usize) -> usize {
        if count == 1 { 0 } else { self.machine.rng.random_range(0..count as u32) as usize }
    }
}
