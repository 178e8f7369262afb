//! Turns a network with curves into one that the discrete simulator can take, and its sensors.

use std::collections::HashMap;
use std::ops::Range;

use super::curves::{Curves, has_hazard};
use super::derivatives;
use super::dynamics::{Dynamics, Hazard, Tape, Tolerance};
use super::instrument::Instrument;
use crate::codegen::Routines;
use crate::network::notation::{Slot, block, now};
use crate::network::{
    Access, Condition, Constraint, EdgeId, Expr, FoldKind, Label, LocationId, LocationKind,
    Network, ProcessId, Relation, clock, slope,
};
use crate::simulate::kernel::each_selection;
use crate::simulate::probes::{Bound, Probes};

/// Room on the tape, beyond a few places for each location and edge.
const SPARE_TAPE: usize = 4096;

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
    /// It opens and closes a hazard, so even straight lines in it are sensed.
    Gate,
}

struct Rewriter<'a> {
    curves: Curves,
    instrument: Instrument<'a>,
    crossing_end: Slot,
    is_nonlinear: bool,
    has_jumps: bool,
    /// Whether the condition in hand has a curved equality.
    has_equality: bool,
}

/// `None` if everything moves along straight lines.
pub fn rewrite(
    original: &Network,
    probes: &Probes,
    routines: &mut Routines,
    tolerance: Tolerance,
) -> Option<Rewritten> {
    let program = &mut routines.program;
    let curves = Curves::new(original, program);
    let has_gauges = probes.values.iter().any(|value| curves.bends(&value.expr, program));
    let has_watches = probes.conditions.iter().any(|label| curves.is_in_label(label, program));
    if !has_gauges && !has_watches && !curves.is_in_network(original, program) {
        return None;
    }
    let may_conflict = curves.may_conflict(original, program);
    let tape =
        Tape::new(program, SPARE_TAPE + 2 * (original.locations.len() + original.edges.len()));
    let first = program.initial.len();
    let (focus, crossing_end) =
        (program.slot_from(Access::Int, -1), program.slot_from(Access::Real, -1.0));
    let instrument = Instrument::new(program, tape);
    let mut rewriter = Rewriter {
        curves,
        instrument,
        crossing_end,
        is_nonlinear: false,
        has_jumps: false,
        has_equality: false,
    };
    let (mut network, mut probes) = (original.clone(), probes.clone());
    let mut senses = rewriter.network(&mut network);
    let (of_probes, gauges) =
        rewriter.probes(&mut probes, network.processes.len(), tape, has_gauges);
    let reached = rewriter.hazards(&network);
    let Rewriter { is_nonlinear, has_jumps, .. } = rewriter;
    let hazards: Vec<_> = reached
        .into_iter()
        .zip(&mut senses.of_location)
        .map(|(hazard, sensor)| {
            let (cells, test) = hazard?;
            let is_counting = Expr::all([cells.is_open.get(), focus.get().below(0)]);
            *sensor = block([sensor.clone(), is_counting.then([test.clone()])]);
            Some(cells.with(routines.add(test)))
        })
        .collect();
    let followers = senses.followers(&network);
    let sensors = block([
        tape.length.set(0),
        senses.sensors(&network, tape, focus, &followers),
        focus.get().below(0).then([of_probes]),
    ]);
    let derivatives = derivatives::generate(&network, &mut routines.program, &hazards, focus);
    let ages = |process: &ProcessId| network.locations_of(*process).any(|id| hazards[id].is_some());
    let dynamics = Dynamics {
        derivatives: routines.add(derivatives),
        sensors: routines.add(sensors),
        ageing: network.process_ids().filter(ages).collect(),
        looks_ahead: senses.looks_ahead(&network, &followers),
        duration: if let Bound::Time(time @ 1e-300..=f64::MAX) = probes.bound {
            Some(time)
        } else {
            None
        },
        tape,
        gauges,
        focus,
        crossing_end,
        hazards,
        followers,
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
    fn with(self, is_reached: crate::codegen::Routine) -> Hazard {
        Hazard {
            clock: self.clock.address,
            threshold: self.threshold,
            is_open: self.is_open,
            is_reached,
        }
    }
}

/// The code that senses, by location.
struct Senses {
    of_location: Vec<Expr>,
    of_flows: Vec<Expr>,
    has_sensed_guard: Vec<bool>,
    has_sensed_invariant: Vec<bool>,
    has_sensed_receiver: bool,
}

impl Senses {
    fn followers(&self, network: &Network) -> Vec<ProcessId> {
        let mut followers: Vec<ProcessId> = (network.edges.iter())
            .filter(|edge| {
                network.has_priorities() || (self.has_sensed_receiver && edge.is_handshake())
            })
            .map(|edge| edge.process)
            .collect();
        followers.dedup();
        followers
    }

    fn looks_ahead(&self, network: &Network, followers: &[ProcessId]) -> Vec<bool> {
        let locations = network.locations.iter().enumerate();
        locations
            .map(|(id, location)| {
                let has_curved_window =
                    self.has_sensed_guard[id] || followers.binary_search(&location.process).is_ok();
                location.kind == LocationKind::Ordinary
                    && (self.has_sensed_invariant[id]
                        || (location.invariant.is_some() && has_curved_window))
            })
            .collect()
    }

    fn sensors(&self, network: &Network, tape: Tape, focus: Slot, followers: &[ProcessId]) -> Expr {
        network.by_location(|id| {
            let (own, flows) = (&self.of_location[id], &self.of_flows[id]);
            if own.is_idle() && flows.is_idle() {
                return Expr::NOTHING;
            }
            let process = i64::from(network.locations[id].process.0);
            let matters = Expr::any([
                i64::from(!followers.is_empty()).into(),
                focus.get().below(0),
                focus.get().is(process),
            ]);
            block([tape.owner.set(process), flows.clone(), matters.then([own.clone()])])
        })
    }
}

impl Rewriter<'_> {
    fn network(&mut self, network: &mut Network) -> Senses {
        let count = network.locations.len();
        let mut senses = Senses {
            of_location: Vec::new(),
            of_flows: Vec::new(),
            has_sensed_guard: vec![false; count],
            has_sensed_invariant: vec![false; count],
            has_sensed_receiver: false,
        };
        for id in (0..count).map(LocationId::new) {
            let invariant = network.locations[id]
                .invariant
                .as_mut()
                .and_then(|label| self.label(label, Role::Invariant));
            senses.has_sensed_invariant[id] = invariant.is_some();
            let is_gated = has_hazard(network, &network.locations[id], self.instrument.program);
            let mut steps = Vec::from_iter(invariant);
            for edge in network.locations[id].edges.clone() {
                let Some(sensor) = self.edge(network, edge, is_gated) else { continue };
                match network.edges[edge].receives() {
                    // Nothing waits for a broadcast's receivers, so they are read only when it comes.
                    Some(sync) if sync.kind.broadcast && !network.has_priorities() => continue,
                    Some(_) => senses.has_sensed_receiver = true,
                    None => senses.has_sensed_guard[id] = true,
                }
                steps.push(sensor);
            }
            senses.of_location.push(block(steps));
            let flows = network.locations[id].flows.iter();
            senses.of_flows.push(block(flows.filter_map(|flow| self.breaks_of(&flow.rate))));
        }
        senses
    }

    fn breaks_of(&mut self, value: &Expr) -> Option<Expr> {
        self.instrument
            .breaks_of(value)
            .inspect(|_| (self.is_nonlinear, self.has_jumps) = (true, true))
    }

    fn edge(&mut self, network: &mut Network, id: EdgeId, is_gated: bool) -> Option<Expr> {
        let edge = &mut network.edges[id];
        let is_output = edge.receives().is_none();
        self.has_equality = false;
        let guard = edge.guard.as_mut()?;
        let mut sensor =
            self.label(guard, if is_gated && is_output { Role::Gate } else { Role::Plain })?;
        // `h == 0` means the crossing, and an edge takes each crossing only once.
        if self.has_equality && is_output {
            let spent = self.instrument.program.slot_from(Access::Real, -1.0);
            let is_new = self.instrument.sensed_between(now(), Relation::Greater, spent.get());
            guard.expr = Expr::all([guard.expr.clone(), is_new.clone()]);
            sensor = Expr::all([sensor, is_new]);
            edge.update = block([spent.set(self.crossing_end.get()), edge.update.clone()]);
        }
        Some(each_selection(&edge.select, FoldKind::Each, self.instrument.program, |_| {
            block([sensor])
        }))
    }

    /// Rewrites a label that has something to sense, and returns the code that does so.
    fn label(&mut self, label: &mut Label, role: Role) -> Option<Expr> {
        let program = &*self.instrument.program;
        if !self.curves.is_in_label(label, program)
            && (role != Role::Gate || !label.expr.reads_clock(program))
        {
            return None;
        }
        let sensor;
        (label.expr, sensor) = self.condition(&Condition::of(&label.expr, program), role);
        Some(sensor)
    }

    /// The rewritten condition, and its sensor, which yields whether it may hold before the next
    /// crossing. A straight line changes with no crossing, so it must not decide what is sensed.
    fn condition(&mut self, condition: &Condition, role: Role) -> (Expr, Expr) {
        let mut each = |parts: &[Condition]| -> (Vec<_>, Vec<_>) {
            parts.iter().map(|part| self.condition(part, role)).unzip()
        };
        let test = match condition {
            Condition::All(parts) => {
                let (tests, sensors) = each(parts);
                return (Expr::all(tests), Expr::all(sensors));
            }
            Condition::Any(parts) => {
                let (tests, sensors) = each(parts);
                let is_timed = |test: &Expr| test.reads_clock(self.instrument.program);
                let sure = |(test, sensor): (&Expr, Expr)| {
                    if is_timed(test) { sensor.yielding(0) } else { sensor }
                };
                let unsure = i64::from(tests.iter().any(is_timed)).into();
                let sensor = Expr::any(tests.iter().zip(sensors).map(sure).chain([unsure]));
                return (Expr::any(tests), sensor);
            }
            Condition::Constraint(constraint) => match self.constraint(constraint, role) {
                Some(sensed) => sensed,
                None => return (constraint.expr(), Expr::TRUE),
            },
            Condition::Opaque(test) => {
                self.is_nonlinear = true;
                self.instrument.sensed(test)
            }
            Condition::Steady(test) => test.clone(),
            Condition::Deadlock(_) => unreachable!("a run is never asked about deadlock"),
        };
        (test.clone(), test)
    }

    fn constraint(&mut self, constraint: &Constraint, role: Role) -> Option<Expr> {
        let program = &*self.instrument.program;
        let is_curved = self.curves.bends_either(constraint, program);
        self.is_nonlinear |=
            slope(&constraint.left, program).and(slope(&constraint.right, program)).is_none();
        self.has_equality |= is_curved && constraint.relation == Relation::Equal;
        let relation = match (role, constraint.relation) {
            (Role::Invariant, Relation::Less) => Relation::AtMost,
            (Role::Invariant, Relation::Greater) => Relation::AtLeast,
            (_, relation) => relation,
        };
        (is_curved || role == Role::Gate)
            .then(|| self.instrument.sensed(&Constraint { relation, ..constraint.clone() }.expr()))
    }

    /// The sensors of the query, and the cells in which they leave its values.
    fn probes(
        &mut self,
        probes: &mut Probes,
        processes: usize,
        tape: Tape,
        has_gauges: bool,
    ) -> (Expr, Vec<Slot>) {
        let (mut steps, mut gauges) = (Vec::new(), Vec::new());
        let mut observers = processes as i64 + 1..;
        for (condition, observer) in probes.conditions.iter_mut().zip(&mut observers) {
            let sensor = self.label(condition, Role::Plain);
            steps.extend(sensor.map(|sensor| block([tape.owner.set(observer), sensor])));
        }
        for (value, observer) in probes.values.iter_mut().zip(observers).filter(|_| has_gauges) {
            self.is_nonlinear |= slope(&value.expr, self.instrument.program).is_none();
            if let Some(sensed) = self.breaks_of(&value.expr) {
                value.expr = sensed;
            }
            let cell = self.instrument.program.slot(Access::Real);
            steps.extend([tape.owner.set(observer), cell.set(value.expr.clone())]);
            gauges.push(cell);
        }
        (block(steps), gauges)
    }

    /// For each location with a varying rate: its process's cells, and a test of whether it is due.
    fn hazards(&mut self, network: &Network) -> Vec<Option<(HazardCells, Expr)>> {
        let mut of_process = HashMap::new();
        let hazard = |location: &crate::network::Location| {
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
            let test = self.instrument.sensed_between(
                cells.clock.get(),
                Relation::AtLeast,
                cells.threshold.get(),
            );
            // Only the sensors, which run while the hazard is open, evaluate the rate.
            let breaks =
                self.breaks_of(&rate.expr).map(|breaks| cells.is_open.get().then([breaks]));
            Some((cells, block(breaks).yielding(test)))
        };
        network.locations.iter().map(hazard).collect()
    }
}
