//! Howard's policy iteration, with a proof that no policy does better.
//!
//! That no alternative looks better proves little: an advantage below the rounding error could add up over
//! 1e12 visits. So the values are found for a chain in which each choice is made slightly more favourable
//! than it is, unless it is clear. If no alternative beats those, they satisfy Bellman's inequality exactly, and bound every policy.

use super::quotient::Quotient;
use crate::markov::Solved;
use crate::markov::absorption::{Closed, Solution, System};
use crate::markov::budget::Budget;
use crate::markov::matrix::Matrix;
use crate::markov::rounding::{exactly, widened};
use crate::query::Optimum;

const TOLERANCE: f64 = 1e-11;
const LEAST_FAVOUR: f64 = 1e-14;
/// The rounds that change no choice, after which the favour is taken to add up to too much.
const MAX_IDLE_ROUNDS: usize = 12;

struct Search<'a> {
    quotient: &'a Quotient,
    optimum: Optimum,
    budget: &'a Budget<'a>,
    /// For each choice, the alternative that is taken.
    policy: Vec<u32>,
    /// At first all choices are, which also keeps a run from going round for ever.
    is_favoured: Vec<bool>,
}

/// A lower and an upper bound on the best value of each state.
pub fn best(quotient: &Quotient, optimum: Optimum, budget: &Budget) -> Solved<Vec<[f64; 2]>> {
    let is_favoured = quotient.is_choice.clone();
    let mut search =
        Search { quotient, optimum, budget, policy: first_policy(quotient), is_favoured };
    let outer = search.optimise()?;
    let inner = search.evaluate(0.0, &vec![0.0; quotient.matrix.len()])?;
    let bounds = |state: usize| {
        let of = |solution: &Solution| widened(exactly(solution.values[state]), solution.error);
        match optimum {
            Optimum::Least => [outer.as_ref().map_or(0.0, |it| of(it).low), of(&inner).high],
            Optimum::Greatest => {
                [of(&inner).low, outer.as_ref().map_or(f64::INFINITY, |it| of(it).high)]
            }
        }
    };
    Ok((0..quotient.matrix.len()).map(bounds).collect())
}

/// It avoids the infinite states, since from an infinite value no alternative would look better.
fn first_policy(Quotient { matrix, rewards, .. }: &Quotient) -> Vec<u32> {
    let first =
        |state| matrix.columns(state).iter().min_by_key(|it| rewards[**it as usize].is_infinite());
    (0..matrix.len()).map(|state| first(state).copied().unwrap_or(0)).collect()
}

impl Search<'_> {
    /// Leaves the best policy that it finds, and gives values that no policy beats, if it can prove any.
    fn optimise(&mut self) -> Solved<Option<Solution>> {
        let (mut favour, mut ceilings, mut idle) = (LEAST_FAVOUR, vec![0.0; self.policy.len()], 0);
        while idle < MAX_IDLE_ROUNDS {
            let solution = self.evaluate(favour, &ceilings)?;
            let is_covered = self.optimum == Optimum::Least
                || solution.values.iter().zip(&ceilings).all(|(value, ceiling)| value <= ceiling);
            if !self.improve(&solution.values, (favour / 2.0).max(4.0 * solution.error)) {
                let ties = self.ties(&solution);
                let are_favoured = ties
                    .iter()
                    .zip(&self.is_favoured)
                    .all(|(is_tie, is_favoured)| is_favoured >= is_tie);
                if idle > 0 && are_favoured && is_covered && 8.0 * solution.error <= favour {
                    return Ok(Some(solution));
                }
                let kept = self.is_favoured.iter_mut().zip(ties);
                kept.for_each(|(is_favoured, is_tie)| {
                    *is_favoured = is_tie || (*is_favoured && idle > 0)
                });
                idle += 1;
            }
            favour = favour.max(16.0 * solution.error);
            ceilings = solution.values.iter().map(|value| 2.0 * value).collect();
        }
        Ok(None)
    }

    /// For each state, whether it is a choice with another alternative that is not clearly worse.
    fn ties(&self, Solution { values, error }: &Solution) -> Vec<bool> {
        let is_tie = |state: usize| {
            let (chosen, value) = (self.policy[state], |state: u32| values[state as usize]);
            let is_close = |&other: &u32| match self.optimum {
                Optimum::Least => {
                    value(chosen) > 0.0 && value(other) <= value(chosen) * (1.0 + 4.0 * error)
                }
                Optimum::Greatest => value(other) * (1.0 + 4.0 * error) > value(chosen),
            };
            self.quotient
                .matrix
                .columns(state)
                .iter()
                .filter(|other| **other != chosen)
                .any(is_close)
        };
        (0..values.len()).map(|state| self.quotient.is_choice[state] && is_tie(state)).collect()
    }

    /// The values of the policy. To favour the least, each choice loses the share `favour` of its value,
    /// and to favour the greatest it gains that share of its ceiling.
    fn evaluate(&self, favour: f64, ceilings: &[f64]) -> Solved<Solution> {
        let Quotient { matrix: all, is_choice, leaks, rewards } = self.quotient;
        let (mut matrix, mut leaks, mut rewards) =
            (Matrix::default(), leaks.clone(), rewards.clone());
        for state in 0..all.len() {
            if !is_choice[state] {
                matrix.push_row(all.row(state));
                continue;
            }
            matrix.push_row([(self.policy[state], 1.0)]);
            match self.optimum {
                _ if !self.is_favoured[state] => {}
                Optimum::Least => leaks[state] = favour,
                Optimum::Greatest => rewards[state] = favour * ceilings[state],
            }
        }
        let closed = Closed::Worth(f64::INFINITY);
        System { matrix: &matrix, leaks: &leaks, rewards: &rewards, closed }
            .solve(TOLERANCE, self.budget)
    }

    /// Takes each alternative that is better by a margin, and says whether there was any.
    fn improve(&mut self, values: &[f64], margin: f64) -> bool {
        let (mut has_changed, value) = (false, |state: u32| values[state as usize]);
        for state in (0..values.len()).filter(|state| self.quotient.is_choice[*state]) {
            for &other in self.quotient.matrix.columns(state) {
                let is_better = match self.optimum {
                    Optimum::Least => value(other) * (1.0 + margin) < value(self.policy[state]),
                    Optimum::Greatest => value(other) > value(self.policy[state]) * (1.0 + margin),
                };
                self.policy[state] = if is_better { other } else { self.policy[state] };
                has_changed |= is_better;
            }
        }
        has_changed
    }
}
