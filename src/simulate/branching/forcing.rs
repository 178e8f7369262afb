//! Which steps are tried, and how a copy of a run is made to take one.

use std::collections::HashSet;

use super::Bias;
use super::lifetime::{self, Lifetime};
use crate::codegen::{Machine, Quantity};
use crate::network::{
    Address, Edge, EdgeId, Effects, Expr, Influence, Label, Location, LocationId, LocationKind,
    Move, Network, ProcessId, Program, RESOLUTION, clock,
};
use crate::simulate::error::{ErrorOrigin, RunError, RunResult};
use crate::simulate::probes::Bound;
use crate::simulate::simulator::Simulator;
use crate::simulate::window::Interval;

const OCTAVES_PER_STRATUM: f64 = 2.0;
/// Each window is looked at in every observation.
const MAX_WINDOWS: usize = 64;

/// Why a location may be left at any moment.
#[derive(Clone, Debug)]
pub enum Hazard {
    Rate,
    Lifetime(Lifetime),
}

/// How the steps from each location are tried.
pub struct Forcing {
    pub hazards: Vec<Option<Hazard>>,
    /// Whether the run pauses before a step, which is then tried unless the hazard has caused it.
    pub pauses: Vec<bool>,
    /// Whether it is all of its process, which guards on data switch on and off.
    pub is_switched: Vec<bool>,
    /// Whether it has an output with no guard.
    is_always_open: Vec<bool>,
    /// The processes that have a hazard somewhere.
    pub processes: Vec<ProcessId>,
}

impl Forcing {
    pub fn new(network: &Network, program: &Program, cone: &Influence, observed: &[&Expr]) -> Self {
        let (lifetimes, chances) =
            (lifetime::find(network, program, observed), Chances::new(network, program));
        let treatment = |(location, lifetime): (&Location, Option<Lifetime>)| {
            if !cone.has_process(location.process) {
                return (None, false);
            }
            let outputs = || network.outputs(location).map(|edge| &network.edges[edge]);
            let has_other_causes = lifetime.is_some() || outputs().any(Edge::is_urgent);
            let hazard = lifetime
                .map(Hazard::Lifetime)
                .or_else(|| has_rate(location, program).then_some(Hazard::Rate));
            let hazard = hazard
                .filter(|_| location.kind == LocationKind::Ordinary && outputs().next().is_some());
            let pauses = match hazard {
                Some(_) => has_other_causes,
                None => {
                    location.kind != LocationKind::Branchpoint
                        && network.outputs(location).any(|edge| chances.are_in_step(edge))
                }
            };
            (hazard, pauses)
        };
        let (hazards, pauses): (Vec<_>, _) =
            network.locations.iter().zip(lifetimes).map(treatment).unzip();
        let has_hazard =
            |process: &ProcessId| network.locations_of(*process).any(|id| hazards[id].is_some());
        let is_switched =
            network.locations.iter().map(|it| is_switched(network, program, it)).collect();
        let is_open = |location: &Location| {
            let mut outputs = network.outputs(location).map(|edge| &network.edges[edge]);
            outputs.any(|edge| edge.guard.is_none() && edge.select.variables.is_empty())
        };
        Self {
            processes: network.process_ids().filter(has_hazard).collect(),
            hazards,
            pauses,
            is_switched,
            is_always_open: network.locations.iter().map(is_open).collect(),
        }
    }

    /// Whether trials stand in for the steps from a location.
    #[inline]
    pub fn is_tried(&self, location: LocationId) -> bool {
        self.pauses[location] || self.hazards[location].is_some()
    }

    /// For each location whose rate counts only at some times, the condition that it does. However short
    /// such a window is, it must be a macrostate of its own, or no trial would fall into it.
    pub fn windows(&self, network: &Network, program: &Program) -> Vec<Label> {
        let has_rate = |id: &LocationId| matches!(self.hazards[*id], Some(Hazard::Rate));
        let edges = network
            .location_ids()
            .filter(has_rate)
            .flat_map(|id| network.outputs(&network.locations[id]));
        let window = |edge: &Edge| {
            let guard = edge.guard.as_ref().filter(|guard| guard.expr.reads_clock(program))?;
            let expr = Expr::all([network.is_at(edge.source), guard.expr.clone()]);
            (edge.select.variables.is_empty() && !edge.is_urgent())
                .then_some(Label { expr, span: guard.span })
        };
        edges.filter_map(|edge| window(&network.edges[edge])).take(MAX_WINDOWS).collect()
    }

