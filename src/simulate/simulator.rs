//! The state of a run, and the choice of the engine that advances it.

use super::branching::{Bias, Thresholds};
use super::error::{ErrorOrigin, RunError, RunResult};
use super::ode::Integrator;
use super::plan::Plan;
use super::plan::dependencies::{Observer, StaleSet};
use super::reference::{CommittedSet, EventQueue, RankedMove, RateAssignment};
use super::window::Interval;
use crate::codegen::{Machine, Routine};
use crate::network::{Cell, Fault, LocationId, Move, ProcessId, Rng, header};

/// Why [`Simulator::advance`] has returned to the run loop.
pub enum Pause {
    /// Something that a probe reads has changed, so the monitor must observe the state.
    Observe,
    /// The next event is at this time, beyond the horizon.
    Horizon(f64),
    /// This process is about to move, in a step that the monitor has asked to see beforehand.
    BeforeStep(ProcessId),
    /// A flow gets somewhere after this delay, which is too brief for the time to tell.
    Brief(f64),
    /// There is nothing to report, and the run can go on.
    Running,
}

/// What some runs have taken.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Cost {
    pub transitions: u64,
    /// A rough measure of computing time, in units of one simple transition. Unlike time it is the
    /// same on every machine, so a decision that rests on it keeps a seed's answer the same.
    pub work: u64,
    /// Whether a run from the initial state has drawn a random number.
    pub is_random: bool,
    /// One more than a location in which a run chose uniformly between edges, or 0.
    pub uniform_choice: u32,
}

impl std::ops::AddAssign for Cost {
    fn add_assign(&mut self, more: Self) {
        self.transitions += more.transitions;
        self.work += more.work;
        self.is_random |= more.is_random;
        self.uniform_choice = self.uniform_choice.max(more.uniform_choice);
    }
}

/// Runs a plan, one run at a time.
#[derive(Clone)]
pub struct Simulator<'p> {
    pub(super) plan: &'p Plan<'p>,
    pub(super) machine: Machine<'p>,
    /// The delays, clock rates and probes that must be computed again.
    pub(super) stale: StaleSet,
    pub(super) queue: EventQueue,
    /// Whether a process is due only because its deadline has come, with no edge to take.
    pub(super) is_stuck: Vec<bool>,
    /// The processes that must draw again after the next transition, whoever takes it, because the
    /// rest of their delay would not have the right distribution.
    pub(super) redraw_after_step: Vec<ProcessId>,
    pub(super) committed: CommittedSet,
    pub(super) integrator: Integrator,
    /// For each condition probe, whether its window is up to date, and the window in which it
    /// holds.
    pub(super) condition_windows: Vec<(bool, Vec<Interval>)>,
    pub(super) steps: u64,
    /// How often a process was due: the steps, plus the times that it found no edge to take.
    pub(super) attempts: u64,
    /// The number of steps when time was last about to pass.
    pub(super) settled_steps: u64,
    /// The time at which the epoch last went back to zero in this run, or NaN.
    pub(super) coarsened_at: f64,
    /// The integrator's work when the run was started or resumed.
    pub(super) earlier_integration: u64,
    /// What has been spent since [`Simulator::take_cost`].
    pub(super) cost: Cost,
    /// While this is set, the random choices within a step are biased by it.
    pub(super) bias: Option<Bias>,
    /// The moves of the latest transition, the sender's first.
    pub(super) transition: Vec<Move>,
    // Buffers that are kept only for their capacity.
    pub(super) window: Vec<Interval>,
    pub(super) ranked_moves: Vec<RankedMove>,
    pub(super) moves: Vec<Move>,
    pub(super) tied: Vec<ProcessId>,
    pub(super) weights: Vec<f64>,
    pub(super) assignments: Vec<RateAssignment>,
}

impl<'p> Simulator<'p> {
    pub fn new(plan: &'p Plan<'p>) -> Self {
        let processes = plan.network.processes.len();
        let observers = processes + 1 + plan.probe_count();
        Self {
            plan,
            machine: Machine::new(&plan.code),
            stale: StaleSet::new(processes, observers),
            queue: EventQueue::new(processes),
            is_stuck: vec![false; processes],
            redraw_after_step: Vec::new(),
            committed: CommittedSet::new(processes),
            condition_windows: vec![(false, Vec::new()); plan.condition_probes.len()],
            steps: 0,
            attempts: 0,
            settled_steps: 0,
            coarsened_at: f64::NAN,
            earlier_integration: 0,
            cost: Cost::default(),
            bias: None,
            transition: Vec::new(),
            window: Vec::new(),
            ranked_moves: Vec::new(),
            moves: Vec::new(),
            tied: Vec::new(),
            weights: Vec::new(),
            assignments: vec![RateAssignment::default(); plan.variable_rate_clocks.len()],
            integrator: Integrator::default(),
        }
    }

    /// What has been spent since the last call.
    #[inline]
    pub fn take_cost(&mut self) -> Cost {
        std::mem::take(&mut self.cost)
    }

    /// Moves the record of a uniform choice from the memory, where steps leave it, to the cost.
    #[inline]
    pub(super) fn book_uniform_choice(&mut self) {
        let location = std::mem::take(&mut self.machine.memory[header::UNIFORM_CHOICE]).0 as u32;
        self.cost.uniform_choice = self.cost.uniform_choice.max(location);
    }

    #[inline]
    pub(super) fn location(&self, process: ProcessId) -> LocationId {
        self.plan.network.location_of(process, &self.machine.memory)
    }

    /// Whether the run has used up the [patience](super::Probes::patience) of its plan.
    #[inline]
    pub(super) fn is_exhausted(&self) -> bool {
        self.attempts + self.integrator.work().saturating_sub(self.earlier_integration)
            >= self.plan.patience
    }

