//! The order in which states are expanded.
//!
//! It is breadth first, which does not depend on the rates. Where the space may be left incomplete, a
//! large one goes on with the states that have the likeliest paths, so that what is left out is unlikely.

use std::collections::VecDeque;

use super::{Kind, Space};

/// Up to this many states, the order is always breadth first.
pub const SMALL_SPACE: usize = 1 << 14;
/// A cost is the binary logarithm of the odds against a path, with this many bits after the point.
const FRACTION_BITS: u32 = 8;
/// Beyond odds of two to this power, all paths count as equally unlikely.
const LAST_BUCKET: usize = 4096;
/// The cost of a state that has been handed out.
const TAKEN: u32 = 0;

pub struct Frontier {
    is_guided: bool,
    /// How many states have been handed out breadth first.
    next: usize,
    /// For each state, one more than the cost of the likeliest path that is known.
    costs: Vec<u32>,
    /// The waiting states by their cost, once that decides. A state may also wait under an earlier cost.
    buckets: Vec<VecDeque<u32>>,
    cheapest: usize,
}

fn bucket(cost: u32) -> usize {
    LAST_BUCKET.min((cost >> FRACTION_BITS) as usize)
}

impl Frontier {
    pub fn new(is_guided: bool, starts: usize) -> Self {
        Self { is_guided, next: 0, costs: vec![1; starts], buckets: Vec::new(), cheapest: 0 }
    }

    pub fn is_breadth_first(&self) -> bool {
        self.buckets.is_empty()
    }

    /// Up to `count` states to expand next, with their costs.
    pub fn take(&mut self, space: &Space, count: usize) -> Vec<(u32, u32)> {
        if self.is_guided && self.next >= SMALL_SPACE {
            return self.take_cheapest(count);
        }
        let states = self.next..space.nodes.len().min(self.next + count);
        self.next = states.end;
        let cost = |state| self.costs.get_mut(state).map_or(TAKEN, std::mem::take);
        states.clone().map(|state| state as u32).zip(states.map(cost)).collect()
    }

    fn take_cheapest(&mut self, count: usize) -> Vec<(u32, u32)> {
        if self.buckets.is_empty() {
            self.buckets.resize(LAST_BUCKET + 1, VecDeque::new());
            (self.next..self.costs.len()).for_each(|state| self.enqueue(state as u32));
        }
        let mut taken = Vec::new();
        while let Some(bucket) = self.buckets.get_mut(self.cheapest).filter(|_| taken.is_empty()) {
            let states = bucket.drain(..count.min(bucket.len()));
            let with_cost = |state| (state, std::mem::take(&mut self.costs[state as usize]));
            taken.extend(states.map(with_cost).filter(|(_, cost)| *cost != TAKEN));
            self.cheapest += usize::from(bucket.is_empty());
        }
        taken
    }

    fn enqueue(&mut self, state: u32) {
        let position = bucket(self.costs[state as usize]);
        if let Some(bucket) = self.buckets.get_mut(position) {
            bucket.push_back(state);
            self.cheapest = self.cheapest.min(position);
        }
    }

    /// Takes note of the successors of a state that has been expanded.
    pub fn extend(&mut self, space: &Space, state: u32, cost: u32) {
        if !self.is_guided {
            return;
        }
        self.costs.resize(space.nodes.len(), u32::MAX);
        let total = match space.nodes[state as usize].kind {
            Kind::Timed => space.row(state).map(|(_, rate)| rate).sum(),
            _ => 1.0_f64,
        };
        for (target, weight) in space.row(state) {
            // The bits of a double are nearly its logarithm.
            let odds = total.to_bits().saturating_sub(weight.to_bits()) >> (52 - FRACTION_BITS);
            let (new, old) =
                (cost.saturating_add(odds as u32).min(u32::MAX - 1), self.costs[target as usize]);
            if new < old {
                self.costs[target as usize] = new;
                if old == u32::MAX || bucket(new) < bucket(old) {
                    self.enqueue(target);
                }
            }
        }
    }
}
