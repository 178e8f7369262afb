//! The state of a run, and the general simulator's step.

use super::agenda::Agenda;
use super::continuous::Integrator;
use super::dependencies::{Observer, Reader, Readers, Stale};
use super::flow::Claim;
use super::plan::Plan;
use super::priority::Bid;
use super::race::{Committed, Next};
use super::trouble::{Blame, Cause, Step, Trouble};
use super::window::Interval;
use crate::codegen::Machine;
use crate::network::{Cell, LocationId, Move, ProcessId, Rng, header};

/// Why the run has come back to its monitor.
pub enum Pause {
    Look,
    /// The next event is at this time, beyond the horizon.
    Horizon(f64),
    Busy,
}

/// Runs a plan, one run at a time.
#[derive(Clone)]
pub struct Simulator<'p> {
    pub(super) plan: &'p Plan<'p>,
    pub(super) machine: Machine<'p>,

    pub(super) stale: Stale,
    pub(super) agenda: Agenda,
    /// Whether a process is due only because its deadline has come, with no edge to take.
    pub(super) is_stuck: Vec<bool>,
    /// Processes whose draws do not keep their distribution over another's transition.
    pub(super) unsettled: Vec<ProcessId>,
    pub(super) committed: Committed,
    pub(super) integrator: Integrator,
    /// For each watch, whether it has been worked out, and when it holds.
    pub(super) watched: Vec<(bool, Vec<Interval>)>,
    pub(super) steps: u64,
    /// The steps, and the turns that found no edge to take.
    pub(super) turns: u64,
    /// The moves of the latest transition, the sender's first.
    pub(super) transition: Vec<Move>,
    // Buffers that are kept only for their capacity.
    pub(super) window: Vec<Interval>,
    pub(super) bids: Vec<Bid>,
    pub(super) moves: Vec<Move>,
    pub(super) tied: Vec<ProcessId>,
    pub(super) weights: Vec<f64>,
    pub(super) claims: Vec<Claim>,
}

impl<'p> Simulator<'p> {
    pub fn new(plan: &'p Plan<'p>) -> Self {
        let processes = plan.network.processes.len();
        let observers = processes + 1 + plan.probe_count();
        Self {
            plan,
            machine: Machine::new(&plan.code),

            stale: Stale::new(processes, observers),
            agenda: Agenda::new(processes),
            is_stuck: vec![false; processes],
            unsettled: Vec::new(),
            committed: Committed::new(processes),
            watched: vec![(false, Vec::new()); plan.watches.len()],
            steps: 0,
            turns: 0,
            transition: Vec::new(),
            window: Vec::new(),
            bids: Vec::new(),
            moves: Vec::new(),
            tied: Vec::new(),
            weights: Vec::new(),
            claims: vec![Claim::default(); plan.flowing.len()],
            integrator: Integrator::default(),
        }
    }

    #[inline]
    pub fn now(&self) -> f64 {
        self.machine.now()
    }

    /// The number of transitions so far in this run.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    #[inline]
    pub(super) fn location(&self, process: ProcessId) -> LocationId {
        self.plan.network.location_of(process, &self.machine.memory)
    }

    /// The cells that a run can change, one after another.
    pub(super) fn save_state(&self, saved: &mut Vec<Cell>) {
        saved.clear();
        for cells in &self.plan.state {
            saved.extend_from_slice(&self.machine.memory[cells.clone()]);
        }
    }

    pub(super) fn load_state(&mut self, mut saved: &[Cell]) {
        for cells in &self.plan.state {
            let part;
            (part, saved) = saved.split_at(cells.len());
            self.machine.memory[cells.clone()].copy_from_slice(part);
        }
    }

    pub(super) fn restart(&mut self, rng: Rng) -> Step<()> {
        for cells in &self.plan.state {
            self.machine.memory[cells.clone()]
                .copy_from_slice(&self.plan.code.program.initial[cells.clone()]);
        }
        self.machine.rng = rng;
        (self.steps, self.turns) = (0, 0);
        self.transition.clear();
        self.unsettled.clear();
        if let Some(dynamics) = &self.plan.dynamics {
            self.integrator.restart(dynamics);
        }
        if self.plan.kernel.is_none() {
            self.take_stock();
        }
        self.plan.start.map_or(Ok(()), |start| {
            self.machine.call(start).map(drop).map_err(Trouble::fault(Blame::Nobody))
        })
    }

