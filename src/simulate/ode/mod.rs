//! Differential equations, conditions on their solutions, and exponential rates that vary with
//! time.
//!
//! A value is called *curved* if it is not linear in time between two transitions. A *crossing* is
//! a moment at which a comparison of curved values changes its truth value.
//!
//! - `rewrite` runs once, when the plan is made. With `curvature` it finds the curved comparisons,
//!   and with `instrument` and `breakpoints` it makes each look like a test on data, which also
//!   logs the difference of its sides. It yields the [`Dynamics`]: the code for the derivatives,
//!   and the *event functions*, which evaluate all comparisons that matter in the current
//!   locations.
//! - The [`Integrator`] lets time pass. Its [`Stepper`](stepper::Stepper) solves the equations, its
//!   [`Scanner`](scanner::Scanner) searches each step for the first crossing, and a
//!   [`Bracket`](bracket::Bracket) locates that by root finding.
//! - `advance` alternates between the integrator and the discrete engines, and `forecast`
//!   integrates ahead where a uniform delay needs to know its window.
//!
//! The discrete engines therefore never see a curve, and take only the transitions of the current
//! instant. At a crossing, the readers of the comparison are marked as stale, as after a transition
//! that wrote to it.

mod advance;
mod bracket;
mod breakpoints;
mod curvature;
mod derivatives;
mod dynamics;
mod forecast;
mod instrument;
mod integrator;
mod reading;
mod rewrite;
mod scanner;
mod stepper;

pub use curvature::Curvature;
pub use dynamics::{Dynamics, Tolerance};
pub use integrator::Integrator;
pub use rewrite::{Rewritten, rewrite};
