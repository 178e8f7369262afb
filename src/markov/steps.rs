//! The probability of winning within some number of transitions, by iterating on the embedded chain.

use super::Solved;
use super::budget::Budget;
use super::rounding::{ROUNDING, flushed, sum, widened};
use super::space::{Flags, Kind, Space};
use crate::stats::Interval;

/// For each start. With `is_avoided` it is the probability of not winning.
pub fn within_steps(
    space: &Space,
    count: u64,
    is_avoided: bool,
    budget: &Budget,
) -> Solved<Vec<Interval>> {
    let at_first = |node: &super::space::Node| match node.kind {
        Kind::Unknown => [0.0, 1.0],
        _ => [f64::from(node.flags.has_any(Flags::GOAL) != is_avoided); 2],
    };
    let is_open = |state: &u32| {
        !space.nodes[*state as usize].flags.has_any(Flags::DECIDED)
            && !space.targets(*state).is_empty()
    };
    let total = |state: u32| (state, sum(space.row(state).map(|(_, weight)| weight)));
    let open: Vec<_> = space.order.iter().copied().filter(is_open).map(total).collect();
    let mut values: Vec<_> = space.nodes.iter().map(at_first).collect();
    let mut next = values.clone();
    for _ in 0..count {
        budget.spend(space.transitions() + 4 * open.len() + 16)?;
        for &(state, total) in &open {
            let term = |lane: usize| {
                space.row(state).map(|(to, weight)| weight * values[to as usize][lane]).sum::<f64>()
            };
            next[state as usize] = [0, 1].map(|lane| flushed(term(lane) / total));
        }
        std::mem::swap(&mut values, &mut next);
        // Every further step would give the same numbers. Its rounding is still counted.
        if values == next {
            break;
        }
    }
    let widest = open.iter().map(|(state, _)| space.targets(*state).len()).max().unwrap_or(0);
    let error = count as f64 * (widest + 4) as f64 * ROUNDING;
    let bounds = |[low, high]: [f64; 2]| widened(Interval { low, high }, error);
    Ok(space.starts.iter().map(|start| bounds(values[*start as usize])).collect())
}
