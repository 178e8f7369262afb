//! The folder that results are written into.

mod files;

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::api::Error;
use files::write_whole;

pub struct Folder(PathBuf);

impl Folder {
    /// Makes the folder and tries it out, so that no work is done for results that cannot be kept.
    pub fn create(path: &Path) -> Result<Self, Error> {
        fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path)).map_err(|error| {
            Error::plain(format!("cannot write into {}: {error}", path.display()))
        })?;
        Ok(Self(path.to_owned()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// `name` may include subfolders.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.0))
            .and_then(|()| write_whole(&path, bytes))
            .map_err(|error| unwritten(&path, &error))
    }
}

/// Writes one file that the user has named, in a folder that exists.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    write_whole(path, bytes).map_err(|error| unwritten(path, &error))
}

fn unwritten(path: &Path, error: &io::Error) -> Error {
    Error::plain(format!("cannot write {}: {error}", path.display()))
}
