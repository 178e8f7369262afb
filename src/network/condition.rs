//! A condition in negation normal form, with its clock constraints apart from its tests on data.

use super::{Expr, Program, Relation};
use crate::base::Span;

/// Negations are pushed down to the leaves. The order of operands is kept, since an earlier one
/// may be what makes a later one safe to evaluate.
#[derive(Clone, Debug)]
pub enum Condition {
    /// A test that reads no clock, and so cannot change while time passes.
    Steady(Expr),
    Constraint(Constraint),
    /// A test that reads clocks in some way other than a comparison, such as inside a function.
    Opaque(Expr),
    /// `deadlock` if this is true, and `!deadlock` otherwise.
    Deadlock(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// A comparison with a clock on one side or both.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub left: Expr,
    /// Never `!=`, which becomes two constraints.
    pub relation: Relation,
    pub right: Expr,
    pub drift: Expr,
    pub span: Span,
}

impl Constraint {
    pub fn expr(&self) -> Expr {
        let sides = [self.left.clone(), self.right.clone(), self.drift.clone()];
        Expr::CompareClocks(self.relation, Box::new(sides), self.span)
    }
}

impl Condition {
    pub fn of(expr: &Expr, program: &Program) -> Self {
        Self::with_truth(expr, true, program)
    }

    /// The condition that `expr` has this truth value.
    fn with_truth(expr: &Expr, truth: bool, program: &Program) -> Self {
        let signed = |expr: &Expr| if truth { expr.clone() } else { expr.clone().negated() };
        let each = |operands: &[Expr]| {
            operands.iter().map(|operand| Self::with_truth(operand, truth, program)).collect()
        };
        match expr {
            _ if !expr.reads_clock(program) => Self::Steady(signed(expr)),
            Expr::Not(operand) => Self::with_truth(operand, !truth, program),
            Expr::All(operands) if truth => Self::All(each(operands)),
            Expr::Any(operands) if !truth => Self::All(each(operands)),
            Expr::All(operands) | Expr::Any(operands) => Self::Any(each(operands)),
            Expr::If(parts) if !parts[0].reads_clock(program) || is_constraint(&parts[0]) => {
                let case = |taken, branch| {
                    Self::All(vec![
                        Self::with_truth(&parts[0], taken, program),
                        Self::with_truth(branch, truth, program),
                    ])
                };
                Self::Any(vec![case(true, &parts[1]), case(false, &parts[2])])
            }
            Expr::Deadlock => Self::Deadlock(truth),
            Expr::Compare(relation @ (Relation::Equal | Relation::Unequal), pair)
                if pair.iter().any(is_constraint) =>
            {
                let [test, other] = if is_constraint(&pair[0]) {
                    [&pair[0], &pair[1]]
                } else {
                    [&pair[1], &pair[0]]
                };
                let with = |value: i64| match other {
                    _ if is_constraint(other) && (value == 1) == (*relation == Relation::Equal) => {
                        other.clone()
                    }
                    _ if is_constraint(other) => other.clone().negated(),
                    _ => other.clone().compare(*relation, value.into()),
                };
                Self::with_truth(&test.clone().choose(with(1), with(0)), truth, program)
            }
            Expr::CompareClocks(relation, operands, span) => Self::comparison(
                if truth { *relation } else { relation.negated() },
                operands,
                *span,
            ),
            _ => Self::Opaque(signed(expr)),
        }
    }

    fn comparison(relation: Relation, operands: &[Expr; 3], span: Span) -> Self {
        if relation == Relation::Unequal {
            return Self::Any(
                [Relation::Less, Relation::Greater]
                    .map(|side| Self::comparison(side, operands, span))
                    .into(),
            );
        }
        let [left, right, drift] = operands.clone();
        Self::Constraint(Constraint { left, relation, right, drift, span })
    }
}

/// Splitting `c ? a : b` into cases repeats `c`, so that is done only for a single constraint.
fn is_constraint(expr: &Expr) -> bool {
    matches!(expr, Expr::CompareClocks(..))
}
