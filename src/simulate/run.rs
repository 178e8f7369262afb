//! The loop of one run.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::agenda::Agenda;
use super::dependencies::{Reader, Readers, Stale};
use super::monitor::Monitor;
use super::plan::{Plan, Watch};
use super::race::{Committed, Next};
use super::trouble::{Blame, Cause, Step, Trouble};
use super::window::{Interval, blur};
use crate::model::{LocationId, Move, ProcessId, RESOLUTION, Rng, header};
use crate::native::Machine;
use crate::syntax::Diagnostic;

/// This many steps in next to no time are taken for Zeno behaviour, as UPPAAL takes them.
const ZENO_STEPS: u64 = 100_000;

/// The most steps between two looks at the flag that cancels a run.
const BUDGET: u64 = 1000;

/// Why a run has no outcome.
#[derive(Debug)]
pub enum Halt {
    Error(Diagnostic),
    Cancelled,
}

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
    /// Whether a process is due only because it can wait no longer, with no edge to take.
    pub(super) is_stuck: Vec<bool>,
    /// Processes whose draws do not keep their distribution over another's transition.
    pub(super) unsettled: Vec<ProcessId>,
    pub(super) committed: Committed,
    /// For each watch, whether it has been worked out, and when it holds.
    watched: Vec<(bool, Vec<Interval>)>,
    pub(super) steps: u64,
    /// The steps, and the turns that rounding left with no edge to take.
    pub(super) turns: u64,
    /// The moves of the latest transition, the sender's first.
    pub(super) transition: Vec<Move>,
    // Buffers that are kept only for their capacity.
    pub(super) window: Vec<Interval>,
    pub(super) moves: Vec<Move>,
    pub(super) tied: Vec<ProcessId>,
    pub(super) weights: Vec<f64>,
    pub(super) rates: Vec<Option<(f64, LocationId)>>,
}

impl<'p> Simulator<'p> {
    pub fn new(plan: &'p Plan<'p>) -> Self {
        let processes = plan.network.processes.len();
        let observers = processes + 1 + plan.watches.len();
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
            moves: Vec::new(),
            tied: Vec::new(),
            weights: Vec::new(),
            rates: vec![None; plan.flowing.len()],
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

    /// Simulates from the initial state until the monitor has seen enough or `bound` is reached.
    pub fn run<M: Monitor>(
        &mut self,
        rng: Rng,
        bound: f64,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Result<M::Outcome, Halt> {
        match self.restart(rng).and_then(|()| self.go(bound, monitor, cancel)) {
            Ok(Some(outcome)) => Ok(outcome),
            Ok(None) => Err(Halt::Cancelled),
            Err(trouble) => Err(Halt::Error(self.explain(&trouble))),
        }
    }

    #[inline]
    pub(super) fn location(&self, process: ProcessId) -> LocationId {
        self.plan.network.location_of(process, &self.machine.memory)
    }

    fn restart(&mut self, rng: Rng) -> Step<()> {
        for cells in &self.plan.state {
            self.machine.memory[cells.clone()]
                .copy_from_slice(&self.plan.code.program.initial[cells.clone()]);
        }
        self.machine.rng = rng;
        (self.steps, self.turns) = (0, 0);
        self.transition.clear();
        self.unsettled.clear();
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

    fn go<M: Monitor>(
        &mut self,
        bound: f64,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Step<Option<M::Outcome>> {
        monitor.begin(self);
        let mut round = Round::starting(self);
        let mut wake = f64::INFINITY;
        while !cancel.load(Ordering::Relaxed) {
            let steps = self.steps;
            let budget =
                if self.plan.is_tracing { 1 } else { (round.ends_at - self.turns).min(BUDGET) };
            let pause = self
                .advance((wake * (1.0 - RESOLUTION / 2.0)).next_down().min(blur(bound)), budget);
            if self.steps > steps {
                monitor.fired(self);
            }
            match pause {
                Ok(Pause::Busy) => {}
                Ok(Pause::Horizon(_)) if wake > blur(bound) => {
                    self.machine.memory[header::NOW] = bound.max(self.now()).into();
                    return monitor.end(self).map(Some);
                }
                Ok(pause) => {
                    if let Pause::Horizon(next) = pause {
                        self.machine.memory[header::NOW] = wake.min(next).max(self.now()).into();
                    }
                    match monitor.look(self)? {
                        ControlFlow::Break(outcome) => return Ok(Some(outcome)),
                        ControlFlow::Continue(time) => wake = time,
                    }
                }
                Err(trouble) => return self.last_look(trouble, monitor).map(Some),
            }
            if self.turns >= round.ends_at {
                round = round.next(self, bound)?;
            }
        }
        Ok(None)
    }

    /// Takes at most `budget` steps, none of them after `horizon`.
    #[inline]
    fn advance(&mut self, horizon: f64, budget: u64) -> Step<Pause> {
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
        for (probe, (is_known, _)) in self.watched.iter_mut().enumerate() {
            self.stale.take(self.plan.probe_observer(probe));
            *is_known = false;
        }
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
        while let Some(process) = self.stale.take_process().map(ProcessId) {
            let due;
            (due, self.is_stuck[process]) = self.delay(process)?;
            self.agenda.set(process, due);
        }
        Ok(())
    }

    /// A state that cannot be left still counts, provided that it exists: it may settle the query.
    #[cold]
    fn last_look<M: Monitor>(
        &mut self,
        trouble: Box<Trouble>,
        monitor: &mut M,
    ) -> Step<M::Outcome> {
        if !trouble.is_about_leaving(self.plan.network) {
            return Err(trouble);
        }
        self.refresh_rates()?;
        for process in self.plan.network.process_ids() {
            self.deadline(self.location(process))?;
        }
        self.mark_probes();
        monitor.look(self)?.break_value().ok_or(trouble)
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

    /// When a watched condition holds, if nothing fires. It may start with intervals that are past.
    #[inline]
    pub fn holds(&mut self, watch: Watch) -> Step<&[Interval]> {
        let (is_known, window) = &mut self.watched[watch];
        if !std::mem::replace(is_known, true) {
            window.clear();
            let onwards = Interval::onwards(self.machine.now());
            self.plan.watches[watch]
                .append(onwards, &mut self.machine, window)
                .map_err(Trouble::fault(Blame::Query))?;
        }
        Ok(window)
    }
}

/// A stretch of steps in which time has to make some progress.
struct Round {
    began: f64,
    ends_at: u64,
    length: u64,
}

impl Round {
    fn starting(run: &Simulator) -> Self {
        let length = ZENO_STEPS + 100 * run.plan.network.processes.len() as u64;
        Self { began: run.now(), ends_at: run.turns + length, length }
    }

    fn next(self, run: &Simulator, bound: f64) -> Step<Self> {
        if run.now() - self.began > (1e-9 * run.now()).max(1e-6 * bound.min(1.0)) {
            return Ok(Self::starting(run));
        }
        Err(Trouble::new(
            Cause::Zeno(self.length),
            run.transition.first().map_or(Blame::Nobody, |step| Blame::Move(*step)),
        ))
    }
}
