//! The state that a run is in after some number of steps.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::simulate::error::RunResult;
use crate::simulate::{Monitor, Probes, Simulator};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LastState {
    pub time: f64,
    pub cells: Vec<u64>,
}

#[derive(Clone)]
pub struct LastStateMonitor {
    cells: usize,
}

impl LastStateMonitor {
    /// `cells` is the size of the network's memory.
    pub fn new(steps: u64, cells: usize, probes: &mut Probes) -> Self {
        probes.patience = steps;
        probes.add_condition(super::passage::never());
        Self { cells }
    }
}

impl Monitor for LastStateMonitor {
    type Outcome = LastState;

    fn observe(&mut self, _: &mut Simulator) -> RunResult<ControlFlow<LastState, f64>> {
        Ok(ControlFlow::Continue(f64::INFINITY))
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<LastState> {
        Ok(LastState { time: run.date(), cells: run.cells(self.cells) })
    }
}
