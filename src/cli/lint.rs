//! `hysmc lint`.

use super::Status;
use super::arguments::Lint;
use super::console::say;
use crate::api::{Draft, Error};
use crate::report::warnings;

pub fn run(arguments: &Lint) -> Result<Status, Error> {
    let model = Draft::open(&arguments.model)?.with(&arguments.set)?.build()?;
    let queries: Vec<_> = model.saved_queries().into_iter().flat_map(|saved| saved.query).collect();
    let found = crate::lint::lint(model.network(), &model.draft().tree, &queries);
    let report = if arguments.json { warnings::json } else { warnings::text };
    say(report(model.draft().name(), &found))?;
    Ok(Status::Answered)
}
