//! Turns a network with curved values into one that the discrete engines can run, and lists what
//! the integrator must follow in it.

use std::ops::Range;

use super::curvature::{Curvature, has_hazard};
use super::dynamics::{Dynamics, Tolerance};
use super::events::EventFunctions;
use super::formula::Compiler;
use super::hazard::Hazard;
use super::instrument::Instrument;
use super::offers::boosted;
use super::shape::Shapes;
use super::steady::SteadyParts;
use super::subsystem::{Item, Task, partition};
use crate::codegen::{Backend, Routines};
use crate::network::notation::{Slot, block, now};
use crate::network::{
    Access, Condition, Constraint, EdgeId, Expr, FoldKind, Label, Location, LocationId, Network,
    ProcessId, Relation,
};
use crate::query::Settings;
use crate::simulate::error::ErrorOrigin;
use crate::simulate::kernel::each_selection;
use crate::simulate::probes::{Bound, Probes};

/// A network and its probes with every curved comparison instrumented, and the code to integrate
/// it.
pub struct Rewritten {
    pub network: Network,
    pub probes: Probes,
    pub dynamics: Dynamics,
    /// The new cells that each run starts afresh.
    pub cells: Range<usize>,
}

/// What a condition is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Plain,
    /// No root finder can stop just short of a boundary, so strict bounds are taken as weak.
    Invariant,
    /// An invariant with its weak bounds taken as strict.
    Interior,
    /// The guard opens and closes a hazard, so even its linear comparisons are instrumented.
    HazardGuard,
}

/// Rewrites the labels, and notes what kinds of curves it meets.
struct Rewriter<'a> {
    curvature: Curvature,
    instrument: Instrument<'a>,
    crossing_end: Slot,
    times: Vec<Slot>,
    steady: SteadyParts,
    /// Whether the condition in hand has a curved equality.
    has_equality: bool,
}

/// Returns `None` if everything is linear in time, so that nothing needs rewriting.
pub fn rewrite(
    original: &Network,
    probes: &Probes,
    routines: &mut Routines,
    settings: &Settings,
) -> Option<Rewritten> {
    let program = &mut routines.program;
    let curvature = Curvature::new(original, program);
    let has_curved_values =
        probes.values.iter().any(|value| curvature.is_curved(&value.expr, program));
    let has_curved_conditions =
        probes.conditions.iter().any(|label| curvature.is_in_label(label, program));
    if !has_curved_values && !has_curved_conditions && !curvature.is_in_network(original, program) {
        return None;
    }
    let (may_conflict, first) = (curvature.may_conflict(original, program), program.initial.len());
    let (forecast_process, crossing_end) =
        (program.slot_from(Access::Int, -1), program.slot_from(Access::Real, -1.0));
    let hazards = Hazard::of_locations(original, &curvature, &probes.tried, program);
    let (steady, instrument) = (SteadyParts::new(program), Instrument::new(program));
    let mut rewriter = Rewriter {
        curvature,
        instrument,
        crossing_end,
        times: vec![crossing_end],
        steady,
        has_equality: false,
    };
    let (mut network, mut probes) = (original.clone(), probes.clone());
    let interiors = rewriter.interiors(original);
    let events = rewriter.network(&mut network);
    let dependent_processes = events.dependent_processes(&network);
    let needs_forecast = events.needs_forecast(&network, &dependent_processes);
    let scope = Scope {
        forecast_process: needs_forecast.contains(&true).then_some(forecast_process),
        has_dependent_processes: !dependent_processes.is_empty(),
    };
    let mut items = rewriter.items(&network, events.of_location, &hazards, scope);
    items.extend(rewriter.probes(&mut probes, network.processes.len(), has_curved_values, scope));
    let Rewriter { curvature, steady, times, .. } = rewriter;
    let tolerance =
        Tolerance { relative: settings.tolerance, absolute: settings.absolute_tolerance };
    let compiler = Compiler { backend: Backend::of(settings.engine), fallback: Default::default() };
    let dynamics = Dynamics {
        subsystems: partition(items, &curvature, &routines.program),
        steady_parts: steady.code(&network).map(|code| routines.add(code)),
        shapes: Shapes::new(tolerance, compiler),
        duration: match probes.bound {
            Bound::Time(time @ 1e-300..=f64::MAX) => Some(time),
            _ => None,
        },
        has_curved_values,
        draws_curves: probes.draws_curves,
        forecast_process,
        crossing_end,
        times,
        hazards,
        needs_forecast,
        interiors: interiors.into_iter().map(|code| Some(routines.add(code?))).collect(),
        dependent_processes,
        may_conflict,
    };
    Some(Rewritten { network, probes, dynamics, cells: first..routines.program.initial.len() })
}

