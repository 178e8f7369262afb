//! `simulate`: the trajectories of some runs.

use std::ops::ControlFlow;

use super::experiment::Experiment;
use super::workers::{Consumer, stop_if};
use super::{Conclusion, Failure, Job};
use crate::answer::{Finding, Probability, Simulation, Trajectory};
use crate::model::Label;
use crate::model::query::{Bounds, Filter};
use crate::simulate::Recorder;
use crate::stats::Tally;
use crate::syntax::Diagnostic;

struct Collector {
    trajectories: Vec<Trajectory>,
    tally: Tally,
    wanted: Option<u64>,
    points: usize,
}

impl Consumer<Option<Vec<Vec<(f64, f64)>>>> for Collector {
    fn consume(&mut self, curves: Option<Vec<Vec<(f64, f64)>>>) -> ControlFlow<()> {
        let run = self.tally.runs;
        self.tally.record(curves.is_some());
        self.points += curves.iter().flatten().map(Vec::len).sum::<usize>();
        self.trajectories.extend(curves.map(|curves| Trajectory { run, curves }));
        stop_if(Some(self.tally.successes) == self.wanted || self.points > Recorder::MAX_POINTS)
    }
}

pub fn record(
    job: &Job,
    bounds: &Bounds,
    values: &[Label],
    filter: Option<&Filter>,
) -> Result<Conclusion, Failure> {
    let mut collector = Collector {
        trajectories: Vec::new(),
        tally: Tally::default(),
        wanted: filter.and_then(|filter| filter.wanted),
        points: 0,
    };
    let experiment = Experiment::new(job, bounds, |probes| {
        Recorder::new(values, filter.map(|filter| &filter.goal), probes)
    })?;
    let effort = experiment.sample(job, Some(bounds.runs.unwrap_or(1)), &mut collector)?;
    if collector.points > Recorder::MAX_POINTS {
        return Err(Diagnostic::new(format!(
            "the trajectories have more than the limit of {} points: ask for fewer runs",
            Recorder::MAX_POINTS
        ))
        .into());
    }
    let Collector { mut trajectories, tally, .. } = collector;
    // `foreach` has a curve for every process that could exist, and most never do.
    let is_flat = |position: usize| {
        trajectories.iter().all(|run| run.curves[position].iter().all(|point| point.1 == 0.0))
    };
    let is_spare = |position: usize| {
        position > 0 && values[position].span == values[position - 1].span && is_flat(position)
    };
    let kept: Vec<usize> = (0..values.len()).filter(|position| !is_spare(*position)).collect();
    for run in &mut trajectories {
        run.curves =
            kept.iter().map(|position| std::mem::take(&mut run.curves[*position])).collect();
    }
    let expressions =
        kept.iter().map(|position| job.query.sources.excerpt(values[*position].span)).collect();
    let filter = filter.map(|_| {
        Probability::new(tally, tally.clopper_pearson(job.settings.alpha), job.settings.alpha)
    });
    Ok(Conclusion {
        finding: Finding::Simulation(Simulation { expressions, trajectories, filter }),
        effort,
        note: None,
    })
}
