//! Monitors, which watch one run and reduce it to the outcome that a query needs.
//!
//! A [`Monitor`] registers probes before the plan is made, and the run loop lets it observe
//! whenever one of them may have changed. [`PathMonitor`] decides a path formula, with `mitl` and
//! `signal` for nested ones. [`MeasureMonitor`] and [`ConditionMonitor`] take numbers from a run,
//! and [`TrajectoryMonitor`] records curves. [`LevelMonitor`] and [`DistanceMonitor`] serve
//! importance splitting, and [`TracingMonitor`] wraps any other to report each event. When to stop
//! making runs is decided in `smc`.

mod level;
mod measure;
mod mitl;
mod path;
mod signal;
mod trace;
mod trajectory;

use std::ops::ControlFlow;

pub use level::{DistanceMonitor, LevelMonitor, StageEnd};
pub use measure::{ConditionMonitor, MeasureMonitor};
pub use path::{PathMonitor, Verdict};
pub use trace::TracingMonitor;
pub use trajectory::TrajectoryMonitor;

use super::error::RunResult;
use super::simulator::Simulator;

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

    /// Called when the run has reached its bound.
    fn end(&mut self, run: &mut Simulator) -> RunResult<Self::Outcome>;
}
