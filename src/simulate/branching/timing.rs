//! What the clocks add to a macrostate.
//!
//! No step need be unlikely for an event to be rare. A repair may outlast a battery, or a failure may
//! come just before the yearly maintenance. So where clocks matter, macrostates also tell how long a
//! stay has lasted beside what is usual, and how near each deadline is.

use super::deadline::{Limit, conjuncts};
use super::forcing::{Forcing, Hazard};
use super::lifetime::Lifetime;
use super::stay::Stay;
use crate::network::notation::by_halves;
use crate::network::{
    Access, Arithmetic, Effects, Expr, Influence, InitialState, Location, LocationId, LocationKind,
    Network, Owner, Place, ProcessId, Program, Relation, Type, VariableId, clock,
};
use crate::simulate::error::RunResult;
use crate::simulate::simulator::Simulator;
use crate::simulate::window::{end_of_instant, just_after};

/// Each level of the time to a deadline is this many times longer than the one before it.
const LEAD_RATIO: f64 = 8.0;
const LEAD_LEVELS: u32 = 6;

/// The clocks that can affect a reward.
pub struct Timing {
    /// For each location, whether it has a deadline that is known in advance.
    has_deadline: Vec<bool>,
    /// The processes that have such a deadline or a hidden lifetime somewhere.
    pub processes: Vec<ProcessId>,
    /// The shortest usual stay in the model. Nearer to a deadline than this, all times are alike.
    time_scale: f64,
    /// Reads all that the levels depend on. As a probe it makes sure that a run observes each step that
    /// changes them, as a trial of that step does.
    pub watch: Expr,
}

impl Timing {
    /// Gives `None` if no clock matters.
    pub fn new(
        network: &Network,
        program: &Program,
        cone: &Influence,
        forcing: &Forcing,
    ) -> Option<Self> {
        let is_clock = |(_, ty): &(u32, &Type)| matches!(ty, Type::Clock { .. });
        let mut variables =
            (0..program.variables.len()).map(VariableId::new).filter(|id| cone.has_variable(*id));
        variables.find(|id| program.variables[*id].ty.scalars().iter().any(is_clock))?;
        let known = |id: LocationId| {
            let (location, is_hidden) =
                (&network.locations[id], matches!(forcing.hazards[id], Some(Hazard::Lifetime(_))));
            if cone.has_process(location.process) && !is_hidden {
                known_limits(location, program)
            } else {
                Vec::new()
            }
        };
        let limits: Vec<Vec<Limit>> = network.location_ids().map(known).collect();
        let watched: Vec<(LocationId, Expr)> = network
            .location_ids()
            .flat_map(|id| {
                watched(&limits[id], forcing.hazards[id].as_ref(), program)
                    .map(move |value| (id, value))
            })
            .collect();
        let mut processes: Vec<ProcessId> =
            watched.iter().map(|(id, _)| network.locations[*id].process).collect();
        processes.dedup();
        let terms =
            watched.into_iter().map(|(id, value)| network.is_at(id).choose(value, 0.0.into()));
        Some(Self {
            has_deadline: limits.iter().map(|limits| !limits.is_empty()).collect(),
            processes,
            time_scale: time_scale(network, program, forcing, &limits),
            watch: by_halves(terms.collect(), |left, right| left.real_op(Arithmetic::Add, right))
                .unwrap_or(0.0.into()),
        })
    }

    /// A number for the levels that a run is at, and when time alone changes that.
    pub fn levels(
        &self,
        run: &mut Simulator,
        forcing: &Forcing,
        (stay, classes): (&Stay, &[u32]),
    ) -> RunResult<(u64, f64)> {
        let now = end_of_instant(run.now());
        let (mut long_stays, mut until) = stay.level_at(run, classes, now);
        let mut leads = 0;
        for &process in &self.processes {
            let location = run.location(process);
            if let Some(Hazard::Lifetime(lifetime)) = &forcing.hazards[location] {
                let (level, next) = age_level(run, lifetime);
                (long_stays, until) = (long_stays + level, until.min(next));
            } else if self.has_deadline[location] {
                let (level, next) = self.lead_level(run.deadline(location)?, now);
                (leads, until) = (leads | 1 << level, until.min(next));
            }
        }
        Ok((long_stays << (LEAD_LEVELS + 1) | leads, until.max(just_after(now))))
    }

    fn lead_level(&self, deadline: f64, now: f64) -> (u32, f64) {
        let leads = std::iter::successors(Some(self.time_scale), |lead| Some(lead * LEAD_RATIO));
        let starts = leads.map(|lead| deadline - lead).take_while(|start| now < *start);
        (1..=LEAD_LEVELS).zip(starts).last().unwrap_or((0, f64::INFINITY))
    }
}

fn age_level(run: &Simulator, Lifetime { clock, survival, .. }: &Lifetime) -> (u64, f64) {
    let memory = &run.machine.memory;
    let (age, rate) = (clock::read(memory, *clock), memory[clock.plus(clock::RATE)].real());
    let (level, next) = survival.level_at(age * (1.0 + 1e-9));
    (
        level,
        next.filter(|_| rate > 0.0).map_or(f64::INFINITY, |next| run.now() + (next - age) / rate),
    )
}

/// The bounds of an invariant that only bounds ordinary clocks by values that time does not change.
fn known_limits(location: &Location, program: &Program) -> Vec<Limit> {
    let parts = conjuncts(location.invariant.as_ref(), program);
    let limits: Vec<_> =
        parts.iter().map(|part| Limit::of(part, [Relation::AtMost, Relation::Less])).collect();
    let is_known = |limit: &Limit| {
        let reads = Effects::of(program, [&limit.clock]).reads;
        matches!(limit.clock, Expr::Load(_, Access::Clock))
            && !limit.value.reads_clock(program)
            && reads
                .iter()
                .filter_map(|region| region.variable())
                .all(|id| !program.variables[id].has_flow)
    };
    let are_known = limits.iter().all(|limits| !limits.is_empty() && limits.iter().all(is_known));
    limits
        .into_iter()
        .flatten()
        .filter(|_| are_known && location.kind == LocationKind::Ordinary)
        .collect()
}

/// The values on which the level in one location depends.
fn watched(
    limits: &[Limit],
    hazard: Option<&Hazard>,
    program: &Program,
) -> impl Iterator<Item = Expr> + use<> {
    let mut values: Vec<Expr> =
        limits.iter().map(|limit| limit.value.clone() - limit.clock.clone()).collect();
    if let Some(Hazard::Lifetime(Lifetime { clock, .. })) = hazard {
        values
            .push(Place::at(Owner::State(program.variable_at(*clock)), *clock).load(Access::Clock));
    }
    values.into_iter()
}

fn time_scale(
    network: &Network,
    program: &Program,
    forcing: &Forcing,
    limits: &[Vec<Limit>],
) -> f64 {
    let (mut start, mut stays) = (InitialState::new(network, program), Vec::new());
    for id in network.location_ids() {
        stays.extend(limits[id].iter().filter_map(|limit| start.value(&limit.value)));
        stays.extend(match (&forcing.hazards[id], &network.locations[id].rate) {
            (Some(Hazard::Lifetime(lifetime)), _) => lifetime.survival.age_at(1.0),
            (Some(Hazard::Rate), Some(rate)) => start.value(&rate.expr).map(f64::recip),
            _ => None,
        });
    }
    stays.into_iter().filter(|stay| *stay > 0.0).fold(f64::INFINITY, f64::min)
}