    /// Makes the general simulator start afresh from the locations in memory.
    pub(super) fn take_stock(&mut self) {
        self.committed.clear();
        self.stale.mark_all();
        for process in self.plan.network.process_ids() {
            self.committed.enter(process, &self.plan.locations[self.location(process)]);
        }
    }

    /// Takes at most `budget` steps, none of them after `horizon`.
    #[inline]
    pub(super) fn advance(&mut self, horizon: f64, budget: u64) -> Step<Pause> {
        match &self.plan.dynamics {
            Some(dynamics) => self.advance_along(dynamics, horizon, budget),
            None => self.advance_discretely(horizon, budget),
        }
    }

    /// The same, as if every clock moved along a straight line.
    #[inline]
    pub(super) fn advance_discretely(&mut self, horizon: f64, budget: u64) -> Step<Pause> {
        if let Some((kernel, board)) = &self.plan.kernel {
            return self.advance_kernel(*kernel, board, horizon, budget);
        }
        self.settle()?;
        if (0..self.plan.probe_count())
            .any(|probe| self.stale.is_stale(self.plan.probe_observer(probe)))
        {
            self.mark_probes();
            return Ok(Pause::Look);
        }
        let next = self.race()?;
        if next.time > horizon {
            return Ok(Pause::Horizon(next.time));
        }
        self.take_turn(next).map(|()| Pause::Busy)
    }

    /// Forgets what was known about the probes.
    #[inline]
    pub(super) fn mark_probes(&mut self) {
        for probe in 0..self.plan.probe_count() {
            self.stale.take(self.plan.probe_observer(probe));
        }
        self.watched.iter_mut().for_each(|(is_known, _)| *is_known = false);
    }

    #[inline]
    pub(super) fn take_turn(&mut self, next: Next) -> Step<()> {
        self.machine.memory[header::NOW] = next.time.into();
        if next.is_lock {
            return Err(Trouble::new(
                Cause::TimeLock,
                Blame::Location(self.location(next.process)),
            ));
        }
        self.steps += u64::from(self.fire(next.process)?);
        self.turns += 1;
        self.stale.mark(next.process.0);
        self.mark(&self.plan.restless);
        while let Some(process) = self.unsettled.pop() {
            self.stale.mark(process.0);
        }
        Ok(())
    }

    /// Brings the clock rates and the draws up to date.
    #[inline]
    pub(super) fn settle(&mut self) -> Step<()> {
        if self.stale.take(self.plan.flow_observer()) {
            self.refresh_rates()?;
        }
        if self.plan.network.has_priorities() {
            self.collect_bids()?;
        }
        while let Some(process) = self.stale.take_process().map(ProcessId) {
            let due;
            (due, self.is_stuck[process]) = self.delay(process)?;
            self.agenda.set(process, due);
        }
        Ok(())
    }

    /// Checks the invariants of a state that has not been settled, and readies it to be looked at.
    pub(super) fn vet_state(&mut self) -> Step<()> {
        match &self.plan.kernel {
            Some((_, board)) => self.flow_for_kernel(board)?,
            None => self.refresh_rates()?,
        }
        for process in self.plan.network.process_ids() {
            self.deadline(self.location(process))?;
        }
        self.mark_probes();
        Ok(())
    }

    /// Makes a process or a probe look again, in whichever simulator is running.
    pub(super) fn mark_observer(&mut self, observer: Observer) {
        match (&self.plan.kernel, observer.checked_sub(self.plan.probe_observer(0))) {
            (None, _) => self.stale.mark(observer),
            (Some((_, board)), None) => {
                board.mark_process(ProcessId(observer), &mut self.machine.memory)
            }
            (Some((_, board)), Some(probe)) => {
                self.machine.memory[board.probe_flags.at(probe as usize).address] = true.into()
            }
        }
    }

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
    pub(super) fn mark_affected(&mut self, affected: &[Readers]) {
        let plan = self.plan;
        affected.iter().for_each(|run| self.mark(plan.dependencies.readers(run)));
    }
}
