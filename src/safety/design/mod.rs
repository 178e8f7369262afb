//! Which redundancy is worth its cost: architectures of components, and sets of software versions.
//!
//! A [`DesignRequest`] holds the text of a design file and the caller's options, and `file` checks
//! the two together. A file with a `system` goes to `architecture`, which finds the cheapest design
//! that meets the requirements. One with subtasks goes to `versions`, which finds a Pareto front.

mod architecture;
mod file;
mod request;
mod versions;

pub use architecture::{Architecture, ArchitectureSearch, Requirements};
pub use request::DesignRequest;
pub use versions::{ParetoFront, ParetoMethod, ParetoPoint, Quorum};

/// What a [`DesignRequest`] finds, which depends on the kind of its file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "boxing would change a public type")]
pub enum DesignOutcome {
    /// The file has a `system` of components.
    Architecture(ArchitectureSearch),
    /// The file has subtasks with versions.
    ParetoFront(ParetoFront),
}
