//! A tree to a checked, instantiated, immutable [`Network`], and the reference evaluator of its
//! expressions.
//!
//! All data lives in one flat memory of [`Cell`]s. Guards, updates and functions are trees of
//! [`Expr`] over that memory, with names resolved, constants folded and every check explicit.

mod automata;
mod condition;
mod describe;
mod effects;
mod evaluate;
mod expr;
mod fault;
mod ids;
mod linear;
mod maths;
mod memory;
pub mod notation;
mod operators;
mod priority;
mod program;
mod random;
mod semantics;
mod types;
mod walk;

pub use automata::*;
pub use condition::{Condition, Constraint};
pub use effects::{Effects, Region, reads_previous};
pub use evaluate::{evaluate, integer_power};
pub use expr::*;
pub use fault::{Fault, FaultKind, Site};
pub(crate) use ids::index_type;
pub use ids::{Address, EdgeId, FunctionId, LocationId, ProcessId, VariableId};
pub use linear::{drift, slope};
pub use maths::{Maths, Yields};
pub use memory::*;
pub use operators::{Arithmetic, Relation, result_range};
pub use priority::{ChannelPriorities, Rank};
pub use program::{Function, Program, Variable, show_scalar};
pub use random::{Distribution, Rng};
pub use semantics::{Outcome, RandomStream, State, Transition};
pub use types::{ChannelKind, Range, Type};
