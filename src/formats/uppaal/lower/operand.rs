//! A typed expression, and the conversions that its uses ask for.

use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::network::{
    Access, Effects, Expr, FaultKind, Label, Limits, Owner, Place, Range, Relation, Type,
};

/// An expression that has been checked and lowered, with its type.
#[derive(Clone, Debug)]
pub struct Operand {
    pub ty: Type,
    pub form: Form,
    pub span: Span,
    /// An integer division whose remainder was lost on the way to this value.
    pub truncation: Option<Span>,
}

/// Whether an operand is only a value (an rvalue) or has a place in memory (an lvalue).
#[derive(Clone, Debug)]
pub enum Form {
    Value(Expr),
    Place { place: Place, mutable: bool },
}

impl Operand {
    pub fn value(ty: Type, expr: Expr, span: Span) -> Self {
        Self { ty, form: Form::Value(expr), span, truncation: None }
    }

    pub fn place(ty: Type, place: Place, mutable: bool, span: Span) -> Self {
        Self { ty, form: Form::Place { place, mutable }, span, truncation: None }
    }

    /// A number, with the narrowest type that holds it.
    pub fn constant(literal: Expr, span: Span) -> Self {
        let ty = match literal {
            Expr::Int(value) => Type::Int(Range::new(value, value)),
            _ => Type::Real,
        };
        Self::value(ty, literal, span)
    }

    /// The same operand, with a truncation that went into it.
    pub fn after_truncation(self, truncation: Option<Span>) -> Self {
        Self { truncation: self.truncation.or(truncation), ..self }
    }

    pub fn is_real(&self) -> bool {
        matches!(self.ty, Type::Real | Type::Clock { .. })
    }
}

