//! `Pr[..](..)`: a probability with its interval, and its curve over time.

use std::ops::ControlFlow;

use super::curve::Timeline;
use super::experiment::Experiment;
use super::rare::{self, Importance, SplitOutcome};
use super::workers::{Consumer, stop_if};
use super::{Conclusion, Sampler};
use crate::base::Diagnostic;
use crate::network::Label;
use crate::query::{Bounds, Event, Finding, Method, Path, Probability, Settings, Spread};
use crate::simulate::{ConditionMonitor, PathMonitor, Verdict};
use crate::stats::{Interval, Precision, Tally, successes_for_relative_error};

/// With a relative error, an event that has not been seen in this many runs is given up on.
const MAX_FRUITLESS_RUNS: u64 = 10_000_000;

/// An event with fewer successes in that many runs is left to splitting.
const TRIAL: Tally = Tally { successes: 5, runs: 20_000 };

/// When to stop.
enum Rule {
    /// The number of runs is fixed, so the interval is exact.
    Runs,
    Precision(Precision),
    /// Inverse sampling, under which Clopper and Pearson's interval stays valid.
    Successes(u64),
}

pub fn estimate(sampler: &Sampler, event: &Event) -> Result<Conclusion, Diagnostic> {
    let importance = Importance::given(sampler, event);
    let experiment =
        Experiment::new(sampler, &event.bounds, |probes| PathMonitor::new(&event.path, probes))?;
    let sample = |may_split| {
        let mut estimator = Estimator::new(sampler, event, may_split);
        let limit = sampler.settings.runs.or(event.bounds.runs);
        experiment.sample(sampler, limit, &mut estimator).map(|effort| (estimator, effort))
    };
    let (mut estimator, mut effort) =
        sample(matches!(event.path, Path::Eventually(_) | Path::Until(..)))?;
    let mut notes = Vec::new();
    if estimator.is_too_rare() && !effort.was_interrupted {
        let mut total = effort;
        match rare::split(sampler, event, importance, estimator.tally, &mut total)? {
            SplitOutcome::Estimated(found, note) => {
                return Ok(Conclusion {
                    finding: Finding::Probability(*found),
                    effort: total,
                    note,
                });
            }
            SplitOutcome::Interrupted => {
                effort.was_interrupted = true;
                notes.push("splitting had no estimate yet".to_owned());
            }
            SplitOutcome::Abandoned(why) => {
                notes.push(format!("splitting was given up, because {why}"));
                (estimator, effort) = sample(false)?;
            }
        }
    }
    let found = estimator.conclude(&event.path, sampler.settings.alpha);
    if matches!(estimator.rule, Rule::Successes(_)) && found.successes == 0 {
        notes.insert(0, "no run had the property, so only the upper end says anything".to_owned());
    }
    let note = (!notes.is_empty()).then(|| notes.join("; "));
    Ok(Conclusion { finding: Finding::Probability(found), effort, note })
}

struct Estimator {
    tally: Tally,
    timeline: Timeline,
    rule: Rule,
    spread: Option<Spread>,
    /// For `[]`, the bound: a run that satisfies it is decided only there.
    survives_until: Option<f64>,
    /// Whether to stop for splitting if the event proves rare.
    may_split: bool,
}

impl Consumer<Verdict> for Estimator {
    #[inline]
    fn consume(&mut self, verdict: Verdict) -> ControlFlow<()> {
        self.tally.record(verdict.holds);
        if let Some(position) = verdict.reached_at {
            self.timeline.record(position);
        }
        if let Some(spread) = &mut self.spread
            && let Some(position) = verdict.reached_at.or(self.survives_until)
            && verdict.holds
        {
            spread.record(position);
        }
        stop_if(match &mut self.rule {
            Rule::Runs => false,
            Rule::Precision(precision) => precision.is_met(self.tally),
            Rule::Successes(wanted) => {
                self.tally.successes == *wanted
                    || self.tally == Tally { successes: 0, runs: MAX_FRUITLESS_RUNS }
                    || self.is_too_rare()
            }
        })
    }

    fn expected_runs(&self) -> Option<u64> {
        match &self.rule {
            Rule::Precision(precision) => Some(precision.expected_runs(self.tally)),
            Rule::Successes(wanted) if self.tally.successes > 0 => {
                Some((*wanted as f64 / self.tally.estimate()) as u64)
            }
            _ => None,
        }
    }
}

