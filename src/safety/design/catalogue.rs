//! A design file with its names checked and its numbers worked out.

use std::collections::HashMap;

use super::versions::{Quorum, Subtask, Version};
use super::{Requirements, Terms};
use crate::base::{Diagnostic, FileId, Sources, Span};
use crate::formats::uppaal::syntax;
use crate::formats::uppaal::syntax::ast::{BinaryOp, Expr, ExprKind, Name, UnaryOp};
use crate::formats::uppaal::syntax::design;
use crate::formats::uppaal::syntax::design::{Body, Component, Item};
use crate::network::{Arithmetic, Maths};
use crate::safety::diagram::Built;

const FORMAT: f64 = 1.0;
const MAX_RELIABILITY: f64 = 1.0 - 1e-13;
const TOO_RELIABLE: &str = "a required reliability above 1 - 1e-13 is lost in rounding";

#[derive(Clone, Debug)]
pub enum Entry {
    Constant(f64),
    /// Mode 0 is `ok`.
    Mode(i64),
    Component(Box<Component>),
    Choice(Vec<Name>),
}

#[derive(Debug, Default)]
pub struct Catalogue {
    pub entries: HashMap<String, Entry>,
    pub system: Option<Body>,
    pub requirements: Requirements,
    pub subtasks: Vec<Subtask>,
    pub quorum: Option<Quorum>,
}

impl Catalogue {
    pub fn read(sources: &mut Sources, file: FileId, terms: &Terms) -> Built<Self> {
        let items = design::parse(sources, file)?;
        let mut given = |name: &str, text: &str| {
            syntax::parse_expression(sources, &format!("value of {name}"), text)
        };
        let overrides = terms
            .constants
            .iter()
            .map(|(name, value)| Ok((name.as_str(), given(name, value)?)))
            .collect::<Built<HashMap<_, _>>>()?;
        let quorum = terms.quorum.map(|quorum| given("quorum", quorum)).transpose()?;
        let mut catalogue =
            Self { entries: [("ok".into(), Entry::Mode(0))].into(), ..Self::default() };
        items.into_iter().try_for_each(|(span, item)| catalogue.add(span, item, &overrides))?;
        if let Some(quorum) = quorum {
            catalogue.quorum = Some(catalogue.quorum(&quorum)?);
        }
        if let Some(name) = overrides
            .keys()
            .find(|name| !matches!(catalogue.entries.get(**name), Some(Entry::Constant(_))))
        {
            return Err(Diagnostic::new(format!("the design has no constant `{name}`"))
                .suggest(name, catalogue.names()));
        }
        catalogue.apply(terms, sources.name(file)).map(|()| catalogue)
    }

