//! Grows batches of trees, each under the guide that those before it have given.

use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::REFINEMENT;
use super::learner::Learner;
use super::series::MIN_TREES;
use crate::network::{EdgeId, Expr};
use crate::simulate::branching::{BranchingPlan, Census, Grower, Guide};
use crate::simulate::{Abort, Cost, Reward};
use crate::smc::experiment::stream;
use crate::smc::target::Target;
use crate::smc::workers::Sample;
use crate::stats::{Interval, Moments};

const FIRST_BATCH: usize = 8;
/// A pilot ends after a batch of this size that brings no news, or of eight times the size if it is
/// still looking for something.
const LAST_BATCH: usize = 1000;
/// A pilot's mean is compared with another's at this level.
const COMPARISON_ALPHA: f64 = 1e-4;

/// What a pilot is to find out.
#[derive(Clone, Debug)]
pub struct Mission {
    /// For each component of the reward that is in use, the most that one run can earn, which may be
    /// infinite. The first is the one whose precision counts.
    pub ceilings: Vec<f64>,
    /// The work after which it stops.
    pub budget: u64,
    /// A factor on the size of its last batch.
    pub thoroughness: usize,
    /// Groups of edges. It goes on looking for as long as no edge of some group has been taken.
    pub wanted_edges: Vec<Vec<EdgeId>>,
    /// The condition under which the reward is earned, if there is one.
    pub goal: Option<Expr>,
}

impl Mission {
    /// The usual mission, where a plain run takes this much work.
    pub fn new(ceilings: Vec<f64>, work_per_run: u64) -> Self {
        Self {
            ceilings,
            budget: super::PILOT_WORK.max(1000 * work_per_run),
            thoroughness: 1,
            wanted_edges: Vec::new(),
            goal: None,
        }
    }

    /// The mission of the next round of pilots.
    pub(super) fn refined(&self) -> Self {
        let (budget, thoroughness) =
            (REFINEMENT * self.budget, REFINEMENT as usize * self.thoroughness);
        Self { budget, thoroughness, ..self.clone() }
    }

    pub fn towards(self, goal: Option<&Expr>) -> Self {
        Self { goal: goal.cloned(), ..self }
    }
}

/// What a pilot has found out.
#[derive(Default, Serialize, Deserialize)]
pub struct Report {
    pub guide: Guide,
    /// The unit of the moments, which keeps their squares from underflowing.
    pub unit: f64,
    /// Of the first component in the latest trees: its values, and the sums of its absolute amounts.
    values: Moments,
    turnover: Moments,
    /// The work of one of those trees, and how many were pruned.
    pub work: f64,
    pruned: u64,
    /// The mean weight of the runs of one of those trees that ended in an error.
    pub lost: f64,
    /// Whether it ended for want of budget.
    pub was_cut_short: bool,
    /// All its trees, and all their runs.
    pub trees: u64,
    pub runs: u64,
    /// The mean of what runs earn beyond the usual, in a survey.
    pub outsized: f64,
    /// See [`Census`].
    pub plain_takes: Vec<u64>,
    pub is_taken: Vec<bool>,
}

impl Report {
    pub fn mean(&self) -> f64 {
        self.values.mean * self.unit
    }

    /// Whether it has found any reward, with trees that stay within their budget.
    pub fn is_usable(&self) -> bool {
        self.values.magnitude() > 0.0 && 50 * self.pruned <= self.values.count
    }

    /// About how much work an estimate to this precision takes.
    pub fn work_for(&self, target: &Target) -> f64 {
        let trees = self
            .values
            .count_for(target.alpha, target.reach_for(&self.values, self.unit) / self.unit);
        self.work * trees.max(MIN_TREES as f64)
    }

    /// The mean turnover is practically never below this. A mean of skewed values is often too low,
    /// and seldom much too high.
    pub fn least_turnover(&self) -> f64 {
        self.turnover.padded_interval(COMPARISON_ALPHA).low.max(0.0) * self.unit
    }

    /// The mean turnover of the ways that this pilot knows of is practically never above this.
    pub fn greatest_turnover(&self) -> f64 {
        self.turnover.padded_interval(COMPARISON_ALPHA).high * self.unit
    }

    /// An interval that practically always holds the mean of the ways that this pilot knows of.
    pub fn plausible_means(&self) -> Interval {
        self.values.padded_interval(COMPARISON_ALPHA).times(self.unit)
    }
}

