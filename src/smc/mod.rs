//! Many runs: seeds, threads and estimates.

mod answer;
mod curve;
mod probability;
mod settings;
mod workers;

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use rand::SeedableRng;

pub use answer::{Answer, CurvePoint, DensityBin, Finding, Probability};
pub use settings::Settings;
pub use workers::{Progress, STACK_BYTES, Supervisor, Unattended, Workers};

use crate::model::query::{Query, QueryKind};
use crate::model::{Network, Rng};
use crate::simulate::{Halt, Monitor, Plan, Simulator, Traced};
use crate::syntax::Diagnostic;

/// Why a query has no answer.
#[derive(Debug)]
pub struct Failure {
    pub diagnostic: Diagnostic,
    /// The run that met the error, if one did.
    pub run: Option<u64>,
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostic, run: None }
    }
}

/// One query on one network, and the means to answer it.
pub struct Job<'a> {
    pub network: &'a Network,
    pub query: &'a Query,
    pub settings: &'a Settings,
    pub workers: &'a Workers,
    pub supervisor: &'a dyn Supervisor,
}

impl Job<'_> {
    pub fn answer(&self) -> Result<Answer, Failure> {
        let started = Instant::now();
        let (finding, effort) = match &self.query.kind {
            QueryKind::Probability(bounds, path) => probability::estimate(self, bounds, path)?,
        };
        Ok(Answer {
            query: self.query.text.clone(),
            finding,
            runs: effort.runs,
            transitions: effort.transitions,
            seconds: started.elapsed().as_secs_f64(),
            partial: effort.was_interrupted,
        })
    }

    /// Makes run number `run` again, and hands `tell` its story line by line.
    pub fn replay(
        &self,
        run: u64,
        cancel: &AtomicBool,
        tell: &mut dyn FnMut(&str),
    ) -> Result<(), Failure> {
        match &self.query.kind {
            QueryKind::Probability(bounds, path) => {
                let (plan, monitor) = probability::prepare(self, path, true)?;
                self.retell(&plan, bounds.time, monitor, run, cancel, tell)
            }
        }
    }

    fn retell(
        &self,
        plan: &Plan,
        bound: f64,
        monitor: impl Monitor,
        run: u64,
        cancel: &AtomicBool,
        tell: &mut dyn FnMut(&str),
    ) -> Result<(), Failure> {
        let diagnostic = match Simulator::new(plan).run(
            stream(self.settings.seed, run),
            bound,
            &mut Traced::new(monitor, tell),
            cancel,
        ) {
            Ok(_) => return Ok(()),
            Err(Halt::Error(diagnostic)) => diagnostic,
            Err(Halt::Cancelled) => Diagnostic::new("interrupted before the end of the run"),
        };
        Err(diagnostic.into())
    }
}

/// The random stream of a run, which depends on nothing but the seed and the run's number.
fn stream(seed: u64, run: u64) -> Rng {
    // Neighbouring seeds must not share runs, so the seed is scrambled before the two are joined.
    let scrambled = rand::Rng::next_u64(&mut rand_xoshiro::SplitMix64::seed_from_u64(seed));
    Rng::seed_from_u64(scrambled.wrapping_add(run))
}
