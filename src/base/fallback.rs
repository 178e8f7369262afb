//! The record that some work could not be done in the best way, for the note of an answer.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// Clones share one record, since the work is done on any thread.
#[derive(Clone, Debug, Default)]
pub struct Fallback(Arc<Record>);

#[derive(Debug, Default)]
struct Record {
    /// Why machine code could not be generated, once that has happened.
    no_machine_code: OnceLock<String>,
    has_leapt: AtomicBool,
    has_faint_growth: AtomicBool,
    blur: OnceLock<String>,
}

const LEAP: &str = "a function of continuous values could not be bounded near a singular point, \
                    so an instant around that point was passed unchecked";

const FAINT_GROWTH: &str = "a continuous value grew by itself from a size below what the integrator \
                            resolves, so the answer may be wrong: lower the absolute tolerance";

impl Fallback {
    /// Records why machine code could not be generated. The first reason stands.
    pub fn record(&self, reason: &impl ToString) {
        self.0.no_machine_code.get_or_init(|| reason.to_string());
    }

    /// Records that the integrator has passed a point at which it had no bounds.
    pub fn record_leap(&self) {
        self.0.has_leapt.store(true, Ordering::Relaxed);
    }

    /// Records that a state has been amplified while it had no correct digits.
    pub fn record_faint_growth(&self) {
        self.0.has_faint_growth.store(true, Ordering::Relaxed);
    }

    /// Records, in words, that a clock cannot tell one of the model's constants.
    pub fn record_blur(&self, note: &str) {
        self.0.blur.get_or_init(|| note.to_owned());
    }

    /// An answer's note, with a clause about each fallback that there was.
    pub fn added_to(&self, note: Option<String>) -> Option<String> {
        let slow = self.0.no_machine_code.get().map(|reason| {
            format!("the slow path ran, as no machine code could be generated: {reason}")
        });
        let doubts = [(&self.0.has_leapt, LEAP), (&self.0.has_faint_growth, FAINT_GROWTH)]
            .into_iter()
            .filter(|(is_so, _)| is_so.load(Ordering::Relaxed))
            .map(|(_, words)| words.to_owned());
        slow.into_iter().chain(doubts).chain(self.0.blur.get().cloned()).fold(
            note,
            |note, clause| {
                Some(match note {
                    Some(note) if note.contains(&clause) => note,
                    Some(note) => format!("{note}; {clause}"),
                    None => clause,
                })
            },
        )
    }
}
