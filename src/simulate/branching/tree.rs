//! One tree of runs, which gives one independent estimate.

use std::sync::atomic::AtomicBool;

use rand::{Rng as _, RngExt, SeedableRng};
use serde::{Deserialize, Serialize};

use super::particle::Particle;
use super::{Bias, BranchingPlan, Census, Guide};
use crate::base::Diagnostic;
use crate::network::{ProcessId, Rng};
use crate::simulate::monitor::Ledger;
use crate::simulate::simulator::{Cost, Simulator};
use crate::simulate::{Abort, Reward, Scores};

/// The most runs that start at one place. Where more are due, each stands for several.
const MAX_OFFSPRING: f64 = 128.0;

type Candidates = smallvec::SmallVec<[(ProcessId, u32); 16]>;

/// What one tree has earned, and what it took.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Replication {
    pub scores: Scores,
    /// The number of its runs, and of those that earned anything in the first component.
    pub runs: u64,
    pub hits: u64,
    /// The part of the first turnover that takes a run beyond the usual.
    pub outsized: f64,
    /// The work of its plain run alone.
    pub plain_work: u64,
    /// The weight of the runs that ended in an error, and the error of the heaviest.
    pub lost: f64,
    pub error: Option<(f64, Diagnostic)>,
    /// Whether it outgrew its budget, so that some of its runs stand for very many.
    pub is_pruned: bool,
    /// The normal scores of the random initial values.
    pub start_scores: Vec<f64>,
}

/// Grows one tree after another, on one thread.
pub struct Grower<'p, R> {
    plan: &'p BranchingPlan<'p, R>,
    /// The simulator of the plain run.
    trunk: Simulator<'p>,
    workspace: Workspace<'p>,
    /// The work after which a tree starts hardly any more runs.
    budget: u64,
}

/// What the trees of one thread use in turn.
pub(super) struct Workspace<'p> {
    /// Simulators that no run is using.
    #[expect(
        clippy::vec_box,
        reason = "they are large, and are taken out and put back for every trial"
    )]
    spare: Vec<Box<Simulator<'p>>>,
    /// For each class of locations, its position among the candidates of a trial, if it has one.
    pub candidate_of_class: Vec<Option<u32>>,
}

impl<'p, R: Reward> Grower<'p, R> {
    pub fn new(plan: &'p BranchingPlan<'p, R>, budget: u64) -> Self {
        let workspace =
            Workspace { spare: Vec::new(), candidate_of_class: vec![None; plan.classes.len()] };
        Self { plan, trunk: Simulator::new(&plan.plan), workspace, budget }
    }

    /// Grows a tree whose plain run has the random stream `rng`.
    pub fn grow(
        &mut self,
        guide: &Guide,
        rng: Rng,
        cancel: &AtomicBool,
    ) -> Result<(Replication, Cost), Abort> {
        self.grow_with(guide, rng, None, cancel)
    }

    /// The same, adding it to a census.
    pub fn grow_recorded(
        &mut self,
        guide: &Guide,
        rng: Rng,
        census: &mut Census,
        cancel: &AtomicBool,
    ) -> Result<(Replication, Cost), Abort> {
        let grown = self.grow_with(guide, rng, Some(census), cancel);
        census.plain_takes.resize(self.plan.plan.network.edges.len(), 0);
        take_edge_flags(self.plan, &mut self.trunk).for_each(|edge| census.plain_takes[edge] += 1);
        grown
    }

    fn grow_with(
        &mut self,
        guide: &Guide,
        rng: Rng,
        census: Option<&mut Census>,
        cancel: &AtomicBool,
    ) -> Result<(Replication, Cost), Abort> {
        let mut tree = Tree {
            plan: self.plan,
            guide,
            workspace: &mut self.workspace,
            census,
            cancel,
            // The plain run has its stream to itself, and so is the same whatever grows out of it.
            rng: Rng::seed_from_u64(!rng.clone().next_u64()),
            likelihood: 1.0,
            stratum: 0,
            ledger: Ledger::default(),
            replication: Replication::default(),
            cost: Cost::default(),
            budget: self.budget,
            is_cancelled: false,
        };
        tree.grow(&mut self.trunk, rng);
        tree.finish()
    }

    /// Brings the census up to date with the edges that any run or trial has taken.
    pub fn count_edges(&mut self, census: &mut Census) {
        census.is_taken.resize(census.plain_takes.len(), false);
        for run in &mut self.workspace.spare {
            take_edge_flags(self.plan, run).for_each(|edge| census.is_taken[edge] = true);
        }
        let both = census.is_taken.iter_mut().zip(&census.plain_takes);
        both.for_each(|(is_taken, takes)| *is_taken |= *takes > 0);
    }
}

/// The edges that a simulator has taken since the last call.
fn take_edge_flags<R>(plan: &BranchingPlan<R>, run: &mut Simulator) -> impl Iterator<Item = usize> {
    let (flags, memory) = (plan.edge_flags, &mut run.machine.memory);
    let edges = (0..plan.plan.network.edges.len()).map(move |edge| (edge, flags.at(edge)));
    edges
        .filter(|(_, flag)| std::mem::take(&mut memory[flag.address]).is_true())
        .map(|(edge, _)| edge)
}

/// The reward of one run, and all that it and its ancestors have earned, without weights or signs.
#[derive(Clone)]
pub(super) struct Account<R> {
    pub reward: R,
    pub gross: f64,
}

