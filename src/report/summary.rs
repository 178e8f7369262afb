//! The table of a check's estimates and tests, which says how each was made.
//!
//! It is a file of its own because the tables of curves hold only numbers, and scripts rely on that.

use super::figure::Figure;
use super::table::{Cell, Table};
use crate::query::{Answer, Finding};
use crate::study::{Section, Task};

const HEADER: [&str; 12] = [
    "case",
    "query",
    "estimate",
    "low",
    "high",
    "satisfied",
    "confidence",
    "method",
    "asymptotic",
    "partial",
    "runs",
    "note",
];

/// The table, if the section has a statistical answer. Its numbers are in the model's units.
pub fn figure(section: &Section) -> Option<Figure> {
    let entries = section.tasks.iter().zip(&section.entries);
    let rows: Vec<_> = entries.filter_map(|(task, entry)| row(task, entry.answer()?)).collect();
    (!rows.is_empty()).then(|| Figure {
        name: format!("{}-summary", section.name),
        table: Table { header: HEADER.map(str::to_owned).into(), rows },
        chart: None,
    })
}

fn row(task: &Task, answer: &Answer) -> Option<Vec<Cell>> {
    let finding = &answer.finding;
    let [estimate, low, high] =
        finding.estimate().map_or_else(|| [""; 3].map(text), |numbers| numbers.map(Cell::Number));
    let confidence = match finding {
        Finding::Hypothesis(decision) | Finding::Comparison(decision) => decision.confidence,
        Finding::Simulation(_) => return None,
        _ => 1.0 - task.settings.alpha,
    };
    Some(vec![
        text(task.label.as_deref().unwrap_or_default()),
        text(&answer.query),
        estimate,
        low,
        high,
        finding.satisfied().map_or_else(|| text(""), text),
        Cell::Number(confidence),
        text(finding.method()?),
        text(answer.asymptotic),
        text(answer.partial),
        Cell::Number(answer.runs as f64),
        text(answer.note.as_deref().unwrap_or_default()),
    ])
}

fn text(value: impl ToString) -> Cell {
    Cell::Text(value.to_string())
}
