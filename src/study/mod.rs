//! Sweeps and study files: many queries, on many variants of a model.
//!
//! `check`, `sweep` and `study` all come down to a list of [`Section`]s, each with [`Task`]s that
//! become [`Entry`]s.

mod best;
mod file;
mod grid;
mod journal;
mod overlay;
mod ranks;
mod run;
mod safety;

use std::sync::Arc;

pub use best::{Best, Goal};
pub use file::{Flags, Study};
pub use grid::Grid;
pub use journal::Journal;
pub use overlay::Overlay;
pub use ranks::require_same_on_all_ranks;
pub use run::Runner;
pub use safety::SafetyPart;

use crate::answer::{Answer, Settings};
use crate::api::{Draft, Error, digest};

/// One query on one variant of a model.
#[derive(Clone, Debug)]
pub struct Task {
    pub draft: Draft,
    pub query: String,
    pub settings: Settings,
    /// Its name in a legend.
    pub label: Option<String>,
}

impl Task {
    /// A digest of everything that its answer depends on.
    fn identity(&self) -> String {
        let settings = Settings { threads: None, ..self.settings.clone() };
        let identity = (
            env!("CARGO_PKG_VERSION"),
            self.draft.text(),
            self.draft.constants(),
            self.draft.max_spawned,
            &self.query,
            settings,
        );
        digest(&format!("{identity:?}"))
    }
}

/// What became of a task.
#[derive(Clone, Debug)]
pub enum Entry {
    Answered(Box<Answer>),
    Failed { query: String, error: Error },
}

impl Entry {
    pub fn answer(&self) -> Option<&Answer> {
        match self {
            Self::Answered(answer) => Some(answer),
            Self::Failed { .. } => None,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.answer().is_some_and(|answer| !answer.partial && answer.finding.is_decided())
    }

    /// The estimate and its interval, if the work was finished.
    pub fn estimate(&self) -> Option<[f64; 3]> {
        self.answer().filter(|answer| !answer.partial)?.finding.estimate()
    }
}

/// Tasks whose results are shown together.
#[derive(Clone, Debug, Default)]
pub struct Section {
    /// The start of the names of its files.
    pub name: String,
    pub title: String,
    pub text: Option<String>,
    pub x: Axis,
    pub y: Axis,
    pub overlays: Vec<Overlay>,
    pub tasks: Vec<Task>,
    /// If present, there is one task for each of its points.
    pub sweep: Option<Sweep>,
    /// One for each task that has been run.
    pub entries: Vec<Entry>,
    /// If present, there are no tasks.
    pub safety: Option<SafetyPart>,
}

#[derive(Clone, Debug)]
pub struct Sweep {
    pub grid: Arc<Grid>,
    pub goal: Option<Goal>,
    /// A value of the first constant that stands apart, such as 0 for "never", with its label.
    pub baseline: Option<(f64, String)>,
    /// What to call the second constant on an axis.
    pub second: Option<String>,
}

/// How the numbers along one side of a plot are shown.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: Option<String>,
    /// A unit's name, and how many of the model's units make one.
    pub unit: Option<(String, f64)>,
}

impl Axis {
    pub fn scale(&self) -> f64 {
        self.unit.as_ref().map_or(1.0, |(_, size)| *size)
    }
}

impl Section {
    /// A task for each point of the sweep. Mistakes that would spoil every point are refused here.
    pub fn sweeping(base: &Task, sweep: Sweep) -> Result<Self, Error> {
        let model = base.draft.clone().build()?;
        let query = model.query(&base.query)?;
        if sweep.goal.is_some() && !query.kind.is_estimate() {
            return Err(Error::plain(format!(
                "only an estimate has a best point, and `{}` gives none",
                query.text
            )));
        }
        sweep.grid.check_constants(model.network()).map_err(Error::unplaced)?;
        if let Some((value, _)) = &sweep.baseline
            && (0..sweep.grid.len()).all(|point| sweep.grid.abscissa(point) != *value)
        {
            return Err(Error::plain(format!(
                "the baseline, {value}, is not among the values of the first constant"
            )));
        }
        let task = |point| {
            let values = sweep.grid.point(point).map(|(name, value)| (name, grid::spell(value)));
            let draft = base.draft.clone().with(&values.collect::<Vec<_>>())?;
            Ok(Task { draft, query: query.text.clone(), ..base.clone() })
        };
        let tasks = (0..sweep.grid.len()).map(task).collect::<Result<_, Error>>()?;
        Ok(Self { title: query.text.clone(), tasks, sweep: Some(sweep), ..Self::default() })
    }

    pub fn is_complete(&self) -> bool {
        self.entries.iter().all(Entry::is_complete)
            && self
                .safety
                .iter()
                .all(|part| part.outcome.as_ref().is_ok_and(|outcome| outcome.is_complete()))
    }

    /// The best point of all, if the section is a sweep with a goal.
    pub fn best(&self) -> Option<Best> {
        self.best_among(0..self.entries.len())
    }

    /// The best point of each curve.
    pub fn best_of_each_curve(&self) -> Vec<Best> {
        let curves = self.sweep.iter().flat_map(|sweep| sweep.grid.curves());
        curves.filter_map(|points| self.best_among(points)).collect()
    }

    fn best_among(&self, points: std::ops::Range<usize>) -> Option<Best> {
        let estimates: Vec<_> = points
            .filter_map(|point| Some((point, self.entries.get(point)?.estimate()?)))
            .collect();
        Best::find(&estimates, self.sweep.as_ref()?.goal?, self.tasks[0].settings.alpha)
    }
}
