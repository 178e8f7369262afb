//! Independent trees, until the mean of their first component is precise enough.

use std::ops::ControlFlow;

use super::{Band, Pilots};
use crate::base::{Diagnostic, Sources, WorkUnit};
use crate::simulate::branching::Replication;
use crate::simulate::{Cost, Reward};
use crate::smc::Sampler;
use crate::smc::conclusion::{Caveats, KeptValues, roughly};
use crate::smc::target::{Checkpoints, Progress, Standing, Target};
use crate::smc::workers::{Consumer, Effort, stop_if};
use crate::stats::{Interval, Moments};

/// No interval is final with fewer trees, and there is none at all with fewer than the second number.
pub const MIN_TREES: u64 = 1000;
const MIN_FOR_INTERVAL: u64 = 30;
/// Errors are ignored if the runs that end in one could add less than this share of the precision.
const NEGLIGIBLE_LOSS: f64 = 0.1;
/// Such a run is taken to be worth this many times the mean, if the reward has no bound.
const WORTH_OF_LOST_RUN: f64 = 1e3;

/// What importance sampling has found.
pub struct Estimate {
    pub mean: f64,
    pub interval: Interval,
    /// The mean at each point of the curve, and that of the sum of the points up to it.
    pub curve: Vec<(f64, Interval)>,
    pub cumulative: Vec<(f64, Interval)>,
    /// The mean of the sum over each stretch of points after the first.
    pub stretches: Vec<(f64, Interval)>,
    pub trees: u64,
    /// The runs that earned anything.
    pub hits: u64,
    pub levels: u64,
    pub caveats: Caveats,
    pub values: Vec<f64>,
}

impl Estimate {
    /// How many steps of a curve make one stretch. Single steps would be mostly noise.
    pub fn stretch_width(steps: usize) -> usize {
        steps.div_ceil(20).max(1)
    }
}

impl<R: Reward> Pilots<'_, R> {
    /// Estimates with the best pilot. Gives `None` if there is none, or too few trees have grown.
    pub fn estimate(
        &self,
        sampler: &Sampler,
        effort: &mut Effort,
    ) -> Result<Option<Estimate>, Diagnostic> {
        let Some(best) = self.best().filter(|_| !effort.was_interrupted) else { return Ok(None) };
        let mut series =
            Series::new(sampler, self.target, best.report.unit, self.mission.ceilings[0]);
        let spent = best.sample(sampler, &mut series)?;
        *effort += Effort { runs: series.tally.runs, ..spent };
        let mut caveats = Caveats::asymptotic();
        caveats.notes.extend(self.note.map(str::to_owned));
        caveats.notes.extend(self.note_on_coincidences(sampler));
        series.tally.account_for_errors(
            series.tolerable_loss(),
            best.problem.sources,
            &mut caveats,
        )?;
        Ok((series.moments.count >= MIN_FOR_INTERVAL)
            .then(|| series.conclude(best.report.guide.levels(), caveats)))
    }
}

/// What some trees have taken, and what went wrong in them.
#[derive(Default)]
pub struct TreeTally {
    pub trees: u64,
    pub runs: u64,
    pub hits: u64,
    pruned: u64,
    lost: f64,
    error: Option<(f64, Diagnostic)>,
}

impl TreeTally {
    pub fn record(&mut self, tree: &mut Replication) {
        self.trees += 1;
        self.runs += tree.runs;
        self.hits += tree.hits;
        self.pruned += u64::from(tree.is_pruned);
        self.lost += tree.lost;
        let is_heavier = |(weight, _): &mut (f64, _)| {
            self.error.as_ref().is_none_or(|(other, _)| *weight > *other)
        };
        self.error = tree.error.take_if(is_heavier).or(self.error.take());
    }

    /// The probability that a run ends in an error.
    pub fn loss(&self) -> f64 {
        self.lost / self.trees.max(1) as f64
    }

    /// Fails if errors are likelier than is `tolerable`, and otherwise notes them and any pruning.
    pub fn account_for_errors(
        &self,
        tolerable: f64,
        sources: &Sources,
        caveats: &mut Caveats,
    ) -> Result<(), Diagnostic> {
        if let Some((_, error)) = &self.error {
            let chance = roughly(self.loss());
            if self.loss() > tolerable {
                let note = format!(
                    "met by importance sampling, whose runs cannot be replayed; a run has a chance of about {chance} to meet an error"
                );
                return Err(error.detached(sources).note(note));
            }
            let error = error.headline(sources);
            caveats.notes.push(format!("a run ends in an error with a chance of about {chance}, too little to move the value ({error})"));
        }
        if 100 * self.pruned > self.trees {
            caveats.fall_short("many trees of runs grew too large and were pruned, so the interval may be too narrow");
        }
        Ok(())
    }
}

