//! What a run is worth to a query. When to stop making runs is decided elsewhere.

use std::ops::ControlFlow;

use super::plan::Watch;
use super::run::Simulator;
use super::trouble::Step;
use super::window::Interval;

pub trait Monitor {
    type Outcome;

    /// A run is in its initial state.
    fn begin(&mut self, _run: &Simulator) {}

    /// The current state lasts from now to `until`, both included. Every state is shown, also
    /// those that last no time. A break ends the run.
    fn observe(&mut self, run: &mut Simulator, until: f64) -> Step<ControlFlow<Self::Outcome>>;

    /// A transition has just been taken.
    fn fired(&mut self, _run: &Simulator) {}

    /// The run has reached its bound.
    fn end(&mut self, run: &Simulator) -> Self::Outcome;
}

/// Waits for a condition; the outcome is when it first held.
#[derive(Clone, Copy)]
pub struct Reach {
    pub goal: Watch,
}

impl Monitor for Reach {
    type Outcome = Option<f64>;

    #[inline]
    fn observe(&mut self, run: &mut Simulator, until: f64) -> Step<ControlFlow<Option<f64>>> {
        let stay = Interval { from: run.now(), to: until };
        Ok(match run.holds(self.goal)?.iter().find_map(|holds| holds.meet(stay)) {
            Some(met) => ControlFlow::Break(Some(met.from)),
            None => ControlFlow::Continue(()),
        })
    }

    fn end(&mut self, _run: &Simulator) -> Option<f64> {
        None
    }
}
