//! `hysmc verifyta`, for scripts that were written to call UPPAAL.
//!
//! `flags` reads UPPAAL's command line, this module goes through the queries, the library's
//! `verifyta` words each answer, and `traces` sends its trace where the flags say.

mod flags;
mod traces;

use std::path::{Path, PathBuf};

pub use flags::Flags;
use hysmc::verifyta::{self, Reply};
use hysmc::{Control, Error, Model, ModelSource, Query, SavedQuery, Settings};

use super::Status;
use super::console::{print_error, print_line};
use super::failure::Failure;
use super::progress::Bar;

/// Whether the program was started through a link with verifyta's name.
pub fn is_program_name() -> bool {
    let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    program.file_stem().is_some_and(|name| name.eq_ignore_ascii_case("verifyta"))
}

/// Prints its own errors, since callers expect each on one line.
pub fn run(flags: &Flags) -> Status {
    let outcome = match &flags.model {
        _ if flags.version => print_line(verifyta::version()).map(|()| Status::Answered),
        _ if flags.stdc_version => print_line(verifyta::c_library()).map(|()| Status::Answered),
        Some(model) => verify_all(flags, model),
        // Only a licence was given, and none is needed.
        None => Ok(Status::Answered),
    };
    outcome.unwrap_or_else(|failure| {
        print_brief_error(&failure);
        Status::BadInput
    })
}

/// A query with all that is printed about it before it is answered.
struct Formula {
    number: usize,
    place: String,
    task: Result<(Query, Settings), Error>,
}

fn verify_all(flags: &Flags, path: &Path) -> Result<Status, Failure> {
    let model = flags.libraries.allow(ModelSource::open(path)?).build()?;
    if std::env::var_os("UPPAAL_COMPILE_ONLY").is_some_and(|value| !value.is_empty()) {
        return print_line(verifyta::intermediate_format(&model)).map(|()| Status::Answered);
    }
    let defaults = Settings::default();
    let settings = flags.settings(model.source().settings(defaults.clone())?)?;
    let formulas = match &flags.queries {
        Some(file) => formulas_in(file, &model, &settings)?,
        None => saved_formulas(flags, &model, &defaults)?,
    };
    let formulas = select(formulas, flags.query_index)?;
    if !flags.no_options_summary {
        print_line(verifyta::options(&settings))?;
    }
    let mut status = Status::Answered;
    for Formula { number, place, task } in formulas {
        print_line(format_args!("\nVerifying formula {number} at {place}"))?;
        let outcome = task.and_then(|(query, settings)| verify(flags, &query, &settings));
        if let Err(failure) =
            outcome.map_err(Failure::from).and_then(|reply| show(flags, number, &reply))
        {
            print_brief_error(&failure);
            status = Status::Unanswered;
        }
    }
    Ok(status)
}

fn formulas_in(file: &Path, model: &Model, settings: &Settings) -> Result<Vec<Formula>, Failure> {
    let formula = |(number, query): (usize, Query)| Formula {
        number,
        place: format!("{}:{}", file.display(), query.position().line),
        task: Ok((query, settings.clone())),
    };
    Ok((1..).zip(model.queries_in(file)?).map(formula).collect())
}

fn saved_formulas(
    flags: &Flags,
    model: &Model,
    defaults: &Settings,
) -> Result<Vec<Formula>, Failure> {
    let task = |saved: &SavedQuery| {
        Ok((saved.query()?.clone(), flags.settings(saved.settings(defaults.clone())?)?))
    };
    let formula = |(number, saved): (usize, SavedQuery)| Formula {
        number,
        place: format!("/nta/queries/query[{}]/formula", saved.number()),
        task: task(&saved),
    };
    Ok((1..).zip(model.saved_queries()?).map(formula).collect())
}

fn select(mut formulas: Vec<Formula>, index: Option<usize>) -> Result<Vec<Formula>, Failure> {
    match index {
        None => Ok(formulas),
        Some(index) if index < formulas.len() => Ok(vec![formulas.swap_remove(index)]),
        Some(index) => Err(Failure::Program(format!(
            "--query-index is {index}, but it counts from 0 and the number of queries is {}",
            formulas.len()
        ))),
    }
}

fn verify(flags: &Flags, query: &Query, settings: &Settings) -> Result<Reply, Error> {
    let control = Control::new();
    let control = if flags.silence_progress { control } else { Bar::default().watch(control) };
    verifyta::verify(query, settings, flags.bars(), &control)
}

/// Prints a reply, and then fails if that is partial.
fn show(flags: &Flags, number: usize, reply: &Reply) -> Result<(), Failure> {
    print_line(&reply.text)?;
    traces::show(flags, number, reply)?;
    if flags.summary {
        print_line(&reply.statistics)?;
    }
    reply.shortfall.clone().map_or(Ok(()), |error| Err(error.into()))
}

/// Callers expect each error on one line.
fn print_brief_error(failure: &Failure) {
    match failure {
        Failure::Library(error) => print_error(verifyta::error_line(error)),
        Failure::Program(message) => print_error(format_args!("[error] {message}.")),
    }
}
