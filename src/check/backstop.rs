//! Keeps the time limit on a model that is so large that preparing it takes seconds.
//!
//! The engines poll their watchdog while they run, but their analyses and the compiler cannot be
//! interrupted. Such a query is therefore answered on a thread that can be left behind. That thread
//! ends by itself when it next polls.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::Query;
use crate::base::{Control, Error, Stop, with_deep_stack};
use crate::query::{Answer, Settings};
use crate::smc::Workers;

/// A network with fewer operators is prepared well within the grace.
const LARGE: usize = 20_000;
/// How long after its limit an engine may still hand in a partial answer.
const GRACE: Duration = Duration::from_millis(500);

pub fn is_needed(query: &Query) -> bool {
    let network = query.network();
    let functions = query.checked().program.functions.iter().map(|function| function.body.size());
    let labels = query.checked().kind.labels().into_iter().map(|label| label.expr.size());
    let locations = network.locations.iter().map(|location| network.size_of(location));
    locations.chain(functions).chain(labels).sum::<usize>() >= LARGE
}

pub fn check(
    query: &Query,
    settings: &Settings,
    timeout: Duration,
    control: &Control,
) -> Result<Answer, Error> {
    let (sender, receiver) = mpsc::channel();
    let (own, settings, control) = (query.clone(), settings.clone(), control.clone());
    let thread = std::thread::spawn(move || {
        sender
            .send(with_deep_stack(|| {
                let workers = Workers::new(settings.threads).map_err(Error::unplaced)?;
                own.dispatch(&workers, None, &settings, &control)
            }))
            .is_ok()
    });
    match receiver.recv_timeout(timeout.saturating_add(GRACE)) {
        Ok(outcome) => outcome,
        Err(RecvTimeoutError::Disconnected) if let Err(panic) = thread.join() => {
            std::panic::resume_unwind(panic)
        }
        Err(_) => {
            let why = Stop::TimeLimit(timeout);
            Err(query.error(&why.error(format!("the model was still being prepared when {why}"))))
        }
    }
}
