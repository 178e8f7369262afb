//! Assignments and initialisers.

use super::operand::{Form, Operand};
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{BinaryOp, Initialiser};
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
            value = self.binary(
                op,
                Operand::value(target.ty.clone(), Expr::Previous, target.span),
                value,
                span,
            )?;
        }
        let ty = if target.ty.is_aggregate() { Type::Void } else { target.ty.clone() };
        Ok(Operand::value(ty, self.store(place, &target.ty, target.span, value)?, span))
    }

    pub(super) fn increment(
        &mut self,
        target: &ast::Expr,
        step: i64,
        postfix: bool,
        span: Span,
    ) -> Checked<Operand> {
        let (target, step) = (self.operand(target)?, Operand::constant(Expr::Int(step), span));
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
        Ok(place.store(Access::of(ty), self.convert(value, ty, target)?))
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

    /// Appends to `steps` the stores that an initialiser asks for.
    pub(super) fn initialise(
        &mut self,
        place: Place,
        ty: &Type,
        name: Span,
        initialiser: &Initialiser,
        steps: &mut Vec<Expr>,
    ) -> Checked<()> {
        let (items, span) = match initialiser {
            Initialiser::List(items, span) => (items, *span),
            Initialiser::Field(field, _) => {
                return Err(Diagnostic::at(
                    field.span,
                    format!(
                        "expected a value for the next field or element, found `{}:`",
                        field.text
                    ),
                ));
            }
            Initialiser::Value(value) => {
                let value = self.operand(value)?;
                steps.push(self.store(place, ty, name, value)?);
                return Ok(());
            }
        };
        let (count, parts): (u64, Box<dyn Iterator<Item = &Type>>) = match ty {
            Type::Array(indices, element) => {
                (indices.count(), Box::new(std::iter::repeat(&**element)))
            }
            Type::Record(fields) => {
                (fields.len() as u64, Box::new(fields.iter().map(|(_, field)| field)))
            }
            _ => {
                return Err(Diagnostic::at(
                    span,
                    format!("expected one value of type {ty}, found a list"),
                ));
            }
        };
        if items.len() as u64 != count {
            return Err(Diagnostic::at(
                span,
                format!("expected a list of {count} values, found {}", items.len()),
            ));
        }
        let mut offset = 0;
        for (position, (part, item)) in parts.zip(items).enumerate() {
            let item = match (item, ty) {
                (Initialiser::Field(field, value), Type::Record(fields))
                    if fields[position].0 == field.text =>
                {
                    value
                }
                _ => item,
            };
            self.initialise(place.clone().plus(offset), part, name, item, steps)?;
            offset += part.cells();
        }
        Ok(())
    }
}
