//! When a condition holds in a run.

use std::ops::ControlFlow;

use super::Monitor;
use crate::network::Label;
use crate::simulate::error::RunResult;
use crate::simulate::probes::{ConditionProbe, Probes};
use crate::simulate::simulator::Simulator;

/// Lists the times at which a condition flips, starting from false.
#[derive(Clone)]
pub struct ConditionMonitor {
    probe: ConditionProbe,
    times: Vec<f64>,
}

impl ConditionMonitor {
    pub fn new(condition: &Label, probes: &mut Probes) -> Self {
        Self { probe: probes.add_condition(condition.clone()), times: Vec::new() }
    }
}

impl Monitor for ConditionMonitor {
    type Outcome = Vec<f64>;

    fn begin(&mut self, _run: &Simulator) {
        self.times.clear();
    }

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Vec<f64>, f64>> {
        let (truth, changes) = run.truth(self.probe)?;
        if truth != (self.times.len() % 2 == 1) {
            self.times.push(run.date());
        }
        Ok(ControlFlow::Continue(changes))
    }

    fn end(&mut self, _run: &mut Simulator) -> RunResult<Vec<f64>> {
        Ok(self.times.clone())
    }
}
