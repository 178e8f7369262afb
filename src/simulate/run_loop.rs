//! The loop of a run: it advances the simulator, lets the monitor observe, and decides where the
//! run ends.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::error::{Cause, ErrorOrigin, RunError, RunResult};
use super::monitor::Monitor;
use super::probes::Bound;
use super::progress::{Progress, Verdict};
use super::simulator::{Cost, Pause, Simulator};
use super::time::Time;
use super::window::end_of_instant;
use crate::base::Diagnostic;
use crate::network::{RESOLUTION, Rng, header};

/// How many further steps of a Zeno run are taken to find the edges that it repeats.
const ZENO_SAMPLE_STEPS: usize = 40;
/// The most steps between two checks of the flag that cancels a run.
const STEP_BUDGET: u64 = 1000;
/// The work of one step of integration, in transitions.
const INTEGRATION_WORK: u64 = 15;
/// The work of a return from the engine to this loop, and of an observation.
const PAUSE_WORK: u64 = 2;

/// Why a run has no outcome.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub enum Abort {
    Error(Diagnostic),
    Cancelled,
}

/// One run in progress, with its monitor.
struct RunLoop<'r, 'p, M> {
    run: &'r mut Simulator<'p>,
    monitor: &'r mut M,
    /// The local time at which the run ends, as far as is known.
    end: f64,
    /// The time at which the monitor wants to observe next, even if nothing fires.
    wake_time: f64,
    progress: Progress,
}

impl Simulator<'_> {
    /// Simulates from the initial state until the monitor has seen enough or the bound is reached.
    pub fn run<M: Monitor>(
        &mut self,
        rng: Rng,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Result<M::Outcome, Abort> {
        self.restart(rng.clone()).map_err(|error| Abort::Error(self.explain(&error)))?;
        let outcome = self.resume(monitor, cancel);
        self.cost.is_random |= self.machine.rng != rng;
        outcome
    }

    /// Simulates onwards from the current state, in which every delay and every probe must be
    /// stale.
    #[inline]
    pub(super) fn resume<M: Monitor>(
        &mut self,
        monitor: &mut M,
        cancel: &AtomicBool,
    ) -> Result<M::Outcome, Abort> {
        let (end, progress) = (self.end(), Progress::new(self));
        let (steps, attempts, integration) = (self.steps, self.attempts, self.integrator.work());
        (self.earlier_integration, self.coarsened_at) = (integration, f64::NAN);
        monitor.begin(self);
        let outcome = RunLoop { run: self, monitor, end, wake_time: f64::INFINITY, progress }
            .run_to_end(cancel);
        let integration = INTEGRATION_WORK * (self.integrator.work() - integration);
        let work = self.plan.restart_work + (self.attempts - attempts) + integration;
        self.cost += Cost { transitions: self.steps - steps, work, ..Cost::default() };
        self.book_uniform_choice();
        outcome.map_err(|error| Abort::Error(self.explain(&error)))?.ok_or(Abort::Cancelled)
    }

    /// The local time of the bound on time. Rounding must not put that before the present.
    #[inline]
    fn end(&self) -> f64 {
        match self.local(Time::at(self.plan.bound.time())) {
            end if self.epoch() == 0.0 => end,
            end => end.max(self.now()),
        }
    }
}

impl<M: Monitor> RunLoop<'_, '_, M> {
    /// Returns `None` if the run is cancelled.
    fn run_to_end(&mut self, cancel: &AtomicBool) -> RunResult<Option<M::Outcome>> {
        while !cancel.load(Ordering::Relaxed) {
            if let ControlFlow::Break(outcome) = self.iterate()? {
                return Ok(Some(outcome));
            }
            self.run.cost.work += PAUSE_WORK;
            self.check_progress()?;
            if self.run.is_exhausted() {
                return self.monitor.end(self.run).map(Some);
            }
        }
        Ok(None)
    }