pub fn run<R: Reward>(
    plan: &BranchingPlan<R>,
    mission: &Mission,
    seed: u64,
    cancel: &AtomicBool,
) -> Sample<Report> {
    let (grower, learner) =
        (Grower::new(plan, mission.budget / 16), Learner::new(&mission.ceilings, mission.budget));
    let (census, report, cost, latest) = Default::default();
    let mut pilot = Pilot { grower, learner, mission, seed, cancel, census, report, cost, latest };
    pilot.learn()?;
    let cost = pilot.cost;
    Ok((pilot.into_report(), cost))
}

struct Pilot<'p, R> {
    grower: Grower<'p, R>,
    learner: Learner,
    mission: &'p Mission,
    seed: u64,
    cancel: &'p AtomicBool,
    census: Census,
    report: Report,
    cost: Cost,
    /// The trees since the guide last changed much.
    latest: Vec<Tree>,
}

/// What is kept of a tree.
struct Tree {
    value: f64,
    turnover: f64,
    work: u64,
    lost: f64,
    outsized: f64,
    is_pruned: bool,
}

impl<R: Reward> Pilot<'_, R> {
    /// Batches stay small while they find new macrostates, since each gets only one step further.
    fn learn(&mut self) -> Result<(), Abort> {
        let mut size = FIRST_BATCH;
        loop {
            let trees = self.grow_batch(size)?;
            let is_settled =
                50 * self.learner.close_batch(&self.census, trees) <= self.census.macrostates.len();
            self.report.guide = self.learner.guide(&self.census);
            self.report.was_cut_short = self.cost.work >= self.mission.budget;
            if self.report.was_cut_short || (is_settled && size >= self.last_batch()) {
                return Ok(());
            }
            self.learner.fade(&mut self.census);
            self.latest.drain(..self.latest.len() - trees);
            size = if is_settled { size + size / 2 } else { size + size / 8 };
        }
    }

    fn last_batch(&self) -> usize {
        let is_taken = |edges: &Vec<EdgeId>| edges.iter().any(|edge| self.census.is_taken[*edge]);
        let hits = self.latest.iter().filter(|tree| tree.turnover > 0.0).count();
        let is_content = hits >= 100 && self.mission.wanted_edges.iter().all(is_taken);
        self.mission.thoroughness * if is_content { LAST_BATCH } else { 8 * LAST_BATCH }
    }

    /// Returns how many trees it has grown, which is fewer than `size` at the end of the budget.
    fn grow_batch(&mut self, size: usize) -> Result<usize, Abort> {
        let mut trees = 0;
        while trees < size && (trees == 0 || self.cost.work < self.mission.budget) {
            let rng = stream(self.seed, self.report.trees);
            let (tree, cost) = self.grower.grow_recorded(
                &self.report.guide,
                rng,
                &mut self.census,
                self.cancel,
            )?;
            self.learner.record(&tree, cost.work);
            (self.report.trees, self.report.runs) =
                (self.report.trees + 1, self.report.runs + tree.runs);
            let (value, turnover) = (tree.scores.values[0], tree.scores.turnover[0]);
            self.latest.push(Tree {
                value,
                turnover,
                work: cost.work,
                lost: tree.lost,
                outsized: tree.outsized,
                is_pruned: tree.is_pruned,
            });
            self.cost += cost;
            trees += 1;
        }
        self.grower.count_edges(&mut self.census);
        Ok(trees)
    }

    fn into_report(self) -> Report {
        let mean = |of: fn(&Tree) -> f64| {
            self.latest.iter().map(of).sum::<f64>() / self.latest.len() as f64
        };
        let unit = Some(mean(|tree| tree.turnover)).filter(|unit| unit.is_normal()).unwrap_or(1.0);
        let (mut values, mut turnover) = (Moments::default(), Moments::default());
        for tree in &self.latest {
            values.record(tree.value / unit);
            turnover.record(tree.turnover / unit);
        }
        let (work, lost) = (mean(|tree| tree.work as f64), mean(|tree| tree.lost));
        let pruned = self.latest.iter().filter(|tree| tree.is_pruned).count() as u64;
        let outsized = mean(|tree| tree.outsized);
        let Census { plain_takes, is_taken, .. } = self.census;
        Report {
            unit,
            values,
            turnover,
            work,
            pruned,
            lost,
            outsized,
            plain_takes,
            is_taken,
            ..self.report
        }
    }
}
