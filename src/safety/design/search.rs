//! The cheapest design, by best-first search over partial choices.
//!
//! Choices are made in the order of the diagram, so a partial design comes down to a distribution
//! over the nodes at which its paths have arrived. One is dropped if its [`Outlook`] cannot meet the
//! requirements, or if a cheaper one is nowhere closer to failure.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};

use super::Requirements;
use super::elaborate::{Space, Variable};
use super::outlook::Outlook;
use crate::base::Watchdog;

const MAX_PARTIALS: usize = 5_000_000;
/// Comparing partial designs with more nodes than this costs more than it saves.
const MAX_COMPARED_NODES: usize = 64;

pub struct Found {
    pub upgrades: Option<HashSet<usize>>,
    pub is_proved: bool,
    /// On the cost beyond the least.
    pub bound: f64,
    pub explored: u64,
}

#[derive(Clone, Copy)]
struct Arrival {
    node: usize,
    mass: f64,
    /// The fewest events on a path there, up to the required order.
    events: usize,
}

struct Partial {
    /// The next upgrade to decide on.
    variable: usize,
    cost: f64,
    arrivals: Vec<Arrival>,
    /// The one that it extends, and whether by taking that one's upgrade.
    parent: Option<(usize, bool)>,
}

struct Search<'s> {
    space: &'s Space,
    outlook: Outlook,
    allowance: f64,
    order: usize,
    partials: Vec<Partial>,
    /// The least bound first; among equals, the one that is nearest to complete.
    waiting: BinaryHeap<(Reverse<u64>, usize, Reverse<usize>)>,
    expanded: HashMap<usize, Vec<usize>>,
    implications: HashMap<(usize, usize), bool>,
}

