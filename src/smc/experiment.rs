//! A plan with its monitor: all that is needed to make any one run.

use std::sync::atomic::AtomicBool;

use rand::SeedableRng;

use super::workers::{Consumer, Effort, Sample};
use super::{Failure, Job};
use crate::answer::Event;
use crate::cluster::Portable;
use crate::model::Rng;
use crate::model::query::Bounds;
use crate::simulate::{Halt, Monitor, Plan, Probes, Simulator, Traced};
use crate::syntax::Diagnostic;

pub struct Experiment<'a, M> {
    plan: Plan<'a>,
    monitor: M,
    seed: u64,
}

/// The random stream of a run, which depends on nothing but the seed and the run's number.
fn stream(seed: u64, run: u64) -> Rng {
    // Neighbouring seeds must not share runs, so the seed is scrambled before the two are joined.
    let scrambled = rand::Rng::next_u64(&mut rand_xoshiro::SplitMix64::seed_from_u64(seed));
    Rng::seed_from_u64(scrambled.wrapping_add(run))
}

impl<'a, M: Monitor<Outcome: Portable> + Clone + Sync> Experiment<'a, M> {
    pub fn new(
        job: &Job<'a>,
        bounds: &Bounds,
        monitor: impl FnOnce(&mut Probes) -> M,
    ) -> Result<Self, Failure> {
        Self::with_probes(job, Probes::new(bounds), monitor)
    }

    fn with_probes(
        job: &Job<'a>,
        mut probes: Probes,
        monitor: impl FnOnce(&mut Probes) -> M,
    ) -> Result<Self, Failure> {
        let monitor = monitor(&mut probes);
        Ok(Self {
            plan: Plan::new(job.network, job.query, &probes, job.settings)?,
            monitor,
            seed: job.settings.seed,
        })
    }

    /// Something for one thread to make runs with.
    pub fn runner(&self) -> impl FnMut(u64, &AtomicBool) -> Sample<M::Outcome> {
        let (mut simulator, mut monitor) = (Simulator::new(&self.plan), self.monitor.clone());
        move |run, cancel| {
            Ok((simulator.run(stream(self.seed, run), &mut monitor, cancel)?, simulator.steps()))
        }
    }

    pub fn sample(
        &self,
        job: &Job,
        limit: Option<u64>,
        consumer: &mut dyn Consumer<M::Outcome>,
    ) -> Result<Effort, Failure> {
        job.workers.sample(limit, || self.runner(), consumer, job.supervisor)
    }
}

/// A request to make one run again, and to be told its story.
pub struct Replay<'r> {
    pub run: u64,
    pub cancel: &'r AtomicBool,
    pub tell: &'r mut dyn FnMut(Event),
}

impl Replay<'_> {
    pub fn of<M: Monitor<Outcome: Portable> + Clone + Sync>(
        &mut self,
        job: &Job,
        bounds: &Bounds,
        monitor: impl FnOnce(&mut Probes) -> M,
    ) -> Result<(), Failure> {
        let mut probes = Probes::new(bounds);
        probes.is_tracing = true;
        let Experiment { plan, monitor, seed } = Experiment::with_probes(job, probes, monitor)?;
        match Simulator::new(&plan).run(
            stream(seed, self.run),
            &mut Traced::new(monitor, &mut *self.tell),
            self.cancel,
        ) {
            Ok(_) => Ok(()),
            Err(Halt::Error(diagnostic)) => Err(diagnostic.into()),
            Err(Halt::Cancelled) => {
                Err(Diagnostic::new("interrupted before the end of the run").into())
            }
        }
    }
}
