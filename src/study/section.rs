//! Tasks whose results are shown together.

use super::race::Ranking;
use super::{Best, Elasticity, Entry, Overlay, SafetyPart, SensitivityPart, SweepLayout, Task};

/// One part of a [`Study`](super::Study): some queries, a sweep, or a sensitivity or safety
/// analysis. It displays as its title and its results.
#[derive(Clone, Debug, Default)]
pub struct Section {
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) text: Option<String>,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) overlays: Vec<Overlay>,
    pub(crate) tasks: Vec<Task>,
    /// The points, if the section is a sweep. There is one task for each, for each query.
    pub(crate) sweep: Option<SweepLayout>,
    /// What a sweep with a goal or a requirement has decided.
    pub(crate) ranking: Ranking,
    /// The constants, if the section is a sensitivity analysis. It then has one task.
    pub(crate) sensitivity: Option<SensitivityPart>,
    pub(crate) entries: Vec<Entry>,
    /// The safety analysis, if the section is one. It then has no tasks.
    pub(crate) safety: Option<SafetyPart>,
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
    /// The name, which is also the start of the names of its files.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The heading.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The queries. In a sweep there is one for each point, and the first constant changes fastest.
    /// If the sweep has several queries, all points of one come before those of the next.
    pub fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// What became of each task, in the same order. It is empty until the section has been run.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Whether everything in it has an answer that is neither partial nor undecided.
    pub fn is_complete(&self) -> bool {
        self.entries.len() == self.tasks.len()
            && self.entries.iter().all(Entry::is_complete)
            && !(self.ranking.is_undecided || self.ranking.was_stopped)
            && self.sensitivity.iter().all(SensitivityPart::is_complete)
            && self
                .safety
                .iter()
                .all(|part| part.outcome.as_ref().is_ok_and(|outcome| outcome.is_complete()))
    }

    /// The best point of all, if the section is a sweep with a goal, and some point is known to
    /// meet its requirements.
    pub fn best(&self) -> Option<Best> {
        self.ranking.best.clone()
    }

    /// The best point of each curve, where a curve is the points that differ only in the first
    /// constant.
    pub fn best_of_each_curve(&self) -> Vec<Best> {
        self.ranking.best_of_each_curve.clone()
    }

    /// Whether a point of a sweep meets its requirements, or `None` if that is undecided.
    pub fn meets_requirements(&self, point: usize) -> Option<bool> {
        let has_none = self.sweep.as_ref()?.requirements.is_empty();
        if has_none { Some(true) } else { *self.ranking.verdicts.get(point)? }
    }

    /// What a sensitivity analysis has found, with the largest first.
    pub fn elasticities(&self) -> &[Elasticity] {
        self.sensitivity.as_ref().map_or(&[], |part| &part.elasticities)
    }

    /// All that its answers depend on.
    pub(super) fn identity(&self) -> String {
        let constants = self.sensitivity.iter().map(SensitivityPart::identity);
        let is_race = self.sweep.iter().map(|sweep| sweep.is_race().to_string());
        self.tasks.iter().map(Task::identity).chain(constants).chain(is_race).collect()
    }
}