struct Series {
    target: Target,
    /// The values are in this unit, so that their powers do not underflow.
    unit: f64,
    ceiling: f64,
    moments: Moments,
    curve: Band,
    cumulative: Band,
    stretches: Band,
    values: KeptValues,
    tally: TreeTally,
    checkpoints: Checkpoints,
    progress: Progress,
}

impl Series {
    fn new(sampler: &Sampler, target: Target, unit: f64, ceiling: f64) -> Self {
        let (moments, curve, cumulative, stretches, tally, checkpoints) = Default::default();
        let (values, progress) = (KeptValues::new(sampler), Progress::Unfinished);
        Self {
            target,
            unit,
            ceiling,
            moments,
            curve,
            cumulative,
            stretches,
            values,
            tally,
            checkpoints,
            progress,
        }
    }

    fn record_curve(&mut self, curve: &[f64]) {
        let Some((_, later)) = curve.split_first() else { return };
        let (points, mut sum) = (curve.iter().map(|value| value / self.unit), 0.0);
        self.curve.record(points.clone());
        self.cumulative.record(points.map(|value| {
            sum += value;
            sum
        }));
        let stretches = later.chunks(Estimate::stretch_width(later.len()));
        self.stretches.record(stretches.map(|stretch| stretch.iter().sum::<f64>() / self.unit));
    }

    fn mean(&self) -> f64 {
        self.moments.mean * self.unit
    }

    /// The padding also covers the plain run's own unlikely steps, after which it counts for less. Few
    /// trees have one, and the others are then a little too high.
    fn interval(&self) -> Interval {
        self.moments.padded_interval(self.target.alpha).times(self.unit)
    }

    fn min_trees(&self) -> u64 {
        MIN_TREES.max(self.target.min_values).max(self.moments.count_for_normality())
    }

    fn tolerable_loss(&self) -> f64 {
        let worth = if self.ceiling.is_finite() {
            self.ceiling
        } else {
            WORTH_OF_LOST_RUN * self.unit.max(1.0)
        };
        NEGLIGIBLE_LOSS * self.target.reach(self.unit).min(self.unit) / worth
    }

    fn judge(&self, work: u64) -> Progress {
        match self.target.progress(&Standing::new(&self.moments, self.unit, self.interval(), work))
        {
            Progress::Met
                if self.moments.count < self.min_trees() || self.moments.magnitude() == 0.0 =>
            {
                Progress::Unfinished
            }
            progress => progress,
        }
    }

    fn conclude(self, levels: usize, mut caveats: Caveats) -> Estimate {
        let (trees, alpha) = (self.moments.count, self.target.alpha);
        match self.progress {
            Progress::OutOfReach => caveats.fall_short(self.target.shortfall()),
            _ if trees < self.min_trees() => caveats
                .notes
                .push("the interval rests on few replications, and may be too narrow".to_owned()),
            _ => {}
        }
        let Interval { low, high } = self.interval();
        // Values that vary so wildly may well lack the large ones on which their mean rests.
        let high = if self.progress == Progress::OutOfReach && trees < self.min_trees() {
            f64::INFINITY
        } else {
            high
        };
        Estimate {
            mean: self.mean(),
            interval: Interval { low, high },
            curve: self.curve.points(trees, self.unit, alpha),
            cumulative: self.cumulative.points(trees, self.unit, alpha),
            stretches: self.stretches.points(trees, self.unit, alpha),
            trees,
            hits: self.tally.hits,
            levels: levels as u64,
            caveats,
            values: self.values.into_vec(),
        }
    }
}

impl Consumer<Replication> for Series {
    fn unit(&self) -> WorkUnit {
        WorkUnit::Replications
    }

    fn consume(&mut self, mut tree: Replication, spent: &Cost) -> ControlFlow<()> {
        self.tally.record(&mut tree);
        self.moments.record(tree.scores.values[0] / self.unit);
        self.values.record(tree.scores.values[0]);
        self.record_curve(&tree.scores.curve);
        if self.checkpoints.is_due(self.moments.count) {
            self.progress = self.judge(spent.work);
        }
        let has_failed =
            self.moments.count >= MIN_TREES && self.tally.loss() > 10.0 * self.tolerable_loss();
        stop_if(self.progress != Progress::Unfinished || has_failed)
    }

    fn expected_runs(&self) -> Option<u64> {
        let trees = self.moments.count_for(
            self.target.alpha,
            self.target.reach_for(&self.moments, self.unit) / self.unit,
        );
        trees.is_finite().then(|| self.min_trees().max(trees as u64))
    }
}
