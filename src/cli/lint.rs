//! `hysmc lint`.

use hysmc::ModelSource;

use super::Status;
use super::arguments::Lint;
use super::console::print_line;
use super::failure::Failure;

pub fn run(arguments: &Lint) -> Result<Status, Failure> {
    let source = arguments.loading.prepare(ModelSource::open(&arguments.model)?)?;
    let lint = source.with_constants(&arguments.set)?.build()?.lint()?;
    if arguments.json { print_line(lint.to_json()) } else { print_line(lint) }?;
    Ok(Status::Answered)
}
