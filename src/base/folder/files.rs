//! Output files that are either complete or absent.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

/// Replaces the file at `path` in one step, so that neither a reader nor an
/// interrupted program leaves or sees half of it. The folder must exist.
pub fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A rename is atomic only within one file system.
    let folder = path.parent().unwrap_or(path);
    // Left to itself, tempfile would make a file that only its owner can read.
    let mut file = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
    file.write_all(bytes)?;
    file.persist(path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn an_old_file_is_replaced_and_nothing_else_remains() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cdf.csv");
        write_whole(&path, b"the longer, older text").unwrap();
        write_whole(&path, b"new").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn permissions_are_those_of_any_new_file() {
        let folder = tempfile::tempdir().unwrap();
        let (whole, plain) = (folder.path().join("whole"), folder.path().join("plain"));
        write_whole(&whole, b"").unwrap();
        fs::write(&plain, b"").unwrap();
        let permissions = |path| fs::metadata(path).unwrap().permissions();
        assert_eq!(permissions(whole), permissions(plain));
    }

    #[test]
    fn a_failure_leaves_no_temporary_file() {
        let folder = tempfile::tempdir().unwrap();
        let taken = folder.path().join("taken");
        fs::create_dir(&taken).unwrap();
        assert!(write_whole(&taken, b"text").is_err());
        assert!(write_whole(&folder.path().join("absent/file"), b"text").is_err());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
