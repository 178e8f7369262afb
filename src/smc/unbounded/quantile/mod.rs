//! `quantile[q](time: p)`: the time by which the goal has been reached with the probability `q`.
//!
//! Plain runs give a sound interval from their `order` statistics, and are used wherever they are cheap.
//! A time that lies many cycles ahead comes from the exponential limit of the regenerative method, and
//! one by which the goal is still rare from the `curve` of importance sampling.

mod curve;
mod order;

use order::Sample;

use super::Task;
use super::estimate::{Estimate, TIMES};
use super::passage::{Passages, SHORT_RUN, UNREACHABLE, experiment};
use super::reachability::cannot_reach;
use super::regenerative::{self, Attempt, Quantity};
use crate::base::Diagnostic;
use crate::query::{Method, Path, Settings};
use crate::simulate::renewal::Concern;
use crate::smc::Sampler;
use crate::smc::target::Tolerance;
use crate::smc::workers::Effort;
use crate::stats::normal_quantile;

const TRIAL_RUNS: u64 = 200;
/// Plain runs are cheap if they are expected to take no more work than this.
const CHEAP: f64 = 5e7;
/// Importance sampling gains nothing for a level above this.
const RARE: f64 = 0.02;
/// The least work of a run.
const SHORTEST_RUN: f64 = 10.0;

pub fn estimate(
    task: &Task,
    level: f64,
    path: &Path,
    effort: &mut Effort,
) -> Result<Estimate, Diagnostic> {
    let (trial, work) = trial(task, path, effort)?;
    if effort.was_interrupted {
        return Ok(Estimate::vacuous(TIMES, Method::Plain));
    }
    let horizon = trial.horizon(level);
    let is_short = trial.undecided == 0 || horizon.is_finite();
    if is_short && plain_work(task, level, work) <= CHEAP {
        return order::estimate(task, (level, path), horizon, effort);
    }
    let (concern, quantity) = (Concern::Passage(path), Quantity::Quantile(level));
    let hints = match regenerative::estimate(task, concern, quantity, effort)? {
        Attempt::Estimated(estimate) => return Ok(estimate),
        Attempt::Failed(hints) => hints,
    };
    if !is_short && cannot_reach(&task.sampler, path) {
        return Ok(Estimate::certain(f64::INFINITY, UNREACHABLE));
    }
    let first = hints.quantile_ceiling.into_iter().chain(trial.earliest_end()).reduce(f64::min);
    if let Some(first) = first.filter(|_| level <= RARE)
        && let Some(estimate) = curve::estimate(task, (level, path), first, effort)?
    {
        return Ok(estimate);
    }
    order::estimate(task, (level, path), horizon, effort)
}

/// A few short runs, and the work of one.
fn trial(task: &Task, path: &Path, effort: &mut Effort) -> Result<(Sample, f64), Diagnostic> {
    let (limits, runs) = ((f64::INFINITY, SHORT_RUN), (TRIAL_RUNS, u64::MAX));
    let sample = pilot(task, path, limits, runs, effort)?;
    Ok((sample, effort.cost.work as f64 / TRIAL_RUNS as f64))
}

/// Runs with streams of their own, so that what is decided from them says nothing of the final ones.
fn pilot(
    task: &Task,
    path: &Path,
    limits: (f64, u64),
    (runs, max_undecided): (u64, u64),
    effort: &mut Effort,
) -> Result<Sample, Diagnostic> {
    let seed = !task.sampler.settings.seed ^ effort.cost.work.rotate_left(24);
    let settings = Settings { seed, ..task.sampler.settings.clone() };
    let (sampler, mut passages) =
        (Sampler { settings: &settings, ..task.sampler }, Passages::new(max_undecided));
    let before = Effort { runs: 0, ..*effort };
    *effort =
        experiment(&sampler, path, limits)?.resume(&sampler, before, Some(runs), &mut passages)?;
    Ok(Sample::new(&passages))
}

/// About how much work plain runs take, if the time is exponential and a whole run takes `work`.
fn plain_work(task: &Task, level: f64, work: f64) -> f64 {
    let (target, hazard) = (task.target, -(-level).ln_1p());
    let share =
        if let Tolerance::Absolute(_) = target.tolerance { 0.05 } else { target.reach(1.0) };
    let runs = (normal_quantile(target.alpha) / share / hazard).powi(2) * level / (1.0 - level);
    task.fixed_runs().map_or(runs, |runs| runs as f64) * (work * level).max(SHORTEST_RUN)
}
