//! Follows a run until it has kept coming back to one state.

use std::collections::HashMap;
use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::{Anchor, Concern, Signature};
use crate::simulate::error::RunResult;
use crate::simulate::{Monitor, PathMonitor, Probes, Simulator};

/// The first state that is visited this often becomes an anchor. It is among the most frequent.
const VISITS: u64 = 20;
/// A scout gives up after this many steps.
const PATIENCE: u64 = 30_000;

/// What a scout has found.
#[derive(Serialize, Deserialize)]
pub enum Sighting {
    New(Anchor),
    /// It came to the known anchor at this position, and says whether it started there.
    Known(usize, bool),
    /// The run was decided, or came to rest.
    End,
    Nothing,
}

/// How often a state has been visited, and the time and the step of the first visit.
#[derive(Clone, Copy)]
struct Visits(u64, f64, u64);

#[derive(Clone)]
pub struct Scout<'a> {
    signature: &'a Signature<'a>,
    path: Option<PathMonitor<'a>>,
    /// The keys of the anchors that are known.
    pub known: Vec<u64>,
    visits: HashMap<u64, Visits>,
    observed_steps: Option<u64>,
}

impl<'a> Scout<'a> {
    pub fn new(signature: &'a Signature<'a>, concern: Concern<'a>, probes: &mut Probes) -> Self {
        (probes.observes_every_step, probes.patience) = (true, PATIENCE);
        let path = match concern {
            Concern::Passage(path) | Concern::Total(path, _) => {
                Some(PathMonitor::new(path, probes))
            }
            Concern::Average(..) => {
                probes.add_condition(super::passage::never());
                None
            }
        };
        Self { signature, path, known: Vec::new(), visits: HashMap::new(), observed_steps: None }
    }

    fn visit(&mut self, run: &Simulator) -> Option<Sighting> {
        let key = self.signature.key(&run.machine.memory);
        if let Some(position) = self.known.iter().position(|known| *known == key) {
            return Some(Sighting::Known(position, run.steps == 0));
        }
        let Visits(count, time, steps) =
            self.visits.entry(key).or_insert(Visits(0, run.date(), run.steps));
        *count += 1;
        (*count > VISITS && run.date() > *time).then(|| {
            Sighting::New(Anchor {
                cells: run.cells(self.signature.cells()),
                key,
                period: (run.date() - *time) / VISITS as f64,
                steps: (run.steps - *steps) / VISITS,
            })
        })
    }
}

impl Monitor for Scout<'_> {
    type Outcome = Sighting;

    fn begin(&mut self, _run: &Simulator) {
        self.visits.clear();
        self.observed_steps = None;
    }

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Sighting, f64>> {
        let flow = self.path.as_mut().map(|path| path.observe(run)).transpose()?;
        let ControlFlow::Continue(wake_time) = flow.unwrap_or(ControlFlow::Continue(f64::INFINITY))
        else {
            return Ok(ControlFlow::Break(Sighting::End));
        };
        let has_moved = self.observed_steps.replace(run.steps) != Some(run.steps);
        let sighting = has_moved.then(|| self.visit(run)).flatten();
        Ok(sighting.map_or(ControlFlow::Continue(wake_time), ControlFlow::Break))
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<Sighting> {
        Ok(if run.is_exhausted() { Sighting::Nothing } else { Sighting::End })
    }
}
