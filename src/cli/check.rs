//! `hysmc check`.

use super::Status;
use super::arguments::Check;
use super::console::{self, Bar, INTERRUPTED, complain, say};
use super::output::Output;
use crate::answer::{Answer, Settings};
use crate::api::{self, Error, Model, SavedQuery};
use crate::cluster;
use crate::model::query::Query;
use crate::report::{Report, json, text};
use crate::smc::{Job, Replay, Unattended, Workers};
use crate::study::{Entry, Section, Task, require_same_on_all_ranks};

pub fn run(arguments: &Check) -> Result<Status, Error> {
    let model = arguments.common.draft(&arguments.model)?.build()?;
    let usual =
        Settings { seed: cluster::from_leader(Settings::default().seed), ..Settings::default() };
    let settings = arguments.common.settings(model.settings(usual.clone())?)?;
    let queries = requests(arguments, &model, &settings, &usual)?;
    require_same_on_all_ranks(queries.iter().map(|query| query.task(&model)))?;
    let workers = Workers::new(settings.threads).map_err(Error::unplaced)?.on_all_ranks();
    let checker = Checker { arguments, model, settings, workers };
    console::catch_interrupts();
    match arguments.replay {
        Some(_) if !cluster::is_leader() => Ok(Status::Answered),
        Some(run) => checker.replay(&queries, run),
        None => checker.answer_all(&queries),
    }
}

/// A query as it was asked, with the settings that apply to it.
struct Request {
    text: String,
    query: Result<Query, Error>,
    settings: Settings,
}

impl Request {
    fn task(&self, model: &Model) -> Task {
        let (query, settings) = (self.text.clone(), self.settings.clone());
        Task { draft: model.draft().clone(), query, settings, label: None }
    }
}

/// Every query is checked before any is answered: a typing mistake should not cost an hour.
fn requests(
    arguments: &Check,
    model: &Model,
    settings: &Settings,
    usual: &Settings,
) -> Result<Vec<Request>, Error> {
    let mut queries =
        arguments.queries.as_ref().map_or(Ok(Vec::new()), |file| model.queries_in(file))?;
    for text in arguments
        .query
        .iter()
        .map(String::as_str)
        .chain(arguments.unreachable.then_some("unreachable"))
    {
        queries.push(model.query(text)?);
    }
    let mut requests: Vec<_> = queries
        .into_iter()
        .map(|query| Request {
            text: query.text.clone(),
            query: Ok(query),
            settings: settings.clone(),
        })
        .collect();
    if requests.is_empty() && arguments.queries.is_none() {
        let request = |saved: SavedQuery| {
            let settings = arguments.common.settings(saved.settings(usual.clone())?)?;
            Ok(Request {
                text: saved.query.as_ref().map_or(saved.text, |query| query.text.clone()),
                query: saved.query,
                settings,
            })
        };
        requests = model.saved_queries().into_iter().map(request).collect::<Result<_, Error>>()?;
    }
    if requests.is_empty() {
        let file = arguments.queries.as_ref().unwrap_or(&arguments.model).display();
        return Err(Error::plain(format!(
            "{file} holds no query: name a query file, or give one with -q"
        )));
    }
    Ok(requests)
}

struct Checker<'a> {
    arguments: &'a Check,
    model: Model,
    settings: Settings,
    workers: Workers,
}

impl Checker<'_> {
    fn job<'j>(&'j self, query: &'j Query, settings: &'j Settings) -> Job<'j> {
        Job {
            network: self.model.network(),
            query,
            settings,
            workers: &self.workers,
            supervisor: &Unattended,
        }
    }

    fn answer_all(&self, queries: &[Request]) -> Result<Status, Error> {
        let (common, draft) = (&self.arguments.common, self.model.draft());
        let output = Output::new(common.json, common.out.as_deref())?;
        output.text(format_args!("{}, seed {}", draft.name(), self.settings.seed))?;
        let mut sections = Vec::new();
        for (number, query) in (1..).zip(queries) {
            let entry = self.answer(query).map_or_else(
                |error| Entry::Failed { query: query.text.clone(), error },
                |answer| Entry::Answered(answer.into()),
            );
            output.failure(&entry);
            output.text(format_args!("\n{}", text::entry(&entry)))?;
            let name = format!("{}-{number}", draft.stem());
            sections.push(Section {
                name,
                title: query.text.clone(),
                tasks: vec![query.task(&self.model)],
                entries: vec![entry],
                ..Section::default()
            });
        }
        output.finish(&Report { title: draft.name(), text: None, sections: &sections }, || {
            json::check(self.settings.seed, &sections)
        })
    }

    fn answer(&self, Request { query, settings, .. }: &Request) -> Result<Answer, Error> {
        let query = query.as_ref().map_err(Clone::clone)?;
        if cluster::agree_on_interrupt(console::is_interrupted()) {
            return Err(Error::interrupted());
        }
        let outcome =
            api::answer(&Job { supervisor: &Bar::of_query(query), ..self.job(query, settings) });
        outcome.map_err(|failure| self.model.draft().explain(failure, query, settings))
    }

    fn replay(&self, queries: &[Request], run: u64) -> Result<Status, Error> {
        let mut status = Status::Answered;
        for Request { query, settings, .. } in queries {
            let query = query.as_ref().map_err(Clone::clone)?;
            let mut printed =
                say(format_args!("{}, seed {}, run {run}", query.text, self.settings.seed));
            let tell = &mut |event| printed = printed.clone().and_then(|()| say(event));
            let outcome =
                self.job(query, settings).replay(Replay { run, cancel: &INTERRUPTED, tell });
            printed?;
            if let Err(failure) = outcome {
                complain(Error::new(&failure.diagnostic, &query.sources));
                status = Status::Unanswered;
            }
        }
        Ok(status)
    }
}
