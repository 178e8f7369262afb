//! Variables that are named by more than a path: `c ? a : b`, `++a` and `a = b`.
//!
//! A place of the network lies within one variable, so that every analysis knows what is written.
//! Whatever uses such an expression is therefore lowered once for each variable that it can be:
//! `(c ? a : b) = 1` becomes `c ? a = 1 : b = 1`, and `f(++a)` becomes `++a, f(a)`.

use super::operand::{Form, Operand};
use super::{Checked, Lowering};
use crate::base::Span;
use crate::formats::uppaal::syntax::ast::{self, ExprKind};
use crate::network::notation::block;
use crate::network::{Access, Expr, Type};

/// What is done with a variable.
pub type Use<'u, 'a> = &'u dyn Fn(&mut Lowering<'a>, Operand) -> Checked<Operand>;

/// The expression without its indices and fields.
pub fn root(expr: &ast::Expr) -> &ExprKind {
    match &expr.kind {
        ExprKind::Index(whole, _) | ExprKind::Member(whole, _) => root(whole),
        other => other,
    }
}

pub fn is_compound(expr: &ast::Expr) -> bool {
    matches!(
        root(expr),
        ExprKind::Conditional(_)
            | ExprKind::Assign(..)
            | ExprKind::Increment { postfix: false, .. }
    )
}

impl<'a> Lowering<'a> {
    /// Lowers `then` for the variable that `expr` stands for.
    pub(super) fn with_variable(
        &mut self,
        expr: &ast::Expr,
        then: Use<'_, 'a>,
    ) -> Checked<Operand> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Conditional(parts) => {
                let condition = self.condition(&parts[0])?;
                let (yes, no) =
                    (self.with_variable(&parts[1], then)?, self.with_variable(&parts[2], then)?);
                self.choice(condition, yes, no, span)
            }
            ExprKind::Assign(op, target, value) => self.after_change(
                target,
                &|this, target| this.assign(*op, target, value, span),
                then,
            ),
            ExprKind::Increment { target, step, postfix: false } => self.after_change(
                target,
                &|this, target| this.increment(target, *step, false, span),
                then,
            ),
            ExprKind::Index(array, index) if is_compound(array) => self
                .with_variable(array, &|this, array| {
                    this.element(array, index, span).and_then(|it| then(this, it))
                }),
            ExprKind::Member(whole, name) if is_compound(whole) => self
                .with_variable(whole, &|this, whole| {
                    this.field(whole, name, span).and_then(|it| then(this, it))
                }),
            _ => self.operand(expr).and_then(|variable| then(self, variable)),
        }
    }

    /// Lowers an assignment to a checked target. An array or a struct may come from another one.
    pub(super) fn assign(
        &mut self,
        op: Option<ast::BinaryOp>,
        target: Operand,
        value: &ast::Expr,
        span: Span,
    ) -> Checked<Operand> {
        let store = |this: &mut Self, value| this.assignment(op, target.clone(), value, span);
        match root(value) {
            ExprKind::Assign(..) if target.ty.is_aggregate() => self.with_variable(value, &store),
            _ => self.operand(value).and_then(|value| store(self, value)),
        }
    }

    /// The variables that an expression without side effects can stand for, each with its condition.
    pub(super) fn alternatives(&mut self, expr: &ast::Expr) -> Checked<Vec<(Expr, Operand)>> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Conditional(parts) => {
                let condition = self.condition(&parts[0])?;
                let condition = self.pure(condition, parts[0].span, "this condition")?.expr;
                let (yes, no) = (self.alternatives(&parts[1])?, self.alternatives(&parts[2])?);
                let under = |outer: Expr| {
                    move |(inner, variable)| (Expr::all([outer.clone(), inner]), variable)
                };
                let no = no.into_iter().map(under(condition.clone().negated()));
                Ok(yes.into_iter().map(under(condition)).chain(no).collect())
            }
            ExprKind::Index(array, index) if is_compound(array) => {
                (self.alternatives(array)?.into_iter())
                    .map(|(condition, array)| Ok((condition, self.element(array, index, span)?)))
                    .collect()
            }
            ExprKind::Member(whole, name) if is_compound(whole) => {
                (self.alternatives(whole)?.into_iter())
                    .map(|(condition, whole)| Ok((condition, self.field(whole, name, span)?)))
                    .collect()
            }
            _ => Ok(vec![(Expr::TRUE, self.operand(expr)?)]),
        }
    }

    fn after_change(
        &mut self,
        target: &ast::Expr,
        change: Use<'_, 'a>,
        then: Use<'_, 'a>,
    ) -> Checked<Operand> {
        self.with_variable(target, &|this, mut target| {
            let indices = this.pin_indices(&mut target)?;
            let changed = change(this, target.clone())?;
            let (before, result) = (block([indices, this.read(changed)]), then(this, target)?);
            this.preceded(before, result)
        })
    }

    /// Makes a place stay the same when it is used twice. The code evaluates its indices once.
    fn pin_indices(&mut self, variable: &mut Operand) -> Checked<Expr> {
        let Form::Place { place, .. } = &mut variable.form else { return Ok(Expr::NOTHING) };
        let mut steps = Vec::new();
        for index in &mut place.indices {
            let kept = self.temporary(&Type::Bool, index.span)?;
            let value = std::mem::replace(&mut index.value, kept.clone().load(Access::Int));
            steps.push(kept.store(Access::Int, value));
        }
        Ok(block(steps))
    }

    /// The value of an operand, with some code run before it.
    pub(super) fn preceded(&mut self, before: Expr, operand: Operand) -> Checked<Operand> {
        let (ty, span) = (operand.ty.clone(), operand.span);
        if !ty.is_aggregate() {
            return Ok(Operand::value(ty, before.yielding(self.read(operand)), span));
        }
        let kept = self.scratch(&ty, span)?;
        let fill = block([before, self.copy(kept.clone(), &ty, operand)?]);
        Ok(Operand::place(ty, kept.after(fill), false, span))
    }
}
