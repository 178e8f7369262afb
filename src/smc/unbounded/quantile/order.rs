//! A quantile from the order statistics of plain runs, whose interval holds for any distribution.
//!
//! A pilot fixes the number of runs. Should they not be enough, the number is doubled, and each look at
//! the runs spends half of what is left of `alpha`, so that stopping costs no confidence.

use super::pilot;
use crate::base::Diagnostic;
use crate::query::{Method, Path};
use crate::smc::target::{MAX_FRUITLESS_WORK, Progress, Standing};
use crate::smc::unbounded::estimate::{Estimate, TIMES};
use crate::smc::unbounded::passage::{MAX_GIVEN_UP, Passages, experiment, given_up, long_run};
use crate::smc::unbounded::{Task, add_sample};
use crate::smc::workers::Effort;
use crate::stats::{Interval, Tally, normal_quantile};

/// Runs end at a time that the quantile is below, except with this probability. If it is not, the
/// interval has no upper end.
const HORIZON_ALPHA: f64 = 1e-9;
/// A pilot has about this many runs on the rarer side of the quantile.
const PILOT_TAIL: f64 = 100.0;
/// The first look has this many times the runs that the pilot says it needs.
const MARGIN: f64 = 1.2;
const MAX_RUNS: u64 = 1 << 24;
/// The runs are taken to have cost at least this, so that a default precision does not tighten after the
/// pilot has planned for it.
const LEAST_WORK: u64 = 1 << 22;

/// The earliest and the latest times at which some runs may reach the goal, each in ascending order.
pub struct Sample {
    earliest: Vec<f64>,
    latest: Vec<f64>,
    pub undecided: u64,
}

impl Sample {
    pub fn new(passages: &Passages) -> Self {
        let [earliest, latest] = [0, 1].map(|side| {
            let mut times: Vec<_> = passages.all.iter().map(|end| end.bounds()[side]).collect();
            times.sort_unstable_by(f64::total_cmp);
            times
        });
        Self { earliest, latest, undecided: passages.undecided }
    }

    pub fn horizon(&self, level: f64) -> f64 {
        // With room to spare, so that the interval of a larger sample has its upper end within it.
        1.1 * self.interval(level, HORIZON_ALPHA).high
    }

    /// The first time after 0 at which a run has reached the goal or been given up.
    pub fn earliest_end(&self) -> Option<f64> {
        self.earliest.iter().copied().find(|time| time.is_normal())
    }

    fn estimate(&self, level: f64) -> f64 {
        let rank = (level * self.earliest.len() as f64).ceil() as usize;
        self.earliest.get(rank.saturating_sub(1)).copied().unwrap_or(0.0)
    }

    /// A time is ruled out if Clopper and Pearson's interval for the share of the runs that have reached
    /// the goal by then lacks the level.
    fn interval(&self, level: f64, alpha: f64) -> Interval {
        let runs = self.earliest.len() as u64;
        let share = |successes| Tally { successes, runs }.clopper_pearson(alpha);
        let too_few = first_count(runs, |count| share(count).high >= level);
        let enough = first_count(runs, |count| share(count).low > level);
        let at = |times: &[f64], rank: u64| times.get(rank.checked_sub(1)? as usize).copied();
        Interval {
            low: at(&self.earliest, too_few).unwrap_or(0.0),
            high: at(&self.latest, enough).unwrap_or(f64::INFINITY),
        }
    }

    fn standing(&self, level: f64, alpha: f64, work: u64) -> Standing {
        let (estimate, interval) = (self.estimate(level), self.interval(level, alpha));
        Standing { estimate, interval, work, signed_spread: None }
    }
}

/// The least count up to `runs` that passes a monotone test, or one more if none does.
fn first_count(runs: u64, passes: impl Fn(u64) -> bool) -> u64 {
    let (mut low, mut high) = (0, runs + 1);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if passes(middle) { (low, middle) } else { (middle + 1, high) };
    }
    low
}

