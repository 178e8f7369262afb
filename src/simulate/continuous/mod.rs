//! What cannot be solved along straight lines: differential equations, conditions on them, and
//! rates that vary.
//!
//! The discrete simulator never sees a curve. Each curved comparison is rewritten to look like a
//! test on data, and the simulator takes only the transitions of the current instant. Time is then
//! carried to the next event by a [`Stepper`](stepper::Stepper), while a
//! [`Scanner`](scanner::Scanner) looks for the first comparison to change. Whoever reads that one
//! draws again, as after a transition that wrote to it.

mod bracket;
mod breaks;
mod curves;
mod derivatives;
mod dynamics;
mod forecast;
mod instrument;
mod integrator;
mod passage;
mod reading;
mod rewrite;
mod scanner;
mod stepper;

pub use dynamics::{Dynamics, Tolerance};
pub use integrator::Integrator;
pub use rewrite::{Rewritten, rewrite};
