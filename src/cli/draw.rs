//! `hysmc draw`.

use hysmc::{Folder, Model};

use super::Status;
use super::arguments::Draw;
use super::console::print_line;
use super::failure::Failure;

pub fn run(arguments: &Draw) -> Result<Status, Failure> {
    let dot = Model::open(&arguments.model)?.to_dot();
    match &arguments.out {
        Some(folder) => {
            let stem = arguments.model.file_stem().unwrap_or_default().to_string_lossy();
            Folder::create(folder)?.write(&format!("{stem}.dot"), dot.as_bytes())?
        }
        None => print_line(dot)?,
    }
    Ok(Status::Answered)
}
