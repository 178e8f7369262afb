//! Where results go: text or JSON on stdout, and files if they were asked for. In a cluster,
//! those of every rank but the leader go nowhere.

use std::fmt::Display;
use std::path::Path;

use super::Status;
use super::console::{complain, say};
use crate::api::Error;
use crate::cluster;
use crate::folder::Folder;
use crate::report::Report;
use crate::study::{Entry, Section};

pub struct Output {
    is_json: bool,
    pub folder: Option<Folder>,
}

impl Output {
    pub fn new(is_json: bool, folder: Option<&Path>) -> Result<Self, Error> {
        let (is_json, folder) =
            if cluster::is_leader() { (is_json, folder) } else { (false, None) };
        Ok(Self { is_json, folder: folder.map(Folder::create).transpose()? })
    }

    pub fn text(&self, line: impl Display) -> Result<(), Error> {
        if self.is_json || !cluster::is_leader() { Ok(()) } else { say(line) }
    }

    /// Shows the whole of an error; the results carry only its first line.
    pub fn failure(&self, entry: &Entry) {
        match entry {
            _ if !cluster::is_leader() => {}
            Entry::Failed { error, .. } if *error != Error::interrupted() => complain(error),
            _ => {}
        }
    }

    pub fn finish(&self, report: &Report, json: impl FnOnce() -> String) -> Result<Status, Error> {
        let json = if self.is_json || self.folder.is_some() { json() } else { String::new() };
        if self.is_json {
            say(&json)?;
        }
        if let Some(folder) = &self.folder {
            let files = report.write(&json, folder)?;
            self.text(format_args!(
                "\nWrote {files} files to {}; start with report.html",
                folder.path().display()
            ))?;
        }
        Ok(if report.sections.iter().all(Section::is_complete) {
            Status::Answered
        } else {
            Status::Unanswered
        })
    }
}
