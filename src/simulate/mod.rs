//! One run: the race between the processes, and the monitors that watch it.
//!
//! A [`Plan`] is worked out once for a network and a query. Each thread then makes a
//! [`Simulator`], which allocates nothing once its few buffers have grown to size.
//!
//! The semantics is written twice. The general simulator (`draw`, `race`, `fire`) follows the
//! definition and takes any network. The `kernel` is generated for one network, and is the fast path.

mod agenda;
mod continuous;
mod course;
mod dependencies;
mod draw;
mod drive;
mod enabled;
mod fire;
mod flow;
mod kernel;
mod monitor;
mod narrow;
mod plan;
mod priority;
mod probes;
mod race;
mod run;
mod split;
mod timed;
mod trace;
mod trouble;
mod window;

pub use course::Abort;
pub use monitor::{
    ConditionMonitor, MeasureMonitor, Monitor, PathMonitor, TrajectoryMonitor, Verdict,
};
pub use plan::Plan;
pub use probes::Probes;
pub use run::Simulator;
pub use split::{Arrival, DistanceMonitor, LevelMonitor, Snapshot};
pub use trace::TracingMonitor;

#[cfg(test)]
mod tests;
