//! The searches over the zone graph, and the queries that they answer.
//!
//! The [`Verifier`] picks the algorithm for a query, and a [`SearchBudget`](budget::SearchBudget)
//! holds it to its limits. There are two searches:
//!
//! - [`ForwardSearch`](forward::ForwardSearch) visits the reachable symbolic states, with a
//!   [`PassedList`](passed::PassedList) and a [`WaitingList`](waiting::WaitingList). It serves
//!   [`reachability`], [`coverage`], [`cut_sets`] and [`extremum`], which finds unbounded clocks by
//!   [`acceleration`].
//! - [`LivenessSearch`](maximal_path::LivenessSearch) looks depth first for a maximal path that
//!   keeps a property. It serves [`liveness`].
//!
//! A path that is found becomes a [`verdict`]. [`witness`] turns it into a trace, whose delays
//! [`schedule`] solves for.

mod acceleration;
mod budget;
mod coverage;
mod cut_sets;
mod extremum;
mod forward;
mod liveness;
mod maximal_path;
mod measurand;
mod passed;
mod reachability;
mod schedule;
mod value_set;
mod verdict;
mod verifier;
mod waiting;
mod witness;

pub use cut_sets::CutSets;
pub use verifier::Verifier;
