//! Minimal cut sets as a zero-suppressed decision diagram, in which billions of them can be counted.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use super::{Budget, Diagram, Halt, Input, ModularFunction, Node};

/// The variable of a node that joins two families, and adds nothing to the sets of either.
const UNION: usize = usize::MAX;

/// A family of sets of events. Node 0 is the empty family, and node 1 holds just the empty set.
#[derive(Clone, Debug)]
pub struct Zdd(Diagram);

/// A number of sets. It is exact up to `u128::MAX`, and stays there beyond it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Count {
    pub exact: u128,
    pub rounded: f64,
}

impl Count {
    const ONE: Self = Self { exact: 1, rounded: 1.0 };

    pub fn plus(self, other: Self) -> Self {
        Self {
            exact: self.exact.saturating_add(other.exact),
            rounded: self.rounded + other.rounded,
        }
    }
}

/// Puts the sets of each module in the place of its variable.
struct Splicer<'s> {
    function: &'s ModularFunction,
    families: Vec<Diagram>,
    nodes: Vec<Node>,
    known: HashMap<[usize; 2], usize>,
    budget: Budget<'s>,
}

impl Splicer<'_> {
    /// Each set of a module, joined with each set of the family `rest`.
    fn product(&mut self, module: usize, rest: usize) -> Result<usize, Halt> {
        if let Some(known) = self.known.get(&[module, rest]) {
            return Ok(*known);
        }
        let mut ids = vec![0, rest];
        for id in 2..self.families[module].nodes.len() {
            let Node { variable, low, high } = self.families[module].nodes[id];
            let (variable, high) = match self.function.modules[module].inputs[variable] {
                Input::Event(event) => (event, ids[high]),
                Input::Module(inner) => (UNION, self.product(inner, ids[high])?),
            };
            ids.push(self.push(Node { variable, low: ids[low], high })?);
        }
        Ok(*self.known.entry([module, rest]).or_insert(ids[self.families[module].root]))
    }

    fn push(&mut self, node: Node) -> Result<usize, Halt> {
        self.budget.pace(self.nodes.len())?;
        self.nodes.push(node);
        (self.nodes.len() <= self.budget.max_nodes / 2)
            .then(|| self.nodes.len() - 1)
            .ok_or(Halt::Memory)
    }
}

/// For the paths from the root to one node, how many have each size from the least.
#[derive(Default)]
struct Sizes {
    least: usize,
    counts: VecDeque<Count>,
}

impl Sizes {
    fn add(&mut self, other: &Self, shift: usize) {
        let start = other.least + shift;
        if self.counts.is_empty() {
            self.least = start;
        }
        (start..self.least).for_each(|_| self.counts.push_front(Count::default()));
        self.least = self.least.min(start);
        let length = self.counts.len().max(start - self.least + other.counts.len());
        self.counts.resize(length, Count::default());
        let own = self.counts.range_mut(start - self.least..);
        own.zip(&other.counts).for_each(|(own, more)| *own = own.plus(*more));
    }
}

impl Node {
    /// How many events its high edge adds to a set.
    fn size(self) -> usize {
        usize::from(self.variable != UNION)
    }
}

impl Zdd {
    /// The minimal sets of events that make a function true while all others are false.
    pub fn minimal(function: &ModularFunction, budget: Budget) -> Result<Self, Halt> {
        let minimal =
            function.modules.iter().map(|own| own.diagram.minimal_sets(own.is_monotone, budget));
        let (families, nodes) = (minimal.collect::<Result<_, _>>()?, Diagram::TERMINALS.into());
        let mut splicer = Splicer { function, families, nodes, known: HashMap::new(), budget };
        let root = splicer.product(function.modules.len() - 1, 1)?;
        Ok(Self(Diagram { nodes: splicer.nodes, root }))
    }

