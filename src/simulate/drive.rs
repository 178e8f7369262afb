//! Runs the kernel, and does for it what it cannot do itself.

use super::kernel::{Board, Exit, Pace};
use super::run::{Pause, Simulator};
use super::trouble::{Blame, Cause, Step, Trouble};
use crate::codegen::Routine;
use crate::network::{LocationId, ProcessId};

impl Simulator<'_> {
    /// What [`Simulator::advance`] does, by way of the kernel.
    #[inline]
    pub(super) fn advance_kernel(
        &mut self,
        kernel: Routine,
        board: &Board,
        horizon: f64,
        budget: u64,
    ) -> Step<Pause> {
        self.machine.memory[board.horizon.address] = horizon.into();
        let budget = if self.unsettled.is_empty() { budget } else { 1 };
        let exit = self.call_kernel(kernel, board, budget)?;
        let subject = LocationId(self.machine.memory[board.subject.address].0 as u32);
        match exit {
            Exit::Budget => return Ok(Pause::Busy),
            Exit::Look => {
                self.mark_probes();
                return Ok(Pause::Look);
            }
            Exit::Horizon => {
                return Ok(Pause::Horizon(self.machine.memory[board.next_time.address].real()));
            }
            Exit::TimeLock => return Err(Trouble::new(Cause::TimeLock, Blame::Location(subject))),
            Exit::Flow => self.flow_for_kernel(board)?,
            Exit::Draw => self.draw_for_kernel(board, subject)?,
            Exit::Committed => self.step_for_kernel(board)?,
        }
        Ok(Pause::Busy)
    }

    #[inline]
    fn call_kernel(&mut self, kernel: Routine, board: &Board, budget: u64) -> Step<Exit> {
        let network = &*self.plan.network;
        self.machine.memory[board.budget.address].0 = budget;
        let result = self.machine.call(kernel);
        let memory = &mut self.machine.memory;
        let turns = budget - memory[board.budget.address].0;
        self.turns += turns;
        let steps = turns - std::mem::take(&mut memory[board.misses.address]).0;
        self.steps += steps;
        board.take_moves(network, memory, &mut self.transition);
        if steps > 0 {
            self.unsettled.drain(..).for_each(|process| board.mark_process(process, memory));
        }
        result
            .map(|code| Exit::from_code(code.int()))
            .map_err(|fault| Trouble::new(Cause::Fault(fault), board.blame(network, memory)))
    }

    pub(super) fn flow_for_kernel(&mut self, board: &Board) -> Step<()> {
        self.stale.clear();
        self.refresh_rates()?;
        while let Some(process) = self.stale.take_process() {
            board.mark_process(ProcessId(process), &mut self.machine.memory);
        }
        for probe in 0..self.plan.probe_count() {
            if self.stale.take(self.plan.probe_observer(probe)) {
                self.machine.memory[board.probe_flags.at(probe).address] = true.into();
            }
        }
        Ok(())
    }

    fn draw_for_kernel(&mut self, board: &Board, location: LocationId) -> Step<()> {
        let process = self.plan.network.locations[location].process;
        let (due, is_stuck) = self.delay(process)?;
        // This draw has read the guards, and nothing will tell it when they change.
        if self.plan.paces[location] != Pace::Eager && !self.unsettled.contains(&process) {
            self.unsettled.push(process);
        }
        let turn = i64::from(location.0);
        board.set_due(process, due, if is_stuck { !turn } else { turn }, &mut self.machine.memory);
        Ok(())
    }

    /// One step of the general simulator. Everyone draws again before and after, as they always may.
    fn step_for_kernel(&mut self, board: &Board) -> Step<()> {
        self.take_stock();
        self.settle()?;
        let next = self.race()?;
        self.take_turn(next)?;
        board.reset(&self.plan.network, &self.plan.code.program.initial, &mut self.machine.memory);
        Ok(())
    }
}
