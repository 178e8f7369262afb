//! The tables and plots that go with an answer.

use super::chart::{Chart, Series, Style};
use super::table::{Cell, Table};
use super::text::{grouped, percent};
use super::{Entry, Folder};
use crate::api::Error;
use crate::smc::{Answer, Finding, Probability};

/// A plot, and the numbers in it.
pub struct Figure {
    /// The name of its files, without an extension.
    pub name: String,
    pub table: Table,
    pub chart: Chart,
}

impl Figure {
    const FILES: usize = 3;

    fn write(&self, folder: &Folder) -> Result<(), Error> {
        let contents: [_; Self::FILES] = [
            ("csv", self.table.to_csv()),
            ("svg", self.chart.to_svg().map(String::into_bytes)),
            ("png", self.chart.to_png()),
        ];
        for (extension, bytes) in contents {
            let name = format!("{}.{extension}", self.name);
            folder.write(
                &name,
                &bytes.map_err(|error| Error::plain(format!("cannot make {name}: {error}")))?,
            )?;
        }
        Ok(())
    }
}

/// Writes the figures of each answer as `STEM-NUMBER-KIND.*`, and returns how many files that made.
pub fn write_all(folder: &Folder, stem: &str, entries: &[Entry]) -> Result<usize, Error> {
    let mut files = 0;
    for (number, entry) in (1..).zip(entries) {
        let Entry::Answered(answer) = entry else { continue };
        for figure in of_answer(answer, &format!("{stem}-{number}")) {
            figure.write(folder)?;
            files += Figure::FILES;
        }
    }
    Ok(files)
}

fn of_answer(answer: &Answer, name: &str) -> Vec<Figure> {
    let partial = if answer.partial { " (partial)" } else { "" };
    let chart = |y_label: &str, series| Chart {
        title: format!("{}{partial}", answer.query),
        x_label: "time (model units)".into(),
        y_label: y_label.into(),
        series: vec![series],
    };
    match &answer.finding {
        Finding::Probability(found) => {
            let label = format!(
                "{} runs, with a pointwise {} confidence band",
                grouped(answer.runs),
                percent(found.confidence)
            );
            let ((cdf_table, cdf), (density_table, density)) =
                (cdf(found, &label), density(found, &label));
            vec![
                Figure {
                    name: format!("{name}-cdf"),
                    table: cdf_table,
                    chart: chart("probability", cdf),
                },
                Figure {
                    name: format!("{name}-density"),
                    table: density_table,
                    chart: chart("probability per unit of time", density),
                },
            ]
        }
    }
}

fn numbers<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [f64; N]>) -> Table {
    Table {
        header: header.map(str::to_owned).into(),
        rows: rows.map(|row| row.map(Cell::Number).into()).collect(),
    }
}

/// A series from rows of x, estimate, low and high.
fn banded(label: &str, style: Style, rows: impl Iterator<Item = [f64; 4]>) -> Series {
    let (points, band) = rows.map(|[x, y, low, high]| ((x, y), (x, low, high))).unzip();
    Series { label: label.to_owned(), style, points, band }
}

fn cdf(found: &Probability, label: &str) -> (Table, Series) {
    let rows = found.cdf.iter().map(|point| [point.at, point.p, point.low, point.high]);
    (
        numbers(["time", "probability", "low", "high"], rows.clone()),
        banded(label, Style::Line, rows),
    )
}

fn density(found: &Probability, label: &str) -> (Table, Series) {
    let rows = found.density.iter().map(|bin| [bin.from, bin.to, bin.density, bin.low, bin.high]);
    let centred =
        rows.clone().map(|[from, to, density, low, high]| [from.midpoint(to), density, low, high]);
    (numbers(["from", "to", "density", "low", "high"], rows), banded(label, Style::Line, centred))
}
