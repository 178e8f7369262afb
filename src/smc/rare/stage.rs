//! The runs from one level to the next, and the replication that is made of such stages.

use std::sync::atomic::AtomicBool;

use rand::{Rng as _, RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;
use serde::{Deserialize, Serialize};

use crate::network::Rng;
use crate::network::notation::Slot;
use crate::simulate::{Abort, LevelMonitor, Monitor, Plan, Simulator, Snapshot, StageEnd};

/// The most cells that a thread keeps of the states in which one level was entered.
const MAX_KEPT_CELLS: usize = 1 << 22;
const MIN_KEPT_STATES: usize = 16;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stage {
    /// The distance at which it ends; `None` for the last, which only the goal ends.
    pub level: Option<f64>,
    /// The pilot's estimate of the share of runs that get through.
    pub share: f64,
}

/// What the runs of a stage came to.
#[derive(Default)]
pub struct Crossing {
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

pub struct Splitter<'p> {
    simulator: Simulator<'p>,
    climber: LevelMonitor<'p>,
    level: Slot,
    /// The work since [`Splitter::reseed`].
    pub runs: u64,
    pub transitions: u64,
}

impl<'p> Splitter<'p> {
    pub fn new(plan: &'p Plan<'p>, climber: LevelMonitor<'p>, level: Slot) -> Self {
        Self { simulator: Simulator::new(plan), climber, level, runs: 0, transitions: 0 }
    }

    /// Takes a stream that plain runs, other series and other numbers do not share.
    pub fn reseed(&mut self, seed: u64, series: u64, number: u64) {
        let scramble = |value| SplitMix64::seed_from_u64(value).next_u64();
        let base = scramble(scramble(!seed).wrapping_add(series));
        *self.simulator.rng() = Rng::seed_from_u64(base.wrapping_add(number));
        (self.runs, self.transitions) = (0, 0);
    }

    pub fn aim_at(&mut self, level: Option<f64>) {
        // Finite, since comparisons of clocks allow for rounding in proportion to their sides.
        self.simulator.set(self.level, level.unwrap_or(-1e100));
    }

    /// One run from the entrance with this number, counted round; with none, from the initial state.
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
        self.transitions += self.simulator.steps() - start.map_or(0, Snapshot::steps);
        Ok(outcome)
    }

    pub fn cross(
        &mut self,
        entrances: &[Snapshot],
        level: Option<f64>,
        runs: usize,
        cancel: &AtomicBool,
    ) -> Result<Crossing, Abort> {
        self.aim_at(level);
        // Going round from a random place gives each entrance the same expected number of runs.
        let first = self.simulator.rng().random_range(0..entrances.len().max(1));
        let (mut climber, mut crossing) = (self.climber.clone(), Crossing::default());
        for number in first..first + runs {
            match self.run(entrances, number, &mut climber, cancel)? {
                StageEnd::Goal => crossing.at_goal += 1,
                StageEnd::Level => self.admit(&mut crossing),
                StageEnd::Failure => {}
            }
        }
        Ok(crossing)
    }

    /// Reservoir sampling, which bounds the memory and favours no entrance.
    fn admit(&mut self, crossing: &mut Crossing) {
        crossing.at_level += 1;
        let capacity = (MAX_KEPT_CELLS / (self.simulator.state_cells() + 256)).max(MIN_KEPT_STATES);
        if crossing.entrances.len() < capacity {
            return crossing.entrances.push(self.simulator.snapshot());
        }
        let position = self.simulator.rng().random_range(0..crossing.at_level) as usize;
        if let Some(kept) = crossing.entrances.get_mut(position) {
            *kept = self.simulator.snapshot();
        }
    }

    /// Each stage gets the runs of which about `quota` get through. A run that reaches the goal
    /// early counts with the weight of its stage.
    pub fn replicate(
        &mut self,
        stages: &[Stage],
        quota: f64,
        cancel: &AtomicBool,
    ) -> Result<Replication, Abort> {
        let (mut replication, mut weight, mut entrances) =
            (Replication::default(), 1.0, Vec::new());
        for stage in stages {
            let runs = (quota / stage.share).ceil();
            let crossing = self.cross(&entrances, stage.level, runs as usize, cancel)?;
            replication.estimate += weight * crossing.at_goal as f64 / runs;
            replication.successes += crossing.at_goal;
            weight *= crossing.at_level as f64 / runs;
            entrances = crossing.entrances;
            if entrances.is_empty() {
                break;
            }
        }
        Ok(Replication { runs: self.runs, ..replication })
    }
}
