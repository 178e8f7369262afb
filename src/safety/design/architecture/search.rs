//! The cheapest design, by best-first search over partial designs.
//!
//! Choices are made in the order of the diagram's variables, so a partial design comes down to its
//! frontier: a probability distribution over the nodes that its paths have reached. A partial
//! design is pruned if its [`LowerBounds`] cannot meet the requirements, or if it is dominated by
//! one that costs no more and is nowhere closer to failure.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};

use super::Requirements;
use super::bounds::LowerBounds;
use super::space::{DesignSpace, Variable};
use crate::base::Watchdog;

const MAX_PARTIALS: usize = 5_000_000;
/// Comparing partial designs with more nodes than this costs more than it saves.
const MAX_COMPARED_NODES: usize = 64;

pub struct SearchResult {
    /// The upgrades of the cheapest design, if one was found.
    pub upgrades: Option<HashSet<usize>>,
    /// Whether the search came to its end.
    pub is_proved: bool,
    /// A lower bound on what the upgrades of any adequate design cost.
    pub bound: f64,
    pub explored: u64,
}

/// A node of the diagram that the paths of a partial design reach.
#[derive(Clone, Copy)]
struct FrontierNode {
    node: usize,
    /// The probability of reaching it.
    mass: f64,
    /// The fewest events on a path to it, counted up to the required order.
    events: usize,
}

/// A design in which the upgrades before some variable have been decided.
struct PartialDesign {
    /// The next upgrade to decide on, or `usize::MAX` if the design is complete.
    variable: usize,
    cost: f64,
    frontier: Vec<FrontierNode>,
    /// The partial design that this one extends, and whether it takes that one's next upgrade.
    parent: Option<(usize, bool)>,
}

struct Search<'s> {
    space: &'s DesignSpace,
    bounds: LowerBounds,
    max_failure_probability: f64,
    order: usize,
    partials: Vec<PartialDesign>,
    /// The least bound comes first, and among equal bounds the design that is nearest to complete.
    queue: BinaryHeap<(Reverse<u64>, usize, Reverse<usize>)>,
    /// For each upgrade, the partial designs that have been expanded at it.
    expanded: HashMap<usize, Vec<usize>>,
    /// The cache of [`implies`].
    implications: HashMap<(usize, usize), bool>,
}

pub fn cheapest(
    space: &DesignSpace,
    requirements: Requirements,
    watchdog: &Watchdog,
) -> SearchResult {
    let order = (requirements.order as usize).min(space.variables.len() + 1);
    let (partials, queue, expanded, implications) = Default::default();
    let mut search = Search {
        space,
        bounds: LowerBounds::new(space, order),
        max_failure_probability: requirements.max_failure_probability(),
        order,
        partials,
        queue,
        expanded,
        implications,
    };
    search.enqueue(
        vec![FrontierNode { node: space.failure.root, mass: 1.0, events: 0 }],
        0.0,
        None,
    );
    let mut found =
        SearchResult { upgrades: None, is_proved: true, bound: f64::INFINITY, explored: 0 };
    while let Some((Reverse(bound), variable, Reverse(id))) = search.queue.pop() {
        (found.bound, found.explored) = (f64::from_bits(bound), found.explored + 1);
        if variable == usize::MAX {
            return SearchResult { upgrades: Some(search.upgrades(id)), ..found };
        }
        if watchdog.tick().is_err() || search.partials.len() > MAX_PARTIALS {
            return SearchResult { is_proved: false, ..found };
        }
        if !search.is_dominated(id) {
            search.expand(id);
        }
    }
    SearchResult { bound: f64::INFINITY, ..found }
}

