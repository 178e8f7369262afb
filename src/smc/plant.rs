//! A network that has been derived from the model's, with a query to go with it.

use std::ops::ControlFlow;

use super::Sampler;
use super::cluster::Portable;
use super::experiment::Experiment;
use super::workers::{Consumer, Effort};
use crate::base::Diagnostic;
use crate::network::Network;
use crate::query::{Bounds, Query};
use crate::simulate::{Cost, Monitor, Probes};

/// The runs that tell how much work a run of a slice takes.
const TRIAL_RUNS: u64 = 16;
/// A slice replaces the model if its runs take this many times less work.
const CLEAR_SAVING: u64 = 4;

pub struct Plant {
    network: Network,
    query: Query,
}

impl Plant {
    /// The network's program must have what the query needs.
    pub fn new(network: Network, original: &Query) -> Self {
        let query = original.derived(network.program.clone(), original.kind.clone());
        Self { network, query }
    }

    pub fn sampler<'a>(&'a self, original: &Sampler<'a>) -> Sampler<'a> {
        Sampler { network: &self.network, query: &self.query, exact: None, ..*original }
    }
}

/// Where the methods for rare events make their runs.
///
/// Each of their replications has a whole run in it. A busy process that cannot affect the query would
/// make that long for nothing, so they use the slice of the model without it.
pub struct Ground {
    slice: Option<Plant>,
    pub work_per_run: u64,
}

impl Ground {
    /// `plain` are the runs of the whole model that `monitor` has followed.
    pub fn choose<M: Monitor<Outcome: Portable> + Clone + Sync>(
        sampler: &Sampler,
        bounds: &Bounds,
        monitor: impl Fn(&mut Probes) -> M,
        plain: Effort,
    ) -> Result<Self, Diagnostic> {
        let whole = Self { slice: None, work_per_run: plain.cost.work / plain.runs };
        let Some(slice) = slice(sampler, bounds, &monitor) else { return Ok(whole) };
        let work = trial_work(&slice.sampler(sampler), bounds, monitor)?;
        let saving = work.filter(|work| CLEAR_SAVING * work < whole.work_per_run);
        Ok(saving.map_or(whole, |work_per_run| Self { slice: Some(slice), work_per_run }))
    }

    pub fn sampler<'a>(&'a self, original: &Sampler<'a>) -> Sampler<'a> {
        self.slice.as_ref().map_or(*original, |slice| slice.sampler(original))
    }
}

/// Gives `None` if every process matters, or may do so to the user's importance function.
fn slice<M>(
    sampler: &Sampler,
    bounds: &Bounds,
    monitor: impl FnOnce(&mut Probes) -> M,
) -> Option<Plant> {
    let (problem, network) = (sampler.problem(bounds, monitor), sampler.network);
    let cone = problem.cone();
    let has_bystander = network.process_ids().any(|process| !cone.has_process(process));
    (has_bystander && sampler.importance.is_none())
        .then(|| Plant::new(network.sliced(problem.program, &problem.observed()), sampler.query))
}

/// The mean work of a few runs, or `None` if they are interrupted.
fn trial_work<M: Monitor<Outcome: Portable> + Clone + Sync>(
    sampler: &Sampler,
    bounds: &Bounds,
    monitor: impl FnOnce(&mut Probes) -> M,
) -> Result<Option<u64>, Diagnostic> {
    let runs = Experiment::new(sampler, bounds, monitor)?;
    let spent = runs.resume(sampler, Effort::default(), Some(TRIAL_RUNS), &mut Discard);
    // A replay is of the whole model, and could not make the same run.
    let spent = spent.map_err(|error| error.in_run(None))?;
    Ok((!spent.was_interrupted).then_some(spent.cost.work / TRIAL_RUNS))
}

struct Discard;

impl<T> Consumer<T> for Discard {
    fn consume(&mut self, _: T, _: &Cost) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
