//! Whether a run has a property.

use std::ops::ControlFlow;

use super::Monitor;
use super::mitl::Mitl;
use crate::network::{Expr, Label};
use crate::query::Path;
use crate::simulate::error::RunResult;
use crate::simulate::probes::{ConditionProbe, Probes};
use crate::simulate::simulator::Simulator;

/// Whether one run satisfies a path formula.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Verdict {
    pub holds: bool,
    /// Where the goal was reached, or for `[]` the condition broke.
    pub reached_at: Option<f64>,
}

/// Decides a path formula, as early in the run as it can.
#[derive(Clone)]
pub enum PathMonitor<'q> {
    /// Waits for `goal`, and fails if `lost` holds first. `succeeds` says whether reaching the goal
    /// satisfies the formula or violates it.
    Reach {
        goal: ConditionProbe,
        lost: Option<ConditionProbe>,
        succeeds: bool,
    },
    Mitl(Mitl<'q>),
}

impl<'q> PathMonitor<'q> {
    pub fn new(path: &'q Path, probes: &mut Probes) -> Self {
        match path {
            Path::Eventually(goal) => {
                Self::Reach { goal: probes.add_condition(goal.clone()), lost: None, succeeds: true }
            }
            Path::Always(safe) => Self::Reach {
                goal: probes.add_condition(safe.negated()),
                lost: None,
                succeeds: false,
            },
            Path::Until(safe, goal) => {
                // The two are tested as one condition, so that `x < 2 U x >= 2` does not fail in
                // the gap between them.
                let neither = Expr::any([goal.expr.clone(), safe.expr.clone()]).negated();
                Self::Reach {
                    goal: probes.add_condition(goal.clone()),
                    lost: Some(probes.add_condition(Label { expr: neither, ..*safe })),
                    succeeds: true,
                }
            }
            Path::Mitl(formula, atoms) => Self::Mitl(Mitl::new(formula, atoms, probes)),
        }
    }
}

impl Monitor for PathMonitor<'_> {
    type Outcome = Verdict;

    fn begin(&mut self, _run: &Simulator) {
        if let Self::Mitl(mitl) = self {
            mitl.begin();
        }
    }

    #[inline]
    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Verdict, f64>> {
        let (goal, lost, succeeds) = match self {
            Self::Reach { goal, lost, succeeds } => (*goal, *lost, *succeeds),
            Self::Mitl(mitl) => {
                return Ok(mitl
                    .observe(run)?
                    .map_break(|holds| Verdict { holds, reached_at: None }));
            }
        };
        let (is_reached, changes) = run.truth(goal)?;
        if is_reached {
            return Ok(ControlFlow::Break(Verdict {
                holds: succeeds,
                reached_at: Some(run.position()?),
            }));
        }
        Ok(match lost.map(|lost| run.truth(lost)).transpose()? {
            Some((true, _)) => ControlFlow::Break(Verdict { holds: false, reached_at: None }),
            Some((false, sooner)) => ControlFlow::Continue(changes.min(sooner)),
            None => ControlFlow::Continue(changes),
        })
    }

    fn end(&mut self, _run: &mut Simulator) -> RunResult<Verdict> {
        let holds = match self {
            Self::Reach { succeeds, .. } => !*succeeds,
            Self::Mitl(mitl) => mitl.holds(),
        };
        Ok(Verdict { holds, reached_at: None })
    }
}
