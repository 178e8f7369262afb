//! Turns a network with curved values into one that the discrete engines can run, and generates its
//! event functions.

use std::collections::HashMap;
use std::ops::Range;

use super::curvature::{Curvature, has_hazard};
use super::derivatives;
use super::dynamics::{ComparisonLog, Dynamics, Hazard, Tolerance};
use super::instrument::Instrument;
use crate::codegen::{Routine, Routines};
use crate::network::notation::{Slot, block, now};
use crate::network::{
    Access, Condition, Constraint, EdgeId, Expr, FoldKind, Label, Location, LocationId,
    LocationKind, Network, ProcessId, Relation, clock, slope,
};
use crate::simulate::kernel::each_selection;
use crate::simulate::probes::{Bound, Probes};

/// Room in the comparison log, beyond a few entries for each location and edge.
const SPARE_LOG_ENTRIES: usize = 4096;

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
    /// The guard opens and closes a hazard, so even its linear comparisons are instrumented.
    HazardGuard,
}

/// Rewrites the labels, and notes what kinds of curves it meets.
struct Rewriter<'a> {
    curvature: Curvature,
    instrument: Instrument<'a>,
    crossing_end: Slot,
    is_nonlinear: bool,
    has_jumps: bool,
    /// Whether the condition in hand has a curved equality.
    has_equality: bool,
}

/// Returns `None` if everything is linear in time, so that nothing needs rewriting.
pub fn rewrite(
    original: &Network,
    probes: &Probes,
    routines: &mut Routines,
    tolerance: Tolerance,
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
    let may_conflict = curvature.may_conflict(original, program);
    let log = ComparisonLog::new(
        program,
        SPARE_LOG_ENTRIES + 2 * (original.locations.len() + original.edges.len()),
    );
    let first = program.initial.len();
    let (forecast_process, crossing_end) =
        (program.slot_from(Access::Int, -1), program.slot_from(Access::Real, -1.0));
    let instrument = Instrument::new(program, log);
    let mut rewriter = Rewriter {
        curvature,
        instrument,
        crossing_end,
        is_nonlinear: false,
        has_jumps: false,
        has_equality: false,
    };
    let (mut network, mut probes) = (original.clone(), probes.clone());
    let mut events = rewriter.network(&mut network);
    let (of_probes, value_probes) =
        rewriter.probes(&mut probes, network.processes.len(), log, has_curved_values);
    let reached = rewriter.hazards(&network);
    let Rewriter { is_nonlinear, has_jumps, .. } = rewriter;
    let hazards: Vec<_> = reached
        .into_iter()
        .zip(&mut events.of_location)
        .map(|(hazard, event_function)| {
            let (cells, test) = hazard?;
            let is_counting = Expr::all([cells.is_open.get(), forecast_process.get().below(0)]);
            *event_function = block([event_function.clone(), is_counting.then([test.clone()])]);
            Some(cells.with(routines.add(test)))
        })
        .collect();
    let dependent_processes = events.dependent_processes(&network);
    let event_functions = block([
        log.length.set(0),
        events.event_functions(&network, log, forecast_process, &dependent_processes),
        forecast_process.get().below(0).then([of_probes]),
    ]);
    let derivatives =
        derivatives::generate(&network, &mut routines.program, &hazards, forecast_process);
    let ages = |process: &ProcessId| network.locations_of(*process).any(|id| hazards[id].is_some());
    let dynamics = Dynamics {
        derivatives: routines.add(derivatives),
        event_functions: routines.add(event_functions),
        hazard_processes: network.process_ids().filter(ages).collect(),
        needs_forecast: events.needs_forecast(&network, &dependent_processes),
        duration: if let Bound::Time(time @ 1e-300..=f64::MAX) = probes.bound {
            Some(time)
        } else {
            None
        },
        log,
        value_probes,
        forecast_process,
        crossing_end,
        hazards,
        dependent_processes,
        may_conflict,
        has_jumps,
        is_nonlinear,
        tolerance,
    };
    Some(Rewritten { network, probes, dynamics, cells: first..routines.program.initial.len() })
}

/// The cells of a [`Hazard`].
#[derive(Clone, Copy)]
struct HazardCells {
    clock: Slot,
    threshold: Slot,
    is_open: Slot,
}

impl HazardCells {
    fn with(self, is_reached: Routine) -> Hazard {
        Hazard {
            clock: self.clock.address,
            threshold: self.threshold,
            is_open: self.is_open,
            is_reached,
        }
    }
}

/// The event functions of each location, and which kinds of label they come from.
struct EventFunctions {
    of_location: Vec<Expr>,
    of_flows: Vec<Expr>,
    has_curved_guard: Vec<bool>,
    has_curved_invariant: Vec<bool>,
    has_curved_receiver: bool,
}

impl EventFunctions {
    fn dependent_processes(&self, network: &Network) -> Vec<ProcessId> {
        let mut dependent_processes: Vec<ProcessId> = (network.edges.iter())
            .filter(|edge| {
                network.has_priorities() || (self.has_curved_receiver && edge.is_handshake())
            })
            .map(|edge| edge.process)
            .collect();
        dependent_processes.dedup();
        dependent_processes
    }

