//! `Pr[<=T](at: p)`: the probability that a condition holds at each time.

use std::ops::ControlFlow;

use super::counter::Counter;
use super::curve::Timeline;
use super::experiment::Experiment;
use super::workers::Consumer;
use super::{Conclusion, Sampler, rare};
use crate::base::Diagnostic;
use crate::network::Label;
use crate::query::{Bounds, Probability, Settings};
use crate::simulate::{ConditionMonitor, Cost};
use crate::stats::{Precision, Tally};

pub fn estimate(
    sampler: &Sampler,
    bounds: &Bounds,
    condition: &Label,
) -> Result<Conclusion, Diagnostic> {
    let experiment =
        Experiment::new(sampler, bounds, |probes| ConditionMonitor::new(condition, probes))?;
    let limit =
        Counter::fixed_runs(sampler, bounds).or_else(|| runs_for_every_time(sampler.settings));
    let timelines = [(); 2].map(|()| Timeline::new(sampler.grid(bounds)));
    let mut flips = Flips { counter: Counter::new(sampler, limit, true), timelines };
    let mut effort = experiment.sample(sampler, limit, &mut flips)?;
    let mut notes = Vec::new();
    if flips.counter.turns_rare() {
        if let Some(exact) = sampler.solve_exactly() {
            return Ok(exact);
        }
        match rare::transient(sampler, bounds, condition, flips.counter.tally, effort)? {
            rare::Attempt::Concluded(conclusion) => return Ok(*conclusion),
            rare::Attempt::Abandoned(abandoned) => {
                effort = abandoned.back_to_plain(effort, &mut notes)
            }
        }
        effort = experiment.resume(sampler, effort, limit, &mut flips)?;
    }
    let found = flips.conclude();
    Ok(flips.counter.conclude(found, effort).noting(notes))
}

/// An absolute precision has to hold at every time, so it takes the runs that a probability of one
/// half needs. A relative one holds at the bound, and fixes no number.
fn runs_for_every_time(settings: &Settings) -> Option<u64> {
    let Settings { alpha, epsilon, relative_error, min_values, .. } = *settings;
    let runs = Precision::new(alpha, epsilon).expected_runs(Tally { successes: 1, runs: 2 });
    relative_error.is_none().then_some(runs.max(min_values))
}

/// Counts the runs in which the condition holds at the bound, and keeps when it became true and when
/// false.
struct Flips {
    counter: Counter,
    timelines: [Timeline; 2],
}

impl Consumer<Vec<f64>> for Flips {
    fn consume(&mut self, times: Vec<f64>, spent: &Cost) -> ControlFlow<()> {
        times
            .iter()
            .enumerate()
            .for_each(|(number, time)| self.timelines[number % 2].record(*time));
        self.counter.record(times.len() % 2 == 1, spent)
    }

    fn expected_runs(&self) -> Option<u64> {
        self.counter.expected_runs()
    }
}

impl Flips {
    fn conclude(&self) -> Probability {
        let [rises, falls] = &self.timelines;
        let holding =
            rises.cumulative().zip(falls.cumulative()).map(|(risen, fallen)| risen - fallen);
        let curve =
            rises.curve(holding, self.counter.tally.runs, |tally| self.counter.interval(tally));
        Probability { curve, ..self.counter.probability() }
    }
}
