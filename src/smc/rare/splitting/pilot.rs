//! Places the levels. No run of the pilot enters the estimate, so its choices cannot bias that.

use std::sync::atomic::AtomicBool;

use super::Importance;
use super::stage::{Stage, StageRunner};
use crate::base::Diagnostic;
use crate::query::Event;
use crate::simulate::{Abort, DistanceMonitor, PathMonitor, Probes, Snapshot};
use crate::smc::Sampler;
use crate::smc::workers::Effort;

/// The runs of a stage in the first pilot, and in the one that follows if that dies out on the way.
const SIZES: [usize; 2] = [1000, 16_000];
/// A stage in which no new level is found doubles its runs, up to this many.
const MAX_RUNS: usize = 256_000;
/// A level must have been reached by this many runs.
const MIN_ARRIVALS: usize = 16;
/// The share of runs to get through a stage that gives the least variance for the work.
const IDEAL_SHARE: f64 = 0.2;
const MAX_STAGES: usize = 60;

pub const NO_LEVELS: &str = "the importance function gives no levels on the way to the goal";

/// Runs the pilot, and returns the stages that it got through within its budget of work.
pub fn place_levels(
    sampler: &Sampler,
    event: &Event,
    importance: &Importance,
    budget: u64,
    effort: &mut Effort,
) -> Result<Vec<Stage>, Diagnostic> {
    let mut probes = Probes::new(&event.bounds);
    let path_monitor = PathMonitor::new(&event.path, &mut probes);
    let level_monitor = importance.level_monitor(path_monitor.clone(), &mut probes);
    let distance_monitor = DistanceMonitor::new(path_monitor, &importance.distance, &mut probes);
    let plan = importance.plan(sampler, &probes)?;
    let work = |cancel: &AtomicBool| {
        let mut stage_runner = StageRunner::new(&plan, level_monitor.clone(), importance.level);
        stage_runner.reseed(sampler.settings.seed, 0, 0);
        let mut pilot =
            Pilot { stage_runner, distance_monitor: distance_monitor.clone(), budget, cancel };
        Ok(((pilot.explore()?, pilot.stage_runner.runs), pilot.stage_runner.cost))
    };
    let (stages, runs) = sampler.workers.once(work, effort, sampler.watchdog)?.unwrap_or_default();
    effort.runs += runs;
    Ok(stages)
}

pub fn reaches_goal(stages: &[Stage]) -> bool {
    stages.last().is_some_and(|last| last.level.is_none())
}

/// Why these stages cannot give an estimate, or `None` if they can.
pub fn why_unusable(stages: &[Stage]) -> Option<String> {
    match stages {
        [] | [Stage { level: None, .. }] => Some(NO_LEVELS.to_owned()),
        [.., Stage { level: None, .. }] => None,
        _ => Some(format!("it passed {} levels and did not reach the goal", stages.len())),
    }
}

/// Chooses each level from the least distances that runs reach from the one before.
struct Pilot<'p> {
    stage_runner: StageRunner<'p>,
    distance_monitor: DistanceMonitor<'p>,
    budget: u64,
    cancel: &'p AtomicBool,
}

impl Pilot<'_> {
    fn explore(&mut self) -> Result<Vec<Stage>, Abort> {
        let stages = self.find_stages(SIZES[0])?;
        let has_died_out = stages.last().is_some_and(|last| last.level.is_some());
        if has_died_out && stages.len() < MAX_STAGES && self.is_within_budget() {
            self.find_stages(SIZES[1])
        } else {
            Ok(stages)
        }
    }

    fn is_within_budget(&self) -> bool {
        self.stage_runner.cost.work < self.budget
    }

    /// Adds stages of `size` runs, until the goal is reached or no run gets further.
    fn find_stages(&mut self, size: usize) -> Result<Vec<Stage>, Abort> {
        let (mut stages, mut entrances, mut reached) = (Vec::new(), Vec::new(), f64::MAX);
        while stages.len() < MAX_STAGES {
            let Some(stage) = self.next_stage(&entrances, reached, size)? else { break };
            stages.push(stage);
            let Some(level) = stage.level else { break };
            let runs = (size as f64 * IDEAL_SHARE / stage.share) as usize;
            let runs = runs.clamp(size, 2 * MAX_RUNS);
            entrances =
                self.stage_runner.run_stage(&entrances, stage.level, runs, self.cancel)?.entrances;
            if entrances.is_empty() {
                break;
            }
            // What differs from the level by rounding alone is no progress.
            reached = level - 1e-9 * level.abs();
        }
        Ok(stages)
    }

    fn next_stage(
        &mut self,
        entrances: &[Snapshot],
        reached: f64,
        size: usize,
    ) -> Result<Option<Stage>, Abort> {
        self.stage_runner.set_level(None);
        let mut closest = Vec::new();
        while closest.len() < MAX_RUNS {
            for number in closest.len()..size.max(2 * closest.len()) {
                if !self.is_within_budget() {
                    return Ok(None);
                }
                closest.push(self.stage_runner.run(
                    entrances,
                    number,
                    &mut self.distance_monitor,
                    self.cancel,
                )?);
            }
            closest.sort_by(f64::total_cmp);
            if let Some(stage) = best_stage(&closest, reached) {
                return Ok(Some(stage));
            }
        }
        Ok(None)
    }
}

/// Chooses the next level. `closest` holds the least distance of each run, in ascending order. Of
/// the distances below `reached`, it takes the one that was reached by the share of runs nearest to
/// the ideal.
fn best_stage(closest: &[f64], reached: f64) -> Option<Stage> {
    let mut arrivals = 0;
    let stages = closest.chunk_by(|left, right| left == right).filter_map(|equal| {
        arrivals += equal.len();
        let level = Some(equal[0]).filter(|distance| *distance > f64::NEG_INFINITY);
        let selects = level.is_none_or(|level| level < reached && arrivals < closest.len());
        (selects && arrivals >= MIN_ARRIVALS)
            .then_some(Stage { level, share: arrivals as f64 / closest.len() as f64 })
    });
    let deviation = |stage: &Stage| (stage.share / IDEAL_SHARE).ln().abs();
    stages.min_by(|left, right| deviation(left).total_cmp(&deviation(right)))
}
