//! The terminal: output, errors and Ctrl-C.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use hysmc::{Control, cluster};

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
