//! The heated room: `Pr[<=100](<> T < 14)`. Between two events the temperature relaxes exponentially.

use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Totals, earliest, exponential, repeat};

const MISSION: f64 = 100.0;
/// The mean time until a heater is repaired, and until it fails.
const MEAN_STAY: [f64; 2] = [10.0, 100.0];
const TIME_CONSTANT: f64 = 10.0;
/// Where the temperature would settle with the heating off, and with it on.
const AT_REST: [f64; 2] = [13.0, 63.0];
const TOO_COLD: f64 = 14.0;
const BAND: [f64; 2] = [15.0, 20.0];

/// Simulates `runs` runs. An event is a failure, a repair or a switch at an edge of the band.
pub fn simulate(runs: u64, seed: u64) -> Totals {
    repeat(runs, seed, run)
}

fn run(rng: &mut Xoshiro256PlusPlus) -> (bool, u64) {
    let (mut now, mut temperature, mut is_on, mut works) = (0.0, 17.0, true, [true; 2]);
    let mut changes = [(); 2].map(|()| exponential(MEAN_STAY[1], rng));
    let mut events = 0;
    loop {
        let can_heat = works[0] || works[1];
        is_on |= can_heat && temperature <= BAND[0];
        let rest = AT_REST[usize::from(is_on)];
        let level = if can_heat { BAND[usize::from(is_on)] } else { TOO_COLD };
        let crossing = now + TIME_CONSTANT * ((temperature - rest) / (level - rest)).ln();
        let (heater, change) = earliest(&changes);
        if crossing.min(change) > MISSION {
            return (false, events);
        }
        if crossing > change {
            temperature = rest + (temperature - rest) * ((now - change) / TIME_CONSTANT).exp();
            // Whichever heater takes over waits for the lower edge of the band.
            is_on &= heater == 1 && works[0];
            works[heater] = !works[heater];
            now = change;
            changes[heater] = now + exponential(MEAN_STAY[usize::from(works[heater])], rng);
        } else if can_heat {
            (now, temperature, is_on) = (crossing, level, !is_on);
        } else {
            return (true, events);
        }
        events += 1;
    }
}