    /// The cells of the hidden lifetimes, on which nothing that steers a tree may depend.
    pub fn hidden_cells(&self) -> HashSet<Address> {
        let life = |hazard: &Hazard| {
            if let Hazard::Lifetime(lifetime) = hazard { Some(lifetime.life) } else { None }
        };
        self.hazards.iter().flatten().filter_map(life).collect()
    }
}

fn is_switched(network: &Network, program: &Program, location: &Location) -> bool {
    let is_on_data = |guard: &Label| !guard.expr.reads_clock(program);
    let is_own = |id: LocationId| network.locations[id].kind != LocationKind::Branchpoint;
    network.locations_of(location.process).filter(|id| is_own(*id)).count() == 1
        && matches!(location.edges[..], [edge] if network.edges[edge].guard.as_ref().is_some_and(is_on_data))
}

/// Whether the delay in a location is exponential, unless an urgent edge cuts it short.
fn has_rate(location: &Location, program: &Program) -> bool {
    location.rate.as_ref().is_some_and(|rate| rate.expr != Expr::Real(0.0))
        && location.invariant.as_ref().is_none_or(|invariant| !invariant.expr.reads_clock(program))
}

/// Finds the steps that have weights or random functions in them.
struct Chances<'n> {
    network: &'n Network,
    /// For each edge, whether it has any itself, or leads to a branchpoint.
    of_edge: Vec<bool>,
}

impl<'n> Chances<'n> {
    fn new(network: &'n Network, program: &Program) -> Self {
        let after = network.after_update.map(|edge| &network.edges[edge].update);
        let has_chance = |edge: &Edge| {
            edge.weight.is_some()
                || network.locations[edge.target].kind == LocationKind::Branchpoint
                || Effects::of(program, after.into_iter().chain([&edge.update])).is_random
        };
        Self { network, of_edge: network.edges.iter().map(has_chance).collect() }
    }

    fn are_in_step(&self, sender: EdgeId) -> bool {
        let sync = self.network.edges[sender].sends();
        let receivers = sync.map_or(&[][..], |sync| self.network.receivers.on(sync.channel.offset));
        receivers.iter().chain([&sender]).any(|edge| self.of_edge[*edge])
    }
}

