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
use crate::model::{LocationId, Move, ProcessId, Rng, header};
use crate::native::Machine;
use crate::syntax::Diagnostic;

/// This many steps in next to no time are taken for Zeno behaviour, as UPPAAL takes them.
const ZENO_STEPS: u64 = 100_000;

/// Why a run has no outcome.
#[derive(Debug)]
pub enum Halt {
    Error(Diagnostic),
    Cancelled,
}

/// Runs a plan, one run at a time.
#[derive(Clone)]
pub struct Simulator<'p> {
    pub(super) plan: &'p Plan<'p>,
    pub(super) machine: Machine<'p>,
    /// The location of each process, then a blank for each other observer.
    pub(super) current: Vec<LocationId>,
    pub(super) stale: Stale,
    pub(super) agenda: Agenda,
    /// Whether a process is due only because it can wait no longer, with no edge to take.
    pub(super) is_stuck: Vec<bool>,
    /// Processes whose draws do not keep their distribution over another's transition.
    pub(super) unsettled: Vec<ProcessId>,
    pub(super) committed: Committed,
    watched: Vec<Vec<Interval>>,
    steps: u64,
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
            current: vec![LocationId::default(); observers],
            stale: Stale::new(processes, observers),
            agenda: Agenda::new(processes),
            is_stuck: vec![false; processes],
            unsettled: Vec::new(),
            committed: Committed::new(processes),
            watched: vec![Vec::new(); plan.watches.len()],
            steps: 0,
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

    fn restart(&mut self, rng: Rng) -> Step<()> {
        let network = self.plan.network;
        for cells in &self.plan.state {
            self.machine.memory[cells.clone()]
                .copy_from_slice(&network.program.initial[cells.clone()]);
        }
        self.machine.rng = rng;
        self.steps = 0;
        self.transition.clear();
        self.unsettled.clear();
        self.committed.clear();
        self.stale.mark_all();
        for process in network.process_ids() {
            self.current[process] = network.location_of(process, &self.machine.memory);
            self.committed.enter(process, &self.plan.locations[self.current[process]]);
        }
        self.plan.start.map_or(Ok(()), |start| {
            self.machine.call(start).map(drop).map_err(Trouble::fault(Blame::Nobody))
        })
    }

    fn go<M: Monitor>(
        &mut self,
        bound: f64,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Step<Option<M::Outcome>> {
        monitor.begin(self);
        let round = ZENO_STEPS + 100 * self.plan.network.processes.len() as u64;
        loop {
            let round_began = self.now();
            for _ in 0..round {
                if let ControlFlow::Break(outcome) = self.step(bound, monitor)? {
                    return Ok(Some(outcome));
                }
                if cancel.load(Ordering::Relaxed) {
                    return Ok(None);
                }
            }
            if self.now() - round_began <= (1e-9 * self.now()).max(1e-6 * bound.min(1.0)) {
                return Err(Trouble::new(
                    Cause::Zeno(round),
                    self.transition.first().map_or(Blame::Nobody, |step| Blame::Move(*step)),
                ));
            }
        }
    }

    #[inline]
    fn step<M: Monitor>(&mut self, bound: f64, monitor: &mut M) -> Step<ControlFlow<M::Outcome>> {
        let next = match self.settle().and_then(|()| self.race()) {
            Ok(next) => next,
            Err(trouble) => return self.last_look(trouble, monitor),
        };
        if let ControlFlow::Break(outcome) = monitor.observe(self, next.time.min(bound))? {
            return Ok(ControlFlow::Break(outcome));
        }
        if next.time > blur(bound) {
            self.machine.memory[header::NOW] = bound.into();
            return Ok(ControlFlow::Break(monitor.end(self)));
        }
        self.machine.memory[header::NOW] = next.time.into();
        self.take_turn(next, monitor)?;
        Ok(ControlFlow::Continue(()))
    }

    #[inline]
    fn take_turn(&mut self, next: Next, monitor: &mut impl Monitor) -> Step<()> {
        if next.is_lock {
            return Err(Trouble::new(Cause::TimeLock, Blame::Location(self.current[next.process])));
        }
        if self.fire(next.process)? {
            self.steps += 1;
            monitor.fired(self);
        }
        self.stale.mark(next.process.0);
        self.mark(&self.plan.restless);
        while let Some(process) = self.unsettled.pop() {
            self.stale.mark(process.0);
        }
        Ok(())
    }

    /// Brings the clock rates and the draws up to date.
    #[inline]
    fn settle(&mut self) -> Step<()> {
        if self.stale.take(self.plan.flow_observer()) {
            self.refresh_rates()?;
        }
        while let Some(process) = self.stale.take_process() {
            self.draw(ProcessId(process))?;
        }
        Ok(())
    }

    /// A state that cannot be left still counts, provided that it exists: it may settle the query.
    #[cold]
    fn last_look<M: Monitor>(
        &mut self,
        trouble: Box<Trouble>,
        monitor: &mut M,
    ) -> Step<ControlFlow<M::Outcome>> {
        for process in self.plan.network.process_ids() {
            self.deadline(self.current[process])?;
        }
        match monitor.observe(self, self.now())? {
            ControlFlow::Continue(()) => Err(trouble),
            settled => Ok(settled),
        }
    }

    #[inline]
    fn mark(&mut self, readers: &[Reader]) {
        for reader in readers {
            if self.current[reader.observer as usize] == reader.location {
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
        let window = &mut self.watched[watch];
        if self.stale.take(self.plan.watch_observer(watch)) {
            window.clear();
            let onwards = Interval::onwards(self.machine.now());
            self.plan.watches[watch]
                .append(onwards, &mut self.machine, window)
                .map_err(Trouble::fault(Blame::Query))?;
        }
        Ok(window)
    }
}
