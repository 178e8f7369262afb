//! A design file with its names checked and its numbers worked out.

use std::collections::HashMap;

use super::architecture::Requirements;
use super::request::DesignOptions;
use super::versions::{Quorum, Subtask, Version};
use crate::base::{Diagnostic, ErrorKind, FileId, Sources, Span};
use crate::formats::uppaal::syntax;
use crate::formats::uppaal::syntax::ast::{BinaryOp, Expr, ExprKind, Name, UnaryOp};
use crate::formats::uppaal::syntax::design;
use crate::formats::uppaal::syntax::design::{Body, Component, Item};
use crate::network::{Arithmetic, Maths};

const FORMAT: f64 = 1.0;
const MAX_RELIABILITY: f64 = 1.0 - 1e-13;
const TOO_RELIABLE: &str = "a required reliability above 1 - 1e-13 is lost in rounding";

/// What a global name stands for.
#[derive(Clone, Debug)]
pub enum Declaration {
    Constant(f64),
    /// A failure mode, by its number. Mode 0 is `ok`.
    Mode(i64),
    Component(Box<Component>),
    Choice(Vec<Name>),
}

/// The contents of a design file. It has either a `system` or some `subtasks`.
#[derive(Debug, Default)]
pub struct DesignFile {
    pub declarations: HashMap<String, Declaration>,
    pub system: Option<Body>,
    pub requirements: Requirements,
    pub subtasks: Vec<Subtask>,
    pub quorum: Option<Quorum>,
}

impl DesignFile {
    /// Parses and checks a file, with the options laid over it.
    pub fn read(
        sources: &mut Sources,
        file_id: FileId,
        options: &DesignOptions,
    ) -> Result<Self, Diagnostic> {
        let items = design::parse(sources, file_id)?;
        let mut given = |name: &str, text: &str| {
            syntax::parse_expression(sources, &format!("value of {name}"), text)
        };
        let overrides = options
            .constants
            .iter()
            .map(|(name, value)| Ok((name.as_str(), given(name, value)?)))
            .collect::<Result<HashMap<_, _>, Diagnostic>>()?;
        let quorum = options.quorum.as_ref().map(|quorum| given("quorum", quorum)).transpose()?;
        let mut file =
            Self { declarations: [("ok".into(), Declaration::Mode(0))].into(), ..Self::default() };
        items.into_iter().try_for_each(|(span, item)| file.add(span, item, &overrides))?;
        if let Some(quorum) = quorum {
            file.quorum = Some(file.quorum(&quorum)?);
        }
        if let Some(name) = overrides
            .keys()
            .find(|name| !matches!(file.declarations.get(**name), Some(Declaration::Constant(_))))
        {
            return Err(Diagnostic::new(format!("the design has no constant `{name}`"))
                .suggest(name, file.names()));
        }
        file.apply(options, sources.name(file_id)).map(|()| file)
    }

