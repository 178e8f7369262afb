//! Rewards: numbers that a run earns as it goes.
//!
//! A [`Reward`] says what is earned while time passes and on arriving in a state, and books it in a
//! [`Ledger`]. Since it books each amount when it is earned, it serves both a plain run, which a
//! [`RewardMonitor`] follows, and the weighted runs of [`branching`](crate::simulate::branching),
//! which may start and stop half-way. There is one reward for each measure that a query can ask for.

mod extreme;
mod integral;
mod ledger;
mod measurement;
mod occupancy;
mod reach;
mod transient;

use std::ops::ControlFlow;

pub use extreme::Extreme;
pub use integral::{accumulating, with_accumulator};
pub use ledger::{COMPONENTS, Ledger, Scores, TimeGrid};
pub use measurement::Measurement;
pub use reach::Reach;

use super::Monitor;
use crate::simulate::error::RunResult;
use crate::simulate::simulator::Simulator;

/// What a run earns. Each run starts with a clone of the reward as it was made.
pub trait Reward: Clone + Send + Sync {
    /// Books what the state that was last observed has earned since the last call. This comes before
    /// each of the other calls, and may also come between them.
    fn elapse(&mut self, _run: &mut Simulator, _ledger: &mut Ledger) {}

    /// Books what is earned by arriving in the current state, which is nothing if no probe has
    /// changed. It continues with the time at which it wants to observe next, or ends the run.
    fn observe(
        &mut self,
        run: &mut Simulator,
        ledger: &mut Ledger,
    ) -> RunResult<ControlFlow<(), f64>>;

    /// Books what is earned by reaching the bound.
    fn end(&mut self, _run: &mut Simulator, _ledger: &mut Ledger) -> RunResult<()> {
        Ok(())
    }

    /// A small number that tells apart the stages of the reward in which the future is worth
    /// different amounts. It changes only in [`Reward::observe`].
    fn stage(&self) -> u64 {
        0
    }

    /// The first component of a whole plain run, if the reward knows it better than as a sum of
    /// rounded parts.
    fn exact_value(&self) -> Option<f64> {
        None
    }
}

/// Follows one plain run, and gives what it has earned.
#[derive(Clone)]
pub struct RewardMonitor<R> {
    initial: R,
    reward: R,
    ledger: Ledger,
}

impl<R: Reward> RewardMonitor<R> {
    pub fn new(reward: R) -> Self {
        Self { initial: reward.clone(), reward, ledger: Ledger::default() }
    }

    fn scores(&mut self) -> Scores {
        let mut scores = self.ledger.take();
        scores.values[0] = self.reward.exact_value().unwrap_or(scores.values[0]);
        scores
    }
}

impl<R: Reward> Monitor for RewardMonitor<R> {
    type Outcome = Scores;

    fn begin(&mut self, _run: &Simulator) {
        self.reward.clone_from(&self.initial);
        self.ledger = Ledger::default();
    }

    #[inline]
    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Scores, f64>> {
        self.reward.elapse(run, &mut self.ledger);
        Ok(self.reward.observe(run, &mut self.ledger)?.map_break(|()| self.scores()))
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<Scores> {
        self.reward.elapse(run, &mut self.ledger);
        self.reward.end(run, &mut self.ledger)?;
        Ok(self.scores())
    }
}

/// The sign and the binary exponent of a value, as the stage of a reward that depends on its size.
fn octave(value: f64) -> u64 {
    value.to_bits() >> (f64::MANTISSA_DIGITS - 1)
}
