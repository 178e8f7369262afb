//! A small quantile, from the curve that importance sampling gives for the probability over time.
//!
//! Pilots first look for a bound by which the probability is a little above the level. The interval then
//! has the times at which the curve's band holds the level.

use std::ops::ControlFlow;

use crate::base::{Diagnostic, WorkUnit};
use crate::query::{Method, Path};
use crate::simulate::branching::{Abstraction, Problem, Replication, TimeBins};
use crate::simulate::renewal::Concern;
use crate::simulate::{Cost, PathMonitor, Reach, TimeGrid};
use crate::smc::rare::sampling::{self, Band, MIN_TREES, Mission, Piloted, Pilots, TreeTally};
use crate::smc::target::{Progress, Standing, Target, Tolerance};
use crate::smc::unbounded::estimate::{Estimate, TIMES};
use crate::smc::unbounded::{Task, add_sample, up_to};
use crate::smc::workers::{Consumer, Effort, stop_if};
use crate::stats::Interval;

/// The probability at the bound should be between these multiples of the level.
const WINDOW: [f64; 2] = [1.4, 4.0];
const MAX_PILOTS: usize = 16;
/// The steps of the grid in one width of the precision, and the limits on their number.
const STEPS_PER_REACH: f64 = 40.0;
const STEPS: (usize, usize) = (200, 50_000);
/// Errors are ignored if they are less likely than this share of the level.
const NEGLIGIBLE_LOSS: f64 = 1e-3;

/// `first` is the first bound to try. Gives `None` if none is found.
pub fn estimate(
    task: &Task,
    (level, path): (f64, &Path),
    first: f64,
    effort: &mut Effort,
) -> Result<Option<Estimate>, Diagnostic> {
    let vacuous = |effort: &Effort| {
        effort.was_interrupted.then(|| Estimate::vacuous(TIMES, Method::ImportanceSampling))
    };
    let Some(bound) = find_bound(task, (level, path), first, effort)? else {
        return Ok(vacuous(effort));
    };
    let (sampler, share) = (&task.sampler, task.target.reach(bound) / bound);
    let grid =
        TimeGrid { bound, steps: ((STEPS_PER_REACH / share) as usize).clamp(STEPS.0, STEPS.1) };
    let target = Target { tolerance: Tolerance::Relative(share), ..task.target };
    let (problem, mission) = (
        problem(task, path, grid),
        Mission::new(vec![1.0], 0).towards(Concern::Passage(path).goal()),
    );
    let mut pilots = Pilots::explore(sampler, &problem, None, (mission, target), effort)?;
    pilots.refine(sampler, effort)?;
    let Some(best) = pilots.best().filter(|_| !effort.was_interrupted) else {
        return Ok(vacuous(effort));
    };
    let (mut curve, runner) =
        (Curve::new(task, level, grid), || best.runner(sampler.settings.seed));
    let (runs, watchdog) = (task.fixed_runs(), sampler.watchdog);
    add_sample(
        effort,
        sampler.workers.resume(Effort::default(), runs, runner, &mut curve, watchdog)?,
    );
    curve.conclude().map(Some)
}

fn problem<'a>(task: &Task<'a>, path: &'a Path, grid: TimeGrid) -> Problem<'a, Reach<'a>> {
    let reward = |probes: &mut _| Reach::new(PathMonitor::new(path, probes), grid);
    task.sampler.problem(&up_to(grid.bound), reward)
}

/// The secant method on logarithmic scales, on which a failure probability is nearly a straight line.
fn find_bound(
    task: &Task,
    (level, path): (f64, &Path),
    first: f64,
    effort: &mut Effort,
) -> Result<Option<f64>, Diagnostic> {
    let (mut bound, mut previous, mut bracket) = (first, None::<(f64, f64)>, TIMES);
    for _ in 0..MAX_PILOTS {
        let Some(chance) = rough_probability(task, path, bound, effort)? else { return Ok(None) };
        let excess = chance / level;
        if (WINDOW[0]..=WINDOW[1]).contains(&excess) {
            return Ok(Some(bound));
        }
        bracket[usize::from(excess > WINDOW[1])] = bound;
        let slope = previous.replace((bound, chance)).map(|(other_bound, other_chance)| {
            (chance / other_chance).ln() / (bound / other_bound).ln()
        });
        let slope = slope.filter(|slope| slope.is_finite()).map_or(2.0, |slope| slope.max(0.5));
        let next = bound * (2.0 / excess).powf(slope.recip()).clamp(1e-6, 10.0);
        let is_inside = bracket[0] < next && next < bracket[1];
        bound = if is_inside { next } else { (bracket[0] * bracket[1]).sqrt() };
    }
    Ok(Some(bracket[1]).filter(|bound| bound.is_finite()))
}

