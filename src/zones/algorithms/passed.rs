//! The passed list: the symbolic states that a search has met, with inclusion as subsumption.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::network::index_type;
use crate::zones::abstraction::ApproximationId;
use crate::zones::dbm::{Bound, Zone};
use crate::zones::graph::DiscreteState;

index_type!(NodeId);
index_type! {
    /// Locations and variables, without the clocks.
    DiscreteId
}

const NO_NODE: NodeId = NodeId(u32::MAX);

/// A symbolic state in the search tree.
pub struct Node {
    pub discrete: DiscreteId,
    /// It is `None` once a larger zone has subsumed it and it has been freed.
    pub zone: Option<Zone>,
    /// The node that it came from, and its position among that node's successors.
    pub parent: Option<(NodeId, u32)>,
    /// The first over-approximation on the path to it. A node without one is exact.
    pub approximation: Option<ApproximationId>,
    /// The next node in the list of its discrete state.
    next: NodeId,
}

/// Each discrete state is stored once, packed, with a linked list of its nodes. A node is added
/// when it is found, so those that still wait are here too.
pub struct PassedList {
    key_words: usize,
    /// The number of words in a packed state. The first `key_words` of them tell states apart.
    width: usize,
    words: Vec<u64>,
    table: HashTable<DiscreteId>,
    hasher: DefaultHashBuilder,
    /// For each discrete state, the first of its nodes that no other subsumes.
    heads: Vec<NodeId>,
    pub nodes: Vec<Node>,
    /// How many nodes are in those lists.
    pub stored: u64,
    zone_bytes: usize,
}

fn bytes_of(zone: &Zone) -> usize {
    // The 16 bytes allow for the allocator's header and rounding.
    zone.size() * zone.size() * size_of::<Bound>() + 16
}

impl PassedList {
    pub fn new(state: &DiscreteState) -> Self {
        let packing = &state.model.packing;
        let (words, table, hasher, heads, nodes) = Default::default();
        Self {
            key_words: packing.key_words,
            width: packing.words,
            words,
            table,
            hasher,
            heads,
            nodes,
            stored: 0,
            zone_bytes: 0,
        }
    }

    pub fn words(&self, discrete: DiscreteId) -> &[u64] {
        &self.words[discrete.index() * self.width..][..self.width]
    }

    /// The number of a discrete state, which is added if it is new.
    #[inline]
    pub fn intern(&mut self, state: &DiscreteState) -> DiscreteId {
        let (start, new) = (self.words.len(), DiscreteId::new(self.heads.len()));
        self.words.resize(start + self.width, 0);
        state.model.packing.pack(&state.machine.memory, &mut self.words[start..]);
        let key = |id: &DiscreteId| &self.words[id.index() * self.width..][..self.key_words];
        let entry = self.table.entry(
            self.hasher.hash_one(key(&new)),
            |other| key(other) == key(&new),
            |other| self.hasher.hash_one(key(other)),
        );
        let found = *entry.or_insert(new).get();
        if found == new {
            self.heads.push(NO_NODE)
        } else {
            self.words.truncate(start)
        }
        found
    }

    /// The nodes of a discrete state that no other subsumes.
    pub fn nodes_of(&self, discrete: DiscreteId) -> impl Iterator<Item = (NodeId, &Node)> {
        let valid = |id: NodeId| (id != NO_NODE).then(|| (id, &self.nodes[id]));
        std::iter::successors(valid(self.heads[discrete]), move |(_, node)| valid(node.next))
    }

    /// Whether a stored node subsumes this zone. An over-approximated node cannot subsume an exact
    /// one.
    #[inline]
    pub fn subsumes(
        &self,
        discrete: DiscreteId,
        zone: &Zone,
        approximation: Option<ApproximationId>,
    ) -> bool {
        self.nodes_of(discrete).any(|(_, node)| {
            (node.approximation.is_none() || approximation.is_some())
                && node.zone.as_ref().is_some_and(|kept| kept.includes(zone))
        })
    }

    /// Unlinks the nodes that this zone subsumes, and frees their zones if it `may_free` them.
    pub fn remove_subsumed(
        &mut self,
        discrete: DiscreteId,
        zone: &Zone,
        approximation: Option<ApproximationId>,
        may_free: bool,
    ) {
        let (mut previous, mut id) = (None, self.heads[discrete]);
        while id != NO_NODE {
            let node = &mut self.nodes[id];
            let next = node.next;
            if (approximation.is_none() || node.approximation.is_some())
                && node.zone.as_ref().is_some_and(|kept| zone.includes(kept))
            {
                self.zone_bytes -= node.zone.take_if(|_| may_free).as_ref().map_or(0, bytes_of);
                self.stored -= 1;
                *previous.map_or(&mut self.heads[discrete], |previous: NodeId| {
                    &mut self.nodes[previous].next
                }) = next;
            } else {
                previous = Some(id);
            }
            id = next;
        }
    }

    pub fn add(
        &mut self,
        discrete: DiscreteId,
        zone: Zone,
        parent: Option<(NodeId, u32)>,
        approximation: Option<ApproximationId>,
    ) -> NodeId {
        let id = NodeId::new(self.nodes.len());
        (self.zone_bytes, self.stored) = (self.zone_bytes + bytes_of(&zone), self.stored + 1);
        self.nodes.push(Node {
            discrete,
            zone: Some(zone),
            parent,
            approximation,
            next: std::mem::replace(&mut self.heads[discrete], id),
        });
        id
    }

    /// The nodes from the root to this one.
    pub fn ancestry(&self, node: NodeId) -> Vec<NodeId> {
        let mut nodes: Vec<_> = std::iter::successors(Some(node), |node| {
            self.nodes[*node].parent.map(|(parent, _)| parent)
        })
        .collect();
        nodes.reverse();
        nodes
    }

    /// An estimate of the memory in use. The table counts double, since it is copied when it grows,
    /// and each node is also charged for its place in the waiting list.
    pub fn bytes(&self) -> u64 {
        let lists = size_of_val(&self.words[..])
            + size_of_val(&self.heads[..])
            + self.nodes.len() * (size_of::<Node>() + 16);
        (lists + 2 * self.table.allocation_size() + self.zone_bytes) as u64
    }
}
