//! When a plain run first reaches a goal.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::network::{Expr, Label};
use crate::query::Path;
use crate::simulate::error::RunResult;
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
pub struct PassageMonitor<'q>(PathMonitor<'q>);

impl<'q> PassageMonitor<'q> {
    pub fn new(path: &'q Path, patience: u64, probes: &mut Probes) -> Self {
        probes.patience = patience;
        Self(PathMonitor::new(path, probes))
    }

    /// One that has no goal, and so tells how much time some number of steps take.
    pub fn aimless(patience: u64, probes: &mut Probes) -> Self {
        probes.patience = patience;
        Self(PathMonitor::Reach { goal: probes.add_condition(never()), lost: None, succeeds: true })
    }
}

pub(super) fn never() -> Label {
    Label { expr: Expr::FALSE, span: Default::default() }
}

impl Monitor for PassageMonitor<'_> {
    type Outcome = Passage;

    #[inline]
    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Passage, f64>> {
        let (flow, now) = (self.0.observe(run)?, run.now());
        Ok(flow
            .map_break(|end| if end.holds { Passage::Reached(now) } else { Passage::Never(now) }))
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<Passage> {
        Ok(match run.plan.bound.time() {
            _ if run.is_exhausted() => Passage::Undecided(run.now()),
            f64::INFINITY => Passage::Never(run.now()),
            bound => Passage::Later(bound),
        })
    }
}
