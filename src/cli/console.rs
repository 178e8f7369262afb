//! The terminal: output, errors, the progress bar and Ctrl-C.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hysmc::{Control, Progress, WorkUnit, cluster};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Status;
use super::failure::{Failure, with_flags};

/// From now on the first Ctrl-C cancels the control that is returned, which asks for what is known
/// so far, and the second ends the program.
pub fn catch_interrupts() -> Control {
    let (control, was_pressed) = (Control::new(), AtomicBool::new(false));
    let canceller = control.clone();
    // Without a handler Ctrl-C just ends the program, which is no reason to refuse the work.
    let _ = ctrlc::set_handler(move || {
        if was_pressed.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
        canceller.cancel();
    });
    control
}

/// Shows the help, the version, or a mistake in the arguments.
pub fn show_usage(usage: &clap::Error) -> Status {
    if cluster::is_leader() {
        // There is nowhere left to report that this failed.
        let _ = usage.print();
    }
    if usage.use_stderr() { Status::BadInput } else { Status::Answered }
}

/// Prints a line of results. A pipe that its reader has closed, as `head` does, is no error.
pub fn print_line(line: impl Display) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{}", with_flags(line)) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Program(format!("cannot write the results: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn print_error(message: impl Display) {
    // There is nowhere left to report that this failed.
    let _ = writeln!(io::stderr(), "{}", with_flags(message));
}

/// A progress bar on stderr. It appears with the first report, and only on a terminal.
#[derive(Clone, Default)]
pub struct Bar(Arc<Mutex<Option<(WorkUnit, ProgressBar)>>>);

impl Bar {
    /// The same control, with its progress shown on this bar.
    pub fn watch(&self, control: Control) -> Control {
        let bar = self.clone();
        if cluster::is_leader() {
            control.on_progress(move |progress| bar.show(progress))
        } else {
            control
        }
    }

    /// Hides the bar while something else is printed. A bar that counts queries then goes on, and
    /// any other starts afresh, since it was that of the query that has just been answered.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        let mut shown = self.lock();
        shown.take_if(|(unit, _)| *unit != WorkUnit::Queries);
        match &*shown {
            Some((_, bar)) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn clear(&self) {
        self.lock().take();
    }

    fn lock(&self) -> MutexGuard<'_, Option<(WorkUnit, ProgressBar)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn show(&self, Progress { unit, done, expected, .. }: Progress) {
        let mut shown = self.lock();
        let (_, bar) = shown.get_or_insert_with(|| {
            let bar = ProgressBar::no_length().with_prefix(unit.to_string());
            (unit, bar.with_finish(ProgressFinish::AndClear))
        });
        let template = match expected {
            Some(_) => "{bar:30} {human_pos} of about {human_len} {prefix}, {eta} left",
            None => "{spinner} {human_pos} {prefix} in {elapsed}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        bar.update(|state| {
            state.set_len(expected.unwrap_or(0).max(done));
            state.set_pos(done);
        });
    }
}
