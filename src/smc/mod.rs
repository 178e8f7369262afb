//! Statistical model checking: many runs, and the estimate or the decision that they give.
//!
//! A [`Sampler`] answers one query. It sets up an [`Experiment`], which can make any one run from
//! the seed and the run's number. The [`Workers`] make runs on all threads, and on all ranks of a
//! [`cluster`], and feed their outcomes to a consumer in the order of their numbers. The consumer
//! holds the estimator and stops at the `target` precision, and there is one for each kind of query:
//! `probability`, `transient`, `mean`, `hypothesis` and `simulation`. What is too rare for plain runs
//! is handed to `rare`, and a query with no bound to `unbounded`.

pub mod cluster;
mod conclusion;
mod counter;
mod curve;
mod experiment;
mod hypothesis;
mod mean;
mod plant;
mod probability;
mod rare;
mod rare_test;
mod simulation;
mod target;
mod transient;
mod unbounded;
mod workers;

use std::time::Instant;

pub use experiment::{Experiment, Replay};
pub use mean::range as range_of_mean;
pub use workers::Workers;

use crate::base::{Diagnostic, Watchdog};
use crate::network::{Label, Network};
use crate::query::{Answer, Axis, Bounds, Event, Observable, Query, QueryKind, Settings};
use crate::simulate::branching::Problem;
use crate::simulate::{ConditionMonitor, PathMonitor, Probes, TimeGrid, TrajectoryMonitor};
use conclusion::Conclusion;

/// One statistical query on one network, and the means to make runs for it.
#[derive(Clone, Copy)]
pub struct Sampler<'a> {
    pub network: &'a Network,
    pub query: &'a Query,
    pub settings: &'a Settings,
    pub workers: &'a Workers,
    pub watchdog: &'a Watchdog,
    /// The user's importance function for splitting.
    pub importance: Option<&'a Observable>,
    /// For each edge, whether a short search has shown that no run can take it.
    pub dead_edges: Option<&'a (dyn Fn() -> Vec<bool> + Sync)>,
    /// Whether a short search shows that no run of a sampler's network reaches a goal.
    pub is_unreachable: Option<fn(&Sampler, &Label) -> bool>,
    /// The exact answer to the query, if that is quickly had. It is asked for where plain runs do not serve.
    pub exact: Option<&'a (dyn Fn() -> Option<Answer> + Sync)>,
}

impl<'a> Sampler<'a> {
    pub fn estimate(&self) -> Result<Answer, Diagnostic> {
        let started = Instant::now();
        let conclusion = match &self.query.kind {
            QueryKind::Exhaustive(_) => Err(not_statistical()),
            QueryKind::Unsupported(why) => Err(why.clone()),
            QueryKind::Probability(event) => probability::estimate(self, event),
            QueryKind::Test(event, relation, threshold) => {
                hypothesis::test(self, event, *relation, *threshold)
            }
            QueryKind::Comparison(events) => hypothesis::compare(self, events),
            QueryKind::Curve(bounds, condition) => transient::estimate(self, bounds, condition),
            QueryKind::Mean(bounds, measure, subject) => {
                mean::estimate(self, bounds, *measure, subject)
            }
            QueryKind::Unbounded(question) => unbounded::estimate(self, question),
            QueryKind::Simulate(bounds, values, filter) => {
                simulation::record(self, bounds, values, filter.as_ref())
            }
        }?;
        Ok(conclusion.into_answer(self, started.elapsed()))
    }

    fn solve_exactly(&self) -> Option<Conclusion> {
        self.exact?().map(Conclusion::from)
    }

    /// The points of a curve up to a bound.
    fn grid(&self, bounds: &Bounds) -> TimeGrid {
        TimeGrid { bound: bounds.limit, steps: self.settings.cdf_points }
    }

    /// A reward on this network, for the methods for rare events.
    fn problem<R>(&self, bounds: &Bounds, reward: impl FnOnce(&mut Probes) -> R) -> Problem<'a, R> {
        let (Query { program, sources, .. }, mut probes) = (self.query, Probes::new(bounds));
        Problem { reward: reward(&mut probes), network: self.network, program, sources, probes }
    }

    fn along(&self) -> Option<String> {
        let (QueryKind::Probability(Event { bounds, .. }) | QueryKind::Simulate(bounds, ..)) =
            &self.query.kind
        else {
            return None;
        };
        match &bounds.axis {
            Axis::Time => None,
            Axis::Steps => Some("transitions".to_owned()),
            Axis::Cost(cost) => Some(self.query.sources.excerpt(cost[0].span)),
        }
    }

    pub fn replay(&self, mut replay: Replay) -> Result<(), Diagnostic> {
        let replay_event = |replay: &mut Replay, event: &Event| {
            replay.of(self, &event.bounds, |probes| PathMonitor::new(&event.path, probes))
        };
        match &self.query.kind {
            QueryKind::Exhaustive(_) => Err(not_statistical()),
            QueryKind::Unsupported(why) => Err(why.clone()),
            QueryKind::Probability(event) | QueryKind::Test(event, ..) => {
                replay_event(&mut replay, event)
            }
            QueryKind::Comparison(events) => {
                let pair = replay.run;
                events.iter().enumerate().try_for_each(|(side, event)| {
                    replay.run = hypothesis::run_of_pair(pair, side);
                    replay_event(&mut replay, event)
                })
            }
            QueryKind::Curve(bounds, condition) => {
                replay.of(self, bounds, |probes| ConditionMonitor::new(condition, probes))
            }
            QueryKind::Mean(bounds, measure, subject) => {
                mean::replay(self, &mut replay, bounds, *measure, subject)
            }
            QueryKind::Unbounded(_) => Err(unbounded::no_replay()),
            QueryKind::Simulate(bounds, values, filter) => replay.of(self, bounds, |probes| {
                TrajectoryMonitor::new(
                    &values.values,
                    filter.as_ref().map(|filter| &filter.goal),
                    probes,
                )
            }),
        }
    }
}

fn not_statistical() -> Diagnostic {
    Diagnostic::new("an exhaustive query makes no runs: ask for a trace with the setting `trace`")
}
