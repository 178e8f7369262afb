//! Ends a course at a change that observers read, so that the discrete engines see it too.

use super::super::crossing::Crossing;
use super::super::formula::Node;
use super::super::instrument::LEAST_WIDENING;
use super::super::trace::{Reader, Situation};
use super::{Context, Course, Phase};
use crate::network::{Cell, RESOLUTION, header};
use crate::simulate::plan::dependencies::Observer;

/// A comparison whose sides are further apart than this at its crossing, as a share of how far
/// they had to go, has jumped, and its slack is not widened to cover that.
const GREATEST_MISS: f64 = 1e-6;

/// A crossing is surely over after this many instants, and this many times its slack.
const OVER: f64 = 16.0;

impl Course {
    /// Adds to `told` the observers for whom something has changed, some of them twice.
    #[inline]
    pub fn cross(&mut self, context: &mut Context, told: &mut Vec<Observer>) {
        let (mode, crossing) = (self.modes.current(), self.segment.crossing);
        let is_plain =
            crossing.is_some_and(|it| it.is_alone) && self.segment.boundary(mode).is_some();
        let miss = if is_plain {
            self.phase = Phase::Stale;
            self.arrive(context);
            0.0
        } else {
            self.cross_with_others(context, told)
        };
        let (now, mut lasts) = (context.memory[header::NOW].real(), 0.0);
        if let Some(crossing) = crossing {
            let binding = &self.modes.current().binding;
            for reader in binding.readers.iter().filter(|reader| reader.test == crossing.test) {
                told.push(reader.owner);
            }
            if binding.outcomes[crossing.test] == 0 {
                return;
            }
            lasts = self.widen(crossing, miss, context.memory);
        }
        let end = now + OVER * (RESOLUTION * now + lasts);
        context.memory[context.dynamics.crossing_end.address] = end.into();
    }

    /// Arrives, and tells the readers of each test that has changed. Returns by how much rounding
    /// has left the test of the crossing off zero.
    #[inline(never)]
    fn cross_with_others(&mut self, context: &mut Context, told: &mut Vec<Observer>) -> f64 {
        let (shape, crossed) =
            (&self.modes.current().shape, self.segment.crossing.map(|it| it.test));
        let way = crossed.map_or(0.0, |test| self.segment.way(test, shape, &self.registers));
        match std::mem::take(&mut self.phase) {
            Phase::Moving => self.arrive(context),
            _ => self.tell_of_changes(told),
        }
        // The discrete engines read the linear clocks from the memory, so it is their values there
        // that must count as equal.
        let (mode, situation) =
            (self.modes.current(), Situation { memory: context.memory, exact: &[], delay: 0.0 });
        for (state, clock) in mode.binding.clocks.iter().enumerate().skip(mode.shape.owned) {
            self.registers.set(state as Node, situation.read(*clock));
        }
        mode.shape.point.run(&mut self.registers);
        self.tell_of_changes(told);
        let miss =
            crossed.map(|test| self.registers.get(mode.shape.equations.tests[test].value).abs());
        miss.filter(|miss| *miss <= GREATEST_MISS * way).unwrap_or(0.0)
    }

    #[inline]
    fn tell_of_changes(&self, told: &mut Vec<Observer>) {
        let mode = self.modes.current();
        for &Reader { test, owner, .. } in &mode.binding.readers {
            if mode.shape.equations.tests[test].outcome(&self.registers)
                != mode.binding.outcomes[test]
            {
                told.push(owner);
            }
        }
    }

    /// Widens the slack of a comparison at its crossing, so that its sides count as equal throughout
    /// this instant. Returns how long they take to move by that slack.
    #[inline]
    fn widen(&self, crossing: Crossing, miss: f64, memory: &mut [Cell]) -> f64 {
        let mode = self.modes.current();
        let widening = miss * (2.0 / RESOLUTION) + crossing.speed * memory[header::NOW].real();
        for reader in mode.binding.readers.iter().filter(|reader| reader.test == crossing.test) {
            if let Some(site) = reader.site {
                memory[site] = (widening + LEAST_WIDENING).into();
            }
        }
        let slack = self.registers.get(mode.shape.equations.tests[crossing.test].slack);
        ((slack + widening * RESOLUTION) / crossing.speed).max(0.0)
    }
}
