//! The cheapest integrity levels for the basic events, given those required of the hazards.
//!
//! An [`AllocationRequest`] names gates, events and levels. With those names looked up it is a
//! `Specification`, whose cut sets become the constraints of a `Problem` under the rules of a
//! [`Standard`]. One of three solvers (`exact`, `tabu` and `ants`) finds levels, and `audit` checks
//! them independently before they are returned as an [`Allocation`].

mod ants;
mod audit;
mod exact;
mod problem;
mod request;
mod specification;
mod standard;
mod tabu;

use serde::{Deserialize, Serialize};

pub use request::AllocationRequest;
use standard::Level;
pub use standard::Standard;

/// How an allocation is searched for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AllocationMethod {
    /// Core-guided MaxSAT, which proves its optimum, or gives a lower bound if it is stopped.
    #[default]
    Exact,
    /// Tabu search, a heuristic that uses the seed.
    Tabu,
    /// Ant colony optimisation, a heuristic that uses the seed.
    Ants,
}

/// An integrity level for every basic event, with which every cut set meets its requirement.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Allocation {
    /// The rules that were applied.
    pub standard: Standard,
    /// What one event costs at each of the levels 0 to 4.
    pub costs: [u64; 5],
    /// The method that found it.
    pub method: AllocationMethod,
    /// The levels that were required of the gates.
    pub required: Vec<Assignment>,
    /// The level of each basic event, in the order in which the tree defines them.
    pub levels: Vec<Assignment>,
    /// The sum of the costs of the basic events.
    pub cost: u64,
    /// No allocation is cheaper than this. Only the exact method gives it.
    pub lower_bound: Option<u64>,
    /// Whether the timeout or a cancellation cut the search short.
    pub was_stopped: bool,
    /// For a model whose search had to over-approximate, why some cut sets may not be real.
    pub caveat: Option<String>,
}

impl Allocation {
    /// Whether it is proved that no allocation is cheaper.
    pub fn is_optimal(&self) -> bool {
        self.lower_bound == Some(self.cost)
    }
}

/// The integrity level of one gate or basic event.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assignment {
    /// The name of the gate or the basic event.
    pub name: String,
    /// The level, from 0 for the least rigour to 4.
    pub level: u8,
    /// What the standard calls that level.
    pub level_name: &'static str,
}

/// The level that one gate requires, and its minimal cut sets as positions of basic events.
pub struct GateRequirement {
    gate: usize,
    level: Level,
    cut_sets: Vec<Vec<usize>>,
}
