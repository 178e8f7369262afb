//! The minimal cut sets of each top event of a fault tree, and the frequency of each sequence of its
//! event trees.
//!
//! A [`CutSetRequest`] makes a `target` of each, and a `run` takes them through its phases. A
//! [`TopEvent`] takes its cut sets from the ZDD of its function, and its probability and the
//! [`Importance`] of each event from the BDDs. Those are evaluated again for its [`Uncertainty`] and
//! for its course [`OverTime`].

mod importance;
mod over_time;
mod run;
mod target;
mod top_event;
mod uncertainty;

use std::time::Instant;

use super::diagram::Budget;
use super::tree::{FaultTree, GateGraph, ModelCutSets, ResolvedTree};
use crate::base::{Control, Diagnostic, Error, ErrorKind, Watchdog, WorkUnit, with_deep_stack};
use crate::query::Settings;
pub use importance::{Importance, ImportanceMeasures};
pub use over_time::OverTime;
use run::Run;
pub use top_event::{Sequence, TopEvent};
pub use uncertainty::Uncertainty;

/// The most samples, and the most points of curves, that all results together may have.
const MAX_SAMPLES: usize = 20_000_000;
const MAX_POINTS: f64 = 200_000.0;
const DEFAULT_STEPS: f64 = 100.0;

/// Asks for the minimal cut sets and the probability of every top event of a fault tree, and for the
/// frequency of every sequence of its event trees.
#[derive(Clone, Debug)]
pub struct CutSetRequest {
    tree: FaultTree,
    max_listed: usize,
    samples: Option<usize>,
    is_over_time: bool,
    time_step: Option<f64>,
    allows_partial: bool,
}

/// What a [`CutSetRequest`] finds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CutSets {
    /// One for each gate that no other uses, in the order in which they are defined.
    pub top_events: Vec<TopEvent>,
    /// The sequences that each initiating event reaches, and then the consequences.
    pub sequences: Vec<Sequence>,
    /// The names of all basic events.
    pub basic_events: Vec<String>,
    /// The mission time, if some probability depends on it.
    pub mission_time: Option<f64>,
    /// For a model whose search had to over-approximate, why some cut sets may not be real.
    pub caveat: Option<String>,
    /// What the files say that their author may not have meant.
    pub warnings: Vec<String>,
    model_cut_sets: Option<ModelCutSets>,
}

impl CutSetRequest {
    /// How many cut sets of each top event are listed, unless that is changed.
    pub const DEFAULT_MAX_LISTED: usize = 1000;

    /// A request for the cut sets of this tree.
    pub fn new(tree: &FaultTree) -> Self {
        Self {
            tree: tree.clone(),
            max_listed: Self::DEFAULT_MAX_LISTED,
            samples: None,
            is_over_time: false,
            time_step: None,
            allows_partial: false,
        }
    }

    /// Lists up to this many cut sets of each top event, the smallest first. All are still counted.
    #[must_use]
    pub fn with_max_listed(self, max_listed: usize) -> Self {
        Self { max_listed, ..self }
    }

    /// Also finds the [`Uncertainty`] of each result, from this many samples of the deviates.
    #[must_use]
    pub fn with_samples(self, samples: usize) -> Self {
        Self { samples: Some(samples), ..self }
    }

    /// Whether to follow each result [`OverTime`] as well. Its curve has 100 steps.
    #[must_use]
    pub fn over_time(self, is_over_time: bool) -> Self {
        Self { is_over_time, ..self }
    }

    /// Follows each result over time, with a point of its curve every so many hours.
    #[must_use]
    pub fn with_time_step(self, hours: f64) -> Self {
        Self { is_over_time: true, time_step: Some(hours), ..self }
    }

    /// Whether a limit leaves what has been found, with bounds on the probabilities that have not,
    /// and not an error. A result that lacks something then has a `shortfall`.
    #[must_use]
    pub fn allow_partial(self, allows_partial: bool) -> Self {
        Self { allows_partial, ..self }
    }

