//! Reports each event of a run as it happens.

use std::ops::ControlFlow;

use super::Monitor;
use crate::base::{RunEvent, TraceStep};
use crate::network::{Cell, header};
use crate::simulate::error::RunResult;
use crate::simulate::simulator::Simulator;
use crate::simulate::time::Time;

/// A monitor that also hands each event to `tell`, with the memory as it is after the event.
pub struct TracingMonitor<M, F> {
    inner: M,
    tell: F,
    /// The memory before the latest transition.
    before: Vec<Cell>,
    since: Time,
}

impl<M, F> TracingMonitor<M, F> {
    pub fn new(inner: M, tell: F) -> Self {
        Self { inner, tell, before: Vec::new(), since: Time::default() }
    }
}

impl<M: Monitor, F: FnMut(RunEvent, &[Cell])> Monitor for TracingMonitor<M, F> {
    type Outcome = M::Outcome;

    fn begin(&mut self, run: &Simulator) {
        let memory = &run.machine.memory;
        (self.tell)(RunEvent::Start(run.plan.network.describe(memory, &|_, _| true)), memory);
        (self.before, self.since) = (memory.to_vec(), run.time());
        self.inner.begin(run);
    }

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<M::Outcome, f64>> {
        // A new epoch changes the cells of every clock, and is always observed before the next step.
        if self.before[header::EPOCH] != run.machine.memory[header::EPOCH] {
            self.before.copy_from_slice(&run.machine.memory);
        }
        let flow = self.inner.observe(run)?;
        if flow.is_break() {
            (self.tell)(
                RunEvent::End(run.date(), "the query is decided for this run"),
                &run.machine.memory,
            );
        }
        Ok(flow)
    }

    fn fired(&mut self, run: &Simulator) {
        let (network, memory) = (&*run.plan.network, &run.machine.memory);
        let changes = network.changes(&self.before, memory, &|_, _| true);
        let step = network.trace_step(run.date(), &run.transition, changes);
        let delay = run.time() - std::mem::replace(&mut self.since, run.time());
        (self.tell)(RunEvent::Step(TraceStep { delay, ..step }), memory);
        self.before.copy_from_slice(memory);
        self.inner.fired(run);
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<M::Outcome> {
        (self.tell)(
            RunEvent::End(run.date(), "the run has reached its bound"),
            &run.machine.memory,
        );
        self.inner.end(run)
    }
}
