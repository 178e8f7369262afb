//! Rare events: what plain runs would take too long to see.
//!
//! There are two methods. Importance [`sampling`] forces unlikely steps, and learns from a pilot which
//! states matter; it serves any reward. `splitting` follows a `distance` to a goal, and so sees progress
//! in clocks and real numbers, but cannot make a single unlikely step. Its levels can also be lent to
//! importance sampling.
//!
//! Both are unbiased, and both fail in the same way: a way to the goal that they do not find is left
//! out, and nothing in their own spread shows it. So for a probability both get a pilot, and where
//! they disagree, the one that has found more is believed.
//! `choice` does that, and `finding` makes the answer of an estimate by importance sampling.

mod choice;
mod distance;
mod edge_distance;
pub mod edges;
mod finding;
pub mod sampling;
mod splitting;

pub use choice::{probability, transient};

use super::Conclusion;
use super::workers::Effort;

/// A sound estimate is practically never outside the interval of the plain runs at this level.
pub const CONTRADICTION_ALPHA: f64 = 1e-6;

/// What came of the methods for rare events.
pub enum Attempt {
    Concluded(Box<Conclusion>),
    Abandoned(Abandoned),
}

/// Why there is no estimate.
pub struct Abandoned {
    why: String,
    was_interrupted: bool,
}

impl Abandoned {
    /// The effort from which plain runs go on. The reason is added to `notes`.
    pub fn back_to_plain(self, plain: Effort, notes: &mut Vec<String>) -> Effort {
        notes.push(if self.was_interrupted {
            "the methods for rare events had no estimate yet".to_owned()
        } else {
            self.why
        });
        Effort { was_interrupted: self.was_interrupted, ..plain }
    }
}

impl Attempt {
    fn of(conclusion: Option<Conclusion>, why: String, effort: Effort) -> Self {
        let abandoned = Abandoned { why, was_interrupted: effort.was_interrupted };
        conclusion
            .map_or(Self::Abandoned(abandoned), |conclusion| Self::Concluded(conclusion.into()))
    }
}
