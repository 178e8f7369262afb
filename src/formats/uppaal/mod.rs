//! UPPAAL's language, in XML and in the `.xta` format.
//!
//! [`syntax`] turns text into a tree with spans. `lower` checks the tree and instantiates it as a
//! [`System`]: a network, and the names by which queries refer to its parts. [`lint`] looks at both
//! for what is legal but probably a mistake.

pub mod lint;
mod lower;
mod options;
pub mod syntax;
mod warning;

pub use lower::{Override, System};
pub use options::with_option;
pub use warning::WarningKind;
