//! Results as text, JSON, tables, plots and HTML.

mod chart;
mod curves;
pub mod dot;
mod figure;
mod html;
pub mod json;
mod safety;
mod sweep;
mod table;
pub mod text;
pub mod verifyta;
pub mod warnings;

use std::collections::HashSet;

use crate::api::Error;
use crate::folder::Folder;
use crate::study::Section;
use figure::Figure;

/// All that one command has found.
pub struct Report<'r> {
    pub title: &'r str,
    pub text: Option<&'r str>,
    pub sections: &'r [Section],
}

impl Report<'_> {
    /// Writes the tables, the plots, `results.json` and `report.html`; returns how many files that is.
    pub fn write(&self, json: &str, folder: &Folder) -> Result<usize, Error> {
        let mut files = 2;
        let (mut drawings, mut names) = (Vec::new(), HashSet::new());
        folder.write("results.json", json.as_bytes())?;
        for section in self.sections {
            let mut figures: Vec<Figure> = match (&section.sweep, &section.safety) {
                (_, Some(part)) => {
                    let sheet = safety::sheet(&part.outcome);
                    files += sheet.tree.iter().try_fold(0, |_, xml| {
                        folder
                            .write(&format!("{}-tree.xml", section.name), xml.as_bytes())
                            .map(|()| 1)
                    })?;
                    sheet
                        .figures
                        .into_iter()
                        .map(|(_, figure)| Figure {
                            name: format!("{}-{}", section.name, figure.name),
                            ..figure
                        })
                        .collect()
                }
                (Some(_), _) => sweep::figures(section),
                _ => curves::figures(section),
            };
            for figure in &mut figures {
                // The figure `b` of a part `a` and a part `a-b` would have one file.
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
