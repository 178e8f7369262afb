//! What a run is worth to a query. When to stop making runs is decided elsewhere.

mod measure;
mod mitl;
mod path;
mod record;
mod signal;

use std::ops::ControlFlow;

pub use measure::{ConditionMonitor, MeasureMonitor};
pub use path::{PathMonitor, Verdict};
pub use record::TrajectoryMonitor;

use super::run::Simulator;
use super::trouble::Step;

pub trait Monitor {
    type Outcome;

    /// A run is in its initial state.
    fn begin(&mut self, _run: &Simulator) {}

    /// Called in the first state, in each state in which a probe may have changed, and at the time
    /// that the previous call asked for, which must be a later instant. A break ends the run.
    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<Self::Outcome, f64>>;

    /// Transitions have been taken: exactly one, if the plan is for tracing.
    fn fired(&mut self, _run: &Simulator) {}

    /// The run has reached its bound.
    fn end(&mut self, run: &mut Simulator) -> Step<Self::Outcome>;
}
