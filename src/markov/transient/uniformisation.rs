//! Jensen's uniformisation, backwards: the chain takes steps at a constant rate, most of which lead nowhere.
//!
//! A step maps a vector of values to their means one step on, and has no negative entry. So if the values lie
//! between two multiples of the chance of still being in the chain, they do after every later step. The same
//! holds of the chance of leaving it in the next step, which says how fast both decay. Once the chain has
//! mixed, the multiples agree, and the rest of the course is known.

use rayon::prelude::*;

use super::tail::{Geometric, Sequence};
use super::{Poisson, Problem, Reading};
use crate::markov::Solved;
use crate::markov::budget::Budget;
use crate::markov::chain::Chain;
use crate::markov::rounding::{ROUNDING, flushed, sum_in_parts, widened};

const VALUE: usize = 0;
const UNKNOWN: usize = 1;
const SURVIVAL: usize = 2;
const LEAVING: usize = 3;
const STATES_PER_THREAD: usize = 1 << 13;
/// A state that is this unlikely to be in the chain still has ratios that underflow has spoilt.
const NEGLIGIBLE: f64 = 1e-200;

pub struct Series<'a> {
    problem: &'a Problem<'a>,
    pub rate: f64,
    /// For each state, the probability that a step leaves it where it is.
    stays: Vec<f64>,
    /// The vectors that are needed, of the four above, interleaved.
    lanes: usize,
    vectors: Vec<f64>,
    spare: Vec<f64>,
    /// The value and the unknown probability of each start.
    sequences: Vec<[Sequence; 2]>,
    steps: usize,
    /// The relative error that a step may add.
    rounding: f64,
}

