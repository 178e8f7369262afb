//! A uniform delay needs its whole window, so a draw between curved bounds has to look ahead.
//!
//! It does so only once the window has opened: until then there is nothing to decide. A time that
//! falls beyond the process's next crossing is not kept, since the process draws again there, and
//! what is left of a uniform delay is uniform.

use super::dynamics::Dynamics;
use super::integrator::Reached;
use crate::network::{LocationId, ProcessId};
use crate::simulate::error::RunResult;
use crate::simulate::simulator::Simulator;
use crate::simulate::window::{Interval, normalise};

/// An invariant that still holds after this much work, and at the run's bound, is taken to hold for
/// ever if its location has a rate to fall back on.
const WORK_UNTIL_UNBOUNDED: u64 = 2000;
/// No forecast does more work than this.
const MAX_WORK: u64 = 1_000_000;
/// A piece of the window that is this short, relative to its time, counts as a single instant.
const INSTANT: f64 = 1e-9;

impl Simulator<'_> {
    /// Draws a time if the invariant bounds the stay. Otherwise it returns `None` and leaves the
    /// window as it was.
    pub(in crate::simulate) fn forecast(
        &mut self,
        dynamics: &Dynamics,
        process: ProcessId,
    ) -> Option<f64> {
        let (plan, [mut present, mut future]) =
            (self.plan, std::mem::take(&mut self.integrator.windows));
        std::mem::swap(&mut present, &mut self.window);
        let mut saved = std::mem::take(&mut self.integrator.saved);
        self.save_state(&mut saved);
        self.machine.memory[dynamics.forecast_process.address] = i64::from(process.0).into();
        future.clear();
        // An error during the forecast is ignored. The run meets it only if nothing fires before,
        // and reports it then.
        let first_crossing = self.find_deadline(dynamics, process, &mut future).ok().flatten();
        self.load_state(&saved);
        let brief = std::mem::take(&mut self.integrator.brief_in_forecast);
        self.note_delay(brief);
        self.integrator.saved = saved;
        self.integrator.interrupt(self.now());
        if plan.network.has_priorities() {
            self.rank_moves().ok()?;
        }
        // Any transition may change the trajectories, and with them the forecast.
        if !self.redraw_after_step.contains(&process) {
            self.redraw_after_step.push(process);
        }
        normalise(&mut future, 0);
        std::mem::swap(
            if first_crossing.is_some() { &mut future } else { &mut present },
            &mut self.window,
        );
        self.integrator.windows = [present, future];
        first_crossing
            .map(|limit| {
                let drawn = (!self.window.is_empty()).then(|| self.uniform(process));
                drawn.filter(|time| *time <= limit).unwrap_or(f64::INFINITY)
            })
            .or_else(|| self.rests_on_boundary(dynamics, process).then(|| self.window[0].from))
    }

    /// A level that runs down to the bound of an invariant and stays there never breaks it. With no
    /// rate to say otherwise, the stay ends where the bound is reached.
    fn rests_on_boundary(&mut self, dynamics: &Dynamics, process: ProcessId) -> bool {
        let interior = dynamics.interiors[self.location(process)];
        interior.is_some_and(|test| self.machine.call(test).is_ok_and(|inside| !inside.is_true()))
    }

    /// Collects the window up to the deadline. Returns when its first piece ends; `None` if there
    /// is no deadline.
    fn find_deadline(
        &mut self,
        dynamics: &Dynamics,
        process: ProcessId,
        window: &mut Vec<Interval>,
    ) -> RunResult<Option<f64>> {
        let (location, work) = (self.location(process), self.integrator.work());
        let mut first_end = None;
        while let Ok(deadline) = self.deadline(location) {
            let (from, start) = (self.now(), window.len());
            self.append_piece(location, Interval { from, to: deadline }, window)?;
            let Some((to, is_last)) = self.end_of_piece(dynamics, process, deadline, work)? else {
                return Ok(None);
            };
            let to = if to - from <= INSTANT * to { from } else { to };
            let end = window.len();
            for position in start..end {
                window.extend(Interval::new(window[position].from, window[position].to.min(to)));
            }
            window.drain(start..end);
            first_end = first_end.or(Some(if is_last { f64::INFINITY } else { to }));
            if is_last {
                break;
            }
        }
        Ok(first_end)
    }

    fn append_piece(
        &mut self,
        location: LocationId,
        allowed: Interval,
        window: &mut Vec<Interval>,
    ) -> RunResult<()> {
        if self.plan.network.has_priorities() {
            self.rank_moves()?;
        }
        self.find_window(location, allowed)?;
        window.extend(&self.window);
        Ok(())
    }

    /// The time of the process's next crossing, or else its deadline, with a flag that is
    /// true for the deadline. Returns `None` if the stay seems to have no end.
    fn end_of_piece(
        &mut self,
        dynamics: &Dynamics,
        process: ProcessId,
        deadline: f64,
        start: u64,
    ) -> RunResult<Option<(f64, bool)>> {
        let has_rate = self.plan.locations[self.location(process)].rate.is_some();
        while deadline > self.now() {
            let work = self.integrator.work() - start;
            let has_waited = has_rate
                && work > WORK_UNTIL_UNBOUNDED
                && self.date() >= dynamics.duration.unwrap_or(0.0);
            if (deadline.is_infinite() && has_waited) || work > MAX_WORK {
                return Ok(None);
            }
            // Only a delay that starts in the present can be helped by moving the epoch now.
            let brief = if work == 0 { self.brief_limit() } else { 0.0 };
            match self.integrate(dynamics, deadline, brief)? {
                Reached::Brief(delay) => {
                    self.integrator.brief_in_forecast = delay;
                    return Ok(Some((self.now(), true)));
                }
                Reached::Target => break,
                Reached::Midway => {}
                Reached::Crossing => {
                    let is_own = self.integrator.told.contains(&process.0);
                    if is_own || dynamics.dependent_processes.contains(&process) {
                        return Ok(Some((self.now(), false)));
                    }
                }
            }
        }
        Ok(deadline.is_finite().then_some((deadline, true)))
    }
}
