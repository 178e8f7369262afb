//! `hysmc verifyta`, for scripts that were written to call UPPAAL.

mod flags;

use std::path::{Path, PathBuf};

pub use flags::Flags;

use super::Status;
use super::console::{Bar, complain, say};
use crate::answer::{Answer, Finding, Settings, Trace, Verdict};
use crate::api::{self, Draft, Error, Model};
use crate::folder::write_file;
use crate::model::query::Query;
use crate::report::verifyta::{self, Reply};
use crate::smc::{Job, Supervisor, Unattended, Workers};

/// Whether the program was started through a link with verifyta's name.
pub fn is_program_name() -> bool {
    let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    program.file_stem().is_some_and(|name| name.eq_ignore_ascii_case("verifyta"))
}

/// Prints its own errors, since callers expect each on one line.
pub fn run(flags: &Flags) -> Status {
    let outcome = match &flags.model {
        _ if flags.version => say(verifyta::version()).map(|()| Status::Answered),
        Some(model) => verify_all(flags, model),
        // Only a licence was given, and none is needed.
        None => Ok(Status::Answered),
    };
    outcome.unwrap_or_else(|error| {
        complain(error.brief());
        Status::BadInput
    })
}

/// A query with all that is printed about it before it is answered.
struct Formula {
    number: usize,
    place: String,
    task: Result<(Query, Settings), Error>,
}

fn verify_all(flags: &Flags, path: &Path) -> Result<Status, Error> {
    if std::env::var_os("UPPAAL_COMPILE_ONLY").is_some_and(|value| !value.is_empty()) {
        return Err(Error::plain(
            "UPPAAL_COMPILE_ONLY is set, but hysmc cannot write UPPAAL's intermediate format",
        ));
    }
    let model = Draft::open(path)?.build()?;
    let defaults = Settings::default();
    let settings = flags.settings(model.settings(defaults.clone())?)?;
    let formulas = match &flags.queries {
        Some(file) => formulas_in(file, &model, &settings)?,
        None => saved_formulas(flags, &model, &defaults),
    };
    let formulas = select(formulas, flags.query_index)?;
    let workers = Workers::new(settings.threads).map_err(Error::unplaced)?;
    if !flags.no_options_summary {
        say(verifyta::options(&settings))?;
    }
    let (verifier, mut status) = (Verifier { flags, model, workers }, Status::Answered);
    for Formula { number, place, task } in formulas {
        say(format_args!("\nVerifying formula {number} at {place}"))?;
        let outcome = task.and_then(|(query, settings)| verifier.verify(number, &query, &settings));
        if let Err(error) = outcome {
            complain(error.brief());
            status = Status::Unanswered;
        }
    }
    Ok(status)
}

fn formulas_in(file: &Path, model: &Model, settings: &Settings) -> Result<Vec<Formula>, Error> {
    let formula = |(number, query): (usize, Query)| Formula {
        number,
        place: format!("{}:{}", file.display(), query.sources.position(query.span).0),
        task: Ok((query, settings.clone())),
    };
    Ok((1..).zip(model.queries_in(file)?).map(formula).collect())
}

fn saved_formulas(flags: &Flags, model: &Model, defaults: &Settings) -> Vec<Formula> {
    let formulas = (1..).zip(model.saved_queries()).map(|(number, saved)| {
        let settings = saved.settings(defaults.clone()).and_then(|saved| flags.settings(saved));
        Formula {
            number,
            place: format!("/nta/queries/query[{}]/formula", saved.number),
            task: saved.query.and_then(|query| Ok((query, settings?))),
        }
    });
    formulas.collect()
}

fn select(mut formulas: Vec<Formula>, index: Option<usize>) -> Result<Vec<Formula>, Error> {
    match index {
        None => Ok(formulas),
        Some(index) if index < formulas.len() => Ok(vec![formulas.swap_remove(index)]),
        Some(index) => Err(Error::plain(format!(
            "--query-index is {index}, but it counts from 0 and the number of queries is {}",
            formulas.len()
        ))),
    }
}

struct Verifier<'a> {
    flags: &'a Flags,
    model: Model,
    workers: Workers,
}

impl Verifier<'_> {
    fn verify(&self, number: usize, query: &Query, settings: &Settings) -> Result<(), Error> {
        let answer = self.answer(query, settings)?;
        let reply = Reply { query, settings, answer: &answer, bars: self.flags.bars() };
        say(reply.text().map_err(|reason| Error::new(&reason, &query.sources))?)?;
        if let Finding::Verdict(verdict @ Verdict { trace: Some(trace), .. }) = &answer.finding {
            let is_witness = verdict.satisfied.or(verdict.maybe) == Some(true);
            self.show(number, if is_witness { "witness trace" } else { "counter example" }, trace)?;
        }
        if self.flags.summary {
            say(verifyta::statistics(&answer))?;
        }
        Ok(())
    }

    fn answer(&self, query: &Query, settings: &Settings) -> Result<Answer, Error> {
        let supervisor: &dyn Supervisor =
            if self.flags.silence_progress { &Unattended } else { &Bar::of_query(query) };
        let (network, workers) = (self.model.network(), &self.workers);
        api::answer(&Job { network, query, settings, workers, supervisor })
            .map_err(|failure| self.model.draft().explain(failure, query, settings))
    }

    fn show(&self, number: usize, title: &str, trace: &Trace) -> Result<(), Error> {
        let text = verifyta::trace(trace, self.model.network(), &self.model.draft().tree);
        let Some(prefix) = &self.flags.prefix else {
            return say(format_args!(" -- Showing {title}:\n{text}"));
        };
        let mut file = prefix.clone().into_os_string();
        file.push(format!("-{number}"));
        write_file(file.as_ref(), (text + "\n").as_bytes())?;
        say(format_args!(" -- Writing {title} to {}", file.display()))
    }
}