impl Lowering<'_> {
    /// The error for an operand that does not have the `wanted` type.
    pub(super) fn mismatch(&self, operand: &Operand, wanted: &str) -> Diagnostic {
        let found = match &operand.ty {
            Type::Void => "has no value".to_owned(),
            ty => format!("has type {ty}"),
        };
        Diagnostic::at(
            operand.span,
            format!("expected {wanted}, but `{}` {found}", self.text(operand.span)),
        )
    }

    /// The value of a scalar. For an array or a struct it is the address, whose evaluation keeps
    /// the side effects of the indices.
    pub(super) fn read(&self, operand: Operand) -> Expr {
        let place = match operand.form {
            Form::Value(expr) => return expr,
            Form::Place { place, .. } if operand.ty.is_aggregate() => return place.address(),
            Form::Place { place, .. } => place,
        };
        match (place.owner, place.fixed(), Access::of(&operand.ty)) {
            (Owner::Constant, Some(address), Access::Int) => {
                Expr::Int(self.program.initial[address].int())
            }
            (Owner::Constant, Some(address), _) => Expr::Real(self.program.initial[address].real()),
            (_, _, access) => place.load(access),
        }
    }

    /// An integer or a boolean, with the values it can take.
    pub(super) fn integer(&self, operand: Operand) -> Checked<(Expr, Range)> {
        let Some(range) = operand.ty.range() else {
            let error = self.mismatch(&operand, "an integer");
            return Err(if operand.is_real() {
                error.label("`fint(...)` rounds it towards zero")
            } else {
                error
            });
        };
        Ok(match self.read(operand) {
            Expr::Int(value) => (Expr::Int(value), Range::new(value, value)),
            expr => (expr, range),
        })
    }

    pub(super) fn real(&self, operand: Operand) -> Checked<Expr> {
        if operand.is_real() {
            return Ok(self.read(operand));
        }
        if operand.ty.range().is_none() {
            return Err(self.mismatch(&operand, "a number"));
        }
        Ok(match self.read(operand) {
            Expr::Int(value) => Expr::Real(value as f64),
            expr => Expr::ToReal(Box::new(expr)),
        })
    }

    /// The operand as a condition, whose value is exactly 0 or 1.
    pub(super) fn truth(&self, operand: Operand) -> Checked<Expr> {
        if operand.ty.range().is_none() {
            return Err(self.mismatch(&operand, "a condition"));
        }
        Ok(match self.integer(operand)? {
            (Expr::Int(value), _) => Expr::Int((value != 0).into()),
            (expr, range) if Range::BOOL.covers(range) => expr,
            (expr, _) => expr.compare(Relation::Unequal, Expr::FALSE),
        })
    }

    /// The value to store in a scalar of type `ty`. A fault will point at `target`.
    pub(super) fn convert(&self, operand: Operand, ty: &Type, target: Span) -> Checked<Expr> {
        match ty {
            Type::Bool => self.truth(operand),
            Type::Real => self.real(operand),
            Type::Int(allowed) => Ok(match self.integer(operand)? {
                (expr, range) if allowed.covers(range) => expr,
                (expr, _) => {
                    expr.checked(Limits::Int(*allowed), FaultKind::OutOfRange(*allowed).at(target))
                }
            }),
            Type::Clock { .. } => {
                let site = FaultKind::BadReal("a clock must be finite").at(operand.span);
                Ok(self.real(operand)?.checked(Limits::FINITE, site))
            }
            _ => Err(Diagnostic::at(
                target,
                format!("`{}` has type {ty}, which cannot be given a value", self.text(target)),
            )),
        }
    }

    /// Whether an expression has the same value wherever and whenever it is evaluated.
    pub(super) fn is_constant(&self, expr: &Expr) -> bool {
        let effects = self.effects(expr);
        // Locals that the expression did not set itself are parameters or selected values.
        let (mut own, mut reads_input) = (Vec::new(), false);
        expr.walk(&mut |node| match node {
            Expr::Fold(fold) => own.push(fold.variable),
            Expr::Load(place, _) | Expr::Address(place) => {
                reads_input |= is_filled_outside(place) && !own.contains(&place.offset)
            }
            Expr::Copy(places, _) => reads_input |= is_filled_outside(&places[1]),
            Expr::Previous => reads_input = true,
            _ => {}
        });
        effects.is_pure() && !self.reads_variable(&effects) && !reads_input
    }

    /// The state of the libraries does not count, since their functions must be deterministic.
    pub(super) fn reads_variable(&self, effects: &Effects) -> bool {
        let libraries = self.library_state.as_ref().and_then(Place::scalar_region);
        effects.reads.iter().any(|region| Some(*region) != libraries)
    }

    pub(super) fn require_constant(&self, expr: &Expr, span: Span) -> Checked<()> {
        if self.is_constant(expr) {
            return Ok(());
        }
        Err(Diagnostic::at(span, format!("`{}` must be a constant here", self.text(span))))
    }

    pub(super) fn constant_int(&mut self, expr: &ast::Expr) -> Checked<i64> {
        let operand = self.operand(expr)?;
        let (value, _) = self.integer(operand)?;
        self.require_constant(&value, expr.span)?;
        Ok(self.run(&value)?.int())
    }

    pub(super) fn constant_real(&mut self, expr: &ast::Expr) -> Checked<f64> {
        let value = self.number(expr)?;
        self.require_constant(&value, expr.span)?;
        Ok(self.run(&value)?.real())
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        let operand = self.operand(expr)?;
        self.truth(operand)
    }

    pub(super) fn number(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        let operand = self.operand(expr)?;
        self.real(operand)
    }

    /// Requires that an expression has no side effect and draws no random number, so that it may be
    /// evaluated any number of times. `role` names it in an error.
    pub(super) fn pure(&self, expr: Expr, span: Span, role: &str) -> Checked<Label> {
        let effects = self.effects(&expr);
        if let Some(variable) = effects.writes.first().and_then(|region| region.variable()) {
            let error = Diagnostic::at(
                span,
                format!(
                    "{role} must not change anything, but this changes `{}`",
                    self.program.variables[variable].name
                ),
            );
            let text = self.sources.excerpt(span);
            let has_lone_equals =
                text.split(|c| !"<>!=+-*/".contains(c)).any(|symbol| symbol == "=");
            return Err(if has_lone_equals {
                error.label("to compare, write `==`")
            } else {
                error
            });
        }
        if effects.is_random {
            let error = Diagnostic::at(span, format!("{role} must not draw a random number"));
            return Err(error.label("draw it in an update, and keep it in a variable"));
        }
        Ok(Label { expr, span })
    }
}

/// Whether a place is a local or a scratch cell that got its value outside the expression. A
/// temporary that the expression fills itself has a computed base.
fn is_filled_outside(place: &Place) -> bool {
    matches!(place.owner, Owner::Local | Owner::Scratch) && place.base.is_none()
}
