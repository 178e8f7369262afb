//! A plot together with the numbers in it.

use std::io;

use super::chart::{Chart, Series, Style};
use super::table::Table;
use crate::base::{Error, Folder};
use crate::study::{Axis, Overlay};

pub struct Figure {
    /// The name of its files, without an extension.
    pub name: String,
    pub table: Table,
    /// Absent when there is nothing to draw.
    pub chart: Option<Chart>,
}

impl Figure {
    /// Returns the SVG that it wrote.
    pub fn write(&self, folder: &Folder) -> Result<Option<String>, Error> {
        let made = |error: io::Error| {
            Error::invalid(format!("cannot make the figure {}: {error}", self.name))
        };
        folder.write(&format!("{}.csv", self.name), &self.table.to_csv().map_err(made)?)?;
        let Some(chart) = &self.chart else { return Ok(None) };
        let svg = chart.to_svg().map_err(made)?;
        folder.write(&format!("{}.svg", self.name), svg.as_bytes())?;
        folder.write(&format!("{}.png", self.name), &chart.to_png().map_err(made)?)?;
        Ok(Some(svg))
    }
}

/// A series from rows of x, estimate, low and high.
pub fn banded(label: String, style: Style, rows: impl Iterator<Item = [f64; 4]>) -> Series {
    let (points, band) = rows.map(|[x, y, low, high]| ((x, y), (x, low, high))).unzip();
    Series { label, style, points, band }
}

pub fn plain(label: String, style: Style, points: Vec<(f64, f64)>) -> Series {
    Series { label, style, points, band: Vec::new() }
}

pub fn markers(overlay: &Overlay) -> Series {
    plain(overlay.label.clone(), Style::Markers, overlay.points.clone())
}

/// The axis's own words or else `usual`, with the unit.
pub fn caption(axis: &Axis, usual: &str) -> String {
    match (axis.label.as_deref(), &axis.unit) {
        (label, Some((unit, _))) => format!("{} ({unit})", label.unwrap_or(usual)),
        (None, None) if usual == "time" => "time (model units)".to_owned(),
        (label, None) => label.unwrap_or(usual).to_owned(),
    }
}