    /// The first cells of the memory.
    pub(super) fn cells(&self, count: usize) -> Vec<u64> {
        self.machine.memory[..count].iter().map(|cell| cell.0).collect()
    }

    /// Copies the cells that a run can change into `saved`, one range after another.
    pub(super) fn save_state(&self, saved: &mut Vec<Cell>) {
        saved.clear();
        for cells in &self.plan.state_ranges {
            saved.extend_from_slice(&self.machine.memory[cells.clone()]);
        }
    }

    /// Restores what [`Simulator::save_state`] has saved.
    pub(super) fn load_state(&mut self, mut saved: &[Cell]) {
        for cells in &self.plan.state_ranges {
            let part;
            (part, saved) = saved.split_at(cells.len());
            self.machine.memory[cells.clone()].copy_from_slice(part);
        }
    }

    /// Returns to the initial state, with a new random stream.
    pub(super) fn restart(&mut self, rng: Rng) -> RunResult<()> {
        for cells in &self.plan.state_ranges {
            self.machine.memory[cells.clone()]
                .copy_from_slice(&self.plan.code.program.initial[cells.clone()]);
        }
        self.machine.rng = rng;
        (self.steps, self.attempts, self.settled_steps) = (0, 0, 0);
        self.transition.clear();
        self.redraw_after_step.clear();
        self.restart_integrator(None);
        if self.plan.kernel.is_none() {
            self.reset_from_locations();
        }
        self.plan.start.map_or(Ok(()), |start| {
            self.execute(start, Some(&Thresholds::default()))
                .map_err(RunError::fault(ErrorOrigin::Model))
        })
    }

    /// Makes the integrator start from the state in memory, with nothing of an earlier run.
    #[inline]
    pub(super) fn restart_integrator(&mut self, crossed_after: Option<u64>) {
        if let Some(dynamics) = &self.plan.dynamics {
            self.integrator.restart(dynamics, self.machine.now());
            self.integrator.crossed_after = crossed_after;
        }
    }

    /// Runs an update. If it may draw random numbers, it has `thresholds`, and those are drawn under the bias.
    #[inline]
    pub(super) fn execute(
        &mut self,
        update: Routine,
        thresholds: Option<&Thresholds>,
    ) -> Result<(), Box<Fault>> {
        let program = &self.plan.network.program;
        match self.bias.as_mut().zip(thresholds) {
            Some((bias, thresholds)) => {
                self.machine.call_with_draws(update, &mut |law, arguments, memory, rng| {
                    bias.draw(law, arguments, &thresholds.values(law, program, memory), rng)
                })
            }
            None => self.machine.call(update),
        }
        .map(drop)
    }

    /// Takes at most `budget` steps, none of them after `horizon`.
    #[inline]
    pub(super) fn advance(&mut self, horizon: f64, budget: u64) -> RunResult<Pause> {
        match &self.plan.dynamics {
            Some(dynamics) => self.advance_with_odes(dynamics, horizon, budget),
            None => self.advance_linearly(horizon, budget),
        }
    }

    /// Does what [`Simulator::advance`] does, as if every clock were linear in time.
    #[inline]
    pub(super) fn advance_linearly(&mut self, horizon: f64, budget: u64) -> RunResult<Pause> {
        match &self.plan.kernel {
            Some((kernel, kernel_state)) => {
                self.advance_kernel(*kernel, kernel_state, horizon, budget)
            }
            None => self.advance_reference(horizon),
        }
    }

    /// Notes that the monitor is about to observe: no probe is stale any more, and the windows of
    /// the conditions will be computed anew.
    #[inline]
    pub(super) fn reset_probes(&mut self) {
        for probe in 0..self.plan.probe_count() {
            self.stale.take(self.plan.probe_observer(probe));
        }
        self.condition_windows.iter_mut().for_each(|(is_known, _)| *is_known = false);
    }

    /// Updates the clock rates and checks the invariants, so that the monitor can observe a state
    /// in which no delay has been drawn yet.
    pub(super) fn validate_state(&mut self) -> RunResult<()> {
        match &self.plan.kernel {
            Some((_, kernel_state)) => self.refresh_rates_for_kernel(kernel_state)?,
            None => self.refresh_rates()?,
        }
        for process in self.plan.network.process_ids() {
            self.deadline(self.location(process))?;
        }
        self.reset_probes();
        Ok(())
    }

    /// Marks every delay and every probe as stale, in whichever engine is running.
    pub(super) fn redraw_all(&mut self) {
        self.redraw_after_step.clear();
        if self.plan.kernel.is_some() { self.reset_kernel() } else { self.reset_from_locations() }
    }

    /// Replaces the time at which each process is due, in whichever engine is running.
    pub(super) fn move_due_times(&mut self, moved: impl Fn(f64) -> f64) {
        for process in self.plan.network.process_ids() {
            match &self.plan.kernel {
                Some((_, state)) => state.move_due(process, &moved, &mut self.machine.memory),
                None => self.queue.set(process, moved(self.queue.due(process))),
            }
        }
    }

    /// Marks a process's delay or a probe as stale, in whichever engine is running.
    #[inline]
    pub(super) fn mark_observer(&mut self, observer: Observer) {
        match (&self.plan.kernel, observer.checked_sub(self.plan.probe_observer(0))) {
            (None, _) => self.stale.mark(observer),
            (Some((_, kernel_state)), None) => {
                kernel_state.mark_process(ProcessId(observer), &mut self.machine.memory)
            }
            (Some((_, kernel_state)), Some(probe)) => {
                self.machine.memory[kernel_state.probe_flags.at(probe as usize).address] =
                    true.into()
            }
        }
    }
}
