//! The course of one subsystem through time, as a chain of segments.
//!
//! A segment is one step, or one closed form, up to its first crossing. It is worked out ahead of
//! the run, and stays valid until a transition touches what the subsystem reads.

use super::crossing::{self, Crossing};
use super::dynamics::Dynamics;
use super::equations::{Role, TestKind};
use super::formula::{Node, Registers};
use super::modes::{Mode, Modes, Source};
use super::samples::Samples;
use super::segment::{Motion, Segment};
use super::singular::Patience;
use super::step::{Outlook, Radau, Stepper};
use super::trace::Situation;
use crate::network::{Address, Cell, RESOLUTION, clock, header};
use crate::simulate::error::{Cause, RunError, RunResult};
use crate::simulate::plan::dependencies::Observer;
use crate::simulate::window::{STRICT, TINY};

/// A comparison whose sides are further apart than this at its crossing, as a share of how far
/// they had to go, has jumped, and its slack is not widened to cover that.
const GREATEST_MISS: f64 = 1e-6;

/// All that a course works with, besides itself.
pub struct Context<'a> {
    pub dynamics: &'a Dynamics,
    pub source: Source<'a>,
    pub memory: &'a mut [Cell],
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
    /// The states at the end of the segment.
    ends: Vec<f64>,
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
        self.phase == Phase::Crossed || self.segment.is_in_view
    }

    /// How long after the course has started the segment ends, if that can matter to an observer.
    /// Leaving a boundary takes no time to speak of.
    pub fn watched_delay(&self) -> Option<f64> {
        let binding = &self.modes.current().binding;
        let is_leaving = self.segment.crossing.is_some_and(|it| binding.outcomes[it.test] == 0);
        let delay = self.segment.age + self.segment.length;
        (!is_leaving && !binding.readers.is_empty() && delay > 0.0).then_some(delay)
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
        (self.phase, self.segment, self.patience) =
            (Phase::Stale, Segment::at(now), Patience::default());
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

    /// Works out the next segment, from the state in the registers.
    #[inline]
    fn plan(&mut self, context: &mut Context, longest: f64) -> RunResult<()> {
        let (mode, registers, segment) =
            (self.modes.current(), &mut self.registers, &mut self.segment);
        if let Some(form) = &mode.shape.closed_form {
            let span = form
                .laws
                .iter()
                .fold(f64::INFINITY, |span, law| span.min(law.now(registers).horizon()));
            segment.plan(
                Motion::ClosedForm,
                span,
                crossing::in_closed_form(mode, form, registers, span),
            );
        } else {
            let outlook = Outlook { longest, horizon: context.target - segment.origin };
            let step = self.stepper.step(&mode.shape, registers, context.radau, outlook);
            match step.filter(|span| self.patience.allows(*span, mode, registers, segment.age)) {
                Some(span) => {
                    segment.plan(Motion::Step, span, crossing::in_step(mode, registers, span))
                }
                None => {
                    let span =
                        self.patience.leap(mode, registers, segment.age, context.dynamics)?;
                    segment.plan(Motion::Leap, span, None);
                    self.stepper = Stepper::default();
                }
            }
        }
        segment.crossing.into_iter().for_each(|crossing| show(crossing, mode, segment));
        self.phase = Phase::Moving;
        Ok(())
    }

    /// Goes on from the end of the segment, unless something that an observer reads has changed.
    #[inline]
    pub fn go_on(&mut self, context: &mut Context) -> RunResult<()> {
        self.arrive(context);
        let has_changed = self.evaluate_at_end(context.memory);
        let (mode, registers) = (self.modes.current(), &self.registers);
        let is_in_view = |(test, _)| mode.binding.readers.iter().any(|reader| reader.test == test);
        if has_changed && mode.changed_tests(registers).any(is_in_view) {
            (self.phase, self.segment.crossing) = (Phase::Crossed, None);
            return Ok(());
        }
        self.phase = Phase::Stale;
        if has_changed || self.segment.crossing.is_some() || !mode.is_finite(registers) {
            let states =
                mode.binding.clocks.iter().zip(&self.ends).zip(&mode.shape.equations.states);
            self.exact.clear();
            self.exact.extend(
                states
                    .filter(|(_, (role, _))| *role == Role::Linear)
                    .map(|((clock, end), _)| (*clock, *end)),
            );
            self.select(context, 0.0)?;
        }
        self.segment.follow_on();
        self.plan(context, f64::INFINITY)
    }

    /// Finds the states at the end of the segment, and stores them.
    #[inline]
    fn arrive(&mut self, context: &mut Context) {
        self.move_to(self.segment.length, context);
        let mode = self.modes.current();
        let crossed =
            self.segment.crossing.map(|crossing| mode.shape.equations.tests[crossing.test]);
        let reaches_zero = |crossing: Crossing| mode.binding.outcomes[crossing.test] != 0;
        // Rounding is not left to decide on which side of its boundary a state is.
        if let Some(test) = crossed.filter(|_| self.segment.crossing.is_some_and(reaches_zero))
            && let Some([state, boundary]) = test.boundary
            && test.kind != TestKind::Limit
            && (test.kind != TestKind::Root || self.segment.motion == Motion::ClosedForm)
        {
            self.ends[state as usize] = self.registers.get(boundary);
        }
        self.store(context.memory);
    }

    /// Evaluates the equations at the end of the segment, and returns whether a test has changed.
    /// A state that has come as good as to the singular point of a root is put there.
    #[inline]
    fn evaluate_at_end(&mut self, memory: &mut [Cell]) -> bool {
        let mode = self.modes.current();
        self.registers.fill(0, self.ends.iter().copied());
        mode.shape.point.run(&mut self.registers);
        let (mut has_changed, mut has_moved) = (false, false);
        for (position, outcome) in mode.changed_tests(&self.registers) {
            has_changed = true;
            let test = mode.shape.equations.tests[position];
            if let (TestKind::Root, 0, Some([state, boundary])) =
                (test.kind, outcome, test.boundary)
            {
                (self.ends[state as usize], has_moved) = (self.registers.get(boundary), true);
            }
        }
        if has_moved {
            self.registers.fill(0, self.ends.iter().copied());
            mode.shape.point.run(&mut self.registers);
            self.store(memory);
        }
        has_changed
    }

    /// Finds the states at a time within the segment, and samples the values up to there.
    #[inline]
    fn move_to(&mut self, elapsed: f64, context: &mut Context) {
        let (shape, segment, registers) =
            (&*self.modes.current().shape, &mut self.segment, &self.registers);
        self.ends.clear();
        self.ends.extend(
            (0..shape.equations.states.len())
                .map(|state| segment.state(state, elapsed, shape, registers)),
        );
        if !shape.equations.values.is_empty() {
            segment.sample(elapsed, shape, registers, context);
        }
    }

    /// Puts the integrated states into the memory. Their clocks stand still between two stops.
    #[inline]
    fn store(&self, memory: &mut [Cell]) {
        let mode = self.modes.current();
        for state in mode.shape.equations.integrated() {
            let address = mode.binding.clocks[state];
            clock::write(memory, address, self.ends[state]);
            memory[address.plus(clock::RATE)] = 0.0.into();
        }
    }

    /// Puts the state at the run's time into the memory, as the run stops within the segment.
    #[inline]
    pub fn pause(&mut self, context: &mut Context) {
        if self.phase == Phase::Moving {
            self.move_to(self.segment.elapsed_at(context.memory[header::NOW].real()), context);
            self.store(context.memory);
            self.seen.clear();
            let clocks = &self.modes.current().binding.clocks;
            self.seen.extend(clocks.iter().map(|clock| setting(context.memory, *clock)));
        }
    }

    /// Ends the course at a change that observers read, and adds those to `told`.
    #[inline]
    pub fn cross(&mut self, context: &mut Context, told: &mut Vec<Observer>) {
        if std::mem::take(&mut self.phase) == Phase::Moving {
            self.arrive(context);
        } else {
            let mode = self.modes.current();
            tell(mode, mode.changed_tests(&self.registers).map(|(test, _)| test), told);
        }
        let (mode, memory) = (self.modes.current(), &mut *context.memory);
        let crossing = self
            .segment
            .crossing
            .map(|crossing| (crossing.test, self.segment.approach(mode, &self.registers)));
        // The discrete engines read the linear clocks from the memory, so it is their values there
        // that must count as equal.
        mode.load(Situation { memory, exact: &[], delay: 0.0 }, &mut self.registers);
        let changed = mode.changed_tests(&self.registers).map(|(test, _)| test);
        tell(mode, changed.chain(crossing.map(|(test, _)| test)), told);
        let now = memory[header::NOW].real();
        let mut lasts = 16.0 * RESOLUTION * now;
        if let Some((position, [way, speed])) = crossing {
            if mode.binding.outcomes[position] == 0 {
                return;
            }
            let test = mode.shape.equations.tests[position];
            let miss = Some(self.registers.get(test.value).abs())
                .filter(|miss| *miss <= GREATEST_MISS * way);
            let widening = miss.unwrap_or(0.0) * (2.0 / RESOLUTION) + speed * now;
            let readers = mode.binding.readers.iter().filter(|reader| reader.test == position);
            readers
                .filter_map(|reader| reader.site)
                .for_each(|site| memory[site] = widening.into());
            lasts +=
                (16.0 * (self.registers.get(test.slack) + widening * RESOLUTION) / speed).max(0.0);
        }
        memory[context.dynamics.crossing_end.address] = (now + lasts).into();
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

#[inline]
fn tell(mode: &Mode, tests: impl Iterator<Item = usize>, told: &mut Vec<Observer>) {
    for test in tests {
        let readers = mode.binding.readers.iter().filter(|reader| reader.test == test);
        told.extend(readers.map(|reader| reader.owner));
    }
}

/// Puts a crossing in view if an observer reads it. The run's time must then be able to tell it
/// from the start: as for any strict bound, sides that are equal part only after that instant.
#[inline]
fn show(crossing: Crossing, mode: &Mode, segment: &mut Segment) {
    let Some(reader) = mode.binding.readers.iter().find(|reader| reader.test == crossing.test)
    else {
        return;
    };
    let least = match (mode.binding.outcomes[crossing.test], reader.site) {
        (0, _) => STRICT * RESOLUTION * segment.start() + TINY,
        (_, None) => 2.0 * f64::EPSILON * segment.start(),
        (_, Some(_)) => 0.0,
    };
    segment.bring_into_view(least);
}
