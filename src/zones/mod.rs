//! The exhaustive checker, which reads a network as timed automata and searches their zone graph.
//!
//! Each part uses only those before it:
//!
//! - [`dbm`] has zones, as difference-bound matrices, and their extrapolation.
//! - [`abstraction`] compiles a network and a query to timed automata over the data that can be
//!   tracked.
//! - [`graph`] gives the initial symbolic state of those automata, and the successors of each.
//! - [`algorithms`] searches that graph. Its [`Verifier`] is the entry point.
//!
//! A condition that zones cannot express may go either way, so the graph *over-approximates* the
//! network. A path that passes such a condition carries an
//! [`ApproximationId`](abstraction::ApproximationId), which names the cause, and may be *spurious*.
//! A path without one is *exact*. What the graph does not reach is unreachable, what it reaches on
//! an exact path is reachable, and the rest is undecided.

mod abstraction;
mod algorithms;
mod dbm;
mod error;
mod graph;

pub use algorithms::{CutSets, Verifier};
