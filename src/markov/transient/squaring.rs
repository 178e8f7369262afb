//! The transition probabilities over one step, two, four and so on, each the square of the one before.
//!
//! Nothing is subtracted, but each squaring doubles the relative error, so after 1e15 steps a double would have
//! no digit left. All but the last few squares are therefore taken in pairs of doubles (Dekker, 1971). The crates for those
//! rely on a fused multiply-add, which is a slow call on processors that we must run on, and hide from
//! the compiler that a row can be done in vectors.

use rayon::prelude::*;

use super::{Poisson, Problem, Reading};
use crate::markov::Solved;
use crate::markov::budget::Budget;
use crate::markov::matrix::Matrix;
use crate::markov::rounding::{ROUNDING, exactly, sum_in_parts, two_sum, widened};

const MAX_STATES: usize = 2500;
/// The terms of the exponential series of one step. The next is below 1e-160.
const TERMS: u32 = 102;
/// The work of one product of pairs, and how many products of doubles make one unit of work in a dense matrix.
const PAIR_WORK: usize = 3;
const DENSE_SPEED: usize = 4;
/// The product of two entries that are not below this does not underflow.
const LEAST_ENTRY: f64 = 1e-145;
/// The reciprocal of Euler's number.
const INVERSE_OF_E: Pair = Pair(0.367_879_441_171_442_33, -1.242_875_367_278_836_3e-17);

/// A number as the sum of a double and of what that lacks.
#[derive(Clone, Copy, Default)]
struct Pair(f64, f64);

/// The upper half of the digits of a double, and the lower. Products of such halves are exact.
#[inline]
fn halves(number: f64) -> (f64, f64) {
    let scaled = 134_217_729.0 * number;
    let upper = scaled - (scaled - number);
    (upper, number - upper)
}

impl Pair {
    #[inline]
    fn times(self, other: Self) -> Self {
        let ((a, b), (c, d), product) = (halves(self.0), halves(other.0), self.0 * other.0);
        let error = ((a * c - product) + a * d + b * c) + b * d;
        Self(product, error + (self.0 * other.1 + self.1 * other.0))
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        let (sum, error) = two_sum(self.0, other.0);
        Self(sum, error + (self.1 + other.1))
    }

    fn over(self, divisor: f64) -> Self {
        let quotient = self.0 / divisor;
        let product = Self(quotient, 0.0).times(Self(divisor, 0.0));
        Self(quotient, ((self.0 - product.0) - product.1 + self.1) / divisor)
    }

    fn normalised(self) -> Self {
        let (sum, error) = two_sum(self.0, self.1);
        if sum < LEAST_ENTRY { Self::default() } else { Self(sum, error) }
    }
}

/// The chain has two more states here, which sum up the value and the unknown probability.
pub struct Ladder<'a> {
    problem: &'a Problem<'a>,
    size: usize,
    /// A power of two, so that dividing by it is exact. So is the unit of the value.
    rate: f64,
    unit: f64,
    /// One step of uniformisation, with its diagonal apart.
    step: Matrix,
    stays: Vec<Pair>,
    /// The matrix for each power of two of the mean time between steps, and the last in full precision.
    rungs: Vec<Vec<f64>>,
    top: Vec<Pair>,
    /// How many rungs are found in pairs.
    precise_rungs: usize,
}

/// Some rows are done together, so that each row of the other factor is fetched once for all of them.
fn square(matrix: &[f64], size: usize) -> Vec<f64> {
    const ROWS: usize = 8;
    let mut product = vec![0.0; matrix.len()];
    product.par_chunks_mut(ROWS * size).zip(matrix.par_chunks(ROWS * size)).for_each(
        |(sums, rows)| {
            for (via, other) in matrix.chunks(size).enumerate() {
                for (sums, factor) in sums.chunks_mut(size).zip(rows[via..].iter().step_by(size)) {
                    sums.iter_mut().zip(other).for_each(|(sum, entry)| *sum += factor * entry);
                }
            }
            sums.iter_mut().filter(|sum| **sum < LEAST_ENTRY).for_each(|sum| *sum = 0.0);
        },
    );
    product
}

fn power_of_two_from(number: f64) -> f64 {
    if number > 0.0 { number.log2().ceil().exp2() } else { 1.0 }
}

