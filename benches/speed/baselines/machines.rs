//! Ten machines that fail and are repaired: `Pr[<=100](<> down >= 5)`.

use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Totals, earliest, exponential, repeat};

const MACHINES: usize = 10;
const MISSION: f64 = 100.0;
const TOO_MANY_DOWN: i32 = 5;
/// The mean stay of a machine that is up, and of one that is down.
const MEAN_STAY: [f64; 2] = [10.0, 1.0];

/// Simulates `runs` runs. An event is a failure or a repair.
pub fn simulate(runs: u64, seed: u64) -> Totals {
    repeat(runs, seed, run)
}

fn run(rng: &mut Xoshiro256PlusPlus) -> (bool, u64) {
    let mut pending: [f64; MACHINES] = std::array::from_fn(|_| exponential(MEAN_STAY[0], rng));
    let mut is_down = [false; MACHINES];
    let (mut down, mut events) = (0, 0);
    while down < TOO_MANY_DOWN {
        let (machine, now) = earliest(&pending);
        if now > MISSION {
            return (false, events);
        }
        let failed = !is_down[machine];
        is_down[machine] = failed;
        down += if failed { 1 } else { -1 };
        pending[machine] = now + exponential(MEAN_STAY[usize::from(failed)], rng);
        events += 1;
    }
    (true, events)
}
