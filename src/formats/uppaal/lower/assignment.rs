//! Assignments.

use super::operand::{Form, Operand};
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast::BinaryOp;
use crate::network::{Access, Arithmetic, Assign, Expr, FaultKind, Limits, Place, Type};

impl Lowering<'_> {
    pub(super) fn assignment(
        &mut self,
        op: Option<BinaryOp>,
        target: Operand,
        mut value: Operand,
        span: Span,
    ) -> Checked<Operand> {
        let place = self.writable(&target)?;
        if let Some(op) = op {
            if target.ty.range().is_none() && !target.is_real() {
                return Err(self.mismatch(&target, "a number"));
            }
            self.check_compound_assignment(&target, span);
            value = self.binary(
                op,
                Operand::value(target.ty.clone(), Expr::Previous, target.span),
                value,
                span,
            )?;
        }
        self.record_truncated_store(&target, value.truncation);
        let ty = if target.ty.is_aggregate() { Type::Void } else { target.ty.clone() };
        Ok(Operand::value(ty, self.store(place, &target.ty, target.span, value)?, span))
    }

    pub(super) fn increment(
        &mut self,
        target: Operand,
        step: i64,
        postfix: bool,
        span: Span,
    ) -> Checked<Operand> {
        let step = Operand::constant(Expr::Int(step), span);
        let mut result =
            self.assignment(Some(BinaryOp::Arithmetic(Arithmetic::Add)), target, step, span)?;
        if let Form::Value(Expr::Assign(assign)) = &mut result.form {
            let Assign { yields_previous, .. } = &mut **assign;
            *yields_previous = postfix;
        }
        Ok(result)
    }

    pub(super) fn writable(&self, target: &Operand) -> Checked<Place> {
        let why = match &target.form {
            Form::Place { place, mutable: true } => return Ok(place.clone()),
            Form::Value(expr) if expr.constant().is_none() => "it is not a variable",
            _ => "it is a constant",
        };
        Err(Diagnostic::at(
            target.span,
            format!("`{}` cannot be changed: {why}", self.text(target.span)),
        ))
    }

    /// The code that stores `value` in a place of type `ty`. `target` is where the source names
    /// that place.
    pub(super) fn store(
        &mut self,
        place: Place,
        ty: &Type,
        target: Span,
        value: Operand,
    ) -> Checked<Expr> {
        if ty.is_aggregate() {
            return self.copy(place, ty, value);
        }
        let (span, value) = (value.span, self.convert(value, ty, target)?);
        self.check_clock_value(ty, &value, span);
        Ok(place.store(Access::of(ty), value))
    }

    /// The place of an array or a struct, which must have the shape of `ty`.
    pub(super) fn aggregate(&self, operand: Operand, ty: &Type) -> Checked<Place> {
        if !ty.is_data() {
            return Err(Diagnostic::at(
                operand.span,
                "clocks and channels cannot be copied or compared as a whole",
            ));
        }
        let alike = |a: &Type, b: &Type| a == b || (a.range().is_some() && b.range().is_some());
        match &operand.form {
            Form::Place { place, .. } if operand.ty.matches(ty, &alike) => Ok(place.clone()),
            _ => Err(self.mismatch(&operand, &format!("type {ty}"))),
        }
    }

    /// Copies an array or a struct, checking each integer that may not fit its new place.
    pub(super) fn copy(&mut self, to: Place, ty: &Type, value: Operand) -> Checked<Expr> {
        let span = value.span;
        let fits = ty.matches(&value.ty, &|to, from| {
            to.range().zip(from.range()).is_none_or(|(to, from)| to.covers(from))
        });
        let mut from = self.aggregate(value, ty)?;
        if !fits {
            self.spend(ty.cells().into(), span)?;
            let staged = self.scratch(ty, span)?;
            let mut steps = vec![Expr::Copy(Box::new([staged.clone(), from]), ty.cells())];
            for (offset, range) in ty
                .scalars()
                .into_iter()
                .filter_map(|(offset, scalar)| Some((offset, scalar.range()?)))
            {
                let element = staged.clone().after(Expr::NOTHING).plus(offset).load(Access::Int);
                steps.push(
                    element.checked(Limits::Int(range), FaultKind::OutOfRange(range).at(span)),
                );
            }
            from = staged.after(Expr::Sequence(steps));
        }
        Ok(Expr::Copy(Box::new([to, from]), ty.cells()))
    }
}
