//! The ways to carry the equations of one mode through a length of time.
//!
//! - `closed_form` solves what can be solved outright.
//! - `taylor` writes the formula for an explicit step, from the `series` of each term and its
//!   `enclosure`.
//! - `radau` takes an implicit step, with its `tableau` and `lu`.
//! - `stepper` chooses between those two, and the length of each step.
//!
//! Either kind of step leaves a `polynomial` for each state, watched comparison and value.

mod closed_form;
mod enclosure;
mod lu;
mod polynomial;
mod radau;
mod series;
mod stepper;
mod tableau;
mod taylor;

pub use closed_form::{ClosedForm, Law, Track, integrates_exactly};
pub use polynomial::Polynomial;
pub use radau::Radau;
pub use stepper::{FOR_EVER, Outlook, Stepper};
pub use taylor::{Blueprint, Layout, NEGLIGIBLE};
