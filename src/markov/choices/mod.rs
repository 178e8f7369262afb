//! Bounds over all the ways of making the choices that a Markov automaton leaves open.
//!
//! With a bound on time, `timed` has them from uniformisation. With none, the end components of the chain are
//! collapsed into a `quotient`, on which `policy` iteration finds the best way to choose, and proves it so. In
//! the long run, each end component is first given its `gain`.

mod gain;
mod policy;
mod quotient;
mod timed;

pub use timed::{Stage, within_time};

use quotient::Quotient;

use super::Solved;
use super::absorption::Closed;
use super::budget::Budget;
use super::chain::{Chain, Ends, Exit};
use super::matrix::Components;
use super::space::Kind;
use crate::base::Diagnostic;
use crate::query::Optimum;
use crate::stats::Interval;

/// The best value of each start, for what is earned until the chain is left.
pub fn without_bound(
    chain: &Chain,
    (amount, closed): (fn(&Ends) -> f64, Closed),
    optimum: Optimum,
    tolerance: f64,
    budget: &Budget,
) -> Solved<Vec<Interval>> {
    let rewards: Vec<f64> = chain.ends.iter().map(amount).collect();
    let ends = quotient::end_components(chain, |_| true, budget)?;
    let best = |quotient: Quotient| -> Solved<Vec<Interval>> {
        let values = policy::best(&quotient, optimum, budget)?;
        let at = |start: &Exit| {
            let offset = if closed == Closed::Gain { 0.0 } else { amount(&start.ends) };
            let [low, high] = [0, 1].map(|end| offset + start.mean(|state| values[state][end]));
            Interval { low, high }
        };
        Ok(chain.starts.iter().map(at).collect())
    };
    match closed {
        Closed::Worth(f64::INFINITY) => best(until_goal(chain, &ends, &rewards, optimum, budget)?),
        Closed::Worth(worth) => best(Quotient::new(chain, &ends, &rewards, |_| worth)),
        Closed::Gain => {
            let gains = gain::of_each(chain, &ends, optimum, tolerance, budget)?;
            let with = |end: fn(Interval) -> f64| {
                best(Quotient::new(chain, &ends, &vec![0.0; chain.len()], |it| end(gains[it])))
            };
            let (lows, highs) = (with(|gain| gain.low)?, with(|gain| gain.high)?);
            Ok(lows
                .iter()
                .zip(highs)
                .map(|(lower, upper)| Interval { low: lower.low, ..upper })
                .collect())
        }
    }
}

/// For each start, whether the graph alone shows its best value to be 0. `worth` is that of staying for ever,
/// and a state that has not been explored may be worth anything.
pub fn is_nil(
    chain: &Chain,
    amount: fn(&Ends) -> f64,
    worth: f64,
    optimum: Optimum,
    budget: &Budget,
) -> Solved<Vec<bool>> {
    let most = |ends: &Ends| amount(ends) + ends.unknown;
    let ends = quotient::end_components(chain, |_| true, budget)?;
    let rewards = Vec::from_iter(chain.ends.iter().map(most));
    let earns = Quotient::new(chain, &ends, &rewards, |_| worth).earns_anything(optimum, budget)?;
    Ok(nil_starts(chain, most, &earns))
}

/// For each start, whether it has no `amount` and leads to no state that earns.
fn nil_starts(chain: &Chain, amount: impl Fn(&Ends) -> f64, earns: &[bool]) -> Vec<bool> {
    let is_nil = |start: &Exit| {
        amount(&start.ends) == 0.0 && start.targets.iter().all(|(state, _)| !earns[*state as usize])
    };
    chain.starts.iter().map(is_nil).collect()
}

/// A run that may stay in the chain for ever earns infinitely much. Where the least is sought, a component
/// in which something is earned cannot be crossed for free, so it is not collapsed.
fn until_goal(
    chain: &Chain,
    ends: &Components,
    rewards: &[f64],
    optimum: Optimum,
    budget: &Budget,
) -> Solved<Quotient> {
    let missed = Vec::from_iter(rewards.iter().map(|reward| f64::from(reward.is_infinite())));
    let staying = Quotient::new(chain, ends, &missed, |_| 1.0);
    let is_infinite = staying.earns_anything(optimum, budget)?;
    let own =
        |(reward, is_infinite): (&f64, &bool)| if *is_infinite { f64::INFINITY } else { *reward };
    let rewards: Vec<f64> = rewards.iter().zip(&is_infinite).map(own).collect();
    let free = quotient::end_components(chain, |state| rewards[state] == 0.0, budget)?;
    Ok(Quotient::new(chain, &free, &rewards, |_| f64::INFINITY))
}

impl Optimum {
    fn of(self, values: impl Iterator<Item = f64>) -> f64 {
        match self {
            Self::Least => values.fold(f64::INFINITY, f64::min),
            Self::Greatest => values.fold(f64::NEG_INFINITY, f64::max),
        }
    }
}

/// The value of a state in which no time passes, from those of its successors.
fn settled(chain: &Chain, state: usize, earned: f64, values: &[f64], optimum: Optimum) -> f64 {
    let terms = chain.matrix.row(state).map(|(target, weight)| weight * values[target as usize]);
    if chain.kinds[state] == Kind::Choice { optimum.of(terms) } else { earned + terms.sum::<f64>() }
}

fn refuse_instant_cycles(chain: &Chain) -> Solved<()> {
    let what = "a value over time where choices can lead round a cycle in no time, in very many ways or earning all the while";
    if chain.has_instant_cycle { Err(Diagnostic::unsupported(None, what)) } else { Ok(()) }
}