/// A tree while it grows.
pub(super) struct Tree<'t, 'p, R> {
    pub plan: &'p BranchingPlan<'p, R>,
    pub guide: &'t Guide,
    pub workspace: &'t mut Workspace<'p>,
    pub census: Option<&'t mut Census>,
    cancel: &'t AtomicBool,
    pub rng: Rng,
    /// The likelihood ratio of the initial values. It scales what is earned and nothing else, so a
    /// guide is learnt for the runs as they are drawn.
    pub likelihood: f64,
    /// Part of the key of every macrostate.
    pub stratum: u64,
    pub ledger: Ledger,
    pub replication: Replication,
    /// What all but the plain run have taken.
    pub cost: Cost,
    budget: u64,
    is_cancelled: bool,
}

impl<'t, 'p, R: Reward> Tree<'t, 'p, R> {
    fn grow(&mut self, trunk: &mut Simulator<'p>, rng: Rng) {
        trunk.bias = self.plan.has_random_start.then(|| Bias::of_start(&self.guide.start));
        let (started, bias) = (trunk.restart(rng), trunk.bias.take());
        self.likelihood = bias.as_ref().map_or(1.0, |bias| bias.likelihood);
        self.replication.start_scores = bias.map(Bias::into_scores).unwrap_or_default();
        match started {
            Ok(()) => {
                self.stratum =
                    if self.plan.has_random_start { trunk.stratum(&self.plan.forcing) } else { 0 };
                Particle::plain(self).run(trunk)
            }
            Err(error) => self.lose(1.0, Abort::Error(trunk.explain(&error))),
        }
        let own = trunk.take_cost();
        self.replication.plain_work += own.work;
        self.cost += own;
    }

    fn finish(mut self) -> Result<(Replication, Cost), Abort> {
        if self.is_cancelled {
            return Err(Abort::Cancelled);
        }
        self.replication.scores = self.ledger.take();
        Ok((self.replication, self.cost))
    }

    pub fn cancel(&self) -> &'t AtomicBool {
        self.cancel
    }

    /// Lets a reward book something with this weight, and says whether that has added to the first
    /// turnover.
    #[inline]
    pub fn book<T>(
        &mut self,
        account: &mut Account<R>,
        weight: f64,
        book: impl FnOnce(&mut R, &mut Ledger) -> T,
    ) -> (T, bool) {
        (self.ledger.weight, self.ledger.gross) = (weight * self.likelihood, 0.0);
        let result = book(&mut account.reward, &mut self.ledger);
        let Ledger { weight, gross, .. } = self.ledger;
        account.gross += gross;
        self.replication.outsized +=
            weight * (account.gross - self.plan.usual_turnover).clamp(0.0, gross.max(0.0));
        (result, weight * gross > 0.0)
    }

    /// A simulator that no run is using, with a random stream of its own.
    pub fn borrow_simulator(&mut self) -> Box<Simulator<'p>> {
        let mut run =
            self.workspace.spare.pop().unwrap_or_else(|| Box::new(Simulator::new(&self.plan.plan)));
        run.machine.rng = Rng::seed_from_u64(self.rng.next_u64());
        run
    }

    pub fn return_simulator(&mut self, mut run: Box<Simulator<'p>>) {
        self.cost += run.take_cost();
        self.workspace.spare.push(run);
    }

    /// How many runs to start where `wanted` are due on average, and how many each stands for.
    pub fn offspring(&mut self, wanted: f64) -> (u32, f64) {
        let strain = (self.cost.work as f64 / self.budget as f64).max(1.0);
        let expected = wanted.min(MAX_OFFSPRING / strain.powi(8));
        self.replication.is_pruned |= strain > 1.0 && expected < wanted;
        let count = (expected + self.rng.random::<f64>()) as u32;
        (if self.is_cancelled { 0 } else { count }, wanted / expected)
    }

    /// Records that a run of this weight has ended without an outcome. Whether an error matters is
    /// for the estimator to say, since the runs go far beyond what is likely enough to count.
    pub fn lose(&mut self, weight: f64, why: Abort) {
        let Abort::Error(error) = why else { return self.is_cancelled = true };
        let weight = weight * self.likelihood;
        self.replication.lost += weight;
        if self.replication.error.as_ref().is_none_or(|(heaviest, _)| weight > *heaviest) {
            self.replication.error = Some((weight, error));
        }
    }

    /// One process from each class of locations that has a hazard, with the size of its class.
    pub fn candidates(&mut self, run: &mut Simulator) -> Candidates {
        let (plan, mut chosen) = (self.plan, Candidates::new());
        for &process in &plan.forcing.processes {
            if !run.is_at_risk(run.location(process), &plan.forcing) {
                continue;
            }
            let class = plan.classes[run.location(process)] as usize;
            let position = *self.workspace.candidate_of_class[class]
                .get_or_insert(chosen.len() as u32) as usize;
            chosen.extend((position == chosen.len()).then_some((process, 0)));
            // Reservoir sampling gives each member of the class the same chance.
            let (member, count) = &mut chosen[position];
            *count += 1;
            if *count > 1 && self.rng.random_range(0..*count) == 0 {
                *member = process;
            }
        }
        for (process, _) in &chosen {
            self.workspace.candidate_of_class[plan.classes[run.location(*process)] as usize] = None;
        }
        chosen
    }
}