impl<'a> Ladder<'a> {
    /// The rungs that it takes to get to this many steps, and how many of them need pairs.
    fn rungs_for(problem: &Problem, steps: f64, tolerance: f64) -> [usize; 2] {
        let rungs = steps.max(1.0).log2().min(1100.0) as usize + 2;
        let spare = (tolerance / (16.0 * ROUNDING * (problem.chain.len() + 10) as f64)).log2();
        [rungs, rungs.saturating_sub(spare as usize).max(1)]
    }

    /// The work of that, which is infinite if the chain is too large.
    pub fn work(problem: &Problem, steps: f64, tolerance: f64, budget: &Budget) -> f64 {
        let (size, [rungs, precise]) =
            (problem.chain.len() + 2, Self::rungs_for(problem, steps, tolerance));
        if size > MAX_STATES || !budget.has_room(size * size * (8 * rungs + 32)) {
            return f64::INFINITY;
        }
        let series = PAIR_WORK * size * TERMS as usize * problem.chain.matrix.work();
        (series + size.pow(3) * PAIR_WORK * precise + size.pow(3) * (rungs - precise) / DENSE_SPEED)
            as f64
    }

    /// `horizon` is the latest time that will be asked for, which may be infinite.
    pub fn new(
        problem: &'a Problem<'a>,
        rate: f64,
        horizon: f64,
        tolerance: f64,
        budget: &Budget,
    ) -> Solved<Self> {
        let [_, precise_rungs] = Self::rungs_for(problem, rate * horizon, tolerance);
        let (chain, rate) = (problem.chain, power_of_two_from(rate));
        let unit =
            power_of_two_from(problem.values.iter().fold(0.0, |most, it| it.max(most)) / rate);
        let (count, mut step, mut stays) = (chain.len() as u32, Matrix::default(), Vec::new());
        for state in 0..chain.len() {
            let accrued = problem.accrual.map(|_| (count, problem.values[state] / unit));
            let row = chain
                .matrix
                .row(state)
                .chain(accrued)
                .chain([(count + 1, chain.ends[state].unknown)]);
            step.push_row(
                row.filter(|entry| entry.1 > 0.0).map(|(target, weight)| (target, weight / rate)),
            );
            let (outflow, rest) = sum_in_parts(chain.outflow(state).map(|weight| -weight / rate));
            stays.push(Pair(1.0, 0.0).plus(Pair(outflow, rest)).normalised());
        }
        (0..2).for_each(|_| step.push_row([]));
        stays.extend([Pair(1.0, 0.0); 2]);
        let mut ladder = Self {
            problem,
            size: step.len(),
            rate,
            unit,
            step,
            stays,
            rungs: Vec::new(),
            top: Vec::new(),
            precise_rungs,
        };
        ladder.sum_series(budget)?;
        Ok(ladder)
    }

    /// The exponential series, by Horner's scheme.
    fn sum_series(&mut self, budget: &Budget) -> Solved<()> {
        self.top = vec![Pair::default(); self.size * self.size];
        for term in (1..=TERMS).rev() {
            budget.spend(PAIR_WORK * self.size * (self.step.work() + self.size))?;
            self.top = self.product(|state| {
                let entries = self
                    .step
                    .row(state)
                    .map(|(target, weight)| (target as usize, Pair(weight, 0.0)));
                entries
                    .chain([(state, self.stays[state])])
                    .map(move |(to, it)| (to, it.over(term.into())))
            });
            for entry in self.top.iter_mut().step_by(self.size + 1) {
                *entry = entry.plus(Pair(1.0, 0.0)).normalised();
            }
        }
        self.top.iter_mut().for_each(|entry| *entry = entry.times(INVERSE_OF_E).normalised());
        self.rungs.push(self.top.iter().map(|entry| entry.0).collect());
        Ok(())
    }

    /// The product of the matrix that has these rows with the top one.
    fn product<R: Iterator<Item = (usize, Pair)>>(
        &self,
        row: impl Fn(usize) -> R + Sync,
    ) -> Vec<Pair> {
        let mut product = vec![Pair::default(); self.top.len()];
        let rows = product.par_chunks_mut(self.size).enumerate().with_min_len(32);
        rows.for_each(|(state, sums)| {
            for (via, factor) in row(state).filter(|(_, factor)| factor.0 > 0.0) {
                let others = sums.iter_mut().zip(&self.top[via * self.size..]);
                others.for_each(|(sum, other)| *sum = sum.plus(factor.times(*other)));
            }
            sums.iter_mut().for_each(|sum| *sum = sum.normalised());
        });
        product
    }

