//! `hysmc check`.

use super::Status;
use super::arguments::Check;
use super::console::{self, Bar, INTERRUPTED, complain, say};
use crate::api::{Error, Model};
use crate::model::query::Query;
use crate::report::{self, Entry, Folder};
use crate::simulate::Engine;
use crate::smc::{Failure, Job, Settings, Unattended, Workers};

pub fn run(arguments: &Check) -> Result<Status, Error> {
    let model = arguments.common.draft(&arguments.model)?.build()?;
    let settings = arguments.common.settings(Settings::default())?;
    let queries = queries(arguments, &model)?;
    let workers = Workers::new(settings.threads).map_err(Error::unplaced)?;
    let checker = Checker { arguments, model, settings, workers };
    console::catch_interrupts();
    match arguments.replay {
        Some(run) => checker.replay(&queries, run),
        None => checker.answer_all(&queries),
    }
}

/// Every query is checked before any is answered: a typing mistake should not cost an hour.
fn queries(arguments: &Check, model: &Model) -> Result<Vec<Query>, Error> {
    let mut queries =
        arguments.queries.as_ref().map_or(Ok(Vec::new()), |file| model.queries_in(file))?;
    for text in &arguments.query {
        queries.push(model.query(text)?);
    }
    if queries.is_empty() {
        let file = arguments.queries.as_ref().unwrap_or(&arguments.model).display();
        return Err(Error::plain(format!(
            "{file} holds no query: name a query file, or give one with -q"
        )));
    }
    Ok(queries)
}

struct Checker<'a> {
    arguments: &'a Check,
    model: Model,
    settings: Settings,
    workers: Workers,
}

impl Checker<'_> {
    fn job<'j>(&'j self, query: &'j Query) -> Job<'j> {
        Job {
            network: self.model.network(),
            query,
            settings: &self.settings,
            workers: &self.workers,
            supervisor: &Unattended,
        }
    }

    fn answer_all(&self, queries: &[Query]) -> Result<Status, Error> {
        let common = &self.arguments.common;
        let folder = common.out.as_deref().map(Folder::create).transpose()?;
        let text = |line: &str| if common.json { Ok(()) } else { say(line) };
        text(&format!("{}, seed {}", self.arguments.model.display(), self.settings.seed))?;
        let mut entries = Vec::new();
        for query in queries {
            let entry = self.answer(query);
            text(&format!("\n{}", report::text::entry(&entry)))?;
            entries.push(entry);
        }
        if common.json {
            say(report::json::check(self.settings.seed, &entries))?;
        }
        if let Some(folder) = folder {
            let stem = self.arguments.model.file_stem().unwrap_or_default().to_string_lossy();
            let written = report::figures::write_all(&folder, &stem, &entries)?;
            text(&format!("\nWrote {written} files to {}", folder.path().display()))?;
        }
        Ok(if entries.iter().all(Entry::is_complete) {
            Status::Answered
        } else {
            Status::Unanswered
        })
    }

    fn answer(&self, query: &Query) -> Entry {
        let failed =
            |error: &str| Entry::Failed { query: query.text.clone(), error: error.to_owned() };
        if console::is_interrupted() {
            return failed("interrupted before this query was started");
        }
        let outcome = Job { supervisor: &Bar::new("runs"), ..self.job(query) }.answer();
        outcome.map(Entry::Answered).unwrap_or_else(|failure| {
            let error = self.explain(query, failure);
            complain(&error);
            failed(error.headline())
        })
    }

    fn explain(&self, query: &Query, failure: Failure) -> Error {
        let diagnostic = match failure.run {
            Some(run) => {
                failure.diagnostic.note(format!("replay it: {}", self.replay_command(query, run)))
            }
            None => failure.diagnostic,
        };
        Error::new(&diagnostic, &query.sources)
    }

    fn replay_command(&self, query: &Query, run: u64) -> String {
        let mut words = vec![
            "hysmc".to_owned(),
            "check".into(),
            self.arguments.model.display().to_string(),
            "-q".into(),
            query.text.clone(),
        ];
        words.extend(
            self.arguments
                .common
                .set
                .iter()
                .flat_map(|(name, value)| ["--set".into(), format!("{name}={value}")]),
        );
        if self.settings.engine != Engine::default() {
            words.extend(["--engine".into(), format!("{:?}", self.settings.engine).to_lowercase()]);
        }
        words.extend([
            "--seed".into(),
            self.settings.seed.to_string(),
            "--replay".into(),
            run.to_string(),
        ]);
        words.iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" ")
    }

    fn replay(&self, queries: &[Query], run: u64) -> Result<Status, Error> {
        let mut status = Status::Answered;
        for query in queries {
            let mut printed = say(format_args!(
                "{}, seed {}, run {run}\n{:>14}  step",
                query.text, self.settings.seed, "time"
            ));
            let outcome = self.job(query).replay(run, &INTERRUPTED, &mut |line| {
                printed = printed.clone().and_then(|()| say(line))
            });
            printed?;
            if let Err(failure) = outcome {
                complain(self.explain(query, failure));
                status = Status::Unanswered;
            }
        }
        Ok(status)
    }
}

/// The word as a POSIX shell needs it written.
fn shell_word(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "-_./=,:+".contains(c)) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
