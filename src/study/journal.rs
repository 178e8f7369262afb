//! Finished answers, kept on disk until all the work is done, so that it can be resumed.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Task;
use super::evidence::Evidence;
use crate::base::{Error, ErrorKind, Folder};

const SUBFOLDER: &str = ".unfinished";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct JournalFile<T> {
    format: u32,
    content: T,
}

/// Finished answers, kept in a folder until all the work is done. A study that is run with the
/// journal of an interrupted one does not answer those queries again.
#[derive(Clone, Debug)]
pub struct Journal(Folder);

impl Journal {
    /// The journal in a hidden subfolder of `folder`, with whatever earlier work has left there.
    pub fn new(folder: &Folder) -> Self {
        Self(folder.clone())
    }

    fn path(&self) -> PathBuf {
        self.0.path().join(SUBFOLDER)
    }

    /// A file that cannot be read counts as absent, so its work is done again.
    fn read<T: for<'de> Deserialize<'de>>(&self, name: &str) -> Option<T> {
        let file: JournalFile<T> =
            serde_json::from_slice(&fs::read(self.path().join(name)).ok()?).ok()?;
        (file.format == FORMAT).then_some(file.content)
    }

    fn write(&self, name: &str, content: impl Serialize) -> Result<(), Error> {
        let bytes = serde_json::to_vec(&JournalFile { format: FORMAT, content })
            .map_err(|error| Error::of_kind(ErrorKind::Internal, error.to_string()))?;
        self.0.write(&format!("{SUBFOLDER}/{name}"), &bytes)
    }

    /// The seed of the interrupted work, which a study needs in order to go on with it.
    pub fn seed(&self) -> Option<u64> {
        self.read("seed.json")
    }

    pub(super) fn keep_seed(&self, seed: u64) -> Result<(), Error> {
        self.write("seed.json", seed)
    }

    fn name(task: &Task) -> String {
        format!("{}.json", task.identity())
    }

    pub(super) fn recall(&self, task: &Task) -> Option<Evidence> {
        self.read(&Self::name(task))
    }

    pub(super) fn keep(&self, task: &Task, evidence: &Evidence) -> Result<(), Error> {
        self.write(&Self::name(task), evidence)
    }

    /// Removes the journal, once the results are safe elsewhere.
    pub fn discard(self) -> Result<(), Error> {
        match fs::remove_dir_all(self.path()) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                let message = format!("cannot remove {}: {error}", self.path().display());
                Err(Error::of_kind(ErrorKind::Io, message))
            }
            _ => Ok(()),
        }
    }
}
