//! Finds the locations whose delay can be drawn without reading the data in their guards, and so
//! stays valid when that data changes.
//!
//! The guards are then tested when the process is due. That gives the same distribution: by
//! definition for a fixed deadline, and by thinning for an exponential delay.

use crate::network::{
    Access, Condition, Constraint, Edge, Expr, Location, LocationKind, Network, Owner, Program,
    Relation,
};

/// Whether the delay in a location is drawn with or without regard to the data in its guards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawMode {
    /// The draw reads the guards, and is made again when they change.
    Eager,
    /// Every edge waits for the very moment at which the invariant expires.
    AtDeadline,
    /// The delay is exponential, and its rate is so low that the process is seldom due with no edge
    /// enabled.
    Thinned,
}

fn parts(edge: &Edge, program: &Program) -> Vec<Condition> {
    match edge.guard.as_ref().map(|guard| Condition::of(&guard.expr, program)) {
        Some(Condition::All(parts)) => parts,
        other => other.into_iter().collect(),
    }
}

/// The guard without its clocks.
pub fn data_of(edge: &Edge, program: &Program) -> Expr {
    let steady = |part| if let Condition::Steady(test) = part { Some(test) } else { None };
    Expr::all(parts(edge, program).into_iter().filter_map(steady))
}

impl DrawMode {
    /// `duration` is the run's bound on time.
    pub fn of(network: &Network, location: &Location, program: &Program, duration: f64) -> Self {
        let outputs = || network.outputs(location).map(|edge| &network.edges[edge]);
        // A guard that may fault must be evaluated in every state, so that the fault is not missed.
        let is_simple = |edge: &Edge| {
            !edge.is_handshake() && !edge.is_urgent() && !data_of(edge, program).may_fault(program)
        };
        if location.kind != LocationKind::Ordinary
            || outputs().next().is_none()
            || !outputs().all(is_simple)
        {
            return Self::Eager;
        }
        let timed = |edge| {
            parts(edge, program)
                .into_iter()
                .filter(|part| !matches!(part, Condition::Steady(_)))
                .collect::<Vec<_>>()
        };
        let invariant =
            location.invariant.as_ref().map(|label| Condition::of(&label.expr, program));
        match (invariant, location.rate.as_ref().map(|rate| &rate.expr)) {
            (Some(Condition::Constraint(limit)), _)
                if outputs().all(|edge| holds_only_at_deadline(&timed(edge), &limit, program)) =>
            {
                Self::AtDeadline
            }
            (None, Some(Expr::Real(rate)))
                if rate * duration <= 1.0
                    && outputs().all(|edge| timed(edge).is_empty())
                    && !network.is_always_open(location) =>
            {
                Self::Thinned
            }
            _ => Self::Eager,
        }
    }
}

/// Whether a guard's clock constraints hold exactly when the invariant `limit` expires.
fn holds_only_at_deadline(timed: &[Condition], limit: &Constraint, program: &Program) -> bool {
    let ([Condition::Constraint(wait)], Expr::Load(clock, Access::Clock)) = (timed, &limit.left)
    else {
        return false;
    };
    matches!(clock.owner, Owner::State(variable) if !program.variables[variable].has_flow)
        && (limit.relation, &limit.left, &limit.right)
            == (Relation::AtMost, &wait.left, &wait.right)
        && matches!(wait.relation, Relation::Equal | Relation::AtLeast)
        && !limit.right.reads_clock(program)
}
