//! The course of one subsystem through time, as a chain of segments.
//!
//! A segment is one step, or one closed form, up to its first crossing. It is worked out ahead of
//! the run, and stays valid until a transition touches what the subsystem reads.
//! `planning` works out a segment, `moving` follows it, and `stopping` hands a crossing to the run.

mod moving;
mod planning;
mod stopping;

use super::dynamics::Dynamics;
use super::formula::{Node, Registers};
use super::modes::{Modes, Source};
use super::samples::Samples;
use super::segment::{Ending, Segment};
use super::singular::Patience;
use super::step::{Radau, Stepper};
use super::trace::Situation;
use crate::network::{Address, Cell, RESOLUTION, Rng, clock, header};
use crate::simulate::error::{Cause, RunError, RunResult};
use crate::simulate::window::STRICT;

/// All that a course works with, besides itself.
pub struct Context<'a> {
    pub dynamics: &'a Dynamics,
    pub source: Source<'a>,
    pub memory: &'a mut [Cell],
    pub rng: &'a mut Rng,
    /// The time to which the run is going.
    pub target: f64,
    pub radau: &'a mut Radau,
    pub samples: &'a mut Samples,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    /// The course must start again from the memory.
    #[default]
    Stale,
    Moving,
    /// It is at the end of its segment, where something has changed that an observer reads.
    Crossed,
}

#[derive(Clone, Default)]
pub struct Course {
    phase: Phase,
    modes: Modes,
    /// They hold the state at the start of the segment, and the polynomials over it.
    registers: Registers,
    segment: Segment,
    stepper: Stepper,
    patience: Patience,
    /// The linear clocks, whose values here are finer than the run's time can tell.
    exact: Vec<(Address, f64)>,
    /// For each state, the first cells of its clock when the run last stopped.
    seen: Vec<[Cell; 2]>,
}

impl Course {
    /// Forgets the segment, and keeps what was learnt about the length of steps.
    #[inline]
    pub fn interrupt(&mut self) {
        self.phase = Phase::Stale;
    }

    /// Forgets all that could make a run depend on those before it.
    #[inline]
    pub fn reset(&mut self) {
        (self.phase, self.stepper) = Default::default();
    }

    /// When the segment ends.
    #[inline]
    pub fn end(&self) -> f64 {
        self.segment.end()
    }

    /// Whether the segment ends with a change that an observer reads.
    #[inline]
    pub fn ends_in_view(&self) -> bool {
        self.phase == Phase::Crossed || self.segment.ending == Ending::InView
    }

    /// How long after the course has started the segment ends, if that can matter to an observer.
    /// Leaving a boundary takes no time to speak of, and nor does thinning a singular start.
    pub fn watched_delay(&self) -> Option<f64> {
        let binding = &self.modes.current().binding;
        let is_leaving = self.segment.crossing.is_some_and(|it| binding.outcomes[it.test] == 0);
        let is_thinning_on = self.segment.ending == Ending::Thinning && self.segment.age > 0.0;
        let delay = self.segment.age + self.segment.length;
        (!is_leaving && !is_thinning_on && !binding.readers.is_empty() && delay > 0.0)
            .then_some(delay)
    }

    /// Whether the segment still holds, after whatever transitions there have been.
    #[inline]
    pub fn is_current(&self, memory: &[Cell]) -> bool {
        self.phase == Phase::Moving && {
            let mode = self.modes.current();
            let (clocks, mut cells) = (&mode.binding.clocks, mode.binding.cells.iter());
            let is_same = |register| {
                cells.next().is_none_or(|cell| memory[*cell] == self.registers[register])
            };
            mode.changed_key(memory).is_none()
                && (clocks.len() as Node..(clocks.len() + mode.binding.cells.len()) as Node)
                    .all(is_same)
                && clocks
                    .iter()
                    .zip(&self.seen)
                    .all(|(clock, seen)| setting(memory, *clock) == *seen)
        }
    }

    /// Starts from the state in the memory.
    #[inline]
    pub fn start(&mut self, context: &mut Context) -> RunResult<()> {
        let now = context.memory[header::NOW].real();
        (self.phase, self.patience) = (Phase::Stale, Patience::default());
        self.segment.restart(now);
        self.exact.clear();
        self.select(context, 0.0).or_else(|error| self.start_later(error, context))?;
        self.plan(context, context.target - now)
    }

    /// A hazard may have no value at the very instant at which it starts, as `k / age * pow(age, k)`
    /// has none, so after a fault the linear clocks are read an instant later.
    #[cold]
    fn start_later(&mut self, error: Box<RunError>, context: &mut Context) -> RunResult<()> {
        let delays = [1e-30, STRICT * RESOLUTION * self.segment.start()];
        let is_cured = matches!(error.cause, Cause::Fault(_))
            && delays.into_iter().any(|delay| self.select(context, delay).is_ok());
        if is_cured { Ok(()) } else { Err(error) }
    }

    #[inline]
    fn select(&mut self, context: &Context, delay: f64) -> RunResult<()> {
        self.stepper.start_mode();
        let situation = Situation { memory: context.memory, exact: &self.exact, delay };
        self.modes.select(context.source, situation, &mut self.registers)
    }

    /// The error for a course that makes no headway.
    pub fn stall(&self) -> Box<RunError> {
        self.modes.current().stall(&self.registers)
    }
}

/// What changes in a clock when a transition sets it.
#[inline]
fn setting(memory: &[Cell], clock: Address) -> [Cell; 2] {
    match clock {
        header::NOW => Default::default(),
        _ => [clock::VALUE, clock::SINCE].map(|cell| memory[clock.plus(cell)]),
    }
}
