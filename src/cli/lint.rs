//! `hysmc lint`.

use hysmc::ModelSource;

use super::Status;
use super::arguments::Lint;
use super::console::say;
use super::failure::Failure;

pub fn run(arguments: &Lint) -> Result<Status, Failure> {
    let lint =
        ModelSource::open(&arguments.model)?.with_constants(&arguments.set)?.build()?.lint()?;
    if arguments.json { say(lint.to_json()) } else { say(lint) }?;
    Ok(Status::Answered)
}
