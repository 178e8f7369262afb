//! Plain runs to the goal, for its probability and for the mean time.

use std::ops::ControlFlow;

use super::estimate::{Estimate, TIMES};
use super::reachability::cannot_reach;
use super::{Task, add_sample, up_to};
use crate::base::Diagnostic;
use crate::network::{Expr, Label};
use crate::query::{Method, Path};
use crate::simulate::renewal::{Passage, PassageMonitor};
use crate::simulate::{Cost, Probes};
use crate::smc::Sampler;
use crate::smc::conclusion::KeptValues;
use crate::smc::counter::Counter;
use crate::smc::experiment::Experiment;
use crate::smc::target::{Checkpoints, Progress, Standing, Target};
use crate::smc::workers::{Consumer, Effort, stop_if};
use crate::stats::{Interval, Moments, Tally};

/// The steps of a run that is short enough for plain runs to be the first choice.
pub const SHORT_RUN: u64 = 2000;
/// The most steps that a run may take, without and with differential equations.
const LONG_RUN: [u64; 2] = [20_000_000, 2_000_000];
/// No more runs are made once this many have been given up.
pub const MAX_GIVEN_UP: u64 = 5;
/// A probability needs only the share of the runs that are given up, so it has this many times more and
/// shorter ones.
const PROBABILITY_FACTOR: u64 = 10;
const MIN_RUNS: u64 = 400;

pub const UNREACHABLE: &str = "a search of all states shows that the goal cannot be reached";

/// The steps after which a run is given up.
pub fn long_run(task: &Task) -> u64 {
    let network = task.sampler.network;
    let varies = |rate: &Expr| rate.reads_clock(&network.program);
    let is_curved = network.locations.iter().any(|location| {
        location.flows.iter().any(|flow| varies(&flow.rate))
            || location.rate.iter().any(|rate| varies(&rate.expr))
    });
    LONG_RUN[usize::from(is_curved)]
}

/// Runs that end at `horizon`, or after `patience` steps.
pub fn experiment<'a>(
    sampler: &Sampler<'a>,
    path: &'a Path,
    (horizon, patience): (f64, u64),
) -> Result<Experiment<'a, PassageMonitor<'a>>, Diagnostic> {
    Experiment::new(sampler, &up_to(horizon), |probes| PassageMonitor::new(path, patience, probes))
}

fn sample(
    task: &Task,
    (path, patience, clock): (&Path, u64, Option<&Label>),
    consumer: &mut dyn Consumer<Passage>,
    effort: &mut Effort,
) -> Result<(), Diagnostic> {
    let monitor =
        |probes: &mut Probes| PassageMonitor::new(path, patience, probes).timed_by(clock, probes);
    let runs = Experiment::new(&task.sampler, &up_to(f64::INFINITY), monitor)?;
    let before = Effort { was_interrupted: effort.was_interrupted, ..Effort::default() };
    add_sample(effort, runs.resume(&task.sampler, before, task.fixed_runs(), consumer)?);
    Ok(())
}

pub fn given_up(undecided: u64, runs: u64, patience: u64) -> String {
    format!(
        "{undecided} of {runs} runs were given up after {patience} steps, and no state was found in which the plant starts afresh; the goal may be far off, or never be reached"
    )
}

/// Gives `None` if a run is long, or the event too rare.
pub fn probability_if_easy(
    task: &Task,
    path: &Path,
    wanted: bool,
    effort: &mut Effort,
) -> Result<Option<Estimate>, Diagnostic> {
    let mut verdicts = Verdicts::new(task, wanted, 1);
    sample(task, (path, SHORT_RUN, None), &mut verdicts, effort)?;
    let is_easy = verdicts.undecided == 0 && !verdicts.counter.turns_rare();
    Ok((is_easy || effort.was_interrupted).then(|| verdicts.conclude(task, SHORT_RUN)))
}

pub fn probability(
    task: &Task,
    path: &Path,
    wanted: bool,
    effort: &mut Effort,
) -> Result<Estimate, Diagnostic> {
    if cannot_reach(&task.sampler, path) {
        return Ok(Estimate::certain(f64::from(!wanted), UNREACHABLE));
    }
    let (patience, max_undecided) =
        (long_run(task) / PROBABILITY_FACTOR, MAX_GIVEN_UP * PROBABILITY_FACTOR);
    let mut verdicts = Verdicts::new(task, wanted, max_undecided);
    verdicts.counter.turns_rare();
    sample(task, (path, patience, None), &mut verdicts, effort)?;
    Ok(verdicts.conclude(task, patience))
}

/// Counts the runs whose verdict is the wanted one. An undecided run counts as one that misses the goal
/// for the estimate, and as either for the interval.
struct Verdicts {
    counter: Counter,
    wanted: bool,
    undecided: u64,
    max_undecided: u64,
    values: KeptValues,
}

impl Verdicts {
    fn new(task: &Task, wanted: bool, max_undecided: u64) -> Self {
        let counter = Counter::new(&task.sampler, task.fixed_runs(), true);
        Self {
            counter,
            wanted,
            undecided: 0,
            max_undecided,
            values: KeptValues::new(&task.sampler),
        }
    }

    fn interval(&self, alpha: f64) -> Interval {
        let tally @ Tally { successes, runs } = self.counter.tally;
        let [least, most] = match self.wanted {
            _ if self.undecided == 0 && runs > 0 => return self.counter.interval(tally),
            true => [successes, successes + self.undecided],
            false => [successes - self.undecided, successes],
        };
        let interval = |successes| Tally { successes, runs }.clopper_pearson(alpha);
        Interval { low: interval(least).low, high: interval(most).high }
    }

