//! The symbolic states that a search has met.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::formula::DoubtId;
use super::state::State;
use super::zone::{Bound, Zone};
use crate::network::index_type;

index_type!(NodeId);
index_type! {
    /// Locations and variables, without the clocks.
    DiscreteId
}

const NO_NODE: NodeId = NodeId(u32::MAX);

pub struct Node {
    pub discrete: DiscreteId,
    /// `None` once a larger zone has made it needless.
    pub zone: Option<Zone>,
    /// The node it came from, and which of that one's successors it is.
    pub parent: Option<(NodeId, u32)>,
    pub doubt: Option<DoubtId>,
    /// The next in the list of its discrete state.
    sibling: NodeId,
}

pub struct Store {
    key_words: usize,
    width: usize,
    words: Vec<u64>,
    table: HashTable<DiscreteId>,
    hasher: DefaultHashBuilder,
    /// For each discrete state, the first of its nodes that no other covers.
    heads: Vec<NodeId>,
    pub nodes: Vec<Node>,
    /// How many nodes are in those lists.
    pub stored: u64,
    zone_bytes: usize,
}

fn bytes_of(zone: &Zone) -> usize {
    // The allocator keeps a header, and rounds up.
    zone.size() * zone.size() * size_of::<Bound>() + 16
}

impl Store {
    pub fn new(state: &State) -> Self {
        let packing = &state.system.packing;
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

    #[inline]
    pub fn intern(&mut self, state: &State) -> DiscreteId {
        let (start, new) = (self.words.len(), DiscreteId::new(self.heads.len()));
        self.words.resize(start + self.width, 0);
        state.system.packing.pack(&state.machine.memory, &mut self.words[start..]);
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

    pub fn siblings(&self, discrete: DiscreteId) -> impl Iterator<Item = (NodeId, &Node)> {
        let valid = |id: NodeId| (id != NO_NODE).then(|| (id, &self.nodes[id]));
        std::iter::successors(valid(self.heads[discrete]), move |(_, node)| valid(node.sibling))
    }

    /// A doubtful node cannot stand in for a certain one.
    #[inline]
    pub fn covers(&self, discrete: DiscreteId, zone: &Zone, doubt: Option<DoubtId>) -> bool {
        self.siblings(discrete).any(|(_, node)| {
            (node.doubt.is_none() || doubt.is_some())
                && node.zone.as_ref().is_some_and(|kept| kept.includes(zone))
        })
    }

    /// Unlists the nodes that this zone covers, and frees their zones if it `may_forget` them.
    pub fn evict(
        &mut self,
        discrete: DiscreteId,
        zone: &Zone,
        doubt: Option<DoubtId>,
        may_forget: bool,
    ) {
        let (mut previous, mut id) = (None, self.heads[discrete]);
        while id != NO_NODE {
            let node = &mut self.nodes[id];
            let next = node.sibling;
            if (doubt.is_none() || node.doubt.is_some())
                && node.zone.as_ref().is_some_and(|kept| zone.includes(kept))
            {
                self.zone_bytes -= node.zone.take_if(|_| may_forget).as_ref().map_or(0, bytes_of);
                self.stored -= 1;
                *previous.map_or(&mut self.heads[discrete], |previous: NodeId| {
                    &mut self.nodes[previous].sibling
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
        doubt: Option<DoubtId>,
    ) -> NodeId {
        let id = NodeId::new(self.nodes.len());
        (self.zone_bytes, self.stored) = (self.zone_bytes + bytes_of(&zone), self.stored + 1);
        self.nodes.push(Node {
            discrete,
            zone: Some(zone),
            parent,
            doubt,
            sibling: std::mem::replace(&mut self.heads[discrete], id),
        });
        id
    }

    /// The nodes from the root to this one.
    pub fn lineage(&self, node: NodeId) -> Vec<NodeId> {
        let mut nodes: Vec<_> = std::iter::successors(Some(node), |node| {
            self.nodes[*node].parent.map(|(parent, _)| parent)
        })
        .collect();
        nodes.reverse();
        nodes
    }

    /// The table counts double, since it is copied when it grows. A node also waits in a queue.
    pub fn bytes(&self) -> u64 {
        let lists = size_of_val(&self.words[..])
            + size_of_val(&self.heads[..])
            + self.nodes.len() * (size_of::<Node>() + 16);
        (lists + 2 * self.table.allocation_size() + self.zone_bytes) as u64
    }
}
