//! The course of one subsystem through time, as a chain of segments.
//!
//! A segment is one step, or one closed form, up to its first crossing. It is worked out ahead of
//! the run, and stays valid until a transition touches what the subsystem reads.

use rand::RngExt;
use rand_distr::Exp1;

use super::crossing::Crossing;
use super::dynamics::Dynamics;
use super::equations::{Test, TestKind};
use super::formula::{Node, Registers};
use super::modes::{Mode, Modes, Source};
use super::samples::Samples;
use super::segment::{Ending, Motion, Segment};
use super::singular::Patience;
use super::step::{FOR_EVER, Outlook, Radau, Stepper};
use super::trace::{Reader, Situation};
use crate::network::{Address, Cell, RESOLUTION, Rng, clock, header};
use crate::simulate::error::{Cause, RunError, RunResult};
use crate::simulate::plan::dependencies::Observer;
use crate::simulate::window::{STRICT, TINY};

/// A comparison whose sides are further apart than this at its crossing, as a share of how far
/// they had to go, has jumped, and its slack is not widened to cover that.
const GREATEST_MISS: f64 = 1e-6;

/// With no target in sight, thinning first tries this length of time, or this many times the age of
/// its course.
const FIRST_REACH: f64 = 1e4;
const REACH_GROWTH: f64 = 100.0;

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

    /// Works out the next segment, from the state in the registers.
    #[inline]
    fn plan(&mut self, context: &mut Context, longest: f64) -> RunResult<()> {
        let mode = self.modes.current();
        match &mode.shape.closed_form {
            Some(form) => self.segment.solve(form, mode, &self.registers),
            None => self.step(context, longest)?,
        }
        let mode = self.modes.current();
        if let Some(crossing) = self.segment.crossing {
            show(crossing, mode, &mut self.segment);
        }
        if mode.shape.thinning.is_some() {
            self.thin(context)?;
        }
        self.phase = Phase::Moving;
        Ok(())
    }

    #[inline(never)]
    fn step(&mut self, context: &mut Context, longest: f64) -> RunResult<()> {
        let (mode, registers, age) = (self.modes.current(), &mut self.registers, self.segment.age);
        let outlook = Outlook { longest, horizon: context.target - self.segment.origin };
        let step = self.stepper.step(&mode.shape, registers, context.radau, outlook);
        match step.filter(|span| self.patience.allows(*span, mode, registers, age)) {
            Some(span) => self.segment.follow(Motion::Step, span, mode, registers),
            None => self.leap(context)?,
        }
        Ok(())
    }

    #[cold]
    fn leap(&mut self, context: &Context) -> RunResult<()> {
        let (mode, registers) = (self.modes.current(), &self.registers);
        let span = self.patience.leap(mode, registers, self.segment.age, context.dynamics)?;
        self.segment.follow(Motion::Leap, span, mode, registers);
        self.stepper = Stepper::default();
        Ok(())
    }

    #[inline(never)]
    fn thin(&mut self, context: &mut Context) -> RunResult<()> {
        let (shape, segment) = (&*self.modes.current().shape, &mut self.segment);
        let Some(thinning) = &shape.thinning else { return Ok(()) };
        let longest = match context.target - segment.start() {
            ahead if ahead > 0.0 && ahead < FOR_EVER => 2.0 * ahead,
            _ => FIRST_REACH.max(REACH_GROWTH * segment.age),
        };
        let planned = segment.thin((thinning, shape), longest, &mut self.registers);
        planned.ok_or_else(|| self.stall())
    }

    /// Goes on from the end of the segment, unless something that an observer reads has changed.
    #[inline(never)]
    pub fn go_on(&mut self, context: &mut Context) -> RunResult<()> {
        self.arrive(context);
        let has_changed = self.evaluate_at_end(context.memory);
        let crossing = self.segment.crossing.take();
        let candidate = crossing.filter(|_| self.segment.ending == Ending::Thinning);
        if candidate.is_some_and(|candidate| self.counts(candidate, context)) {
            (self.phase, self.segment.crossing) = (Phase::Crossed, candidate);
            return Ok(());
        }
        let (mode, registers) = (self.modes.current(), &self.registers);
        let is_in_view = |(test, _)| mode.binding.readers.iter().any(|reader| reader.test == test);
        if has_changed && mode.changed_tests(registers).any(is_in_view) {
            self.phase = Phase::Crossed;
            return Ok(());
        }
        self.phase = Phase::Stale;
        if has_changed || crossing.is_some() || !mode.is_finite(registers) {
            let linear = (0..).zip(&mode.binding.clocks).skip(mode.shape.owned);
            self.exact.clear();
            self.exact.extend(linear.map(|(state, clock)| (*clock, registers.get(state))));
            self.select(context, 0.0)?;
        }
        self.segment.follow_on();
        self.plan(context, f64::INFINITY)
    }

    /// Whether the candidate of a thinned hazard counts. If not, the hazard gets a new threshold.
    fn counts(&mut self, candidate: Crossing, context: &mut Context) -> bool {
        let mode = self.modes.current();
        let mut hazards = mode.shape.thinning.iter().flat_map(|thinning| &thinning.hazards);
        let Some(hazard) = hazards.find(|hazard| hazard.test == candidate.test) else {
            return false;
        };
        if context.rng.random::<f64>() * candidate.speed < -self.registers.get(hazard.fall) {
            return true;
        }
        let threshold = context.rng.sample(Exp1);
        store(context.memory, mode.binding.clocks[hazard.state], threshold);
        false
    }

    /// Puts the states at the end of the segment into the registers and the memory.
    #[inline(always)]
    fn arrive(&mut self, context: &mut Context) {
        let (mode, segment, registers) =
            (self.modes.current(), &mut self.segment, &mut self.registers);
        let (shape, length) = (&*mode.shape, segment.length);
        if !shape.equations.values.is_empty() {
            segment.sample(length, shape, registers, context);
        }
        // Rounding is not left to decide on which side of its boundary a state is.
        let boundary = segment.crossing.and_then(|Crossing { test, .. }| {
            let Test { kind, boundary, .. } = shape.equations.tests[test];
            let stops_short = kind == TestKind::Root && segment.motion != Motion::ClosedForm;
            boundary.filter(|_| {
                mode.binding.outcomes[test] != 0 && kind != TestKind::Limit && !stops_short
            })
        });
        for (state, clock) in mode.binding.clocks.iter().enumerate() {
            let value = match boundary {
                Some([bounded, level]) if bounded as usize == state => registers.get(level),
                _ => segment.state(state, length, shape, registers),
            };
            registers.set(state as Node, value);
            if state < shape.owned {
                store(context.memory, *clock, value);
            }
        }
    }

    /// Evaluates the equations at the end of the segment, and returns whether a test has changed.
    /// A state that has come as good as to the singular point of a root is put there.
    #[inline]
    fn evaluate_at_end(&mut self, memory: &mut [Cell]) -> bool {
        let (mode, registers) = (self.modes.current(), &mut self.registers);
        mode.shape.point.run(registers);
        if mode.changed_tests(registers).next().is_none() {
            return false;
        }
        for (test, before) in mode.shape.equations.tests.iter().zip(&mode.binding.outcomes) {
            if let (TestKind::Root, Some([state, level])) = (test.kind, test.boundary)
                && *before != 0
                && test.outcome(registers) == 0
            {
                registers[state] = registers[level];
                if (state as usize) < mode.shape.owned {
                    store(memory, mode.binding.clocks[state as usize], registers.get(state));
                }
                mode.shape.point.run(registers);
            }
        }
        true
    }

    /// Puts the state at the run's time into the memory, as the run stops within the segment.
    #[inline]
    pub fn pause(&mut self, context: &mut Context) {
        if self.phase != Phase::Moving {
            return;
        }
        let (mode, segment) = (self.modes.current(), &mut self.segment);
        let (shape, elapsed) =
            (&*mode.shape, segment.elapsed_at(context.memory[header::NOW].real()));
        if !shape.equations.values.is_empty() {
            segment.sample(elapsed, shape, &self.registers, context);
        }
        self.seen.clear();
        for (state, clock) in mode.binding.clocks.iter().enumerate() {
            if state < shape.owned {
                store(
                    context.memory,
                    *clock,
                    segment.state(state, elapsed, shape, &self.registers),
                );
            }
            self.seen.push(setting(context.memory, *clock));
        }
    }

    /// Ends the course at a change that observers read, and adds those to `told`.
    #[inline]
    pub fn cross(&mut self, context: &mut Context, told: &mut Vec<Observer>) {
        let (mode, crossing) = (self.modes.current(), self.segment.crossing);
        let way =
            crossing.map_or(0.0, |it| self.segment.way(it.test, &mode.shape, &self.registers));
        if std::mem::take(&mut self.phase) == Phase::Moving {
            self.arrive(context);
        } else {
            tell(mode, None, &self.registers, told);
        }
        let (mode, memory, registers) =
            (self.modes.current(), &mut *context.memory, &mut self.registers);
        let now = memory[header::NOW].real();
        let is_exact = |it: &Crossing| {
            let test = &mode.shape.equations.tests[it.test];
            it.is_alone
                && test.boundary.is_some()
                && test.kind != TestKind::Limit
                && mode.binding.outcomes[it.test] != 0
        };
        if let Some(crossing) = crossing.filter(is_exact) {
            let readers = mode.binding.readers.iter().filter(|it| it.test == crossing.test);
            readers.for_each(|reader| told.push(reader.owner));
            let lasts = widen(crossing, 0.0, mode, registers, memory);
            memory[context.dynamics.crossing_end.address] =
                (now + 16.0 * (RESOLUTION * now + lasts)).into();
            return;
        }
        // The discrete engines read the linear clocks from the memory, so it is their values there
        // that must count as equal.
        for (state, clock) in mode.binding.clocks.iter().enumerate().skip(mode.shape.owned) {
            registers.set(state as Node, Situation { memory, exact: &[], delay: 0.0 }.read(*clock));
        }
        mode.shape.point.run(registers);
        tell(mode, crossing.map(|crossing| crossing.test), registers, told);
        let lasts = match crossing {
            Some(crossing) if mode.binding.outcomes[crossing.test] == 0 => return,
            Some(crossing) => widen(crossing, way, mode, registers, memory),
            None => 0.0,
        };
        memory[context.dynamics.crossing_end.address] =
            (now + 16.0 * (RESOLUTION * now + lasts)).into();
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

/// Puts a state into the memory. Its clock stands still between two stops.
#[inline]
fn store(memory: &mut [Cell], clock: Address, value: f64) {
    clock::write(memory, clock, value);
    memory[clock.plus(clock::RATE)] = 0.0.into();
}

/// Adds to `told` the readers of the test that has been crossed, and of those that have changed.
#[inline]
fn tell(mode: &Mode, crossed: Option<usize>, registers: &Registers, told: &mut Vec<Observer>) {
    for Reader { test, owner, .. } in mode.binding.readers.iter().copied() {
        if crossed == Some(test)
            || mode.shape.equations.tests[test].outcome(registers) != mode.binding.outcomes[test]
        {
            told.push(owner);
        }
    }
}

/// Widens the slack of a comparison at its crossing, so that its sides count as equal throughout
/// this instant. Returns how long they take to move by that slack.
#[inline]
fn widen(
    crossing: Crossing,
    way: f64,
    mode: &Mode,
    registers: &Registers,
    memory: &mut [Cell],
) -> f64 {
    let test = &mode.shape.equations.tests[crossing.test];
    let miss = Some(registers.get(test.value).abs()).filter(|miss| *miss <= GREATEST_MISS * way);
    let widening =
        miss.unwrap_or(0.0) * (2.0 / RESOLUTION) + crossing.speed * memory[header::NOW].real();
    for reader in mode.binding.readers.iter().filter(|reader| reader.test == crossing.test) {
        if let Some(site) = reader.site {
            memory[site] = widening.into();
        }
    }
    ((registers.get(test.slack) + widening * RESOLUTION) / crossing.speed).max(0.0)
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
