//! The best long-run reward within each end component, by relative value iteration.
//!
//! For any values of the states, the best gain lies between the least and the greatest rate at which the
//! best choices would make them grow (Odoni, 1969). Iteration brings those rates together.

use super::refuse_instant_cycles;
use crate::markov::Solved;
use crate::markov::budget::Budget;
use crate::markov::chain::Chain;
use crate::markov::matrix::Components;
use crate::markov::rounding::{ROUNDING, sum};
use crate::markov::space::Kind;
use crate::query::Optimum;
use crate::stats::Interval;

/// The share of a full step that an iteration takes, so that it cannot be periodic.
const STRIDE: f64 = 0.9;

pub fn of_each(
    chain: &Chain,
    ends: &Components,
    optimum: Optimum,
    tolerance: f64,
    budget: &Budget,
) -> Solved<Vec<Interval>> {
    refuse_instant_cycles(chain)?;
    let mut search = Search { chain, ends, optimum, values: vec![0.0; chain.len()] };
    ends.iter().map(|members| search.gain(members, tolerance, budget)).collect()
}

struct Search<'a> {
    chain: &'a Chain,
    ends: &'a Components,
    optimum: Optimum,
    values: Vec<f64>,
}

impl Search<'_> {
    fn gain(&mut self, members: &[u32], tolerance: f64, budget: &Budget) -> Solved<Interval> {
        let mut members = Vec::from_iter(members.iter().map(|state| *state as usize));
        members.sort_unstable();
        let (timed, untimed) =
            members.split_at(members.partition_point(|it| *it < self.chain.timed.len()));
        let fastest = timed.iter().map(|state| sum(self.chain.outflow(*state))).fold(0.0, f64::max);
        let entries: usize =
            members.iter().map(|state| self.chain.matrix.columns(*state).len() + 4).sum();
        loop {
            budget.spend(2 * entries)?;
            untimed.iter().for_each(|state| self.values[*state] = self.settled(*state));
            let growths = Vec::from_iter(timed.iter().map(|state| self.growth(*state)));
            let [low, high] =
                [Optimum::Least, Optimum::Greatest].map(|it| it.of(growths.iter().copied()));
            let size = members.iter().map(|state| self.values[*state].abs()).fold(0.0, f64::max);
            let rounding = 64.0 * ROUNDING * (size * fastest + high.abs());
            if high - low <= (tolerance / 4.0 * low).max(4.0 * rounding) {
                return Ok(Interval { low: (low - rounding).max(0.0), high: high + rounding });
            }
            for (state, growth) in timed.iter().zip(&growths) {
                self.values[*state] += STRIDE * (growth - growths[0]) / fastest;
            }
        }
    }

    fn settled(&self, state: usize) -> f64 {
        let row = self
            .chain
            .matrix
            .row(state)
            .filter(|(to, _)| self.ends.are_together(state as u32, *to));
        let terms = row.map(|(target, weight)| weight * self.values[target as usize]);
        match self.chain.kinds[state] {
            Kind::Choice => self.optimum.of(terms),
            _ => self.chain.ends[state].earned + terms.sum::<f64>(),
        }
    }

    fn growth(&self, state: usize) -> f64 {
        let changes = self
            .chain
            .matrix
            .row(state)
            .map(|(to, rate)| rate * (self.values[to as usize] - self.values[state]));
        self.chain.ends[state].earned + changes.sum::<f64>()
    }
}