    /// Advances the simulator once, and handles the reason for which it paused.
    #[inline]
    fn iterate(&mut self) -> RunResult<ControlFlow<M::Outcome>> {
        self.refine();
        let (plan, steps) = (self.run.plan, self.run.steps);
        let mut budget = if plan.is_tracing || plan.observes_every_step { 1 } else { STEP_BUDGET };
        if let Bound::Steps(limit) = plan.bound {
            budget = budget.min(limit - steps);
        }
        if budget == 0 {
            let outcome = self
                .validate_and_observe()?
                .break_value()
                .map_or_else(|| self.monitor.end(self.run), Ok)?;
            return Ok(ControlFlow::Break(outcome));
        }
        // If the monitor's wake-up time ties with a transition, the monitor observes first.
        let horizon =
            (self.wake_time * (1.0 - RESOLUTION / 2.0)).next_down().min(end_of_instant(self.end));
        let quiet = self.run.end_of_refinement();
        let pause = self.run.advance(horizon.min(quiet), budget);
        if self.run.steps > steps {
            self.monitor.fired(self.run);
        }
        match pause {
            Ok(Pause::Running) if plan.observes_every_step && self.run.steps > steps => {
                self.validate_and_observe()
            }
            Ok(Pause::Running) => Ok(ControlFlow::Continue(())),
            Ok(Pause::Observe) => self.observe(),
            Ok(Pause::Horizon(_)) if quiet < horizon => {
                if self.run.steps == steps {
                    self.run.coarsen(quiet);
                    self.follow_epoch();
                }
                Ok(ControlFlow::Continue(()))
            }
            Ok(Pause::Horizon(next)) => self.let_time_pass(next),
            Ok(Pause::Brief(delay)) => {
                self.run.refine_with_delays(delay);
                self.follow_epoch();
                self.observe()
            }
            Ok(Pause::BeforeStep(process)) => {
                self.monitor.before_step(self.run, process)?;
                self.run.take_paused_step(process).map(ControlFlow::Continue)
            }
            // A state that cannot be left has still been reached, and may decide the query.
            Err(error) if error.concerns_next_step(&plan.network) => {
                self.validate_and_observe()?.break_value().map(ControlFlow::Break).ok_or(error)
            }
            Err(error) => Err(error),
        }
    }

    /// Moves the epoch if a brief delay has been noted.
    #[inline]
    fn refine(&mut self) {
        if self.run.is_too_coarse() {
            self.run.refine();
            self.follow_epoch();
        }
    }

    /// The monitor will observe again before time passes, and so set its wake-up time anew.
    fn follow_epoch(&mut self) {
        (self.end, self.wake_time) = (self.run.end(), f64::INFINITY);
    }

    /// Lets time pass to the monitor's wake-up time or to the end of the run. `next` is the time of
    /// the next transition.
    #[inline]
    fn let_time_pass(&mut self, next: f64) -> RunResult<ControlFlow<M::Outcome>> {
        let has_ended =
            self.wake_time > end_of_instant(self.end) || self.wake_time == f64::INFINITY;
        let time = if has_ended { self.end } else { self.wake_time.min(next) };
        if time < f64::INFINITY {
            self.run.machine.memory[header::NOW] = time.max(self.run.now()).into();
        }
        if has_ended { self.monitor.end(self.run).map(ControlFlow::Break) } else { self.observe() }
    }

    #[inline]
    fn observe(&mut self) -> RunResult<ControlFlow<M::Outcome>> {
        self.run.look_for_brief_probes();
        self.refine();
        if let Bound::Cost(_, within) = self.run.plan.bound {
            match self.run.within_cost_until(within)? {
                Some(end) => self.end = end,
                None => return self.monitor.end(self.run).map(ControlFlow::Break),
            }
        }
        Ok(self.monitor.observe(self.run)?.map_continue(|wake_time| self.wake_time = wake_time))
    }

    /// Observes a state in which no delay has been drawn yet, after checking that its invariants
    /// hold.
    fn validate_and_observe(&mut self) -> RunResult<ControlFlow<M::Outcome>> {
        self.run.validate_state()?;
        while self.run.is_too_coarse() {
            self.refine();
            self.run.validate_state()?;
        }
        self.observe()
    }

    /// Fails if the run shows Zeno behaviour, or seems never to reach its bound.
    #[inline]
    fn check_progress(&mut self) -> RunResult<()> {
        match self.progress.judge(self.run, self.end) {
            Verdict::Fine => Ok(()),
            Verdict::Zeno => Err(self.zeno()),
            Verdict::Endless => {
                Err(RunError::limit("the run has not reached its bound after 100 million steps"))
            }
        }
    }

    /// Takes a few more steps, so that the error can name the edges that repeat.
    #[cold]
    fn zeno(&mut self) -> Box<RunError> {
        let (mut senders, steps) = (Vec::new(), self.run.steps);
        for _ in 0..ZENO_SAMPLE_STEPS {
            self.refine();
            if self.run.advance(end_of_instant(self.end), 1).is_err() {
                break;
            }
            let latest = self.run.transition.first().filter(|_| self.run.steps > steps);
            senders.extend(latest.filter(|step| !senders.contains(*step)));
        }
        RunError::new(Cause::Zeno(senders), ErrorOrigin::Model)
    }
}
