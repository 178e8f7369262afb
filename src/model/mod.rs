//! A tree to a checked, instantiated, immutable [`Network`], and the reference evaluator of its
//! expressions.
//!
//! All data lives in one flat memory of [`Cell`]s. Guards, updates and functions are trees of
//! [`Expr`] over that memory, with names resolved, constants folded and every check explicit.

pub mod build;
mod condition;
mod describe;
mod effects;
mod evaluate;
mod expr;
mod fault;
mod ids;
mod linear;
mod lower;
mod maths;
mod memory;
mod network;
mod priority;
mod program;
pub mod query;
mod random;
mod types;
mod walk;

pub use condition::{Condition, Constraint};
pub use effects::{Effects, Region, reads_previous};
pub use evaluate::{evaluate, integer_power};
pub use expr::*;
pub use fault::{Fault, Problem, Site};
pub(crate) use ids::index_type;
pub use ids::{Address, EdgeId, FunctionId, LocationId, ProcessId, VariableId};
pub use linear::{drift, slope};
pub use lower::{Override, result_range};
pub use maths::Maths;
pub use memory::*;
pub use network::*;
pub use priority::Rank;
pub use program::{Function, Program, Variable, show_real, show_scalar};
pub use random::{Distribution, Rng};
pub use types::{ChannelKind, Range, Type};

pub use crate::syntax::ast::{Arithmetic, Direction, LocationKind, Relation};
