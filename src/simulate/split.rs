//! Runs that stop at a level of importance, and go on from there any number of times.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use super::continuous::Integrator;
use super::course::Abort;
use super::monitor::{MeasureMonitor, Monitor, PathMonitor, Verdict};
use super::probes::{Probes, Watch};
use super::run::Simulator;
use super::trouble::Step;
use crate::network::notation::Slot;
use crate::network::{Cell, Label, Rng};
use crate::query::Measure;

/// A run as it was at some moment, without its pending delays.
pub struct Snapshot {
    cells: Vec<Cell>,
    steps: u64,
    turns: u64,
    integrator: Option<Box<Integrator>>,
}

impl Simulator<'_> {
    /// Only sound at a moment that was chosen without regard to the pending delays: just after a
    /// transition, or when a watch changes.
    pub fn snapshot(&self) -> Snapshot {
        let mut cells = Vec::with_capacity(self.state_cells());
        self.save_state(&mut cells);
        Snapshot {
            cells,
            steps: self.steps,
            turns: self.turns,
            integrator: self.plan.dynamics.as_ref().map(|_| Box::new(self.integrator.clone())),
        }
    }

    /// The size of a snapshot.
    pub fn state_cells(&self) -> usize {
        self.plan.state.iter().map(ExactSizeIterator::len).sum()
    }

    pub fn rng(&mut self) -> &mut Rng {
        &mut self.machine.rng
    }

    /// Sets a cell that only the probes read. They see it from the next run on.
    pub fn set(&mut self, slot: Slot, value: f64) {
        self.machine.memory[slot.address] = value.into();
    }

    /// Runs from a snapshot, or else from the initial state, further along the random stream.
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
        self.carry_on(monitor, cancel)
    }

    /// Every process draws again, as it always may; that is what makes the copies differ.
    fn restore(&mut self, snapshot: &Snapshot) {
        let plan = self.plan;
        self.load_state(&snapshot.cells);
        (self.steps, self.turns) = (snapshot.steps, snapshot.turns);
        self.transition.clear();
        self.unsettled.clear();
        if let Some(integrator) = &snapshot.integrator {
            self.integrator.clone_from(integrator);
        }
        match &plan.kernel {
            Some((_, board)) => {
                board.reset(&plan.network, &plan.code.program.initial, &mut self.machine.memory)
            }
            None => self.take_stock(),
        }
    }
}

impl Snapshot {
    pub fn steps(&self) -> u64 {
        self.steps
    }
}

/// How one stage of a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    Goal,
    Level,
    Nowhere,
}

impl From<Verdict> for Arrival {
    fn from(verdict: Verdict) -> Self {
        if verdict.holds { Self::Goal } else { Self::Nowhere }
    }
}

/// Follows a run until it is decided or has reached the next level.
#[derive(Clone)]
pub struct LevelMonitor<'q> {
    judge: PathMonitor<'q>,
    level: Watch,
}

impl<'q> LevelMonitor<'q> {
    pub fn new(judge: PathMonitor<'q>, is_at_level: Label, probes: &mut Probes) -> Self {
        Self { judge, level: probes.watch(is_at_level) }
    }
}

impl Monitor for LevelMonitor<'_> {
    type Outcome = Arrival;

    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<Arrival, f64>> {
        // The pilot's plan also has a gauge, whose trail would pile up.
        run.integrator.trail().clear();
        Ok(match self.judge.look(run)? {
            ControlFlow::Break(verdict) => ControlFlow::Break(verdict.into()),
            ControlFlow::Continue(wake) => match run.truth(self.level)? {
                (true, _) => ControlFlow::Break(Arrival::Level),
                (false, crossing) => ControlFlow::Continue(wake.min(crossing)),
            },
        })
    }

    fn end(&mut self, run: &mut Simulator) -> Step<Arrival> {
        self.judge.end(run).map(Arrival::from)
    }
}

/// Finds the least distance from the goal in a run: minus infinity if it gets there.
#[derive(Clone)]
pub struct DistanceMonitor<'q> {
    judge: PathMonitor<'q>,
    meter: MeasureMonitor,
}

impl<'q> DistanceMonitor<'q> {
    pub fn new(judge: PathMonitor<'q>, distance: &Label, probes: &mut Probes) -> Self {
        Self { judge, meter: MeasureMonitor::new(Measure::Min, distance, probes) }
    }
}

impl Monitor for DistanceMonitor<'_> {
    type Outcome = f64;

    fn begin(&mut self, run: &Simulator) {
        self.meter.begin(run);
    }

    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<f64, f64>> {
        Ok(match self.judge.look(run)? {
            ControlFlow::Break(verdict) if verdict.holds => ControlFlow::Break(f64::NEG_INFINITY),
            ControlFlow::Break(_) => ControlFlow::Break(self.meter.end(run)?),
            ControlFlow::Continue(wake) => self.meter.look(run)?.map_continue(|own| own.min(wake)),
        })
    }

    fn end(&mut self, run: &mut Simulator) -> Step<f64> {
        self.meter.end(run)
    }
}
