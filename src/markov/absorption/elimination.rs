//! State elimination without subtraction (Grassmann, Taksar and Heyman, 1985).
//!
//! A state is taken out by giving each predecessor a share of its transitions. What would lead back to the
//! predecessor is dropped, and its total weight is later found as a sum. The next state is the one that adds
//! the fewest entries (Markowitz). The solution is a ratio of sums of products with one factor from each
//! row, so a relative error in one row changes it by at most twice that (O'Cinneide, 1993).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Block, Solution, out_of_range};
use crate::markov::Solved;
use crate::markov::budget::Budget;
use crate::markov::rounding::{ROUNDING, sum};

/// A state that is left with less than this probability would make the numbers overflow.
const LEAST_TOTAL: f64 = 1e-170;
/// The roundings that one row meets when a state is taken out of it.
const ROUNDINGS_PER_UPDATE: f64 = 5.0;
const ABSENT: u32 = u32::MAX;

#[derive(Default)]
struct Row {
    entries: Vec<(u32, f64)>,
    reward: f64,
    measure: f64,
}

struct Eliminator<'b> {
    block: &'b Block,
    rows: Vec<Row>,
    /// They may include states that have been eliminated, which `in_degrees` does not count.
    predecessors: Vec<Vec<u32>>,
    in_degrees: Vec<usize>,
    /// Each state with a cost that it has had.
    queue: BinaryHeap<Reverse<(usize, u32)>>,
    eliminated: Vec<u32>,
    is_eliminated: Vec<bool>,
    /// For each column, where it is in the row that is being updated.
    positions: Vec<u32>,
    entries: usize,
    updates: usize,
}

/// Gives `None` if it takes more work than `allowance`, or more memory than there is.
pub fn solve(block: &Block, mut allowance: usize, budget: &Budget) -> Solved<Option<Solution>> {
    let has_room = |entries: usize| {
        budget.has_room(block.matrix.bytes() + 40 * entries + 150 * block.matrix.len())
    };
    if !has_room(block.matrix.entries()) {
        return Ok(None);
    }
    let mut eliminator = Eliminator::new(block);
    budget.spend(20 * block.matrix.work())?;
    while eliminator.eliminated.len() + usize::from(block.is_closed) < block.matrix.len() {
        let work = eliminator.eliminate_next().ok_or_else(|| out_of_range(budget))?;
        budget.spend(work)?;
        allowance = allowance.saturating_sub(work);
        if allowance == 0 || !has_room(eliminator.entries) {
            return Ok(None);
        }
    }
    Ok(Some(eliminator.substitute_back()))
}

impl<'b> Eliminator<'b> {
    fn new(block: &'b Block) -> Self {
        let count = block.matrix.len();
        let row = |state: usize| Row {
            entries: Vec::new(),
            reward: block.rewards[state],
            measure: block.measures[state],
        };
        let mut this = Self {
            block,
            rows: (0..count).map(row).collect(),
            predecessors: vec![Vec::new(); count],
            in_degrees: vec![0; count],
            queue: BinaryHeap::new(),
            eliminated: Vec::new(),
            is_eliminated: vec![false; count],
            positions: vec![ABSENT; count],
            entries: 0,
            updates: 0,
        };
        (0..count).for_each(|state| this.add_to_row(state as u32, block.matrix.row(state)));
        (0..count).for_each(|state| this.enqueue(state as u32));
        this
    }

    fn cost(&self, state: u32) -> usize {
        self.in_degrees[state as usize] * self.rows[state as usize].entries.len()
    }

    fn enqueue(&mut self, state: u32) {
        self.queue.push(Reverse((self.cost(state), state)));
    }

