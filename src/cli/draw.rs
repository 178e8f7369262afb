//! `hysmc draw`.

use super::Status;
use super::arguments::Draw;
use super::console::say;
use crate::api::{Draft, Error};
use crate::folder::Folder;
use crate::report::dot;

pub fn run(arguments: &Draw) -> Result<Status, Error> {
    let draft = Draft::open(&arguments.model)?;

    let dot = dot::draw(&draft.tree, &draft.sources);
    // A picture of a model with mistakes in it would mislead.
    draft.clone().build()?;
    match &arguments.out {
        Some(folder) => {
            Folder::create(folder)?.write(&format!("{}.dot", draft.stem()), dot.as_bytes())?
        }
        None => say(dot)?,
    }
    Ok(Status::Answered)
}
