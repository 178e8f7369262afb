//! The results of safety analyses.
//!
//! `cutsets`, `allocation` and `design` each word their result once, as a [`Presentation`]. Text,
//! JSON and the report all show that. `quantities` adds sequences, uncertainty and time to cut sets.

mod allocation;
mod cutsets;
mod design;
mod quantities;

use serde_json::{Value, json};

use super::figure::Figure;
use super::table::{Cell, Table};
use crate::base::{Error, show_real};
use crate::safety::{DesignOutcome, Outcome};

/// The most rows of a table that text shows.
const SHOWN_ROWS: usize = 20;
/// No column is padded beyond this width, so a longer cell shifts only the rest of its own row.
const MAX_PADDING: usize = 100;

/// An outcome as lines of prose, tables and JSON.
#[derive(Default)]
pub struct Presentation {
    pub lines: Vec<String>,
    /// The tables with their headings. The section's name has yet to be put before their names.
    pub figures: Vec<(&'static str, Figure)>,
    pub json: Value,
}

pub fn present(outcome: &Result<Outcome, Error>) -> Presentation {
    match outcome {
        Ok(Outcome::CutSets(found)) => cutsets::present(found),
        Ok(Outcome::Allocation(found)) => allocation::present(found),
        Ok(Outcome::Design(DesignOutcome::Architecture(found))) => design::architecture(found),
        Ok(Outcome::Design(DesignOutcome::ParetoFront(found))) => design::front(found),
        Err(error) => Presentation {
            lines: vec![format!("no answer: {}", error.headline())],
            json: json!({"error": error.headline()}),
            ..Presentation::default()
        },
    }
}

/// The cut sets of a model as a fault tree in Open-PSA, if that is what the outcome holds.
pub fn fault_tree(outcome: &Result<Outcome, Error>) -> Option<String> {
    match outcome {
        Ok(Outcome::CutSets(found)) => found.to_open_psa(),
        _ => None,
    }
}

fn table(name: &str, header: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) -> Figure {
    let table = Table {
        header: header.iter().map(|name| name.to_string()).collect(),
        rows: rows.into_iter().collect(),
    };
    Figure { name: name.to_owned(), table, chart: None }
}

fn text_cell(text: &str) -> Cell {
    Cell::Text(text.to_owned())
}

/// A cell with its number rounded to six digits, which are enough to read. The files have them all.
pub fn rounded(cell: &Cell) -> String {
    match cell {
        Cell::Text(text) => text.clone(),
        // A probability of a large conjunction can be smaller than what is shown as 0 elsewhere.
        Cell::Number(number) if *number != 0.0 && number.abs() < 1e-270 => format!("{number:.5e}"),
        Cell::Number(number) if number.fract() == 0.0 => show_real(*number),
        // In a reliability, the digits that matter are those after the leading nines.
        Cell::Number(number) if (0.999..1.0).contains(number) => {
            let decimals = (6.0 - (1.0 - number).log10()).min(15.0) as usize;
            format!("{number:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
        }
        Cell::Number(number) => show_real(format!("{number:.5e}").parse().unwrap_or(*number)),
    }
}

impl Presentation {
    pub fn text(&self) -> String {
        let tables = self
            .figures
            .iter()
            .map(|(heading, figure)| format!("\n{heading}\n{}", aligned(&figure.table)));
        self.lines.iter().cloned().chain(tables).collect::<Vec<_>>().join("\n")
    }

    /// Adds a table, unless it has no rows.
    fn with(mut self, heading: &'static str, figure: Figure) -> Self {
        self.figures.extend((!figure.table.rows.is_empty()).then_some((heading, figure)));
        self
    }
}

/// A table as text in aligned columns. A long one is cut short.
fn aligned(table: &Table) -> String {
    let limit = if table.rows.len() <= 3 * SHOWN_ROWS { usize::MAX } else { SHOWN_ROWS };
    let cells = table.rows.iter().take(limit).map(|row| row.iter().map(rounded).collect());
    let rows: Vec<Vec<String>> = [table.header.clone()].into_iter().chain(cells).collect();
    let widths: Vec<usize> = (0..table.header.len())
        .map(|column| {
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(MAX_PADDING)
        })
        .collect();
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, width)| format!("  {cell:width$}"))
            .collect::<String>()
            .trim_end()
            .to_owned()
    };
    let more = table
        .rows
        .len()
        .checked_sub(limit)
        .map(|more| format!("  and {more} more rows (in the JSON and the report)"));
    rows.iter().map(line).chain(more).collect::<Vec<_>>().join("\n")
}