    fn apply(&mut self, terms: &Terms, file: &str) -> Built<()> {
        let for_components = terms.reliability.is_some()
            || terms.order.is_some()
            || terms.evaluates
            || !terms.chosen.is_empty();
        let has_requirements = self.requirements.reliability > 0.0 || self.requirements.order > 0;
        let refusal = match (self.system.is_some(), !self.subtasks.is_empty()) {
            (true, true) | (false, false) => {
                format!("{file} must have either a `system` or some `subtask`s")
            }
            (false, _) if for_components || has_requirements => {
                "requirements and choices belong to a `system`, and this file has subtasks".into()
            }
            (true, _) if self.quorum.is_some() || terms.method.is_some() => {
                "a quorum and a method belong to subtasks, and this file has a `system`".into()
            }
            _ if terms.reliability.is_some_and(|least| !(0.0..=1.0).contains(&least)) => {
                "a reliability is from 0 to 1".into()
            }
            _ if terms.reliability.is_some_and(|least| least > MAX_RELIABILITY && least < 1.0) => {
                TOO_RELIABLE.into()
            }
            _ if let Some(Quorum::Fixed(count)) = self.quorum
                && let Some(short) = self
                    .subtasks
                    .iter()
                    .find(|subtask| subtask.versions.len() < count as usize) =>
            {
                format!("`{}` has too few versions for a quorum of {count}", short.name)
            }
            _ => {
                let Requirements { reliability, order } = self.requirements;
                self.requirements = Requirements {
                    reliability: terms.reliability.unwrap_or(reliability),
                    order: terms.order.unwrap_or(order),
                };
                return Ok(());
            }
        };
        Err(Diagnostic::new(refusal))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    fn declare(&mut self, name: &Name, entry: Entry) -> Built<()> {
        let taken =
            |_| Err(Diagnostic::at(name.span, format!("`{}` is already declared", name.text)));
        self.entries.insert(name.text.clone(), entry).map_or(Ok(()), taken)
    }

    fn add(&mut self, span: Span, item: Item, overrides: &HashMap<&str, Expr>) -> Built<()> {
        match item {
            Item::Format(format) if self.number(&format)? == FORMAT => {}
            Item::Format(format) => {
                return Err(Diagnostic::at(
                    format.span,
                    format!("this version of hysmc reads format {FORMAT}"),
                ));
            }
            Item::Constants(constants) => {
                for (name, value) in &constants {
                    self.declare(
                        name,
                        Entry::Constant(
                            self.number(overrides.get(name.text.as_str()).unwrap_or(value))?,
                        ),
                    )?;
                }
            }
            Item::Modes(modes) => modes
                .iter()
                .try_for_each(|mode| self.declare(mode, Entry::Mode(self.entries.len() as i64)))?,
            Item::Component(component) => {
                self.declare(&component.name.clone(), Entry::Component(Box::new(component)))?
            }
            Item::Choice(name, alternatives) => self.declare(&name, Entry::Choice(alternatives))?,
            Item::System(_) if self.system.is_some() => {
                return Err(Diagnostic::at(span, "there is already a `system`"));
            }
            Item::System(body) => self.system = Some(body),
            Item::Require(what, least) if what.text == "reliability" => {
                self.requirements.reliability =
                    self.reliability(&least)?.max(self.requirements.reliability)
            }
            Item::Require(what, least) if what.text == "order" => {
                self.requirements.order = self.whole(&least)?.max(self.requirements.order)
            }
            Item::Require(what, _) => {
                return Err(Diagnostic::at(
                    what.span,
                    "only `reliability` and `order` can be required",
                ));
            }
            Item::Quorum(_) if self.quorum.is_some() => {
                return Err(Diagnostic::at(span, "there is already a `quorum`"));
            }
            Item::Quorum(quorum) => self.quorum = Some(self.quorum(&quorum)?),
            Item::Subtask(name, _) if self.subtasks.iter().any(|other| other.name == name.text) => {
                return Err(Diagnostic::at(
                    name.span,
                    format!("there is already a subtask `{}`", name.text),
                ));
            }
            Item::Subtask(name, versions) => {
                let versions =
                    versions.iter().map(|version| self.version(version)).collect::<Built<_>>()?;
                self.subtasks.push(Subtask::new(&name, versions)?);
            }
        }
        Ok(())
    }

    fn quorum(&self, written: &Expr) -> Built<Quorum> {
        match &written.kind {
            ExprKind::Name(name) if name == "half" => Ok(Quorum::Half),
            ExprKind::Name(name) if name == "majority" => Ok(Quorum::Majority),
            _ => self
                .whole(written)
                .map(Quorum::Fixed)
                .map_err(|error| error.label("a quorum is `half`, `majority` or a number")),
        }
    }

    /// A difference such as `1 - 1e-17` comes out as 1, which would ask for more than was written.
    fn reliability(&self, written: &Expr) -> Built<f64> {
        let (value, is_computed) =
            (self.probability(written)?, matches!(written.kind, ExprKind::Binary(..)));
        if value > MAX_RELIABILITY && (value < 1.0 || is_computed) {
            return Err(Diagnostic::at(written.span, TOO_RELIABLE));
        }
        Ok(value)
    }

    fn version(&self, written: &design::Version) -> Built<Version> {
        const FIGURES: [&str; 5] = ["reliability", "cost", "time", "kloc", "effort"];
        let mut figures = [None; 5];
        for figure in &written.figures {
            let wrong = || {
                Diagnostic::at(
                    figure.span,
                    format!(
                        "expected `name = value`, once each for some of {}",
                        FIGURES.join(", ")
                    ),
                )
            };
            let ExprKind::Assign(None, target, value) = &figure.kind else { return Err(wrong()) };
            let position = FIGURES
                .iter()
                .position(|known| matches!(&target.kind, ExprKind::Name(name) if name == known));
            let position =
                position.filter(|position| figures[*position].is_none()).ok_or_else(wrong)?;
            figures[position] =
                Some(if position == 0 { self.probability(value)? } else { self.amount(value)? });
        }
        let (name, span) = (written.name.text.clone(), written.name.span);
        match figures {
            [Some(reliability), Some(cost), Some(time), None, None] => {
                Ok(Version { name, reliability, cost, time })
            }
            // Intermediate COCOMO for embedded software, in months.
            [Some(reliability), Some(cost), None, Some(kloc), Some(effort)] => Ok(Version {
                name,
                reliability,
                cost,
                time: 2.5 * (2.8 * kloc.powf(1.2) * effort).powf(0.32),
            }),
            _ => Err(Diagnostic::at(
                span,
                "a version needs a `reliability`, a `cost`, and either a `time` or both `kloc` and `effort`",
            )),
        }
    }

    fn within(&self, expr: &Expr, is_fit: impl Fn(f64) -> bool, rule: &str) -> Built<f64> {
        let value = self.number(expr)?;
        is_fit(value)
            .then_some(value)
            .ok_or_else(|| Diagnostic::at(expr.span, format!("this is {value}, but {rule}")))
    }

    pub fn probability(&self, expr: &Expr) -> Built<f64> {
        self.within(expr, |value| (0.0..=1.0).contains(&value), "a probability is from 0 to 1")
    }

    pub fn amount(&self, expr: &Expr) -> Built<f64> {
        self.within(expr, |value| (0.0..1e15).contains(&value), "it must be from 0 to 1e15")
    }

    fn whole(&self, expr: &Expr) -> Built<u32> {
        Ok(self.within(
            expr,
            |value| value.fract() == 0.0 && (1.0..1e6).contains(&value),
            "it must be a whole number from 1 up",
        )? as u32)
    }

    fn number(&self, expr: &Expr) -> Built<f64> {
        let wrong = || {
            Diagnostic::at(
                expr.span,
                "expected a number, made of constants, `+ - * / **` and maths functions",
            )
        };
        Ok(match &expr.kind {
            ExprKind::Int(value) => *value as f64,
            ExprKind::Real(value) => *value,
            ExprKind::Name(name) => match self.entries.get(name) {
                Some(Entry::Constant(value)) => *value,
                _ => {
                    return Err(Diagnostic::at(expr.span, format!("unknown constant `{name}`"))
                        .suggest(name, self.names()));
                }
            },
            ExprKind::Unary(UnaryOp::Minus, operand) => -self.number(operand)?,
            ExprKind::Binary(BinaryOp::Arithmetic(op), left, right) => {
                match (op, self.number(left)?, self.number(right)?) {
                    (Arithmetic::Add, a, b) => a + b,
                    (Arithmetic::Subtract, a, b) => a - b,
                    (Arithmetic::Multiply, a, b) => a * b,
                    (Arithmetic::Divide, a, b) => a / b,
                    (Arithmetic::Power, a, b) => a.powf(b),
                    _ => return Err(wrong()),
                }
            }
            ExprKind::Call(name, arguments) => {
                let function = Maths::all()
                    .iter()
                    .find(|function| {
                        function.name == name.text && function.arity == arguments.len()
                    })
                    .ok_or_else(wrong)?;
                let [x, y, z] = [0, 1, 2].map(|position| {
                    arguments.get(position).map_or(Ok(0.0), |argument| self.number(argument))
                });
                (function.apply)(x?, y?, z?)
            }
            _ => return Err(wrong()),
        })
    }
}