impl Search<'_> {
    fn upgrades(&self, id: usize) -> HashSet<usize> {
        let steps = std::iter::successors(self.partials[id].parent, |(parent, _)| {
            self.partials[*parent].parent
        });
        steps
            .filter(|(_, is_taken)| *is_taken)
            .map(|(parent, _)| self.partials[parent].variable)
            .collect()
    }

    fn expand(&mut self, id: usize) {
        let PartialDesign { variable, cost, .. } = self.partials[id];
        let Variable::Upgrade(price) = self.space.variables[variable] else {
            unreachable!("a partial design stops at an upgrade")
        };
        for (is_taken, cost) in [(false, cost), (true, cost + price)] {
            let moved = |entry: &FrontierNode| match self.space.failure.nodes[entry.node] {
                node if node.variable == variable => {
                    FrontierNode { node: if is_taken { node.high } else { node.low }, ..*entry }
                }
                _ => *entry,
            };
            self.enqueue(
                self.partials[id].frontier.iter().map(moved).collect(),
                cost,
                Some((id, is_taken)),
            );
        }
        self.expanded.entry(variable).or_default().push(id);
    }

    /// Moves the frontier past every event up to the next upgrade, and returns both.
    fn advance(&self, frontier: Vec<FrontierNode>) -> (usize, Vec<FrontierNode>) {
        let (nodes, mut pending) = (&self.space.failure.nodes, BTreeMap::new());
        let add = |pending: &mut BTreeMap<_, FrontierNode>, new: FrontierNode| {
            let merge = |old: &mut FrontierNode| {
                (old.mass, old.events) = (old.mass + new.mass, old.events.min(new.events))
            };
            pending.entry((nodes[new.node].variable, new.node)).and_modify(merge).or_insert(new);
        };
        frontier.into_iter().for_each(|entry| add(&mut pending, entry));
        while let Some(first) = pending.first_entry()
            && let Some(Variable::Event(_, probability)) = self.space.variables.get(first.key().0)
        {
            let FrontierNode { node, mass, events } = first.remove();
            add(
                &mut pending,
                FrontierNode { node: nodes[node].low, mass: mass * (1.0 - probability), events },
            );
            add(
                &mut pending,
                FrontierNode {
                    node: nodes[node].high,
                    mass: mass * probability,
                    events: (events + 1).min(self.order),
                },
            );
        }
        // Node 0 never fails, so the paths that have reached it no longer matter.
        (
            pending.keys().next().map_or(usize::MAX, |key| key.0),
            pending.into_values().filter(|entry| entry.node != 0).collect(),
        )
    }

    fn enqueue(&mut self, frontier: Vec<FrontierNode>, cost: f64, parent: Option<(usize, bool)>) {
        let (variable, frontier) = self.advance(frontier);
        let bound = cost + self.least_budget(&frontier);
        if bound.is_finite() {
            self.queue.push((Reverse(bound.to_bits()), variable, Reverse(self.partials.len())));
            self.partials.push(PartialDesign { variable, cost, frontier, parent });
        }
    }

    /// A lower bound on the further cost of meeting the requirements from this frontier.
    fn least_budget(&self, frontier: &[FrontierNode]) -> f64 {
        let staircase = |entry: &FrontierNode| &self.bounds.failure[entry.node];
        let suffices = |budget: f64| {
            frontier.iter().map(|entry| entry.mass * staircase(entry).at(budget)).sum::<f64>()
                <= self.max_failure_probability
        };
        let first_that_suffices = |entry: &FrontierNode| {
            let own = &staircase(entry).0;
            own.get(own.partition_point(|(budget, _)| !suffices(*budget)))
                .map(|(budget, _)| *budget)
        };
        let for_reliability = if suffices(0.0) {
            0.0
        } else {
            frontier.iter().filter_map(first_that_suffices).fold(f64::INFINITY, f64::min)
        };
        frontier
            .iter()
            .map(|entry| self.bounds.order[entry.node][self.order - entry.events])
            .fold(for_reliability, f64::max)
    }

    fn is_dominated(&mut self, id: usize) -> bool {
        let (partials, own) = (&self.partials, &self.partials[id]);
        let others = self
            .expanded
            .get(&own.variable)
            .filter(|_| own.frontier.len() <= MAX_COMPARED_NODES)
            .into_iter()
            .flatten()
            .rev();
        let mut implies = |a, b| implies(self.space, &mut self.implications, a, b);
        others.map(|other| &partials[*other]).any(|other| {
            other.cost <= own.cost
                && is_no_worse(&other.frontier, &own.frontier, self.order, &mut implies)
        })
    }
}

/// Whether `better` stochastically dominates `worse`: the mass at each of its nodes can be matched
/// with as much mass of `worse`, at nodes that fail whenever that node does.
fn is_no_worse(
    better: &[FrontierNode],
    worse: &[FrontierNode],
    order: usize,
    implies: &mut impl FnMut(usize, usize) -> bool,
) -> bool {
    let mut left: Vec<f64> = worse.iter().map(|entry| entry.mass * (1.0 + 1e-14)).collect();
    better.iter().rev().all(|own| {
        let (mut needed, mut has_match) = (own.mass, own.events >= order);
        for (other, left) in
            worse.iter().zip(&mut left).filter(|(other, _)| implies(own.node, other.node))
        {
            let taken = needed.min(*left);
            (needed, *left, has_match) =
                (needed - taken, *left - taken, has_match || other.events <= own.events);
        }
        needed <= 0.0 && has_match
    })
}

/// Whether the function of node `a` implies that of node `b`.
fn implies(
    space: &DesignSpace,
    cache: &mut HashMap<(usize, usize), bool>,
    a: usize,
    b: usize,
) -> bool {
    if a == b || a < 2 || b < 2 {
        return a == b || a == 0 || b == 1;
    }
    if let Some(answer) = cache.get(&(a, b)) {
        return *answer;
    }
    let (_, [own, other]) = space.failure.cofactors([a, b]);
    let answer = implies(space, cache, own[0], other[0]) && implies(space, cache, own[1], other[1]);
    cache.insert((a, b), answer);
    answer
}