    fn needs_forecast(&self, network: &Network, dependent_processes: &[ProcessId]) -> Vec<bool> {
        let locations = network.locations.iter().enumerate();
        locations
            .map(|(id, location)| {
                let has_curved_window = self.has_curved_guard[id]
                    || dependent_processes.binary_search(&location.process).is_ok();
                location.kind == LocationKind::Ordinary
                    && (self.has_curved_invariant[id]
                        || (location.invariant.is_some() && has_curved_window))
            })
            .collect()
    }

    fn event_functions(
        &self,
        network: &Network,
        log: ComparisonLog,
        forecast_process: Slot,
        dependent_processes: &[ProcessId],
    ) -> Expr {
        network.by_location(|id| {
            let (own, flows) = (&self.of_location[id], &self.of_flows[id]);
            if own.is_idle() && flows.is_idle() {
                return Expr::NOTHING;
            }
            let process = i64::from(network.locations[id].process.0);
            let matters = Expr::any([
                i64::from(!dependent_processes.is_empty()).into(),
                forecast_process.get().below(0),
                forecast_process.get().is(process),
            ]);
            block([log.owner.set(process), flows.clone(), matters.then([own.clone()])])
        })
    }
}

impl Rewriter<'_> {
    fn network(&mut self, network: &mut Network) -> EventFunctions {
        let count = network.locations.len();
        let mut events = EventFunctions {
            of_location: Vec::new(),
            of_flows: Vec::new(),
            has_curved_guard: vec![false; count],
            has_curved_invariant: vec![false; count],
            has_curved_receiver: false,
        };
        for id in (0..count).map(LocationId::new) {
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
            events.of_location.push(block(steps));
            let flows = network.locations[id].flows.iter();
            events.of_flows.push(block(flows.filter_map(|flow| self.breakpoints_of(&flow.rate))));
        }
        events
    }

    fn breakpoints_of(&mut self, value: &Expr) -> Option<Expr> {
        self.instrument
            .breakpoints_of(value)
            .inspect(|_| (self.is_nonlinear, self.has_jumps) = (true, true))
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
            Condition::Opaque(test) => {
                self.is_nonlinear = true;
                self.instrument.instrumented(test)
            }
            Condition::Steady(test) => test.clone(),
            Condition::Deadlock(_) => unreachable!("a run is never asked about deadlock"),
        };
        (test.clone(), test)
    }

    fn constraint(&mut self, constraint: &Constraint, role: Role) -> Option<Expr> {
        let program = &*self.instrument.program;
        let is_curved = self.curvature.has_curved_side(constraint, program);
        self.is_nonlinear |=
            slope(&constraint.left, program).and(slope(&constraint.right, program)).is_none();
        self.has_equality |= is_curved && constraint.relation == Relation::Equal;
        let relation = match (role, constraint.relation) {
            (Role::Invariant, Relation::Less) => Relation::AtMost,
            (Role::Invariant, Relation::Greater) => Relation::AtLeast,
            (_, relation) => relation,
        };
        (is_curved || role == Role::HazardGuard).then(|| {
            self.instrument.instrumented(&Constraint { relation, ..constraint.clone() }.expr())
        })
    }

    /// The event functions of the query, and the cells in which they leave its values.
    fn probes(
        &mut self,
        probes: &mut Probes,
        processes: usize,
        log: ComparisonLog,
        has_curved_values: bool,
    ) -> (Expr, Vec<Slot>) {
        let (mut steps, mut value_probes) = (Vec::new(), Vec::new());
        let mut observers = processes as i64 + 1..;
        for (condition, observer) in probes.conditions.iter_mut().zip(&mut observers) {
            let event_function = self.label(condition, Role::Plain);
            steps.extend(
                event_function
                    .map(|event_function| block([log.owner.set(observer), event_function])),
            );
        }
        for (value, observer) in
            probes.values.iter_mut().zip(observers).filter(|_| has_curved_values)
        {
            self.is_nonlinear |= slope(&value.expr, self.instrument.program).is_none();
            if let Some(instrumented) = self.breakpoints_of(&value.expr) {
                value.expr = instrumented;
            }
            let cell = self.instrument.program.slot(Access::Real);
            steps.extend([log.owner.set(observer), cell.set(value.expr.clone())]);
            value_probes.push(cell);
        }
        (block(steps), value_probes)
    }

    /// For each location with a varying rate: its process's cells, and a test of whether it is due.
    fn hazards(&mut self, network: &Network) -> Vec<Option<(HazardCells, Expr)>> {
        let mut of_process = HashMap::new();
        let hazard = |location: &Location| {
            let rate = location
                .rate
                .as_ref()
                .filter(|_| has_hazard(network, location, self.instrument.program))?;
            let program = &mut *self.instrument.program;
            let cells = *of_process.entry(location.process).or_insert_with(|| HazardCells {
                clock: program.row(clock::CELLS as usize, Access::Real, 0.0).at(0),
                threshold: program.slot_from(Access::Real, 1.0),
                is_open: program.slot(Access::Int),
            });
            let test = self.instrument.instrumented_comparison(
                cells.clock.get(),
                Relation::AtLeast,
                cells.threshold.get(),
            );
            // Only the event functions evaluate the rate, and only while the hazard is open.
            let breaks =
                self.breakpoints_of(&rate.expr).map(|breaks| cells.is_open.get().then([breaks]));
            Some((cells, block(breaks).yielding(test)))
        };
        network.locations.iter().map(hazard).collect()
    }
}