impl<'a> Series<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        rate: f64,
        is_long: bool,
        budget: &Budget,
    ) -> Solved<Self> {
        let chain = problem.chain;
        let lanes = if is_long { 4 } else { 1 + usize::from(chain.has(|ends| ends.unknown)) };
        budget.spend(chain.matrix.work() * (2 + lanes))?;
        let stay = |state| {
            let (outflow, rest) = sum_in_parts(chain.outflow(state));
            (rate - outflow - rest) / rate
        };
        let sequences = |[value, unknown]: [f64; 2]| {
            [Sequence::new(problem.accrual.is_some(), value), Sequence::new(true, unknown)]
        };
        let mut series = Self {
            problem,
            rate,
            stays: (0..chain.len()).map(stay).collect(),
            lanes,
            vectors: first_vectors(problem, rate, lanes),
            spare: vec![0.0; chain.len() * lanes],
            sequences: problem.offsets().map(sequences).collect(),
            steps: 0,
            rounding: (chain.matrix.widest_row() + 8) as f64 * ROUNDING,
        };
        series.record();
        series.bound_tails();
        Ok(series)
    }

    pub fn step_work(&self) -> f64 {
        (self.problem.chain.matrix.work() * self.lanes.div_ceil(2) + 20 * self.sequences.len())
            as f64
    }

    pub fn work(&self) -> f64 {
        self.steps as f64 * self.step_work()
    }

    pub fn rounding_after(&self, steps: f64) -> f64 {
        (steps + 2.0) * self.rounding
    }

    /// Takes some more steps, and bounds the rest anew.
    pub fn extend(&mut self, budget: &Budget) -> Solved<()> {
        for _ in 0..(self.steps / 32).max(4) {
            budget.spend(self.step_work() as usize)?;
            self.step();
            self.record();
        }
        self.bound_tails();
        budget.hold(2 * size_of_val(&self.vectors[..]) + 16 * self.steps * self.sequences.len())
    }

    fn step(&mut self) {
        match self.lanes {
            1 => self.step_with::<1>(),
            2 => self.step_with::<2>(),
            _ => self.step_with::<4>(),
        }
        std::mem::swap(&mut self.vectors, &mut self.spare);
        self.steps += 1;
    }

    fn step_with<const LANES: usize>(&mut self) {
        let (old, new) =
            (self.vectors.as_chunks::<LANES>().0, self.spare.as_chunks_mut::<LANES>().0);
        let (matrix, stays, period) = (&self.problem.chain.matrix, &self.stays, self.rate.recip());
        let work = |(part, new): (usize, &mut [[f64; LANES]])| {
            for (new, state) in new.iter_mut().zip(part * STATES_PER_THREAD..) {
                let (stay, own, sums) = (stays[state], old[state], matrix.dot(state, old));
                *new = std::array::from_fn(|lane| flushed(stay * own[lane] + period * sums[lane]));
            }
        };
        match new.len() <= STATES_PER_THREAD {
            true => work((0, new)),
            false => new.par_chunks_mut(STATES_PER_THREAD).enumerate().for_each(work),
        }
    }

    fn get(&self, state: usize, lane: usize) -> f64 {
        if lane < self.lanes { self.vectors[state * self.lanes + lane] } else { 0.0 }
    }

    fn record(&mut self) {
        for (position, start) in self.problem.chain.starts.iter().enumerate() {
            for lane in [VALUE, UNKNOWN] {
                let term = start.mean(|state| self.get(state, lane));
                self.sequences[position][lane].push(term);
            }
        }
    }

    fn bound_tails(&mut self) {
        let [slowest, fastest] = self.ratios(LEAVING).unwrap_or([0.0, 1.0]);
        for lane in [VALUE, UNKNOWN] {
            let greatest =
                (0..self.stays.len()).map(|state| self.get(state, lane)).fold(0.0, f64::max);
            let ratios = self.ratios(lane);
            for (position, start) in self.problem.chain.starts.iter().enumerate() {
                let survival = start.mean(|state| self.get(state, SURVIVAL));
                let sequence = &mut self.sequences[position][lane];
                let least = ratios.filter(|_| fastest <= 0.5).map_or(0.0, |[least, _]| least);
                sequence.below = Geometric { first: least * survival, decay: fastest.min(0.5) };
                let above = ratios
                    .map(|[_, most]| Geometric { first: most * survival, decay: slowest.min(0.5) });
                sequence.above = [Some(Geometric { first: greatest, decay: 0.0 }), above];
            }
        }
    }

    /// The least and the greatest ratio of a vector to the chance of survival, if that is being followed.
    fn ratios(&self, lane: usize) -> Option<[f64; 2]> {
        let states = self.vectors.as_chunks::<4>().0.iter().take_while(|_| self.lanes == 4);
        let ratios =
            states.filter(|it| it[SURVIVAL] > NEGLIGIBLE).map(|it| it[lane] / it[SURVIVAL]);
        let [least, most] =
            ratios.fold([f64::INFINITY, 0.0], |[least, most], it| [it.min(least), it.max(most)]);
        let error = 2.0 * self.rounding_after(self.steps as f64);
        least.is_finite().then_some([least * (1.0 - error), most * (1.0 + error)])
    }

    fn unrounded(&self, time: f64) -> impl Iterator<Item = Reading> {
        let steps = self.rate * time;
        let is_far_off = Poisson::exceeds(steps / 2.0, self.steps);
        let weights = (!is_far_off).then(|| Poisson::new(steps, Poisson::CUT));
        self.sequences.iter().map(move |sequences| {
            let [value, unknown] = sequences.each_ref().map(|it| it.mean(steps, weights.as_ref()));
            Reading { value, unknown }
        })
    }

    /// The ratios are no closer than their rounding, which a decay can magnify by its exponent.
    pub fn is_settled(&self, time: f64, most: f64, tolerance: f64) -> bool {
        let rounding = self.rounding_after(self.steps as f64) + 1e-11;
        self.unrounded(time).all(|it| it.is_settled(most, (tolerance / 2.0).max(4.0 * rounding)))
    }

    pub fn at(&self, time: f64) -> Vec<Reading> {
        let widen = |interval| widened(interval, 2.0 * self.rounding_after(self.steps as f64));
        let rounded = |it: Reading| Reading { value: widen(it.value), unknown: widen(it.unknown) };
        self.unrounded(time).map(rounded).collect()
    }

    pub fn of_all_states(mut self, time: f64, budget: &Budget) -> Solved<(Vec<[f64; 2]>, f64)> {
        let weights = Poisson::new(self.rate * time, Poisson::CUT);
        let (tail, mut sums) = (weights.tail(), vec![[0.0; 2]; self.stays.len()]);
        for step in 0..weights.end() {
            let own =
                if self.problem.accrual.is_some() { tail(step) } else { weights.weight(step) };
            for (state, [value, unknown]) in sums.iter_mut().enumerate() {
                *value += own * self.get(state, VALUE);
                *unknown += tail(step) * self.get(state, UNKNOWN);
            }
            budget.spend(self.step_work() as usize)?;
            self.step();
        }
        Ok((sums, 2.0 * self.rounding_after(self.steps as f64) + weights.rounding()))
    }
}

/// A state from which nothing can be earned counts as outside the chain, or the least ratio would stay 0.
fn first_vectors(problem: &Problem, rate: f64, lanes: usize) -> Vec<f64> {
    let (chain, unit) = (problem.chain, if problem.accrual.is_some() { rate } else { 1.0 });
    let matters = if lanes > SURVIVAL { can_earn(problem) } else { Vec::new() };
    let own = |state: usize| {
        let [value, unknown] = [problem.values[state] / unit, chain.ends[state].unknown / rate];
        match matters.get(state) {
            Some(true) => [value, unknown, 1.0, leak(chain, state, &matters) / rate],
            _ => [value, unknown, 0.0, 0.0],
        }
    };
    (0..chain.len()).flat_map(|state| own(state).into_iter().take(lanes)).collect()
}

fn leak(chain: &Chain, state: usize, matters: &[bool]) -> f64 {
    let outside = chain.matrix.row(state).filter(|(target, _)| !matters[*target as usize]);
    outside.map(|(_, rate)| rate).sum::<f64>() + chain.ends[state].leak()
}

fn can_earn(Problem { chain, values, .. }: &Problem) -> Vec<bool> {
    let mut found = vec![false; chain.len()];
    for members in chain.matrix.components().iter() {
        let earns = members.iter().map(|state| *state as usize).any(|state| {
            let leads_on = chain.matrix.columns(state).iter().any(|target| found[*target as usize]);
            values[state] > 0.0 || chain.ends[state].unknown > 0.0 || leads_on
        });
        members.iter().for_each(|state| found[*state as usize] = earns);
    }
    found
}
