//! The explicit state space of a network.
//!
//! A [`Plan`] has the code of the network and the `layout` of its packed states. A `stepper` on each
//! thread finds the successors of a state: `offers` lists who can move, `race` says who does at which
//! rate, and `fire` runs the updates. The [`Explorer`] numbers what they find in a `store`, in the
//! order that the `frontier` gives.

mod explorer;
mod fire;
mod frontier;
mod layout;
mod offers;
mod plan;
mod race;
mod stepper;
mod store;

use std::sync::{Arc, Mutex, PoisonError};

pub use explorer::Explorer;
use layout::Layout;
pub use layout::extent;
pub use plan::Plan;
use store::Store;

use crate::base::Diagnostic;
use crate::network::Cell;

/// The states that have been found, and the transitions of those that have been expanded.
#[derive(Clone)]
pub struct Space {
    layout: Layout,
    store: Store,
    pub nodes: Vec<Node>,
    targets: Vec<u32>,
    weights: Vec<f64>,
    /// The states that have been expanded, in that order.
    pub order: Vec<u32>,
    pub starts: Vec<u32>,
    /// The first error of the model that was met. The state in which that was stays unknown.
    pub fault: Option<Diagnostic>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Node {
    pub kind: Kind,
    pub flags: Flags,
    /// The question's value if time passes here, plus what the transitions add to its tally, each
    /// times its weight.
    pub value: f64,
    first: usize,
    count: u32,
}

/// What the weights of a state's transitions are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// It has not been expanded.
    #[default]
    Unknown,
    /// The question is decided here, so it has none.
    Final,
    /// Time passes, and they are rates.
    Timed,
    /// No time passes, and they are probabilities.
    Instant,
    /// No time passes, and the model leaves open which is taken.
    Choice,
}

/// Which of the question's conditions hold in a state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Self = Self(0);
    pub const GOAL: Self = Self(1);
    pub const UNSAFE: Self = Self(2);
    pub const DECIDED: Self = Self(Self::GOAL.0 | Self::UNSAFE.0);
    pub const COUNTED: Self = Self(4);
    const START: Self = Self(8);

    pub fn has_any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }
}

impl Space {
    pub fn targets(&self, state: u32) -> &[u32] {
        let Node { first, count, .. } = self.nodes[state as usize];
        &self.targets[first..first + count as usize]
    }

    /// The target and the weight of each transition. A target may repeat, or be the state itself.
    pub fn row(&self, state: u32) -> impl Iterator<Item = (u32, f64)> + Clone {
        let weights = &self.weights[self.nodes[state as usize].first..];
        self.targets(state).iter().copied().zip(weights.iter().copied())
    }

    pub fn transitions(&self) -> usize {
        self.targets.len()
    }

    /// Whether every state that was found has been expanded, or has met an error.
    pub fn is_complete(&self) -> bool {
        self.order.len() == self.nodes.len()
    }

    /// Writes the variables and the locations of a state into a memory.
    pub fn unpack(&self, state: u32, memory: &mut [Cell]) {
        self.layout.unpack(self.store.get(state), &mut self.layout.no_runs(), memory);
    }

    /// Whether a cell is part of the states.
    pub fn stores(&self, cell: crate::network::Address) -> bool {
        self.layout.has(cell)
    }

    fn bytes(&self) -> usize {
        let nodes = self.nodes.len() * (size_of::<Node>() + 2 * size_of::<u32>());
        self.store.bytes() + nodes + self.targets.len() * (size_of::<u32>() + size_of::<f64>())
    }
}

/// The latest complete space of a sweep. The next point takes over its states and transitions if it
/// differs only in its rates.
#[derive(Default)]
pub struct Memo(Mutex<Option<Arc<Space>>>);

impl Memo {
    pub(super) fn recall(&self) -> Option<Arc<Space>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(super) fn keep(&self, space: Space) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(space));
    }
}
