//! Batch means, for the long-run average of a plant that does not start afresh.
//!
//! Each replication is a path of its own, with a warm-up and two batches, so that what is drawn once for
//! each run, and each closed class, has its due weight. Trees grow out of the paths, for the sake of
//! what is rare. The paths are made longer for as long as they show signs of not having settled.

use std::ops::ControlFlow;

use super::estimate::Estimate;
use super::passage::Passages;
use super::regenerative::Hints;
use super::{NO_BOUND, Task, add_sample, cycles, seasons, up_to};
use crate::base::{Diagnostic, WorkUnit};
use crate::network::{Expr, Label, OneWayChange};
use crate::query::{Measure, Method};
use crate::simulate::Cost;
use crate::simulate::branching::Replication;
use crate::simulate::renewal::{Batches, PassageMonitor};
use crate::smc::Sampler;
use crate::smc::conclusion::{KeptValues, roughly};
use crate::smc::experiment::Experiment;
use crate::smc::rare::sampling::{Mission, Piloted, TreeTally};
use crate::smc::target::{Checkpoints, MAX_FRUITLESS_WORK, Progress, Standing};
use crate::smc::workers::{Consumer, Effort, stop_if};
use crate::stats::{Interval, Moments, unseen_share};

/// The first paths are as long as this many steps for each process usually take, within limits.
const STEPS_PER_PROCESS: u64 = 200;
const STEPS: (u64, u64) = (1000, 100_000);
const TRIAL_RUNS: u64 = 9;
const GROWTH: f64 = 4.0;
/// A warm-up is this many times the longest known stay, unless that makes it longer by more than the
/// second factor.
const STAYS: (f64, f64) = (5.0, 64.0);
/// The same for the longest cycle that the model states, unless the precision needs more of them.
const CYCLES: (f64, f64) = (4.0, 1000.0);
const MIN_PATHS: u64 = 200;
/// The level at which a drift is believed, and the share of the precision below which it is tolerated.
const DRIFT_ALPHA: f64 = 0.01;
const TOLERABLE: f64 = 0.25;
/// Errors are ignored if a path is less likely to end in one than this.
const NEGLIGIBLE_LOSS: f64 = 1e-9;

pub fn estimate(
    task: &Task,
    subject: (Measure, &Label),
    range: [f64; 2],
    hints: Hints,
    effort: &mut Effort,
) -> Result<Estimate, Diagnostic> {
    let steps =
        (STEPS_PER_PROCESS * task.sampler.network.processes.len() as u64).clamp(STEPS.0, STEPS.1);
    let (usual, one_way) = (usual_duration(task, steps, effort)?, one_way_changes(task));
    let cycle = cycles::longest(task, steps, effort)?.max(seasons::slowest(task.sampler.network));
    // A batch that ends within a cycle is off by up to the share that one cycle has of it.
    let cycles = (0.5 / task.target.reach(1.0)).clamp(CYCLES.0, 100.0 * CYCLES.0).ceil();
    let needs = [(hints.longest_stay, STAYS.0, STAYS.1), (cycle, cycles, CYCLES.1)];
    let long_stay =
        needs.iter().find(|(time, count, most)| Batches::PARTS * count * time > most * usual);
    let (long_stay, is_too_short) = (long_stay.map(|it| it.0), long_stay.is_some());
    let needed =
        needs.iter().map(|(time, count, _)| Batches::PARTS * count * time).fold(usual, f64::max);
    let mut duration = if is_too_short { usual } else { needed };
    loop {
        let mut paths = Paths::new(task, range, duration);
        let work = paths.sample(subject, &one_way, effort)?;
        let can_grow = effort.cost.work + GROWTH as u64 * work < MAX_FRUITLESS_WORK / 2
            && !(effort.was_interrupted || is_too_short)
            && duration < 1e200;
        if paths.has_settled() || !can_grow {
            return paths.conclude(&one_way, long_stay);
        }
        duration *= GROWTH;
    }
}

/// The median time that a fair number of steps take.
fn usual_duration(task: &Task, steps: u64, effort: &mut Effort) -> Result<f64, Diagnostic> {
    let sampler = &task.sampler;
    let runs =
        Experiment::new(sampler, &NO_BOUND, |probes| PassageMonitor::aimless(steps, probes))?;
    let (mut ends, before) = (Passages::new(u64::MAX), Effort { runs: 0, ..*effort });
    *effort = runs.resume(sampler, before, Some(TRIAL_RUNS), &mut ends)?;
    let mut times: Vec<_> = ends.all.iter().map(|end| end.ended_at()).collect();
    times.sort_by(f64::total_cmp);
    Ok(times.get(times.len() / 2).copied().filter(|time| time.is_normal()).unwrap_or(1.0))
}

