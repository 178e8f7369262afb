//! Gauss-Seidel iteration with bounds from both sides.
//!
//! A sweep is a linear map `G` with no negative entry. The value of a state is the sum over all sweeps `k`
//! of `G^k r`, what is earned in that sweep, and the sum of `G^k l`, the chance of leaving in it, is 1. If
//! the first vector lies between two multiples of the second, it does so in every later sweep. So what is yet
//! to be earned lies between those multiples of the chance of not having left. Both vectors turn towards the
//! same eigenvector as fast as the chain mixes, however seldom it is left.
//!
//! This sharpens the bounds of Quatmann and Katoen's sound value iteration, which compares the sums. In a
//! closed class the second vector starts as the lengths of the stays, and the multiples bound the gain
//! itself, as Odoni's do.

use super::{Block, Solution};
use crate::markov::Solved;
use crate::markov::budget::Budget;
use crate::markov::rounding::{ROUNDING, flushed};

/// The share of its old value that a state keeps in a sweep, so that the sweeps cannot be periodic.
const DAMPING: f64 = 1.0 / 16.0;
const SWEEPS_PER_CHECK: usize = 4;
/// The ratio of two numbers below this has been spoilt by underflow, and adds nothing that counts.
const NEGLIGIBLE: f64 = 1e-240;

const EARNED: usize = 0;
const MEASURE: usize = 1;
const REMAINING: usize = 2;

pub struct Iteration<'b> {
    block: &'b Block,
    lanes: Lanes,
    /// What all sweeps so far have earned.
    sums: Vec<f64>,
    /// The relative error that a sweep may add by rounding, and that all have.
    rounding: f64,
    error: f64,
}

enum Lanes {
    Closed(Vec<[f64; 2]>),
    Open(Vec<[f64; 3]>),
}

impl<'b> Iteration<'b> {
    pub fn new(block: &'b Block) -> Self {
        let (count, share) = (block.matrix.len(), 1.0 - DAMPING);
        let mut lanes = vec![[0.0, 0.0, 1.0]; count];
        for state in 0..count {
            let (own, sums) = (
                [block.rewards[state], block.measures[state], DAMPING / share],
                block.matrix.dot(state, &lanes),
            );
            lanes[state] = std::array::from_fn(|lane| share * (own[lane] + sums[lane]));
        }
        let sums = lanes.iter().map(|lanes| lanes[EARNED]).collect();
        let lanes = match block.is_closed {
            true => {
                Lanes::Closed(lanes.into_iter().map(|[earned, time, _]| [earned, time]).collect())
            }
            false => Lanes::Open(lanes),
        };
        let rounding = longest_chain(block) as f64 * ROUNDING;
        Self { block, lanes, sums, rounding, error: rounding }
    }

    /// Makes up to this many more sweeps, and gives the solution once it is precise enough, or as precise
    /// as rounding allows.
    pub fn advance(
        &mut self,
        sweeps: usize,
        tolerance: f64,
        budget: &Budget,
    ) -> Solved<Option<Solution>> {
        for _ in 0..sweeps.div_ceil(SWEEPS_PER_CHECK) {
            budget.spend(SWEEPS_PER_CHECK * self.block.matrix.work())?;
            (0..SWEEPS_PER_CHECK).for_each(|_| self.sweep());
            let found = self.solution(self.error.max(tolerance / 2.0 - self.error));
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn sweep(&mut self) {
        self.error += self.rounding;
        match &mut self.lanes {
            Lanes::Closed(lanes) => sweep(self.block, lanes, |_, _| {}),
            Lanes::Open(lanes) => {
                sweep(self.block, lanes, |state, earned| self.sums[state] += earned)
            }
        }
    }

    /// The values, if none is further than `tolerance` from its bounds.
    fn solution(&self, tolerance: f64) -> Option<Solution> {
        let (values, spread) = match &self.lanes {
            Lanes::Closed(lanes) => {
                let [least, greatest] = ratios(lanes)?;
                let spread =
                    Some((greatest - least) / (2.0 * least)).filter(|it| *it <= tolerance)?;
                (vec![least.midpoint(greatest); lanes.len()], spread)
            }
            Lanes::Open(lanes) => self.values(lanes, tolerance)?,
        };
        Some(Solution { values, error: spread + 3.0 * self.error })
    }

    fn values(&self, lanes: &[[f64; 3]], tolerance: f64) -> Option<(Vec<f64>, f64)> {
        let is_over = || lanes.iter().all(|lanes| lanes[REMAINING] < NEGLIGIBLE.sqrt());
        let [least, greatest] = ratios(lanes).or_else(|| is_over().then_some([0.0; 2]))?;
        let parts = || self.sums.iter().zip(lanes).map(|(sum, lanes)| (sum, lanes[REMAINING]));
        let mut spreads = parts().map(|(sum, rest)| {
            (greatest - least) * rest / (2.0 * (sum + least * rest)).max(NEGLIGIBLE)
        });
        let spread = spreads
            .try_fold(0.0, |most, spread| (spread <= tolerance).then(|| spread.max(most)))?;
        Some((parts().map(|(sum, rest)| sum + least.midpoint(greatest) * rest).collect(), spread))
    }
}

#[inline]
fn sweep<const LANES: usize>(
    block: &Block,
    lanes: &mut [[f64; LANES]],
    mut book: impl FnMut(usize, f64),
) {
    for state in 0..lanes.len() {
        let (old, sums) = (lanes[state], block.matrix.dot(state, lanes));
        lanes[state] =
            std::array::from_fn(|it| flushed(DAMPING * old[it] + (1.0 - DAMPING) * sums[it]));
        book(state, lanes[state][EARNED]);
    }
}

/// The least and the greatest ratio of what is earned to the measure, if they are finite.
fn ratios<const LANES: usize>(lanes: &[[f64; LANES]]) -> Option<[f64; 2]> {
    let relevant = lanes.iter().filter(|lanes| lanes[EARNED].max(lanes[MEASURE]) > NEGLIGIBLE);
    let ratios = relevant.map(|lanes| lanes[EARNED] / lanes[MEASURE]);
    let extremes =
        ratios.fold([f64::INFINITY, 0.0], |[least, most], it| [it.min(least), it.max(most)]);
    extremes.iter().all(|end| end.is_finite()).then_some(extremes)
}

/// The most roundings that one number can go through in a sweep, as each state uses those before it.
fn longest_chain(block: &Block) -> usize {
    let mut lengths = Vec::with_capacity(block.matrix.len());
    for columns in (0..block.matrix.len()).map(|state| block.matrix.columns(state)) {
        let earlier = columns.iter().filter_map(|column| lengths.get(*column as usize)).max();
        lengths.push(earlier.unwrap_or(&0) + columns.len() + 6);
    }
    lengths.into_iter().max().unwrap_or(0)
}
