//! Statistical model checking: many runs, and the estimate or the decision that they give.
//!
//! A [`Sampler`] answers one query. It sets up an [`Experiment`], which can make any one run from
//! the seed and the run's number. The [`Workers`] make runs on all threads, and on all ranks of a
//! [`cluster`], and feed their outcomes to a consumer in the order of their numbers. The consumer
//! holds the estimator and the stopping rule, and there is one for each kind of query:
//! `probability`, `mean`, `hypothesis` and `simulation`. An event that is too rare for plain runs is
//! handed to `rare`.

pub mod cluster;
mod curve;
mod experiment;
mod hypothesis;
mod mean;
mod probability;
mod rare;
mod simulation;
mod workers;

use std::time::Instant;

pub use experiment::{Experiment, Replay};
pub use workers::Workers;

use crate::base::{Diagnostic, Watchdog};
use crate::network::Network;
use crate::query::{Answer, Axis, Event, Finding, Observable, Query, QueryKind, Settings};
use crate::simulate::{ConditionMonitor, MeasureMonitor, PathMonitor, TrajectoryMonitor};
use workers::Effort;

/// What an estimator gives back, from which the answer is made.
struct Conclusion {
    finding: Finding,
    effort: Effort,
    note: Option<String>,
}

/// One statistical query on one network, and the means to make runs for it.
pub struct Sampler<'a> {
    pub network: &'a Network,
    pub query: &'a Query,
    pub settings: &'a Settings,
    pub workers: &'a Workers,
    pub watchdog: &'a Watchdog,
    /// The user's importance function for splitting.
    pub importance: Option<&'a Observable>,
}

impl Sampler<'_> {
    pub fn estimate(&self) -> Result<Answer, Diagnostic> {
        let started = Instant::now();
        let Conclusion { finding, effort, note } = match &self.query.kind {
            QueryKind::Exhaustive(_) => Err(not_statistical()),
            QueryKind::Unsupported(why) => Err(why.clone()),
            QueryKind::Probability(event) => probability::estimate(self, event),
            QueryKind::Test(event, relation, threshold) => {
                hypothesis::test(self, event, *relation, *threshold)
            }
            QueryKind::Comparison(events) => hypothesis::compare(self, events),
            QueryKind::Curve(bounds, condition) => {
                probability::at_each_time(self, bounds, condition)
            }
            QueryKind::Mean(bounds, measure, subject) => {
                mean::estimate(self, bounds, *measure, subject)
            }
            QueryKind::Simulate(bounds, values, filter) => {
                simulation::record(self, bounds, values, filter.as_ref())
            }
        }?;
        let Effort { runs, transitions, was_interrupted: partial } = effort;
        let (query, seconds) = (self.query.text.clone(), started.elapsed().as_secs_f64());
        Ok(Answer {
            query,
            finding,
            note,
            along: self.along(),
            runs,
            transitions,
            seconds,
            partial,
        })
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
        let judge = |replay: &mut Replay, event: &Event| {
            replay.of(self, &event.bounds, |probes| PathMonitor::new(&event.path, probes))
        };
        match &self.query.kind {
            QueryKind::Exhaustive(_) => Err(not_statistical()),
            QueryKind::Unsupported(why) => Err(why.clone()),
            QueryKind::Probability(event) | QueryKind::Test(event, ..) => judge(&mut replay, event),
            QueryKind::Comparison(events) => {
                let pair = replay.run;
                events.iter().enumerate().try_for_each(|(side, event)| {
                    replay.run = hypothesis::run_of_pair(pair, side);
                    judge(&mut replay, event)
                })
            }
            QueryKind::Curve(bounds, condition) => {
                replay.of(self, bounds, |probes| ConditionMonitor::new(condition, probes))
            }
            QueryKind::Mean(bounds, measure, subject) => {
                replay.of(self, bounds, |probes| MeasureMonitor::new(*measure, subject, probes))
            }
            QueryKind::Simulate(bounds, values, filter) => replay.of(self, bounds, |probes| {
                TrajectoryMonitor::new(values, filter.as_ref().map(|filter| &filter.goal), probes)
            }),
        }
    }
}

fn not_statistical() -> Diagnostic {
    Diagnostic::new("an exhaustive query makes no runs: ask for a trace with the setting `trace`")
}
