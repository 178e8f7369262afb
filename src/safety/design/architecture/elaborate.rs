//! Elaboration: expands the instances of a system, and so builds its [`DesignSpace`].

use std::collections::{BTreeMap, HashSet};

use super::space::{Choice, DesignSpace, Selection, Variable};
use super::value::SymbolicValue;
use crate::base::{Diagnostic, ErrorKind, Span, Watchdog};
use crate::formats::uppaal::syntax::ast::{Expr, ExprKind, Name};
use crate::formats::uppaal::syntax::design::{Body, Component, Line};
use crate::safety::design::file::{Declaration, DesignFile};
use crate::safety::diagram::{BddBuilder, Diagram};

const MAX_VARIABLES: usize = 20_000;
const MAX_INSTANCES: usize = 100_000;
const MAX_DEPTH: usize = 64;

/// The signals of an instance by name, with its result under `return`.
pub type Outputs = BTreeMap<String, SymbolicValue>;
pub const RESULT: &str = "return";

/// The state of one instance while its body is elaborated.
pub struct Scope {
    /// The prefix of the names of its events and instances.
    path: String,
    pub names: BTreeMap<String, Outputs>,
    /// The least cost, and the number of designs, of what has been elaborated so far.
    cost: f64,
    designs: f64,
    /// How many instances of each component have no name of their own.
    pub unnamed: BTreeMap<String, usize>,
}

/// Collects the variables and the choices of a system as its instances are expanded.
pub struct Elaborator<'e> {
    pub file: &'e DesignFile,
    pub builder: BddBuilder<'e>,
    selection: &'e Selection,
    variables: Vec<Variable>,
    choices: Vec<Choice>,
    settled: Vec<(String, String)>,
    /// The components that are being elaborated, the outermost first.
    stack: Vec<&'e str>,
    instances: usize,
}

impl DesignSpace {
    /// Finds the mistakes in a file, without the work of building its diagram.
    pub fn check(
        file: &DesignFile,
        selection: &Selection,
        watchdog: &Watchdog,
    ) -> Result<(), Diagnostic> {
        Self::elaborate(file, selection, BddBuilder::without_variables(watchdog)).map(drop)
    }

    pub fn new(
        file: &DesignFile,
        selection: &Selection,
        watchdog: &Watchdog,
    ) -> Result<Self, Diagnostic> {
        Self::elaborate(file, selection, BddBuilder::new(MAX_VARIABLES, watchdog))
    }

    fn elaborate(
        file: &DesignFile,
        selection: &Selection,
        builder: BddBuilder,
    ) -> Result<Self, Diagnostic> {
        let body = file.system.as_ref().expect("the file has a system");
        let mut elaborator = Elaborator {
            file,
            builder,
            selection,
            variables: Vec::new(),
            choices: Vec::new(),
            settled: Vec::new(),
            stack: Vec::new(),
            instances: 0,
        };
        let mut scope = Scope::new(String::new(), 0.0);
        let failure =
            Diagram::of(&elaborator.body(body, &mut scope)?[RESULT].truth(&elaborator.builder));
        let Elaborator { variables, choices, settled, .. } = elaborator;
        if let Some(path) =
            selection.keys().find(|path| !settled.iter().any(|(known, _)| known == *path))
        {
            return Err(Diagnostic::new(format!("the system has no choice at `{path}`"))
                .suggest(path, choices.iter().map(|choice| choice.path.as_str())));
        }
        Ok(Self {
            failure,
            variables,
            choices,
            settled,
            least_cost: scope.cost,
            designs: scope.designs,
        })
    }
}

impl Scope {
    fn new(path: String, cost: f64) -> Self {
        Self { path, names: BTreeMap::new(), cost, designs: 1.0, unnamed: BTreeMap::new() }
    }

    fn define(&mut self, name: &Name, outputs: Outputs) -> Result<(), Diagnostic> {
        let duplicate =
            |_| Err(Diagnostic::at(name.span, format!("`{}` is already defined here", name.text)));
        self.names.insert(name.text.clone(), outputs).map_or(Ok(()), duplicate)
    }
}

