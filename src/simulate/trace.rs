//! A run told as it unfolds.

use std::ops::ControlFlow;

use super::monitor::Monitor;
use super::run::Simulator;
use super::trouble::Step;
use crate::answer::{Event, TraceStep};
use crate::model::Cell;

/// A monitor that also hands each transition to `tell`.
pub struct Traced<M, F> {
    inner: M,
    tell: F,
    /// The memory before the latest transition.
    before: Vec<Cell>,
}

impl<M, F> Traced<M, F> {
    pub fn new(inner: M, tell: F) -> Self {
        Self { inner, tell, before: Vec::new() }
    }
}

impl<M: Monitor, F: FnMut(Event)> Monitor for Traced<M, F> {
    type Outcome = M::Outcome;

    fn begin(&mut self, run: &Simulator) {
        (self.tell)(Event::Start(run.plan.network.describe(&run.machine.memory, &|_, _| true)));
        self.before = run.machine.memory.to_vec();
        self.inner.begin(run);
    }

    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<M::Outcome, f64>> {
        let flow = self.inner.look(run)?;
        if flow.is_break() {
            (self.tell)(Event::End(run.now(), "the query is decided for this run"));
        }
        Ok(flow)
    }

    fn fired(&mut self, run: &Simulator) {
        let (network, memory) = (&*run.plan.network, &run.machine.memory);
        (self.tell)(Event::Step(TraceStep::new(
            network,
            run.now(),
            &run.transition,
            network.changes(&self.before, memory, &|_, _| true),
        )));
        self.before.copy_from_slice(memory);
        self.inner.fired(run);
    }

    fn end(&mut self, run: &mut Simulator) -> Step<M::Outcome> {
        (self.tell)(Event::End(run.now(), "the run has reached its bound"));
        self.inner.end(run)
    }
}
