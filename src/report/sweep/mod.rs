//! A sweep as lines of `words`, as `json`, and as `figures`.

mod figures;
mod json;
mod words;

pub use figures::figures;
pub use json::json;
pub use words::{conclusions, lines};

use crate::study::{Entry, Section, SweepLayout};

/// What became of one query at each point. It is empty until the section has been run.
fn entries_of<'s>(section: &'s Section, sweep: &SweepLayout, query: usize) -> &'s [Entry] {
    section.entries.chunks(sweep.grid.len()).nth(query).unwrap_or_default()
}

/// Whether a point meets the requirements, in a word or two, if there are any.
fn standing(section: &Section, sweep: &SweepLayout, point: usize) -> Option<&'static str> {
    (!sweep.requirements.is_empty()).then(|| match section.meets_requirements(point) {
        Some(true) => "met",
        Some(false) => "not met",
        None => "undecided",
    })
}
