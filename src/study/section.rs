//! Tasks whose results are shown together.

use super::{Best, Entry, Overlay, SafetyPart, SweepLayout, Task};

/// One part of a [`Study`](super::Study): some queries, a sweep, or a safety analysis. It displays
/// as its title and its results.
#[derive(Clone, Debug, Default)]
pub struct Section {
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) text: Option<String>,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) overlays: Vec<Overlay>,
    pub(crate) tasks: Vec<Task>,
    /// The points, if the section is a sweep. There is one task for each.
    pub(crate) sweep: Option<SweepLayout>,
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
            && self
                .safety
                .iter()
                .all(|part| part.outcome.as_ref().is_ok_and(|outcome| outcome.is_complete()))
    }

    /// The best point of all, if the section is a sweep with a goal.
    pub fn best(&self) -> Option<Best> {
        self.best_among(0..self.entries.len())
    }

    /// The best point of each curve, where a curve is the points that differ only in the first
    /// constant.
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
