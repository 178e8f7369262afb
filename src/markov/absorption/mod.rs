//! Values with no bound on time: what a chain earns until it is left, or in the long run.
//!
//! The strongly connected components are solved one by one, each after those that it leads to. For each,
//! `elimination` and `iteration` take turns with growing budgets, since either may be hopeless where the
//! other is quick. Neither subtracts, so a value of 1e-13 is as precise as one of 1.

mod elimination;
mod iteration;

use iteration::Iteration;

use super::Solved;
use super::budget::Budget;
use super::matrix::{Components, Matrix};
use super::rounding::{ROUNDING, sum};

/// A component of up to this many states is always eliminated.
const SMALL_BLOCK: usize = 64;
/// The work that elimination first gets: this much for each entry, up to a limit.
const FIRST_ELIMINATION: [usize; 2] = [2000, 30_000_000];
/// It has no chance with less than this for each entry.
const LEAST_ELIMINATION: usize = 100;
const FIRST_SWEEPS: usize = 200;

/// The equations `(leak + sum of weights) x = reward + sum of (weight times x of target)`, for each state.
#[derive(Clone, Copy)]
pub struct System<'a> {
    pub matrix: &'a Matrix,
    pub leaks: &'a [f64],
    pub rewards: &'a [f64],
    pub closed: Closed,
}

/// The value of a class of states that is never left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Closed {
    Worth(f64),
    /// Its reward for each unit of time. No other state's reward counts then.
    Gain,
}

pub struct Solution {
    pub values: Vec<f64>,
    /// A bound on the relative error of every value.
    pub error: f64,
}

/// The equations of one component, each divided by its total weight.
struct Block {
    matrix: Matrix,
    rewards: Vec<f64>,
    /// The probability of leaving the component, or in a closed one the mean length of a stay.
    measures: Vec<f64>,
    is_closed: bool,
}

struct Search<'a> {
    system: System<'a>,
    components: &'a Components,
    budget: &'a Budget<'a>,
    /// The error that each large component may add.
    tolerance: f64,
    values: Vec<f64>,
    errors: Vec<f64>,
    /// For each state of the present component, its position in the block.
    positions: Vec<u32>,
}

impl System<'_> {
    pub fn solve(self, tolerance: f64, budget: &Budget) -> Solved<Solution> {
        let (count, components) = (self.matrix.len(), &self.matrix.components());
        budget.spend(8 * self.matrix.work())?;
        let large = components.iter().filter(|members| members.len() > SMALL_BLOCK).count();
        let (values, errors, positions) = (vec![0.0; count], vec![0.0; count], vec![0; count]);
        let tolerance = tolerance / large.max(1) as f64;
        let mut search =
            Search { system: self, components, budget, tolerance, values, errors, positions };
        components.iter().try_for_each(|members| search.solve(members))?;
        Ok(Solution { values: search.values, error: search.errors.into_iter().fold(0.0, f64::max) })
    }
}

