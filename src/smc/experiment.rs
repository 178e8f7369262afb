//! A plan with its monitor: all that is needed to make any one run.

use std::sync::atomic::AtomicBool;

use rand::SeedableRng;

use super::Sampler;
use super::workers::{Consumer, Effort, Sample};
use crate::base::Stop;
use crate::base::{Diagnostic, RunEvent};
use crate::network::Cell;
use crate::network::Rng;
use crate::query::Bounds;
use crate::simulate::{Abort, Monitor, Plan, Probes, Simulator, TracingMonitor};
use crate::smc::cluster::Portable;

pub struct Experiment<'a, M> {
    plan: Plan<'a>,
    monitor: M,
    seed: u64,
}

/// The random stream of a run, which depends on nothing but the seed and the run's number.
pub fn stream(seed: u64, run: u64) -> Rng {
    // Neighbouring seeds must not share runs, so the seed is scrambled before the two are joined.
    let scrambled = rand::Rng::next_u64(&mut rand_xoshiro::SplitMix64::seed_from_u64(seed));
    Rng::seed_from_u64(scrambled.wrapping_add(run))
}

impl<'a, M: Monitor<Outcome: Portable> + Clone + Sync> Experiment<'a, M> {
    pub fn new(
        sampler: &Sampler<'a>,
        bounds: &Bounds,
        monitor: impl FnOnce(&mut Probes) -> M,
    ) -> Result<Self, Diagnostic> {
        Self::with_probes(sampler, Probes::new(bounds), monitor)
    }

    fn with_probes(
        sampler: &Sampler<'a>,
        mut probes: Probes,
        monitor: impl FnOnce(&mut Probes) -> M,
    ) -> Result<Self, Diagnostic> {
        let monitor = monitor(&mut probes);
        Ok(Self {
            plan: Plan::new(sampler.network, sampler.query, &probes, sampler.settings)?
                .reporting_to(sampler.watchdog.fallback()),
            monitor,
            seed: sampler.settings.seed,
        })
    }

    /// Something for one thread to make runs with.
    pub fn runner(&self) -> impl FnMut(u64, &AtomicBool) -> Sample<M::Outcome> {
        let (mut simulator, mut monitor) = (Simulator::new(&self.plan), self.monitor.clone());
        move |run, cancel| {
            Ok((
                simulator.run(stream(self.seed, run), &mut monitor, cancel)?,
                simulator.take_cost(),
            ))
        }
    }

    pub fn sample(
        &self,
        sampler: &Sampler,
        limit: Option<u64>,
        consumer: &mut dyn Consumer<M::Outcome>,
    ) -> Result<Effort, Diagnostic> {
        sampler.workers.sample(limit, || self.runner(), consumer, sampler.watchdog)
    }

    /// Goes on after the runs of `before`.
    pub fn resume(
        &self,
        sampler: &Sampler,
        before: Effort,
        limit: Option<u64>,
        consumer: &mut dyn Consumer<M::Outcome>,
    ) -> Result<Effort, Diagnostic> {
        sampler.workers.resume(before, limit, || self.runner(), consumer, sampler.watchdog)
    }
}

/// A request to make one run again, and to be told each of its events with the memory after it.
pub struct Replay<'r> {
    pub run: u64,
    pub cancel: &'r AtomicBool,
    pub tell: &'r mut dyn FnMut(RunEvent, &[Cell]),
}

impl Replay<'_> {
    pub fn of<M: Monitor<Outcome: Portable> + Clone + Sync>(
        &mut self,
        sampler: &Sampler,
        bounds: &Bounds,
        monitor: impl FnOnce(&mut Probes) -> M,
    ) -> Result<(), Diagnostic> {
        let mut probes = Probes::new(bounds);
        probes.is_tracing = true;
        let Experiment { plan, monitor, seed } = Experiment::with_probes(sampler, probes, monitor)?;
        match Simulator::new(&plan).run(
            stream(seed, self.run),
            &mut TracingMonitor::new(monitor, &mut *self.tell),
            self.cancel,
        ) {
            Ok(_) => Ok(()),
            Err(Abort::Error(diagnostic)) => Err(diagnostic),
            Err(Abort::Cancelled) => {
                Err(Stop::Cancelled.error("interrupted before the end of the run"))
            }
        }
    }
}
