//! Fault trees and event trees in the Open-PSA Model Exchange Format.
//!
//! `document` loads the files and splices in what they include. `read` gathers the definitions into
//! the scopes of `names`, and makes a graph of them: `formula` reads the gates, `number` reads the
//! expressions with their `units`, and `common_cause` turns groups into events.
//!
//! `event_tree` checks the event trees. `walk` follows every path through them, on which
//! instructions give the model another `flavour`, and `end_state` gathers the paths into results.
//!
//! `write` goes the other way for the cut sets of a model.

mod common_cause;
mod document;
mod end_state;
mod event_tree;
mod flavour;
mod formula;
mod names;
mod number;
mod read;
mod units;
mod walk;
mod write;

pub use document::{Element, Loader};
pub use read::read;
pub use write::write;