    fn conclude(self, task: &Task, patience: u64) -> Estimate {
        let (tally, interval) = (self.counter.tally, self.interval(task.target.alpha));
        let mut estimate = Estimate::new(tally.estimate(), interval, Method::Plain);
        if self.undecided > 0 {
            estimate.caveats.fall_short(given_up(self.undecided, tally.runs, patience));
        } else if tally.successes == 0 && task.sampler.settings.relative_error.is_some() {
            let note = "no run had the property, so only the upper end says anything";
            estimate.caveats.notes.push(note.to_owned());
        }
        Estimate { successes: tally.successes, values: self.values.into_vec(), ..estimate }
    }
}

impl Consumer<Passage> for Verdicts {
    fn consume(&mut self, passage: Passage, spent: &Cost) -> ControlFlow<()> {
        let is_success = matches!(passage, Passage::Reached(_)) == self.wanted;
        self.undecided += u64::from(matches!(passage, Passage::Undecided(_)));
        self.values.record(is_success.into());
        self.counter.record(is_success, spent)?;
        stop_if(self.undecided >= self.max_undecided)
    }

    fn expected_runs(&self) -> Option<u64> {
        self.counter.expected_runs()
    }
}

/// With a `clock`, it is the mean of that in place of the time.
pub fn mean_time(
    task: &Task,
    path: &Path,
    clock: Option<&Label>,
    effort: &mut Effort,
) -> Result<Estimate, Diagnostic> {
    if cannot_reach(&task.sampler, path) {
        return Ok(Estimate::certain(f64::INFINITY, UNREACHABLE));
    }
    let mut times = Times {
        target: task.fixed_runs().is_none().then_some(task.target),
        moments: Moments::default(),
        values: KeptValues::new(&task.sampler),
        checkpoints: Checkpoints::default(),
        progress: Progress::Unfinished,
        undecided: 0,
        has_missed: false,
    };
    sample(task, (path, long_run(task), clock), &mut times, effort)?;
    Ok(times.conclude(task))
}

/// Averages the times to the goal. A run that is given up counts with the time that it has come to.
struct Times {
    /// `None` if the number of runs is fixed.
    target: Option<Target>,
    moments: Moments,
    values: KeptValues,
    checkpoints: Checkpoints,
    progress: Progress,
    undecided: u64,
    has_missed: bool,
}

impl Times {
    fn judge(&self, target: &Target, work: u64) -> Progress {
        let (estimate, interval) = (self.moments.mean, self.moments.padded_interval(target.alpha));
        let least = MIN_RUNS.max(target.min_values).max(self.moments.count_for_normality());
        match target.progress(&Standing { estimate, interval, work, signed_spread: None }) {
            Progress::Met if self.moments.count < least => Progress::Unfinished,
            progress => progress,
        }
    }

    fn conclude(self, task: &Task) -> Estimate {
        let target = task.target;
        if self.has_missed {
            return Estimate::certain(
                f64::INFINITY,
                "a run came to rest without reaching the goal",
            );
        } else if self.moments.count == 0 {
            return Estimate::vacuous(TIMES, Method::Plain);
        }
        let least = if self.moments.least < 0.0 { f64::NEG_INFINITY } else { 0.0 };
        let interval = self.moments.padded_interval(target.alpha).within([least, f64::INFINITY]);
        let mut estimate = Estimate::new(self.moments.mean, interval, Method::Plain);
        estimate.caveats.is_asymptotic = true;
        if self.undecided > 0 {
            estimate.interval.high = f64::INFINITY;
            estimate.caveats.fall_short(given_up(
                self.undecided,
                self.moments.count,
                long_run(task),
            ));
        } else if self.progress == Progress::OutOfReach {
            estimate.caveats.fall_short(target.shortfall());
        }
        Estimate { values: self.values.into_vec(), ..estimate }
    }
}

impl Consumer<Passage> for Times {
    fn consume(&mut self, passage: Passage, spent: &Cost) -> ControlFlow<()> {
        self.has_missed |= matches!(passage, Passage::Never(_));
        self.undecided += u64::from(matches!(passage, Passage::Undecided(_)));
        self.moments.record(passage.ended_at());
        self.values.record(passage.ended_at());
        if let Some(target) = self.target.filter(|_| self.checkpoints.is_due(self.moments.count)) {
            self.progress = self.judge(&target, spent.work);
        }
        // One run that is given up leaves the mean with no upper end, whatever the others do.
        let is_hopeless = self.undecided > 0;
        stop_if(self.has_missed || is_hopeless || self.progress != Progress::Unfinished)
    }

    fn expected_runs(&self) -> Option<u64> {
        let target = self.target?;
        let runs = self.moments.count_for(target.alpha, target.reach(self.moments.mean));
        runs.is_finite().then(|| MIN_RUNS.max(runs as u64))
    }
}

/// Keeps every outcome, until too many runs have been given up.
pub struct Passages {
    pub all: Vec<Passage>,
    pub undecided: u64,
    max_undecided: u64,
}

impl Passages {
    pub fn new(max_undecided: u64) -> Self {
        Self { all: Vec::new(), undecided: 0, max_undecided }
    }

    pub fn is_given_up(&self) -> bool {
        self.undecided >= self.max_undecided
    }
}

impl Consumer<Passage> for Passages {
    fn consume(&mut self, passage: Passage, _: &Cost) -> ControlFlow<()> {
        self.undecided += u64::from(matches!(passage, Passage::Undecided(_)));
        self.all.push(passage);
        stop_if(self.is_given_up())
    }
}
