//! Tests of a probability against a threshold, and against another probability.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use super::experiment::Experiment;
use super::workers::{Consumer, stop_if};
use super::{Conclusion, Sampler};
use crate::base::Diagnostic;
use crate::base::show_real;
use crate::network::Relation;
use crate::query::{Decision, Event, Finding, Settings};
use crate::simulate::{PathMonitor, Verdict};
use crate::stats::{Duel, Wald};

fn experiment<'a>(
    sampler: &Sampler<'a>,
    event: &'a Event,
) -> Result<Experiment<'a, PathMonitor<'a>>, Diagnostic> {
    Experiment::new(sampler, &event.bounds, |probes| PathMonitor::new(&event.path, probes))
}

/// Feeds a test, and counts the successes of each of its `N` events.
struct Trial<T, const N: usize> {
    test: T,
    successes: [u64; N],
}

impl Consumer<Verdict> for Trial<Wald, 1> {
    fn consume(&mut self, verdict: Verdict) -> ControlFlow<()> {
        self.successes[0] += u64::from(verdict.holds);
        stop_if(self.test.record(verdict.holds).is_some())
    }
}

impl Consumer<[bool; 2]> for Trial<Duel, 2> {
    fn consume(&mut self, pair: [bool; 2]) -> ControlFlow<()> {
        self.successes = [0, 1].map(|side| self.successes[side] + u64::from(pair[side]));
        stop_if(self.test.record(pair[0], pair[1]))
    }
}

pub fn test<'a>(
    sampler: &Sampler<'a>,
    event: &'a Event,
    relation: Relation,
    threshold: f64,
) -> Result<Conclusion, Diagnostic> {
    let Settings { alpha, beta, lower_delta, upper_delta, runs, .. } = *sampler.settings;
    let claims_high = relation == Relation::AtLeast;
    // `alpha` bounds the chance of denying a true claim, whichever way the claim points.
    let (at_high, at_low) = if claims_high { (alpha, beta) } else { (beta, alpha) };
    let mut trial = Trial {
        test: Wald::around(threshold, [lower_delta, upper_delta], at_high, at_low),
        successes: [0],
    };
    let is_vacuous = threshold == f64::from(!claims_high);
    let limit = if is_vacuous { Some(1) } else { runs.or(event.bounds.runs) };
    let effort = experiment(sampler, event)?.sample(sampler, limit, &mut trial)?;
    let satisfied = if is_vacuous {
        Some(true)
    } else {
        trial.test.verdict().map(|is_high| is_high == claims_high)
    };
    let note = match satisfied {
        _ if is_vacuous => "this is true of any probability".to_owned(),
        Some(_) => format!(
            "a probability between {} and {} could give either answer",
            show_real(trial.test.low),
            show_real(trial.test.high)
        ),
        None => "the runs ended before the test did".to_owned(),
    };
    let confidence = 1.0 - if satisfied == Some(true) { beta } else { alpha };
    let decision = Decision { satisfied, confidence, successes: trial.successes.into() };
    Ok(Conclusion { finding: Finding::Hypothesis(decision), effort, note: Some(note) })
}

/// The run that stands for one side in pair number `pair`.
pub fn run_of_pair(pair: u64, side: usize) -> u64 {
    pair.wrapping_mul(2) + side as u64
}

pub fn compare<'a>(
    sampler: &Sampler<'a>,
    events: &'a [Event; 2],
) -> Result<Conclusion, Diagnostic> {
    let Settings { alpha, beta, lower_odds, upper_odds, runs, .. } = *sampler.settings;
    let sides = [experiment(sampler, &events[0])?, experiment(sampler, &events[1])?];
    let runner = || {
        let [mut first, mut second] = sides.each_ref().map(Experiment::runner);
        move |pair, cancel: &AtomicBool| {
            let (first, second) =
                (first(run_of_pair(pair, 0), cancel)?, second(run_of_pair(pair, 1), cancel)?);
            Ok(([first.0.holds, second.0.holds], first.1 + second.1))
        }
    };
    let mut trial =
        Trial { test: Duel::new([lower_odds, upper_odds], alpha, beta), successes: [0; 2] };
    let limit = runs.or(events.iter().filter_map(|event| event.bounds.runs).min());
    let mut effort = sampler.workers.sample(limit, runner, &mut trial, sampler.watchdog)?;
    effort.runs *= 2;
    let satisfied = trial.test.verdict();
    let note = satisfied
        .is_none()
        .then(|| "these runs cannot tell the two probabilities apart".to_owned());
    Ok(Conclusion {
        finding: Finding::Comparison(Decision {
            satisfied,
            confidence: 1.0 - alpha,
            successes: trial.successes.into(),
        }),
        effort,
        note,
    })
}
