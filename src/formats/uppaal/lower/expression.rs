//! Expressions: names, indices, members, and the dispatch to every other form.

use super::lvalue::root;
use super::operand::{Form, Operand};
use super::scope::Symbol;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{ExprKind, Name};
use crate::network::{Expr, Index, Place, Range, Type, texts};

impl Lowering<'_> {
    pub(super) fn operand(&mut self, expr: &ast::Expr) -> Checked<Operand> {
        let span = expr.span;
        self.spend(1, span)?;
        match &expr.kind {
            ExprKind::Int(value) if Range::INT32.contains(*value) => {
                Ok(Operand::constant(Expr::Int(*value), span))
            }
            ExprKind::Int(value) => {
                Err(Diagnostic::at(span, "this integer does not fit in 32 bits")
                    .label(format!("as a double it is `{value}.0`")))
            }
            ExprKind::Real(value) => Ok(Operand::constant(Expr::Real(*value), span)),
            ExprKind::Bool(truth) => {
                Ok(Operand::value(Type::Bool, Expr::Int((*truth).into()), span))
            }
            ExprKind::Text(text) => Ok(Operand::constant(Expr::Int(texts::number_of(text)), span)),
            ExprKind::Name(name) => self.name(name, span),
            ExprKind::Unary(op, operand) => {
                let result = self.unary(*op, operand, span)?;
                Ok(self.without_overflow(result, expr))
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.operand(left)?, self.operand(right)?);
                let result = self.binary(*op, left, right, span)?;
                Ok(self.without_overflow(result, expr))
            }
            ExprKind::Assign(op, target, value) => {
                self.with_variable(target, &|this, target| this.assign(*op, target, value, span))
            }
            ExprKind::Increment { target, step, postfix } => self
                .with_variable(target, &|this, target| {
                    this.increment(target, *step, *postfix, span)
                }),
            ExprKind::Conditional(parts) => self.conditional(parts, span),
            ExprKind::Comma(parts) => {
                let (before, last) = parts.split_at(parts.len() - 1);
                let (before, last) = (self.actions(before)?, self.operand(&last[0])?);
                self.preceded(before, last)
            }
            ExprKind::Index(..) | ExprKind::Member(..)
                if matches!(root(expr), ExprKind::Assign(..)) =>
            {
                self.with_variable(expr, &|_, part| Ok(part))
            }
            ExprKind::Index(array, index) => {
                self.operand(array).and_then(|array| self.element(array, index, span))
            }
            ExprKind::Member(whole, member) => self.member(whole, member, span),
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, span),
            ExprKind::Quantified(quantifier, binding, body) => {
                self.quantified(*quantifier, binding, body, span)
            }
            ExprKind::Method(process, function, arguments) => {
                let not_one =
                    || Diagnostic::at(process.span, "only a process has functions of its own");
                self.process_member(process, function, Some(arguments), span)?.ok_or_else(not_one)
            }
            ExprKind::Spawn(template, arguments) => self.spawn(template, arguments, span),
            ExprKind::Temporal(_) => {
                Err(Diagnostic::at(span, "a temporal operator cannot stand here")
                    .label("these belong in `Pr (...)`, joined by `&&`, `||`, `!` or `imply`"))
            }
            ExprKind::Derivative(_) => Err(Diagnostic::at(span, "a derivative cannot stand here")
                .label("write `x' == rate` in an invariant, joined to the rest by `&&`")),
        }
    }

    /// Lowers expressions that are evaluated in order for their side effects.
    pub(super) fn actions(&mut self, exprs: &[ast::Expr]) -> Checked<Expr> {
        let mut steps = Vec::new();
        for expr in exprs {
            let operand = self.operand(expr)?;
            steps.push(self.read(operand));
        }
        steps.push(Expr::NOTHING);
        Ok(Expr::Sequence(steps))
    }

    fn name(&mut self, name: &str, span: Span) -> Checked<Operand> {
        self.check_hiding(name, span);
        match self.scopes.find(name) {
            Some(symbol) => self.symbol(symbol, name, span),
            None if name == "deadlock" && self.is_exhaustive => {
                Ok(Operand::value(Type::Bool, Expr::Deadlock, span))
            }
            None => Err(self.unknown_name(name, span)),
        }
    }

    pub(super) fn symbol(&self, symbol: &Symbol, name: &str, span: Span) -> Checked<Operand> {
        let what = match symbol {
            Symbol::Data(operand) => {
                return Ok(self.with_stored_truncation(Operand { span, ..operand.clone() }));
            }
            Symbol::Type(..) => "a type",
            Symbol::Function(_) => "a function",
            Symbol::Template(_) | Symbol::Pool(_) | Symbol::Process(_) => "a process or a template",
            Symbol::Location(_) => "a location",
        };
        Err(Diagnostic::at(span, format!("expected a value, but `{name}` is {what}")))
    }

    fn unknown_name(&self, name: &str, span: Span) -> Diagnostic {
        let error = self.scopes.unknown("name", name, span, ["true", "false"].into_iter());
        if name == "deadlock" {
            return error.label("only an exhaustive query, such as `A[] not deadlock`, can use it");
        }
        if matches!(name, "break" | "continue") {
            return error
                .label("loops have no `break` or `continue`: use the condition, or `return`");
        }
        let processes = self.system.into_iter().flat_map(|system| &system.names.processes);
        match processes
            .filter(|(_, (_, scope))| scope.contains_key(name))
            .min_by_key(|(_, (id, _))| *id)
        {
            Some((process, _)) => error.label(format!("did you mean `{process}.{name}`?")),
            None => error,
        }
    }

    pub(super) fn element(
        &mut self,
        array: Operand,
        index: &ast::Expr,
        span: Span,
    ) -> Checked<Operand> {
        let (Type::Array(range, element), Form::Place { place, mutable }) =
            (&array.ty, &array.form)
        else {
            return Err(self.mismatch(&array, "an array"));
        };
        let operand = self.operand(index)?;
        let stride = element.cells();
        let mut place = place.clone();
        match self.integer(operand)?.0 {
            Expr::Int(value) if range.contains(value) => {
                place = place.plus((value - range.low) as u32 * stride)
            }
            // A constant index outside the range is a fault only in a run, since a guard may
            // keep it from being used.
            value => place.indices.push(Index { value, range: *range, stride, span: index.span }),
        }
        Ok(Operand::place(Type::clone(element), place, *mutable, span)
            .after_truncation(array.truncation))
    }

    fn member(&mut self, whole: &ast::Expr, member: &Name, span: Span) -> Checked<Operand> {
        if let Some(operand) = self.process_member(whole, member, None, span)? {
            return Ok(operand);
        }
        self.operand(whole).and_then(|whole| self.field(whole, member, span))
    }

    pub(super) fn field(&self, whole: Operand, member: &Name, span: Span) -> Checked<Operand> {
        let (Type::Record(fields), Form::Place { place, mutable }) = (&whole.ty, &whole.form)
        else {
            return Err(self.mismatch(&whole, "a struct"));
        };
        let Some(position) = fields.iter().position(|(name, _)| *name == member.text) else {
            let error = Diagnostic::at(
                member.span,
                format!("`{}` has no field `{}`", self.text(whole.span), member.text),
            );
            return Err(error.suggest(&member.text, fields.iter().map(|(name, _)| name.as_str())));
        };
        let offset = fields[..position].iter().map(|(_, field)| field.cells()).sum();
        let field =
            Operand::place(fields[position].1.clone(), place.clone().plus(offset), *mutable, span);
        Ok(field.after_truncation(whole.truncation))
    }

    fn conditional(
        &mut self,
        [condition, yes, no]: &[ast::Expr; 3],
        span: Span,
    ) -> Checked<Operand> {
        let condition = self.condition(condition)?;
        let (yes, no) = (self.operand(yes)?, self.operand(no)?);
        let truncation = yes.truncation.or(no.truncation);
        Ok(self.choice(condition, yes, no, span)?.after_truncation(truncation))
    }

    /// Lowers `condition ? yes : no` for operands that are already checked.
    pub(super) fn choice(
        &mut self,
        condition: Expr,
        yes: Operand,
        no: Operand,
        span: Span,
    ) -> Checked<Operand> {
        if yes.ty.is_aggregate() {
            let ty = yes.ty.clone();
            let copy = self.scratch(&ty, span)?;
            let [yes, no] = [self.copy(copy.clone(), &ty, yes)?, self.copy(copy.clone(), &ty, no)?];
            return Ok(Operand::place(ty, copy.after(condition.choose(yes, no)), false, span));
        }
        let (ty, yes, no) = match (&yes.ty, &no.ty) {
            (Type::Void, _) | (_, Type::Void) => {
                let [yes, no] =
                    [yes, no].map(|branch| Expr::Sequence(vec![self.read(branch), Expr::NOTHING]));
                (Type::Void, yes, no)
            }
            (Type::Bool, Type::Bool) => (Type::Bool, self.read(yes), self.read(no)),
            _ if yes.is_real() || no.is_real() => (Type::Real, self.real(yes)?, self.real(no)?),
            _ => {
                let ((yes, yes_range), (no, no_range)) = (self.integer(yes)?, self.integer(no)?);
                (Type::Int(yes_range.hull(no_range)), yes, no)
            }
        };
        Ok(Operand::value(ty, condition.choose(yes, no), span))
    }
}

impl Place {
    /// The same temporary, with `fill` run to give it its value before each access.
    pub(super) fn after(self, fill: Expr) -> Self {
        Self { base: Some(Expr::Sequence(vec![fill, Expr::NOTHING])), ..self }
    }
}
