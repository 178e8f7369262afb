//! Zones as difference-bound matrices (Dill, 1989; Bengtsson and Yi, 2004). This module knows
//! nothing of networks.
//!
//! - A [`Bound`] is `< c` or `<= c`, and a [`ClockConstraint`] puts one on the difference of two
//!   clocks. Clock 0 is the constant zero.
//! - A [`Zone`] is a conjunction of such constraints, kept as a canonical matrix. An operation
//!   whose result may be empty returns an `Option`, and a union of zones is a `Vec`.
//! - [`LuBounds`] are the constants up to which a clock's value matters. [`Zone::extrapolate`]
//!   forgets what lies beyond them, which leaves finitely many zones.

mod bound;
mod extrapolation;
mod zone;

pub use bound::{Bound, ClockConstraint};
pub use extrapolation::LuBounds;
pub use zone::{ClockOrigin, Zone, without};
