//! `max:` and `min:`: the first value of a run, and each amount by which its record is broken.

use std::ops::ControlFlow;

use super::{Ledger, Reward, octave};
use crate::network::Label;
use crate::simulate::error::{RunError, RunResult};
use crate::simulate::probes::{Line, Probes, ValueProbe};
use crate::simulate::simulator::Simulator;

/// The greatest or the least value of a number.
#[derive(Clone, Copy)]
pub struct Extreme {
    probe: ValueProbe,
    /// 1 for the greatest value, and -1 for the least.
    sign: f64,
    line: Option<Line>,
    record: Option<f64>,
}

impl Extreme {
    pub fn greatest(value: &Label, probes: &mut Probes) -> Self {
        Self { probe: probes.add_value(value.clone()), sign: 1.0, line: None, record: None }
    }

    pub fn least(value: &Label, probes: &mut Probes) -> Self {
        Self { sign: -1.0, ..Self::greatest(value, probes) }
    }

    #[inline]
    fn see(&mut self, value: f64, ledger: &mut Ledger) {
        if self.sign * value > self.record.map_or(f64::NEG_INFINITY, |record| self.sign * record) {
            ledger.book(0, value - self.record.replace(value).unwrap_or(0.0));
        }
    }
}

impl Reward for Extreme {
    #[inline]
    fn elapse(&mut self, run: &mut Simulator, ledger: &mut Ledger) {
        run.drain_samples(|_, values| self.see(values[self.probe], ledger));
        if let Some(line) = self.line {
            self.see(line.at(run.time()), ledger);
        }
    }

    #[inline]
    fn observe(
        &mut self,
        run: &mut Simulator,
        ledger: &mut Ledger,
    ) -> RunResult<ControlFlow<(), f64>> {
        let line = run.line(self.probe)?;
        self.line = Some(line);
        self.see(line.value, ledger);
        Ok(ControlFlow::Continue(f64::INFINITY))
    }

    fn end(&mut self, run: &mut Simulator, ledger: &mut Ledger) -> RunResult<()> {
        // A run that began beyond its bound has observed nothing.
        if self.record.is_none() {
            self.see(run.value(self.probe)?, ledger);
        }
        self.record
            .map(drop)
            .ok_or_else(|| RunError::limit("the query's value was infinite for the whole of a run"))
    }

    fn stage(&self) -> u64 {
        self.record.map_or(0, octave)
    }

    fn exact_value(&self) -> Option<f64> {
        self.record.map(|record| record + 0.0)
    }
}
