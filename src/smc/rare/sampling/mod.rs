//! Importance sampling: the trees of [`branching`](crate::simulate::branching), steered by a guide that
//! a pilot has learnt.
//!
//! - A `pilot` grows trees for one layout of macrostates. After each batch the `learner` makes a better
//!   guide from their census.
//! - [`Pilots`] tries several layouts, and chooses the one that promises the least work among those
//!   that no other contradicts.
//!   A value that is read only at the points of a curve may be `short_lived`, and has layouts of its own.
//! - A `series` of new trees then gives the estimate. They are independent and unbiased whatever the
//!   pilot has learnt, and none of the pilot's own trees is among them.

mod band;
mod learner;
mod pilot;
mod series;
mod short_lived;
mod start;
mod timeless;

pub use band::Band;
pub use pilot::{Mission, Report};
pub use series::{Estimate, MIN_TREES, TreeTally};
pub use short_lived::ShortLived;

use std::sync::atomic::AtomicBool;

use super::distance::{DistanceBuilder, Style};
use super::edges;
use crate::base::Diagnostic;
use crate::network::{EdgeId, Expr};
use crate::simulate::Reward;
use crate::simulate::branching::{
    Abstraction, BranchingPlan, Layout, Problem, Replication, TimeBins,
};
use crate::smc::Sampler;
use crate::smc::target::Target;
use crate::smc::workers::{Consumer, Effort};

/// The work of one pilot.
pub const PILOT_WORK: u64 = 15_000_000;
/// An estimate that takes no more work than this is not worth further pilots.
const CHEAP: f64 = 6e7;
/// How many times longer each further round of pilots is, and how many rounds there may be.
const REFINEMENT: u64 = 4;
const MAX_REFINEMENTS: usize = 2;
/// The work after which a tree is pruned, unless its plain run alone is long.
const TREE_WORK: u64 = 20_000_000;

/// A plan, and what a pilot has learnt about it.
pub struct Piloted<'a, R> {
    plan: BranchingPlan<'a, R>,
    problem: Problem<'a, R>,
    layout: Layout,
    pub report: Report,
}

impl<'a, R: Reward> Piloted<'a, R> {
    /// Runs a pilot. Gives `None` if it is interrupted.
    pub fn new(
        sampler: &Sampler,
        problem: &Problem<'a, R>,
        layout: Layout,
        mission: &Mission,
        effort: &mut Effort,
    ) -> Result<Option<Self>, Diagnostic> {
        let plan = BranchingPlan::new(problem, &layout, sampler.settings)?
            .reporting_to(sampler.watchdog.fallback());
        // Each pilot has streams of its own, since the work done so far differs.
        let seed = !sampler.settings.seed ^ effort.cost.work.rotate_left(32);
        let work = |cancel: &AtomicBool| pilot::run(&plan, mission, seed, cancel);
        let report = sampler.workers.once(work, effort, sampler.watchdog)?;
        effort.runs += report.as_ref().map_or(0, |report| report.runs);
        Ok(report.map(|report| Self { plan, problem: problem.clone(), layout, report }))
    }

    /// A derived distance evaluates guards out of their context, where they may fault.
    fn is_usable(&self) -> bool {
        let is_derived = self.layout.distance.is_some() || !self.layout.levels.is_empty();
        self.report.is_usable() && !(is_derived && self.report.lost > 0.0)
    }

    /// Feeds `consumer` with new trees. The effort counts each as one run.
    pub fn sample(
        &self,
        sampler: &Sampler,
        consumer: &mut dyn Consumer<Replication>,
    ) -> Result<Effort, Diagnostic> {
        let runner = || self.runner(sampler.settings.seed);
        sampler.workers.resume(Effort::default(), None, runner, consumer, sampler.watchdog)
    }
}

/// The pilots of one question.
pub struct Pilots<'a, R> {
    pub all: Vec<Piloted<'a, R>>,
    pub target: Target,
    mission: Mission,
    /// What the answer has to say of their problem.
    note: Option<&'static str>,
}

impl<'a, R: Reward> Pilots<'a, R> {
    fn new(mission: Mission, target: Target) -> Self {
        Self { all: Vec::new(), target, mission, note: None }
    }

    /// Tries the usual layouts, and then others until one is cheap.
    pub fn explore(
        sampler: &Sampler,
        problem: &Problem<'a, R>,
        short_lived: Option<ShortLived<'a, R>>,
        (mission, target): (Mission, Target),
        effort: &mut Effort,
    ) -> Result<Self, Diagnostic> {
        let mut pilots = Self::new(mission, target);
        pilots.add(sampler, problem, layout(Abstraction::Symmetric, TimeBins::Even(8)), effort)?;
        if let Some(short_lived) = short_lived.filter(|_| !pilots.is_cheap()) {
            return short_lived.explore(sampler, problem, pilots, effort);
        }
        pilots.vary(sampler, problem, effort)?;
        Ok(pilots)
    }

