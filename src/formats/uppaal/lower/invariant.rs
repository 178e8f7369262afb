//! Invariants, and the derivatives that they set.

use super::operand::{Form, Operand};
use super::{Checked, Lowering};
use crate::base::Span;
use crate::formats::uppaal::syntax::ast::{self, BinaryOp, ExprKind, Quantifier};
use crate::network::{Expr, FaultKind, Flow, Label, Limits, Owner, Relation, Type};

/// Each derivative, with the condition under which it is set.
type Flows = Vec<(Expr, Flow)>;

impl Lowering<'_> {
    /// The invariant without its derivatives, and those.
    pub(super) fn invariant(&mut self, expr: &ast::Expr) -> Checked<(Option<Label>, Vec<Flow>)> {
        let mut flows = Flows::new();
        let bounds = self.split(expr, &Expr::TRUE, &mut flows)?;
        let bounds = Some(self.pure(bounds, expr.span, "an invariant")?);
        let flows = flows.iter().map(|flow| unconditional(flow, &flows)).collect();
        Ok((bounds.filter(|label| label.expr != Expr::TRUE), flows))
    }

    /// Moves the derivatives to `flows`, and returns the rest. They count only `under` a condition.
    fn split(&mut self, expr: &ast::Expr, under: &Expr, flows: &mut Flows) -> Checked<Expr> {
        match &expr.kind {
            _ if !sets_derivative(expr) => self.condition(expr),
            ExprKind::Binary(BinaryOp::And, left, right) => {
                Ok(Expr::all([self.split(left, under, flows)?, self.split(right, under, flows)?]))
            }
            ExprKind::Binary(op @ (BinaryOp::Or | BinaryOp::Imply), left, right) => {
                let (test, rest) =
                    if sets_derivative(right) { (left, right) } else { (right, left) };
                let truth = self.condition(test)?;
                let excuse = if *op == BinaryOp::Imply { truth.negated() } else { truth };
                let under = Expr::all([under.clone(), excuse.clone().negated()]);
                self.pure(excuse.clone(), test.span, "an invariant")?;
                let rest = self.split(rest, &under, flows)?;
                Ok(if rest == Expr::TRUE { rest } else { Expr::any([excuse, rest]) })
            }
            ExprKind::Quantified(_, binding, body) => {
                Ok(Expr::all(self.for_each_value(binding, |this| this.split(body, under, flows))?))
            }
            _ => {
                let Some((clock, rate)) = equation(expr) else { return Ok(Expr::TRUE) };
                for (condition, clock) in self.alternatives(clock)? {
                    flows.push((
                        Expr::all([under.clone(), condition]),
                        self.flow(clock, rate, expr.span)?,
                    ));
                }
                Ok(Expr::TRUE)
            }
        }
    }

    fn flow(&mut self, clock: Operand, rate: &ast::Expr, span: Span) -> Checked<Flow> {
        let (Type::Clock { .. }, Form::Place { place, .. }) = (&clock.ty, &clock.form) else {
            return Err(self.mismatch(&clock, "a clock").label("only a clock has a derivative"));
        };
        self.pure(place.clone().address(), clock.span, "an invariant")?;
        if let Owner::State(variable) = place.owner {
            self.program.variables[variable].has_flow = true;
        }
        let site = FaultKind::BadReal("a derivative must be finite").at(rate.span);
        let value = self.fractional(rate, "a derivative")?.checked(Limits::FINITE, site);
        Ok(Flow {
            clock: place.clone(),
            rate: self.pure(value, rate.span, "a derivative")?.expr,
            span,
        })
    }
}

/// Where its condition is false, a flow says what the others of the invariant say of its clock, or 1.
/// So two flows differ, which is an error, only where both conditions hold.
fn unconditional((condition, flow): &(Expr, Flow), all: &Flows) -> Flow {
    if *condition == Expr::TRUE {
        return flow.clone();
    }
    let otherwise = all.iter().rev().fold(Expr::Real(1.0), |rest, (condition, other)| {
        let is_same = match (other.clock.fixed(), flow.clock.fixed()) {
            (Some(other), Some(own)) => Expr::Int((other == own).into()),
            _ => other.clock.locator().is(flow.clock.locator()),
        };
        Expr::all([is_same, condition.clone()]).choose(other.rate.clone(), rest)
    });
    Flow { rate: condition.clone().choose(flow.rate.clone(), otherwise), ..flow.clone() }
}

/// The clock and the rate of `x' == rate`.
fn equation(expr: &ast::Expr) -> Option<(&ast::Expr, &ast::Expr)> {
    let ExprKind::Binary(BinaryOp::Compare(Relation::Equal), left, right) = &expr.kind else {
        return None;
    };
    match (&left.kind, &right.kind) {
        (ExprKind::Derivative(clock), _) => Some((clock, right)),
        (_, ExprKind::Derivative(clock)) => Some((clock, left)),
        _ => None,
    }
}

fn sets_derivative(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ExprKind::Binary(BinaryOp::And | BinaryOp::Or, left, right) => {
            sets_derivative(right) || sets_derivative(left)
        }
        ExprKind::Binary(BinaryOp::Imply, _, body)
        | ExprKind::Quantified(Quantifier::Forall, _, body) => sets_derivative(body),
        _ => equation(expr).is_some(),
    }
}
