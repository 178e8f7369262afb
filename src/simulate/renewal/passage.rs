//! When a plain run first reaches a goal.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::network::{Expr, Label};
use crate::query::Path;
use crate::simulate::error::RunResult;
use crate::simulate::probes::ValueProbe;
use crate::simulate::{Monitor, PathMonitor, Probes, Simulator};

/// How a run has ended, and at what time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Passage {
    Reached(f64),
    /// It came to rest, or broke the left side of a `U`.
    Never(f64),
    /// It came to its bound on time.
    Later(f64),
    /// It used up its steps.
    Undecided(f64),
}

impl Passage {
    pub fn ended_at(self) -> f64 {
        let (Self::Reached(time) | Self::Never(time) | Self::Later(time) | Self::Undecided(time)) =
            self;
        time
    }

    /// The earliest and the latest that the goal may be reached.
    pub fn bounds(self) -> [f64; 2] {
        match self {
            Self::Reached(time) => [time; 2],
            Self::Never(_) => [f64::INFINITY; 2],
            Self::Later(time) | Self::Undecided(time) => [time, f64::INFINITY],
        }
    }
}

/// Follows a `<>` or a `U` for at most some number of steps.
#[derive(Clone)]
pub struct PassageMonitor<'q> {
    path: PathMonitor<'q>,
    /// What is read at the goal in place of the time.
    clock: Option<ValueProbe>,
}

impl<'q> PassageMonitor<'q> {
    pub fn new(path: &'q Path, patience: u64, probes: &mut Probes) -> Self {
        probes.patience = patience;
        Self { path: PathMonitor::new(path, probes), clock: None }
    }

    pub fn timed_by(self, clock: Option<&Label>, probes: &mut Probes) -> Self {
        Self { clock: clock.map(|clock| probes.add_value(clock.clone())), ..self }
    }

    fn reading(&self, run: &mut Simulator) -> RunResult<f64> {
        self.clock.map_or(Ok(run.date()), |clock| Ok(run.line(clock)?.value))
    }

    /// One that has no goal, and so tells how much time some number of steps take.
    pub fn aimless(patience: u64, probes: &mut Probes) -> Self {
        probes.patience = patience;
        let path =
            PathMonitor::Reach { goal: probes.add_condition(never()), lost: None, succeeds: true };
        Self { path, clock: None }
    }
}

pub(super) fn never() -> Label {
    Label { expr: Expr::FALSE, span: Default::default() }
}

impl Monitor for PassageMonitor<'_> {
    type Outcome = Passage;

    #[inline]
    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Passage, f64>> {
        Ok(match self.path.observe(run)? {
            ControlFlow::Continue(wake_time) => ControlFlow::Continue(wake_time),
            ControlFlow::Break(end) if end.holds => {
                ControlFlow::Break(Passage::Reached(self.reading(run)?))
            }
            ControlFlow::Break(_) => ControlFlow::Break(Passage::Never(run.date())),
        })
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<Passage> {
        Ok(match run.plan.bound.time() {
            _ if run.is_exhausted() => Passage::Undecided(self.reading(run)?),
            f64::INFINITY => Passage::Never(run.date()),
            bound => Passage::Later(bound),
        })
    }
}