    /// Tries other layouts for the problem of the best pilot, or for `problem` if there is none.
    fn vary(
        &mut self,
        sampler: &Sampler,
        problem: &Problem<'a, R>,
        effort: &mut Effort,
    ) -> Result<(), Diagnostic> {
        use {Abstraction::*, TimeBins::Even};
        let best = self.best().map(|best| (best.problem.clone(), best.layout.bins));
        let (problem, bins) = best.unwrap_or((problem.clone(), Even(8)));
        let (distance, even) =
            (self.distance(&problem), |parts| if let Even(_) = bins { Even(parts) } else { bins });
        let coarse = |bins| Layout { distance: distance.clone(), ..layout(Coarse, bins) };
        // What looks alike may play different parts, and only the exact abstraction would show that. A
        // distance shows what other macrostates hide in rough values, or among their sheer number.
        let is_lumped = self.all.first().is_some_and(|first| first.plan.is_lumped);
        let checks = [(is_lumped, layout(Exact, even(2))), (distance.is_some(), coarse(bins))];
        for (_, check) in checks.into_iter().filter(|(is_needed, _)| *is_needed) {
            self.add(sampler, &problem, check, effort)?;
        }
        for other in [layout(Symmetric, Even(1)), coarse(Even(1)), coarse(Even(32))] {
            if !self.is_cheap() && matches!(bins, Even(_)) {
                self.add(sampler, &problem, other, effort)?;
            }
        }
        Ok(())
    }

    /// The distance to the mission's goal, if one can be derived that changes only in transitions.
    fn distance(&self, problem: &Problem<R>) -> Option<Expr> {
        let mut builder =
            DistanceBuilder::new(problem.network, problem.program, Style::WithoutTimers);
        let distance = builder.distance(self.mission.goal.as_ref()?);
        (distance.constant().is_none() && !distance.reads_clock(problem.program))
            .then_some(distance)
    }

    pub fn add(
        &mut self,
        sampler: &Sampler,
        problem: &Problem<'a, R>,
        layout: Layout,
        effort: &mut Effort,
    ) -> Result<(), Diagnostic> {
        if !effort.was_interrupted {
            self.all.extend(Piloted::new(sampler, problem, layout, &self.mission, effort)?);
        }
        Ok(())
    }

    /// Runs ever longer pilots for as long as they are little beside the work that the best promises.
    /// The exact abstraction gets one too, since it has the most to learn and the most to gain.
    pub fn refine(&mut self, sampler: &Sampler, effort: &mut Effort) -> Result<(), Diagnostic> {
        for _ in 0..MAX_REFINEMENTS {
            let budget = REFINEMENT * self.mission.budget;
            let Some(best) = self.best().filter(|_| self.work() > 4.0 * budget as f64) else {
                break;
            };
            let mut layouts = vec![(best.problem.clone(), best.layout.clone())];
            let first = &self.all[0];
            if first.report.was_cut_short
                && best.layout.abstraction != Abstraction::Exact
                && matches!(best.layout.bins, TimeBins::Even(_))
            {
                layouts
                    .push((first.problem.clone(), layout(Abstraction::Exact, TimeBins::Even(1))));
            }
            self.mission = self.mission.refined();
            for (problem, layout) in layouts {
                self.add(sampler, &problem, layout, effort)?;
            }
        }
        Ok(())
    }

    /// The pilot that promises the least work. One that has found clearly less than another has
    /// missed a way to the reward, which is the only way in which a pilot can be far wrong.
    pub fn best(&self) -> Option<&Piloted<'a, R>> {
        let floor = self.all.iter().map(|pilot| pilot.report.least_turnover()).fold(0.0, f64::max);
        let usable = || self.all.iter().filter(|pilot| pilot.is_usable());
        let rank = |pilot: &Piloted<R>| {
            (pilot.report.greatest_turnover() < floor, pilot.report.work_for(&self.target))
        };
        usable().min_by(|left, right| {
            let (left, right) = (rank(left), rank(right));
            left.0.cmp(&right.0).then(left.1.total_cmp(&right.1))
        })
    }

    /// A note on the edges that no pilot has taken, and that may be a way to the reward nonetheless.
    pub fn note_on_coincidences(&self, sampler: &Sampler) -> Option<String> {
        let (problem, network) = (&self.all.first()?.problem, sampler.network);
        let was_taken = |edge: usize| self.all.iter().any(|pilot| pilot.report.is_taken[edge]);
        let is_taken: Vec<bool> = (0..network.edges.len()).map(was_taken).collect();
        let mut groups = edges::written_edges(network, &problem.cone());
        groups.retain(|group| {
            let is_suspect = |edge: &EdgeId| {
                edges::hangs_on_a_coincidence(
                    network,
                    problem.program,
                    &network.edges[*edge],
                    &is_taken,
                )
            };
            !group.iter().any(|edge| is_taken[*edge]) && group.iter().any(is_suspect)
        });
        edges::note_on_untaken(network, &edges::untaken(sampler, &groups, &is_taken))
    }

    /// What they have shown a mean that is not negative to be at least.
    pub fn floor(&self) -> f64 {
        self.all.iter().map(|pilot| pilot.report.plausible_means().low).fold(0.0, f64::max)
    }

    /// The work that the best pilot promises.
    pub fn work(&self) -> f64 {
        self.best().map_or(f64::INFINITY, |best| best.report.work_for(&self.target))
    }

    pub fn is_cheap(&self) -> bool {
        self.work() <= CHEAP
    }
}

pub fn layout(abstraction: Abstraction, bins: TimeBins) -> Layout {
    Layout { abstraction, bins, distance: None, levels: Vec::new(), usual_turnover: f64::INFINITY }
}