impl Simulator<'_> {
    /// The rate at which a process is due now.
    pub(super) fn hazard_rate(&mut self, location: LocationId, hazard: &Hazard) -> RunResult<f64> {
        match (hazard, self.plan.locations[location].rate) {
            (Hazard::Lifetime(Lifetime { clock, survival, .. }), _) => {
                let memory = &self.machine.memory;
                let per_age = survival.hazard(clock::read(memory, *clock)).unwrap_or(0.0);
                Ok(per_age * memory[clock.plus(clock::RATE)].real())
            }
            (Hazard::Rate, Some(rate)) => {
                let rate = rate.get(&mut self.machine);
                Ok(rate.map_err(RunError::fault(ErrorOrigin::Location(location)))?.real())
            }
            (Hazard::Rate, None) => Ok(0.0),
        }
    }

    /// The exponential rate of a location, or 0 if no guard of its outputs holds now.
    pub(super) fn open_rate(&mut self, location: LocationId, forcing: &Forcing) -> RunResult<f64> {
        match &forcing.hazards[location] {
            Some(hazard @ Hazard::Rate)
                if forcing.is_always_open[location] || self.has_open_output(location)? =>
            {
                match self.hazard_rate(location, hazard) {
                    // A rate that varies may be infinite for an instant, which says nothing of the stay.
                    Ok(f64::INFINITY) | Err(_)
                        if self
                            .plan
                            .dynamics
                            .as_ref()
                            .is_some_and(|it| it.hazards[location].is_some()) =>
                    {
                        Ok(0.0)
                    }
                    rate => Ok(rate?.max(0.0)),
                }
            }
            _ => Ok(0.0),
        }
    }

    /// Whether a location has a hazard, and an edge that is not plainly closed until the next transition.
    pub(super) fn is_at_risk(&mut self, location: LocationId, forcing: &Forcing) -> bool {
        forcing.hazards[location].is_some()
            && (!forcing.is_switched[location] || self.has_open_output(location).unwrap_or(true))
    }

    fn has_open_output(&mut self, location: LocationId) -> RunResult<bool> {
        let plan = self.plan;
        self.window.clear();
        for &edge in &plan.locations[location].outputs {
            for selection in 0..plan.edges[edge].selections {
                self.append_guard(Move { edge, selection }, Interval::instant(self.now()))?;
                if !self.window.is_empty() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Draws again what is left of each hidden lifetime, so that copies of a run can differ in how long
    /// they last.
    pub(super) fn redraw_lifetimes(&mut self, forcing: &Forcing, processes: &[ProcessId]) {
        for &process in processes {
            if let Some(Hazard::Lifetime(Lifetime { clock, life, survival })) =
                &forcing.hazards[self.location(process)]
            {
                let Machine { memory, rng, .. } = &mut self.machine;
                let age = clock::read(memory, *clock);
                // A life beyond the table, or one that ends in this instant, is known to do so.
                if memory[*life].real() > age * (1.0 + 1e-9)
                    && survival.hazard(memory[*life].real()).is_some()
                {
                    memory[*life] = survival.draw_beyond(age, rng).into();
                }
            }
        }
    }

    /// A number for the size of the rates that are computed, which random initial values may have set.
    /// A plant from a bad batch needs other importances than one from a good batch.
    pub(super) fn stratum(&mut self, forcing: &Forcing) -> u64 {
        let rates = forcing.processes.iter().filter_map(|process| {
            let location = self.location(*process);
            let rate @ Quantity::Computed(_) = self.plan.locations[location].rate? else {
                return None;
            };
            matches!(forcing.hazards[location], Some(Hazard::Rate))
                .then(|| rate.get(&mut self.machine).ok())?
        });
        let logarithms =
            rates.map(|rate| rate.real().log2()).filter(|logarithm| logarithm.is_finite());
        let (sum, count) =
            logarithms.fold((0.0, 0.0), |(sum, count), logarithm| (sum + logarithm, count + 1.0));
        (sum / count / OCTAVES_PER_STRATUM).round() as i64 as u64
    }

    /// Whether the step before which the run has paused is one that the hazard accounts for.
    pub(super) fn is_due_by_hazard(
        &mut self,
        process: ProcessId,
        hazard: &Hazard,
    ) -> RunResult<bool> {
        self.list_outputs(process)?;
        let is_urgent = self.moves.iter().any(|step| self.plan.edges[step.edge].is_urgent());
        let has_ended = match hazard {
            Hazard::Rate => true,
            Hazard::Lifetime(Lifetime { clock, life, survival }) => {
                let (age, life) =
                    (clock::read(&self.machine.memory, *clock), self.machine.memory[*life].real());
                age + 2.0 * RESOLUTION * (age + self.now()) >= life
                    && survival.hazard(life).is_some()
            }
        };
        Ok(has_ended && !is_urgent && self.committed.is_empty())
    }

    /// Becomes a copy of `run`, and has a process take a step now with its choices biased. Returns
    /// their likelihood ratio, or `None` if there is no such step within the bound of the run.
    pub(super) fn try_step(
        &mut self,
        run: &Simulator,
        process: ProcessId,
        cause: Option<&Hazard>,
    ) -> RunResult<Option<f64>> {
        self.copy_state(run);
        if let Some(Hazard::Lifetime(Lifetime { clock, life, .. })) = cause {
            self.machine.memory[*life] = clock::read(&self.machine.memory, *clock).into();
        }
        self.reset_from_locations();
        if self.plan.network.has_priorities() {
            self.rank_moves()?;
        }
        self.bias = Some(Bias::of_step());
        let (has_fired, bias) = (self.fire(process), self.bias.take());
        self.book_uniform_choice();
        let is_taken = has_fired? && self.settle()?;
        Ok(bias.filter(|_| is_taken).map(|bias| bias.likelihood))
    }

    /// Readies the state after a forced step to be observed, and returns whether it is within the
    /// bound of the run.
    fn settle(&mut self) -> RunResult<bool> {
        self.steps += 1;
        self.refresh_rates()?;
        if self.is_too_coarse() {
            self.refine();
        }
        self.reset_probes();
        match self.plan.bound {
            Bound::Cost(_, within) => Ok(self.within_cost_until(within)?.is_some()),
            _ => Ok(true),
        }
    }
}
