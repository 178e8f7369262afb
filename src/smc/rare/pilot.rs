//! Places the levels. No run of the pilot enters the estimate, so its choices cannot bias that.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::stage::{Splitter, Stage};
use super::{Importance, Setback};
use crate::query::Event;
use crate::simulate::{Abort, DistanceMonitor, PathMonitor, Probes, Snapshot};
use crate::smc::Sampler;
use crate::smc::workers::{Consumer, Effort};

/// The runs of a stage in the first pilot, and in the one that follows if that dies out on the way.
const SIZES: [usize; 2] = [1000, 16_000];
/// A stage that shows no way forward doubles its runs, up to this many.
const MAX_RUNS: usize = 256_000;
/// A level must have been reached by this many runs.
const MIN_ARRIVALS: usize = 16;
/// The share of runs to get through a stage that gives the least variance for the work.
const IDEAL_SHARE: f64 = 0.2;
const MAX_STAGES: usize = 60;

pub const FLAT: &str = "the importance function gives no levels on the way to the goal";

#[derive(Default, Serialize, Deserialize)]
struct Survey {
    stages: Vec<Stage>,
    runs: u64,
}

impl Consumer<Survey> for Survey {
    fn consume(&mut self, survey: Survey) -> ControlFlow<()> {
        *self = survey;
        ControlFlow::Continue(())
    }
}

/// The stages that the pilot got through.
pub fn survey(
    sampler: &Sampler,
    event: &Event,
    importance: &Importance,
    effort: &mut Effort,
) -> Result<Vec<Stage>, Setback> {
    let mut probes = Probes::new(&event.bounds);
    let judge = PathMonitor::new(&event.path, &mut probes);
    let climber = importance.climber(judge.clone(), &mut probes);
    let scout = DistanceMonitor::new(judge, &importance.distance, &mut probes);
    let plan = importance.plan(sampler, &probes).map_err(Setback::Error)?;
    let runner = || {
        |_, cancel: &AtomicBool| {
            let mut splitter = Splitter::new(&plan, climber.clone(), importance.level);
            splitter.reseed(sampler.settings.seed, 0, 0);
            let mut pilot = Pilot { splitter, scout: scout.clone(), cancel };
            let stages = pilot.explore()?;
            Ok((Survey { stages, runs: pilot.splitter.runs }, pilot.splitter.transitions))
        }
    };
    let mut survey = Survey::default();
    let spent = sampler.workers.sample(Some(1), runner, &mut survey, sampler.watchdog);
    effort.transitions += spent.map_err(Setback::of_sampling)?.transitions;
    effort.runs += survey.runs;
    Ok(survey.stages)
}

pub fn reaches_goal(stages: &[Stage]) -> bool {
    stages.last().is_some_and(|last| last.level.is_none())
}

/// Why these stages are of no use, if they are not.
pub fn objection(stages: &[Stage]) -> Option<String> {
    match stages {
        [] | [Stage { level: None, .. }] => Some(FLAT.to_owned()),
        [.., Stage { level: None, .. }] => None,
        _ => Some(format!("it passed {} levels and did not reach the goal", stages.len())),
    }
}

struct Pilot<'p> {
    splitter: Splitter<'p>,
    scout: DistanceMonitor<'p>,
    cancel: &'p AtomicBool,
}

impl Pilot<'_> {
    fn explore(&mut self) -> Result<Vec<Stage>, Abort> {
        let stages = self.climb(SIZES[0])?;
        let has_died_out = stages.last().is_some_and(|last| last.level.is_some());
        if has_died_out && stages.len() < MAX_STAGES { self.climb(SIZES[1]) } else { Ok(stages) }
    }

    /// As many stages as it gets through.
    fn climb(&mut self, size: usize) -> Result<Vec<Stage>, Abort> {
        let (mut stages, mut entrances, mut reached) = (Vec::new(), Vec::new(), f64::MAX);
        while stages.len() < MAX_STAGES {
            let Some(stage) = self.next_stage(&entrances, reached, size)? else { break };
            stages.push(stage);
            let Some(level) = stage.level else { break };
            let runs = (size as f64 * IDEAL_SHARE / stage.share) as usize;
            let runs = runs.clamp(size, 2 * MAX_RUNS);
            entrances = self.splitter.cross(&entrances, stage.level, runs, self.cancel)?.entrances;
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
        self.splitter.aim_at(None);
        let mut closest = Vec::new();
        while closest.len() < MAX_RUNS {
            for number in closest.len()..size.max(2 * closest.len()) {
                closest.push(self.splitter.run(entrances, number, &mut self.scout, self.cancel)?);
            }
            closest.sort_by(f64::total_cmp);
            if let Some(stage) = best_stage(&closest, reached) {
                return Ok(Some(stage));
            }
        }
        Ok(None)
    }
}

/// Of the ascending least distances of some runs, the one below `reached` that the share nearest
/// to the ideal got to.
fn best_stage(closest: &[f64], reached: f64) -> Option<Stage> {
    let mut arrivals = 0;
    let stages = closest.chunk_by(|left, right| left == right).filter_map(|equal| {
        arrivals += equal.len();
        let level = Some(equal[0]).filter(|distance| *distance > f64::NEG_INFINITY);
        let selects = level.is_none_or(|level| level < reached && arrivals < closest.len());
        (selects && arrivals >= MIN_ARRIVALS)
            .then_some(Stage { level, share: arrivals as f64 / closest.len() as f64 })
    });
    let misfit = |stage: &Stage| (stage.share / IDEAL_SHARE).ln().abs();
    stages.min_by(|left, right| misfit(left).total_cmp(&misfit(right)))
}
