//! Fault trees in the Open-PSA Model Exchange Format.
//!
//! `read` turns a document into gates and basic events, and leaves their numbers to `probability`.
//! `write` goes the other way for the cut sets of a model.

mod probability;
mod read;
mod write;

pub use read::read;
pub use write::write;
