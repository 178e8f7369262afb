//! Carries time forward, step by step, until something changes.

use super::dynamics::Dynamics;
use super::reading::Sampler;
use super::scanner::Scanner;
use super::stepper::{Snag, Stepper};
use crate::codegen::Machine;
use crate::network::{RESOLUTION, header};
use crate::simulate::window::Interval;

/// The most steps before the caller gets a turn.
const STEPS_PER_CALL: u32 = 200;
/// Progress is judged after this much work without an event.
const WORK_PER_CHECK: u64 = 200_000;
/// In that much work, a run must cover this share of its time.
const LEAST_PROGRESS: f64 = 0.004;
/// A run with no bound on time may do this much work between two events.
const MAX_UNTIMED_WORK: u64 = 20_000_000;
/// What has not changed by this time never will.
const FOR_EVER: f64 = 1e100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    Target,
    /// A comparison has changed; the scanner's bracket says which.
    Crossing,
    /// Neither yet.
    Midway,
}

#[derive(Clone, Default)]
pub struct Integrator {
    pub(super) stepper: Stepper,
    pub(super) scanner: Scanner,
    /// The work done by the last event.
    event: u64,
    /// The time and the work at the last check of progress.
    checkpoint: (f64, u64),
    /// The number of transitions at the latest crossing.
    pub crossed_after: Option<u64>,
    /// Buffers for looking ahead.
    pub(super) saved: Vec<crate::network::Cell>,
    pub(super) windows: [Vec<Interval>; 2],
}

impl Integrator {
    pub fn restart(&mut self, dynamics: &Dynamics) {
        self.stepper.length = dynamics.first_step();
        self.scanner.restart(dynamics);
        self.crossed_after = None;
        self.note_event(0.0);
    }

    /// Each step and each stretch that is looked through counts one.
    pub(super) fn work(&self) -> u64 {
        self.scanner.stretches
    }

    pub(super) fn note_event(&mut self, time: f64) {
        (self.event, self.checkpoint) = (self.work(), (time, self.work()));
    }

    /// Takes the rows of the trail: a time, and then each of the query's values.
    pub fn trail(&mut self) -> &mut Vec<f64> {
        &mut self.scanner.trail
    }

    /// Moves the run towards `target`, once the stepper has been given its components.
    #[inline]
    pub(super) fn advance(
        &mut self,
        target: f64,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> Result<Reached, Snag> {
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

    /// A hazard may be infinite at its very start, as Weibull's is in infancy.
    fn start(
        &mut self,
        target: f64,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> Result<(), Snag> {
        let now = machine.now();
        self.stepper.start(now, dynamics, machine).or_else(|fault| {
            let later = (now * (1.0 + 4.0 * RESOLUTION) + 1e-30).min(target);
            let retried =
                !dynamics.ageing.is_empty() && self.stepper.start(later, dynamics, machine).is_ok();
            if retried { Ok(()) } else { Err(Snag::Fault(fault)) }
        })
    }

    #[inline]
    fn take_steps(
        &mut self,
        target: f64,
        is_watching: bool,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> Result<Reached, Snag> {
        let longest = dynamics
            .duration
            .filter(|_| !dynamics.is_forecasting(&machine.memory))
            .map_or(f64::MAX, |time| time / 8.0);
        let (mut limit, mut may_retake) = (target, dynamics.has_jumps && !self.stepper.is_empty());
        for _ in 0..if dynamics.may_conflict { 3 } else { STEPS_PER_CALL } {
            let (now, trail) = (machine.now(), self.scanner.trail.len());
            let (end, snag) = if self.stepper.is_empty() {
                (
                    (now + (4.0 * self.scanner.length).min(longest).max(RESOLUTION * now))
                        .min(target),
                    None,
                )
            } else {
                self.stepper.length = self.stepper.length.min(longest);
                self.stepper.step(std::mem::replace(&mut limit, target), dynamics, machine)
            };
            let sampler = &mut Sampler { dynamics, stepper: &self.stepper, machine };
            if is_watching && self.scanner.scan(end, sampler)? {
                // A jump in a derivative spoils the whole step, so that is taken again up to the jump.
                if std::mem::take(&mut may_retake) && self.scanner.bracket.before.time > now {
                    limit = self.scanner.bracket.before.time;
                    self.stepper.rewind(&mut machine.memory);
                    self.scanner.trail.truncate(trail);
                    self.scanner.begin(dynamics, machine)?;
                    continue;
                }
                self.scanner.bracket.land(sampler)?;
                return self.scanner.bracket.after.check().map(|()| Reached::Crossing);
            }
            self.scanner.stretches += u64::from(!is_watching);
            self.stepper.place(end, &mut machine.memory);
            match snag {
                Some(snag) => return Err(snag),
                None if end >= target => return Ok(Reached::Target),
                None => {}
            }
        }
        Ok(Reached::Midway)
    }

    fn check_progress(&mut self, dynamics: &Dynamics, now: f64) -> Result<(), Snag> {
        if self.work() - self.checkpoint.1 < WORK_PER_CHECK {
            return Ok(());
        }
        let since = std::mem::replace(&mut self.checkpoint, (now, self.scanner.stretches)).0;
        match dynamics.duration {
            Some(time) if now - since < LEAST_PROGRESS * time => {
                Err(Snag::Stall(self.stepper.culprit.filter(|_| !self.stepper.is_empty())))
            }
            None if self.work() - self.event > MAX_UNTIMED_WORK => Err(Snag::Limit(
                "the flow goes on with no transition, and the run does not reach its bound",
            )),
            _ => Ok(()),
        }
    }
}
