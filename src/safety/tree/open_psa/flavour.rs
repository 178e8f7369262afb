//! The model as the instructions on one path of an event tree have changed it.

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::HashMap;

use super::document::{Element, tick};
use super::names::Scope;
use super::read::Reader;
use super::units::Quantity;
use crate::base::{Diagnostic, ErrorKind};
use crate::safety::expression::ExpressionId;
use crate::safety::tree::graph::{Formula, Gate};

const MAX_COPIES: usize = 2_000_000;

/// What has happened on a path, and what stands in the place of gates, probabilities and parameters.
#[derive(Clone, Default)]
pub struct Flavour<'d> {
    /// The initiating event, and the groups that it is in.
    pub initiators: Vec<&'d str>,
    /// The state of each functional event that has been passed.
    pub states: BTreeMap<&'d str, &'d str>,
    /// House events are among these.
    pub gates: BTreeMap<usize, Formula>,
    pub probabilities: BTreeMap<usize, ExpressionId>,
    pub parameters: BTreeMap<usize, Quantity>,
}

/// What one `set` instruction does.
#[derive(Clone)]
pub enum Change {
    Gate(usize, Formula),
    Probability(usize, ExpressionId),
    Parameter(usize, Quantity),
}

impl Flavour<'_> {
    /// How many entries a copy of it has.
    pub fn size(&self) -> usize {
        self.states.len() + self.gates.len() + self.probabilities.len() + self.parameters.len()
    }

    pub fn apply(&mut self, change: &Change) {
        match change.clone() {
            Change::Gate(gate, formula) => drop(self.gates.insert(gate, formula)),
            Change::Probability(event, id) => drop(self.probabilities.insert(event, id)),
            Change::Parameter(id, quantity) => drop(self.parameters.insert(id, quantity)),
        }
    }
}

/// The reading of expressions in one flavour, with what has been read so far.
pub struct Evaluation<'f> {
    pub flavour: &'f Flavour<'f>,
    /// A parameter has `None` while it is being read.
    pub parameters: HashMap<usize, Option<Quantity>>,
    pub groups: HashMap<usize, Rc<[ExpressionId]>>,
    pub depth: usize,
}

impl<'f> Evaluation<'f> {
    pub fn new(flavour: &'f Flavour<'f>) -> Self {
        Self { flavour, parameters: HashMap::new(), groups: HashMap::new(), depth: 0 }
    }
}

/// What has been made because a flavour changed what is below a gate.
#[derive(Default)]
pub struct Copies {
    /// The gates that were added, by their formulas.
    gates: HashMap<Formula, Formula>,
    /// What each collected formula has become under each set of changes.
    formulas: HashMap<(Formula, BTreeMap<usize, Formula>), Formula>,
}

impl<'d> Reader<'d> {
    /// What a `set` instruction changes. Its value is read in the flavour that it finds.
    pub fn change(&mut self, set: &'d Element, flavour: &Flavour) -> Result<Change, Diagnostic> {
        let (scope, value, at) =
            (&Scope::default(), set.only_part()?, &mut Evaluation::new(flavour));
        let kind = set.tag.trim_start_matches("set-");
        if kind == "parameter" {
            let (id, quantity) =
                (self.parameter_named(set, scope)?, self.quantity(value, scope, at)?);
            let definition = self.parameters.definitions[id].element;
            return Ok(Change::Parameter(id, self.converter(definition).declared(quantity)?));
        }
        let id = self.event_named(set, kind, scope)?;
        match (kind, self.meanings[id].clone()) {
            ("house-event", Formula::Gate(gate)) => Ok(Change::Gate(gate, Self::truth(value)?)),
            ("gate", Formula::Gate(gate)) => {
                let formula = self.flavoured(value, flavour)?;
                Ok(Change::Gate(gate, self.copy(formula)?))
            }
            (_, Formula::Event(event)) => {
                Ok(Change::Probability(event, self.chance(value, scope, "the probability", at)?))
            }
            _ => {
                Err(set.error("a member of a common-cause group has the probability of its group"))
            }
        }
    }

    /// Reads a formula over copies of the gates that the flavour changes. Basic events are never
    /// copied, so the formulas of one path stay dependent through them.
    pub fn flavoured(
        &mut self,
        element: &'d Element,
        flavour: &Flavour,
    ) -> Result<Formula, Diagnostic> {
        let formula = self.formula(element, &Scope::default())?;
        if flavour.gates.is_empty() {
            return Ok(formula);
        }
        let key = (formula, flavour.gates.clone());
        if let Some(known) = self.copies.formulas.get(&key) {
            return Ok(known.clone());
        }
        let changed = self.changed(&key.0, flavour)?;
        Ok(self.copies.formulas.entry(key).or_insert(changed).clone())
    }

    fn changed(&mut self, formula: &Formula, flavour: &Flavour) -> Result<Formula, Diagnostic> {
        let mut changed: HashMap<_, _> = flavour.gates.clone().into_iter().collect();
        for gate in self.graph.gates_below(formula) {
            tick(self.watchdog)?;
            let own = &self.graph.gates[gate].formula;
            if !changed.contains_key(&gate) && own.gates().iter().any(|on| changed.contains_key(on))
            {
                changed.insert(gate, self.copy(replaced(own, &changed))?);
            }
        }
        Ok(replaced(formula, &changed))
    }

    fn copy(&mut self, formula: Formula) -> Result<Formula, Diagnostic> {
        if let Some(known) = self.copies.gates.get(&formula) {
            return Ok(known.clone());
        }
        if self.copies.gates.len() >= MAX_COPIES {
            let message =
                format!("the event trees change more than the limit of {MAX_COPIES} gates");
            return Err(Diagnostic::new(message).of_kind(ErrorKind::Limit));
        }
        let gate =
            Gate { name: String::new(), span: None, formula: formula.clone(), is_declared: false };
        let copy = self.add_gate(gate);
        self.copies.gates.insert(formula, copy.clone());
        Ok(copy)
    }
}

fn replaced(formula: &Formula, changed: &HashMap<usize, Formula>) -> Formula {
    formula.with_gates(&|gate| changed.get(&gate).cloned().unwrap_or(Formula::Gate(gate)))
}