pub fn cheapest(space: &Space, requirements: Requirements, watchdog: &Watchdog) -> Found {
    let order = (requirements.order as usize).min(space.variables.len() + 1);
    let (partials, waiting, expanded, implications) = Default::default();
    let mut search = Search {
        space,
        outlook: Outlook::new(space, order),
        allowance: requirements.allowance(),
        order,
        partials,
        waiting,
        expanded,
        implications,
    };
    search.offer(vec![Arrival { node: space.failure.root, mass: 1.0, events: 0 }], 0.0, None);
    let mut found = Found { upgrades: None, is_proved: true, bound: f64::INFINITY, explored: 0 };
    while let Some((Reverse(bound), variable, Reverse(id))) = search.waiting.pop() {
        (found.bound, found.explored) = (f64::from_bits(bound), found.explored + 1);
        if variable == usize::MAX {
            return Found { upgrades: Some(search.upgrades(id)), ..found };
        }
        if watchdog.tick().is_err() || search.partials.len() > MAX_PARTIALS {
            return Found { is_proved: false, ..found };
        }
        if !search.is_dominated(id) {
            search.expand(id);
        }
    }
    Found { bound: f64::INFINITY, ..found }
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
        let Partial { variable, cost, .. } = self.partials[id];
        let Variable::Upgrade(price) = self.space.variables[variable] else {
            unreachable!("a partial design stops at an upgrade")
        };
        for (is_taken, cost) in [(false, cost), (true, cost + price)] {
            let moved = |arrival: &Arrival| match self.space.failure.nodes[arrival.node] {
                node if node.variable == variable => {
                    Arrival { node: if is_taken { node.high } else { node.low }, ..*arrival }
                }
                _ => *arrival,
            };
            self.offer(
                self.partials[id].arrivals.iter().map(moved).collect(),
                cost,
                Some((id, is_taken)),
            );
        }
        self.expanded.entry(variable).or_default().push(id);
    }

    /// Carries the arrivals past every event up to the next upgrade, and returns that.
    fn advance(&self, arrivals: Vec<Arrival>) -> (usize, Vec<Arrival>) {
        let (nodes, mut pending) = (&self.space.failure.nodes, BTreeMap::new());
        let add = |pending: &mut BTreeMap<_, Arrival>, new: Arrival| {
            let merge = |old: &mut Arrival| {
                (old.mass, old.events) = (old.mass + new.mass, old.events.min(new.events))
            };
            pending.entry((nodes[new.node].variable, new.node)).and_modify(merge).or_insert(new);
        };
        arrivals.into_iter().for_each(|arrival| add(&mut pending, arrival));
        while let Some(first) = pending.first_entry()
            && let Some(Variable::Event(_, chance)) = self.space.variables.get(first.key().0)
        {
            let Arrival { node, mass, events } = first.remove();
            add(
                &mut pending,
                Arrival { node: nodes[node].low, mass: mass * (1.0 - chance), events },
            );
            add(
                &mut pending,
                Arrival {
                    node: nodes[node].high,
                    mass: mass * chance,
                    events: (events + 1).min(self.order),
                },
            );
        }
        // Node 0 never fails, so what has arrived there is of no further interest.
        (
            pending.keys().next().map_or(usize::MAX, |key| key.0),
            pending.into_values().filter(|arrival| arrival.node != 0).collect(),
        )
    }

    fn offer(&mut self, arrivals: Vec<Arrival>, cost: f64, parent: Option<(usize, bool)>) {
        let (variable, arrivals) = self.advance(arrivals);
        let bound = cost + self.least_budget(&arrivals);
        if bound.is_finite() {
            self.waiting.push((Reverse(bound.to_bits()), variable, Reverse(self.partials.len())));
            self.partials.push(Partial { variable, cost, arrivals, parent });
        }
    }

    /// What meeting the requirements costs from here, at the least.
    fn least_budget(&self, arrivals: &[Arrival]) -> f64 {
        let stairs = |arrival: &Arrival| &self.outlook.failure[arrival.node];
        let suffices = |budget: f64| {
            arrivals.iter().map(|arrival| arrival.mass * stairs(arrival).at(budget)).sum::<f64>()
                <= self.allowance
        };
        let first_that_suffices = |arrival: &Arrival| {
            let own = &stairs(arrival).0;
            own.get(own.partition_point(|(budget, _)| !suffices(*budget)))
                .map(|(budget, _)| *budget)
        };
        let for_reliability = if suffices(0.0) {
            0.0
        } else {
            arrivals.iter().filter_map(first_that_suffices).fold(f64::INFINITY, f64::min)
        };
        arrivals
            .iter()
            .map(|arrival| self.outlook.order[arrival.node][self.order - arrival.events])
            .fold(for_reliability, f64::max)
    }

    fn is_dominated(&mut self, id: usize) -> bool {
        let (partials, own) = (&self.partials, &self.partials[id]);
        let rivals = self
            .expanded
            .get(&own.variable)
            .filter(|_| own.arrivals.len() <= MAX_COMPARED_NODES)
            .into_iter()
            .flatten()
            .rev();
        let mut implies = |a, b| implies(self.space, &mut self.implications, a, b);
        rivals.map(|rival| &partials[*rival]).any(|rival| {
            rival.cost <= own.cost
                && is_no_worse(&rival.arrivals, &own.arrivals, self.order, &mut implies)
        })
    }
}

/// Whether all of `better` can be matched with as much of `worse` at nodes that fail whenever its own do.
fn is_no_worse(
    better: &[Arrival],
    worse: &[Arrival],
    order: usize,
    implies: &mut impl FnMut(usize, usize) -> bool,
) -> bool {
    let mut left: Vec<f64> = worse.iter().map(|arrival| arrival.mass * (1.0 + 1e-14)).collect();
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

fn implies(space: &Space, known: &mut HashMap<(usize, usize), bool>, a: usize, b: usize) -> bool {
    if a == b || a < 2 || b < 2 {
        return a == b || a == 0 || b == 1;
    }
    if let Some(answer) = known.get(&(a, b)) {
        return *answer;
    }
    let (_, [own, other]) = space.failure.cofactors([a, b]);
    let answer = implies(space, known, own[0], other[0]) && implies(space, known, own[1], other[1]);
    known.insert((a, b), answer);
    answer
}