fn one_way_changes(task: &Task) -> Vec<OneWayChange> {
    let Sampler { network, dead_edges, .. } = task.sampler;
    let among = |edges: &[_]| network.one_way_changes(edges, task.observed);
    let mut edges: Vec<_> = network.possible_edges().collect();
    if let (Some(search), false) = (dead_edges, among(&edges).is_empty()) {
        let is_dead = search();
        edges.retain(|edge| !is_dead.get(edge.index()).is_some_and(|is_dead| *is_dead));
    }
    // A spawned process comes and goes by other means than its edges.
    if network.is_dynamic() { Vec::new() } else { among(&edges) }
}

/// Paths of one duration.
struct Paths<'t> {
    task: &'t Task<'t>,
    range: [f64; 2],
    duration: f64,
    /// The averages and the drifts are in this unit, so that their powers do not underflow.
    unit: f64,
    averages: Moments,
    drifts: Moments,
    unsettled: Moments,
    values: KeptValues,
    tally: TreeTally,
    checkpoints: Checkpoints,
    progress: Progress,
}

impl<'t> Paths<'t> {
    fn new(task: &'t Task<'t>, range: [f64; 2], duration: f64) -> Self {
        let ([averages, drifts, unsettled], tally, checkpoints) = Default::default();
        Self {
            task,
            range,
            duration,
            unit: 1.0,
            averages,
            drifts,
            unsettled,
            values: KeptValues::new(&task.sampler),
            tally,
            checkpoints,
            progress: Progress::Unfinished,
        }
    }

    /// Returns the work that it has taken.
    fn sample(
        &mut self,
        subject: (Measure, &Label),
        one_way: &[OneWayChange],
        effort: &mut Effort,
    ) -> Result<u64, Diagnostic> {
        let (sampler, before) = (&self.task.sampler, effort.cost.work);
        let expr = Expr::any(one_way.iter().map(|change| change.is_ahead.clone()));
        let is_unsettled = Label { expr, span: subject.1.span };
        let problem = sampler.problem(&up_to(self.duration), |probes| {
            Batches::new(subject, &is_unsettled, &sampler.query.program, probes)
        });
        let mission = Mission::new(vec![self.range[1] - self.range[0]], 0);
        if let Some(pilot) =
            Piloted::timeless(sampler, &problem, (mission, self.task.target), effort)?
        {
            let (runner, runs) = (|| pilot.runner(sampler.settings.seed), self.task.fixed_runs());
            self.unit = pilot.report.unit;
            let spent =
                sampler.workers.resume(Effort::default(), runs, runner, self, sampler.watchdog)?;
            add_sample(effort, spent);
        }
        Ok(effort.cost.work - before)
    }

    fn mean(&self) -> f64 {
        (self.averages.mean * self.unit).clamp(self.range[0], self.range[1])
    }

    /// The size of a value that has not been seen.
    fn scale(&self) -> f64 {
        let sizes = [self.range[1] - self.range[0], self.mean().abs(), 1.0 / self.duration];
        sizes.into_iter().find(|size| size.is_normal() && *size < f64::MAX).unwrap_or(1.0)
    }

    /// How far the second batch is from the first, if that is not mere chance.
    fn drift(&self) -> f64 {
        let Interval { low, high } = self.drifts.interval(DRIFT_ALPHA);
        if low > 0.0 || high < 0.0 { self.drifts.mean.abs() * self.unit } else { 0.0 }
    }

    /// How far the paths that have a one-way change ahead could move the value.
    fn open_share(&self) -> f64 {
        self.unsettled.mean * self.scale()
    }

    fn tolerance(&self) -> f64 {
        TOLERABLE * self.task.target.reach(self.mean())
    }

    fn has_settled(&self) -> bool {
        self.drift() + self.open_share() <= self.tolerance()
    }

