//! `Pr[..](..)` as a reward: 1 for a run that satisfies the formula.

use std::ops::ControlFlow;

use super::{Ledger, Reward, TimeGrid};
use crate::simulate::error::RunResult;
use crate::simulate::monitor::{Monitor, PathMonitor, Verdict};
use crate::simulate::simulator::Simulator;

/// Earns 1 if a `<>`, `[]` or `U` holds, and books it on the curve where the goal was reached.
#[derive(Clone)]
pub struct Reach<'q> {
    path: PathMonitor<'q>,
    grid: TimeGrid,
}

impl<'q> Reach<'q> {
    pub fn new(path: PathMonitor<'q>, grid: TimeGrid) -> Self {
        Self { path, grid }
    }

    fn book(&self, verdict: Verdict, ledger: &mut Ledger) {
        ledger.book(0, f64::from(verdict.holds));
        if let Some(position) = verdict.reached_at.filter(|_| verdict.holds) {
            ledger.book_at(self.grid, self.grid.point_from(position), 1.0);
        }
    }
}

impl Reward for Reach<'_> {
    #[inline]
    fn observe(
        &mut self,
        run: &mut Simulator,
        ledger: &mut Ledger,
    ) -> RunResult<ControlFlow<(), f64>> {
        run.drain_samples(|_, _| {});
        Ok(self.path.observe(run)?.map_break(|verdict| self.book(verdict, ledger)))
    }

    fn end(&mut self, run: &mut Simulator, ledger: &mut Ledger) -> RunResult<()> {
        self.path.end(run).map(|verdict| self.book(verdict, ledger))
    }
}
