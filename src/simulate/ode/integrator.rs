//! Carries time forward, step by step, until something changes.

use super::dynamics::Dynamics;
use super::reading::DenseOutput;
use super::scanner::Scanner;
use super::stepper::Stepper;
use crate::codegen::Machine;
use crate::network::{Cell, RESOLUTION, header};
use crate::simulate::error::{Cause, RunError, RunResult};
use crate::simulate::window::Interval;

/// The most steps of integration before control returns to the caller.
const STEPS_PER_CALL: u32 = 200;
/// Progress is judged after this much work without an event.
const WORK_PER_CHECK: u64 = 200_000;
/// In that much work, a run must cover this share of its time.
const LEAST_PROGRESS: f64 = 0.004;
/// A run with no bound on time may do this much work between two events.
const MAX_UNTIMED_WORK: u64 = 20_000_000;
/// Integration ends at this time: what has not changed by then is taken never to change.
const FOR_EVER: f64 = 1e100;

/// Where a call to the integrator has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    Target,
    /// A comparison has changed; the scanner's bracket says which.
    Crossing,
    /// The call has used up its steps before reaching either.
    Midway,
}

/// The continuous part of the state of a run.
#[derive(Clone, Default)]
pub struct Integrator {
    pub(super) stepper: Stepper,
    pub(super) scanner: Scanner,
    /// The work that had been done when the last event came.
    event: u64,
    /// The time and the work at the last check of progress.
    checkpoint: (f64, u64),
    /// The number of transitions at the latest crossing.
    pub crossed_after: Option<u64>,
    /// Buffers for looking ahead.
    pub(super) saved: Vec<Cell>,
    pub(super) windows: [Vec<Interval>; 2],
}

impl Integrator {
    pub fn restart(&mut self, dynamics: &Dynamics) {
        self.stepper.length = dynamics.first_step();
        self.scanner.restart(dynamics);
        self.crossed_after = None;
        self.note_event(0.0);
    }

    /// The work done so far. Each segment that is scanned counts one, and so does each step that
    /// needs no scan.
    pub fn work(&self) -> u64 {
        self.scanner.segments
    }

    pub(super) fn note_event(&mut self, time: f64) {
        (self.event, self.checkpoint) = (self.work(), (time, self.work()));
    }

    /// The samples that the monitor has yet to see, as rows of a time and each of the query's
    /// values.
    pub fn samples(&mut self) -> &mut Vec<f64> {
        &mut self.scanner.samples
    }

    /// Moves the run towards `target`, once the stepper has been given its components.
    #[inline]
    pub(super) fn advance(
        &mut self,
        target: f64,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> RunResult<Reached> {
        let (start, is_watching) = (machine.now(), self.scanner.begin(dynamics, machine)?);
        let mut reached = Reached::Target;
        if is_watching || !self.stepper.is_empty() {
            self.start(target, dynamics, machine)?;
            reached = self.take_steps(target.min(FOR_EVER), is_watching, dynamics, machine)?;
        }
        match reached {
            Reached::Midway => self.check_progress(dynamics, machine.now())?,
            Reached::Target if self.stepper.is_empty() => {
                machine.memory[header::NOW] =
                    if target.is_finite() { target } else { start }.into();
            }
            _ => {}
        }
        if reached != Reached::Midway {
            self.note_event(machine.now());
        }
        Ok(reached)
    }

    /// Takes the first slopes. A hazard rate may be infinite at its very start, as Weibull's is
    /// with a shape below 1, so after a fault they are taken an instant later.
    fn start(&mut self, target: f64, dynamics: &Dynamics, machine: &mut Machine) -> RunResult<()> {
        let now = machine.now();
        self.stepper.start(now, dynamics, machine).or_else(|fault| {
            let later = (now * (1.0 + 4.0 * RESOLUTION) + 1e-30).min(target);
            let retried = !dynamics.hazard_processes.is_empty()
                && self.stepper.start(later, dynamics, machine).is_ok();
            if retried { Ok(()) } else { Err(RunError::in_model(Cause::Fault(fault))) }
        })
    }

    #[inline]
    fn take_steps(
        &mut self,
        target: f64,
        is_watching: bool,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> RunResult<Reached> {
        let longest = dynamics
            .duration
            .filter(|_| !dynamics.is_forecasting(&machine.memory))
            .map_or(f64::MAX, |time| time / 8.0);
        let (mut limit, mut may_retake) = (target, dynamics.has_jumps && !self.stepper.is_empty());
        for _ in 0..if dynamics.may_conflict { 3 } else { STEPS_PER_CALL } {
            let (now, samples) = (machine.now(), self.scanner.samples.len());
            let (end, error) = if self.stepper.is_empty() {
                (
                    (now + (4.0 * self.scanner.length).min(longest).max(RESOLUTION * now))
                        .min(target),
                    None,
                )
            } else {
                self.stepper.length = self.stepper.length.min(longest);
                self.stepper.step(std::mem::replace(&mut limit, target), dynamics, machine)
            };
            let output = &mut DenseOutput { dynamics, stepper: &self.stepper, machine };
            if is_watching && self.scanner.scan(end, output)? {
                // A jump in a derivative spoils the whole step, so that is taken again up to the jump.
                if std::mem::take(&mut may_retake) && self.scanner.bracket.before.time > now {
                    limit = self.scanner.bracket.before.time;
                    self.stepper.rewind(&mut machine.memory);
                    self.scanner.samples.truncate(samples);
                    self.scanner.begin(dynamics, machine)?;
                    continue;
                }
                self.scanner.bracket.move_to_crossing(output)?;
                return self.scanner.bracket.after.check().map(|()| Reached::Crossing);
            }
            self.scanner.segments += u64::from(!is_watching);
            self.stepper.place(end, &mut machine.memory);
            match error {
                Some(error) => return Err(error),
                None if end >= target => return Ok(Reached::Target),
                None => {}
            }
        }
        Ok(Reached::Midway)
    }

    /// Fails if the integration has become too slow ever to reach the bound.
    fn check_progress(&mut self, dynamics: &Dynamics, now: f64) -> RunResult<()> {
        if self.work() - self.checkpoint.1 < WORK_PER_CHECK {
            return Ok(());
        }
        let since = std::mem::replace(&mut self.checkpoint, (now, self.scanner.segments)).0;
        match dynamics.duration {
            Some(time) if now - since < LEAST_PROGRESS * time => Err(RunError::in_model(
                Cause::Stall(self.stepper.worst_clock.filter(|_| !self.stepper.is_empty())),
            )),
            None if self.work() - self.event > MAX_UNTIMED_WORK => Err(RunError::limit(
                "the flow goes on with no transition, and the run does not reach its bound",
            )),
            _ => Ok(()),
        }
    }
}