fn result_only(signal: SymbolicValue) -> Outputs {
    [(RESULT.to_owned(), signal)].into()
}

impl<'e> Elaborator<'e> {
    fn variable(&mut self, variable: Variable, span: Span) -> Result<usize, Diagnostic> {
        self.variables.push(variable);
        let full = || {
            Diagnostic::at(
                span,
                format!(
                    "the system has more than the limit of {MAX_VARIABLES} events and alternatives"
                ),
            )
            .of_kind(ErrorKind::Limit)
        };
        Some(self.variables.len() - 1).filter(|number| *number < MAX_VARIABLES).ok_or_else(full)
    }

    fn body(&mut self, body: &'e Body, scope: &mut Scope) -> Result<Outputs, Diagnostic> {
        for line in &body.lines {
            match line {
                Line::Events(events) => {
                    for (name, probability) in events {
                        let event = Variable::Event(
                            format!("{}{}", scope.path, name.text),
                            self.file.probability(probability)?,
                        );
                        let number = self.variable(event, name.span)?;
                        scope.define(
                            name,
                            result_only(SymbolicValue::of_condition(self.builder.variable(number))),
                        )?;
                    }
                }
                Line::Signal(name, Expr { kind: ExprKind::Call(callee, arguments), .. }) => {
                    let outputs = self.instance(&name.text, callee, arguments, scope)?;
                    scope.define(name, outputs)?;
                }
                Line::Signal(name, value) => self
                    .signal(value, scope)
                    .and_then(|signal| scope.define(name, result_only(signal)))?,
            }
        }
        let result = (RESULT.to_owned(), self.signal(&body.result, scope)?);
        let named = std::mem::take(&mut scope.names)
            .into_iter()
            .filter_map(|(name, mut outputs)| Some((name, outputs.remove(RESULT)?)));
        Ok(named.chain([result]).collect())
    }

