//! Results as text, JSON, tables, plots and HTML.
//!
//! The types that hold results are defined in earlier modules, and get their output methods here.
//!
//! - `text`, `json` and `lint` format results directly, and `interval` rounds an estimate.
//! - For the files of a report, `curves`, `summary`, `sweep`, `sensitivity` and `safety` turn each
//!   section into figures, and the last three also word their own kind of section. A `figure` is a
//!   `table` and perhaps a `chart`, and `html` puts all of them on one page.
//! - [`verifyta`] words an answer as UPPAAL's program does.
//! - `dot` draws the automata.

mod chart;
mod curves;
mod dot;
mod figure;
mod html;
mod interval;
mod jani;
mod json;
mod lint;
mod safety;
mod sensitivity;
mod summary;
mod sweep;
mod table;
mod text;
pub mod verifyta;

use std::collections::HashSet;

use crate::base::{Error, Folder};
use crate::study::{Results, Section};
use figure::Figure;

impl Results {
    /// Writes the tables as CSV, the plots as SVG and PNG, `results.json` and `report.html`, and
    /// returns how many files that is.
    pub fn write_report(&self, folder: &Folder) -> Result<usize, Error> {
        let mut files = 2;
        let (mut drawings, mut names) = (Vec::new(), HashSet::new());
        folder.write("results.json", self.to_json().as_bytes())?;
        for section in &self.sections {
            let (mut figures, tree) = figures_and_tree(section);
            if let Some(xml) = tree {
                folder.write(&format!("{}-tree.xml", section.name), xml.as_bytes())?;
                files += 1;
            }
            for figure in &mut figures {
                // Names can collide: the figure `b` of a section `a` is named like a section `a-b`.
                while !names.insert(figure.name.to_lowercase()) {
                    figure.name += "-2";
                }
            }
            let written =
                figures.iter().map(|figure| figure.write(folder)).collect::<Result<Vec<_>, _>>()?;
            files += written.iter().map(|svg| if svg.is_some() { 3 } else { 1 }).sum::<usize>();
            drawings.push(written.into_iter().flatten().collect());
        }
        folder.write("report.html", html::page(self, &drawings).as_bytes())?;
        Ok(files)
    }
}

/// The figures of a section, and the fault tree if it has the cut sets of a model.
fn figures_and_tree(section: &Section) -> (Vec<Figure>, Option<String>) {
    if let Some(part) = &section.sensitivity {
        return (vec![sensitivity::figure(section, part)], None);
    }
    match (&section.sweep, &section.safety) {
        (_, Some(part)) => {
            let figures = safety::present(&part.outcome).figures;
            let named = |(_, figure): (_, Figure)| Figure {
                name: format!("{}-{}", section.name, figure.name),
                ..figure
            };
            (figures.into_iter().map(named).collect(), safety::fault_tree(&part.outcome))
        }
        (Some(layout), _) => (sweep::figures(section, layout), None),
        _ => (curves::figures(section).into_iter().chain(summary::figure(section)).collect(), None),
    }
}
