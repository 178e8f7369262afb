//! Many runs: seeds, threads and estimates.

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

pub use workers::{Progress, STACK_BYTES, Supervisor, Unattended, Workers};

use crate::answer::{Answer, Finding, Settings, Trace};
use crate::model::Network;
use crate::model::query::{Axis, Event, Query, QueryKind};
use crate::simulate::{Changes, Judge, Meter, Recorder};
use crate::syntax::Diagnostic;
use workers::Effort;

/// Why a query has no answer.
#[derive(Debug)]
pub struct Failure {
    pub diagnostic: Diagnostic,
    /// The run that met the error, if one did.
    pub run: Option<u64>,
    /// The way to the error, if an exhaustive search met it.
    pub trace: Option<Box<Trace>>,
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostic, run: None, trace: None }
    }
}

struct Conclusion {
    finding: Finding,
    effort: Effort,
    note: Option<String>,
}

/// One query on one network, and the means to answer it.
pub struct Job<'a> {
    pub network: &'a Network,
    pub query: &'a Query,
    pub settings: &'a Settings,
    pub workers: &'a Workers,
    pub supervisor: &'a dyn Supervisor,
}

impl Job<'_> {
    pub fn estimate(&self) -> Result<Answer, Failure> {
        let started = Instant::now();
        let Conclusion { finding, effort, note } = match &self.query.kind {
            QueryKind::Exhaustive(_) => Err(not_statistical()),
            QueryKind::Unsupported(why) => Err(why.clone().into()),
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

    pub fn replay(&self, mut replay: Replay) -> Result<(), Failure> {
        let judge = |replay: &mut Replay, event: &Event| {
            replay.of(self, &event.bounds, |probes| Judge::new(&event.path, probes))
        };
        match &self.query.kind {
            QueryKind::Exhaustive(_) => Err(not_statistical()),
            QueryKind::Unsupported(why) => Err(why.clone().into()),
            QueryKind::Probability(event) | QueryKind::Test(event, ..) => judge(&mut replay, event),
            QueryKind::Comparison(events) => {
                let pair = replay.run;
                events.iter().enumerate().try_for_each(|(side, event)| {
                    replay.run = hypothesis::run_of_pair(pair, side);
                    judge(&mut replay, event)
                })
            }
            QueryKind::Curve(bounds, condition) => {
                replay.of(self, bounds, |probes| Changes::new(condition, probes))
            }
            QueryKind::Mean(bounds, measure, subject) => {
                replay.of(self, bounds, |probes| Meter::new(*measure, subject, probes))
            }
            QueryKind::Simulate(bounds, values, filter) => replay.of(self, bounds, |probes| {
                Recorder::new(values, filter.as_ref().map(|filter| &filter.goal), probes)
            }),
        }
    }
}

fn not_statistical() -> Failure {
    Diagnostic::new("an exhaustive query makes no runs: ask for --trace").into()
}
