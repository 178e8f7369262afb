//! Special-purpose simulators, one for each model: the speed to measure against.
//!
//! Each keeps one pending time for each event and takes the earliest. They
//! simulate every event, as a general tool must, and solve flows in closed form.

pub mod heated;
pub mod machines;
pub mod room;
pub mod tank;

use rand::SeedableRng;
use rand_distr::{Distribution, Exp1};
use rand_xoshiro::Xoshiro256PlusPlus;

/// What a batch of runs came to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// The runs that satisfied the query.
    pub successes: u64,
    /// The events of all runs together.
    pub events: u64,
}

/// Adds up `runs` runs, each of which returns its verdict and its number of events.
fn repeat(runs: u64, seed: u64, run: impl Fn(&mut Xoshiro256PlusPlus) -> (bool, u64)) -> Totals {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut totals = Totals::default();
    for _ in 0..runs {
        let (success, events) = run(&mut rng);
        totals.successes += u64::from(success);
        totals.events += events;
    }
    totals
}

#[inline]
fn exponential(mean: f64, rng: &mut Xoshiro256PlusPlus) -> f64 {
    let unit: f64 = Exp1.sample(rng);
    mean * unit
}

/// The index and time of the earliest pending event.
#[inline]
fn earliest<const N: usize>(pending: &[f64; N]) -> (usize, f64) {
    let mut first = (0, pending[0]);
    for (index, &time) in pending.iter().enumerate().skip(1) {
        // The winner is random, so a branch here would often be mispredicted.
        first.0 = std::hint::select_unpredictable(time < first.1, index, first.0);
        first.1 = if time < first.1 { time } else { first.1 };
    }
    first
}
