//! Independent replications, until their mean is precise enough.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use super::stage::{Replication, Stage, StageRunner};
use super::{Importance, OrWhyNot};
use crate::base::{Diagnostic, WorkUnit};
use crate::query::{Event, Finding, Method, Probability};
use crate::simulate::{Cost, PathMonitor, Probes};
use crate::smc::conclusion::{Caveats, KeptValues};
use crate::smc::workers::{Consumer, Effort, stop_if};
use crate::smc::{Conclusion, Sampler};
use crate::stats::{Moments, Tally, normal_quantile};

/// No interval is final with fewer replications.
const MIN_REPLICATIONS: u64 = 100;
/// The variance of the replications is first tested after this many. With fewer there is no
/// interval at all.
const MIN_FOR_VARIANCE: u64 = 30;
/// Replications whose variance is a greater multiple of their squared mean are too small: their
/// mean rests on large values that are seldom seen.
const MAX_RELATIVE_VARIANCE: f64 = 1.0;
/// How many runs should get through each stage, as a multiple of the number of stages. A series
/// that varies too much is followed by one with the next size.
const HITS_PER_STAGE: [f64; 5] = [4.0, 16.0, 64.0, 256.0, 1024.0];
/// A replication grows no further once it has this many runs.
const MAX_RUNS: f64 = 2e6;

const UNEVEN: &str = "its replications varied too much for an interval to be trusted";
const EARLY: &str = "the interval rests on few replications, and may be too narrow";

/// Makes series of ever larger replications, until one is even enough for its interval to be
/// trusted.
pub fn estimate(
    sampler: &Sampler,
    event: &Event,
    importance: &Importance,
    stages: &[Stage],
    mut budget: f64,
    effort: &mut Effort,
) -> Result<OrWhyNot<Conclusion>, Diagnostic> {
    let mut probes = Probes::new(&event.bounds);
    let level_monitor =
        importance.level_monitor(PathMonitor::new(&event.path, &mut probes), &mut probes);
    let plan = importance.plan(sampler, &probes)?;
    for (number, hits) in (1..).zip(hit_targets(stages)) {
        let runner = || {
            let mut stage_runner = StageRunner::new(&plan, level_monitor.clone(), importance.level);
            move |replication, cancel: &AtomicBool| {
                stage_runner.reseed(sampler.settings.seed, number, replication);
                Ok((stage_runner.replicate(stages, hits, cancel)?, stage_runner.cost))
            }
        };
        let mut series = Series::new(sampler, stages, budget);
        let spent = sampler.workers.resume(
            Effort::default(),
            None,
            runner,
            &mut series,
            sampler.watchdog,
        )?;
        *effort += Effort { runs: series.runs, ..spent };
        budget -= spent.cost.work as f64;
        if budget <= 0.0 {
            return Ok(Err("it took longer than it had promised".to_owned()));
        }
        if series.moments.count >= MIN_FOR_VARIANCE && !series.is_uneven() {
            return Ok(Ok(series.conclude(stages, *effort)));
        }
        if spent.was_interrupted {
            break;
        }
    }
    Ok(Err(UNEVEN.to_owned()))
}

/// For each series, how many runs should get through each stage. The variance of a replication
/// grows with the number of stages, and so must its size.
fn hit_targets(stages: &[Stage]) -> impl Iterator<Item = f64> {
    let runs_per_arrival: f64 = stages.iter().map(|stage| 1.0 / stage.share).sum();
    let hit_targets = HITS_PER_STAGE.map(|hits| hits * stages.len().max(4) as f64);
    hit_targets
        .into_iter()
        .filter(move |hits| *hits == hit_targets[0] || hits * runs_per_arrival < MAX_RUNS)
}

/// Replications of one size.
struct Series {
    alpha: f64,
    relative_error: f64,
    /// The pilot's estimate. Values are in this unit, so that their cubes do not underflow.
    unit: f64,
    moments: Moments,
    min_count: u64,
    budget: f64,
    values: KeptValues,
    runs: u64,
    successes: u64,
}

impl Series {
    fn new(sampler: &Sampler, stages: &[Stage], budget: f64) -> Self {
        Self {
            budget,
            alpha: sampler.settings.alpha,
            relative_error: sampler.settings.relative_error.unwrap_or(sampler.settings.epsilon),
            unit: stages.iter().map(|stage| stage.share).product::<f64>().max(1e-100),
            moments: Moments::default(),
            min_count: sampler.settings.min_values.max(MIN_REPLICATIONS),
            values: KeptValues::new(sampler),
            runs: 0,
            successes: 0,
        }
    }

    fn relative_variance(&self) -> f64 {
        self.moments.variance() / self.moments.mean.powi(2)
    }

    /// Whether the replications vary too much. The limit grows with the length of the series, so
    /// that one outlier does not discard it; the rule on skewness then asks for more replications.
    fn is_uneven(&self) -> bool {
        let room = (self.moments.count as f64 / MIN_REPLICATIONS as f64).max(1.0);
        self.successes == 0 || self.relative_variance() > MAX_RELATIVE_VARIANCE * room
    }

    fn is_enough_for_an_interval(&self) -> bool {
        self.moments.count >= self.min_count.max(self.moments.count_for_normality())
    }

    fn is_precise(&self) -> bool {
        let mean = self.moments.mean;
        self.moments.interval(self.alpha).high - mean <= self.relative_error * mean
    }

    fn conclude(self, stages: &[Stage], effort: Effort) -> Conclusion {
        let interval = self.moments.interval(self.alpha).times(self.unit).within([0.0, 1.0]);
        let found = Probability {
            estimate: (self.moments.mean * self.unit).min(1.0),
            method: Method::Splitting,
            levels: Some(stages.len() as u64),
            replications: Some(self.moments.count),
            ..Probability::new(
                Tally { successes: self.successes, runs: self.runs },
                interval,
                self.alpha,
            )
        };
        let warning = (!self.is_enough_for_an_interval()).then(|| EARLY.to_owned());
        let (caveats, values) = (Caveats::asymptotic(), self.values.into_vec());
        Conclusion { finding: Finding::Probability(found), effort, caveats, values }.noting(warning)
    }
}

impl Consumer<Replication> for Series {
    fn unit(&self) -> WorkUnit {
        WorkUnit::Replications
    }

    fn consume(&mut self, replication: Replication, spent: &Cost) -> ControlFlow<()> {
        self.moments.record(replication.estimate / self.unit);
        self.values.record(replication.estimate);
        self.runs += replication.runs;
        self.successes += replication.successes;
        stop_if(spent.work as f64 >= self.budget)?;
        stop_if(
            self.moments.count >= MIN_FOR_VARIANCE
                && (self.is_uneven() || (self.is_enough_for_an_interval() && self.is_precise())),
        )
    }

    fn expected_runs(&self) -> Option<u64> {
        let needed =
            self.relative_variance() * (normal_quantile(self.alpha) / self.relative_error).powi(2);
        Some((needed as u64).max(MIN_REPLICATIONS))
    }
}
