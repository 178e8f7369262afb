//! The warnings that come before the answers of a study.

use std::collections::{BTreeMap, HashSet};

use super::{Section, Task};
use crate::check::Query;
use crate::formats::uppaal::lint::LintWarning;

/// The traps in the models of some sections, each once. A model that cannot be built has none, and
/// its task will say why.
pub fn of(sections: &[Section]) -> Vec<LintWarning> {
    let mut by_model = BTreeMap::<_, Vec<Query>>::new();
    for task in sections.iter().flat_map(samples).filter(|task| task.source.can_have_traps()) {
        let model = (task.source.name(), task.source.constants());
        by_model.entry(model).or_default().extend(task.query());
    }
    let lints =
        by_model.values().filter_map(|queries| queries.first()?.model().traps(queries).ok());
    let mut seen = HashSet::new();
    lints
        .flat_map(|lint| lint.warnings)
        .filter(|it| seen.insert((it.kind, it.position.to_string())))
        .collect()
}

/// The tasks whose models are at hand. Of a sweep, only the two ends are built for this.
fn samples(section: &Section) -> impl Iterator<Item = &Task> {
    let is_end = |position: usize| position == 0 || position + 1 == section.tasks.len();
    let tasks = section.tasks.iter().enumerate();
    tasks.filter(move |(position, task)| task.checked.is_some() || is_end(*position)).map(|it| it.1)
}
