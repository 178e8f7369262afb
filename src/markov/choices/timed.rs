//! The best value at a time or up to it, by Unif+ (Butkova, Hatefi, Hermanns and Krčál, 2015).
//!
//! Whoever knows in advance how many steps of uniformisation there will be does at least as well as any way
//! of choosing. Whoever counts the steps so far has one such way. The two close in as the steps get faster.

use super::quotient::{Quotient, end_components};
use super::{nil_starts, refuse_instant_cycles, settled};
use crate::markov::Solved;
use crate::markov::budget::Budget;
use crate::markov::chain::{Chain, Ends};
use crate::markov::rounding::{ROUNDING, exactly, flushed, is_tight, sum_in_parts, widened};
use crate::markov::transient::{Poisson, step_rate};
use crate::query::Optimum;
use crate::stats::Interval;

/// The probability of the numbers of steps that are left out is below this.
const CUT: f64 = 1e-50;
/// The steps are not made faster if that would take more work than this.
const MAX_REFINEMENT: f64 = 5e8;

/// What a run gets in a chain: `amount` as it goes, and the value of the timed state in which it ends.
pub struct Stage<'a> {
    pub chain: &'a Chain,
    pub amount: fn(&Ends) -> f64,
    pub last_values: Vec<f64>,
    pub time: f64,
}

impl Stage<'_> {
    /// For each start, whether the best way of choosing keeps a run from every state that is worth anything.
    /// The steps that are left out would hide that.
    fn is_nil(&self, optimum: Optimum, budget: &Budget) -> Solved<Vec<bool>> {
        let Self { chain, amount, last_values, .. } = self;
        let mut rewards = Vec::from_iter(chain.ends.iter().map(amount));
        let timed = rewards[..chain.timed.len()].iter_mut().zip(last_values);
        timed.for_each(|(reward, last)| *reward += last);
        let uncollapsed =
            Quotient::new(chain, &end_components(chain, |_| false, budget)?, &rewards, |_| 0.0);
        Ok(nil_starts(chain, amount, &uncollapsed.earns_anything(optimum, budget)?))
    }
}

/// Bounds on the best value of each start.
pub fn within_time(
    stage: &Stage,
    optimum: Optimum,
    tolerance: f64,
    budget: &Budget,
) -> Solved<Vec<Interval>> {
    refuse_instant_cycles(stage.chain)?;
    let mut rate = step_rate(stage.chain);
    if rate * stage.time * stage.chain.matrix.work() as f64 > 1e13 {
        return Err(budget.give_up(&format!("it would take {:.0e} steps", rate * stage.time)));
    }
    loop {
        let steps = Steps::new(stage, rate, optimum, budget);
        let mut bounds = steps.bounds()?;
        if bounds.iter().any(|it| it.low == 0.0) {
            let all = bounds.iter_mut().zip(stage.is_nil(optimum, budget)?);
            all.filter(|(_, is_nil)| *is_nil).for_each(|(bounds, _)| *bounds = exactly(0.0));
        }
        let work = (4 * steps.weights.end() * stage.chain.matrix.work()) as f64;
        if bounds.iter().all(|it| is_tight(*it, tolerance))
            || work > MAX_REFINEMENT
            || stage.time == 0.0
            || !budget.affords(work)
        {
            return Ok(bounds);
        }
        rate *= 2.0;
    }
}

struct Steps<'a> {
    stage: &'a Stage<'a>,
    rate: f64,
    optimum: Optimum,
    budget: &'a Budget<'a>,
    stays: Vec<f64>,
    weights: Poisson,
}

impl<'a> Steps<'a> {
    fn new(stage: &'a Stage<'a>, rate: f64, optimum: Optimum, budget: &'a Budget<'a>) -> Self {
        let stay = |state| {
            let (outflow, rest) = sum_in_parts(stage.chain.outflow(state));
            (rate - outflow - rest) / rate
        };
        let (stays, weights) = (
            (0..stage.chain.timed.len()).map(stay).collect(),
            Poisson::new(rate * stage.time, CUT),
        );
        Self { stage, rate, optimum, budget, stays, weights }
    }

    fn bounds(&self) -> Solved<Vec<Interval>> {
        let (chain, (knowing, size)) = (self.stage.chain, self.knowing()?);
        let depth = (chain.matrix.widest_row() + 8) * (self.instant_depth() + 1);
        let error = (self.weights.end() * depth) as f64 * ROUNDING + self.weights.rounding();
        let bounds = |(one, other): (f64, f64)| {
            let (low, high) =
                (one.min(other), one.max(other) + CUT * size * self.weights.end() as f64);
            widened(Interval { low, high }, error)
        };
        Ok(knowing.into_iter().zip(self.counting()?).map(bounds).collect())
    }

    /// The most states in which no time passes that can follow each other.
    fn instant_depth(&self) -> usize {
        let mut depths = vec![0; self.stays.len()];
        for state in self.stays.len()..self.stage.chain.len() {
            let deepest =
                self.stage.chain.matrix.columns(state).iter().map(|it| depths[*it as usize]).max();
            depths.push(1 + deepest.unwrap_or(0));
        }
        depths.into_iter().max().unwrap_or(0)
    }

    /// Also gives the greatest value that any state has had.
    fn knowing(&self) -> Solved<(Vec<f64>, f64)> {
        let mut values = self.step(&vec![0.0; self.stage.chain.len()], [1.0, 0.0, 1.0])?;
        let (mut sums, mut size) = (vec![0.0; self.stage.chain.starts.len()], 0.0);
        for step in 0..self.weights.end() {
            let weight = self.weights.weight(step);
            sums.iter_mut().zip(self.at_starts(&values)).for_each(|(sum, it)| *sum += weight * it);
            values = self.step(&values, [0.0, 1.0, 1.0])?;
            size = values.iter().fold(size, |most: f64, value| value.max(most));
        }
        Ok((sums, size))
    }

    fn counting(&self) -> Solved<Vec<f64>> {
        let (mut values, tail) = (vec![0.0; self.stage.chain.len()], self.weights.tail());
        for step in (0..self.weights.end()).rev() {
            let (just, more) = (self.weights.weight(step), tail(step));
            let at_least = step.checked_sub(1).map_or(1.0, &tail);
            values = self.step(&values, [just, more, at_least])?;
        }
        Ok(self.at_starts(&values).collect())
    }

    /// The values one step earlier. The weights are those of ending there, of what is earned in the step,
    /// and of what is earned in no time before it.
    fn step(&self, later: &[f64], [ending, during, before]: [f64; 3]) -> Solved<Vec<f64>> {
        let Stage { chain, amount, last_values, .. } = self.stage;
        self.budget.spend(2 * chain.matrix.work())?;
        let timed = |state: usize| {
            let [moved] = chain.matrix.dot(state, later.as_chunks().0);
            let gained = (moved + during * amount(&chain.ends[state])) / self.rate;
            flushed(ending * last_values[state] + self.stays[state] * later[state] + gained)
        };
        let mut values = Vec::from_iter((0..self.stays.len()).map(timed));
        for state in values.len()..chain.len() {
            values.push(settled(
                chain,
                state,
                before * amount(&chain.ends[state]),
                &values,
                self.optimum,
            ));
        }
        Ok(values)
    }

    fn at_starts(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        let starts = self.stage.chain.starts.iter();
        starts.map(|start| (self.stage.amount)(&start.ends) + start.mean(|state| values[state]))
    }
}
