//! The course of a run: when its monitor looks, and where it ends.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::monitor::Monitor;
use super::probes::Bound;
use super::run::{Pause, Simulator};
use super::trouble::{Blame, Cause, Step, Trouble};
use super::window::blur;
use crate::base::Diagnostic;
use crate::network::{RESOLUTION, Rng, header};

/// This many steps in next to no time are taken for Zeno behaviour, as UPPAAL takes them.
const ZENO_STEPS: u64 = 100_000;
/// How many of its steps are looked at to name the edges.
const ZENO_WITNESSES: usize = 40;
/// A run with no bound on time or steps may go on this long.
const MAX_UNTIMED_STEPS: u64 = 100_000_000;
/// The most steps between two looks at the flag that cancels a run.
const BUDGET: u64 = 1000;

/// Why a run has no outcome.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub enum Abort {
    Error(Diagnostic),
    Cancelled,
}

struct Course<'r, 'p, M> {
    run: &'r mut Simulator<'p>,
    monitor: &'r mut M,
    /// When the run ends, as far as is known.
    end: f64,
    /// When the monitor wants to look next.
    wake: f64,
    /// The time and the number of turns at which the check for Zeno behaviour was last passed.
    checkpoint: (f64, u64),
}

impl Simulator<'_> {
    /// Simulates from the initial state until the monitor has seen enough or the bound is reached.
    pub fn run<M: Monitor>(
        &mut self,
        rng: Rng,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Result<M::Outcome, Abort> {
        self.restart(rng).map_err(|trouble| Abort::Error(self.explain(&trouble)))?;
        self.carry_on(monitor, cancel)
    }

    /// The same from the current state, in which every draw and every probe must be stale.
    #[inline]
    pub(super) fn carry_on<M: Monitor>(
        &mut self,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Result<M::Outcome, Abort> {
        let end = self.plan.bound.time();
        let checkpoint = (self.now(), self.turns);
        monitor.begin(self);
        let outcome =
            Course { run: self, monitor, end, wake: f64::INFINITY, checkpoint }.go(cancel);
        outcome.map_err(|trouble| Abort::Error(self.explain(&trouble)))?.ok_or(Abort::Cancelled)
    }
}

impl<M: Monitor> Course<'_, '_, M> {
    fn go(&mut self, cancel: &AtomicBool) -> Step<Option<M::Outcome>> {
        while !cancel.load(Ordering::Relaxed) {
            if let ControlFlow::Break(outcome) = self.proceed()? {
                return Ok(Some(outcome));
            }
            self.check_progress()?;
        }
        Ok(None)
    }

    #[inline]
    fn proceed(&mut self) -> Step<ControlFlow<M::Outcome>> {
        let (plan, steps) = (self.run.plan, self.run.steps);
        let mut budget = if plan.is_tracing || plan.looks_at_every_step { 1 } else { BUDGET };
        if let Bound::Steps(limit) = plan.bound {
            budget = budget.min(limit - steps);
        }
        if budget == 0 {
            let outcome = self
                .look_closely()?
                .break_value()
                .map_or_else(|| self.monitor.end(self.run), Ok)?;
            return Ok(ControlFlow::Break(outcome));
        }
        // What the monitor waits for comes before a transition at the same instant.
        let pause = self.run.advance(
            (self.wake * (1.0 - RESOLUTION / 2.0)).next_down().min(blur(self.end)),
            budget,
        );
        if self.run.steps > steps {
            self.monitor.fired(self.run);
        }
        match pause {
            Ok(Pause::Busy) if plan.looks_at_every_step && self.run.steps > steps => {
                self.look_closely()
            }
            Ok(Pause::Busy) => Ok(ControlFlow::Continue(())),
            Ok(Pause::Look) => self.look(),
            Ok(Pause::Horizon(next)) => self.wait(next),
            // A state that cannot be left still counts, and may settle the query.
            Err(trouble) if trouble.is_about_leaving(&plan.network) => {
                self.look_closely()?.break_value().map(ControlFlow::Break).ok_or(trouble)
            }
            Err(trouble) => Err(trouble),
        }
    }

    /// Lets time pass to the monitor's moment or to the end; `next` is the next transition's.
    #[inline]
    fn wait(&mut self, next: f64) -> Step<ControlFlow<M::Outcome>> {
        let has_ended = self.wake > blur(self.end) || self.wake == f64::INFINITY;
        let time = if has_ended { self.end } else { self.wake.min(next) };
        if time < f64::INFINITY {
            self.run.machine.memory[header::NOW] = time.max(self.run.now()).into();
        }
        if has_ended { self.monitor.end(self.run).map(ControlFlow::Break) } else { self.look() }
    }

    #[inline]
    fn look(&mut self) -> Step<ControlFlow<M::Outcome>> {
        if let Bound::Cost(_, within) = self.run.plan.bound {
            match self.run.stretch(within)?.filter(|stretch| stretch.from <= blur(self.run.now())) {
                Some(stretch) => self.end = stretch.to,
                None => return self.monitor.end(self.run).map(ControlFlow::Break),
            }
        }
        Ok(self.monitor.look(self.run)?.map_continue(|wake| self.wake = wake))
    }

    /// Looks at a state that the simulator has not settled, once it is known to exist.
    fn look_closely(&mut self) -> Step<ControlFlow<M::Outcome>> {
        self.run.vet_state()?;
        self.look()
    }

    #[inline]
    fn check_progress(&mut self) -> Step<()> {
        let run = &*self.run;
        let turns = run.turns - self.checkpoint.1;
        if turns < ZENO_STEPS + 100 * run.plan.network.processes.len() as u64
            || matches!(run.plan.bound, Bound::Steps(_))
        {
            return Ok(());
        }
        if run.now() - self.checkpoint.0 <= (1e-5 * run.now()).max(1e-6 * self.end.min(1.0)) {
            return Err(self.zeno());
        }
        if run.turns > MAX_UNTIMED_STEPS
            && !matches!(run.plan.bound, Bound::Time(time) if time.is_finite())
        {
            return Err(Trouble::new(
                Cause::Limit("the run has not reached its bound after 100 million steps"),
                Blame::Query,
            ));
        }
        self.checkpoint = (run.now(), run.turns);
        Ok(())
    }

    /// Takes a few more steps, to see which edges take turns.
    #[cold]
    fn zeno(&mut self) -> Box<Trouble> {
        let (mut senders, steps) = (Vec::new(), self.run.steps);
        for _ in 0..ZENO_WITNESSES {
            if self.run.advance(blur(self.end), 1).is_err() {
                break;
            }
            let latest = self.run.transition.first().filter(|_| self.run.steps > steps);
            senders.extend(latest.filter(|step| !senders.contains(*step)));
        }
        Trouble::new(Cause::Zeno(senders), Blame::Nobody)
    }
}
