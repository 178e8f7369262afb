//! The fault tree of a network of automata, derived from its reachable states.

use std::collections::HashSet;
use std::sync::Arc;

use super::graph::{BasicEvent, Formula, Gate, GateGraph};
use super::{ResolvedTree, open_psa, owned};
use crate::base::{Control, Error};
use crate::check::{Conditions, Model, ModelSource};
use crate::query::Settings;

/// A model with its top events and basic events, each as a name and the text of a condition.
#[derive(Debug)]
pub struct ObservedModel {
    model: Model,
    /// The checked conditions of the tops, followed by those of the events.
    conditions: Conditions,
    tops: Vec<(String, String)>,
    events: Vec<(String, String)>,
}

/// All the minimal cut sets of a model.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelCutSets {
    pub events: Vec<String>,
    /// The name of each top event, and its cut sets as positions in `events`.
    pub tops: Vec<(String, Vec<Vec<usize>>)>,
}

impl ObservedModel {
    pub fn new(
        model: &Model,
        tops: Vec<(String, String)>,
        events: Vec<(String, String)>,
    ) -> Result<Self, Error> {
        if tops.is_empty() || events.is_empty() {
            return Err(Error::invalid(
                "the cut sets of a model need a top condition and at least one event",
            ));
        }
        check_names(names(&tops).chain(names(&events)))?;
        let conditions = model.conditions(tops.iter().chain(&events))?;
        Ok(Self { model: model.clone(), conditions, tops, events })
    }

    pub fn source(&self) -> &ModelSource {
        self.model.source()
    }

    pub fn given(&self) -> Vec<(String, String)> {
        [owned(&self.source().constants()), self.tops.clone(), self.events.clone()].concat()
    }

    /// The graph in which no top event has a cut set.
    pub fn outline(&self) -> GateGraph {
        self.named(vec![Vec::new(); self.tops.len()]).to_graph()
    }

    pub fn search(&self, settings: &Settings, control: &Control) -> Result<ResolvedTree, Error> {
        let (sets, caveat) = self.conditions.minimal_sets(self.tops.len(), settings, control)?;
        let sets = self.named(sets);
        Ok(ResolvedTree { graph: Arc::new(sets.to_graph()), model_cut_sets: Some(sets), caveat })
    }

    fn named(&self, sets: Vec<Vec<Vec<usize>>>) -> ModelCutSets {
        let tops = names(&self.tops).zip(sets).collect();
        ModelCutSets { events: names(&self.events).collect(), tops }
    }
}

impl ModelCutSets {
    pub fn to_open_psa(&self) -> String {
        open_psa::write(self)
    }

    /// One gate for each top event, which is the disjunction of its cut sets.
    fn to_graph(&self) -> GateGraph {
        let event = |name: &String| BasicEvent { name: name.clone(), probability: None };
        let conjunction =
            |set: &Vec<usize>| Formula::all(set.iter().copied().map(Formula::Event).collect());
        let gate = |(name, sets): &(String, Vec<Vec<usize>>)| Gate {
            name: name.clone(),
            span: None,
            formula: Formula::any(sets.iter().map(conjunction).collect()),
            is_declared: true,
        };
        GateGraph {
            events: self.events.iter().map(event).collect(),
            gates: self.tops.iter().map(gate).collect(),
            ..GateGraph::default()
        }
    }
}

fn names(conditions: &[(String, String)]) -> impl Iterator<Item = String> {
    conditions.iter().map(|(name, _)| name.clone())
}

/// The names must be distinct, and fit to be written into Open-PSA as they are.
fn check_names(names: impl Iterator<Item = String>) -> Result<(), Error> {
    let mut seen = HashSet::new();
    for name in names {
        if !name.starts_with(char::is_alphabetic)
            || !name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
        {
            return Err(Error::invalid(format!(
                "`{name}` cannot name an event or a hazard: \
                 use a letter, then letters, digits, `-` and `_`"
            )));
        }
        if let Some(name) = seen.replace(name) {
            return Err(Error::invalid(format!("the name `{name}` is given twice")));
        }
    }
    Ok(())
}
