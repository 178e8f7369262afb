//! All the designs of a file as one decision diagram, over their events and their choices.
//!
//! The alternatives of a choice are sorted by cost, and one variable stands for each step up from
//! one to the next. A design's cost is then the least cost plus the prices of its upgrades.

use std::collections::{BTreeMap, HashSet};

use super::catalogue::{Catalogue, Entry};
use super::signal::Signal;
use crate::base::Watchdog;
use crate::base::{Control, WorkUnit};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast::{BinaryOp, Expr, ExprKind, Name, UnaryOp};
use crate::formats::uppaal::syntax::design::{Body, Component, Line};
use crate::network::{Arithmetic, Relation};
use crate::safety::diagram::{Builder, Built, Diagram};

const MAX_VARIABLES: usize = 20_000;
const MAX_INSTANCES: usize = 100_000;
const MAX_DEPTH: usize = 64;

/// For some instances, by their paths, the alternative that each has.
pub type Picks = BTreeMap<String, String>;

pub enum Variable {
    Event(String, f64),
    Upgrade(f64),
}

struct Choice {
    path: String,
    /// The cheapest first, and the variables between them.
    alternatives: Vec<String>,
    upgrades: std::ops::Range<usize>,
}

pub struct Space {
    pub failure: Diagram,
    pub variables: Vec<Variable>,
    choices: Vec<Choice>,
    /// The instances of a choice that had only one alternative left, with that.
    pub taken: Vec<(String, String)>,
    pub least_cost: f64,
    pub designs: f64,
}

/// The signals of an instance by name, with its result under `return`.
type Outputs = BTreeMap<String, Signal>;
const RESULT: &str = "return";

/// One body as it is being worked through.
struct Frame {
    path: String,
    names: BTreeMap<String, Outputs>,
    cost: f64,
    designs: f64,
    /// How many instances of each component have no name of their own.
    unnamed: BTreeMap<String, usize>,
}

struct Elaborator<'e> {
    catalogue: &'e Catalogue,
    builder: Builder<'e>,
    picks: &'e Picks,
    variables: Vec<Variable>,
    choices: Vec<Choice>,
    taken: Vec<(String, String)>,
    /// The components that are being worked through, the outermost first.
    stack: Vec<&'e str>,
    instances: usize,
}

impl Space {
    /// Finds the mistakes in a file, without the work of building its diagram.
    pub fn check(catalogue: &Catalogue, picks: &Picks) -> Built<()> {
        Self::with(
            catalogue,
            picks,
            Builder::blank(&Watchdog::new(&Control::new(), WorkUnit::Steps)),
        )
        .map(drop)
    }

    pub fn new(catalogue: &Catalogue, picks: &Picks, watchdog: &Watchdog) -> Built<Self> {
        Self::with(catalogue, picks, Builder::new(MAX_VARIABLES, watchdog))
    }

    fn with(catalogue: &Catalogue, picks: &Picks, builder: Builder) -> Built<Self> {
        let body = catalogue.system.as_ref().expect("the file has a system");
        let mut elaborator = Elaborator {
            catalogue,
            builder,
            picks,
            variables: Vec::new(),
            choices: Vec::new(),
            taken: Vec::new(),
            stack: Vec::new(),
            instances: 0,
        };
        let mut frame = Frame::new(String::new(), 0.0);
        let failure =
            Diagram::of(&elaborator.body(body, &mut frame)?[RESULT].truth(&elaborator.builder));
        let Elaborator { variables, choices, taken, .. } = elaborator;
        if let Some(path) = picks.keys().find(|path| !taken.iter().any(|(known, _)| known == *path))
        {
            return Err(Diagnostic::new(format!("the system has no choice at `{path}`"))
                .suggest(path, choices.iter().map(|choice| choice.path.as_str())));
        }
        Ok(Self {
            failure,
            variables,
            choices,
            taken,
            least_cost: frame.cost,
            designs: frame.designs,
        })
    }

