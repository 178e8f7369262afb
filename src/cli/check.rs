//! `hysmc check`.

use hysmc::{Error, Model, Run, Settings, Study, Task, cluster};

use super::Status;
use super::arguments::Check;
use super::console::{self, print_error, print_line};
use super::deadline::while_loading;
use super::failure::Failure;
use super::output::Output;

pub fn run(arguments: &Check) -> Result<Status, Failure> {
    let limit = arguments.common.settings(Settings::default()).ok().and_then(|it| it.timeout);
    let (model, tasks) = while_loading(limit, || {
        let model = arguments.common.source(&arguments.model)?.build()?;
        tasks(arguments, &model).map(|tasks| (model, tasks))
    })?;
    match arguments.replay {
        Some(_) if !cluster::is_leader() => Ok(Status::Answered),
        Some(run) => replay(&tasks, run),
        None => answer(arguments, Study::of_queries(&model, tasks)?),
    }
}

/// Every query is checked before any is answered: a typing mistake should not cost an hour.
fn tasks(arguments: &Check, model: &Model) -> Result<Vec<Task>, Failure> {
    let (common, usual) = (&arguments.common, Settings::default());
    let settings = common.settings(model.source().settings(usual.clone())?)?;
    let mut queries =
        arguments.queries.as_ref().map_or(Ok(Vec::new()), |file| model.queries_in(file))?;
    let typed = arguments.query.iter().map(String::as_str);
    for text in typed.chain(arguments.unreachable.then_some("unreachable")) {
        queries.push(model.query(text)?);
    }
    let mut tasks: Vec<_> =
        queries.into_iter().map(|query| Task::new(query, settings.clone())).collect();
    if tasks.is_empty() && arguments.queries.is_none() {
        for saved in model.saved_queries()? {
            tasks.push(Task::of_saved(&saved, common.settings(saved.settings(usual.clone())?)?));
        }
    }
    if tasks.is_empty() {
        let file = arguments.queries.as_ref().unwrap_or(&arguments.model).display();
        return Err(Failure::Program(format!(
            "{file} holds no query: name a query file, or give one with -q"
        )));
    }
    Ok(tasks)
}

fn answer(Check { common, .. }: &Check, study: Study) -> Result<Status, Failure> {
    let control = console::catch_interrupts();
    let output = Output::new(common.json, common.out.as_deref())?;
    let study = study.agree_with_ranks()?;
    output.text(format_args!("{}, seed {}", study.title(), study.seed()))?;
    let results = output.run(study, &control, None, |section| {
        section.entries().iter().map(|entry| format!("\n{entry}")).collect()
    })?;
    output.finish(&results)
}

fn replay(tasks: &[Task], run: u64) -> Result<Status, Failure> {
    let (control, mut status) = (console::catch_interrupts(), Status::Answered);
    for task in tasks {
        let (query, settings) = (task.query()?, task.settings());
        print_line(format_args!("{}, seed {}, run {run}", query.text(), settings.seed))?;
        let failure = match query.replay(run, settings, &control) {
            Ok(run) => show(run)?,
            Err(error) => Some(error),
        };
        if let Some(error) = failure {
            print_error(error);
            status = Status::Unanswered;
        }
    }
    Ok(status)
}

/// Prints the events of a run, and returns the error that it ends in, if any.
fn show(run: Run) -> Result<Option<Error>, Failure> {
    for event in run {
        match event {
            Ok(event) => print_line(event)?,
            Err(error) => return Ok(Some(error)),
        }
    }
    Ok(None)
}
