//! A plot together with the numbers in it.

use std::io;

use super::chart::{Chart, Series, Style};
use super::table::Table;
use crate::base::{Error, ErrorKind, Folder};
use crate::study::{Axis, Overlay};

/// One table of a report, and the chart of its numbers.
pub struct Figure {
    /// The name of its files, without an extension.
    pub name: String,
    pub table: Table,
    /// The chart, or `None` when there is nothing to draw.
    pub chart: Option<Chart>,
}

impl Figure {
    /// Writes the CSV file, and the SVG and PNG files of the chart. It returns the SVG for the HTML
    /// page.
    pub fn write(&self, folder: &Folder) -> Result<Option<String>, Error> {
        let cannot_make = |error: io::Error| {
            Error::of_kind(
                ErrorKind::Internal,
                format!("cannot make the figure {}: {error}", self.name),
            )
        };
        folder.write(&format!("{}.csv", self.name), &self.table.to_csv().map_err(cannot_make)?)?;
        let Some(chart) = &self.chart else { return Ok(None) };
        let svg = chart.to_svg().map_err(cannot_make)?;
        folder.write(&format!("{}.svg", self.name), svg.as_bytes())?;
        folder.write(&format!("{}.png", self.name), &chart.to_png().map_err(cannot_make)?)?;
        Ok(Some(svg))
    }
}

/// A series with a confidence band, from rows of x, estimate, low and high.
pub fn banded(label: String, style: Style, rows: impl Iterator<Item = [f64; 4]>) -> Series {
    let (points, band) = rows.map(|[x, y, low, high]| ((x, y), (x, low, high))).unzip();
    Series { label, style, points, band }
}

/// A series without a confidence band.
pub fn plain(label: String, style: Style, points: Vec<(f64, f64)>) -> Series {
    Series { label, style, points, band: Vec::new() }
}

pub fn markers(overlay: &Overlay) -> Series {
    plain(overlay.label.clone(), Style::Markers, overlay.points.clone())
}

/// The label of an axis, or `default` if the study gives none, followed by the unit.
pub fn caption(axis: &Axis, default: &str) -> String {
    match (axis.label.as_deref(), &axis.unit) {
        (label, Some((unit, _))) => format!("{} ({unit})", label.unwrap_or(default)),
        (None, None) if default == "time" => "time (model units)".to_owned(),
        (label, None) => label.unwrap_or(default).to_owned(),
    }
}
