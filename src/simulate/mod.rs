//! One run: the race between the processes, and the monitors that watch it.
//!
//! - A [`Monitor`] reduces a run to the outcome that a query needs. It first registers its
//!   [`Probes`], the conditions and values that it follows.
//! - A [`Plan`] is the network and those probes, compiled once and shared by all threads.
//! - A [`Simulator`] holds the state of one run at a time. Each thread makes one, and it allocates
//!   nothing once its few buffers have grown to size.
//! - The `run_loop` advances the simulator, lets the monitor observe whenever a probe may have
//!   changed, and ends the run at its bound. A [`Snapshot`] saves a run to be resumed later.
//!
//! Two engines take the steps. The `reference` simulator follows the stochastic semantics directly
//! and runs any network. The `kernel` is generated for one network and is the fast path; it hands
//! the unusual cases to the reference simulator. Both work with the `window` of times in which a
//! move is enabled, which they can compute only while values are linear in time. Where values are
//! not, `ode` integrates them between the transitions. Short delays late in a run keep their order
//! because `time` is counted from an epoch that can move.
//!
//! For rare events, [`branching`] grows a tree of weighted runs out of one plain run. For queries
//! with no bound, [`renewal`] cuts a run where the plant starts afresh.

pub mod branching;
mod error;
mod kernel;
mod monitor;
mod ode;
mod plan;
mod probes;
mod progress;
mod reference;
pub mod renewal;
mod run_loop;
mod simulator;
mod snapshot;
mod time;
mod window;

pub use monitor::{
    COMPONENTS, ConditionMonitor, DistanceMonitor, LevelMonitor, Measurement, Monitor, PathMonitor,
    Reach, Reward, RewardMonitor, Scores, StageEnd, TimeGrid, TracingMonitor, TrajectoryMonitor,
    Verdict, accumulating, with_accumulator,
};
pub use plan::Plan;
pub use probes::Probes;
pub use run_loop::Abort;
pub use simulator::{Cost, Simulator};
pub use snapshot::Snapshot;

#[cfg(test)]
mod tests;
