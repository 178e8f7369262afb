//! Values at a time, or up to it.
//!
//! A [`Course`] follows the chain by `uniformisation`, with the weights of `poisson`. That takes a step
//! for each transition that the fastest state could make, which for a plant is too many: a repair takes
//! hours and the question is about years. Two things help. Once the chain has mixed, its `tail` is bounded by
//! geometric series. And where it does not mix, a small chain gets to any time by `squaring`.

mod poisson;
mod quantile;
mod squaring;
mod tail;
mod uniformisation;

pub use poisson::Poisson;
pub use quantile::quantile;
use squaring::Ladder;
use uniformisation::Series;

use super::Solved;
use super::budget::Budget;
use super::chain::{Chain, Ends};
use super::rounding::{LOST, exactly, sum};
use crate::stats::Interval;

/// With more steps than this ahead, the tail is worth following.
const MANY_STEPS: f64 = 2000.0;
/// Steps that would take more work than this are not begun, if the chain has not mixed in a share of it.
const HOPELESS_WORK: f64 = 1e13;
const PATIENCE: f64 = 2e-3;
/// The steps are this much faster than the fastest state, so that they cannot be periodic.
const HEADROOM: f64 = 1.02;

/// A value of the states of a chain that has no choices.
pub struct Problem<'a> {
    pub chain: &'a Chain,
    /// For each state its value, or with `accrual` the rate at which it earns.
    pub values: Vec<f64>,
    /// If the value is summed over time, what a start earns at once.
    pub accrual: Option<fn(&Ends) -> f64>,
}

/// A value, and the probability of having come to a state that has not been explored.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub value: Interval,
    pub unknown: Interval,
}

impl Reading {
    /// The value, if a run that has left the explored states adds up to `most`.
    pub fn at_most(self, most: f64) -> Interval {
        let unknown = if self.unknown.high > 0.0 { most * self.unknown.high } else { 0.0 };
        Interval { low: self.value.low, high: self.value.high + unknown }
    }

    /// Whether more steps would not be worth their work.
    fn is_settled(self, most: f64, tolerance: f64) -> bool {
        let least = Self { unknown: exactly(self.unknown.low), value: exactly(self.value.low) };
        let (least, greatest) = (least.at_most(most).high, self.at_most(most).high);
        greatest - least <= (tolerance * least).max(LOST)
    }
}

impl<'a> Problem<'a> {
    pub fn accrued(chain: &'a Chain, amount: fn(&Ends) -> f64) -> Self {
        Self { chain, values: chain.ends.iter().map(amount).collect(), accrual: Some(amount) }
    }

    pub fn instantaneous(chain: &'a Chain, values: Vec<f64>) -> Self {
        Self { chain, values, accrual: None }
    }

    /// For each start, the value and the unknown probability that it has before any time has passed, beside
    /// the values of the states that it leads to.
    fn offsets(&self) -> impl Iterator<Item = [f64; 2]> {
        let offsets = |ends: &Ends| [self.accrual.map_or(0.0, |amount| amount(ends)), ends.unknown];
        self.chain.starts.iter().map(move |start| offsets(&start.ends))
    }
}

/// The rate of the steps of uniformisation.
pub fn step_rate(chain: &Chain) -> f64 {
    let fastest = (0..chain.timed.len()).map(|state| sum(chain.outflow(state))).fold(0.0, f64::max);
    if fastest > 0.0 { HEADROOM * fastest } else { 1.0 }
}

/// The mean number of steps in a time.
fn mean_steps(rate: f64, time: f64, budget: &Budget) -> Solved<f64> {
    let too_many =
        || budget.give_up("the fastest rate times the bound is beyond the greatest double");
    Some(rate * time).filter(|steps| steps.is_finite()).ok_or_else(too_many)
}

/// A problem's value over time, computed as far as it has been asked for.
pub struct Course<'a> {
    problem: &'a Problem<'a>,
    budget: &'a Budget<'a>,
    horizon: f64,
    series: Series<'a>,
    ladder: Option<Ladder<'a>>,
}

impl<'a> Course<'a> {
    /// `horizon` is the latest time that will be asked for.
    pub fn new(problem: &'a Problem<'a>, horizon: f64, budget: &'a Budget<'a>) -> Solved<Self> {
        let rate = step_rate(problem.chain);
        let series = Series::new(problem, rate, rate * horizon > MANY_STEPS, budget)?;
        Ok(Self { problem, budget, horizon, series, ladder: None })
    }

    /// Works until the readings at a time are precise enough, or as precise as rounding allows. `most` is what
    /// an unexplored state can add.
    pub fn advance(&mut self, time: f64, most: f64, tolerance: f64) -> Solved<()> {
        let steps = mean_steps(self.series.rate, time, self.budget)?;
        let [direct, squaring] = [
            steps * self.series.step_work(),
            Ladder::work(self.problem, steps, tolerance, self.budget),
        ];
        let is_too_rough =
            self.series.rounding_after(steps) > tolerance / 4.0 && squaring.is_finite();
        while self.ladder.is_none() && !self.series.is_settled(time, most, tolerance) {
            let spent = self.series.work();
            if (direct > squaring || is_too_rough) && spent > squaring / 8.0 {
                self.ladder = Some(Ladder::new(
                    self.problem,
                    self.series.rate,
                    self.horizon,
                    tolerance,
                    self.budget,
                )?);
            } else if direct.min(squaring) > HOPELESS_WORK && spent > PATIENCE * HOPELESS_WORK {
                let why = format!(
                    "the chain does not mix, and it would take {steps:.0e} steps to follow it"
                );
                return Err(self.budget.give_up(&why));
            } else {
                self.series.extend(self.budget)?;
            }
        }
        self.ladder.as_mut().map_or(Ok(()), |ladder| ladder.extend(time, self.budget))
    }

    /// The reading of each start at a time, which must not be later than one that it has advanced to.
    pub fn at(&self, time: f64) -> Vec<Reading> {
        match &self.ladder {
            Some(ladder) => ladder.at(time),
            None => self.series.at(time),
        }
    }
}

/// The value and the unknown probability of every state at one time, with their relative error.
pub fn of_all_states(
    problem: &Problem,
    time: f64,
    tolerance: f64,
    budget: &Budget,
) -> Solved<(Vec<[f64; 2]>, f64)> {
    let rate = step_rate(problem.chain);
    let series = Series::new(problem, rate, false, budget)?;
    let direct = mean_steps(rate, time, budget)? * series.step_work();
    if direct > Ladder::work(problem, rate * time, tolerance, budget) {
        let mut ladder = Ladder::new(problem, rate, time, tolerance, budget)?;
        return ladder.extend(time, budget).map(|()| ladder.of_all_states(time));
    } else if direct > HOPELESS_WORK {
        return Err(budget.give_up(&format!("it would take {:.0e} steps", rate * time)));
    }
    series.of_all_states(time, budget)
}