/// Says what matters during a forecast: the flows, and the conditions that bear on one draw.
#[derive(Clone, Copy)]
struct Scope {
    /// Absent if no forecast is ever made.
    forecast_process: Option<Slot>,
    has_dependent_processes: bool,
}

impl Scope {
    fn is_real_run(self) -> Expr {
        self.forecast_process.map_or(Expr::TRUE, |process| process.get().below(0))
    }

    fn concerns(self, process: ProcessId) -> Expr {
        match self.forecast_process.filter(|_| !self.has_dependent_processes) {
            Some(ahead) => Expr::any([self.is_real_run(), ahead.get().is(i64::from(process.0))]),
            None => Expr::TRUE,
        }
    }
}

impl Rewriter<'_> {
    fn network(&mut self, network: &mut Network) -> EventFunctions {
        let count = network.locations.len();
        let mut events = EventFunctions {
            of_location: Vec::new(),
            has_curved_guard: vec![false; count],
            has_curved_invariant: vec![false; count],
            has_curved_receiver: false,
        };
        for id in (0..count).map(LocationId::new) {
            self.steady.enter(Some(id));
            let invariant = network.locations[id]
                .invariant
                .as_mut()
                .and_then(|label| self.label(label, Role::Invariant));
            events.has_curved_invariant[id] = invariant.is_some();
            let guards_hazard =
                has_hazard(network, &network.locations[id], self.instrument.program);
            let mut steps = Vec::from_iter(invariant);
            for edge in network.locations[id].edges.clone() {
                let Some(event_function) = self.edge(network, edge, guards_hazard) else {
                    continue;
                };
                match network.edges[edge].receives() {
                    // A broadcast does not wait for receivers, so their guards need no root finding.
                    Some(sync) if sync.kind.broadcast && !network.has_priorities() => continue,
                    Some(_) => events.has_curved_receiver = true,
                    None => events.has_curved_guard[id] = true,
                }
                steps.push(event_function);
            }
            events.of_location.push(steps);
        }
        events
    }

    /// For each location with a curved invariant and no rate, whether the state is inside that.
    fn interiors(&mut self, network: &Network) -> Vec<Option<Expr>> {
        let locations = network.locations.iter();
        let interior = |location: &Location| {
            let mut label = location.invariant.clone().filter(|_| location.rate.is_none())?;
            self.label(&mut label, Role::Interior).map(|_| label.expr)
        };
        locations.map(interior).collect()
    }

    /// The flows, the hazard and the event functions of every location.
    fn items(
        &mut self,
        network: &Network,
        event_functions: Vec<Vec<Expr>>,
        hazards: &[Option<Hazard>],
        scope: Scope,
    ) -> Vec<Item> {
        let mut items = Vec::new();
        for (id, event_functions) in (0..).map(LocationId::new).zip(event_functions) {
            let (location, program) = (&network.locations[id], &mut *self.instrument.program);
            let (owner, origin) = (location.process.0, ErrorOrigin::Location(id));
            let can_leave = network.locations_of(location.process).nth(1).is_some();
            let mut add = |task, when: Expr| {
                let is_here = can_leave.then(|| network.is_at(id));
                items.push(Item {
                    when: Expr::all(is_here.into_iter().chain([when])),
                    task,
                    origin,
                });
            };
            self.steady.enter(Some(id));
            for flow in &location.flows {
                if flow.rate.reads_clock(program) {
                    let rate = self.steady.hoist(&flow.rate, program);
                    add(Task::Flow { clock: flow.clock.clone(), rate }, Expr::TRUE);
                }
            }
            if let Some((hazard, rate)) = hazards[id].zip(location.rate.as_ref()) {
                let rate = self.steady.hoist(&rate.expr, program);
                let rate = hazard.portion.map_or(rate.clone(), |portion| boosted(rate, portion));
                let is_counting = Expr::all([hazard.is_open.get(), scope.is_real_run()]);
                add(Task::Hazard { owner, hazard, rate }, is_counting);
            }
            for code in event_functions {
                add(Task::Condition { owner, code }, scope.concerns(location.process));
            }
        }
        items
    }

    fn edge(&mut self, network: &mut Network, id: EdgeId, guards_hazard: bool) -> Option<Expr> {
        let edge = &mut network.edges[id];
        let is_output = edge.receives().is_none();
        self.has_equality = false;
        let guard = edge.guard.as_mut()?;
        let mut event_function = self.label(
            guard,
            if guards_hazard && is_output { Role::HazardGuard } else { Role::Plain },
        )?;
        // An equality such as `h == 0` holds at a crossing, and enables its edge once for each.
        if self.has_equality && is_output {
            let spent = self.instrument.program.slot_from(Access::Real, -1.0);
            self.times.push(spent);
            let is_new =
                self.instrument.instrumented_comparison(now(), Relation::Greater, spent.get());
            guard.expr = Expr::all([guard.expr.clone(), is_new.clone()]);
            event_function = Expr::all([event_function, is_new]);
            edge.update = block([spent.set(self.crossing_end.get()), edge.update.clone()]);
        }
        Some(each_selection(&edge.select, FoldKind::Each, self.instrument.program, |_| {
            block([event_function])
        }))
    }

    /// Rewrites a label if it has comparisons to instrument, and returns its event function.
    fn label(&mut self, label: &mut Label, role: Role) -> Option<Expr> {
        let program = &*self.instrument.program;
        if !self.curvature.is_in_label(label, program)
            && (role != Role::HazardGuard || !label.expr.reads_clock(program))
        {
            return None;
        }
        let event_function;
        (label.expr, event_function) = self.condition(&Condition::of(&label.expr, program), role);
        Some(event_function)
    }

    /// The rewritten condition, and its event function, which yields whether the condition may hold
    /// before the next crossing. A linear comparison changes without a crossing, so it must not
    /// short-circuit the evaluation of the others.
    fn condition(&mut self, condition: &Condition, role: Role) -> (Expr, Expr) {
        let mut each = |parts: &[Condition]| -> (Vec<_>, Vec<_>) {
            parts.iter().map(|part| self.condition(part, role)).unzip()
        };
        let test = match condition {
            Condition::All(parts) => {
                let (tests, event_functions) = each(parts);
                return (Expr::all(tests), Expr::all(event_functions));
            }
            Condition::Any(parts) => {
                let (tests, event_functions) = each(parts);
                let is_timed = |test: &Expr| test.reads_clock(self.instrument.program);
                let sure = |(test, event_function): (&Expr, Expr)| {
                    if is_timed(test) { event_function.yielding(0) } else { event_function }
                };
                let unsure = i64::from(tests.iter().any(is_timed)).into();
                let event_function =
                    Expr::any(tests.iter().zip(event_functions).map(sure).chain([unsure]));
                return (Expr::any(tests), event_function);
            }
            Condition::Constraint(constraint) => match self.constraint(constraint, role) {
                Some(instrumented) => instrumented,
                None => return (constraint.expr(), Expr::TRUE),
            },
            Condition::Opaque(test) => self.instrument.instrumented(test),
            Condition::Steady(test) => {
                return (test.clone(), self.steady.hoist(test, self.instrument.program));
            }
            Condition::Deadlock(_) => unreachable!("a run is never asked about deadlock"),
        };
        (test.clone(), test)
    }

    fn constraint(&mut self, constraint: &Constraint, role: Role) -> Option<Expr> {
        let program = &*self.instrument.program;
        let is_curved = self.curvature.has_curved_side(constraint, program);
        self.has_equality |= is_curved && constraint.relation == Relation::Equal;
        let relation = match (role, constraint.relation) {
            (Role::Invariant, Relation::Less) => Relation::AtMost,
            (Role::Invariant, Relation::Greater) => Relation::AtLeast,
            (Role::Interior, Relation::AtMost) => Relation::Less,
            (Role::Interior, Relation::AtLeast) => Relation::Greater,
            (_, relation) => relation,
        };
        (is_curved || role == Role::HazardGuard).then(|| {
            self.instrument.instrumented(&Constraint { relation, ..constraint.clone() }.expr())
        })
    }

    /// The event functions of the query, and all of its values if one of them is curved.
    fn probes(
        &mut self,
        probes: &mut Probes,
        processes: usize,
        has_curved_values: bool,
        scope: Scope,
    ) -> Vec<Item> {
        self.steady.enter(None);
        let (mut tasks, mut observers) = (Vec::new(), processes as u32 + 1..);
        for (condition, owner) in probes.conditions.iter_mut().zip(&mut observers) {
            tasks.extend(
                self.label(condition, Role::Plain).map(|code| Task::Condition { owner, code }),
            );
        }
        for (value, owner) in probes.values.iter_mut().zip(observers).filter(|_| has_curved_values)
        {
            value.expr = self.instrument.instrumented_value(&value.expr);
            let value = self.steady.hoist(&value.expr, self.instrument.program);
            tasks.push(Task::Value { owner, value });
        }
        let item = |task| Item { when: scope.is_real_run(), task, origin: ErrorOrigin::Query };
        tasks.into_iter().map(item).collect()
    }
}
