//! Turns a term into an [`Expr`] with every check explicit, and writes it into the listing.

use rand::SeedableRng;

use super::Handle;
use super::assemble::{Assembler, Checked};
use super::listing::{Notation, is_atom};
use super::term::{MAX_HEIGHT, Operator, Tree};
use crate::base::{Diagnostic, ErrorKind, Span};
use crate::network::{
    Access, Arithmetic, Cell, Distribution, Effects, Expr, FaultKind, Label, Limits, Maths, Range,
    Relation, Rng, Type, Yields, drift, evaluate, header, result_range,
};

/// The most operators in a network. Terms can share their operands, and expressions cannot.
const MAX_OPERATORS: u64 = 10_000_000;

/// A translated term.
struct Value {
    expr: Expr,
    /// The values that an integer or a condition can take; `None` for a real.
    range: Option<Range>,
}

impl Value {
    fn int(expr: Expr, range: Range) -> Self {
        let range = if let Expr::Int(value) = expr { Range::new(value, value) } else { range };
        Self { expr, range: Some(range) }
    }

    fn truth(expr: Expr) -> Self {
        Self::int(expr, Range::BOOL)
    }

    fn real(expr: Expr) -> Self {
        Self { expr, range: None }
    }
}

impl Assembler<'_> {
    /// Translates a term that may be evaluated any number of times. `role` names it in an error.
    pub(super) fn label(&mut self, tree: &Tree, role: &str) -> Checked<Label> {
        let (Value { expr, .. }, span) = self.spanned(tree)?;
        if Effects::of(&self.program, [&expr]).is_random {
            return Err(Diagnostic::at(span, format!("{role} must not draw a random number"))
                .label("draw it in an update, and keep it in a variable"));
        }
        Ok(Label { expr, span })
    }

    pub(super) fn assignment(&mut self, target: Handle, value: &Tree) -> Checked<Expr> {
        let (place, ty, name) = self.variable(target)?;
        self.listing.write(" = ");
        let (Value { expr, range }, span) = self.spanned(value)?;
        let checked = match *ty {
            Type::Int(allowed) if !range.is_some_and(|range| allowed.covers(range)) => {
                expr.checked(Limits::Int(allowed), FaultKind::OutOfRange(allowed).at(name))
            }
            Type::Clock { .. } => {
                expr.checked(Limits::FINITE, FaultKind::BadReal("a clock must be finite").at(span))
            }
            _ => expr,
        };
        Ok(place.store(Access::of(ty), checked))
    }

    fn spanned(&mut self, tree: &Tree) -> Checked<(Value, Span)> {
        let start = self.listing.end();
        let value = self.term(tree)?;
        Ok((value, self.listing.since(start)))
    }

    fn term(&mut self, tree: &Tree) -> Checked<Value> {
        self.count_operator()?;
        let start = self.listing.end();
        let operands = self.operands(tree)?;
        self.apply(&tree.operator, operands, start)
    }

    fn count_operator(&mut self) -> Checked<()> {
        self.operators += 1;
        if self.operators > MAX_OPERATORS {
            let message =
                format!("the network has more than the limit of {MAX_OPERATORS} operators");
            return Err(Diagnostic::new(message).of_kind(ErrorKind::Limit));
        }
        Ok(())
    }

    /// Translates the operands, and writes the operator around and between them.
    fn operands(&mut self, tree: &Tree) -> Checked<Vec<Value>> {
        let Notation { before, between, after } = Notation::of(&tree.operator);
        self.listing.write(before);
        let mut values = Vec::new();
        for (position, operand) in tree.operands.iter().enumerate() {
            if position > 0 {
                self.listing.write(between[(position - 1).min(1)]);
            }
            let needs_brackets = after.is_empty() && !is_atom(operand);
            self.listing.write(if needs_brackets { "(" } else { "" });
            values.push(self.term(operand)?);
            self.listing.write(if needs_brackets { ")" } else { "" });
        }
        self.listing.write(after);
        Ok(values)
    }

    /// The types of [`Term`](super::Term) see to it that the operands are those that the operator
    /// takes. The listing has the term from `start` on.
    fn apply(&mut self, operator: &Operator, operands: Vec<Value>, start: usize) -> Checked<Value> {
        let (span, mut operands) = (self.listing.since(start), operands.into_iter());
        let mut next = || operands.next().unwrap_or(Value::truth(Expr::FALSE));
        Ok(match operator {
            Operator::Bool(truth) => Value::truth(Expr::Int((*truth).into())),
            Operator::Int(value) => Value::int(Expr::Int((*value).into()), Range::INT32),
            Operator::Real(value) => Value::real(Expr::Real(*value)),
            Operator::Read(variable) => {
                let (place, ty, _) = self.variable(*variable)?;
                Value { expr: place.load(Access::of(ty)), range: ty.range() }
            }
            Operator::Arithmetic(op) => arithmetic(*op, next(), next(), span),
            Operator::Compare(relation) => self.comparison(*relation, next(), next(), span),
            Operator::And => Value::truth(Expr::all([next().expr, next().expr])),
            Operator::Or => Value::truth(Expr::any([next().expr, next().expr])),
            Operator::Not => Value::truth(next().expr.negated()),
            Operator::Choose => choice(next(), next(), next()),
            Operator::ToReal => Value::real(fold_real(Expr::ToReal(Box::new(next().expr)))),
            Operator::ToInt => truncation(next().expr, span),
            Operator::Function(name) => {
                Value::real(function(name, operands.map(|operand| operand.expr).collect(), span)?)
            }
            Operator::TooHigh => {
                let message =
                    format!("this term chains more than the limit of {MAX_HEIGHT} operators");
                return Err(Diagnostic::at(span, message).of_kind(ErrorKind::Limit));
            }
        })
    }

    fn comparison(&self, relation: Relation, left: Value, right: Value, span: Span) -> Value {
        let (is_real, left, right) = (left.range.is_none(), left.expr, right.expr);
        if !is_real || !(left.reads_clock(&self.program) || right.reads_clock(&self.program)) {
            return Value::truth(fold_int(left.compare(relation, right)));
        }
        // The drift repeats parts of both sides, which must not draw their random numbers twice.
        let drift = Some(drift(&left, &right, &self.program))
            .filter(|drift| Effects::of(&self.program, [drift]).is_pure());
        let operands = [left, right, drift.unwrap_or(Expr::Real(0.0))];
        Value::truth(Expr::CompareClocks(relation, Box::new(operands), span))
    }
}

