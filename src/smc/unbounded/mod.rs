//! The measures with no bound on time: the time to a goal, its probability, and long-run averages.
//!
//! All runs are made on a `plant`, the slice of the network that the query depends on.
//!
//! Where the plant keeps starting afresh, the `regenerative` method serves, at a cost that does not
//! grow with the time in question. The `atlas` finds the states in which it does, trees of runs measure
//! the legs between those, and the `chain` of legs gives the answer. The `table` turns the spread of
//! the legs into that of the answer.
//!
//! Otherwise whole runs are needed. `passage` follows them to their goal, `batches` averages over ones
//! that outlast all `cycles` and `seasons`, and `quantile` has three methods of its own.

mod atlas;
mod batches;
mod chain;
mod cycles;
mod estimate;
mod passage;
mod quantile;
mod reachability;
mod regenerative;
mod seasons;
mod table;

use estimate::Estimate;
use regenerative::{Attempt, Quantity};

use super::plant::Plant;
use super::target::Target;
use super::workers::Effort;
use super::{Conclusion, Sampler};
use crate::base::Diagnostic;
use crate::network::{Expr, Label};
use crate::query::{Axis, Bounds, Measure, Path, Subject, Unbounded};
use crate::simulate::renewal::Concern;
use crate::simulate::{accumulating, with_accumulator};

const NO_BOUND: Bounds = up_to(f64::INFINITY);

const fn up_to(time: f64) -> Bounds {
    Bounds { axis: Axis::Time, limit: time, runs: None }
}

pub fn estimate(sampler: &Sampler, question: &Unbounded) -> Result<Conclusion, Diagnostic> {
    let observed: Vec<&Expr> = question.labels().into_iter().map(|label| &label.expr).collect();
    let network = sampler.network.sliced(&sampler.query.program, &observed);
    let (plant, mut effort) = (Plant::new(network, sampler.query), Effort::default());
    let (sampler, target) = (plant.sampler(sampler), Target::of(sampler.settings));
    let task = Task { sampler, question, observed: &observed, target };
    // A replay could not make the same run, so an error does not name one.
    let estimate = task.estimate(&mut effort).map_err(|error| error.in_run(None))?;
    Ok(estimate.conclude(question, target.alpha, effort))
}

pub fn no_replay() -> Diagnostic {
    Diagnostic::new("a query with no bound has no runs that can be replayed")
        .note("give it a bound, as in `Pr[<=1000](<> p)`, to see a run")
}

/// One question about one plant.
#[derive(Clone, Copy)]
struct Task<'a> {
    sampler: Sampler<'a>,
    question: &'a Unbounded,
    /// The expressions of the question.
    observed: &'a [&'a Expr],
    target: Target,
}

impl Task<'_> {
    fn estimate(&self, effort: &mut Effort) -> Result<Estimate, Diagnostic> {
        let eventually = |goal: &Label| Path::Eventually(goal.clone());
        match self.question {
            Unbounded::Time(goal) => self.mean_time(&eventually(goal), effort),
            Unbounded::Total(subject, goal) => self.total(subject, &eventually(goal), effort),
            Unbounded::Quantile(level, goal) => {
                quantile::estimate(self, *level, &eventually(goal), effort)
            }
            Unbounded::Eventually(goal) => self.probability(&eventually(goal), true, effort),
            Unbounded::Always(safe) => {
                self.probability(&eventually(&safe.negated()), false, effort)
            }
            Unbounded::Until(safe, goal) => {
                self.probability(&Path::Until(safe.clone(), goal.clone()), true, effort)
            }
            Unbounded::Average(Measure::Between, subject) => {
                let task = Self { target: Target::of_inverse(self.sampler.settings), ..*self };
                Ok(task.average(Measure::Between, subject, effort)?.inverse())
            }
            Unbounded::Average(measure, subject) => self.average(*measure, subject, effort),
        }
    }

    /// Trees come first even where plain runs are short, since a rare run may be very long, or endless.
    fn mean_time(&self, path: &Path, effort: &mut Effort) -> Result<Estimate, Diagnostic> {
        match regenerative::estimate(self, Concern::Passage(path), Quantity::Time, effort)? {
            Attempt::Estimated(estimate) => Ok(estimate),
            Attempt::Failed(hints) => {
                Ok(passage::mean_time(self, path, None, effort)?.checked_against(hints.least_time))
            }
        }
    }

    /// The same for the integral of a number, which plain runs read from a clock of its own.
    fn total(
        &self,
        subject: &Subject,
        path: &Path,
        effort: &mut Effort,
    ) -> Result<Estimate, Diagnostic> {
        let concern = Concern::Total(path, &subject.label);
        let hints = match regenerative::estimate(self, concern, Quantity::Total, effort)? {
            Attempt::Estimated(estimate) => return Ok(estimate),
            Attempt::Failed(hints) => hints,
        };
        let Sampler { network, query, .. } = self.sampler;
        let (network, clock) = accumulating(network, &query.program, &subject.label);
        let plant = Plant::new(network, query);
        let task = Task { sampler: plant.sampler(&self.sampler), ..*self };
        let estimate = passage::mean_time(&task, path, Some(&clock), effort)?;
        Ok(if hints.least_time > 0.0 {
            estimate.checked_against(hints.least_time)
        } else {
            estimate
        })
    }

    /// The probability that a run's verdict on `path` is `wanted`.
    fn probability(
        &self,
        path: &Path,
        wanted: bool,
        effort: &mut Effort,
    ) -> Result<Estimate, Diagnostic> {
        if let Some(estimate) = passage::probability_if_easy(self, path, wanted, effort)? {
            return Ok(estimate);
        }
        let quantity = Quantity::Probability(wanted);
        match regenerative::estimate(self, Concern::Passage(path), quantity, effort)? {
            Attempt::Estimated(estimate) => Ok(estimate),
            Attempt::Failed(_) => passage::probability(self, path, wanted, effort),
        }
    }

    /// For `between:` this is the rate at which the condition becomes true.
    fn average(
        &self,
        measure: Measure,
        subject: &Subject,
        effort: &mut Effort,
    ) -> Result<Estimate, Diagnostic> {
        let Sampler { network, query, .. } = self.sampler;
        let quantity = match measure {
            Measure::Share => Quantity::Share,
            Measure::Between => Quantity::Rate,
            _ => Quantity::Mean(subject.range.unwrap_or([f64::MIN, f64::INFINITY])),
        };
        let accumulated = (measure == Measure::Mean)
            .then(|| with_accumulator(network, &query.program, &subject.label));
        let Some((network, label)) = accumulated.flatten() else {
            return self.average_of((measure, &subject.label), quantity, effort);
        };
        let plant = Plant::new(network, query);
        let task = Task { sampler: plant.sampler(&self.sampler), ..*self };
        task.average_of((measure, &label), quantity, effort)
    }

    fn average_of(
        &self,
        (measure, subject): (Measure, &Label),
        quantity: Quantity,
        effort: &mut Effort,
    ) -> Result<Estimate, Diagnostic> {
        match regenerative::estimate(self, Concern::Average(measure, subject), quantity, effort)? {
            Attempt::Estimated(estimate) => Ok(estimate),
            Attempt::Failed(hints) => {
                batches::estimate(self, (measure, subject), quantity.range(), hints, effort)
            }
        }
    }

    fn fixed_runs(&self) -> Option<u64> {
        self.sampler.settings.runs
    }
}

/// Adds the runs that an estimate rests on to the work that led up to them.
fn add_sample(effort: &mut Effort, sample: Effort) {
    effort.pilot_work = effort.cost.work;
    effort.runs = 0;
    *effort += sample;
}
