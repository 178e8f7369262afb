//! Analyses one top event or sequence, as a sum of factors times the probabilities of formulas.

use super::TopEvent;
use crate::base::Diagnostic;
use crate::safety::circuit::{Bounds, Decomposition, RoughBounds};
use crate::safety::diagram::{Budget, Halt, ModularFunction};
use crate::safety::expression::{ExpressionId, Expressions, Values};
use crate::safety::tree::{Formula, GateGraph, Term};

/// Why an analysis did not end.
pub enum Failure {
    Halted(Halt),
    Undefined(Diagnostic),
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

struct CompiledTerm {
    factor: Option<ExpressionId>,
    function: ModularFunction,
    probabilities: Vec<ExpressionId>,
}

/// A probability or a frequency that can be computed again at other times and in other samples.
pub struct Measure(Vec<CompiledTerm>);

impl Measure {
    pub fn value(
        &self,
        all: &Expressions,
        values: &Values,
        budget: Budget,
    ) -> Result<f64, Failure> {
        budget.tick()?;
        let defined = |id: &ExpressionId| match values[*id] {
            value if value.is_nan() => Err(Failure::Undefined(all.blame(*id, |id| values[id]))),
            value => Ok(value),
        };
        self.0.iter().try_fold(0.0, |sum, term| {
            let probabilities: Vec<_> =
                term.probabilities.iter().map(defined).collect::<Result<_, _>>()?;
            let factor = term.factor.as_ref().map_or(Ok(1.0), defined)?;
            Ok(sum + factor * term.function.probability(&probabilities, budget)?)
        })
    }

    pub fn node_count(&self) -> usize {
        self.0
            .iter()
            .flat_map(|term| &term.function.modules)
            .map(|own| own.diagram.nodes.len())
            .sum()
    }
}

/// A top event or a sequence, with what has been found of it.
pub struct Target<'g> {
    graph: &'g GateGraph,
    terms: Vec<Term>,
    /// Of the disjunction of the terms' formulas.
    pub found: TopEvent,
    /// False if that disjunction is known to be constant.
    pub has_events: bool,
    pub value: Option<f64>,
    pub measure: Option<Measure>,
    /// True if it has a value that has not been computed.
    pub is_open: bool,
}

impl<'g> Target<'g> {
    pub fn new(graph: &'g GateGraph, name: &str, terms: Vec<Term>) -> Self {
        let found = TopEvent::unknown(name);
        Self { graph, terms, found, has_events: true, value: None, measure: None, is_open: true }
    }

    /// The probability of each event in a term, if they all have one.
    fn probabilities(&self, term: &Term, events: &[usize]) -> Option<Vec<ExpressionId>> {
        let own = |event: &usize| term.probabilities.get(event).copied();
        events.iter().map(|event| own(event).or(self.graph.events[*event].probability)).collect()
    }

    fn nominal(&self, ids: &[ExpressionId]) -> Vec<f64> {
        ids.iter().map(|id| self.graph.expressions[*id].value).collect()
    }

    fn factor(&self, factor: Option<ExpressionId>) -> f64 {
        factor.map_or(1.0, |id| self.graph.expressions[id].value)
    }

    /// Finds the value first, so that it is kept if the cut sets prove too many. Only compiling has
    /// to end by the deadline of the budget.
    pub fn analyse(&mut self, max_listed: usize, budget: Budget) -> Result<(), Halt> {
        budget.tick()?;
        if self.terms.len() != 1 {
            self.add_terms(budget)?;
        }
        let union = Formula::any(self.terms.iter().map(|term| term.formula.clone()).collect());
        let parts = Decomposition::new(self.graph, &union, budget)?;
        let only = self.terms.first().filter(|_| self.terms.len() == 1);
        let (factor, ids) = (
            only.and_then(|term| term.factor),
            only.and_then(|term| self.probabilities(term, &parts.events)),
        );
        (self.has_events, self.is_open) = (!parts.events.is_empty(), ids.is_some());
        let function = parts.compile(budget)?;
        let names: Vec<_> =
            parts.events.iter().map(|own| self.graph.events[*own].name.as_str()).collect();
        let (numbers, budget) =
            (ids.as_deref().map(|ids| self.nominal(ids)), Budget { deadline: None, ..budget });
        let outcome = self.found.analyse(&function, &names, numbers.as_deref(), max_listed, budget);
        if let (Some(probability), Some(probabilities)) = (self.found.probability, ids) {
            self.settle(
                self.factor(factor) * probability,
                vec![CompiledTerm { factor, function, probabilities }],
            );
        }
        outcome
    }

    fn add_terms(&mut self, budget: Budget) -> Result<(), Halt> {
        let (mut sum, mut compiled) = (0.0, Vec::new());
        for term in &self.terms {
            let parts = Decomposition::new(self.graph, &term.formula, budget)?;
            let Some(probabilities) = self.probabilities(term, &parts.events) else {
                self.is_open = false;
                return Ok(());
            };
            let function = parts.compile(budget)?;
            sum += self.factor(term.factor)
                * function.probability(&self.nominal(&probabilities), budget)?;
            compiled.push(CompiledTerm { factor: term.factor, function, probabilities });
        }
        self.settle(sum, compiled);
        Ok(())
    }

    fn settle(&mut self, value: f64, terms: Vec<CompiledTerm>) {
        (self.value, self.measure, self.is_open) = (Some(value), Some(Measure(terms)), false);
    }

    /// Bounds on the value. An event with no probability may have any.
    pub fn bounds(&self, rough: &RoughBounds, budget: Budget) -> [f64; 2] {
        self.terms.iter().fold([0.0; 2], |[low, high], term| {
            let quick = if term.probabilities.is_empty() {
                rough.of(&term.formula)
            } else {
                Bounds::UNKNOWN
            };
            let ends =
                self.close_bounds(term, budget).map_or(quick, |own| own.and_also(quick)).interval();
            let factor = self.factor(term.factor);
            [low + factor * ends[0], high + factor * ends[1]]
        })
    }

    fn close_bounds(&self, term: &Term, budget: Budget) -> Option<Bounds> {
        budget.tick().ok()?;
        let parts = Decomposition::new(self.graph, &term.formula, budget).ok()?;
        Some(parts.bounds(&self.nominal(&self.probabilities(term, &parts.events)?), budget))
    }

    /// Notes what a limit has left undone, unless an earlier one has.
    pub fn fall_short(&mut self, what: &str, halt: Halt, budget: Budget) {
        self.found.shortfall.get_or_insert_with(|| format!("{what}, as {}", budget.reason(halt)));
    }

    /// What is missing after [`analyse`](Self::analyse) has been halted.
    pub fn missing(&self) -> &'static str {
        match (self.is_open, self.found.is_counted, self.found.importance.is_empty()) {
            (true, ..) => "neither the exact value nor the cut sets were found",
            (_, false, _) => "the cut sets were not found",
            (.., true) => "the cut sets were not listed, nor the importance found",
            _ => "fewer cut sets are listed than were asked for",
        }
    }
}
