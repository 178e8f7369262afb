//! `Pr[..](..)`: a probability with its interval, and its curve over time.

use std::ops::ControlFlow;

use super::counter::Counter;
use super::curve::Timeline;
use super::experiment::Experiment;
use super::rare;
use super::workers::Consumer;
use super::{Conclusion, Sampler};
use crate::base::Diagnostic;
use crate::query::{Event, Method, Path, Probability, Spread};
use crate::simulate::{Cost, PathMonitor, Verdict};
use crate::stats::{Interval, Tally};

pub fn estimate(sampler: &Sampler, event: &Event) -> Result<Conclusion, Diagnostic> {
    let experiment =
        Experiment::new(sampler, &event.bounds, |probes| PathMonitor::new(&event.path, probes))?;
    let mut estimator = Estimator::new(sampler, event);
    let limit = estimator.counter.limit;
    let mut effort = experiment.sample(sampler, limit, &mut estimator)?;
    let mut notes = Vec::new();
    if estimator.counter.turns_rare() {
        if let Some(exact) = sampler.solve_exactly() {
            return Ok(exact);
        }
        match rare::probability(sampler, event, estimator.counter.tally, effort)? {
            rare::Attempt::Concluded(conclusion) => return Ok(*conclusion),
            rare::Attempt::Abandoned(abandoned) => {
                effort = abandoned.back_to_plain(effort, &mut notes)
            }
        }
        effort = experiment.resume(sampler, effort, limit, &mut estimator)?;
    }
    let found = estimator.conclude(&event.path);
    Ok(estimator.counter.conclude(found, effort).noting(notes))
}

struct Estimator {
    counter: Counter,
    timeline: Timeline,
    spread: Option<Spread>,
    /// For `[]`, the bound: a run that satisfies it is decided only there.
    survives_until: Option<f64>,
}

impl Consumer<Verdict> for Estimator {
    #[inline]
    fn consume(&mut self, verdict: Verdict, spent: &Cost) -> ControlFlow<()> {
        if let Some(position) = verdict.reached_at {
            self.timeline.record(position);
        }
        if let Some(spread) = &mut self.spread
            && let Some(position) = verdict.reached_at.or(self.survives_until)
            && verdict.holds
        {
            spread.record(position);
        }
        self.counter.record(verdict.holds, spent)
    }

    fn expected_runs(&self) -> Option<u64> {
        self.counter.expected_runs()
    }
}

impl Estimator {
    fn new(sampler: &Sampler, Event { bounds, path }: &Event) -> Self {
        let limit = Counter::fixed_runs(sampler, bounds);
        Self {
            counter: Counter::new(sampler, limit, !matches!(path, Path::Mitl(..))),
            timeline: Timeline::new(sampler.grid(bounds)),
            spread: sampler.settings.follows_uppaal.then(Spread::default),
            survives_until: matches!(path, Path::Always(_)).then_some(bounds.limit),
        }
    }

    fn conclude(&self, path: &Path) -> Probability {
        let mut probability = self.counter.probability();
        probability.spread = self.spread.clone().unwrap_or_default();
        if !matches!(path, Path::Mitl(..)) {
            let runs = self.counter.tally.runs;
            let successes = self.timeline.cumulative().map(|reached| {
                if matches!(path, Path::Always(_)) { runs - reached } else { reached }
            });
            probability.cdf =
                self.timeline.curve(successes, runs, |tally| self.counter.interval(tally));
            probability.density = self.timeline.density(runs, self.counter.alpha);
        }
        probability
    }
}

impl Probability {
    pub(super) fn new(tally: Tally, Interval { low, high }: Interval, alpha: f64) -> Self {
        let bare = Self::bare([tally.estimate(), low, high], 1.0 - alpha, Method::Plain);
        Self { successes: tally.successes, ..bare }
    }
}
