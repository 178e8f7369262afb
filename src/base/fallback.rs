//! The record that some work ran on the reference evaluator for want of machine code.

use std::sync::{Arc, OnceLock};

/// Why machine code could not be generated, once that has happened. Clones share one record, since
/// code is compiled on whichever thread first calls it.
#[derive(Clone, Debug, Default)]
pub struct Fallback(Arc<OnceLock<String>>);

impl Fallback {
    /// The first reason stands.
    pub fn record(&self, reason: &impl ToString) {
        self.0.get_or_init(|| reason.to_string());
    }

    /// An answer's note, with a clause about the fallback if there was one.
    pub fn added_to(&self, note: Option<String>) -> Option<String> {
        let Some(reason) = self.0.get() else { return note };
        let clause = format!("the slow path ran, as no machine code could be generated: {reason}");
        Some(match note {
            Some(note) if note.contains(&clause) => note,
            Some(note) => format!("{note}; {clause}"),
            None => clause,
        })
    }
}