    /// A trace of not having settled is added to both ends.
    fn interval(&self) -> Interval {
        let (alpha, bias) = (self.task.target.alpha, self.drift() + self.open_share());
        let room = unseen_share(alpha, self.averages.count) * self.scale();
        let Interval { low, high } = match self.averages.magnitude() {
            0.0 => Interval { low: -room, high: room },
            _ => self.averages.padded_interval(alpha).times(self.unit),
        };
        Interval { low: low - bias, high: high + bias }.within(self.range)
    }

    fn judge(&self, work: u64) -> Progress {
        let (target, standing) =
            (self.task.target, Standing::new(&self.averages, self.unit, self.interval(), work));
        let least = MIN_PATHS.max(target.min_values).max(self.averages.count_for_normality());
        match target.progress(&standing) {
            Progress::Met if self.averages.count < least => Progress::Unfinished,
            _ if self.averages.magnitude() == 0.0 && self.averages.count >= 5 * least => {
                Progress::Met
            }
            progress => progress,
        }
    }

    /// `long_stay` is a time over which the plant is known to change, if the paths are too short for it.
    fn conclude(
        self,
        one_way: &[OneWayChange],
        long_stay: Option<f64>,
    ) -> Result<Estimate, Diagnostic> {
        if self.averages.count == 0 {
            return Ok(Estimate::vacuous(self.range, Method::BatchMeans));
        }
        let mut estimate = Estimate::new(self.mean(), self.interval(), Method::BatchMeans);
        let (sources, caveats) = (&self.task.sampler.query.sources, &mut estimate.caveats);
        self.tally.account_for_errors(NEGLIGIBLE_LOSS, sources, caveats)?;
        let part = roughly(self.duration / Batches::PARTS);
        caveats.notes.push(format!(
            "no state was found in which the plant starts afresh, so each path has a warm-up of {part} and two batches as long; what changes more slowly than that is not seen"
        ));
        if let Some(why) = self.why_unsettled(one_way, long_stay) {
            caveats.fall_short(format!("the paths have not settled, since {why}"));
            estimate.interval = Interval { low: self.range[0], high: self.range[1] };
        } else if self.progress == Progress::OutOfReach {
            caveats.fall_short(self.task.target.shortfall());
        }
        Ok(Estimate { values: self.values.into_vec(), ..estimate })
    }

    fn why_unsettled(&self, one_way: &[OneWayChange], long_stay: Option<f64>) -> Option<String> {
        match long_stay {
            Some(stay) => Some(format!("the plant changes over times of about {}", roughly(stay))),
            None if self.has_settled() => None,
            None if self.drift() > self.open_share() => {
                Some(format!("the two batches differ by about {}", roughly(self.drift())))
            }
            None => {
                let names: Vec<_> = one_way.iter().take(3).map(|change| &*change.name).collect();
                Some(format!(
                    "a change with no way back may yet come, such as {}",
                    names.join(" or ")
                ))
            }
        }
    }
}

impl Consumer<Replication> for Paths<'_> {
    fn unit(&self) -> WorkUnit {
        WorkUnit::Replications
    }

    fn consume(&mut self, mut tree: Replication, spent: &Cost) -> ControlFlow<()> {
        self.tally.record(&mut tree);
        let scores = tree.scores.values;
        self.averages.record(scores[Batches::AVERAGE] / self.unit);
        self.drifts.record(scores[Batches::DRIFT] / self.unit);
        self.unsettled.record(scores[Batches::UNSETTLED]);
        self.values.record(scores[Batches::AVERAGE]);
        let count = self.averages.count;
        if count < MIN_PATHS || !self.checkpoints.is_due(count) || self.task.fixed_runs().is_some()
        {
            return ControlFlow::Continue(());
        }
        self.progress = self.judge(spent.work);
        // The drift is looked at many times, so only a clear one ends the series early.
        let is_clear = self.drifts.mean.abs() > 5.0 * self.drifts.standard_error();
        let is_unsettled =
            (is_clear && !self.has_settled()) || self.open_share() > self.tolerance();
        let has_failed = self.tally.loss() > 10.0 * NEGLIGIBLE_LOSS;
        stop_if(self.progress != Progress::Unfinished || is_unsettled || has_failed)
    }

    fn expected_runs(&self) -> Option<u64> {
        let target = self.task.target;
        let paths = self.averages.count_for(target.alpha, target.reach(self.mean()) / self.unit);
        paths.is_finite().then(|| MIN_PATHS.max(paths as u64))
    }
}
