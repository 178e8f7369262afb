//! The tank's `heated` model: `Pr[<=1000](<> tank.HLP)`.
//!
//! The level is linear between two events, and the temperature has a closed form. Failures are drawn
//! by thinning. Arrays are indexed by component: the two pumps, then the valve.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Totals, exponential, repeat};

const MISSION: f64 = 1000.0;
const RATES: [f64; 3] = [1.0 / 219.0, 1.0 / 175.0, 1.0 / 320.0];
/// What one component adds to the level, or takes from it, in an hour.
const FLOW: f64 = 1.5;
const HEAT: f64 = 23.88915;
const INFLOW: f64 = 15.0;
const BOILING: f64 = 100.0;
/// Dry, low, high and full.
const LEVELS: [f64; 4] = [4.0, 6.0, 8.0, 10.0];

/// Simulates `runs` runs. An event is a failure, or the level reaching one of its marks.
pub fn simulate(runs: u64, seed: u64) -> Totals {
    repeat(runs, seed, run)
}

/// How many times faster a component fails than at 20 degrees. It is convex in the temperature.
fn stress(temperature: f64) -> f64 {
    let warmth = temperature - 20.0;
    (3.0295 * (0.05756 * warmth).exp() + 0.7578 * (-0.2301 * warmth).exp()) / 3.7873
}

struct Plant {
    level: f64,
    temperature: f64,
    on: [bool; 3],
    /// The failure rate of each component at 20 degrees, which is zero once it is stuck.
    rates: [f64; 3],
}

impl Plant {
    fn inflow(&self) -> f64 {
        FLOW * (f64::from(self.on[0]) + f64::from(self.on[1]))
    }

    fn rise(&self) -> f64 {
        self.inflow() - FLOW * f64::from(self.on[2])
    }

    fn temperature_after(&self, time: f64) -> f64 {
        let (inflow, rise) = (self.inflow(), self.rise());
        // This is the integral of one over the level.
        let exposure = match rise {
            0.0 => time / self.level,
            _ => (1.0 + rise * time / self.level).ln() / rise,
        };
        if inflow == 0.0 {
            return self.temperature + HEAT * exposure;
        }
        let balance = INFLOW + HEAT / inflow;
        balance + (self.temperature - balance) * (-inflow * exposure).exp()
    }

    /// The mark that the level is heading for, and how long it takes to get there.
    fn next_mark(&self) -> (f64, f64) {
        let mark = match self.rise() {
            0.0 => return (self.level, f64::INFINITY),
            ..0.0 => LEVELS[usize::from(self.level > LEVELS[1])],
            _ => LEVELS[2 + usize::from(self.level >= LEVELS[2])],
        };
        (mark, (mark - self.level) / self.rise())
    }

    fn time_to_boil(&self) -> f64 {
        let exposure = (BOILING - self.temperature) / HEAT;
        match (self.inflow(), self.rise()) {
            (0.0, 0.0) => exposure * self.level,
            (0.0, rise) => ((rise * exposure).exp() - 1.0) * self.level / rise,
            _ => f64::INFINITY,
        }
    }

    /// Lets `span` pass, or less if a component fails first, and then returns how long that took.
    fn wait(&mut self, span: f64, rng: &mut Xoshiro256PlusPlus) -> Option<f64> {
        let (total, last) = (self.rates.iter().sum::<f64>(), self.temperature_after(span));
        let ceiling = stress(self.temperature).max(stress(last));
        let mut waited = exponential((total * ceiling).recip(), rng);
        while waited < span {
            let temperature = self.temperature_after(waited);
            if rng.random::<f64>() * ceiling <= stress(temperature) {
                (self.temperature, self.level) = (temperature, self.level + self.rise() * waited);
                self.fail(rng.random::<f64>() * total, rng.random());
                return Some(waited);
            }
            waited += exponential((total * ceiling).recip(), rng);
        }
        self.temperature = last;
        None
    }

    fn fail(&mut self, pick: f64, is_on: bool) {
        let [first, second, _] = self.rates;
        let component = usize::from(pick >= first) + usize::from(pick >= first + second);
        (self.rates[component], self.on[component]) = (0.0, is_on);
    }

    fn obey(&mut self) {
        let is_low = self.level == LEVELS[1];
        for (component, command) in [is_low, is_low, !is_low].into_iter().enumerate() {
            if self.rates[component] > 0.0 {
                self.on[component] = command;
            }
        }
    }
}

fn run(rng: &mut Xoshiro256PlusPlus) -> (bool, u64) {
    let mut plant =
        Plant { level: 7.0, temperature: 30.9261, on: [true, false, true], rates: RATES };
    let (mut left, mut events) = (MISSION, 0);
    loop {
        let ((mark, to_mark), to_end) = (plant.next_mark(), plant.time_to_boil().min(left));
        events += 1;
        match plant.wait(to_mark.min(to_end), rng) {
            Some(waited) => left -= waited,
            None if to_end < to_mark || mark == LEVELS[0] => return (false, events),
            None if mark == LEVELS[3] => return (true, events),
            None => {
                (plant.level, left) = (mark, left - to_mark);
                plant.obey();
            }
        }
    }
}
