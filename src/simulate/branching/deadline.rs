//! The bounds that invariants and guards put on a clock.

use crate::network::{
    Access, Address, Arithmetic, Condition, Expr, Label, Location, Network, ProcessId, Program,
    Region, Relation,
};

/// A scalar of the state: the regions that may hold it, and its address.
pub type Scalar = ([Region; 2], Address);

/// A clock, and a variable that bounds it in some invariant.
#[derive(Clone, Copy, PartialEq)]
pub struct Pair {
    pub clock: Scalar,
    pub life: Scalar,
}

pub fn pairs(network: &Network, program: &Program, process: ProcessId) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for location in network.locations_of(process) {
        for pair in deadlines(&network.locations[location], program).iter().filter_map(Limit::pair)
        {
            pairs.extend((!pairs.contains(&pair)).then_some(pair));
        }
    }
    pairs
}

/// A comparison of a clock with one value.
#[derive(PartialEq)]
pub struct Limit {
    pub clock: Expr,
    pub value: Expr,
}

impl Limit {
    pub fn pair(&self) -> Option<Pair> {
        Some(Pair {
            clock: scalar(&self.clock, Access::Clock)?,
            life: scalar(&self.value, Access::Real)?,
        })
    }

    /// The limits of a comparison that has a clock on the `lower` side, and a value or the least of
    /// several on the other.
    pub fn of(condition: &Condition, relations: [Relation; 2]) -> Vec<Self> {
        let Condition::Constraint(constraint) = condition else { return Vec::new() };
        let (left, right) = (constraint.left.unchecked(), constraint.right.unchecked());
        let (clock, relation, value) = match right {
            Expr::Load(_, Access::Clock) => (right, constraint.relation.mirrored(), left),
            _ => (left, constraint.relation, right),
        };
        let values = least_of(value).into_iter().filter(|_| relations.contains(&relation));
        values.map(|value| Self { clock: clock.clone(), value: value.clone() }).collect()
    }
}

fn least_of(expr: &Expr) -> Vec<&Expr> {
    match expr.unchecked() {
        Expr::Maths(function, operands) if function.name == "fmin" => {
            operands.iter().flat_map(least_of).collect()
        }
        Expr::RealOp(Arithmetic::Min, operands, _) => operands.iter().flat_map(least_of).collect(),
        other => vec![other],
    }
}

pub fn scalar(expr: &Expr, wanted: Access) -> Option<Scalar> {
    let Expr::Load(place, access) = expr.unchecked() else { return None };
    let region @ Region::Scalar(variable, address) = place.scalar_region()? else { return None };
    (*access == wanted).then_some(([region, Region::Whole(variable)], address))
}

pub fn conjuncts(label: Option<&Label>, program: &Program) -> Vec<Condition> {
    match label.map(|label| Condition::of(&label.expr, program)) {
        Some(Condition::All(parts)) => parts,
        other => other.into_iter().collect(),
    }
}

pub const UPPER_BOUND: [Relation; 2] = [Relation::AtMost; 2];
pub const AWAITS: [Relation; 2] = [Relation::AtLeast, Relation::Equal];

pub fn deadlines(location: &Location, program: &Program) -> Vec<Limit> {
    let parts = conjuncts(location.invariant.as_ref(), program);
    parts.iter().flat_map(|part| Limit::of(part, UPPER_BOUND)).collect()
}
