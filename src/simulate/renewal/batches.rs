//! The reward of a long run in three equal parts: a warm-up, and two batches.

use std::ops::ControlFlow;

use crate::network::{Label, Program};
use crate::query::Measure;
use crate::simulate::error::RunResult;
use crate::simulate::monitor::Ledger;
use crate::simulate::probes::ConditionProbe;
use crate::simulate::time::Time;
use crate::simulate::{Measurement, Probes, Reward, Simulator, TimeGrid};

/// Earns the average over the two batches, and beside it what tells whether the run has settled.
#[derive(Clone)]
pub struct Batches {
    total: Measurement,
    is_unsettled: ConditionProbe,
    /// The length of a part, and how many parts are over.
    length: f64,
    past: u8,
}

impl Batches {
    /// The components: the average, how much the second batch is above the first, and 1 for a run that
    /// ends with `is_unsettled`.
    pub const AVERAGE: usize = 0;
    pub const DRIFT: usize = 1;
    pub const UNSETTLED: usize = 2;
    pub const PARTS: f64 = 3.0;

    /// The probes must have a bound on time.
    pub fn new(
        (measure, subject): (Measure, &Label),
        is_unsettled: &Label,
        program: &Program,
        probes: &mut Probes,
    ) -> Self {
        Self {
            total: Measurement::new(
                measure,
                subject,
                TimeGrid { bound: 1.0, steps: 1 },
                program,
                probes,
            ),
            is_unsettled: probes.add_condition(is_unsettled.clone()),
            length: probes.bound.time() / Self::PARTS,
            past: 0,
        }
    }

    /// Books what the measurement has booked in a ledger of its own.
    fn pass_on(&self, mut own: Ledger, ledger: &mut Ledger) {
        let rate = own.take().values[0] / self.length;
        if self.past > 0 {
            ledger.book(Self::AVERAGE, rate / 2.0);
            ledger.book(Self::DRIFT, if self.past == 1 { -rate } else { rate });
        }
    }

    fn end_of_part(&self) -> f64 {
        if self.past < 2 { self.length * f64::from(self.past + 1) } else { f64::INFINITY }
    }
}

impl Reward for Batches {
    fn elapse(&mut self, run: &mut Simulator, ledger: &mut Ledger) {
        let mut own = Ledger::default();
        self.total.elapse(run, &mut own);
        self.pass_on(own, ledger);
    }

    fn observe(
        &mut self,
        run: &mut Simulator,
        ledger: &mut Ledger,
    ) -> RunResult<ControlFlow<(), f64>> {
        self.past += u8::from(run.date() >= self.end_of_part() * (1.0 - 1e-9));
        let mut own = Ledger::default();
        let flow = self.total.observe(run, &mut own)?;
        self.pass_on(own, ledger);
        Ok(flow.map_continue(|wake_time| wake_time.min(run.local(Time::at(self.end_of_part())))))
    }

    fn end(&mut self, run: &mut Simulator, ledger: &mut Ledger) -> RunResult<()> {
        ledger.book(Self::UNSETTLED, f64::from(run.truth(self.is_unsettled)?.0));
        Ok(())
    }

    fn stage(&self) -> u64 {
        self.total.stage() << 1 | u64::from(self.past > 0)
    }
}