    /// How many sets there are of each size, from 0 to the greatest.
    pub fn count_by_order(&self, budget: Budget) -> Result<Vec<Count>, Halt> {
        let start = Sizes { least: 0, counts: [Count::ONE].into() };
        let (mut waiting, mut held) = (HashMap::<_, _>::from([(self.0.root, start)]), 1);
        for (id, node) in self.0.nodes.iter().enumerate().skip(2).rev() {
            let Some(sizes) = waiting.remove(&id) else { continue };
            if sizes.counts.len() > 256 { budget.tick() } else { budget.pace(id) }?;
            for (child, shift) in [(node.low, 0), (node.high, node.size())] {
                let Some(own) = (child != 0).then(|| waiting.entry(child).or_default()) else {
                    continue;
                };
                held -= own.counts.len();
                own.add(&sizes, shift);
                held += own.counts.len();
            }
            held -= sizes.counts.len();
            (held <= budget.max_nodes).then_some(()).ok_or(Halt::Memory)?;
        }
        let Sizes { least, counts } = waiting.remove(&1).unwrap_or_default();
        Ok(std::iter::repeat_n(Count::default(), least).chain(counts).collect())
    }

    /// For each event, how many sets it is in. Beyond 2⁵³ the counts are rounded.
    pub fn occurrences(&self, events: usize) -> Vec<f64> {
        let above = self.0.path_weights(|_| [1.0; 2]);
        let below = self.0.fold_up([0.0, 1.0], |_, low, high| low + high);
        let mut counts = vec![0.0; events];
        for (node, paths) in self.0.nodes.iter().zip(above).filter(|(node, _)| node.size() > 0) {
            counts[node.variable] += paths * below[node.high];
        }
        counts
    }

    /// Up to `limit` sets, the smallest first and each sorted. `orders` says how many there are of
    /// each size. If the budget runs out, it gives those that it has, with the reason.
    pub fn list(
        &self,
        orders: &[Count],
        limit: usize,
        budget: Budget,
    ) -> (Vec<Vec<usize>>, Option<Halt>) {
        let sizes = self.0.fold_up([[usize::MAX - 1, 0], [0, 0]], |variable, low, high| {
            let own = usize::from(variable != UNION);
            [low[0].min(high[0] + own), low[1].max(high[1] + own)]
        });
        let (dead_ends, set, found) = Default::default();
        let (nodes, room) = (&self.0.nodes[..], budget.max_nodes / 4);
        let mut listing =
            Listing { nodes, sizes, dead_ends, set, found, limit, room, steps: 0, budget };
        let mut present = (0..orders.len()).filter(|order| orders[*order].exact > 0);
        let halt = present.try_for_each(|order| listing.extend(self.0.root, order)).err();
        listing.found.sort_unstable_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.cmp(b)));
        (listing.found, halt)
    }
}

/// A depth-first enumeration of the sets of one size.
struct Listing<'f> {
    nodes: &'f [Node],
    /// The least and the greatest size of a set below each node.
    sizes: Vec<[usize; 2]>,
    /// Pairs of a node and a size for which it has no set, though it has smaller and larger ones.
    dead_ends: HashSet<[usize; 2]>,
    set: Vec<usize>,
    found: Vec<Vec<usize>>,
    limit: usize,
    /// How many more members and dead ends there is memory for.
    room: usize,
    steps: usize,
    budget: Budget<'f>,
}

impl Listing<'_> {
    /// Lists each way of completing `set` with `missing` more events from the node `id`.
    fn extend(&mut self, id: usize, missing: usize) -> Result<(), Halt> {
        let (before, [least, most]) = (self.found.len(), self.sizes[id]);
        let is_possible = (least..=most).contains(&missing) && before < self.limit;
        if !is_possible || self.dead_ends.contains(&[id, missing]) {
            return Ok(());
        } else if missing == 0 {
            return self.record();
        }
        self.steps += 1;
        self.budget.pace(self.steps)?;
        let (node, length) = (self.nodes[id], self.set.len());
        self.set.extend((node.size() > 0).then_some(node.variable));
        self.extend(node.high, missing - node.size())?;
        self.set.truncate(length);
        self.extend(node.low, missing)?;
        if self.found.len() == before {
            self.dead_ends.insert([id, missing]);
            self.take_room(1)?;
        }
        Ok(())
    }

    fn record(&mut self) -> Result<(), Halt> {
        self.take_room(self.set.len())?;
        let mut set = self.set.clone();
        set.sort_unstable();
        self.found.push(set);
        Ok(())
    }

    fn take_room(&mut self, needed: usize) -> Result<(), Halt> {
        self.room = self.room.checked_sub(needed).ok_or(Halt::Memory)?;
        Ok(())
    }
}
