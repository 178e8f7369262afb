//! The minimal cut sets of each top event of a fault tree.
//!
//! A [`CutSetRequest`] compiles each top gate to a BDD. A [`TopEvent`] takes its cut sets from the
//! ZDD of that diagram, and its probability and the [`Importance`] of each event from the BDD itself.

mod importance;
mod top_event;

use super::tree::{FaultTree, GateFunction, GateGraph, ModelCutSets, ResolvedTree};
use crate::base::{Control, Diagnostic, Error, Watchdog, WorkUnit, with_deep_stack};
use crate::query::Settings;
pub use importance::{Importance, ImportanceMeasures};
pub use top_event::TopEvent;

/// Asks for the minimal cut sets and the probability of every top event of a fault tree.
#[derive(Clone, Debug)]
pub struct CutSetRequest {
    tree: FaultTree,
    max_listed: usize,
}

/// What a [`CutSetRequest`] finds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CutSets {
    /// One for each gate that no other uses, in the order in which they are defined.
    pub top_events: Vec<TopEvent>,
    /// The names of all basic events.
    pub basic_events: Vec<String>,
    /// The mission time, if some probability depends on it.
    pub mission_time: Option<f64>,
    /// For a model whose search had to over-approximate, why some cut sets may not be real.
    pub caveat: Option<String>,
    model_cut_sets: Option<ModelCutSets>,
}

impl CutSetRequest {
    /// How many cut sets of each top event are listed, unless that is changed.
    pub const DEFAULT_MAX_LISTED: usize = 1000;

    /// A request for the cut sets of this tree.
    pub fn new(tree: &FaultTree) -> Self {
        Self { tree: tree.clone(), max_listed: Self::DEFAULT_MAX_LISTED }
    }

    /// Lists up to this many cut sets of each top event, the smallest first. All are still counted.
    #[must_use]
    pub fn with_max_listed(self, max_listed: usize) -> Self {
        Self { max_listed, ..self }
    }

    /// Finds the cut sets. Work that is cancelled or passes a limit gives an error.
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<CutSets, Error> {
        settings.validate()?;
        with_deep_stack(|| {
            let watchdog = Watchdog::new(control, WorkUnit::Steps).with_timeout(settings.timeout);
            self.analyse(self.tree.resolve(settings, control)?, &watchdog).map_err(Error::unplaced)
        })
    }

    pub(crate) fn tree(&self) -> &FaultTree {
        &self.tree
    }

    fn analyse(&self, tree: ResolvedTree, watchdog: &Watchdog) -> Result<CutSets, Diagnostic> {
        let ResolvedTree { graph, model_cut_sets, caveat } = tree;
        let top_events = graph.tops().into_iter().map(|top| self.top_event(&graph, top, watchdog));
        let mut top_events = top_events.collect::<Result<Vec<_>, _>>()?;
        // A top event that needs no basic event is certain in the tree of a model, but the search
        // has only shown that it is possible.
        for top in top_events.iter_mut().filter(|top| model_cut_sets.is_some() && top.count > 0) {
            top.probability = None;
        }
        let basic_events = graph.events.iter().map(|event| event.name.clone()).collect();
        let mission_time = graph.mission_time;
        Ok(CutSets { top_events, basic_events, mission_time, caveat, model_cut_sets })
    }

    fn top_event(
        &self,
        graph: &GateGraph,
        gate: usize,
        watchdog: &Watchdog,
    ) -> Result<TopEvent, Diagnostic> {
        let GateFunction { diagram, events } = graph.compile(gate, watchdog)?;
        let events = || events.iter().map(|event| &graph.events[*event]);
        let names: Vec<&str> = events().map(|event| event.name.as_str()).collect();
        let probabilities: Option<Vec<f64>> = events().map(|event| event.probability).collect();
        let name = &graph.gates[gate].name;
        TopEvent::new(name, &diagram, &names, probabilities.as_deref(), self.max_listed, watchdog)
    }
}

impl CutSets {
    /// For the tree of a model, all its cut sets as a fault tree in Open-PSA, however few of them
    /// were listed. For a tree that was read from Open-PSA it is `None`.
    pub fn to_open_psa(&self) -> Option<String> {
        self.model_cut_sets.as_ref().map(ModelCutSets::to_open_psa)
    }
}