    /// Checks that the options suit this kind of file, and lets them replace its requirements.
    fn apply(&mut self, options: &DesignOptions, name: &str) -> Result<(), Diagnostic> {
        let for_components = options.reliability.is_some()
            || options.order.is_some()
            || options.evaluates
            || !options.chosen.is_empty();
        let has_requirements = self.requirements.reliability > 0.0 || self.requirements.order > 0;
        let refusal = match (self.system.is_some(), !self.subtasks.is_empty()) {
            (true, true) | (false, false) => {
                format!("{name} must have either a `system` or some `subtask`s")
            }
            (false, _) if for_components || has_requirements => {
                "requirements and choices belong to a `system`, and this file has subtasks".into()
            }
            (true, _) if self.quorum.is_some() || options.method.is_some() => {
                "a quorum and a method belong to subtasks, and this file has a `system`".into()
            }
            _ if options.reliability.is_some_and(|least| !(0.0..=1.0).contains(&least)) => {
                "a reliability is from 0 to 1".into()
            }
            _ if options
                .reliability
                .is_some_and(|least| least > MAX_RELIABILITY && least < 1.0) =>
            {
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
                    reliability: options.reliability.unwrap_or(reliability),
                    order: options.order.unwrap_or(order),
                };
                return Ok(());
            }
        };
        Err(Diagnostic::new(refusal))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.declarations.keys().map(String::as_str)
    }

    fn declare(&mut self, name: &Name, declaration: Declaration) -> Result<(), Diagnostic> {
        let duplicate =
            |_| Err(Diagnostic::at(name.span, format!("`{}` is already declared", name.text)));
        self.declarations.insert(name.text.clone(), declaration).map_or(Ok(()), duplicate)
    }

    fn add(
        &mut self,
        span: Span,
        item: Item,
        overrides: &HashMap<&str, Expr>,
    ) -> Result<(), Diagnostic> {
        match item {
            Item::Format(format) if self.number(&format)? == FORMAT => {}
            Item::Format(format) => {
                return Err(Diagnostic::at(
                    format.span,
                    format!("this version of hysmc reads format {FORMAT}"),
                )
                .of_kind(ErrorKind::Unsupported));
            }
            Item::Constants(constants) => {
                for (name, value) in &constants {
                    self.declare(
                        name,
                        Declaration::Constant(
                            self.number(overrides.get(name.text.as_str()).unwrap_or(value))?,
                        ),
                    )?;
                }
            }
            Item::Modes(modes) => modes.iter().try_for_each(|mode| {
                self.declare(mode, Declaration::Mode(self.declarations.len() as i64))
            })?,
            Item::Component(component) => {
                self.declare(&component.name.clone(), Declaration::Component(Box::new(component)))?
            }
            Item::Choice(name, alternatives) => {
                self.declare(&name, Declaration::Choice(alternatives))?
            }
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
                let versions = versions
                    .iter()
                    .map(|version| self.version(version))
                    .collect::<Result<_, Diagnostic>>()?;
                self.subtasks.push(Subtask::new(&name, versions)?);
            }
        }
        Ok(())
    }

    fn quorum(&self, written: &Expr) -> Result<Quorum, Diagnostic> {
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
    fn reliability(&self, written: &Expr) -> Result<f64, Diagnostic> {
        let (value, is_computed) =
            (self.probability(written)?, matches!(written.kind, ExprKind::Binary(..)));
        if value > MAX_RELIABILITY && (value < 1.0 || is_computed) {
            return Err(Diagnostic::at(written.span, TOO_RELIABLE));
        }
        Ok(value)
    }

    fn version(&self, written: &design::Version) -> Result<Version, Diagnostic> {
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

    fn number_where(
        &self,
        expr: &Expr,
        is_allowed: impl Fn(f64) -> bool,
        rule: &str,
    ) -> Result<f64, Diagnostic> {
        let value = self.number(expr)?;
        is_allowed(value)
            .then_some(value)
            .ok_or_else(|| Diagnostic::at(expr.span, format!("this is {value}, but {rule}")))
    }

    pub fn probability(&self, expr: &Expr) -> Result<f64, Diagnostic> {
        self.number_where(
            expr,
            |value| (0.0..=1.0).contains(&value),
            "a probability is from 0 to 1",
        )
    }

    /// A cost, a time or a size.
    pub fn amount(&self, expr: &Expr) -> Result<f64, Diagnostic> {
        self.number_where(expr, |value| (0.0..1e15).contains(&value), "it must be from 0 to 1e15")
    }

    fn whole(&self, expr: &Expr) -> Result<u32, Diagnostic> {
        Ok(self.number_where(
            expr,
            |value| value.fract() == 0.0 && (1.0..1e6).contains(&value),
            "it must be a whole number from 1 up",
        )? as u32)
    }

    fn number(&self, expr: &Expr) -> Result<f64, Diagnostic> {
        let wrong = || {
            Diagnostic::at(
                expr.span,
                "expected a number, made of constants, `+ - * / **` and maths functions",
            )
        };
        Ok(match &expr.kind {
            ExprKind::Int(value) => *value as f64,
            ExprKind::Real(value) => *value,
            ExprKind::Name(name) => match self.declarations.get(name) {
                Some(Declaration::Constant(value)) => *value,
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
