//! Saving a run, and resuming it any number of times, as importance splitting does.

use std::sync::atomic::AtomicBool;

use super::monitor::Monitor;
use super::run_loop::Abort;
use super::simulator::Simulator;
use crate::network::notation::Slot;
use crate::network::{Cell, Rng};

/// A run as it was at some moment, without its pending delays.
pub struct Snapshot {
    cells: Vec<Cell>,
    steps: u64,
    attempts: u64,
    crossed_after: Option<u64>,
}

impl Simulator<'_> {
    /// Saves the run. This is sound only at a moment that was chosen without regard to the pending
    /// delays: just after a transition, or when a condition probe changes.
    pub fn snapshot(&self) -> Snapshot {
        let mut cells = Vec::with_capacity(self.state_cells());
        self.save_state(&mut cells);
        Snapshot {
            cells,
            steps: self.steps,
            attempts: self.attempts,
            crossed_after: self.integrator.crossed_after,
        }
    }

    /// The number of cells in a snapshot.
    pub fn state_cells(&self) -> usize {
        self.plan.state_ranges.iter().map(ExactSizeIterator::len).sum()
    }

    pub fn rng(&mut self) -> &mut Rng {
        &mut self.machine.rng
    }

    /// Sets a cell that only the probes read. They see it from the next run on.
    pub fn set(&mut self, slot: Slot, value: f64) {
        self.machine.memory[slot.address] = value.into();
    }

    /// Runs from a snapshot, or from the initial state if there is none. The random stream goes on
    /// from where the last run left it.
    pub fn run_from<M: Monitor>(
        &mut self,
        start: Option<&Snapshot>,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Result<M::Outcome, Abort> {
        let Some(snapshot) = start else {
            return self.run(self.machine.rng.clone(), monitor, cancel);
        };
        self.restore(snapshot);
        self.resume(monitor, cancel)
    }

    /// Every process draws a new delay. That leaves the distribution of the run as it is, and makes
    /// the copies of one snapshot differ.
    fn restore(&mut self, snapshot: &Snapshot) {
        self.load_state(&snapshot.cells);
        (self.steps, self.attempts) = (snapshot.steps, snapshot.attempts);
        self.restart_integrator(snapshot.crossed_after);
        self.forget_delays();
    }

    /// Takes on the state of another run of the same plan, but not its pending delays. The moment
    /// must be one at which a snapshot would be sound.
    pub(super) fn copy_state(&mut self, other: &Simulator) {
        for cells in &self.plan.state_ranges {
            self.machine.memory[cells.clone()]
                .copy_from_slice(&other.machine.memory[cells.clone()]);
        }
        (self.steps, self.attempts) = (other.steps, other.attempts);
        self.restart_integrator(other.integrator.crossed_after);
    }

    /// Marks every delay and every probe as stale, and forgets the latest transition.
    pub(super) fn forget_delays(&mut self) {
        self.settled_steps = self.steps;
        self.transition.clear();
        self.redraw_all();
    }
}