pub fn estimate(
    task: &Task,
    (level, path): (f64, &Path),
    horizon: f64,
    effort: &mut Effort,
) -> Result<Estimate, Diagnostic> {
    let (mut runs, mut alpha, horizon) = match task.fixed_runs() {
        Some(runs) => (runs.min(MAX_RUNS), task.target.alpha, horizon),
        None => {
            let runs = ((PILOT_TAIL / level.min(1.0 - level)) as u64).min(MAX_RUNS);
            let pilot = pilot(task, path, (horizon, long_run(task)), (runs, MAX_GIVEN_UP), effort)?;
            if effort.was_interrupted || pilot.undecided >= MAX_GIVEN_UP {
                let standing = pilot.standing(level, task.target.alpha, 0);
                return Ok(conclude(task, &pilot, &standing));
            }
            let runs = runs_needed(task, level, &pilot, effort.cost.work);
            (runs, task.target.alpha / 2.0, horizon.min(pilot.horizon(level)))
        }
    };
    let experiment = experiment(&task.sampler, path, (horizon, long_run(task)))?;
    let (mut passages, mut spent) = (Passages::new(MAX_GIVEN_UP), Effort::default());
    loop {
        spent = experiment.resume(&task.sampler, spent, Some(runs), &mut passages)?;
        let sample = Sample::new(&passages);
        let standing = sample.standing(level, alpha, spent.cost.work);
        let progress = progress(task, &standing, runs);
        let is_cut_short = spent.was_interrupted || passages.is_given_up();
        if progress != Progress::Unfinished || is_cut_short {
            add_sample(effort, spent);
            let mut estimate = conclude(task, &sample, &standing);
            if progress == Progress::OutOfReach {
                estimate.caveats.fall_short("the precision would take too many plain runs");
            }
            if task.sampler.settings.keeps_values {
                estimate.values = influences(&passages, level, alpha, &standing);
            }
            return Ok(estimate);
        }
        (runs, alpha) = (2 * runs, alpha / 2.0);
    }
}

fn runs_needed(task: &Task, level: f64, pilot: &Sample, work: u64) -> u64 {
    let Standing { estimate, interval, .. } = pilot.standing(level, task.target.alpha / 2.0, work);
    let aim = task.target.aim(&Standing {
        estimate,
        interval,
        work: work.max(LEAST_WORK),
        signed_spread: None,
    });
    let (excess, runs) = ((interval.high - interval.low) / 2.0 / aim, pilot.earliest.len() as f64);
    let needed = if excess.is_finite() { MARGIN * excess * excess * runs } else { runs };
    (needed.max(runs) as u64).max(task.target.min_values).min(MAX_RUNS)
}

fn progress(task: &Task, standing: &Standing, runs: u64) -> Progress {
    let Standing { interval, work, .. } = *standing;
    let standing = Standing { work: work.max(LEAST_WORK), ..*standing };
    match task.target.progress(&standing) {
        _ if task.fixed_runs() == Some(runs) || interval.low == interval.high => Progress::Met,
        Progress::Met if interval.high.is_finite() => Progress::Met,
        _ if 2 * runs > MAX_RUNS => Progress::OutOfReach,
        _ if interval.high.is_infinite() && work >= MAX_FRUITLESS_WORK / 4 => Progress::OutOfReach,
        Progress::OutOfReach => Progress::OutOfReach,
        _ => Progress::Unfinished,
    }
}

fn conclude(
    task: &Task,
    sample: &Sample,
    Standing { estimate, interval, .. }: &Standing,
) -> Estimate {
    let runs = sample.earliest.len() as u64;
    if runs == 0 {
        return Estimate::vacuous(TIMES, Method::Plain);
    }
    let mut estimate = Estimate::new(*estimate, *interval, Method::Plain);
    if sample.undecided >= MAX_GIVEN_UP || (sample.undecided > 0 && interval.high.is_infinite()) {
        estimate.caveats.fall_short(given_up(sample.undecided, runs, long_run(task)));
    } else if interval.low.is_infinite() {
        estimate
            .caveats
            .notes
            .push("too many runs come to rest without reaching the goal".to_owned());
    }
    estimate
}

/// Bahadur's representation of the quantile as a mean, with the density that the interval implies.
fn influences(passages: &Passages, level: f64, alpha: f64, standing: &Standing) -> Vec<f64> {
    let Standing { estimate, interval: Interval { low, high }, .. } = *standing;
    let error = (level * (1.0 - level) / passages.all.len() as f64).sqrt();
    let sparsity = (high - low) / (2.0 * normal_quantile(alpha) * error);
    let is_early = passages.all.iter().map(|end| f64::from(end.bounds()[1] <= estimate));
    let values = is_early.map(|is_early| estimate + (level - is_early) * sparsity);
    values.filter(|value| value.is_finite()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ranks for the median of 100 values, and for the 0.9 quantile, follow from the binomial tables.
    #[test]
    fn the_interval_has_the_ranks_of_the_tables() {
        let times: Vec<f64> = (1..=100).map(f64::from).collect();
        let sample = Sample { earliest: times.clone(), latest: times, undecided: 0 };
        assert_eq!(sample.interval(0.5, 0.05), Interval { low: 40.0, high: 61.0 });
        assert_eq!(sample.interval(0.9, 0.05), Interval { low: 84.0, high: 96.0 });
        assert_eq!(sample.interval(0.999, 0.05).high, f64::INFINITY);
    }
}
