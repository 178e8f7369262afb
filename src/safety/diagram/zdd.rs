//! Minimal cut sets as a zero-suppressed decision diagram (Rauzy, 1993), in which billions of them
//! can be counted.
//!
//! The diagram crates that build with Rust alone lack the one operation that this needs, which is
//! `without`.

use hashbrown::HashMap;

use super::{Diagram, Node};
use crate::base::{Diagnostic, ErrorKind, Watchdog};

/// The most results that the operation cache may hold.
const MAX_ENTRIES: usize = 40_000_000;

/// A family of sets of variables. Node 0 is the empty family, and node 1 holds just the empty set.
#[derive(Clone, Debug)]
pub struct Zdd(Diagram);

/// The nodes of a ZDD that is being built, with their unique table and the cache of `without`.
struct Minimiser<'d> {
    nodes: Vec<Node>,
    unique: HashMap<Node, usize>,
    cache: HashMap<(usize, usize), usize>,
    watchdog: &'d Watchdog,
}

impl Minimiser<'_> {
    /// Finds or adds a node. One whose high edge leads to the empty family is suppressed.
    fn node(&mut self, node: Node) -> usize {
        if node.high == 0 {
            return node.low;
        }
        *self.unique.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    /// The sets in `sets` that include no set in `smaller`, or `None` if the work has to stop.
    fn without(&mut self, sets: usize, smaller: usize) -> Option<usize> {
        match (sets, smaller, self.cache.get(&(sets, smaller))) {
            (_, 0, _) => return Some(sets),
            (0, ..) | (_, 1, _) => return Some(0),
            _ if sets == smaller => return Some(0),
            (.., Some(cache)) => return Some(*cache),
            _ if self.cache.len() > MAX_ENTRIES
                || (self.cache.len() % 4096 == 4095 && self.watchdog.tick().is_err()) =>
            {
                return None;
            }
            _ => {}
        }
        let (own, other) = (self.nodes[sets], self.nodes[smaller]);
        let result = if other.variable < own.variable {
            self.without(sets, other.low)?
        } else {
            let (high, rest) = if other.variable == own.variable {
                (self.without(own.high, other.high)?, other.low)
            } else {
                (own.high, smaller)
            };
            let (low, high) = (self.without(own.low, rest)?, self.without(high, rest)?);
            self.node(Node { low, high, ..own })
        };
        self.cache.insert((sets, smaller), result);
        Some(result)
    }
}

impl Zdd {
    /// The minimal sets of variables that make a function true while all others are false.
    pub fn minimal(function: &Diagram, watchdog: &Watchdog) -> Result<Self, Diagnostic> {
        let mut minimiser = Minimiser {
            nodes: Diagram::TERMINALS.into(),
            unique: HashMap::new(),
            cache: HashMap::new(),
            watchdog,
        };
        let roots = function.fold_up([Some(0), Some(1)], |variable, low, high| {
            let high = minimiser.without((*high)?, (*low)?)?;
            Some(minimiser.node(Node { variable, low: (*low)?, high }))
        });
        let stopped = || {
            let message = "the cut sets were not found within the limits on time and memory";
            match watchdog.stopped() {
                Some(stop) => stop.error(message),
                None => Diagnostic::new(message).of_kind(ErrorKind::Limit),
            }
        };
        Ok(Self(Diagram {
            root: roots[function.root].ok_or_else(stopped)?,
            nodes: minimiser.nodes,
        }))
    }

    /// How many sets there are, or `u128::MAX` if there are more.
    pub fn count(&self) -> u128 {
        self.0.fold_up([0u128, 1], |_, low, high| low.saturating_add(*high))[self.0.root]
    }

    /// How many sets there are of each size, from 0 to the greatest. The counts saturate.
    pub fn count_by_order(&self) -> Vec<u128> {
        let is_used = self.0.path_weights(|_| [1.0; 2]);
        let mut ids = 2..;
        let mut counts = self.0.fold_up([Vec::new(), vec![1u128]], |_, low, high| {
            let orders = if ids.next().is_some_and(|id| is_used[id] > 0.0) {
                low.len().max(high.len() + 1)
            } else {
                0
            };
            let at = |counts: &Vec<u128>, order: Option<usize>| {
                order.and_then(|order| counts.get(order)).copied().unwrap_or(0)
            };
            (0..orders)
                .map(|order| at(low, Some(order)).saturating_add(at(high, order.checked_sub(1))))
                .collect()
        });
        counts.swap_remove(self.0.root)
    }

    /// For each variable, how many sets it is in. Beyond 2⁵³ the counts are rounded.
    pub fn occurrences(&self, variables: usize) -> Vec<f64> {
        let (above, below) = (
            self.0.path_weights(|_| [1.0; 2]),
            self.0.fold_up([0.0, 1.0], |_, low, high| low + high),
        );
        let mut counts = vec![0.0; variables];
        for (node, paths) in
            self.0.nodes.iter().zip(above).skip(2).filter(|(_, paths)| *paths > 0.0)
        {
            counts[node.variable] += paths * below[node.high];
        }
        counts
    }

    /// Up to `limit` sets, the smallest first.
    pub fn list(&self, limit: usize) -> Vec<Vec<usize>> {
        // The least and the greatest size of a set below each node.
        let sizes = self.0.fold_up([(usize::MAX - 1, 0), (0, 0)], |_, low, high| {
            (low.0.min(high.0 + 1), low.1.max(high.1 + 1))
        });
        let mut listing = Listing {
            nodes: &self.0.nodes,
            sizes: &sizes,
            dead_ends: Default::default(),
            set: Vec::new(),
            found: Vec::new(),
            limit,
        };
        (sizes[self.0.root].0..=sizes[self.0.root].1)
            .for_each(|order| listing.extend(self.0.root, order));
        listing.found
    }
}

/// A depth-first enumeration of the sets of one size.
struct Listing<'f> {
    nodes: &'f [Node],
    sizes: &'f [(usize, usize)],
    /// Pairs of a node and a size for which it has no set, though it has smaller and larger ones.
    dead_ends: hashbrown::HashSet<(usize, usize)>,
    set: Vec<usize>,
    found: Vec<Vec<usize>>,
    limit: usize,
}

impl Listing<'_> {
    /// Lists each way of completing `set` with `missing` more variables from the node `id`.
    fn extend(&mut self, id: usize, missing: usize) {
        let (before, (least, most)) = (self.found.len(), self.sizes[id]);
        if before >= self.limit
            || missing < least
            || missing > most
            || self.dead_ends.contains(&(id, missing))
        {
            return;
        }
        if missing == 0 {
            return self.found.push(self.set.clone());
        }
        let node = self.nodes[id];
        self.set.push(node.variable);
        self.extend(node.high, missing - 1);
        self.set.pop();
        self.extend(node.low, missing);
        if self.found.len() == before {
            self.dead_ends.insert((id, missing));
        }
    }
}
