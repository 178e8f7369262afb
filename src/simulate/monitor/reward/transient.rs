//! `at:`: the value of a number or a condition at each point of a curve.

use std::ops::ControlFlow;

use super::{Ledger, Reward, TimeGrid, octave};
use crate::network::Label;
use crate::simulate::error::RunResult;
use crate::simulate::probes::{ConditionProbe, Line, Probes, ValueProbe};
use crate::simulate::simulator::Simulator;
use crate::simulate::time::Time;
use crate::simulate::window::end_of_instant;

/// What the other points are together worth sampling for, beside the last, on which the precision rests.
const WORTH_OF_CURVE: f64 = 4.0;

/// Earns the value at each point of a grid, after the transitions of that instant. The first
/// component is the value at the last point.
#[derive(Clone, Copy)]
pub struct Transient {
    followed: Followed,
    grid: TimeGrid,
    /// The first point that has not been booked.
    next: usize,
}

/// A probe, and what it was when it was last observed.
#[derive(Clone, Copy)]
enum Followed {
    Condition(ConditionProbe, bool),
    Value(ValueProbe, Option<Line>),
}

impl Transient {
    pub fn of_condition(condition: &Label, grid: TimeGrid, probes: &mut Probes) -> Self {
        let followed = Followed::Condition(probes.add_condition(condition.clone()), false);
        Self { followed, grid, next: 0 }
    }

    pub fn of_value(value: &Label, grid: TimeGrid, probes: &mut Probes) -> Self {
        Self { followed: Followed::Value(probes.add_value(value.clone()), None), grid, next: 0 }
    }

    fn value_at(&self, time: f64) -> f64 {
        match self.followed {
            Followed::Condition(_, holds) => f64::from(holds),
            Followed::Value(_, line) => line.map_or(0.0, |line| line.at(Time::at(time))),
        }
    }

    fn book_next(&mut self, ledger: &mut Ledger) {
        let value = self.value_at(self.grid.time(self.next));
        ledger.book_at(self.grid, self.next, value);
        if self.next == self.grid.steps {
            ledger.book(0, value);
        } else {
            ledger.credit(value * (WORTH_OF_CURVE / self.grid.steps as f64).min(1.0));
        }
        self.next += 1;
    }

    /// The time of the first point after this instant. A curved value has to be read there.
    fn next_reading(&self, now: f64) -> f64 {
        let times = (self.next..=self.grid.steps).map(|point| self.grid.time(point));
        times.into_iter().find(|time| *time > end_of_instant(now)).unwrap_or(f64::INFINITY)
    }
}

impl Reward for Transient {
    #[inline]
    fn elapse(&mut self, run: &mut Simulator, ledger: &mut Ledger) {
        run.drain_samples(|_, _| {});
        while self.next < self.grid.steps && end_of_instant(self.grid.time(self.next)) < run.date()
        {
            self.book_next(ledger);
        }
    }

    #[inline]
    fn observe(&mut self, run: &mut Simulator, _: &mut Ledger) -> RunResult<ControlFlow<(), f64>> {
        let changes = match &mut self.followed {
            Followed::Condition(probe, holds) => {
                let changes;
                (*holds, changes) = run.truth(*probe)?;
                changes
            }
            Followed::Value(probe, line) => {
                *line = Some(run.line(*probe)?);
                let reading = run.is_sampled().then(|| self.next_reading(run.date()));
                reading.map_or(f64::INFINITY, |date| run.local(Time::at(date)))
            }
        };
        Ok(ControlFlow::Continue(changes))
    }

    fn end(&mut self, _run: &mut Simulator, ledger: &mut Ledger) -> RunResult<()> {
        while self.next <= self.grid.steps {
            self.book_next(ledger);
        }
        Ok(())
    }

    fn stage(&self) -> u64 {
        match self.followed {
            Followed::Condition(_, holds) => holds.into(),
            Followed::Value(_, line) => {
                line.filter(|line| line.slope == 0.0).map_or(0, |line| octave(line.value))
            }
        }
    }
}