    fn add_to_row(&mut self, state: u32, more: impl Iterator<Item = (u32, f64)>) {
        let entries = &mut self.rows[state as usize].entries;
        entries
            .iter()
            .zip(0..)
            .for_each(|(entry, position)| self.positions[entry.0 as usize] = position);
        for (column, weight) in more.filter(|(column, _)| *column != state) {
            match self.positions[column as usize] {
                ABSENT => {
                    self.positions[column as usize] = entries.len() as u32;
                    entries.push((column, weight));
                    self.predecessors[column as usize].push(state);
                    self.in_degrees[column as usize] += 1;
                    self.entries += 1;
                }
                position => entries[position as usize].1 += weight,
            }
        }
        entries.iter().for_each(|entry| self.positions[entry.0 as usize] = ABSENT);
        self.updates += 1;
    }

    /// The total weight of a state, unless it is too small to divide by. In a closed block that is so of the
    /// states that take nearly all the time, one of which is then left to the end.
    fn total(&self, state: u32) -> Option<f64> {
        let Row { entries, measure, .. } = &self.rows[state as usize];
        let (leak, scale) = if self.block.is_closed { (0.0, *measure) } else { (*measure, 1.0) };
        Some(sum(entries.iter().map(|it| it.1).chain([leak])))
            .filter(|total| *total > LEAST_TOTAL * scale)
    }

    /// Gives the work that it took, or `None` if no state can be eliminated.
    fn eliminate_next(&mut self) -> Option<usize> {
        loop {
            let Reverse((cost, state)) = self.queue.pop()?;
            if !self.is_eliminated[state as usize]
                && cost == self.cost(state)
                && let Some(total) = self.total(state)
            {
                return Some(self.eliminate(state, total));
            }
        }
    }

    fn eliminate(&mut self, state: u32, total: f64) -> usize {
        let mut pivot = std::mem::take(&mut self.rows[state as usize]);
        pivot.entries.iter_mut().for_each(|entry| entry.1 /= total);
        (pivot.reward, pivot.measure) = (pivot.reward / total, pivot.measure / total);
        self.is_eliminated[state as usize] = true;
        self.eliminated.push(state);
        let mut predecessors = std::mem::take(&mut self.predecessors[state as usize]);
        predecessors.retain(|other| !self.is_eliminated[*other as usize]);
        let work: usize = predecessors.iter().map(|other| self.bypass(*other, state, &pivot)).sum();
        pivot.entries.iter().for_each(|(target, _)| self.in_degrees[*target as usize] -= 1);
        let neighbours = predecessors.into_iter().chain(pivot.entries.iter().map(|entry| entry.0));
        neighbours.for_each(|neighbour| self.enqueue(neighbour));
        self.rows[state as usize] = pivot;
        work + 100
    }

    /// Has a predecessor go straight to where a state leads, and gives the work of that.
    fn bypass(&mut self, predecessor: u32, state: u32, pivot: &Row) -> usize {
        let row = &mut self.rows[predecessor as usize];
        let position = row.entries.iter().position(|entry| entry.0 == state);
        let share = position.map_or(0.0, |position| row.entries.swap_remove(position).1);
        row.reward += share * pivot.reward;
        row.measure += share * pivot.measure;
        let work = 2 * (row.entries.len() + pivot.entries.len()) + 50;
        self.add_to_row(
            predecessor,
            pivot.entries.iter().map(|(to, weight)| (*to, share * weight)),
        );
        work
    }

    fn substitute_back(self) -> Solution {
        let count = self.rows.len();
        let error = 2.0 * ROUNDINGS_PER_UPDATE * ROUNDING * (self.updates + count) as f64;
        if let Some(last) = (0..count).find(|state| !self.is_eliminated[*state]) {
            return Solution {
                values: vec![self.rows[last].reward / self.rows[last].measure; count],
                error,
            };
        }
        let mut values = vec![0.0; count];
        for &state in self.eliminated.iter().rev() {
            let Row { entries, reward, .. } = &self.rows[state as usize];
            let later = entries.iter().map(|(target, weight)| weight * values[*target as usize]);
            values[state as usize] = sum(later.chain([*reward]));
        }
        Solution { values, error }
    }
}
