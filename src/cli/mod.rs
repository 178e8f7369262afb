//! The `hysmc` program: arguments, progress and exit status. Nothing else prints or exits.

mod arguments;
mod check;
mod console;
mod draw;
mod example;
mod lint;
mod output;
mod safety;
mod study;
mod verifyta;

use std::process::ExitCode;

use clap::Parser;

use crate::api::{Error, with_deep_stack};
use arguments::{Arguments, Command};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Answered = 0,
    /// Some query has no answer, or only a partial one.
    Unanswered = 1,
    BadInput = 2,
}

/// Runs the program on the arguments of this process.
pub fn main() -> ExitCode {
    let command = if verifyta::is_program_name() {
        Command::Verifyta(Box::new(verifyta::Flags::parse()))
    } else {
        Arguments::parse().command
    };
    let status = with_deep_stack(|| run(&command)).flatten().unwrap_or_else(|error| {
        console::complain(&error);
        Status::BadInput
    });
    ExitCode::from(status as u8)
}

fn run(command: &Command) -> Result<Status, Error> {
    match command {
        Command::Check(arguments) => check::run(arguments),
        Command::Sweep(arguments) => study::sweep(arguments),
        Command::Study(arguments) => study::study(arguments),
        Command::Lint(arguments) => lint::run(arguments),
        Command::Verifyta(flags) => Ok(verifyta::run(flags)),
        Command::Cutsets(arguments) => safety::cutsets(arguments),
        Command::Allocate(arguments) => safety::allocate(arguments),
        Command::Design(arguments) => safety::design(arguments),
        Command::Draw(arguments) => draw::run(arguments),
        Command::Example(arguments) => example::run(arguments),
    }
}
