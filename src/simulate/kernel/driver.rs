//! Calls the kernel, and has the reference simulator handle the cases for which it returns.

use super::{DrawMode, Exit, KernelState};
use crate::codegen::Routine;
use crate::network::{LocationId, ProcessId};
use crate::simulate::error::{Cause, ErrorOrigin, RunError, RunResult};
use crate::simulate::simulator::{Pause, Simulator};

impl Simulator<'_> {
    /// What [`Simulator::advance`] does, by way of the kernel.
    #[inline]
    pub(in crate::simulate) fn advance_kernel(
        &mut self,
        kernel: Routine,
        state: &KernelState,
        horizon: f64,
        budget: u64,
    ) -> RunResult<Pause> {
        self.machine.memory[state.horizon.address] = horizon.into();
        let budget = if self.redraw_after_step.is_empty() { budget } else { 1 };
        let exit = self.call_kernel(kernel, state, budget)?;
        let exit_location = LocationId(self.machine.memory[state.exit_location.address].0 as u32);
        match exit {
            Exit::Budget | Exit::Brief => return Ok(Pause::Running),
            Exit::Observe => {
                self.reset_probes();
                return Ok(Pause::Observe);
            }
            Exit::Horizon => {
                self.settled_steps = self.steps;
                return Ok(Pause::Horizon(self.machine.memory[state.next_time.address].real()));
            }
            Exit::TimeLock => {
                return Err(RunError::new(Cause::TimeLock, ErrorOrigin::Location(exit_location)));
            }
            Exit::Flow => self.refresh_rates_for_kernel(state)?,
            Exit::Draw => self.draw_for_kernel(state, exit_location)?,
            Exit::Committed => return self.step_for_kernel(),
            Exit::BeforeStep => return self.pause_for_kernel(exit_location),
        }
        Ok(Pause::Running)
    }

    /// Runs the kernel for at most `budget` attempts, and reads back its counters and its latest
    /// moves.
    #[inline]
    fn call_kernel(
        &mut self,
        kernel: Routine,
        state: &KernelState,
        budget: u64,
    ) -> RunResult<Exit> {
        let network = &*self.plan.network;
        self.machine.memory[state.budget.address].0 = budget;
        let result = self.machine.call(kernel);
        let memory = &mut self.machine.memory;
        let attempts = budget - memory[state.budget.address].0;
        self.attempts += attempts;
        let steps = attempts - std::mem::take(&mut memory[state.failed_attempts.address]).0;
        self.steps += steps;
        state.take_moves(network, memory, &mut self.transition);
        if steps > 0 {
            self.redraw_after_step
                .drain(..)
                .for_each(|process| state.mark_process(process, memory));
        }
        result
            .map(|code| Exit::from_code(code.int()))
            .map_err(|fault| RunError::new(Cause::Fault(fault), state.origin(network, memory)))
    }

    /// Updates the clock rates, and marks their readers as stale in the kernel's state.
    pub(in crate::simulate) fn refresh_rates_for_kernel(
        &mut self,
        state: &KernelState,
    ) -> RunResult<()> {
        self.stale.clear();
        self.refresh_rates()?;
        while let Some(process) = self.stale.take_process() {
            state.mark_process(ProcessId(process), &mut self.machine.memory);
        }
        for probe in 0..self.plan.probe_count() {
            if self.stale.take(self.plan.probe_observer(probe)) {
                self.machine.memory[state.probe_flags.at(probe).address] = true.into();
            }
        }
        Ok(())
    }

    /// Draws the delay in a location, and enters it in the kernel's event queue.
    fn draw_for_kernel(&mut self, state: &KernelState, location: LocationId) -> RunResult<()> {
        let process = self.plan.network.locations[location].process;
        let (due, is_stuck) = self.delay(process)?;
        // This draw has read the guards, which are not among the location's dependencies, so no
        // change to them would mark it as stale.
        if self.plan.draw_modes[location] != DrawMode::Eager
            && !self.redraw_after_step.contains(&process)
        {
            self.redraw_after_step.push(process);
        }
        let source = i64::from(location.0);
        state.set_due(
            process,
            due,
            if is_stuck { !source } else { source },
            &mut self.machine.memory,
        );
        Ok(())
    }

    /// Takes one step with the reference simulator. Every process draws again before and after it,
    /// which never changes the distribution of a run.
    fn step_for_kernel(&mut self) -> RunResult<Pause> {
        self.reset_from_locations();
        self.refresh_delays()?;
        let pause = match self.is_too_coarse() {
            true => Pause::Running,
            false => self.race().and_then(|next| self.pause_or_step(next))?,
        };
        self.reset_kernel();
        Ok(pause)
    }

    /// Readies the reference simulator for the step of the kernel's winner. A committed winner may
    /// be unable to move, and the race is then run again among those that can.
    fn pause_for_kernel(&mut self, location: LocationId) -> RunResult<Pause> {
        let process = self.plan.network.locations[location].process;
        self.reset_from_locations();
        if self.is_committed(process) {
            self.list_outputs(process)?;
            if self.moves.is_empty() {
                return self.step_for_kernel();
            }
        }
        Ok(Pause::BeforeStep(process))
    }

    /// Makes the kernel, if there is one, start afresh from the locations in memory.
    pub(in crate::simulate) fn reset_kernel(&mut self) {
        let plan = self.plan;
        if let Some((_, state)) = &plan.kernel {
            state.reset(&plan.network, &plan.code.program.initial, &mut self.machine.memory);
        }
    }
}
