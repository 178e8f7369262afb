//! The results of safety analyses. Each is worded once, as a [`Sheet`], which every format shows.

mod allocation;
mod cutsets;
mod design;

use serde_json::{Value, json};

use super::figure::Figure;
use super::table::{Cell, Table};
use crate::base::{Error, show_real};
use crate::safety::Outcome;

/// The most rows of a table that text shows.
const SHOWN_ROWS: usize = 20;
/// A longer cell pushes the rest of its own row aside, and no other.
const MAX_PADDING: usize = 100;

#[derive(Default)]
pub struct Sheet {
    pub lines: Vec<String>,
    /// Each with a heading. Their names lack that of the section.
    pub figures: Vec<(&'static str, Figure)>,
    /// A fault tree in Open-PSA.
    pub tree: Option<String>,
    pub json: Value,
}

pub fn sheet(outcome: &Result<Outcome, Error>) -> Sheet {
    match outcome {
        Ok(Outcome::CutSets(found)) => cutsets::sheet(found),
        Ok(Outcome::Allocation(found)) => allocation::sheet(found),
        Ok(Outcome::Architecture(found)) => design::architecture(found),
        Ok(Outcome::Front(found)) => design::front(found),
        Err(error) => Sheet {
            lines: vec![format!("no answer: {}", error.headline())],
            json: json!({"error": error.headline()}),
            ..Sheet::default()
        },
    }
}

fn table(name: &str, header: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) -> Figure {
    let table = Table {
        header: header.iter().map(|name| name.to_string()).collect(),
        rows: rows.into_iter().collect(),
    };
    Figure { name: name.to_owned(), table, chart: None }
}

fn word(text: &str) -> Cell {
    Cell::Text(text.to_owned())
}

/// Six digits are enough to read; the files have them all.
pub fn shown(cell: &Cell) -> String {
    match cell {
        Cell::Text(text) => text.clone(),
        Cell::Number(number) if number.fract() == 0.0 => show_real(*number),
        // Of a reliability, it is the digits after the nines that count.
        Cell::Number(number) if (0.999..1.0).contains(number) => {
            let decimals = (6.0 - (1.0 - number).log10()).min(15.0) as usize;
            format!("{number:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
        }
        Cell::Number(number) => show_real(format!("{number:.5e}").parse().unwrap_or(*number)),
    }
}

impl Sheet {
    pub fn text(&self) -> String {
        let tables = self
            .figures
            .iter()
            .map(|(heading, figure)| format!("\n{heading}\n{}", aligned(&figure.table)));
        self.lines.iter().cloned().chain(tables).collect::<Vec<_>>().join("\n")
    }

    fn with(mut self, heading: &'static str, figure: Figure) -> Self {
        self.figures.extend((!figure.table.rows.is_empty()).then_some((heading, figure)));
        self
    }
}

fn aligned(table: &Table) -> String {
    let limit = if table.rows.len() <= 3 * SHOWN_ROWS { usize::MAX } else { SHOWN_ROWS };
    let cells = table.rows.iter().take(limit).map(|row| row.iter().map(shown).collect());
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