    pub fn extend(&mut self, time: f64, budget: &Budget) -> Solved<()> {
        while (self.rungs.len() as f64).exp2() <= self.rate * time {
            if self.rounding(self.rungs.len()) > 0.1 {
                return Err(
                    budget.give_up("the time is too long beside the fastest rate for its numbers")
                );
            }
            budget.hold(size_of_val(&self.top[..]) * (self.rungs.len() + 4) / 2)?;
            let square = match self.rungs.last().filter(|_| self.rungs.len() >= self.precise_rungs)
            {
                Some(last) => budget
                    .spend(self.size.pow(3) / DENSE_SPEED)
                    .map(|()| square(last, self.size))?,
                None => budget.spend(PAIR_WORK * self.size.pow(3)).map(|()| self.square_top())?,
            };
            self.rungs.push(square);
        }
        Ok(())
    }

    fn square_top(&mut self) -> Vec<f64> {
        self.top = self.product(|state| {
            self.top[state * self.size..][..self.size].iter().copied().enumerate()
        });
        self.top.iter().map(|entry| entry.0).collect()
    }

    /// The relative error of a result for which this many rungs are used.
    fn rounding(&self, rungs: usize) -> f64 {
        let [size, width] = [self.size + 8, self.step.widest_row() + 8].map(|it| it as f64);
        let of_pairs = (size * size + f64::from(TERMS) * width * width) * ROUNDING * ROUNDING;
        let of_doubles = (rungs.saturating_sub(self.precise_rungs) as f64).exp2() * size * ROUNDING;
        (rungs as f64).exp2() * of_pairs
            + 2.0 * of_doubles
            + (rungs as f64 * size + 200.0 * width) * ROUNDING
    }

    pub fn of_all_states(&self, time: f64) -> (Vec<[f64; 2]>, f64) {
        let (count, steps, is_accrued) =
            (self.size - 2, self.rate * time, self.problem.accrual.is_some());
        let values = self.problem.values.iter().map(|it| [if is_accrued { 0.0 } else { *it }, 0.0]);
        let mut vector =
            self.within_step(values.chain([[self.unit, 0.0], [0.0, 1.0]]).collect(), steps.fract());
        let is_used = |rung: usize| (steps / (rung as f64).exp2()).floor() % 2.0 == 1.0;
        for (_, matrix) in self.rungs.iter().enumerate().filter(|(rung, _)| is_used(*rung)) {
            let add = |[one, other]: [f64; 2], (weight, it): (&f64, &[f64; 2])| {
                [one + weight * it[0], other + weight * it[1]]
            };
            vector = matrix
                .chunks(self.size)
                .map(|row| row.iter().zip(&vector).fold([0.0; 2], add))
                .collect();
        }
        vector.truncate(count);
        (vector, self.rounding(steps.max(1.0).log2() as usize + 1))
    }

    /// Uniformisation for less than the mean time between two steps.
    fn within_step(&self, mut vector: Vec<[f64; 2]>, steps: f64) -> Vec<[f64; 2]> {
        let mut sums = vec![[0.0; 2]; self.size];
        let add = |sum: [f64; 2], weight: f64, it: [f64; 2]| {
            [sum[0] + weight * it[0], sum[1] + weight * it[1]]
        };
        for weight in Poisson::new(steps, Poisson::CUT).weights {
            sums.iter_mut().zip(&vector).for_each(|(sum, own)| *sum = add(*sum, weight, *own));
            let stepped =
                |state| add(self.step.dot(state, &vector), self.stays[state].0, vector[state]);
            vector = (0..self.size).map(stepped).collect();
        }
        sums
    }

    pub fn at(&self, time: f64) -> Vec<Reading> {
        let (vector, error) = self.of_all_states(time);
        let reading = |(start, offsets): (&crate::markov::chain::Exit, [f64; 2])| {
            let part = |lane: usize| {
                widened(exactly(offsets[lane] + start.mean(|it| vector[it][lane])), error)
            };
            Reading { value: part(0), unknown: part(1) }
        };
        self.problem.chain.starts.iter().zip(self.problem.offsets()).map(reading).collect()
    }
}