    /// The design with these upgrades. Choices inside an alternative that is not taken drop out.
    pub fn picks(&self, upgrades: &HashSet<usize>) -> Picks {
        let (mut picks, mut dropped): (Picks, Vec<String>) =
            (self.taken.iter().cloned().collect(), Vec::new());
        for Choice { path, alternatives, upgrades: own } in &self.choices {
            let picked = &alternatives
                [own.clone().take_while(|variable| upgrades.contains(variable)).count()];
            dropped.extend(
                alternatives
                    .iter()
                    .filter(|other| *other != picked)
                    .map(|other| format!("{path}.{other}.")),
            );
            picks.insert(path.clone(), picked.clone());
        }
        picks.retain(|path, _| !dropped.iter().any(|prefix| path.starts_with(prefix)));
        picks
    }
}

impl Frame {
    fn new(path: String, cost: f64) -> Self {
        Self { path, names: BTreeMap::new(), cost, designs: 1.0, unnamed: BTreeMap::new() }
    }

    fn define(&mut self, name: &Name, outputs: Outputs) -> Built<()> {
        let taken =
            |_| Err(Diagnostic::at(name.span, format!("`{}` is already defined here", name.text)));
        self.names.insert(name.text.clone(), outputs).map_or(Ok(()), taken)
    }
}

fn only(signal: Signal) -> Outputs {
    [(RESULT.to_owned(), signal)].into()
}

impl<'e> Elaborator<'e> {
    fn variable(&mut self, variable: Variable, span: Span) -> Built<usize> {
        self.variables.push(variable);
        let full = || {
            Diagnostic::at(
                span,
                format!(
                    "the system has more than the limit of {MAX_VARIABLES} events and alternatives"
                ),
            )
        };
        Some(self.variables.len() - 1).filter(|number| *number < MAX_VARIABLES).ok_or_else(full)
    }

    fn body(&mut self, body: &'e Body, frame: &mut Frame) -> Built<Outputs> {
        for line in &body.lines {
            match line {
                Line::Events(events) => {
                    for (name, chance) in events {
                        let event = Variable::Event(
                            format!("{}{}", frame.path, name.text),
                            self.catalogue.probability(chance)?,
                        );
                        let number = self.variable(event, name.span)?;
                        frame.define(
                            name,
                            only(Signal::of_condition(self.builder.variable(number))),
                        )?;
                    }
                }
                Line::Signal(name, Expr { kind: ExprKind::Call(callee, arguments), .. }) => {
                    let outputs = self.instance(&name.text, callee, arguments, frame)?;
                    frame.define(name, outputs)?;
                }
                Line::Signal(name, value) => {
                    self.signal(value, frame).and_then(|signal| frame.define(name, only(signal)))?
                }
            }
        }
        let result = (RESULT.to_owned(), self.signal(&body.result, frame)?);
        let named = std::mem::take(&mut frame.names)
            .into_iter()
            .filter_map(|(name, mut outputs)| Some((name, outputs.remove(RESULT)?)));
        Ok(named.chain([result]).collect())
    }

