//! `hysmc sweep`, `hysmc sensitivity` and `hysmc study`.

use hysmc::{Goal, Journal, Sensitivity, Settings, Study, Sweep, cluster};

use super::Status;
use super::arguments;
use super::console::{self, print_error};
use super::failure::Failure;
use super::output::Output;

pub fn sweep(arguments: &arguments::Sweep) -> Result<Status, Failure> {
    let common = &arguments.common;
    let source = common.source(&arguments.model)?;
    let settings = common.settings(source.settings(Settings::default())?)?;
    let mut sweep =
        Sweep::new(source, &arguments.query[0]).objective(arguments.objective.get() - 1);
    for query in &arguments.query[1..] {
        sweep = sweep.also(query);
    }
    for requirement in &arguments.require {
        sweep = sweep.require(requirement)?;
    }
    for values in &arguments.vary {
        sweep = sweep.vary_as_written(values)?;
    }
    if arguments.maximize || arguments.minimize {
        sweep = sweep.goal(if arguments.maximize { Goal::Maximize } else { Goal::Minimize });
    }
    if let Some(name) = sweep.varied().find(|name| common.set.iter().any(|(set, _)| set == name)) {
        return Err(Failure::Program(format!("`{name}` is given to both --set and --vary")));
    }
    let study = Study::of_sweep(&sweep, &settings)?;
    run_resumably(study, common.seed, &Output::new(common.json, common.out.as_deref())?)
}

pub fn sensitivity(arguments: &arguments::Sensitivity) -> Result<Status, Failure> {
    let common = &arguments.common;
    let source = common.source(&arguments.model)?;
    let settings = common.settings(source.settings(Settings::default())?)?;
    let whole = Sensitivity::new(source, &arguments.query).step(arguments.step);
    let chosen = arguments.of.iter().fold(whole, |so_far, name| so_far.of(name));
    let study = Study::of_sensitivity(&chosen, &settings)?;
    run_resumably(study, common.seed, &Output::new(common.json, common.out.as_deref())?)
}

pub fn study(arguments: &arguments::Study) -> Result<Status, Failure> {
    let common = &arguments.common;
    common.check_values()?;
    let constants: Vec<_> = common.set.iter().map(|(name, value)| (&**name, &**value)).collect();
    let study = Study::open_prepared(
        &arguments.file,
        &constants,
        |settings| common.apply(settings),
        |source| common.prepare(source),
    )?;
    let output = Output::new(common.json, common.out.as_deref().or(study.out()))?;
    let seed = common.seed.or(study.saved_seed());
    run_resumably(study, seed, &output)
}

/// With no `seed`, interrupted work goes on with the seed that it had.
fn run_resumably(study: Study, seed: Option<u64>, output: &Output) -> Result<Status, Failure> {
    let journal = output.folder.as_ref().map(Journal::new);
    let seed = seed.or_else(|| journal.as_ref()?.seed()).unwrap_or(study.seed());
    let study = study.with_seed(seed).agree_with_ranks()?;
    let control = console::catch_interrupts();
    output.text(format_args!("{}, seed {}", study.title(), study.seed()))?;
    let results =
        output.run(study, &control, journal.as_ref(), |section| format!("\n{section}"))?;
    if !cluster::is_leader() {
        return Ok(Status::Answered);
    }
    results.journal_error().into_iter().for_each(print_error);
    if results.resumed() > 0 {
        output.text(format_args!(
            "\nResumed: {} answers were kept from before.",
            results.resumed()
        ))?;
    }
    let status = output.finish(&results)?;
    match (journal, control.is_cancelled()) {
        (Some(journal), false) => journal.discard()?,
        (Some(_), true) => {
            print_error("Interrupted. The finished points are kept: run the same command to go on.")
        }
        (None, true) => print_error(
            "Interrupted. With --out, finished points are kept and the work can be resumed.",
        ),
        (None, false) => {}
    }
    Ok(status)
}
