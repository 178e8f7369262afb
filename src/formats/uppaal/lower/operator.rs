//! Unary and binary operators: their types, their overflow checks, and constant folding.

use super::operand::Operand;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{BinaryOp, UnaryOp};
use crate::network::drift;
use crate::network::result_range;
use crate::network::{Access, Arithmetic, Expr, FaultKind, Limits, Range, Relation, Type};

impl Lowering<'_> {
    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        operand: &ast::Expr,
        span: Span,
    ) -> Checked<Operand> {
        let operand = self.operand(operand)?;
        let sign = match op {
            UnaryOp::Not => {
                return Ok(Operand::value(Type::Bool, self.truth(operand)?.negated(), span));
            }
            UnaryOp::Plus => 1,
            UnaryOp::Minus => -1,
        };
        self.arithmetic(
            Arithmetic::Multiply,
            operand,
            Operand::constant(Expr::Int(sign), span),
            span,
        )
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: Operand,
        right: Operand,
        span: Span,
    ) -> Checked<Operand> {
        let expr = match op {
            BinaryOp::Arithmetic(op) => return self.arithmetic(op, left, right, span),
            BinaryOp::Compare(relation) => self.comparison(relation, left, right, span)?,
            BinaryOp::And => Expr::all([self.truth(left)?, self.truth(right)?]),
            BinaryOp::Or => Expr::any([self.truth(left)?, self.truth(right)?]),
            BinaryOp::Imply => Expr::any([self.truth(left)?.negated(), self.truth(right)?]),
            BinaryOp::Xor => self.truth(left)?.compare(Relation::Unequal, self.truth(right)?),
        };
        Ok(self.folded(Type::Bool, expr, span))
    }

    pub(super) fn arithmetic(
        &mut self,
        op: Arithmetic,
        left: Operand,
        right: Operand,
        span: Span,
    ) -> Checked<Operand> {
        use Arithmetic::*;
        let takes_reals = matches!(op, Add | Subtract | Multiply | Divide | Power | Min | Max);
        if takes_reals && (left.is_real() || right.is_real()) {
            let expr = Expr::RealOp(op, Box::new([self.real(left)?, self.real(right)?]), span);
            return Ok(self.folded(Type::Real, expr, span));
        }
        let ((left, left_range), (right, right_range)) =
            (self.integer(left)?, self.integer(right)?);
        let expr = Expr::IntOp(op, Box::new([left, right]), span);
        let result = self.folded(Type::Int(result_range(op, left_range, right_range)), expr, span);
        self.within_32_bits(result)
    }

    /// Adds a check for overflow, unless the range of the result rules that out.
    pub(super) fn within_32_bits(&self, result: Operand) -> Checked<Operand> {
        let span = result.span;
        Ok(match self.integer(result)? {
            (expr, range) if Range::INT32.covers(range) => {
                Operand::value(Type::Int(range), expr, span)
            }
            (expr, _) => {
                let checked = expr.checked(Limits::Int(Range::INT32), FaultKind::Overflow.at(span));
                Operand::value(Type::Int(Range::INT32), checked, span)
            }
        })
    }

    /// Folds an operator whose operands are constants. If that faults, the expression is kept, so
    /// that the fault is raised only if a run reaches it.
    pub(super) fn folded(&mut self, ty: Type, expr: Expr, span: Span) -> Operand {
        let mut is_foldable = matches!(
            expr,
            Expr::IntOp(..)
                | Expr::RealOp(..)
                | Expr::Compare(..)
                | Expr::Maths(..)
                | Expr::ToInt(_)
        );
        expr.each_operand(|operand| is_foldable &= operand.constant().is_some());
        let expr = match is_foldable.then(|| self.run(&expr)) {
            Some(Ok(value)) if ty == Type::Real => Expr::Real(value.real()),
            Some(Ok(value)) => Expr::Int(value.int()),
            _ => expr,
        };
        Operand::value(ty, expr, span)
    }

    fn comparison(
        &mut self,
        relation: Relation,
        left: Operand,
        right: Operand,
        span: Span,
    ) -> Checked<Expr> {
        if left.ty.is_aggregate() {
            return match relation {
                Relation::Equal => self.aggregates_equal(left, right),
                Relation::Unequal => Ok(self.aggregates_equal(left, right)?.negated()),
                _ => Err(Diagnostic::at(
                    span,
                    "arrays and structs can only be compared with `==` and `!=`",
                )),
            };
        }
        if !left.is_real() && !right.is_real() {
            return Ok(self.integer(left)?.0.compare(relation, self.integer(right)?.0));
        }
        let (left, right) = (self.real(left)?, self.real(right)?);
        if !left.reads_clock(&self.program) && !right.reads_clock(&self.program) {
            return Ok(left.compare(relation, right));
        }
        let drift =
            Some(drift(&left, &right, &self.program)).filter(|drift| self.is_repeatable(drift));
        Ok(Expr::CompareClocks(
            relation,
            Box::new([left, right, drift.unwrap_or(Expr::Real(0.0))]),
            span,
        ))
    }

    /// Whether evaluating it a second time changes nothing, not even a local variable.
    fn is_repeatable(&self, expr: &Expr) -> bool {
        let mut assigns = false;
        expr.walk(&mut |node| assigns |= matches!(node, Expr::Assign(_) | Expr::Copy(..)));
        !assigns && self.effects(expr).is_pure()
    }

    fn aggregates_equal(&mut self, left: Operand, right: Operand) -> Checked<Expr> {
        let (ty, span) = (left.ty.clone(), left.span);
        self.spend(ty.cells().into(), span)?;
        let mut steps = Vec::new();
        let mut copies = Vec::new();
        for side in [left, right] {
            let copy = self.scratch(&ty, span)?;
            steps
                .push(Expr::Copy(Box::new([copy.clone(), self.aggregate(side, &ty)?]), ty.cells()));
            copies.push(copy.after(Expr::NOTHING));
        }
        steps.push(Expr::all(ty.scalars().into_iter().map(|(offset, scalar)| {
            let [left, right] =
                [0, 1].map(|side| copies[side].clone().plus(offset).load(Access::of(scalar)));
            left.compare(Relation::Equal, right)
        })));
        Ok(Expr::Sequence(steps))
    }
}
