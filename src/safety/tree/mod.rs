//! Fault trees, and where they come from.
//!
//! A [`FaultTree`] is what a caller holds. An analysis resolves it to a [`GateGraph`], whose gates it
//! compiles to decision diagrams. The graph is either read from a file by `open_psa`, or made by
//! `model` from the cut sets that an exhaustive search of a network finds.

mod graph;
mod model;
mod open_psa;

use std::path::Path;
use std::sync::Arc;

use crate::base::{
    Control, Diagnostic, Error, ErrorKind, FileId, Sources, Watchdog, WorkUnit, with_deep_stack,
};
use crate::check::Model;
use crate::query::Settings;
pub use graph::{EndState, Formula, GateGraph, Term, post_order};
pub use model::ModelCutSets;
use model::ObservedModel;
use open_psa::{Element, Loader};

/// A fault tree, read from a file or derived from a model. Cheap to clone.
#[derive(Clone, Debug)]
pub struct FaultTree(Origin);

#[derive(Clone, Debug)]
enum Origin {
    Files(Sources, Vec<FileId>, Arc<GateGraph>),
    Model(Arc<ObservedModel>),
}

/// A fault tree whose gates are known, which for a model means that it has been searched.
pub struct ResolvedTree {
    pub graph: Arc<GateGraph>,
    /// For a model, the sets that the graph was made from.
    pub model_cut_sets: Option<ModelCutSets>,
    /// Why some of a model's cut sets may not be real.
    pub caveat: Option<String>,
}

impl FaultTree {
    /// The mission time unless another is given: a year in hours, the usual unit of failure rates.
    pub const DEFAULT_MISSION_TIME: f64 = 8760.0;

    /// Reads a file in the Open-PSA Model Exchange Format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_with(path, Self::DEFAULT_MISSION_TIME)
    }

    /// The same, with the time in hours that `<system-mission-time>` stands for.
    pub fn open_with(path: impl AsRef<Path>, mission_time: f64) -> Result<Self, Error> {
        Self::open_all(&[path], mission_time, &Settings::default(), &Control::new())
    }

    /// Reads a model that is spread over several files, which may include others. Of the settings,
    /// it keeps to `timeout`.
    pub fn open_all(
        paths: &[impl AsRef<Path>],
        mission_time: f64,
        settings: &Settings,
        control: &Control,
    ) -> Result<Self, Error> {
        if paths.is_empty() {
            return Err(Error::invalid("a fault tree needs at least one file"));
        }
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let watchdog = Watchdog::new(control, WorkUnit::Steps).with_timeout(settings.timeout);
        Self::read(mission_time, &watchdog, |loader| {
            paths.iter().map(|path| loader.file(path)).collect()
        })
    }

    /// Reads a tree in Open-PSA from text. `name` stands for the file in errors. The text cannot
    /// include files.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        Self::from_text_with(name, text, Self::DEFAULT_MISSION_TIME)
    }

    /// The same, with the time in hours that `<system-mission-time>` stands for.
    pub fn from_text_with(name: &str, text: &str, mission_time: f64) -> Result<Self, Error> {
        let watchdog = Watchdog::new(&Control::new(), WorkUnit::Steps);
        Self::read(mission_time, &watchdog, |loader| Ok(vec![loader.text(name, text)?]))
    }

    /// The tree of a model, whose top events and basic events are each a name and a condition.
    ///
    /// A cut set is a minimal set of the `events` that hold in a reachable state in which a top does,
    /// so the events should be conditions that stay true. They have no probabilities. The conditions
    /// are checked here, and the model is searched each time that a request is run.
    pub fn of_model(
        model: &Model,
        tops: &[(impl AsRef<str>, impl AsRef<str>)],
        events: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> Result<Self, Error> {
        let (tops, events) = (owned(tops), owned(events));
        let observed = with_deep_stack(|| ObservedModel::new(model, tops, events))?;
        Ok(Self(Origin::Model(Arc::new(observed))))
    }

    fn read(
        mission_time: f64,
        watchdog: &Watchdog,
        load: impl FnOnce(&mut Loader) -> Result<Vec<Element>, Diagnostic> + Send,
    ) -> Result<Self, Error> {
        check_mission_time(mission_time).map_err(Error::unplaced)?;
        with_deep_stack(|| {
            let mut sources = Sources::default();
            let mut loader = Loader::new(&mut sources, watchdog);
            let (roots, files) = (load(&mut loader), loader.files());
            let graph =
                roots.and_then(|roots| open_psa::read(&roots, mission_time, &sources, watchdog));
            let graph = graph.map_err(|mistake| Error::new(&mistake, &sources))?;
            Ok(Self(Origin::Files(sources, files, Arc::new(graph))))
        })
    }

    /// The name and the text of each file, of which there is at least one.
    pub(super) fn inputs(&self) -> Vec<(&str, &str)> {
        match &self.0 {
            Origin::Files(sources, files, _) => {
                files.iter().map(|file| (sources.name(*file), sources.text(*file))).collect()
            }
            Origin::Model(observed) => vec![(observed.source().name(), observed.source().text())],
        }
    }

    /// Joins a mistake that was found after reading with its place.
    pub(super) fn error(&self, mistake: Diagnostic) -> Error {
        match &self.0 {
            Origin::Files(sources, ..) => Error::new(&mistake, sources),
            Origin::Model(_) => Error::unplaced(mistake),
        }
    }

    /// For a model, its replaced constants and then its conditions.
    pub(super) fn given(&self) -> Vec<(String, String)> {
        match &self.0 {
            Origin::Files(..) => Vec::new(),
            Origin::Model(observed) => observed.given(),
        }
    }

    /// The graph as far as it is known without a search. That of a model has all its names, but no
    /// cut sets.
    pub(super) fn outline(&self) -> Arc<GateGraph> {
        match &self.0 {
            Origin::Files(.., graph) => graph.clone(),
            Origin::Model(observed) => Arc::new(observed.outline()),
        }
    }

    pub(super) fn resolve(
        &self,
        settings: &Settings,
        control: &Control,
    ) -> Result<ResolvedTree, Error> {
        match &self.0 {
            Origin::Files(.., graph) => {
                Ok(ResolvedTree { graph: graph.clone(), model_cut_sets: None, caveat: None })
            }
            Origin::Model(observed) => observed.search(settings, control),
        }
    }
}

fn check_mission_time(time: f64) -> Result<(), Diagnostic> {
    if (0.0..f64::INFINITY).contains(&time) {
        return Ok(());
    }
    let mistake = Diagnostic::new("the mission time must be finite and not negative");
    Err(mistake.of_kind(ErrorKind::Setting).about_setting("mission_time"))
}

fn owned(pairs: &[(impl AsRef<str>, impl AsRef<str>)]) -> Vec<(String, String)> {
    pairs.iter().map(|(name, text)| (name.as_ref().into(), text.as_ref().into())).collect()
}