impl Search<'_> {
    fn solve(&mut self, members: &[u32]) -> Solved<()> {
        let System { leaks, closed, .. } = self.system;
        let outside = || members.iter().flat_map(|state| self.outside(*state));
        let inherited = outside().map(|(target, _)| self.errors[target as usize]).reduce(f64::max);
        let is_closed = inherited.is_none() && members.iter().all(|it| leaks[*it as usize] == 0.0);
        let rewards = || members.iter().map(|state| self.reward(*state, is_closed));
        let uniform = match (closed, members) {
            (Closed::Worth(worth), _) if is_closed => Some(worth),
            (Closed::Gain, [state]) if is_closed => Some(self.reward(*state, true)),
            (_, [state]) => Some(self.reward(*state, false) / self.total(*state)),
            _ if rewards().all(|reward| reward == 0.0) => Some(0.0),
            _ => rewards().find(|reward| reward.is_infinite()),
        };
        let widest = members.iter().map(|it| self.system.matrix.columns(*it as usize).len()).max();
        let mut error = inherited.unwrap_or(0.0) + (widest.unwrap_or(0) + 6) as f64 * ROUNDING;
        match uniform {
            Some(value) => members.iter().for_each(|state| self.values[*state as usize] = value),
            None => error += self.solve_block(members, is_closed)?,
        }
        members.iter().for_each(|state| self.errors[*state as usize] = error);
        Ok(())
    }

    /// The transitions of a state that leave its component.
    fn outside(&self, state: u32) -> impl Iterator<Item = (u32, f64)> {
        let row = self.system.matrix.row(state as usize);
        row.filter(move |(target, _)| !self.components.are_together(state, *target))
    }

    /// What a state earns, with the values of the other components that it leads to.
    fn reward(&self, state: u32, is_closed: bool) -> f64 {
        let counts = is_closed || self.system.closed != Closed::Gain;
        let own = if counts { self.system.rewards[state as usize] } else { 0.0 };
        self.outside(state).fold(own, |sum, (to, weight)| sum + weight * self.values[to as usize])
    }

    fn total(&self, state: u32) -> f64 {
        let weights = self.system.matrix.row(state as usize).map(|(_, weight)| weight);
        sum(weights.chain([self.system.leaks[state as usize]]))
    }

    /// Fills in the values of a component, and gives the error that it adds.
    fn solve_block(&mut self, members: &[u32], is_closed: bool) -> Solved<f64> {
        // A sweep gets furthest if each state comes after those that were found from it.
        let mut members = members.to_vec();
        members.sort_unstable_by_key(|state| std::cmp::Reverse(*state));
        members
            .iter()
            .zip(0..)
            .for_each(|(state, position)| self.positions[*state as usize] = position);
        let Solution { values, error } =
            self.block(&members, is_closed).solve(self.tolerance, self.budget)?;
        if !values.iter().all(|value| value.is_finite()) {
            return Err(out_of_range(self.budget));
        }
        members.iter().zip(values).for_each(|(state, value)| self.values[*state as usize] = value);
        Ok(error)
    }

    fn block(&self, members: &[u32], is_closed: bool) -> Block {
        let System { matrix: whole, leaks, .. } = self.system;
        let entries = members.iter().map(|state| whole.columns(*state as usize).len()).sum();
        let matrix = Matrix::with_capacity(members.len(), entries);
        let mut block = Block { matrix, rewards: Vec::new(), measures: Vec::new(), is_closed };
        for &state in members {
            let (total, row) = (self.total(state), whole.row(state as usize));
            let inside = row.filter(|(target, _)| self.components.are_together(state, *target));
            block
                .matrix
                .push_row(inside.map(|(to, weight)| (self.positions[to as usize], weight / total)));
            let leak = sum(self.outside(state).map(|it| it.1).chain([leaks[state as usize]]));
            block.rewards.push(self.reward(state, is_closed) / total);
            block.measures.push(if is_closed { 1.0 } else { leak } / total);
        }
        block
    }
}

fn out_of_range(budget: &Budget) -> crate::base::Diagnostic {
    budget.give_up(
        "some states are left so seldom that their values are beyond the range of its numbers",
    )
}

impl Block {
    fn solve(&self, tolerance: f64, budget: &Budget) -> Solved<Solution> {
        budget.hold(self.matrix.bytes() + 64 * self.matrix.len())?;
        let (entries, [each, most]) = (self.matrix.entries(), FIRST_ELIMINATION);
        let is_thin = self.matrix.len() <= SMALL_BLOCK || entries <= 2 * self.matrix.len();
        let mut allowance = if is_thin { each * entries } else { most.min(each * entries) };
        let (mut iteration, mut sweeps) = (None, FIRST_SWEEPS);
        loop {
            if allowance >= LEAST_ELIMINATION * entries
                && let Some(solution) = elimination::solve(self, allowance, budget)?
            {
                return Ok(solution);
            }
            let iteration = iteration.get_or_insert_with(|| Iteration::new(self));
            if let Some(solution) = iteration.advance(sweeps, tolerance, budget)? {
                return Ok(solution);
            }
            allowance = allowance.max(sweeps.saturating_mul(self.matrix.work()) / 4);
            sweeps = sweeps.saturating_mul(4);
        }
    }
}
