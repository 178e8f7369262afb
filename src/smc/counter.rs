//! The stopping rule and the interval of a probability from plain runs.

use super::conclusion::KeptValues;
use super::target::MAX_FRUITLESS_WORK;
use super::workers::{Effort, stop_if};
use super::{Conclusion, Sampler};
use crate::query::{Bounds, Finding, Probability, Settings};
use crate::simulate::Cost;
use crate::stats::{Interval, Precision, Tally, successes_for_relative_error};
use std::ops::ControlFlow;

/// With a relative error, an event that has not been seen in this many runs is given up on.
const MAX_FRUITLESS_RUNS: u64 = 10_000_000;
/// An event with fewer successes in that many runs is left to the methods for rare events.
const TRIAL: Tally = Tally { successes: 5, runs: 20_000 };
/// So is one for which plain runs, after this much work, are expected to need a hundred times more.
const TRIAL_WORK: u64 = 20_000_000;
/// An estimate that will be refined needs this many successes in the trial.
const REFINED_MARK: u64 = 25;
/// With a higher probability than this, nothing does better than plain runs.
const COMMON: f64 = 0.01;

/// When to stop.
enum Rule {
    /// The number of runs is fixed, so the interval is exact.
    Runs,
    Precision(Precision),
    /// Inverse sampling, under which Clopper and Pearson's interval stays valid.
    Successes(u64),
}

/// Counts the successes of plain runs, and says when there are enough, or too few to go on.
pub struct Counter {
    pub tally: Tally,
    pub limit: Option<u64>,
    rule: Rule,
    pub alpha: f64,
    min_runs: u64,
    values: KeptValues,
    /// Whether to stop if the event proves rare, and whether it has.
    may_turn_rare: bool,
    is_rare: bool,
    /// The successes that it needs to pass the trial.
    pass_mark: u64,
}

impl Counter {
    pub fn new(sampler: &Sampler, limit: Option<u64>, may_turn_rare: bool) -> Self {
        let Settings { alpha, epsilon, relative_error, min_values, .. } = *sampler.settings;
        let rule = match (limit, relative_error) {
            (Some(_), _) => Rule::Runs,
            (None, Some(error)) => Rule::Successes(successes_for_relative_error(alpha, error)),
            (None, None) => Rule::Precision(Precision::new(alpha, epsilon)),
        };
        let (tally, values) = (Tally::default(), KeptValues::new(sampler));
        Self {
            tally,
            limit,
            rule,
            alpha,
            min_runs: min_values,
            values,
            may_turn_rare,
            is_rare: false,
            pass_mark: if sampler.settings.will_be_refined {
                REFINED_MARK
            } else {
                TRIAL.successes
            },
        }
    }

    /// The number of runs that the query or the settings fix.
    pub fn fixed_runs(sampler: &Sampler, bounds: &Bounds) -> Option<u64> {
        sampler.settings.runs.or(bounds.runs)
    }

    #[inline]
    pub fn record(&mut self, success: bool, spent: &Cost) -> ControlFlow<()> {
        self.tally.record(success);
        self.values.record(success.into());
        let Tally { successes, runs } = self.tally;
        stop_if(match &mut self.rule {
            Rule::Runs => false,
            Rule::Precision(precision) => runs >= self.min_runs && precision.is_met(self.tally),
            &mut Rule::Successes(wanted) if successes >= wanted => runs >= self.min_runs,
            &mut Rule::Successes(wanted) => {
                self.is_rare = self.may_turn_rare && self.is_too_rare(wanted, spent.work);
                self.is_rare
                    || (successes == 0
                        && (runs >= MAX_FRUITLESS_RUNS || spent.work >= MAX_FRUITLESS_WORK))
            }
        })
    }

    #[inline]
    fn is_too_rare(&self, wanted: u64, work: u64) -> bool {
        let Tally { successes, runs } = self.tally;
        (runs == TRIAL.runs && successes < self.pass_mark)
            || (work >= TRIAL_WORK
                && (successes + 1) as f64 <= COMMON * runs as f64
                && work as f64 * wanted as f64
                    >= 100.0 * TRIAL_WORK as f64 * (successes + 1) as f64)
    }

    /// Whether the runs have stopped because the event is rare. They will not do so again.
    pub fn turns_rare(&mut self) -> bool {
        self.may_turn_rare = false;
        std::mem::take(&mut self.is_rare)
    }

    pub fn expected_runs(&self) -> Option<u64> {
        match &self.rule {
            Rule::Precision(precision) => Some(precision.expected_runs(self.tally)),
            Rule::Successes(wanted) if self.tally.successes > 0 => {
                Some((*wanted as f64 / self.tally.estimate()) as u64)
            }
            _ => None,
        }
    }

    /// The interval for some number of successes among the runs.
    pub fn interval(&self, tally: Tally) -> Interval {
        match &self.rule {
            Rule::Precision(precision) => precision.interval(tally),
            _ => tally.clopper_pearson(self.alpha),
        }
    }

    pub fn probability(&self) -> Probability {
        Probability::new(self.tally, self.interval(self.tally), self.alpha)
    }

    pub fn conclude(self, found: Probability, effort: Effort) -> Conclusion {
        let is_unseen = matches!(self.rule, Rule::Successes(_)) && found.successes == 0;
        let note = "no run had the property, so only the upper end says anything";
        let values = self.values.into_vec();
        Conclusion { values, ..Conclusion::new(Finding::Probability(found), effort) }
            .noting(is_unseen.then(|| note.to_owned()))
    }
}
