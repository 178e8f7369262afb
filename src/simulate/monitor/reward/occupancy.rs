//! `share:` and `count:`: how long a condition holds, and how often it becomes true.

use std::ops::ControlFlow;

use super::{Ledger, Reward};
use crate::network::Label;
use crate::simulate::error::RunResult;
use crate::simulate::probes::{ConditionProbe, Probes};
use crate::simulate::simulator::Simulator;
use crate::simulate::time::Time;

/// Earns a share of the time while a condition holds, or 1 each time that it becomes true.
#[derive(Clone, Copy)]
pub struct Occupancy {
    probe: ConditionProbe,
    /// The time of which a share is taken, or `None` to count.
    duration: Option<f64>,
    holds: Option<bool>,
    since: Time,
}

impl Occupancy {
    pub fn share(condition: &Label, duration: f64, probes: &mut Probes) -> Self {
        Self { duration: Some(duration), ..Self::count(condition, probes) }
    }

    pub fn count(condition: &Label, probes: &mut Probes) -> Self {
        Self {
            probe: probes.add_condition(condition.clone()),
            duration: None,
            holds: None,
            since: Time::default(),
        }
    }
}

impl Reward for Occupancy {
    #[inline]
    fn elapse(&mut self, run: &mut Simulator, ledger: &mut Ledger) {
        let since = std::mem::replace(&mut self.since, run.time());
        if let (Some(true), Some(duration)) = (self.holds, self.duration) {
            ledger.book(0, (self.since - since) / duration);
        }
    }

    #[inline]
    fn observe(
        &mut self,
        run: &mut Simulator,
        ledger: &mut Ledger,
    ) -> RunResult<ControlFlow<(), f64>> {
        let (holds, changes) = run.truth(self.probe)?;
        if self.holds.replace(holds) == Some(false) && holds && self.duration.is_none() {
            ledger.book(0, 1.0);
        }
        Ok(ControlFlow::Continue(changes))
    }

    fn stage(&self) -> u64 {
        u64::from(self.holds == Some(true))
    }
}
