//! Checks an expression, and writes out the functions and the transient variables in it.

use super::scope::{Scopes, Symbol};
use super::term::{Sort, Term};
use super::{Checked, Json, Value};
use crate::base::ErrorKind;
use crate::network::{Arithmetic, Expr, Relation};

/// The most operators that a model may have once its functions are written out.
const MAX_NODES: usize = 20_000_000;
/// Deeper calls than these are taken for recursion.
const MAX_CALL_DEPTH: usize = 100;
const MAX_DEPTH: usize = 20_000;

/// Where an expression stands.
#[derive(Clone, Copy)]
pub struct Context<'c> {
    element: Option<usize>,
    parameters: &'c [(&'c str, Term)],
    /// In a transition, the variables that have been assigned so far. Any other transient one then has its
    /// initial value.
    assigned: Option<&'c [(usize, Term)]>,
    calls: usize,
    depth: usize,
}

impl<'c> Context<'c> {
    pub const GLOBAL: Self = Self::of(None);

    pub const fn of(element: Option<usize>) -> Self {
        Self { element, parameters: &[], assigned: None, calls: 0, depth: 0 }
    }

    pub fn after(self, assigned: &'c [(usize, Term)]) -> Self {
        Self { assigned: Some(assigned), ..self }
    }

    fn in_call(self, at: &Json) -> Checked<Self> {
        match self.calls < MAX_CALL_DEPTH {
            true => Ok(Self { calls: self.calls + 1, ..self }),
            false => Err(at.unsupported("a function or a transient value that refers to itself")),
        }
    }
}

pub fn relation(op: &str) -> Option<Relation> {
    Some(match op {
        "=" => Relation::Equal,
        "≠" => Relation::Unequal,
        "<" => Relation::Less,
        "≤" => Relation::AtMost,
        ">" => Relation::Greater,
        "≥" => Relation::AtLeast,
        _ => return None,
    })
}

