//! Carries time forward until something changes that an observer reads.

use super::course::{Context, Course};
use super::dynamics::Dynamics;
use super::modes::Source;
use super::offers::Offer;
use super::samples::Samples;
use super::step::{FOR_EVER, Radau};
use crate::codegen::Machine;
use crate::network::{Cell, Program, header};
use crate::simulate::error::{RunError, RunResult};
use crate::simulate::plan::dependencies::Observer;
use crate::simulate::window::{Interval, end_of_instant};

/// The most segments before control returns to the caller, beyond one for each subsystem.
const SEGMENTS_PER_CALL: usize = 200;
/// Progress is judged after this much work for each subsystem without an event.
const WORK_PER_CHECK: u64 = 200_000;
/// In that much work, a run must cover this share of its time.
const LEAST_PROGRESS: f64 = 0.001;
/// A run with no bound on time may do this much work between two events.
const MAX_UNTIMED_WORK: u64 = 20_000_000;

/// Where a call to the integrator has stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reached {
    Target,
    /// A comparison has changed, and [`Integrator::told`] says whose.
    Crossing,
    /// The call has used up its segments before reaching either.
    Midway,
    /// Something happens after this delay, which is too brief for the time to tell.
    Brief(f64),
}

/// The continuous part of a run. All of its state is in the memory whenever it has stopped, so what
/// is here only saves work.
#[derive(Clone, Default)]
pub struct Integrator {
    /// One for each subsystem.
    courses: Vec<Course>,
    radau: Radau,
    samples: Samples,
    /// The number of segments so far.
    work: u64,
    /// The work that had been done when the last event came.
    event: u64,
    /// The time and the work at the last check of progress.
    checkpoint: (f64, u64),
    /// The observers for whom something has changed at the latest crossing, some of them twice.
    pub(super) told: Vec<Observer>,
    /// The number of transitions at the latest crossing.
    pub crossed_after: Option<u64>,
    /// The offers at the latest crossing.
    pub(super) offers: Vec<Offer>,
    /// A brief delay that a forecast has met, or zero.
    pub(super) brief_in_forecast: f64,
    /// Buffers for looking ahead.
    pub(super) saved: Vec<Cell>,
    pub(super) windows: [Vec<Interval>; 2],
}

impl Integrator {
    #[inline]
    pub fn restart(&mut self, dynamics: &Dynamics, now: f64) {
        self.courses.resize_with(dynamics.subsystems.len(), Course::default);
        self.courses.iter_mut().for_each(Course::reset);
        self.samples.restart();
        self.offers.clear();
        self.note_event(now);
    }

    /// Drops what has been worked out ahead, since the time in the memory has been replaced.
    pub fn interrupt(&mut self, now: f64) {
        self.courses.iter_mut().for_each(Course::interrupt);
        self.note_event(now);
    }

    /// The work done so far, in segments.
    pub fn work(&self) -> u64 {
        self.work
    }

    fn note_event(&mut self, time: f64) {
        (self.event, self.checkpoint) = (self.work, (time, self.work));
    }

    /// The samples that the monitor has yet to see, as rows of a time and each of the query's
    /// values.
    pub fn samples(&mut self) -> &mut Vec<f64> {
        &mut self.samples.rows
    }

    /// Moves the run towards `target`, unless a course has a delay below `brief`.
    #[inline]
    pub(super) fn advance(
        &mut self,
        [target, brief]: [f64; 2],
        dynamics: &Dynamics,
        program: &Program,
        machine: &mut Machine,
    ) -> RunResult<Reached> {
        if let Some(routine) = dynamics.steady_parts {
            // The routine itself records whether it has met a fault.
            let _ = machine.call(routine);
        }
        let Self { courses, radau, samples, work, told, .. } = self;
        let source = Source { items: &[], program, shapes: &dynamics.shapes };
        let Machine { memory, rng, .. } = machine;
        let context = Context { dynamics, source, memory, rng, target, radau, samples };
        let mut journey = Journey { courses, context, work, brief };
        let travelled = journey.travel();
        told.clear();
        let has_crossed =
            journey.stop(told, matches!(travelled, Ok(Halt::Target | Halt::Course(_))));
        let reached = match travelled? {
            _ if has_crossed => Reached::Crossing,
            Halt::Target => Reached::Target,
            Halt::Brief(delay) => Reached::Brief(delay),
            Halt::Course(busy) => {
                return self
                    .check_progress(busy, dynamics, machine.now())
                    .map(|()| Reached::Midway);
            }
        };
        self.note_event(machine.now());
        Ok(reached)
    }

