//! Differential equations, conditions on their solutions, and exponential rates that vary with
//! time.
//!
//! A value is called *curved* if it is not linear in time between two transitions. A *crossing* is
//! a moment at which a comparison of curved values changes its truth value.
//!
//! - `rewrite` runs once, when the plan is made. With `curvature` it finds the curved comparisons,
//!   and with `instrument` and `breakpoints` it makes each look like a test on data. It yields the
//!   [`Dynamics`], in which each `subsystem` lists flows, hazards and conditions that are coupled.
//! - `trace` turns what is in force in a subsystem into smooth `equations`, which make a *mode*.
//!   `modes` remembers those, and each distinct `shape` has its `formula`s.
//! - The [`Integrator`] lets time pass. Each subsystem has its own `course`, of which each `segment`
//!   is a `step` or a closed form, up to the first `crossing`. A hazard with no closed form is drawn
//!   by `thinning`, under a bound from `interval`.
//! - `advance` alternates between the integrator and the discrete engines, and `forecast`
//!   integrates ahead where a uniform delay needs to know its window. `offers` serves rare events.
//!
//! The discrete engines therefore never see a curve, and take only the transitions of the current
//! instant. At a crossing, the readers of the comparison are marked as stale, as after a transition
//! that wrote to it.

mod advance;
mod breakpoints;
mod course;
mod crossing;
mod curvature;
mod dynamics;
mod equations;
mod events;
mod forecast;
mod formula;
mod hazard;
mod instrument;
mod integrator;
mod interval;
mod modes;
mod offers;
mod rewrite;
mod samples;
mod segment;
mod shape;
mod singular;
mod steady;
mod step;
mod subsystem;
mod thinning;
mod trace;

pub use curvature::Curvature;
pub use dynamics::Dynamics;
pub use hazard::Hazard;
pub use integrator::Integrator;
pub use rewrite::{Rewritten, rewrite};
