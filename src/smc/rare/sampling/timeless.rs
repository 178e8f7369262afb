//! Pilots for a reward whose worth does not depend on the time, and trees for estimators that combine
//! several of them.

use std::sync::atomic::AtomicBool;

use super::{Mission, Piloted, Pilots, TREE_WORK, layout};
use crate::base::Diagnostic;
use crate::simulate::Reward;
use crate::simulate::branching::{Abstraction, Grower, Layout, Problem, Replication, TimeBins};
use crate::smc::Sampler;
use crate::smc::experiment::stream;
use crate::smc::target::Target;
use crate::smc::workers::{Effort, Sample};

impl<'a, R: Reward> Piloted<'a, R> {
    /// The best pilot among the abstractions, or the first if none has found a reward that varies. Gives
    /// `None` if it is interrupted.
    pub fn timeless(
        sampler: &Sampler,
        problem: &Problem<'a, R>,
        (mission, target): (Mission, Target),
        effort: &mut Effort,
    ) -> Result<Option<Self>, Diagnostic> {
        let mut pilots = Pilots::new(mission, target);
        let layout = |abstraction| layout(abstraction, TimeBins::Even(1));
        pilots.add(sampler, problem, layout(Abstraction::Symmetric), effort)?;
        if pilots.all.first().is_some_and(|first| first.plan.is_lumped) {
            pilots.add(sampler, problem, layout(Abstraction::Exact), effort)?;
        }
        if !pilots.is_cheap() {
            let coarse =
                Layout { distance: pilots.distance(problem), ..layout(Abstraction::Coarse) };
            pilots.add(sampler, problem, coarse, effort)?;
        }
        pilots.refine(sampler, effort)?;
        let is_best = |pilot: &Self| pilots.best().is_some_and(|best| std::ptr::eq(best, pilot));
        let position = pilots.all.iter().position(is_best).unwrap_or(0);
        Ok(pilots.all.into_iter().nth(position).filter(|_| !effort.was_interrupted))
    }

    /// Something for one thread to grow trees with.
    pub fn runner(&self, seed: u64) -> impl FnMut(u64, &AtomicBool) -> Sample<Replication> {
        let mut grower = Grower::new(&self.plan, TREE_WORK.max(30 * self.report.work as u64));
        move |number, cancel| grower.grow(&self.report.guide, stream(seed, number), cancel)
    }
}