    /// Finds the cut sets. Work that is cancelled or passes a limit gives an error, unless
    /// [`allow_partial`](Self::allow_partial) says otherwise.
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<CutSets, Error> {
        settings.validate()?;
        self.validate()?;
        with_deep_stack(|| {
            let started = Instant::now();
            let watchdog = Watchdog::new(control, WorkUnit::Steps).with_timeout(settings.timeout);
            let tree = self.tree.resolve(settings, control)?;
            let found =
                Run::new(self, &tree.graph, settings, Budget::new(&watchdog), started).finish();
            let (top_events, sequences) = found.map_err(|mistake| self.tree.error(mistake))?;
            Ok(self.results(tree, top_events, sequences))
        })
    }

    pub(crate) fn tree(&self) -> &FaultTree {
        &self.tree
    }

    pub(super) fn is_seeded(&self) -> bool {
        self.samples.is_some()
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        let graph = self.tree.outline();
        let checked = self.check_sizes(&graph).and_then(|()| self.check_conditions(&graph));
        checked.map_err(|mistake| self.tree.error(mistake))
    }

    fn time_step(&self, graph: &GateGraph) -> Option<f64> {
        let default = graph.expressions.mission_time / DEFAULT_STEPS;
        self.is_over_time.then(|| self.time_step.unwrap_or(default))
    }

    fn check_sizes(&self, graph: &GateGraph) -> Result<(), Diagnostic> {
        let results = (graph.tops().len() + graph.end_states.len()).max(1);
        let (most, least) =
            (MAX_SAMPLES / results, graph.expressions.mission_time * results as f64 / MAX_POINTS);
        let (setting, rule) = match (self.samples, self.time_step) {
            (Some(count), _) if !(2..=most).contains(&count) => {
                ("samples", format!("from 2 to {most}"))
            }
            (_, Some(step)) if !(step > 0.0 && step >= least && step.is_finite()) => {
                ("time_step", format!("a positive number of hours, and at least {least}"))
            }
            _ => return Ok(()),
        };
        let mistake = Diagnostic::new(format!("the setting `{setting}` must be {rule}"));
        Err(mistake.of_kind(ErrorKind::Setting).about_setting(setting))
    }

    /// The event trees were walked once, so their paths cannot change with the time or the sample.
    fn check_conditions(&self, graph: &GateGraph) -> Result<(), Diagnostic> {
        let varies = |(id, _): &&(_, _)| {
            let condition = &graph.expressions[*id];
            condition.is_random && self.samples.is_some()
                || condition.depends_on_time && self.is_over_time
        };
        let what = "an instruction `if` whose condition changes with the time or the sample";
        graph
            .decided
            .iter()
            .find(varies)
            .map_or(Ok(()), |(_, span)| Err(Diagnostic::unsupported(Some(*span), what)))
    }

    fn results(
        &self,
        tree: ResolvedTree,
        mut top_events: Vec<TopEvent>,
        sequences: Vec<Sequence>,
    ) -> CutSets {
        let ResolvedTree { graph, model_cut_sets, caveat } = tree;
        // A top event that needs no basic event is certain in the tree of a model, but the search
        // has only shown that it is possible.
        for top in top_events
            .iter_mut()
            .filter(|top| model_cut_sets.is_some() && (top.count > 0 || !top.is_counted))
        {
            (top.probability, top.bounds, top.uncertainty, top.over_time) =
                (None, None, None, None);
        }
        let basic_events = graph.events.iter().map(|event| event.name.clone()).collect();
        let mut warnings = graph.warnings.clone();
        if self.samples.is_some() && !graph.numbers().any(|id| graph.expressions[id].is_random) {
            warnings.push("the model has no deviate, so all samples are the same".to_owned());
        }
        let mission_time = graph.mission_time();
        CutSets {
            top_events,
            sequences,
            basic_events,
            mission_time,
            caveat,
            warnings,
            model_cut_sets,
        }
    }
}

impl CutSets {
    /// For the tree of a model, all its cut sets as a fault tree in Open-PSA, however few of them
    /// were listed. For a tree that was read from Open-PSA it is `None`.
    pub fn to_open_psa(&self) -> Option<String> {
        self.model_cut_sets.as_ref().map(ModelCutSets::to_open_psa)
    }

    /// Whether a limit has left some result with a `shortfall`.
    pub fn is_partial(&self) -> bool {
        self.top_events.iter().any(|top| top.shortfall.is_some())
            || self.sequences.iter().any(|sequence| sequence.shortfall.is_some())
    }
}
