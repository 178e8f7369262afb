//! What a run is worth to a query. When to stop making runs is decided elsewhere.

use std::ops::ControlFlow;

use super::plan::Watch;
use super::run::Simulator;
use super::trouble::Step;
use super::window::blur;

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

/// Waits for a condition; the outcome is when it first held.
#[derive(Clone, Copy)]
pub struct Reach {
    pub goal: Watch,
}

impl Monitor for Reach {
    type Outcome = Option<f64>;

    #[inline]
    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<Option<f64>, f64>> {
        let now = run.now();
        let next = run.holds(self.goal)?.first().map_or(f64::INFINITY, |holds| holds.from);
        Ok(if next <= blur(now) {
            ControlFlow::Break(Some(now))
        } else {
            ControlFlow::Continue(next)
        })
    }

    fn end(&mut self, _run: &mut Simulator) -> Step<Option<f64>> {
        Ok(None)
    }
}
