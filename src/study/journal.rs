//! Finished answers, kept on disk until all the work is done, so that it can be resumed.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Task;
use crate::answer::Answer;
use crate::api::Error;
use crate::folder::Folder;

const SUBFOLDER: &str = ".unfinished";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Kept<T> {
    format: u32,
    content: T,
}

pub struct Journal<'f>(pub &'f Folder);

impl Journal<'_> {
    fn path(&self) -> PathBuf {
        self.0.path().join(SUBFOLDER)
    }

    /// Anything unreadable is as good as absent: the work is just done again.
    fn read<T: for<'de> Deserialize<'de>>(&self, name: &str) -> Option<T> {
        let kept: Kept<T> = serde_json::from_slice(&fs::read(self.path().join(name)).ok()?).ok()?;
        (kept.format == FORMAT).then_some(kept.content)
    }

    fn write(&self, name: &str, content: impl Serialize) -> Result<(), Error> {
        let bytes = serde_json::to_vec(&Kept { format: FORMAT, content })
            .map_err(|error| Error::plain(error.to_string()))?;
        self.0.write(&format!("{SUBFOLDER}/{name}"), &bytes)
    }

    /// The seed of the interrupted work, which a command that names none goes on with.
    pub fn seed(&self) -> Option<u64> {
        self.read("seed.json")
    }

    pub fn keep_seed(&self, seed: u64) -> Result<(), Error> {
        self.write("seed.json", seed)
    }

    fn name(task: &Task) -> String {
        format!("{}.json", task.identity())
    }

    pub fn recall(&self, task: &Task) -> Option<Answer> {
        self.read(&Self::name(task))
    }

    pub fn keep(&self, task: &Task, answer: &Answer) -> Result<(), Error> {
        self.write(&Self::name(task), answer)
    }

    pub fn discard(&self) -> Result<(), Error> {
        fs::remove_dir_all(self.path()).map_err(|error| {
            Error::plain(format!("cannot remove {}: {error}", self.path().display()))
        })
    }
}