    fn component(&self, name: &Name) -> Built<&'e Component> {
        match self.catalogue.entries.get(&name.text) {
            Some(Entry::Component(component)) => Ok(component),
            Some(_) => {
                Err(Diagnostic::at(name.span, format!("`{}` is not a component", name.text)))
            }
            None => Err(Diagnostic::at(name.span, format!("unknown component `{}`", name.text))
                .suggest(&name.text, self.catalogue.names())),
        }
    }

    fn instance(
        &mut self,
        name: &str,
        callee: &Name,
        arguments: &'e [Expr],
        frame: &mut Frame,
    ) -> Built<Outputs> {
        let inputs = arguments
            .iter()
            .map(|argument| self.signal(argument, frame))
            .collect::<Built<Vec<_>>>()?;
        let path = format!("{}{name}", frame.path);
        let (outputs, inner) = match self.catalogue.entries.get(&callee.text) {
            Some(Entry::Choice(alternatives)) => {
                self.choice(path, alternatives, &inputs, callee.span)?
            }
            _ => self.enter(format!("{path}."), self.component(callee)?, &inputs, callee.span)?,
        };
        (frame.cost, frame.designs) = (frame.cost + inner.cost, frame.designs * inner.designs);
        Ok(outputs)
    }

    fn enter(
        &mut self,
        path: String,
        component: &'e Component,
        inputs: &[Signal],
        span: Span,
    ) -> Built<(Outputs, Frame)> {
        let (name, wanted) = (component.name.text.as_str(), component.inputs.len());
        self.instances += 1;
        let refusal = match () {
            () if self.stack.contains(&name) => Some(format!("`{name}` contains itself")),
            () if wanted != inputs.len() => {
                Some(format!("`{name}` has {wanted} input(s), not {}", inputs.len()))
            }
            () if self.stack.len() >= MAX_DEPTH || self.instances > MAX_INSTANCES => Some(format!(
                "the system passes the limit of {MAX_DEPTH} levels or {MAX_INSTANCES} instances"
            )),
            () => None,
        };
        refusal.map_or(Ok(()), |words| Err(Diagnostic::at(span, words)))?;
        let mut frame = Frame::new(
            path,
            component.cost.as_ref().map_or(Ok(0.0), |cost| self.catalogue.amount(cost))?,
        );
        component
            .inputs
            .iter()
            .zip(inputs)
            .try_for_each(|(name, input)| frame.define(name, only(input.clone())))?;
        self.stack.push(name);
        let outputs = self.body(&component.body, &mut frame)?;
        self.stack.pop();
        Ok((outputs, frame))
    }

    fn choice(
        &mut self,
        path: String,
        all: &[Name],
        inputs: &[Signal],
        span: Span,
    ) -> Built<(Outputs, Frame)> {
        let pick = self.picks.get(&path);
        let mut seen = HashSet::new();
        let open: Vec<&Name> = all
            .iter()
            .filter(|name| pick.is_none_or(|pick| *pick == name.text) && seen.insert(&name.text))
            .collect();
        if let (Some(pick), []) = (pick, &open[..]) {
            return Err(Diagnostic::at(span, format!("`{path}` has no alternative `{pick}`"))
                .suggest(pick, all.iter().map(|name| name.text.as_str())));
        }
        self.taken.extend((open.len() == 1).then(|| (path.clone(), open[0].text.clone())));
        // The upgrades come before the events that they decide on, and are priced once the costs are known.
        let first = self.variables.len();
        open[1..].iter().try_for_each(|_| self.variable(Variable::Upgrade(0.0), span).map(drop))?;
        let enter = |name: &&Name| {
            Ok((
                name.text.clone(),
                self.enter(format!("{path}.{}.", name.text), self.component(name)?, inputs, span)?,
            ))
        };
        let mut built = open.iter().map(enter).collect::<Built<Vec<_>>>()?;
        built.sort_by(|a, b| a.1.1.cost.total_cmp(&b.1.1.cost));
        let alternatives = built.iter().map(|(name, _)| name.clone()).collect();
        let (_, (mut outputs, mut whole)) = built.pop().expect("a choice has an alternative");
        for (position, (_, (cheaper, frame))) in built.into_iter().enumerate().rev() {
            self.variables[first + position] = Variable::Upgrade(whole.cost - frame.cost);
            outputs = self.either(first + position, outputs, &cheaper, span)?;
            (whole.cost, whole.designs) = (frame.cost, whole.designs + frame.designs);
        }
        self.choices.extend((open.len() > 1).then(|| Choice {
            path,
            alternatives,
            upgrades: first..first + open.len() - 1,
        }));
        Ok((outputs, whole))
    }

    /// The outputs that two alternatives both have.
    fn either(
        &self,
        upgrade: usize,
        dearer: Outputs,
        cheaper: &Outputs,
        span: Span,
    ) -> Built<Outputs> {
        if dearer[RESULT].is_mode != cheaper[RESULT].is_mode {
            return Err(Diagnostic::at(
                span,
                "some of these alternatives return a mode, and some do not",
            ));
        }
        let shared = dearer.into_iter().filter_map(|(name, signal)| {
            Some((
                cheaper.get(&name).filter(|other| other.is_mode == signal.is_mode)?,
                name,
                signal,
            ))
        });
        shared
            .map(|(other, name, signal)| {
                Ok((name, signal.or_else(&self.builder.variable(upgrade), other, &self.builder)?))
            })
            .collect()
    }

    fn signal(&mut self, expr: &'e Expr, frame: &mut Frame) -> Built<Signal> {
        match &expr.kind {
            ExprKind::Int(value) => Ok(Signal::constant(*value, false, &self.builder)),
            ExprKind::Bool(truth) => Ok(Signal::constant((*truth).into(), false, &self.builder)),
            ExprKind::Name(name) => self.name(name, expr.span, frame),
            ExprKind::Member(whole, member)
                if let ExprKind::Name(name) = &whole.kind
                    && let Some(outputs) = frame.names.get(name) =>
            {
                let missing = || {
                    Diagnostic::at(member.span, format!("`{name}` has no signal `{}`", member.text))
                        .suggest(&member.text, outputs.keys().map(String::as_str))
                };
                outputs.get(&member.text).cloned().ok_or_else(missing)
            }
            ExprKind::Call(callee, arguments) => {
                let count = frame
                    .unnamed
                    .entry(callee.text.clone())
                    .and_modify(|count| *count += 1)
                    .or_insert(1);
                let name = format!("{}#{count}", callee.text);
                Ok(self.instance(&name, callee, arguments, frame)?[RESULT].clone())
            }
            ExprKind::Unary(UnaryOp::Not, operand) => {
                Ok(Signal::of_condition(self.number(operand, frame)?.truth(&self.builder).not()))
            }
            ExprKind::Binary(op, left, right) => self.binary(*op, [left, right], expr.span, frame),
            ExprKind::Conditional(parts) => {
                let condition = self.number(&parts[0], frame)?.truth(&self.builder);
                let [yes, no] = self.alike([&parts[1], &parts[2]], frame)?;
                yes.or_else(&condition, &no, &self.builder)
            }
            _ => Err(unsupported(expr.span)),
        }
    }

    fn name(&self, name: &str, span: Span, frame: &Frame) -> Built<Signal> {
        match (frame.names.get(name), self.catalogue.entries.get(name)) {
            (Some(outputs), _) => Ok(outputs[RESULT].clone()),
            (_, Some(Entry::Mode(mode))) => Ok(Signal::constant(*mode, true, &self.builder)),
            (_, Some(Entry::Constant(value))) if value.fract() == 0.0 => {
                Ok(Signal::constant(*value as i64, false, &self.builder))
            }
            (_, Some(_)) => Err(Diagnostic::at(
                span,
                format!("`{name}` is not a signal, a mode or a whole number"),
            )),
            _ => Err(Diagnostic::at(span, format!("unknown name `{name}`")).suggest(
                name,
                frame.names.keys().map(String::as_str).chain(self.catalogue.names()),
            )),
        }
    }

    fn number(&mut self, expr: &'e Expr, frame: &mut Frame) -> Built<Signal> {
        let is_mode = || {
            Diagnostic::at(expr.span, "expected a condition or a number, but this is a mode")
                .label("compare it, as in `x != ok`")
        };
        Some(self.signal(expr, frame)?).filter(|signal| !signal.is_mode).ok_or_else(is_mode)
    }

    fn alike(&mut self, [left, right]: [&'e Expr; 2], frame: &mut Frame) -> Built<[Signal; 2]> {
        let unlike = || {
            Diagnostic::at(left.span.to(right.span), "one of these is a mode, and the other is not")
        };
        Some([self.signal(left, frame)?, self.signal(right, frame)?])
            .filter(|[a, b]| a.is_mode == b.is_mode)
            .ok_or_else(unlike)
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [&'e Expr; 2],
        span: Span,
        frame: &mut Frame,
    ) -> Built<Signal> {
        let [left, right] = match op {
            BinaryOp::Compare(Relation::Equal | Relation::Unequal) => {
                self.alike([left, right], frame)?
            }
            BinaryOp::Arithmetic(op) if !matches!(op, Arithmetic::Add | Arithmetic::Subtract) => {
                return Err(unsupported(span));
            }
            _ => [self.number(left, frame)?, self.number(right, frame)?],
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
}
