//! The time limit on loading a model, which is work that the library cannot interrupt.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::Status;
use super::console::print_error;

/// A limit that is meant for a query should not stop a small model from loading.
const GRACE: Duration = Duration::from_millis(700);

/// Does the work, but ends the program if that outlasts the limit. Nothing has been written by then.
pub fn while_loading<T>(limit: Option<Duration>, load: impl FnOnce() -> T) -> T {
    let (_alive, is_done) = mpsc::channel::<()>();
    if let Some(limit) = limit {
        std::thread::spawn(move || {
            if is_done.recv_timeout(limit.saturating_add(GRACE)) == Err(RecvTimeoutError::Timeout) {
                print_error(format!(
                    "error: the model was still being loaded when it reached the time limit of {} s (--timeout)",
                    limit.as_secs_f64()
                ));
                std::process::exit(Status::Unanswered as i32);
            }
        });
    }
    load()
}
