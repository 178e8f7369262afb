//! The nodes that a search has yet to expand, and the order in which it takes them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::store::NodeId;

/// Certain nodes come first, so that a doubt is raised only where there is no way round it.
/// Then the lowest rank does, and then the oldest node.
#[derive(Default)]
pub struct Waiting {
    /// Certain nodes without a rank, which need no sorting.
    queue: VecDeque<NodeId>,
    heap: BinaryHeap<Reverse<(bool, Option<i64>, NodeId)>>,
}

impl Waiting {
    pub fn push(&mut self, node: NodeId, is_doubtful: bool, rank: Option<i64>) {
        if is_doubtful || rank.is_some() {
            self.heap.push(Reverse((is_doubtful, rank, node)));
        } else {
            self.queue.push_back(node);
        }
    }

    pub fn pop(&mut self) -> Option<NodeId> {
        self.queue.pop_front().or_else(|| self.heap.pop().map(|Reverse((_, _, node))| node))
    }
}
