//! `simulate`: the trajectories of some runs.

use std::ops::ControlFlow;

use super::experiment::Experiment;
use super::workers::{Consumer, stop_if};
use super::{Conclusion, Sampler};
use crate::base::Diagnostic;
use crate::base::ErrorKind;

use crate::query::{Bounds, Curves, Filter, Finding, Probability, Simulation, Trajectory};
use crate::simulate::{Cost, TrajectoryMonitor};
use crate::stats::Tally;

struct Collector {
    trajectories: Vec<Trajectory>,
    tally: Tally,
    wanted: Option<u64>,
    points: usize,
}

impl Consumer<Option<Vec<Vec<(f64, f64)>>>> for Collector {
    fn consume(&mut self, curves: Option<Vec<Vec<(f64, f64)>>>, _: &Cost) -> ControlFlow<()> {
        let run = self.tally.runs;
        self.tally.record(curves.is_some());
        self.points += curves.iter().flatten().map(Vec::len).sum::<usize>();
        self.trajectories.extend(curves.map(|curves| Trajectory { run, curves }));
        stop_if(
            Some(self.tally.successes) == self.wanted
                || self.points > TrajectoryMonitor::MAX_POINTS,
        )
    }
}

pub fn record(
    sampler: &Sampler,
    bounds: &Bounds,
    Curves { values, names }: &Curves,
    filter: Option<&Filter>,
) -> Result<Conclusion, Diagnostic> {
    let mut collector = Collector {
        trajectories: Vec::new(),
        tally: Tally::default(),
        wanted: filter.and_then(|filter| filter.wanted),
        points: 0,
    };
    let experiment = Experiment::new(sampler, bounds, |probes| {
        TrajectoryMonitor::new(values, filter.map(|filter| &filter.goal), probes)
    })?;
    let effort = experiment.sample(sampler, Some(bounds.runs.unwrap_or(1)), &mut collector)?;
    if collector.points > TrajectoryMonitor::MAX_POINTS {
        return Err(Diagnostic::new(format!(
            "the trajectories have more than the limit of {} points: ask for fewer runs",
            TrajectoryMonitor::MAX_POINTS
        ))
        .of_kind(ErrorKind::Limit));
    }
    let Collector { mut trajectories, tally, .. } = collector;
    // `foreach` has a curve for every process that could exist, and most never do.
    let is_flat = |position: usize| {
        trajectories.iter().all(|run| run.curves[position].iter().all(|point| point.1 == 0.0))
    };
    let is_spare = |position: usize| names[position].1 && is_flat(position);
    let kept: Vec<usize> = (0..values.len()).filter(|position| !is_spare(*position)).collect();
    for run in &mut trajectories {
        run.curves =
            kept.iter().map(|position| std::mem::take(&mut run.curves[*position])).collect();
    }
    let expressions = kept.iter().map(|position| names[*position].0.clone()).collect();
    let filter = filter.map(|_| {
        Probability::new(
            tally,
            tally.clopper_pearson(sampler.settings.alpha),
            sampler.settings.alpha,
        )
    });
    Ok(Conclusion::new(
        Finding::Simulation(Simulation { expressions, trajectories, filter }),
        effort,
    ))
}
