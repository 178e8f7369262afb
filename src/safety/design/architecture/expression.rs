//! Evaluates the expressions of a component's body to symbolic values.

use super::elaborate::{Elaborator, RESULT, Scope};
use super::value::SymbolicValue;
use crate::base::{Diagnostic, ErrorKind, Span};
use crate::formats::uppaal::syntax::ast::{BinaryOp, Expr, ExprKind, UnaryOp};
use crate::network::{Arithmetic, Relation};
use crate::safety::design::file::Declaration;

impl<'e> Elaborator<'e> {
    /// The value of an expression. Each call in it makes a new instance.
    pub fn signal(
        &mut self,
        expr: &'e Expr,
        scope: &mut Scope,
    ) -> Result<SymbolicValue, Diagnostic> {
        match &expr.kind {
            ExprKind::Int(value) => Ok(SymbolicValue::constant(*value, false, &self.builder)),
            ExprKind::Bool(truth) => {
                Ok(SymbolicValue::constant((*truth).into(), false, &self.builder))
            }
            ExprKind::Name(name) => self.name(name, expr.span, scope),
            ExprKind::Member(whole, member)
                if let ExprKind::Name(name) = &whole.kind
                    && let Some(outputs) = scope.names.get(name) =>
            {
                let missing = || {
                    Diagnostic::at(member.span, format!("`{name}` has no signal `{}`", member.text))
                        .suggest(&member.text, outputs.keys().map(String::as_str))
                };
                outputs.get(&member.text).cloned().ok_or_else(missing)
            }
            ExprKind::Call(callee, arguments) => {
                let count = scope
                    .unnamed
                    .entry(callee.text.clone())
                    .and_modify(|count| *count += 1)
                    .or_insert(1);
                let name = format!("{}#{count}", callee.text);
                Ok(self.instance(&name, callee, arguments, scope)?[RESULT].clone())
            }
            ExprKind::Unary(UnaryOp::Not, operand) => Ok(SymbolicValue::of_condition(
                self.number(operand, scope)?.truth(&self.builder).not(),
            )),
            ExprKind::Binary(op, left, right) => self.binary(*op, [left, right], expr.span, scope),
            ExprKind::Conditional(parts) => {
                let condition = self.number(&parts[0], scope)?.truth(&self.builder);
                let [yes, no] = self.same_type([&parts[1], &parts[2]], scope)?;
                SymbolicValue::if_then_else(&condition, &yes, &no, &self.builder)
            }
            _ => Err(unsupported(expr.span)),
        }
    }

    fn name(&self, name: &str, span: Span, scope: &Scope) -> Result<SymbolicValue, Diagnostic> {
        match (scope.names.get(name), self.file.declarations.get(name)) {
            (Some(outputs), _) => Ok(outputs[RESULT].clone()),
            (_, Some(Declaration::Mode(mode))) => {
                Ok(SymbolicValue::constant(*mode, true, &self.builder))
            }
            (_, Some(Declaration::Constant(value))) if value.fract() == 0.0 => {
                Ok(SymbolicValue::constant(*value as i64, false, &self.builder))
            }
            (_, Some(_)) => Err(Diagnostic::at(
                span,
                format!("`{name}` is not a signal, a mode or a whole number"),
            )),
            _ => Err(Diagnostic::at(span, format!("unknown name `{name}`"))
                .suggest(name, scope.names.keys().map(String::as_str).chain(self.file.names()))),
        }
    }

    /// The value of an expression that may not be a mode.
    fn number(&mut self, expr: &'e Expr, scope: &mut Scope) -> Result<SymbolicValue, Diagnostic> {
        let is_mode = || {
            Diagnostic::at(expr.span, "expected a condition or a number, but this is a mode")
                .label("compare it, as in `x != ok`")
        };
        Some(self.signal(expr, scope)?).filter(|signal| !signal.is_mode).ok_or_else(is_mode)
    }

    /// The values of two expressions, of which both or neither must be modes.
    fn same_type(
        &mut self,
        [left, right]: [&'e Expr; 2],
        scope: &mut Scope,
    ) -> Result<[SymbolicValue; 2], Diagnostic> {
        let mismatch = || {
            Diagnostic::at(left.span.to(right.span), "one of these is a mode, and the other is not")
        };
        Some([self.signal(left, scope)?, self.signal(right, scope)?])
            .filter(|[a, b]| a.is_mode == b.is_mode)
            .ok_or_else(mismatch)
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [&'e Expr; 2],
        span: Span,
        scope: &mut Scope,
    ) -> Result<SymbolicValue, Diagnostic> {
        let [left, right] = match op {
            BinaryOp::Compare(Relation::Equal | Relation::Unequal) => {
                self.same_type([left, right], scope)?
            }
            BinaryOp::Arithmetic(op) if !matches!(op, Arithmetic::Add | Arithmetic::Subtract) => {
                return Err(unsupported(span));
            }
            _ => [self.number(left, scope)?, self.number(right, scope)?],
        };
        let apply = |a: i64, b: i64| match op {
            BinaryOp::Arithmetic(Arithmetic::Add) => a.saturating_add(b),
            BinaryOp::Arithmetic(_) => a.saturating_sub(b),
            BinaryOp::Compare(relation) => relation.holds(a, b).into(),
            BinaryOp::And => (a != 0 && b != 0).into(),
            BinaryOp::Or => (a != 0 || b != 0).into(),
            BinaryOp::Xor => ((a != 0) != (b != 0)).into(),
            BinaryOp::Imply => (a == 0 || b != 0).into(),
        };
        left.combined(&right, apply, &self.builder)
    }
}

fn unsupported(span: Span) -> Diagnostic {
    Diagnostic::at(
        span,
        "a signal is made of names, instances, comparisons, logic, `+`, `-` and `?:`",
    )
    .of_kind(ErrorKind::Unsupported)
}
