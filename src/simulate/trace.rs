//! A run told line by line.

use std::ops::ControlFlow;

use super::monitor::Monitor;
use super::run::Simulator;
use super::trouble::Step;
use crate::model::{Cell, show_real};

/// A monitor that also hands each transition, in words, to `tell`.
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

impl<M: Monitor, F: FnMut(&str)> Monitor for Traced<M, F> {
    type Outcome = M::Outcome;

    fn begin(&mut self, run: &Simulator) {
        (self.tell)(&format!(
            "{:>14}  start: {}",
            0,
            run.plan.network.describe(&run.machine.memory).join(", ")
        ));
        self.before = run.machine.memory.to_vec();
        self.inner.begin(run);
    }

    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<M::Outcome, f64>> {
        let flow = self.inner.look(run)?;
        if flow.is_break() {
            (self.tell)(&format!(
                "{:>14}  the query is decided for this run",
                show_real(run.now())
            ));
        }
        Ok(flow)
    }

    fn fired(&mut self, run: &Simulator) {
        let network = run.plan.network;
        let mut time = show_real(run.now());
        for step in &run.transition {
            let sync = network.edges[step.edge].sync.as_ref();
            let channel = sync.map(|sync| {
                format!("  {}{}", network.sources.excerpt(sync.span), sync.direction.mark())
            });
            (self.tell)(&format!(
                "{:>14}  {}{}",
                std::mem::take(&mut time),
                network.move_name(*step),
                channel.unwrap_or_default()
            ));
        }
        let changes = network.changes(&self.before, &run.machine.memory);
        if !changes.is_empty() {
            let changes: Vec<String> =
                changes.into_iter().map(|(name, value)| format!("{name} = {value}")).collect();
            (self.tell)(&format!("{:>14}    {}", "", changes.join(", ")));
        }
        self.before.copy_from_slice(&run.machine.memory);
        self.inner.fired(run);
    }

    fn end(&mut self, run: &mut Simulator) -> Step<M::Outcome> {
        (self.tell)(&format!("{:>14}  the run has reached its bound", show_real(run.now())));
        self.inner.end(run)
    }
}
