//! Runs a study and shows its results: text or JSON on stdout, and files if they were asked for. In
//! a cluster, only the leader shows anything.

use std::fmt::Display;
use std::path::Path;

use hysmc::{Control, ErrorKind, Folder, Journal, Results, Section, Study, cluster};

use super::Status;
use super::console::{print_error, print_line};
use super::failure::{Failure, with_replay};
use super::progress::Bar;

/// The most errors of one section that are shown whole.
const MAX_ERRORS_SHOWN: usize = 3;

pub struct Output {
    is_json: bool,
    pub folder: Option<Folder>,
}

impl Output {
    pub fn new(is_json: bool, folder: Option<&Path>) -> Result<Self, Failure> {
        let (is_json, folder) =
            if cluster::is_leader() { (is_json, folder) } else { (false, None) };
        Ok(Self { is_json, folder: folder.map(Folder::create).transpose()? })
    }

    pub fn text(&self, line: impl Display) -> Result<(), Failure> {
        if self.is_json || !cluster::is_leader() { Ok(()) } else { print_line(line) }
    }

    /// Runs a study with its progress shown, and prints `words` for each section as soon as it is done.
    pub fn run(
        &self,
        study: Study,
        control: &Control,
        journal: Option<&Journal>,
        words: impl Fn(&Section) -> String + Sync,
    ) -> Result<Results, Failure> {
        if cluster::is_leader() {
            study.warnings().iter().for_each(|warning| print_error(format_args!("{warning}\n")));
        }
        let bar = Bar::default();
        let results = study.run_with(&bar.watch_or_log(control.clone()), journal, |section| {
            bar.suspend(|| {
                print_errors_of(section);
                self.text(words(section))
            })
        });
        bar.clear();
        results
    }

    pub fn finish(&self, results: &Results) -> Result<Status, Failure> {
        if self.is_json {
            print_line(results.to_json())?;
        }
        if let Some(folder) = &self.folder {
            let files = results.write_report(folder)?;
            self.text(format_args!(
                "\nWrote {files} files to {}; start with report.html",
                folder.path().display()
            ))?;
        }
        Ok(if results.is_complete() { Status::Answered } else { Status::Unanswered })
    }
}

/// Shows the whole of the first few errors; the results carry only the first line of each.
fn print_errors_of(section: &Section) {
    let errors = section.tasks().iter().zip(section.entries());
    errors
        .filter_map(|(task, entry)| Some((task, entry.error()?)))
        .filter(|(_, error)| error.kind() != ErrorKind::Cancelled)
        .take(MAX_ERRORS_SHOWN)
        .for_each(|(task, error)| print_error(with_replay(error, task)));
}
