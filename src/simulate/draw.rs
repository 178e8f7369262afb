//! The delay that one process draws.

use rand::RngExt;
use rand_distr::Exp1;

use super::run::Simulator;
use super::trouble::{Blame, Cause, Step, Trouble};
use super::window::{Interval, after_spending, blur, just_after, normalise};
use crate::network::{LocationId, LocationKind, Move, ProcessId};

const NEVER: f64 = f64::INFINITY;

impl Simulator<'_> {
    /// When a process is next due, and whether that is only because its deadline has come.
    #[inline]
    pub(super) fn delay(&mut self, process: ProcessId) -> Step<(f64, bool)> {
        let location = self.location(process);
        let allowed = Interval { from: self.now(), to: self.deadline(location)? };
        let dynamics = self.plan.dynamics.as_ref();
        let hazard = dynamics.and_then(|dynamics| dynamics.hazards[location]);
        let has_aged = hazard.map_or(Ok(false), |hazard| self.close_hazard(hazard, location))?;
        let mut due = self.find_window(location, allowed)?;
        if self.window.first().is_some_and(|first| first.from < due) {
            let bounded = match dynamics.filter(|dynamics| dynamics.looks_ahead[location]) {
                Some(dynamics) => self.forecast(dynamics, process),
                None => (allowed.to < NEVER).then(|| self.uniform(process)),
            };
            due = due.min(match (bounded, hazard) {
                (Some(time), _) => time,
                (None, None) => self.exponential(location)?,
                (None, Some(_)) if has_aged && self.window[0].from <= blur(allowed.from) => {
                    allowed.from
                }
                (None, Some(hazard)) => {
                    self.open_new_hazard(hazard);
                    NEVER
                }
            });
        }
        // Whatever else is due at the deadline goes first, since it may open a way out.
        Ok(if due < NEVER { (due, false) } else { (just_after(allowed.to), true) })
    }

    /// The last instant at which a process may still be in this location.
    #[inline]
    pub(super) fn deadline(&mut self, location: LocationId) -> Step<f64> {
        let (plan, now, blame) =
            (&self.plan.locations[location], self.now(), Blame::Location(location));
        match plan
            .invariant
            .first(Interval::onwards(now), &mut self.machine, &mut self.window)
            .map_err(Trouble::fault(blame))?
        {
            Some(stay) if stay.from <= blur(now) => {
                Ok(if plan.kind == LocationKind::Ordinary { stay.to } else { now })
            }
            // No transition has broken it: time has run into a curved bound.
            _ if self.integrator.crossed_after == Some(self.steps) => {
                Err(Trouble::new(Cause::TimeLock, blame))
            }
            _ => Err(Trouble::new(Cause::BrokenInvariant, blame)),
        }
    }

    /// Fills the window from the ordinary edges, and returns when the first urgent one is enabled.
    #[inline]
    pub(super) fn find_window(&mut self, location: LocationId, allowed: Interval) -> Step<f64> {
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

    #[inline]
    pub(super) fn uniform(&mut self, process: ProcessId) -> f64 {
        let length: f64 = self.window.iter().map(|interval| interval.length()).sum();
        if length > 0.0 {
            let last = self.window[self.window.len() - 1].to;
            return after_spending(&self.window, length * self.machine.rng.random::<f64>())
                .min(last);
        }
        // Another's transition at one of several instants would put that instant back in play.
        if self.window.len() > 1 {
            self.unsettled.push(process);
        }
        let chosen = self.pick(self.window.len());
        self.window[chosen].from
    }

    #[inline]
    fn exponential(&mut self, location: LocationId) -> Step<f64> {
        let blame = Blame::Location(location);
        let rate =
            self.plan.locations[location].rate.ok_or_else(|| Trouble::new(Cause::NoRate, blame))?;
        let rate = rate.get(&mut self.machine).map_err(Trouble::fault(blame))?.real();
        Ok(if rate > 0.0 {
            after_spending(&self.window, self.machine.rng.sample::<f64, _>(Exp1) / rate)
        } else {
            NEVER
        })
    }

    /// One of `count` positions, each as likely.
    #[inline]
    pub(super) fn pick(&mut self, count: usize) -> usize {
        if count == 1 { 0 } else { self.machine.rng.random_range(0..count as u32) as usize }
    }
}
