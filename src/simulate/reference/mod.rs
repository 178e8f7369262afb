//! The reference simulator, which follows the stochastic semantics directly and runs any network.
//!
//! A step has three phases:
//!
//! 1. The clock rates are brought up to date (`rates`), and each process whose delay is stale draws
//!    a new one (`draw`) from the window in which it has an enabled move (`enabled`, `priority`).
//!    The [`EventQueue`] keeps the time at which each process is due.
//! 2. The process that is due first wins the race (`race`), and time passes until then.
//! 3. The winner chooses a move and its receivers, and their updates run (`fire`). Whoever reads
//!    what they write is marked as stale.
//!
//! The kernel does the same faster, and calls on this module for the cases that it leaves out. The
//! setting `engine` calls it `General`, or `Plain` when every process draws again at every step.

mod draw;
mod enabled;
mod event_queue;
mod fire;
mod priority;
mod race;
mod rates;

pub use event_queue::EventQueue;
pub use priority::RankedMove;
pub use race::CommittedSet;
use race::NextEvent;
pub use rates::RateAssignment;

use super::error::{Cause, ErrorOrigin, RunError, RunResult};
use super::plan::dependencies::{Reader, Readers};
use super::simulator::{Pause, Simulator};
use crate::network::{ProcessId, header};

impl Simulator<'_> {
    /// Makes the reference simulator start afresh from the locations in memory.
    pub(super) fn reset_from_locations(&mut self) {
        self.committed.clear();
        self.stale.mark_all();
        for process in self.plan.network.process_ids() {
            self.committed.enter(process, &self.plan.locations[self.location(process)]);
        }
    }

    /// Takes one step, unless the monitor must observe first or the step comes after `horizon`.
    #[inline]
    pub(super) fn advance_reference(&mut self, horizon: f64) -> RunResult<Pause> {
        self.refresh_delays()?;
        if self.is_too_coarse() {
            return Ok(Pause::Running);
        }
        if (0..self.plan.probe_count())
            .any(|probe| self.stale.is_stale(self.plan.probe_observer(probe)))
        {
            self.reset_probes();
            return Ok(Pause::Observe);
        }
        let next = self.race()?;
        if next.time > horizon {
            self.settled_steps = self.steps;
            return Ok(Pause::Horizon(next.time));
        }
        self.pause_or_step(next)
    }

    /// Lets time pass until the event, and takes its step unless the monitor is to see it first.
    #[inline]
    pub(super) fn pause_or_step(&mut self, next: NextEvent) -> RunResult<Pause> {
        // A committed receiver calls its sender out of turn, which no rate accounts for.
        let pauses = self.plan.pauses.as_ref().is_some_and(|pauses| {
            pauses[self.location(next.process)] || self.needs_committed_partner(next.process)
        });
        if pauses && !next.is_time_lock {
            self.machine.memory[header::NOW] = next.time.into();
            return Ok(Pause::BeforeStep(next.process));
        }
        self.attempt_step(next).map(|()| Pause::Running)
    }

    /// Takes the step before which the run has paused.
    pub(super) fn take_paused_step(&mut self, process: ProcessId) -> RunResult<()> {
        self.attempt_step(NextEvent { process, time: self.now(), is_time_lock: false })?;
        self.reset_kernel();
        Ok(())
    }

    /// Lets time pass until the event, and fires the process that is due then.
    #[inline]
    fn attempt_step(&mut self, next: NextEvent) -> RunResult<()> {
        self.machine.memory[header::NOW] = next.time.into();
        if next.is_time_lock {
            return Err(RunError::new(
                Cause::TimeLock,
                ErrorOrigin::Location(self.location(next.process)),
            ));
        }
        self.steps += u64::from(self.fire(next.process)?);
        self.attempts += 1;
        self.stale.mark(next.process.0);
        self.mark(&self.plan.always_stale);
        while let Some(process) = self.redraw_after_step.pop() {
            self.stale.mark(process.0);
        }
        Ok(())
    }

    /// Brings the clock rates and the drawn delays up to date.
    #[inline]
    pub(super) fn refresh_delays(&mut self) -> RunResult<()> {
        if self.stale.take(self.plan.flow_observer()) {
            self.refresh_rates()?;
        }
        if self.plan.network.has_priorities() {
            self.rank_moves()?;
        }
        while let Some(process) = self.stale.take_process().map(ProcessId) {
            let due;
            (due, self.is_stuck[process]) = self.delay(process)?;
            self.queue.set(process, due);
        }
        Ok(())
    }

    /// Marks these readers as stale. A process is marked only if it is in the location in which it
    /// reads.
    #[inline]
    fn mark(&mut self, readers: &[Reader]) {
        for reader in readers {
            let is_process = reader.observer < self.plan.flow_observer();
            if !is_process || self.location(ProcessId(reader.observer)) == reader.location {
                self.stale.mark(reader.observer);
            }
        }
    }

    #[inline]
    fn mark_affected(&mut self, affected: &[Readers]) {
        let plan = self.plan;
        affected.iter().for_each(|run| self.mark(plan.dependencies.readers(run)));
    }
}
