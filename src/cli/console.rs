//! The terminal: output, errors, the progress bar and Ctrl-C.

use std::fmt::Display;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Status;
use crate::api::Error;
use crate::cluster;
use crate::model::query::Query;
use crate::smc::{Progress, Supervisor};

pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on the first Ctrl-C asks for what is known so far, and the second ends the program.
pub fn catch_interrupts() {
    // Without a handler Ctrl-C just ends the program, which is no reason to refuse the work.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
}

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed) || cluster::is_interrupted()
}

/// Shows the help, the version, or a mistake in the arguments.
pub fn show_usage(usage: &clap::Error) -> Status {
    if cluster::is_leader() {
        // There is nowhere left to report that this failed.
        let _ = usage.print();
    }
    if usage.use_stderr() { Status::BadInput } else { Status::Answered }
}

/// Prints a line of results. A reader that has left, as `head` does, is no error.
pub fn say(line: impl Display) -> Result<(), Error> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::plain(format!("cannot write the results: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn complain(message: impl Display) {
    // There is nowhere left to report that this failed.
    let _ = writeln!(io::stderr(), "{message}");
}

/// A progress bar on stderr, shown only on a terminal and cleared when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(unit: &'static str) -> Self {
        let bar =
            if cluster::is_leader() { ProgressBar::no_length() } else { ProgressBar::hidden() };
        Self(bar.with_prefix(unit).with_finish(ProgressFinish::AndClear))
    }

    pub fn of_query(query: &Query) -> Self {
        Self::new(if query.exhaustive().is_some() { "states" } else { "runs" })
    }

    /// Hides the bar while something else is printed.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}

impl Supervisor for Bar {
    fn report(&self, progress: Progress) -> ControlFlow<()> {
        let template = match progress.expected {
            Some(_) => "{bar:30} {human_pos} of about {human_len} {prefix}, {eta} left",
            None => "{spinner} {human_pos} {prefix} in {elapsed}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.0.set_style(style);
        }
        self.0.update(|state| {
            state.set_len(progress.expected.unwrap_or(0).max(progress.done));
            state.set_pos(progress.done);
        });
        if is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
