//! Tests of a probability against a threshold, and against another probability.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use super::experiment::Experiment;
use super::rare_test::RareTest;
use super::workers::{Consumer, stop_if};
use super::{Conclusion, Sampler};
use crate::base::{Diagnostic, show_real};
use crate::network::Relation;
use crate::query::{Decision, Event, Finding, Method, Settings};
use crate::simulate::{Cost, PathMonitor, Verdict};
use crate::stats::{Duel, Wald};

/// A test against a small threshold may turn to the methods for rare events, if this much work on plain
/// runs has not decided it.
const TRIAL_WORK: u64 = 10_000_000;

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
    /// The work after which to stop even if the test is undecided.
    budget: u64,
}

impl Consumer<Verdict> for Trial<Wald, 1> {
    fn consume(&mut self, verdict: Verdict, spent: &Cost) -> ControlFlow<()> {
        self.successes[0] += u64::from(verdict.holds);
        stop_if(self.test.record(verdict.holds).is_some() || spent.work >= self.budget)
    }
}

impl Consumer<[bool; 2]> for Trial<Duel, 2> {
    fn consume(&mut self, pair: [bool; 2], _: &Cost) -> ControlFlow<()> {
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
    let test = Wald::around(threshold, [lower_delta, upper_delta], at_high, at_low);
    let is_vacuous = threshold == f64::from(!claims_high);
    let limit = if is_vacuous { Some(1) } else { runs.or(event.bounds.runs) };
    let rare = RareTest::of(event, &test, threshold)
        .filter(|_| limit.is_none() && !sampler.settings.follows_uppaal);
    let budget = if rare.is_some() { TRIAL_WORK } else { u64::MAX };
    let (experiment, mut trial) =
        (experiment(sampler, event)?, Trial { test, successes: [0], budget });
    let mut effort = experiment.sample(sampler, limit, &mut trial)?;
    if trial.test.verdict().is_none()
        && !effort.was_interrupted
        && let Some(rare) = rare
    {
        if rare.is_worth_it(effort)
            && let Some(exact) = sampler.solve_exactly()
        {
            return Ok(exact);
        } else if rare.is_worth_it(effort)
            && let Some(conclusion) = rare.decide(sampler, claims_high, effort)?
        {
            return Ok(conclusion.noting([indifference(&test)]));
        }
        trial.budget = u64::MAX;
        effort = experiment.resume(sampler, effort, limit, &mut trial)?;
    }
    let (satisfied, note) = match trial.test.verdict() {
        _ if is_vacuous => (Some(true), "this is true of any probability".to_owned()),
        Some(is_high) => (Some(is_high == claims_high), indifference(&test)),
        None => (None, "the runs ended before the test did".to_owned()),
    };
    let decision = decision(sampler.settings, satisfied, trial.successes[0], Method::Plain);
    Ok(Conclusion::new(Finding::Hypothesis(decision), effort).noting([note]))
}

fn indifference(test: &Wald) -> String {
    let (low, high) = (show_real(test.low), show_real(test.high));
    format!("a probability between {low} and {high} could give either answer")
}

pub fn decision(
    settings: &Settings,
    satisfied: Option<bool>,
    successes: u64,
    method: Method,
) -> Decision {
    let confidence = 1.0 - if satisfied == Some(true) { settings.beta } else { settings.alpha };
    Decision { satisfied, confidence, successes: vec![successes], method, states: None }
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
            let mut cost = first.1;
            cost += second.1;
            Ok(([first.0.holds, second.0.holds], cost))
        }
    };
    let mut trial = Trial {
        test: Duel::new([lower_odds, upper_odds], alpha, beta),
        successes: [0; 2],
        budget: u64::MAX,
    };
    let limit = runs.or(events.iter().filter_map(|event| event.bounds.runs).min());
    let mut effort = sampler.workers.sample(limit, runner, &mut trial, sampler.watchdog)?;
    effort.runs *= 2;
    let satisfied = trial.test.verdict();
    let note = satisfied
        .is_none()
        .then(|| "these runs cannot tell the two probabilities apart".to_owned());
    let successes = trial.successes.into();
    let decision = Decision {
        satisfied,
        confidence: 1.0 - alpha,
        successes,
        method: Method::Plain,
        states: None,
    };
    Ok(Conclusion::new(Finding::Comparison(decision), effort).noting(note))
}
