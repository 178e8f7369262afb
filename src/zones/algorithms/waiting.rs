//! The waiting list: the nodes that a search has yet to expand, in the order in which it takes
//! them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::passed::NodeId;

/// Exact nodes come first, so that an answer rests on an over-approximation only if no exact path
/// gives it. Then the node of the lowest rank comes first, and then the oldest.
#[derive(Default)]
pub struct WaitingList {
    /// The exact nodes without a rank, which need no sorting.
    queue: VecDeque<NodeId>,
    heap: BinaryHeap<Reverse<(bool, Option<i64>, NodeId)>>,
}

impl WaitingList {
    pub fn push(&mut self, node: NodeId, is_approximate: bool, rank: Option<i64>) {
        if is_approximate || rank.is_some() {
            self.heap.push(Reverse((is_approximate, rank, node)));
        } else {
            self.queue.push_back(node);
        }
    }

    pub fn pop(&mut self) -> Option<NodeId> {
        self.queue.pop_front().or_else(|| self.heap.pop().map(|Reverse((_, _, node))| node))
    }
}