    fn component(&self, name: &Name) -> Result<&'e Component, Diagnostic> {
        match self.file.declarations.get(&name.text) {
            Some(Declaration::Component(component)) => Ok(component),
            Some(_) => {
                Err(Diagnostic::at(name.span, format!("`{}` is not a component", name.text)))
            }
            None => Err(Diagnostic::at(name.span, format!("unknown component `{}`", name.text))
                .suggest(&name.text, self.file.names())),
        }
    }

    pub fn instance(
        &mut self,
        name: &str,
        callee: &Name,
        arguments: &'e [Expr],
        scope: &mut Scope,
    ) -> Result<Outputs, Diagnostic> {
        let inputs = arguments
            .iter()
            .map(|argument| self.signal(argument, scope))
            .collect::<Result<Vec<_>, Diagnostic>>()?;
        let path = format!("{}{name}", scope.path);
        let (outputs, inner) = match self.file.declarations.get(&callee.text) {
            Some(Declaration::Choice(alternatives)) => {
                self.choice(path, alternatives, &inputs, callee.span)?
            }
            _ => {
                self.instantiate(format!("{path}."), self.component(callee)?, &inputs, callee.span)?
            }
        };
        (scope.cost, scope.designs) = (scope.cost + inner.cost, scope.designs * inner.designs);
        Ok(outputs)
    }

    fn instantiate(
        &mut self,
        path: String,
        component: &'e Component,
        inputs: &[SymbolicValue],
        span: Span,
    ) -> Result<(Outputs, Scope), Diagnostic> {
        self.count_instance(component, inputs.len(), span)?;
        let mut scope = Scope::new(
            path,
            component.cost.as_ref().map_or(Ok(0.0), |cost| self.file.amount(cost))?,
        );
        component
            .inputs
            .iter()
            .zip(inputs)
            .try_for_each(|(name, input)| scope.define(name, result_only(input.clone())))?;
        self.stack.push(&component.name.text);
        let outputs = self.body(&component.body, &mut scope)?;
        self.stack.pop();
        Ok((outputs, scope))
    }

    /// Counts one more instance of a component, or says why there cannot be one.
    fn count_instance(
        &mut self,
        component: &Component,
        inputs: usize,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let (name, wanted) = (component.name.text.as_str(), component.inputs.len());
        self.instances += 1;
        if self.stack.contains(&name) {
            return Err(Diagnostic::at(span, format!("`{name}` contains itself")));
        }
        if wanted != inputs {
            return Err(Diagnostic::at(
                span,
                format!("`{name}` has {wanted} input(s), not {inputs}"),
            ));
        }
        if self.stack.len() >= MAX_DEPTH || self.instances > MAX_INSTANCES {
            let message = format!(
                "the system passes the limit of {MAX_DEPTH} levels or {MAX_INSTANCES} instances"
            );
            return Err(Diagnostic::at(span, message).of_kind(ErrorKind::Limit));
        }
        Ok(())
    }

    /// Instantiates every alternative that the selection leaves, and joins them by upgrades.
    fn choice(
        &mut self,
        path: String,
        all: &[Name],
        inputs: &[SymbolicValue],
        span: Span,
    ) -> Result<(Outputs, Scope), Diagnostic> {
        let selected = self.selection.get(&path);
        let mut seen = HashSet::new();
        let candidates: Vec<&Name> = all
            .iter()
            .filter(|name| {
                selected.is_none_or(|selected| *selected == name.text) && seen.insert(&name.text)
            })
            .collect();
        if let (Some(selected), []) = (selected, &candidates[..]) {
            return Err(Diagnostic::at(span, format!("`{path}` has no alternative `{selected}`"))
                .suggest(selected, all.iter().map(|name| name.text.as_str())));
        }
        self.settled
            .extend((candidates.len() == 1).then(|| (path.clone(), candidates[0].text.clone())));
        // In the order of the variables, the upgrades come before the events that they decide on.
        // They are priced below, once the costs of the alternatives are known.
        let first = self.variables.len();
        candidates[1..]
            .iter()
            .try_for_each(|_| self.variable(Variable::Upgrade(0.0), span).map(drop))?;
        let instantiate = |name: &&Name| {
            Ok((
                name.text.clone(),
                self.instantiate(
                    format!("{path}.{}.", name.text),
                    self.component(name)?,
                    inputs,
                    span,
                )?,
            ))
        };
        let mut built =
            candidates.iter().map(instantiate).collect::<Result<Vec<_>, Diagnostic>>()?;
        built.sort_by(|a, b| a.1.1.cost.total_cmp(&b.1.1.cost));
        let alternatives = built.iter().map(|(name, _)| name.clone()).collect();
        let (_, (mut outputs, mut whole)) = built.pop().expect("a choice has an alternative");
        for (position, (_, (cheaper, scope))) in built.into_iter().enumerate().rev() {
            self.variables[first + position] = Variable::Upgrade(whole.cost - scope.cost);
            outputs = self.select_outputs(first + position, outputs, &cheaper, span)?;
            (whole.cost, whole.designs) = (scope.cost, whole.designs + scope.designs);
        }
        self.choices.extend((candidates.len() > 1).then(|| Choice {
            path,
            alternatives,
            upgrades: first..first + candidates.len() - 1,
        }));
        Ok((outputs, whole))
    }

    /// The outputs that both alternatives have, taken from the costlier one if the upgrade is made.
    fn select_outputs(
        &self,
        upgrade: usize,
        costlier: Outputs,
        cheaper: &Outputs,
        span: Span,
    ) -> Result<Outputs, Diagnostic> {
        if costlier[RESULT].is_mode != cheaper[RESULT].is_mode {
            return Err(Diagnostic::at(
                span,
                "some of these alternatives return a mode, and some do not",
            ));
        }
        let shared = costlier.into_iter().filter_map(|(name, signal)| {
            Some((
                cheaper.get(&name).filter(|other| other.is_mode == signal.is_mode)?,
                name,
                signal,
            ))
        });
        shared
            .map(|(other, name, signal)| {
                Ok((
                    name,
                    SymbolicValue::if_then_else(
                        &self.builder.variable(upgrade),
                        &signal,
                        other,
                        &self.builder,
                    )?,
                ))
            })
            .collect()
    }
}
