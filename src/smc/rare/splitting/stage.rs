//! The runs from one level to the next, and the replication that is made of such stages.

use std::sync::atomic::AtomicBool;

use rand::{Rng as _, RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;
use serde::{Deserialize, Serialize};

use crate::network::Rng;
use crate::network::notation::Slot;
use crate::simulate::{Abort, Cost, LevelMonitor, Monitor, Plan, Simulator, Snapshot, StageEnd};

/// The most cells that a thread keeps of the states in which one level was entered.
const MAX_KEPT_CELLS: usize = 1 << 22;
const MIN_KEPT_STATES: usize = 16;

/// The part of a run between one level and the next.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stage {
    /// The distance at which it ends; `None` for the last, which only the goal ends.
    pub level: Option<f64>,
    /// The pilot's estimate of the share of runs that get through.
    pub share: f64,
}

/// How many runs of a stage reached the goal, and how many the next level.
#[derive(Default)]
pub struct StageResult {
    pub at_goal: u64,
    pub at_level: u64,
    /// A uniform sample of the states in which the level was entered.
    pub entrances: Vec<Snapshot>,
}

/// One unbiased estimate.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Replication {
    pub estimate: f64,
    pub runs: u64,
    pub successes: u64,
}

/// Makes the runs of stages on one thread.
pub struct StageRunner<'p> {
    simulator: Simulator<'p>,
    level_monitor: LevelMonitor<'p>,
    level: Slot,
    /// The work since [`StageRunner::reseed`].
    pub runs: u64,
    pub cost: Cost,
}

impl<'p> StageRunner<'p> {
    pub fn new(plan: &'p Plan<'p>, level_monitor: LevelMonitor<'p>, level: Slot) -> Self {
        Self {
            simulator: Simulator::new(plan),
            level_monitor,
            level,
            runs: 0,
            cost: Cost::default(),
        }
    }

    /// Switches to a random stream that is shared with no plain run, no other series and no other
    /// replication.
    pub fn reseed(&mut self, seed: u64, series: u64, number: u64) {
        let scramble = |value| SplitMix64::seed_from_u64(value).next_u64();
        let base = scramble(scramble(!seed).wrapping_add(series));
        *self.simulator.rng() = Rng::seed_from_u64(base.wrapping_add(number));
        (self.runs, self.cost) = (0, Cost::default());
    }

    /// Sets the level at which runs stop. With `None`, only the goal stops them.
    pub fn set_level(&mut self, level: Option<f64>) {
        // The unreachable level is finite, since comparisons of clocks allow for rounding in
        // proportion to their sides.
        self.simulator.set(self.level, level.unwrap_or(-1e100));
    }

    /// Makes one run from the entrance state at `number`, modulo their count, or from the initial
    /// state if there are none.
    pub fn run<M: Monitor>(
        &mut self,
        entrances: &[Snapshot],
        number: usize,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Result<M::Outcome, Abort> {
        let start = number.checked_rem(entrances.len()).map(|position| &entrances[position]);
        let outcome = self.simulator.run_from(start, monitor, cancel)?;
        self.runs += 1;
        self.cost += self.simulator.take_cost();
        Ok(outcome)
    }

    /// Makes the runs of one stage, starting from each entrance state in turn.
    pub fn run_stage(
        &mut self,
        entrances: &[Snapshot],
        level: Option<f64>,
        runs: usize,
        cancel: &AtomicBool,
    ) -> Result<StageResult, Abort> {
        self.set_level(level);
        // Cycling from a random position gives each entrance state the same expected number of
        // runs.
        let first = self.simulator.rng().random_range(0..entrances.len().max(1));
        let (mut level_monitor, mut result) = (self.level_monitor.clone(), StageResult::default());
        for number in first..first + runs {
            match self.run(entrances, number, &mut level_monitor, cancel)? {
                StageEnd::Goal => result.at_goal += 1,
                StageEnd::Level => self.record_entrance(&mut result),
                StageEnd::Failure => {}
            }
        }
        Ok(result)
    }

    /// Records that a run has reached the level. Its state is kept by reservoir sampling, which
    /// bounds the memory and favours no entrance state.
    fn record_entrance(&mut self, result: &mut StageResult) {
        result.at_level += 1;
        let capacity = (MAX_KEPT_CELLS / (self.simulator.state_cells() + 256)).max(MIN_KEPT_STATES);
        if result.entrances.len() < capacity {
            return result.entrances.push(self.simulator.snapshot());
        }
        let position = self.simulator.rng().random_range(0..result.at_level) as usize;
        if let Some(kept) = result.entrances.get_mut(position) {
            *kept = self.simulator.snapshot();
        }
    }

    /// Makes one replication. Each stage gets so many runs that about `hits` of them get through. A
    /// run that reaches the goal early counts with the weight of its stage.
    pub fn replicate(
        &mut self,
        stages: &[Stage],
        hits: f64,
        cancel: &AtomicBool,
    ) -> Result<Replication, Abort> {
        let (mut replication, mut weight, mut entrances) =
            (Replication::default(), 1.0, Vec::new());
        for stage in stages {
            let runs = (hits / stage.share).ceil();
            let result = self.run_stage(&entrances, stage.level, runs as usize, cancel)?;
            replication.estimate += weight * result.at_goal as f64 / runs;
            replication.successes += result.at_goal;
            weight *= result.at_level as f64 / runs;
            entrances = result.entrances;
            if entrances.is_empty() {
                break;
            }
        }
        Ok(Replication { runs: self.runs, ..replication })
    }
}