impl Estimator {
    fn new(sampler: &Sampler, event: &Event, may_split: bool) -> Self {
        let Settings { alpha, epsilon, relative_error, cdf_points, runs, .. } = *sampler.settings;
        let rule = match (runs.or(event.bounds.runs), relative_error) {
            (Some(_), _) => Rule::Runs,
            (None, Some(error)) => Rule::Successes(successes_for_relative_error(alpha, error)),
            (None, None) => Rule::Precision(Precision::new(alpha, epsilon)),
        };
        let timeline = Timeline::new(event.bounds.limit, cdf_points);
        let spread = sampler.settings.keeps_spread.then(Spread::default);
        let survives_until = matches!(event.path, Path::Always(_)).then_some(event.bounds.limit);
        Self { tally: Tally::default(), timeline, rule, spread, survives_until, may_split }
    }

    #[inline]
    fn is_too_rare(&self) -> bool {
        let Tally { successes, runs } = self.tally;
        runs == TRIAL.runs
            && self.may_split
            && matches!(self.rule, Rule::Successes(wanted) if successes < wanted.min(TRIAL.successes))
    }

    fn conclude(&self, path: &Path, alpha: f64) -> Probability {
        let interval = |tally: Tally| match &self.rule {
            Rule::Precision(precision) => precision.interval(tally),
            _ => tally.clopper_pearson(alpha),
        };
        let mut probability = Probability::new(self.tally, interval(self.tally), alpha);
        probability.spread = self.spread.clone().unwrap_or_default();
        if !matches!(path, Path::Mitl(..)) {
            let runs = self.tally.runs;
            let successes = self.timeline.cumulative().map(|reached| {
                if matches!(path, Path::Always(_)) { runs - reached } else { reached }
            });
            probability.cdf = self.timeline.curve(successes, runs, interval);
            probability.density = self.timeline.density(runs, alpha);
        }
        probability
    }
}

impl Probability {
    pub(super) fn new(tally: Tally, Interval { low, high }: Interval, alpha: f64) -> Self {
        let (cdf, density, curve, spread) = Default::default();
        Self {
            estimate: tally.estimate(),
            low,
            high,
            confidence: 1.0 - alpha,
            successes: tally.successes,
            method: Method::Plain,
            levels: None,
            replications: None,
            cdf,
            density,
            curve,
            spread,
        }
    }
}

/// `Pr[<=T](at: p)`. The precision has to hold at every time, so the runs are those that a
/// probability of one half needs.
pub fn at_each_time(
    sampler: &Sampler,
    bounds: &Bounds,
    condition: &Label,
) -> Result<Conclusion, Diagnostic> {
    let Settings { alpha, epsilon, cdf_points, runs, .. } = *sampler.settings;
    let limit = runs.or(bounds.runs).unwrap_or_else(|| {
        Precision::new(alpha, epsilon).expected_runs(Tally { successes: 1, runs: 2 })
    });
    let mut flips = Flips([(); 2].map(|()| Timeline::new(bounds.limit, cdf_points)));
    let effort =
        Experiment::new(sampler, bounds, |probes| ConditionMonitor::new(condition, probes))?
            .sample(sampler, Some(limit), &mut flips)?;
    let [rises, falls] = &flips.0;
    let holding =
        || rises.cumulative().zip(falls.cumulative()).map(|(risen, fallen)| risen - fallen);
    let last = Tally { successes: holding().last().unwrap_or(0), runs: effort.runs };
    let curve = rises.curve(holding(), effort.runs, |tally| tally.clopper_pearson(alpha));
    Ok(Conclusion {
        finding: Finding::Probability(Probability {
            curve,
            ..Probability::new(last, last.clopper_pearson(alpha), alpha)
        }),
        effort,
        note: None,
    })
}

/// When conditions became true, and when false.
struct Flips([Timeline; 2]);

impl Consumer<Vec<f64>> for Flips {
    fn consume(&mut self, times: Vec<f64>) -> ControlFlow<()> {
        times.into_iter().enumerate().for_each(|(number, time)| self.0[number % 2].record(time));
        ControlFlow::Continue(())
    }
}
