//! From a network to the timed automata that over-approximate it. All of this runs once, before a
//! search.
//!
//! - [`UntrackedData`](untracked::UntrackedData) finds the data that a symbolic state cannot hold,
//!   such as reals and random numbers.
//! - The [`Slicer`](slicing::Slicer) removes that data from the code. Where the code depended on
//!   it, it reads a nondeterministic choice from the [`ChoiceTape`](choices::ChoiceTape).
//! - Guards, invariants and properties are compiled to a [`Formula`] each, which keeps clock
//!   constraints apart from tests of data. An [`ApproximationId`] names each construct that may
//!   have to be over-approximated.
//! - [`ClockBounds`](clock_bounds::ClockBounds) gives each location its active clocks and their LU
//!   bounds. For bounds that are variables it uses [`ValueRanges`](ranges::ValueRanges).
//! - [`Packing`](packing::Packing) lays the tracked data out in a few words.
//!
//! The [`AbstractModel`] holds the results, for the [`Requirements`] of one query.

mod choices;
mod clock_bounds;
mod formula;
mod model;
mod packing;
mod ranges;
mod slicing;
mod untracked;

pub use choices::Choices;
pub use formula::{ApproximationId, Comparison, Formula, clock_and_offset};
pub use model::{AbstractModel, ClockId, Exactness, ObserverClock, Property, Requirements};
pub use untracked::is_clock_constant;
