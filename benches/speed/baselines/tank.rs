//! The tank's `failure` model: `Pr[<=3000](<> tank.HLP)`.
//!
//! Arrays are indexed by component: the two pumps, then the valve.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Totals, earliest, exponential, repeat};

const MISSION: f64 = 3000.0;
const MEAN_LIFE: [f64; 3] = [657.0, 525.0, 960.0];
const NEVER: f64 = f64::INFINITY;
/// Centimetres a tick, for each unit of net flow.
const STEP: i32 = 20;
/// The distance from the set point at which the controller changes its command.
const CONTROL_LEVEL: i32 = 100;
/// The distance from the set point at which the tank overflows or runs dry.
const FINAL_LEVEL: i32 = 300;

/// Simulates `runs` runs. An event is a level tick or a failure.
pub fn simulate(runs: u64, seed: u64) -> Totals {
    repeat(runs, seed, run)
}

struct Plant {
    level: i32,
    on: [bool; 3],
    stuck: [bool; 3],
}

impl Plant {
    fn flow(&self) -> i32 {
        i32::from(self.on[0]) + i32::from(self.on[1]) - i32::from(self.on[2])
    }

    /// Moves the level and lets the controller answer. False if the level is at rest.
    fn tick(&mut self) -> bool {
        let flow = self.flow();
        if flow == 0 {
            return false;
        }
        self.level += STEP * flow;
        let (low, high) = (self.level <= -CONTROL_LEVEL, self.level >= CONTROL_LEVEL);
        for (component, command) in [!high, low, !low].into_iter().enumerate() {
            if !self.stuck[component] {
                self.on[component] = command;
            }
        }
        true
    }
}

fn run(rng: &mut Xoshiro256PlusPlus) -> (bool, u64) {
    let mut plant = Plant { level: 0, on: [true, false, true], stuck: [false; 3] };
    let mut failures = MEAN_LIFE.map(|mean| exponential(mean, rng));
    let mut tick = NEVER;
    let mut events = 0;
    loop {
        let (component, failure) = earliest(&failures);
        while tick < failure && tick <= MISSION {
            events += 1;
            tick = if plant.tick() { tick + 1.0 } else { NEVER };
            if plant.level.abs() >= FINAL_LEVEL {
                return (plant.level > 0, events);
            }
        }
        if failure > MISSION {
            return (false, events);
        }
        events += 1;
        failures[component] = NEVER;
        plant.stuck[component] = true;
        plant.on[component] = rng.random();
        if tick == NEVER && plant.flow() != 0 {
            tick = failure + 1.0;
        }
    }
}
