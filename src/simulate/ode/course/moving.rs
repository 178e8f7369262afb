//! Moves a course along its segment, and on to the next.

use rand::RngExt;
use rand_distr::Exp1;

use super::super::crossing::Crossing;
use super::super::equations::TestKind;
use super::super::formula::Node;
use super::super::segment::Ending;
use super::{Context, Course, Phase, setting};
use crate::network::{Address, Cell, clock, header};
use crate::simulate::error::RunResult;

impl Course {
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
    pub(super) fn arrive(&mut self, context: &mut Context) {
        let (mode, segment, registers) =
            (self.modes.current(), &mut self.segment, &mut self.registers);
        let (shape, length) = (&*mode.shape, segment.length);
        if !shape.equations.values.is_empty() {
            segment.sample(length, shape, registers, context);
        }
        let boundary = segment.boundary(mode);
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
}

/// Puts a state into the memory. Its clock stands still between two stops.
#[inline]
fn store(memory: &mut [Cell], clock: Address, value: f64) {
    clock::write(memory, clock, value);
    memory[clock.plus(clock::RATE)] = 0.0.into();
}