/// Gives `None` if it is interrupted, or if the runs have become too long.
fn rough_probability(
    task: &Task,
    path: &Path,
    bound: f64,
    effort: &mut Effort,
) -> Result<Option<f64>, Diagnostic> {
    let problem = problem(task, path, TimeGrid { bound, steps: 1 });
    let layout = sampling::layout(Abstraction::Symmetric, TimeBins::Even(8));
    let pilot = Piloted::new(&task.sampler, &problem, layout, &Mission::new(vec![1.0], 0), effort)?;
    let report = pilot.map(|pilot| pilot.report).filter(|report| report.trees >= 50);
    Ok(report.map(|report| report.mean()))
}

struct Curve<'t> {
    task: &'t Task<'t>,
    level: f64,
    grid: TimeGrid,
    /// Of the probability by each time, in units of the level.
    band: Band,
    tally: TreeTally,
    next_check: u64,
    progress: Progress,
}

impl<'t> Curve<'t> {
    fn new(task: &'t Task<'t>, level: f64, grid: TimeGrid) -> Self {
        let ((band, tally), next_check) =
            (Default::default(), MIN_TREES.max(task.target.min_values));
        Self { task, level, grid, band, tally, next_check, progress: Progress::Unfinished }
    }

    /// The ends are rounded outwards to the grid.
    fn standing(&self, work: u64) -> Standing {
        let points = self.band.points(self.tally.trees, 1.0, self.task.target.alpha);
        let first = |reaches: fn(&(f64, Interval)) -> bool| points.iter().position(reaches);
        let time =
            |point: usize| if point < points.len() { self.grid.time(point) } else { f64::INFINITY };
        let low = first(|(_, interval)| interval.high >= 1.0).unwrap_or(points.len());
        let high =
            points.iter().rposition(|(_, interval)| interval.low < 1.0).map_or(0, |last| last + 1);
        let middle = first(|(mean, _)| *mean >= 1.0).unwrap_or(self.grid.steps);
        Standing {
            estimate: self.grid.time(middle).midpoint(self.grid.time(middle.saturating_sub(1))),
            interval: Interval { low: self.grid.time(low.saturating_sub(1)), high: time(high) },
            work,
            signed_spread: None,
        }
    }

    fn judge(&self, work: u64) -> Progress {
        let standing @ Standing { interval: Interval { low, high }, .. } = self.standing(work);
        let is_stuck = high - low <= 3.0 * self.grid.time(1) || low == self.grid.bound;
        match self.task.target.progress(&standing) {
            Progress::Unfinished if is_stuck => Progress::OutOfReach,
            progress => progress,
        }
    }

    fn conclude(self) -> Result<Estimate, Diagnostic> {
        let Standing { estimate, interval, .. } = self.standing(0);
        let mut estimate = Estimate::new(estimate, interval, Method::ImportanceSampling);
        let (sources, caveats) = (&self.task.sampler.query.sources, &mut estimate.caveats);
        self.tally.account_for_errors(NEGLIGIBLE_LOSS * self.level, sources, caveats)?;
        if self.progress == Progress::OutOfReach {
            caveats
                .fall_short("the curve of the probability does not give the time that precisely");
        }
        Ok(estimate)
    }
}

impl Consumer<Replication> for Curve<'_> {
    fn unit(&self) -> WorkUnit {
        WorkUnit::Replications
    }

    fn consume(&mut self, mut tree: Replication, spent: &Cost) -> ControlFlow<()> {
        self.tally.record(&mut tree);
        let mut sum = 0.0;
        self.band.record(tree.scores.curve.iter().map(|mass| {
            sum += mass / self.level;
            sum
        }));
        if self.tally.trees >= self.next_check && self.task.fixed_runs().is_none() {
            self.next_check += self.next_check / 10;
            self.progress = self.judge(spent.work);
        }
        stop_if(self.progress != Progress::Unfinished)
    }
}
