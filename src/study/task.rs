//! One query on one variant of a model, and what became of it.

use super::evidence::Outcome;
use crate::base::{Error, digest};
use crate::check::{ModelSource, Query, SavedQuery};
use crate::query::{Answer, Settings};

/// One query on one variant of a model, with the settings that apply to it.
#[derive(Clone, Debug)]
pub struct Task {
    pub(crate) source: ModelSource,
    pub(crate) query: String,
    pub(crate) settings: Settings,
    /// Its name in a legend.
    pub(crate) label: Option<String>,
    /// The values of the varied constants, in a sweep.
    pub(super) point: Vec<(String, f64)>,
    /// `None` if the model is built only when its turn comes, as in a sweep, whose models would not
    /// all fit in memory.
    pub(super) checked: Option<Result<Query, Error>>,
    /// How many of the values behind its answer may be kept.
    pub(super) most_values: usize,
}

impl Task {
    /// A task that answers this query.
    pub fn new(query: Query, settings: Settings) -> Self {
        let task = Self::deferred(query.model().into(), query.text(), settings);
        Self { checked: Some(Ok(query)), ..task }
    }

    /// A task that answers a saved query, or fails with the mistake in it.
    pub fn of_saved(saved: &SavedQuery, settings: Settings) -> Self {
        let task = Self::deferred(saved.source.clone(), saved.text(), settings);
        Self { checked: Some(saved.query().cloned()), ..task }
    }

    pub(super) fn deferred(source: ModelSource, query: &str, settings: Settings) -> Self {
        let query = query.to_owned();
        Self {
            source,
            query,
            settings,
            label: None,
            point: Vec::new(),
            checked: None,
            most_values: 0,
        }
    }

    /// The model, with the constants that are replaced for this task.
    pub fn source(&self) -> &ModelSource {
        &self.source
    }

    /// The text of the query.
    pub fn text(&self) -> &str {
        &self.query
    }

    /// The query, checked against the model. In a sweep this builds the model.
    pub fn query(&self) -> Result<Query, Error> {
        self.checked.clone().unwrap_or_else(|| self.source.clone().build()?.query(&self.query))
    }

    /// How the query is answered.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The name that a study file gives its case.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// In a sweep, each varied constant with its value here.
    pub fn point(&self) -> &[(String, f64)] {
        &self.point
    }

    /// A digest of everything that its answer depends on. The settings are taken whole, so that no
    /// new one can be forgotten.
    pub(super) fn identity(&self) -> String {
        let settings = Settings { threads: None, all_ranks: false, ..self.settings.clone() };
        let source = &self.source;
        let identity = (
            env!("CARGO_PKG_VERSION"),
            source.text(),
            source.constants(),
            source.max_spawned(),
            Vec::from_iter(source.libraries().iter().map(|it| (it.path(), it.is_pure()))),
            &self.query,
            settings,
        );
        digest(&format!("{identity:?}"))
    }
}

/// What became of a [`Task`]. It displays as the query and its answer or its error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Entry {
    /// The query has an answer, which may be partial.
    Answered(Box<Answer>),
    /// The query has no answer.
    #[non_exhaustive]
    Failed {
        /// The text of the query.
        query: String,
        /// Why it has none.
        error: Error,
    },
}

impl Entry {
    pub(super) fn new(task: &Task, outcome: Outcome) -> Self {
        match outcome {
            Ok(evidence) => Self::Answered(Box::new(evidence.answer)),
            Err(error) => Self::Failed { query: task.query.clone(), error },
        }
    }

    /// The answer, if there is one.
    pub fn answer(&self) -> Option<&Answer> {
        match self {
            Self::Answered(answer) => Some(answer),
            Self::Failed { .. } => None,
        }
    }

    /// The error, if there is no answer.
    pub fn error(&self) -> Option<&Error> {
        match self {
            Self::Answered(_) => None,
            Self::Failed { error, .. } => Some(error),
        }
    }

    /// Whether there is an answer that is neither partial nor undecided.
    pub fn is_complete(&self) -> bool {
        self.answer().is_some_and(|answer| !answer.partial && answer.finding.is_decided())
    }

    /// The estimate and the ends of its interval, if the work was finished.
    pub fn estimate(&self) -> Option<[f64; 3]> {
        self.answer().filter(|answer| !answer.partial)?.finding.estimate()
    }
}
