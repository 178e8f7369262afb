//! Many constraints of one shape as a loop over a table.
//!
//! The type checker unrolls a `forall` over clocks, so that the engines see each constraint. Code for
//! each of a hundred thousand would take minutes to compile.

use crate::network::notation::Slot;
use crate::network::{
    Access, Address, Cell, Condition, Constraint, Expr, Index, Owner, Place, Program, Range,
    Relation, drift,
};

/// Fewer constraints than this are quicker without a loop.
pub const MANY_CONSTRAINTS: usize = 256;
/// A conjunction with more shapes than this was not written with a quantifier.
const MAX_SHAPES: usize = 32;

/// A constraint that is to hold for each value of a counter from 0.
pub struct Rolled {
    pub counter: Slot,
    pub count: u32,
    pub constraint: Condition,
}

/// The constraints that differ only in their numbers and addresses.
struct Family<'c> {
    shape: (Relation, [Expr; 2]),
    members: Vec<&'c Condition>,
    /// Those numbers and addresses, one member after another.
    numbers: Vec<Cell>,
}

/// The loops for the conditions that have many of their like, and the other conditions.
pub fn roll<'c>(
    conditions: &'c [Condition],
    program: &mut Program,
) -> (Vec<Rolled>, Vec<&'c Condition>) {
    let (mut families, mut others) = (Vec::new(), Vec::new());
    for condition in conditions {
        match condition {
            Condition::Constraint(constraint) if families.len() < MAX_SHAPES => {
                enrol(condition, constraint, &mut families, program)
            }
            _ => others.push(condition),
        }
    }
    let (large, small): (Vec<_>, Vec<_>) =
        families.into_iter().partition(|it| it.members.len() >= MANY_CONSTRAINTS);
    others.extend(small.into_iter().flat_map(|family| family.members));
    (large.iter().filter_map(|family| family.rolled(program)).collect(), others)
}

fn enrol<'c>(
    condition: &'c Condition,
    constraint: &Constraint,
    families: &mut Vec<Family<'c>>,
    program: &Program,
) {
    let mut numbers = Vec::new();
    let sides = with_numbers(constraint, program, &mut |number, _| {
        numbers.push(number);
        Expr::NOTHING
    });
    let shape = (constraint.relation, sides);
    let position =
        families.iter().position(|family| family.shape == shape).unwrap_or(families.len());
    if position == families.len() {
        families.push(Family { shape, members: Vec::new(), numbers: Vec::new() });
    }
    families[position].members.push(condition);
    families[position].numbers.extend(numbers);
}

impl Family<'_> {
    fn rolled(&self, program: &mut Program) -> Option<Rolled> {
        let Condition::Constraint(first) = self.members[0] else { return None };
        let (count, counter) = (self.members.len() as u32, program.local(Access::Int));
        let (stride, mut column) =
            (self.numbers.len() as u32 / count, Address::new(program.initial.len()));
        program.initial.extend(&self.numbers);
        let row = Index {
            value: counter.get(),
            range: Range::new(0, i64::from(count) - 1),
            stride,
            span: first.span,
        };
        let [left, right] = with_numbers(first, program, &mut |_, access| {
            let place = Place { indices: vec![row.clone()], ..Place::at(Owner::Constant, column) };
            column = column.plus(1);
            place.load(access)
        });
        let drift = drift(&left, &right, program);
        let constraint = Condition::Constraint(Constraint { left, right, drift, ..*first });
        Some(Rolled { counter, count, constraint })
    }
}

type Replace<'r> = &'r mut dyn FnMut(Cell, Access) -> Expr;

/// The sides of a constraint with each number replaced, and each fixed place within a variable.
fn with_numbers(constraint: &Constraint, program: &Program, replace: Replace) -> [Expr; 2] {
    [&constraint.left, &constraint.right].map(|side| replaced(side, program, replace))
}

fn replaced(expr: &Expr, program: &Program, replace: Replace) -> Expr {
    match expr {
        Expr::Int(value) => replace((*value).into(), Access::Int),
        Expr::Real(value) => replace((*value).into(), Access::Real),
        Expr::Load(place, access)
            if let (Owner::State(id), Some(address)) = (place.owner, place.fixed()) =>
        {
            let variable = &program.variables[id];
            let value = replace(i64::from(address.0 - variable.address.0).into(), Access::Int);
            let range = Range::new(0, (variable.ty.cells() - access.cells()).into());
            let indices = vec![Index { value, range, stride: 1, span: Default::default() }];
            Place { indices, ..Place::at(place.owner, variable.address) }.load(*access)
        }
        // The operands of anything else may be addresses, which have to stay as they are.
        Expr::RealOp(..) | Expr::IntOp(..) | Expr::ToReal(_) | Expr::Check(..) => {
            expr.map(&mut |operand| replaced(operand, program, replace), &mut Place::clone)
        }
        _ => expr.clone(),
    }
}
