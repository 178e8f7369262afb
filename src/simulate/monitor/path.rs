//! Whether a run has a property.

use std::ops::ControlFlow;

use super::Monitor;
use super::mitl::Mitl;
use crate::network::{Expr, Label};
use crate::query::Path;
use crate::simulate::probes::{Probes, Watch};
use crate::simulate::run::Simulator;
use crate::simulate::trouble::Step;

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Verdict {
    pub holds: bool,
    /// Where the goal was reached, or for `[]` the condition broke.
    pub reached_at: Option<f64>,
}

#[derive(Clone)]
pub enum PathMonitor<'q> {
    /// Waits for `goal`, unless `lost` comes first. Reaching it is a success or a failure.
    Reach {
        goal: Watch,
        lost: Option<Watch>,
        succeeds: bool,
    },
    Mitl(Mitl<'q>),
}

impl<'q> PathMonitor<'q> {
    pub fn new(path: &'q Path, probes: &mut Probes) -> Self {
        match path {
            Path::Eventually(goal) => {
                Self::Reach { goal: probes.watch(goal.clone()), lost: None, succeeds: true }
            }
            Path::Always(safe) => {
                Self::Reach { goal: probes.watch(safe.negated()), lost: None, succeeds: false }
            }
            Path::Until(safe, goal) => {
                // As one condition, so that `x < 2 U x >= 2` is not lost between the two.
                let neither = Expr::any([goal.expr.clone(), safe.expr.clone()]).negated();
                Self::Reach {
                    goal: probes.watch(goal.clone()),
                    lost: Some(probes.watch(Label { expr: neither, ..*safe })),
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
    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<Verdict, f64>> {
        let (goal, lost, succeeds) = match self {
            Self::Reach { goal, lost, succeeds } => (*goal, *lost, *succeeds),
            Self::Mitl(mitl) => {
                return Ok(mitl.look(run)?.map_break(|holds| Verdict { holds, reached_at: None }));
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

    fn end(&mut self, _run: &mut Simulator) -> Step<Verdict> {
        let holds = match self {
            Self::Reach { succeeds, .. } => !*succeeds,
            Self::Mitl(mitl) => mitl.holds(),
        };
        Ok(Verdict { holds, reached_at: None })
    }
}
