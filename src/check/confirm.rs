//! Looks for a concrete run to a goal that the zone graph reaches only on a path that may be spurious.

use crate::base::Trace;
use crate::network::Label;
use crate::query::{Axis, Bounds, Path};
use crate::simulate::PathMonitor;
use crate::smc::{Experiment, Replay, Sampler};

/// Pairs of a length in steps and the number of runs to try with it. Short runs come first, since
/// they give short traces.
const ATTEMPTS: [(f64, u64); 3] = [(100.0, 2000), (2000.0, 300), (50_000.0, 10)];

/// A model that cannot be simulated, or a run that ends in an error, just confirms nothing.
pub fn by_simulation(sampler: &Sampler, goal: &Label) -> Option<Trace> {
    let (path, cancel) = (Path::Eventually(goal.clone()), sampler.watchdog.control().flag());
    ATTEMPTS.into_iter().filter(|_| !goal.expr.mentions_deadlock()).find_map(|(limit, runs)| {
        let bounds = Bounds { axis: Axis::Steps, limit, runs: None };
        let experiment =
            Experiment::new(sampler, &bounds, |probes| PathMonitor::new(&path, probes)).ok()?;
        let mut runner = experiment.runner();
        let run =
            (0..runs).find(|run| runner(*run, cancel).is_ok_and(|(verdict, _)| verdict.holds))?;
        let mut trace = Trace::default();
        Replay { run, cancel, tell: &mut |event, _| trace.record(event) }
            .of(sampler, &bounds, |probes| PathMonitor::new(&path, probes))
            .ok()?;
        Some(Trace { ending: None, ..trace })
    })
}
