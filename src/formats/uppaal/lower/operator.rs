//! Unary and binary operators: their types, their overflow checks, and constant folding.

use super::operand::{Form, Operand};
use super::scope::Symbol;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{BinaryOp, ExprKind, UnaryOp};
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
        self.binary(
            BinaryOp::Arithmetic(Arithmetic::Multiply),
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
            BinaryOp::Arithmetic(op) => {
                let own =
                    (op == Arithmetic::Divide && self.may_truncate(&left, &right)).then_some(span);
                let truncation = own.or(left.truncation).or(right.truncation);
                return Ok(self.arithmetic(op, left, right, span)?.after_truncation(truncation));
            }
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

    /// A constant such as `(1 << 31) - 1` fits in 32 bits though a part of it does not. UPPAAL's
    /// integers wrap around, and so arrive at the same value.
    pub(super) fn without_overflow(&self, result: Operand, written: &ast::Expr) -> Operand {
        let may_overflow = matches!(&result.form, Form::Value(Expr::Check(..) | Expr::IntOp(..)));
        match may_overflow.then(|| self.exact_value(written, 8)).flatten() {
            Some(value) if Range::INT32.contains(value) => {
                Operand::constant(Expr::Int(value), result.span)
            }
            _ => result,
        }
    }

    /// The value in 64 bits of sums, products, powers and shifts of constants, up to some depth.
    fn exact_value(&self, expr: &ast::Expr, depth: u32) -> Option<i64> {
        let value = |operand: &ast::Expr| self.exact_value(operand, depth.checked_sub(1)?);
        match &expr.kind {
            ExprKind::Int(value) => Some(*value),
            ExprKind::Name(name) => match self.scopes.find(name)? {
                Symbol::Data(Operand { form: Form::Value(Expr::Int(value)), .. }) => Some(*value),
                _ => None,
            },
            ExprKind::Unary(UnaryOp::Minus, operand) => value(operand)?.checked_neg(),
            ExprKind::Binary(BinaryOp::Arithmetic(op), left, right) => {
                match (op, value(left)?, value(right)?) {
                    (Arithmetic::Add, left, right) => left.checked_add(right),
                    (Arithmetic::Subtract, left, right) => left.checked_sub(right),
                    (Arithmetic::Multiply, left, right) => left.checked_mul(right),
                    (Arithmetic::Power, left, right @ 0..64) => left.checked_pow(right as u32),
                    (Arithmetic::ShiftLeft, left, right @ 0..32) => left.checked_mul(1 << right),
                    _ => None,
                }
            }
            _ => None,
        }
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
        Ok(self.compare_reals(relation, [self.real(left)?, self.real(right)?], span))
    }

    fn compare_reals(&self, relation: Relation, [left, right]: [Expr; 2], span: Span) -> Expr {
        if !left.reads_clock(&self.program) && !right.reads_clock(&self.program) {
            return left.compare(relation, right);
        }
        // Zones can hold `(c ? x : y) <= 5` only as one bound on each of the clocks.
        if let Expr::If(parts) = &left
            && parts[1..].iter().all(|part| matches!(part, Expr::Load(_, Access::Clock)))
        {
            let [yes, no] = [1, 2].map(|part| {
                self.compare_reals(relation, [parts[part].clone(), right.clone()], span)
            });
            return parts[0].clone().choose(yes, no);
        }
        let drift =
            Some(drift(&left, &right, &self.program)).filter(|drift| self.is_repeatable(drift));
        Expr::CompareClocks(
            relation,
            Box::new([left, right, drift.unwrap_or(Expr::Real(0.0))]),
            span,
        )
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