fn arithmetic(op: Arithmetic, left: Value, right: Value, span: Span) -> Value {
    let pair = Box::new([left.expr, right.expr]);
    let Some((left, right)) = left.range.zip(right.range) else {
        return Value::real(fold_real(Expr::RealOp(op, pair, span)));
    };
    let (result, range) = (fold_int(Expr::IntOp(op, pair, span)), result_range(op, left, right));
    if Range::INT32.covers(range) {
        return Value::int(result, range);
    }
    Value::int(
        result.checked(Limits::Int(Range::INT32), FaultKind::Overflow.at(span)),
        Range::INT32,
    )
}

fn choice(condition: Value, yes: Value, no: Value) -> Value {
    let range = yes.range.zip(no.range).map(|(yes, no)| yes.hull(no));
    Value { expr: condition.expr.choose(yes.expr, no.expr), range }
}

fn truncation(real: Expr, span: Span) -> Value {
    let whole = fold_real(Expr::Maths(Maths::TRUNC, vec![real]));
    let site = FaultKind::BadReal("an integer must fit in 32 bits").at(span);
    let checked = whole.checked(Limits::Real(i32::MIN.into(), i32::MAX.into()), site);
    Value::int(fold_int(Expr::ToInt(Box::new(checked))), Range::INT32)
}

fn function(name: &str, arguments: Vec<Expr>, span: Span) -> Checked<Expr> {
    let functions = || Maths::all().iter().filter(|function| function.yields == Yields::Real);
    if let Some(function) = functions().find(|function| function.name == name) {
        require_arity(name, function.arity, &arguments, span)?;
        return Ok(fold_real(Expr::Maths(function, arguments)));
    }
    if let Some(distribution) = Distribution::all().iter().find(|found| found.name == name) {
        require_arity(name, distribution.arity, &arguments, span)?;
        let site = FaultKind::BadArguments(distribution.rule).at(span);
        return Ok(Expr::Random(distribution, arguments).checked(Limits::NUMBER, site));
    }
    let distributions = Distribution::all().iter().map(|distribution| distribution.name);
    Err(Diagnostic::at(span, format!("there is no function `{name}` that yields a real"))
        .suggest(name, functions().map(|function| function.name).chain(distributions)))
}

fn require_arity(name: &str, wanted: usize, arguments: &[Expr], span: Span) -> Checked<()> {
    let (given, plural) = (arguments.len(), if wanted == 1 { "" } else { "s" });
    if given == wanted {
        return Ok(());
    }
    Err(Diagnostic::at(span, format!("`{name}` takes {wanted} argument{plural}, not {given}")))
}

/// The value of an operator whose operands are constants. One that faults has none, so that the
/// fault is raised only if a run reaches it.
fn constant_value(expr: &Expr) -> Option<Cell> {
    expr.operands().iter().all(|operand| operand.constant().is_some()).then_some(())?;
    evaluate(expr, &[], &mut [Cell::default(); header::CELLS], &mut Rng::seed_from_u64(0)).ok()
}

fn fold_int(expr: Expr) -> Expr {
    constant_value(&expr).map_or(expr, |value| Expr::Int(value.int()))
}

fn fold_real(expr: Expr) -> Expr {
    constant_value(&expr).map_or(expr, |value| Expr::Real(value.real()))
}
