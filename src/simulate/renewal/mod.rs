//! Runs with no bound, cut into legs at the states in which a plant starts afresh.
//!
//! Two states with the same [`Signature`] have the same future. An [`Anchor`] is a signature to which
//! runs keep coming back, and a [`Scout`] follows a run until it has found one. A [`Leg`] is the
//! reward of a run from one anchor to the next.
//!
//! A plant that has no anchors takes whole runs: a [`PassageMonitor`] follows one to its goal, and
//! [`Batches`] averages over a long one.

mod batches;
mod last_state;
mod leg;
mod passage;
mod scout;
mod signature;

pub use batches::Batches;
pub use last_state::{LastState, LastStateMonitor};
pub use leg::{Concern, Leg, column};
pub use passage::{Passage, PassageMonitor};
pub use scout::{Scout, Sighting};
pub use signature::{Anchor, Signature};
