//! Sweeps and studies: many queries, on many variants of a model.
//!
//! A [`Study`] is a list of [`Section`]s. A section holds either [`Task`]s, each of which is one
//! query on one variant of a model, or one safety analysis. A study file (`schema`, `file`), a [`Sweep`] and a
//! plain list of queries all become studies, so they share one way of being run and of being
//! reported. The `runner` turns each task into an [`Entry`], on the threads of this process or on
//! the `ranks` of a cluster, and keeps finished answers in a [`Journal`]. The sections with their
//! entries are the [`Results`].
//!
//! A sweep with a goal or a requirement is a `race`, and like a [`Sensitivity`] it asks for more runs
//! where it needs them, through an `inquiry`. Both keep the `evidence` behind each answer, from which
//! `contrast` makes intervals for differences.

mod best;
mod contrast;
mod evidence;
mod file;
mod grid;
mod inquiry;
mod journal;
mod overlay;
mod plan;
mod race;
mod ranks;
mod requirement;
mod runner;
mod safety;
mod schema;
mod section;
mod sensitivity;
mod sweep;
mod task;
mod traps;

pub use best::{Best, Goal};
pub use grid::Grid;
pub use journal::Journal;
pub use overlay::Overlay;
pub use plan::{Origin, Results, Study};
pub use safety::SafetyPart;
pub use section::{Axis, Section};
pub use sensitivity::{Elasticity, Sensitivity, SensitivityPart};
pub use sweep::{Sweep, SweepLayout};
pub use task::{Entry, Task};
