//! Importance sampling by branching: one plain run, and a tree of weighted runs that grows out of it
//! wherever something unlikely could have happened.
//!
//! The states are grouped into [`macrostates`], and a [`Guide`] gives each macrostate an *importance* of 1 or
//! more. A run in a macrostate of importance `I` has the weight `1 / I`, and carries a *mark* below `I`.
//! When the importance falls below its mark the run ends, and when it rises from `I` to `J`, new
//! runs are started with marks between the two, `(J - I) / I` of them on average. The marks of all
//! runs thus stay evenly spread below the importance, and the weighted sum of what the runs earn is
//! an unbiased estimate, whatever the guide says. This is RESTART (Villén-Altamirano), in the form
//! that Hairer and Weare call ticketed diffusion Monte Carlo.
//!
//! Copying a run after a step does nothing for a step that is itself unlikely. So the new runs of
//! such a step come from *trials*, in which a copy is forced to take it, and their number is
//! multiplied by the likelihood ratio of the trial. So is any reward that the step earns at once.
//! When a run takes the step of its own accord, it therefore earns nothing by it and starts no runs.
//!
//! - `forcing` says which steps are tried, and takes them. A step with a rate, or with a drawn
//!   `lifetime`, is tried at random moments that `opportunities` picks. A step with weights or random
//!   functions is tried whenever it is taken, under a `bias`.
//! - Where clocks matter, `timing` tells macrostates apart by long stays and near deadlines.
//! - A `particle` is one run of the tree, and the `tree` starts and counts them.
//! - A [`Census`] records where the runs have been and what they earned afterwards, from which
//!   `smc` learns the guide.

mod bias;
mod bins;
mod census;
mod deadline;
mod forcing;
mod guide;
mod lifetime;
mod macrostates;
mod opportunities;
mod particle;
mod plan;
mod quantile;
mod stay;
mod survival;
mod thresholds;
mod timing;
mod tree;

pub(super) use bias::Bias;
pub use bias::StartBias;
pub use bins::TimeBins;
pub use census::{Census, MacrostateRecord};
pub use guide::{Guidance, Guide};
pub(super) use lifetime::{Lifetime, find as hidden_lifetimes};
pub use macrostates::Abstraction;
pub use plan::{BranchingPlan, Layout, Problem};
pub use thresholds::{Comparisons, Thresholds};
pub use tree::{Grower, Replication};
