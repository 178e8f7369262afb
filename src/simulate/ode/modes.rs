//! Remembers the modes of a subsystem, so that each is traced only once.
//!
//! The modes form a tree. A search starts at its root, and goes on from each mode that is not in
//! force by the first key or test that turns out otherwise, and by how it does.

use std::sync::Arc;

use super::formula::{Node, Registers};
use super::shape::{Shape, Shapes};
use super::subsystem::Item;
use super::trace::{Binding, Situation, trace};
use crate::network::{Cell, Program};
use crate::simulate::error::{Cause, RunError, RunResult};

/// Once a subsystem's modes have about this many operations in all, they are forgotten.
const MAX_KNOWN_OPS: usize = 200_000;

/// The position of a key, or of a test after the keys, and how it has turned out.
type Mismatch = (usize, i64);

/// The equations of a subsystem while some keys and tests stay as they are.
#[derive(Clone)]
pub struct Mode {
    pub shape: Arc<Shape>,
    pub binding: Binding,
    /// The modes to try next, in the order of their mismatches.
    successors: Vec<(Mismatch, usize)>,
    /// The mode that was last selected after this one, and is likely to be again.
    follower: usize,
}

impl Mode {
    #[inline]
    pub fn changed_key(&self, memory: &[Cell]) -> Option<Mismatch> {
        let keys = &self.binding.keys;
        let position = keys.iter().position(|(cell, value)| memory[*cell] != *value)?;
        Some((position, memory[keys[position].0].int()))
    }

    /// Fills the registers from a situation, and evaluates the equations.
    #[inline(always)]
    fn load(&self, situation: Situation, registers: &mut Registers) {
        let Binding { clocks, cells, constants, .. } = &self.binding;
        registers.reserve(self.shape.layout.share() as usize);
        let (states, rest) = registers.all().split_at_mut(clocks.len());
        let (parameters, rest) = rest.split_at_mut(cells.len());
        for (state, clock) in states.iter_mut().zip(clocks) {
            *state = situation.read(*clock).into();
        }
        for (parameter, cell) in parameters.iter_mut().zip(cells) {
            *parameter = situation.memory[*cell];
        }
        rest[..constants.len()].copy_from_slice(constants);
        self.shape.point.run(registers);
    }

    /// The tests that turn out otherwise in the registers.
    #[inline]
    pub fn changed_tests(&self, registers: &Registers) -> impl Iterator<Item = (usize, i64)> {
        let pairs = self.shape.equations.tests.iter().zip(&self.binding.outcomes).enumerate();
        pairs.filter_map(|(position, (test, before))| {
            Some((position, test.outcome(registers))).filter(|(_, outcome)| outcome != before)
        })
    }

    #[inline(always)]
    fn mismatch(&self, situation: Situation, registers: &mut Registers) -> Option<Mismatch> {
        if let Some(mismatch) = self.changed_key(situation.memory) {
            return Some(mismatch);
        }
        self.load(situation, registers);
        let (test, outcome) = self.changed_tests(registers).next()?;
        Some((self.binding.keys.len() + test, outcome))
    }

    /// Whether every state, derivative and value in the registers is finite.
    #[inline]
    pub fn is_finite(&self, registers: &Registers) -> bool {
        self.shape.vital.iter().all(|node| registers.get(*node).is_finite())
    }

    /// The error for a mode that cannot go on. It names the integrated clock that moves fastest.
    #[cold]
    pub fn stall(&self, registers: &Registers) -> Box<RunError> {
        let (states, rates) = self.shape.vital.split_at(self.shape.owned);
        let speed = |state: &usize| {
            let rate = registers.get(rates[*state]);
            (rate / self.shape.tolerance.around(registers.get(*state as Node))).abs()
        };
        let fastest = (0..states.len()).max_by(|a, b| speed(a).total_cmp(&speed(b)));
        RunError::in_model(Cause::Stall(fastest.map(|state| self.binding.clocks[state])))
    }
}

/// What is needed to trace a subsystem.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub items: &'a [Item],
    pub program: &'a Program,
    pub shapes: &'a Shapes,
}

#[derive(Clone, Default)]
pub struct Modes {
    known: Vec<Mode>,
    current: usize,
    size: usize,
}

impl Modes {
    /// The mode that [`Modes::select`] has found.
    #[inline]
    pub fn current(&self) -> &Mode {
        &self.known[self.current]
    }

    /// Finds the mode that is in force, and leaves its equations evaluated in the registers.
    #[inline]
    pub fn select(
        &mut self,
        source: Source,
        situation: Situation,
        registers: &mut Registers,
    ) -> RunResult<()> {
        let latest = self.current;
        self.current = self.known.get(latest).map_or(0, |mode| mode.follower);
        if self
            .known
            .get(self.current)
            .is_none_or(|mode| mode.mismatch(situation, registers).is_some())
        {
            self.search(source, situation, registers)?;
            if let Some(mode) = self.known.get_mut(latest) {
                mode.follower = self.current;
            }
        }
        self.check(source, situation, registers)
    }

    #[inline(never)]
    fn search(
        &mut self,
        source: Source,
        situation: Situation,
        registers: &mut Registers,
    ) -> RunResult<()> {
        self.current = 0;
        while let Some(mode) = self.known.get(self.current) {
            let Some(mismatch) = mode.mismatch(situation, registers) else {
                return Ok(());
            };
            match mode.successors.binary_search_by_key(&mismatch, |(mismatch, _)| *mismatch) {
                Ok(found) => self.current = mode.successors[found].1,
                Err(gap) => return self.add(Some((gap, mismatch)), source, situation, registers),
            }
        }
        self.add(None, source, situation, registers)
    }

    #[cold]
    fn add(
        &mut self,
        link: Option<(usize, Mismatch)>,
        source: Source,
        situation: Situation,
        registers: &mut Registers,
    ) -> RunResult<()> {
        let (equations, binding) = trace(source, situation)?;
        self.size += equations.ops.len();
        let next = self.known.len();
        match link {
            _ if self.size > MAX_KNOWN_OPS => *self = Self::default(),
            Some((gap, mismatch)) => {
                self.known[self.current].successors.insert(gap, (mismatch, next))
            }
            None => {}
        }
        self.current = self.known.len();
        self.known.push(Mode {
            shape: source.shapes.of(equations),
            binding,
            successors: Vec::new(),
            follower: 0,
        });
        self.current().load(situation, registers);
        Ok(())
    }

    /// A formula does not fault, but yields a number that is not finite. The tracer tells why.
    #[inline]
    fn check(&self, source: Source, situation: Situation, registers: &Registers) -> RunResult<()> {
        if self.current().is_finite(registers) {
            return Ok(());
        }
        trace(source, situation)?;
        Err(self.current().stall(registers))
    }
}
