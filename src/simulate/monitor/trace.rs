//! Reports each event of a run as it happens.

use std::ops::ControlFlow;

use super::Monitor;
use crate::base::{RunEvent, TraceStep};
use crate::network::{Cell, header};
use crate::simulate::error::RunResult;
use crate::simulate::simulator::Simulator;

/// A monitor that also hands each event to `tell`, with the memory as it is after the event.
pub struct TracingMonitor<M, F> {
    inner: M,
    tell: F,
    /// The memory before the latest transition.
    before: Vec<Cell>,
}

impl<M, F> TracingMonitor<M, F> {
    pub fn new(inner: M, tell: F) -> Self {
        Self { inner, tell, before: Vec::new() }
    }
}

impl<M: Monitor, F: FnMut(RunEvent, &[Cell])> Monitor for TracingMonitor<M, F> {
    type Outcome = M::Outcome;

    fn begin(&mut self, run: &Simulator) {
        let memory = &run.machine.memory;
        (self.tell)(RunEvent::Start(run.plan.network.describe(memory, &|_, _| true)), memory);
        self.before = run.machine.memory.to_vec();
        self.inner.begin(run);
    }

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<M::Outcome, f64>> {
        let flow = self.inner.observe(run)?;
        if flow.is_break() {
            (self.tell)(
                RunEvent::End(run.now(), "the query is decided for this run"),
                &run.machine.memory,
            );
        }
        Ok(flow)
    }

    fn fired(&mut self, run: &Simulator) {
        let (network, memory) = (&*run.plan.network, &run.machine.memory);
        let changes = network.changes(&self.before, memory, &|_, _| true);
        let step = network.trace_step(run.now(), &run.transition, changes);
        let delay = run.now() - self.before[header::NOW].real();
        (self.tell)(RunEvent::Step(TraceStep { delay, ..step }), memory);
        self.before.copy_from_slice(memory);
        self.inner.fired(run);
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<M::Outcome> {
        (self.tell)(RunEvent::End(run.now(), "the run has reached its bound"), &run.machine.memory);
        self.inner.end(run)
    }
}
