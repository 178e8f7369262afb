//! The folder that results are written into. A [`Folder`] checks the place and words the errors,
//! and `files` replaces each file in one step.

mod files;

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{Error, ErrorKind};
use files::write_whole;

/// A folder that is known to take files. Each file is written whole or not at all.
#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

impl Folder {
    /// Makes the folder and tries it out, so that no work is done for results that cannot be kept.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path)).map_err(|error| {
            Error::of_kind(ErrorKind::Io, format!("cannot write into {}: {error}", path.display()))
        })?;
        Ok(Self(path.to_owned()))
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Writes or replaces a file. `name` may include subfolders, which are made as needed.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.0))
            .and_then(|()| write_whole(&path, bytes))
            .map_err(|error| write_error(&path, &error))
    }

    /// Writes or replaces the file at any path whose folder exists.
    pub fn write_file(path: impl AsRef<Path>, bytes: &[u8]) -> Result<(), Error> {
        let path = path.as_ref();
        write_whole(path, bytes).map_err(|error| write_error(path, &error))
    }
}

fn write_error(path: &Path, error: &io::Error) -> Error {
    Error::of_kind(ErrorKind::Io, format!("cannot write {}: {error}", path.display()))
}
