//! The reward for each measure of `E[..](..)`.

use std::ops::ControlFlow;

use super::integral::Integral;
use super::occupancy::Occupancy;
use super::transient::Transient;
use super::{Extreme, Ledger, Reward, TimeGrid};
use crate::network::{Label, Program};
use crate::query::Measure;
use crate::simulate::error::RunResult;
use crate::simulate::probes::Probes;
use crate::simulate::simulator::Simulator;

/// Any measure of a bounded run. It is one type so that the run loop is compiled for it only once.
#[derive(Clone, Copy)]
pub enum Measurement {
    Extreme(Extreme),
    Occupancy(Occupancy),
    Integral(Integral),
    Transient(Transient),
}

impl Measurement {
    /// `between:` is measured as a count. The grid ends at the bound of the run.
    pub fn new(
        measure: Measure,
        subject: &Label,
        grid: TimeGrid,
        program: &Program,
        probes: &mut Probes,
    ) -> Self {
        match measure {
            Measure::Max => Self::Extreme(Extreme::greatest(subject, probes)),
            Measure::Min => Self::Extreme(Extreme::least(subject, probes)),
            Measure::Share => Self::Occupancy(Occupancy::share(subject, grid.bound, probes)),
            Measure::Count | Measure::Between => Self::Occupancy(Occupancy::count(subject, probes)),
            Measure::Total => Self::Integral(Integral::new(subject, 1.0, program, probes)),
            Measure::Mean => Self::Integral(Integral::new(subject, grid.bound, program, probes)),
            Measure::At => Self::Transient(Transient::of_value(subject, grid, probes)),
        }
    }

    /// `Pr[..](at: condition)`.
    pub fn of_condition(condition: &Label, grid: TimeGrid, probes: &mut Probes) -> Self {
        Self::Transient(Transient::of_condition(condition, grid, probes))
    }
}

/// Makes one call on whichever reward a measurement is.
macro_rules! delegate {
    ($this:ident.$($call:tt)*) => {
        match $this {
            Self::Extreme(reward) => reward.$($call)*,
            Self::Occupancy(reward) => reward.$($call)*,
            Self::Integral(reward) => reward.$($call)*,
            Self::Transient(reward) => reward.$($call)*,
        }
    };
}

impl Reward for Measurement {
    #[inline]
    fn elapse(&mut self, run: &mut Simulator, ledger: &mut Ledger) {
        delegate!(self.elapse(run, ledger))
    }

    #[inline]
    fn observe(
        &mut self,
        run: &mut Simulator,
        ledger: &mut Ledger,
    ) -> RunResult<ControlFlow<(), f64>> {
        delegate!(self.observe(run, ledger))
    }

    fn end(&mut self, run: &mut Simulator, ledger: &mut Ledger) -> RunResult<()> {
        delegate!(self.end(run, ledger))
    }

    fn stage(&self) -> u64 {
        delegate!(self.stage())
    }

    fn exact_value(&self) -> Option<f64> {
        delegate!(self.exact_value())
    }
}
