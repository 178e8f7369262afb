//! `forall`, `exists` and `sum`, which become loops or are unrolled.

use super::operand::Operand;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{Binding, Quantifier};
use crate::network::{Address, Arithmetic, Expr, Fold, FoldKind, Owner, Place, Range, Type};

impl Lowering<'_> {
    /// A quantifier becomes a loop where it can. It is unrolled in a query, which may use the
    /// variable to name a process, and where it reads a clock, since the engines need to see each
    /// clock constraint of a guard.
    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        binding: &Binding,
        body: &ast::Expr,
        span: Span,
    ) -> Checked<Operand> {
        if quantifier == Quantifier::Foreach {
            return Err(Diagnostic::at(
                span,
                "`foreach` can only be a whole expression of `simulate`",
            ));
        }
        if self.system.is_none() && self.pool_of(binding).is_none() {
            let looped = self.quantifier_loop(quantifier, binding, body, span)?;
            if self.frame.is_some() || !self.read(looped.clone()).reads_clock(&self.program) {
                return Ok(looped);
            }
        }
        let terms = self.for_each_instance(binding, false, |this| this.operand(body))?.into_iter();
        if quantifier == Quantifier::Sum {
            let zero = || Operand::constant(Expr::Int(0), span);
            let truncation = terms.as_slice().iter().find_map(|(_, term)| term.truncation);
            let terms = terms
                .map(|(exists, term)| self.choice(exists, term, zero(), span))
                .collect::<Checked<_>>()?;
            return Ok(self.sum(terms, span)?.after_truncation(truncation));
        }
        let truth = |(exists, term): (Expr, _)| {
            Ok(match quantifier {
                Quantifier::Forall => Expr::any([exists.negated(), self.truth(term)?]),
                _ => Expr::all([exists, self.truth(term)?]),
            })
        };
        let truths = terms.map(truth).collect::<Checked<Vec<_>>>()?;
        let expr =
            if quantifier == Quantifier::Forall { Expr::all(truths) } else { Expr::any(truths) };
        Ok(Operand::value(Type::Bool, expr, span))
    }

    /// Runs `check` with the name bound to each of its values as a constant.
    pub(super) fn for_each_value<T>(
        &mut self,
        binding: &Binding,
        mut check: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let range = self.finite_type(&binding.ty)?;
        self.spend(range.count(), binding.ty.span)?;
        let with_value = |value| {
            self.scoped(|this| {
                this.scopes.declare_operand(
                    &binding.name,
                    Operand::constant(Expr::Int(value), binding.name.span),
                )?;
                check(this)
            })
        };
        range.values().map(with_value).collect()
    }

    /// Declares a read-only variable that will take each value of a type.
    pub(super) fn bind_variable(
        &mut self,
        binding: &Binding,
        owner: Owner,
    ) -> Checked<(Address, Range)> {
        let range = self.finite_type(&binding.ty)?;
        let cell = self.allocate(&Type::Int(range), binding.name.span)?;
        let variable =
            Operand::place(Type::Int(range), Place::at(owner, cell), false, binding.name.span);
        self.scopes.declare_operand(&binding.name, variable)?;
        Ok((cell, range))
    }

    fn quantifier_loop(
        &mut self,
        quantifier: Quantifier,
        binding: &Binding,
        body: &ast::Expr,
        span: Span,
    ) -> Checked<Operand> {
        let ((variable, range), term) = self
            .scoped(|this| Ok((this.bind_variable(binding, Owner::Local)?, this.operand(body)?)))?;
        let truncation = term.truncation.filter(|_| quantifier == Quantifier::Sum);
        let fold = |ty, kind, body| {
            Operand::value(
                ty,
                Expr::Fold(Box::new(Fold { kind, variable, range, body, span })),
                span,
            )
            .after_truncation(truncation)
        };
        Ok(match quantifier {
            Quantifier::Forall => fold(Type::Bool, FoldKind::All, self.truth(term)?),
            Quantifier::Exists => fold(Type::Bool, FoldKind::Any, self.truth(term)?),
            Quantifier::Sum | Quantifier::Foreach if term.is_real() => {
                fold(Type::Real, FoldKind::RealSum, self.real(term)?)
            }
            Quantifier::Sum | Quantifier::Foreach => {
                let (body, terms) = self.integer(term)?;
                let [low, high] =
                    [terms.low, terms.high].map(|end| end.saturating_mul(range.count() as i64));
                self.within_32_bits(fold(Type::Int(Range::new(low, high)), FoldKind::IntSum, body))?
                    .after_truncation(truncation)
            }
        })
    }

    /// Adds the terms as a balanced tree, so that a long sum is not a deep expression.
    fn sum(&mut self, mut terms: Vec<Operand>, span: Span) -> Checked<Operand> {
        let zero = Operand::constant(Expr::Int(0), span);
        if terms.len() <= 2 {
            let (right, left) = (terms.pop().unwrap_or(zero.clone()), terms.pop().unwrap_or(zero));
            return self.arithmetic(Arithmetic::Add, left, right, span);
        }
        let second_half = terms.split_off(terms.len() / 2);
        let (left, right) = (self.sum(terms, span)?, self.sum(second_half, span)?);
        self.arithmetic(Arithmetic::Add, left, right, span)
    }
}
