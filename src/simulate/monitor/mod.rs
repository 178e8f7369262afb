//! Monitors, which watch one run and reduce it to the outcome that a query needs.
//!
//! A [`Monitor`] registers probes before the plan is made, and the run loop lets it observe
//! whenever one of them may have changed. [`PathMonitor`] decides a path formula, with `mitl` and
//! `signal` for nested ones. A [`Reward`] takes numbers from a run, [`ConditionMonitor`] lists when a
//! condition flips, and [`TrajectoryMonitor`] records curves. [`LevelMonitor`] and
//! [`DistanceMonitor`] serve importance splitting, and [`TracingMonitor`] wraps any other to report
//! each event. When to stop making runs is decided in `smc`.

mod condition;
mod level;
mod mitl;
mod path;
mod reward;
mod signal;
mod trace;
mod trajectory;

use std::ops::ControlFlow;

pub use condition::ConditionMonitor;
pub use level::{DistanceMonitor, LevelMonitor, StageEnd};
pub use path::{PathMonitor, Verdict};
pub use reward::*;
pub use trace::TracingMonitor;
pub use trajectory::TrajectoryMonitor;

use super::error::RunResult;
use super::simulator::Simulator;
use crate::network::ProcessId;

/// Watches a run and gives its outcome. One monitor is used for many runs in turn.
pub trait Monitor {
    type Outcome;

    /// Called when a run starts or is resumed.
    fn begin(&mut self, _run: &Simulator) {}

    /// Called in the first state, in each state in which a probe may have changed, and at the time
    /// that the previous call asked for, which must be a later instant. A break ends the run.
    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Self::Outcome, f64>>;

    /// Called after transitions have been taken: after each one, if the plan is for tracing.
    fn fired(&mut self, _run: &Simulator) {}

    /// Called before a step of `process` from a location at which the probes ask for a pause. Time
    /// has passed up to the step.
    fn before_step(&mut self, _run: &mut Simulator<'_>, _process: ProcessId) -> RunResult<()> {
        Ok(())
    }

    /// Called when the run has reached its bound.
    fn end(&mut self, run: &mut Simulator) -> RunResult<Self::Outcome>;
}