    /// Fails if the integration has become too slow ever to reach the bound. `busy` is the position
    /// of the course that moved last.
    fn check_progress(&mut self, busy: usize, dynamics: &Dynamics, now: f64) -> RunResult<()> {
        if self.work - self.checkpoint.1 < WORK_PER_CHECK * self.courses.len().isqrt() as u64 {
            return Ok(());
        }
        let since = std::mem::replace(&mut self.checkpoint, (now, self.work)).0;
        match dynamics.duration {
            Some(time) if now - since < LEAST_PROGRESS * time => Err(self.courses[busy].stall()),
            None if self.work - self.event > MAX_UNTIMED_WORK => Err(RunError::limit(
                "the flow goes on with no transition, and the run does not reach its bound",
            )),
            _ => Ok(()),
        }
    }
}

/// The courses on their way from one stop of the run to the next. The one whose segment ends first
/// always moves next, so the time in the memory is within the segments of all.
struct Journey<'a> {
    courses: &'a mut [Course],
    context: Context<'a>,
    work: &'a mut u64,
    brief: f64,
}

/// Why a journey has ended.
enum Halt {
    Target,
    /// The course at this position has come to a crossing, or has used up the last segment.
    Course(usize),
    Brief(f64),
}

impl Journey<'_> {
    /// Sets the time to that of the next stop.
    #[inline]
    fn travel(&mut self) -> RunResult<Halt> {
        let (dynamics, target) = (self.context.dynamics, self.context.target);
        for (course, items) in self.courses.iter_mut().zip(&dynamics.subsystems) {
            if !course.is_current(self.context.memory) {
                (self.context.source.items, *self.work) = (items, *self.work + 1);
                course.start(&mut self.context)?;
            }
        }
        let soon = (self.context.memory[header::NOW].real() + self.brief).min(target);
        // Two flows of one clock are compared only when the run stops.
        let mut budget =
            self.courses.len() + if dynamics.may_conflict { 2 } else { SEGMENTS_PER_CALL };
        loop {
            let ends = self.courses.iter().map(Course::end).enumerate();
            let (next, end) =
                ends.fold(
                    (0, f64::INFINITY),
                    |first, other| if other.1 < first.1 { other } else { first },
                );
            if end < soon
                && let Some(delay) =
                    self.courses[next].watched_delay().filter(|it| *it < self.brief)
            {
                return Ok(Halt::Brief(delay));
            }
            let time = end.min(target);
            if time < f64::INFINITY {
                self.context.memory[header::NOW] =
                    time.max(self.context.memory[header::NOW].real()).into();
            }
            if end >= target.min(FOR_EVER) {
                return Ok(Halt::Target);
            }
            if budget == 0 || self.courses[next].ends_in_view() {
                return Ok(Halt::Course(next));
            }
            (self.context.source.items, *self.work, budget) =
                (&dynamics.subsystems[next], *self.work + 1, budget - 1);
            self.courses[next].go_on(&mut self.context)?;
        }
    }

    /// Puts every state into the memory, and returns whether a crossing is in this instant.
    #[inline]
    fn stop(&mut self, told: &mut Vec<Observer>, may_cross: bool) -> bool {
        let (instant, mut has_crossed) =
            (end_of_instant(self.context.memory[header::NOW].real()), false);
        for course in self.courses.iter_mut() {
            if may_cross && course.ends_in_view() && course.end() <= instant {
                course.cross(&mut self.context, told);
                has_crossed = true;
            } else {
                course.pause(&mut self.context);
            }
        }
        has_crossed
    }
}