impl Scopes<'_> {
    pub fn condition(&self, json: &Json, context: Context) -> Checked<Expr> {
        self.term(json, context)?.truth(json)
    }

    pub fn number(&self, json: &Json, context: Context) -> Checked<Term> {
        self.term(json, context)?.number(json)
    }

    pub fn term(&self, json: &Json, context: Context) -> Checked<Term> {
        let context = Context { depth: context.depth + 1, ..context };
        self.spend(if context.depth > MAX_DEPTH { MAX_NODES } else { 1 }, json)?;
        match &json.value {
            Value::Bool(value) => Ok(Term::condition(i64::from(*value).into())),
            Value::Int(value) => Ok(Term::whole_number(*value)),
            Value::Real(value) => Ok(Term::real_number(*value)),
            Value::String(_) => self.name(json, context),
            _ if let Some(name) = json.get("constant") => match name.text()? {
                "e" => Ok(Term::real_number(std::f64::consts::E)),
                "π" => Ok(Term::real_number(std::f64::consts::PI)),
                other => Err(name.error(format!("unknown constant `{other}`"))),
            },
            _ if json.get("distribution").is_some() => {
                Err(json.unsupported("sampling from a distribution"))
            }
            Value::Object(_) => self.operation(json, json.require("op")?, context),
            Value::Null | Value::Array(_) => Err(json.error("expected an expression")),
        }
    }

    fn spend(&self, nodes: usize, at: &Json) -> Checked<()> {
        self.nodes.set(self.nodes.get() + nodes);
        let message =
            "with this, the model is too large or too deep once its functions are written out";
        if self.nodes.get() <= MAX_NODES {
            Ok(())
        } else {
            Err(at.error(message).of_kind(ErrorKind::Limit))
        }
    }

    fn copy(&self, term: &Term, at: &Json) -> Checked<Term> {
        let mut nodes = 0;
        term.expr.walk(&mut |_| nodes += 1);
        self.spend(nodes, at).map(|()| term.clone())
    }

    fn name(&self, json: &Json, context: Context) -> Checked<Term> {
        let name = json.text()?;
        if let Some((_, argument)) =
            context.parameters.iter().find(|(parameter, _)| *parameter == name)
        {
            return self.copy(argument, json);
        }
        let id = match self.symbol(json, context.element)? {
            Symbol::Constant(value) => return value.clone(),
            Symbol::Variable(id) => *id,
        };
        let (variable, assigned) =
            (&self.variables[id], context.assigned.into_iter().flatten().rfind(|it| it.0 == id));
        match (assigned, &variable.place, &variable.initial) {
            (Some((_, value)), ..) => self.copy(value, json),
            (_, Some(place), _) => Ok(Term {
                expr: place.clone().load(variable.domain.access()),
                domain: variable.domain,
            }),
            (_, _, Some(initial)) if context.assigned.is_some() => Ok(initial.clone()),
            _ => self.in_state(id, context.in_call(json)?),
        }
    }

    /// The value that the locations give a transient variable.
    pub fn in_state(&self, id: usize, context: Context) -> Checked<Term> {
        let variable = &self.variables[id];
        let mut term = variable.initial.clone().unwrap_or(Term::whole_number(0));
        for (element, instance) in self.instances.iter().enumerate() {
            let (context, mut values) =
                (Context { element: Some(element), parameters: &[], ..context }, Vec::new());
            let given = instance.transient_values.get(&id).map_or(&[][..], Vec::as_slice);
            let [mut low, mut high] = if given.len() < instance.location_count {
                term.domain.bounds
            } else {
                [f64::INFINITY, f64::NEG_INFINITY]
            };
            for &(location, json) in given {
                let value =
                    self.term(json, context)?.within(variable.domain, variable.span, json)?;
                (low, high) = (low.min(value.domain.bounds[0]), high.max(value.domain.bounds[1]));
                values.push((location, value.expr));
            }
            if !given.is_empty() {
                term = Term::new(
                    self.by_location(element, &values, &term.expr),
                    variable.domain.sort,
                    [low, high],
                );
            }
        }
        Ok(term)
    }

    fn operation(&self, json: &Json, op: &Json, context: Context) -> Checked<Term> {
        match op.text()? {
            "call" => self.call(json.allow(&["op", "function", "args"])?, context),
            "deadlock" if let Some(deadlock) = &self.deadlock => {
                self.copy(&Term::condition(deadlock.clone()), json.allow(&["op"])?)
            }
            "ite" => {
                let condition = self.condition(
                    json.allow(&["op", "if", "then", "else"])?.require("if")?,
                    context,
                )?;
                let [yes, no] =
                    self.pair([json.require("then")?, json.require("else")?], context)?;
                Ok(Term::choose(condition, yes, no))
            }
            "¬" => Ok(Term::condition(
                self.condition(json.allow(&["op", "exp"])?.require("exp")?, context)?.negated(),
            )),
            name @ ("∧" | "∨" | "⇒") => {
                let [left, right] = operands(json)?.map(|operand| self.condition(operand, context));
                Ok(Term::condition(match name {
                    "∧" => Expr::all([left?, right?]),
                    "∨" => Expr::any([left?, right?]),
                    _ => Expr::any([left?.negated(), right?]),
                }))
            }
            name if let Some(relation) = relation(name) => {
                let [left, right] = self.pair(operands(json)?, context)?;
                let is_order = !matches!(relation, Relation::Equal | Relation::Unequal);
                Ok(if is_order { left.number(op)? } else { left }.compare(relation, right))
            }
            "+" | "-" | "*" | "/" | "%" | "min" | "max" | "pow" | "log" => {
                let [left, right] = operands(json)?.map(|operand| self.number(operand, context));
                binary(op, left?, right?)
            }
            name => {
                let unknown = || op.unsupported(&format!("the operator `{name}` here"));
                // Trying it on a number first keeps the error from being about its operand.
                unary(op, Term::whole_number(1)).ok_or_else(unknown)?;
                let operand = self.number(json.allow(&["op", "exp"])?.require("exp")?, context)?;
                unary(op, operand).ok_or_else(unknown)
            }
        }
    }

    /// Two conditions, or two numbers.
    fn pair(&self, [first, second]: [&Json; 2], context: Context) -> Checked<[Term; 2]> {
        let first = self.term(first, context)?;
        match first.domain.sort {
            Sort::Bool => Ok([first, Term::condition(self.condition(second, context)?)]),
            _ => Ok([first, self.number(second, context)?]),
        }
    }

    fn call(&self, json: &Json, context: Context) -> Checked<Term> {
        let (name, arguments) = (json.require("function")?, json.list("args")?);
        let text = name.text()?;
        let local =
            context.element.filter(|it| self.instances[*it].scope.functions.contains_key(text));
        let function = self.visible(local).find_map(|scope| scope.functions.get(text));
        let function = function.ok_or_else(|| name.error(format!("unknown function `{text}`")))?;
        let declared =
            function.allow(&["name", "type", "parameters", "body"])?.list("parameters")?;
        if declared.len() != arguments.len() {
            return Err(name.error(format!(
                "`{text}` takes {} arguments, and not {}",
                declared.len(),
                arguments.len()
            )));
        }
        let typed = |declaration: &Json, value: &Json, context| {
            let domain = self.domain(declaration.require("type")?, local)?;
            self.term(value, context)?.within(domain, declaration.require("name")?.span, value)
        };
        let bound = declared
            .iter()
            .zip(arguments)
            .map(|(it, value)| Ok((it.text_of("name")?, typed(it, value, context)?)));
        let parameters = &bound.collect::<Checked<Vec<_>>>()?;
        typed(
            function,
            function.require("body")?,
            Context { element: local, parameters, ..context.in_call(name)? },
        )
    }
}

