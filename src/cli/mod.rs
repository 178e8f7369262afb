//! The `hysmc` program: arguments, progress and exit status.
//!
//! - `arguments` defines the commands and their flags, and `ranks` runs one as part of an MPI job.
//! - `check`, `study`, `safety`, `lint`, `draw`, `example` and `verifyta` each turn their commands
//!   into calls of the library. The first three make a study, which `output` runs and shows.
//! - `console` owns the terminal and Ctrl-C, `progress` shows how far the work has come, and
//!   `failure` words errors with flags for settings.
//!
//! Nothing else prints, exits or names a flag. This module uses the library only as `hysmc::`, and
//! `tests/it/architecture.rs` builds it outside the crate to show that it needs nothing private.

mod arguments;
mod check;
mod console;
mod deadline;
mod draw;
mod example;
mod export;
mod failure;
mod lint;
mod output;
mod progress;
mod ranks;
mod safety;
mod study;
mod verifyta;

use std::process::ExitCode;

use clap::Parser;
use hysmc::cluster;

use arguments::{Arguments, Command};
use failure::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Answered = 0,
    /// Some query has no answer, or only a partial one.
    Unanswered = 1,
    BadInput = 2,
}

/// Runs the program on the arguments of this process.
pub fn main() -> ExitCode {
    let status = ranks::run_as_rank(|| match command() {
        Ok(command) => run(&command),
        Err(usage) => Ok(console::show_usage(&usage)),
    });
    ExitCode::from(status as u8)
}

fn command() -> Result<Command, clap::Error> {
    if verifyta::is_program_name() {
        return Ok(Command::Verifyta(Box::new(verifyta::Flags::try_parse()?)));
    }
    Ok(Arguments::try_parse()?.command)
}

fn run(command: &Command) -> Result<Status, Failure> {
    match command {
        Command::Check(arguments) => check::run(arguments),
        Command::Sweep(arguments) => study::sweep(arguments),
        Command::Sensitivity(arguments) => study::sensitivity(arguments),
        Command::Study(arguments) => study::study(arguments),
        _ if !cluster::is_leader() => Ok(Status::Answered),
        Command::Lint(arguments) => lint::run(arguments),
        Command::Verifyta(flags) => Ok(verifyta::run(flags)),
        Command::Cutsets(arguments) => safety::cutsets(arguments),
        Command::Allocate(arguments) => safety::allocate(arguments),
        Command::Design(arguments) => safety::design(arguments),
        Command::Draw(arguments) => draw::run(arguments),
        Command::Export(arguments) => export::run(arguments),
        Command::Example(arguments) => example::run(arguments),
    }
}
