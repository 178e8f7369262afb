//! Locations whose delay has no distribution, and locations that cause a time-lock because they must
//! be left and cannot be.

use std::collections::HashMap;

use super::{Linter, WarningKind};
use crate::network::{
    Access, Address, Arithmetic, Condition, Constraint, Edge, Expr, Flow, Location, LocationKind,
    Network, Program, Relation,
};

pub fn check(linter: &mut Linter) {
    let network = linter.network;
    for location in &network.locations {
        if location.name == Location::ABSENT {
            continue;
        }
        let invariant =
            location.invariant.as_ref().map(|label| Condition::of(&label.expr, &network.program));
        let is_bounded =
            invariant.as_ref().is_some_and(|invariant| can_expire(invariant, &network.program));
        if location.kind == LocationKind::Ordinary && !is_bounded {
            missing_rate(linter, location);
        } else if has_no_exit(network, location, invariant.as_ref()) {
            no_way_out(linter, location);
        }
    }
}

fn missing_rate(linter: &mut Linter, location: &Location) {
    let network = linter.network;
    let outputs = || network.outputs(location).map(|edge| &network.edges[edge]);
    let leaves_at_once =
        outputs().any(|edge| edge.is_urgent() && edge.guard.is_none() && !edge.is_handshake());
    let needs_delay = outputs().any(|edge| !edge.is_urgent() && !is_never_enabled(edge));
    if location.rate.is_none() && needs_delay && !leaves_at_once {
        linter.warn(
            WarningKind::MissingRate,
            location.span,
            format!("`{}` can be left, but has neither a bound nor a rate", location.name),
            "this matters only to statistical queries, which fail once an edge from here can fire; give it a rate, or an invariant that bounds a clock",
        );
    }
}

fn no_way_out(linter: &mut Linter, location: &Location) {
    let name = &location.name;
    let is_stopped = |rate: &Expr| *rate == Expr::Real(0.0);
    let stops_its_clocks =
        !location.flows.is_empty() && location.flows.iter().all(|flow| is_stopped(&flow.rate));
    let (span, message) = match (location.kind, &location.invariant) {
        (LocationKind::Urgent | LocationKind::Committed, _) => {
            (location.span, format!("time cannot pass in `{name}`, and no edge can leave it"))
        }
        (LocationKind::Ordinary, Some(invariant)) if !stops_its_clocks => {
            (invariant.span, format!("no edge can leave `{name}` before its invariant expires"))
        }
        _ => return,
    };
    linter.warn(
        WarningKind::NoWayOut,
        span,
        message,
        "time then stops for every process: an error in a statistical query, a deadlock in an exhaustive one",
    );
}

/// Whether time alone might make the invariant false.
fn can_expire(invariant: &Condition, program: &Program) -> bool {
    match invariant {
        Condition::Steady(_) | Condition::Deadlock(_) => false,
        Condition::Opaque(_) => true,
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().any(|part| can_expire(part, program))
        }
        Condition::Constraint(Constraint { left, relation, right, .. }) => {
            let derivatives = derivative(left, &[], program).zip(derivative(right, &[], program));
            derivatives.is_none_or(|(left, right)| left != right && !relation.holds(left, right))
        }
    }
}

/// The derivative of a value with respect to time, if that is the same in every state.
pub fn derivative(expr: &Expr, flows: &[Flow], program: &Program) -> Option<f64> {
    let of = |expr| derivative(expr, flows, program);
    match expr {
        _ if !expr.reads_clock(program) => Some(0.0),
        Expr::Load(place, Access::Clock) => match flows.iter().find(|flow| flow.clock == **place) {
            Some(Flow { rate: Expr::Real(rate), .. }) => Some(*rate),
            _ => (!program.variables[place.scalar_region()?.variable()?].has_flow).then_some(1.0),
        },
        Expr::Check(operand, _) => of(operand),
        Expr::RealOp(Arithmetic::Add, pair, _) => Some(of(&pair[0])? + of(&pair[1])?),
        Expr::RealOp(Arithmetic::Subtract, pair, _) => Some(of(&pair[0])? - of(&pair[1])?),
        _ => None,
    }
}

/// Whether the edge's guard is false for the constants of its process.
fn is_never_enabled(edge: &Edge) -> bool {
    edge.guard.as_ref().is_some_and(|guard| guard.expr == Expr::FALSE)
}

fn has_no_exit(network: &Network, location: &Location, invariant: Option<&Condition>) -> bool {
    let upper_bounds: HashMap<Address, Bound> = invariant
        .map(constant_bounds)
        .into_iter()
        .flatten()
        .filter(|(_, bound)| matches!(bound.relation, Relation::Less | Relation::AtMost))
        .collect();
    let is_enabled_too_late = |edge: &Edge| {
        let guard = edge.guard.iter().map(|guard| Condition::of(&guard.expr, &network.program));
        guard.flat_map(|guard| constant_bounds(&guard)).any(|(clock, lower)| {
            upper_bounds.get(&clock).is_some_and(|upper| lower.lies_above(*upper))
        })
    };
    let mut edges = location.edges.iter().map(|edge| &network.edges[*edge]);
    edges.all(|edge| is_never_enabled(edge) || is_enabled_too_late(edge))
}

/// A constant bound on a clock, such as the `<= 3` of `x <= 3`.
#[derive(Clone, Copy)]
struct Bound {
    relation: Relation,
    value: f64,
}

impl Bound {
    /// Whether no value satisfies both this lower bound and the upper one.
    fn lies_above(self, upper: Self) -> bool {
        match self.relation {
            Relation::Greater => self.value >= upper.value,
            Relation::AtLeast | Relation::Equal => !upper.relation.holds(self.value, upper.value),
            _ => false,
        }
    }
}

/// The conjuncts of a condition that compare one clock with a constant.
fn constant_bounds(condition: &Condition) -> Vec<(Address, Bound)> {
    let bound = |clock: &Expr, relation, value| match clock {
        Expr::Load(place, Access::Clock) => {
            Some((place.fixed()?, Bound { relation, value: number(value)? }))
        }
        _ => None,
    };
    match condition {
        Condition::All(parts) => parts.iter().flat_map(constant_bounds).collect(),
        Condition::Constraint(Constraint { left, relation, right, .. }) => Vec::from_iter(
            bound(left, *relation, right).or(bound(right, relation.mirrored(), left)),
        ),
        _ => Vec::new(),
    }
}

fn number(expr: &Expr) -> Option<f64> {
    if let Expr::Real(value) = expr { Some(*value) } else { None }
}