pub fn operands(json: &Json) -> Checked<[&Json; 2]> {
    Ok([json.allow(&["op", "left", "right"])?.require("left")?, json.require("right")?])
}

fn binary(op: &Json, left: Term, right: Term) -> Checked<Term> {
    let arithmetic = match op.text()? {
        "+" => Arithmetic::Add,
        "-" => Arithmetic::Subtract,
        "*" => Arithmetic::Multiply,
        "min" => Arithmetic::Min,
        "max" => Arithmetic::Max,
        "/" => return Ok(left.divide(right, op.span)),
        "%" => return Ok(left.modulo(right, op.span)),
        "pow" => return Ok(left.power(right)),
        _ => {
            return Ok(
                Term::function("log2", [left]).divide(Term::function("log2", [right]), op.span)
            );
        }
    };
    Ok(left.arithmetic(arithmetic, right, op.span))
}

fn unary(op: &Json, value: Term) -> Option<Term> {
    const DIRECT: [&str; 12] = [
        "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh",
        "atanh",
    ];
    const RECIPROCALS: [(&str, &str); 6] = [
        ("cot", "tan"),
        ("sec", "cos"),
        ("csc", "sin"),
        ("coth", "tanh"),
        ("sech", "cosh"),
        ("csch", "sinh"),
    ];
    let (name, number) = (op.text().ok()?, Term::whole_number);
    let reciprocal_of = |name: &str| Some(RECIPROCALS.iter().find(|(own, _)| *own == name)?.1);
    let sign_is = |relation| value.clone().compare(relation, number(0)).expr;
    Some(match name {
        "floor" | "ceil" => value.rounded(name, op.span),
        "trc" => value.rounded("trunc", op.span),
        "abs" => number(0).arithmetic(Arithmetic::Subtract, value.clone(), op.span).arithmetic(
            Arithmetic::Max,
            value,
            op.span,
        ),
        "sgn" => Term::choose(
            sign_is(Relation::Less),
            number(-1),
            Term::choose(sign_is(Relation::Greater), number(1), number(0)),
        ),
        _ if DIRECT.contains(&name) => Term::function(name, [value]),
        _ if let Some(direct) = reciprocal_of(name) => {
            number(1).divide(Term::function(direct, [value]), op.span)
        }
        _ => Term::function(
            &format!("a{}", reciprocal_of(name.strip_prefix('a')?)?),
            [number(1).divide(value, op.span)],
        ),
    })
}
