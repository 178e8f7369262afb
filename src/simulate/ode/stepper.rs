//! Dormand and Prince's Runge-Kutta pair of orders 5 and 4, with its dense output (Hairer, Nørsett
//! and Wanner, Solving Ordinary Differential Equations I, sections II.5 and II.6).
//!
//! It is written out here because it has to change its variables at every event without
//! allocating, and to take a fault in a derivative as a reason for a shorter step.

use super::dynamics::{Dynamics, Tolerance};
use crate::codegen::Machine;
use crate::network::{Address, Cell, Fault, RESOLUTION, clock, header};
use crate::simulate::error::{Cause, RunError};

const NODES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
/// The last row gives the solution, at which the seventh slope is taken.
const WEIGHTS: [[f64; 7]; 6] = [
    [0.2, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    [3.0 / 40.0, 9.0 / 40.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0, 0.0, 0.0, 0.0, 0.0],
    [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0, 0.0, 0.0, 0.0],
    [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0, 0.0, 0.0],
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0, 0.0],
];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// One clock that is being integrated.
#[derive(Clone, Default)]
struct Component {
    clock: Address,
    /// The value at the end of the latest step.
    value: f64,
    /// The value at the latest stage of the step that is being tried.
    trial: f64,
    slopes: [f64; 7],
    /// The polynomial over the latest step.
    dense: [f64; 5],
}

impl Component {
    #[inline]
    fn weighted(&self, weights: &[f64]) -> f64 {
        weights.iter().zip(&self.slopes).map(|(weight, slope)| weight * slope).sum()
    }

    /// The estimated error, in units of the tolerance. It is infinite for a value that has
    /// overflowed.
    #[inline]
    fn error(&self, length: f64, tolerance: Tolerance) -> f64 {
        let error = (length * self.weighted(&ERROR)).abs()
            / tolerance.around(self.value.abs().max(self.trial.abs()));
        if error.is_finite() && self.trial.is_finite() { error } else { f64::INFINITY }
    }

    #[inline]
    fn accept(&mut self, length: f64) {
        let rise = self.trial - self.value;
        let bend = length * self.slopes[0] - rise;
        self.dense = [
            self.value,
            rise,
            bend,
            rise - length * self.slopes[6] - bend,
            length * self.weighted(&DENSE),
        ];
        (self.value, self.slopes[0]) = (self.trial, self.slopes[6]);
    }
}

/// Solves the equations of the clocks that have been added to it, with an adaptive step.
#[derive(Clone, Default)]
pub struct Stepper {
    components: Vec<Component>,
    /// The ends of the latest step.
    from: f64,
    to: f64,
    /// The length that the next step will try.
    pub length: f64,
    /// The clock whose error was the greatest in the latest attempt.
    pub worst_clock: Option<Address>,
}

#[inline]
fn put(memory: &mut [Cell], clock: Address, value: f64, time: f64) {
    (memory[clock.plus(clock::VALUE)], memory[clock.plus(clock::SINCE)]) =
        (value.into(), time.into());
}

impl Stepper {
    pub fn clear(&mut self) {
        self.components.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.components.is_empty()
    }

    pub fn clocks(&self) -> impl Iterator<Item = Address> {
        self.components.iter().map(|component| component.clock)
    }

    #[inline]
    pub fn add(&mut self, clock: Address, memory: &[Cell]) {
        let value = clock::read(memory, clock);
        self.components.push(Component { clock, value, trial: value, ..Component::default() });
    }

    /// Takes the slopes at `time`, where the components have the values they were added with.
    pub fn start(
        &mut self,
        time: f64,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> Result<(), Box<Fault>> {
        (self.from, self.to) = (time, time);
        if self.is_empty() { Ok(()) } else { self.take_slopes(0, time, dynamics, machine) }
    }

    #[inline]
    fn take_slopes(
        &mut self,
        stage: usize,
        time: f64,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> Result<(), Box<Fault>> {
        machine.memory[header::NOW] = time.into();
        self.components
            .iter()
            .for_each(|part| put(&mut machine.memory, part.clock, part.trial, time));
        machine.call(dynamics.derivatives)?;
        for part in &mut self.components {
            part.slopes[stage] = machine.memory[part.clock.plus(clock::RATE)].real();
        }
        Ok(())
    }

    /// Returns the error of a step to `end`.
    #[inline]
    fn attempt(
        &mut self,
        end: f64,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> Result<f64, Box<Fault>> {
        let length = end - self.to;
        for stage in 0..6 {
            for part in &mut self.components {
                part.trial = part.value + length * part.weighted(&WEIGHTS[stage][..=stage]);
            }
            let time = if stage < 4 { self.to + NODES[stage] * length } else { end };
            self.take_slopes(stage + 1, time, dynamics, machine)?;
        }
        let mut worst = 0.0;
        for part in &self.components {
            let error = part.error(length, dynamics.tolerance);
            if error > worst {
                (worst, self.worst_clock) = (error, Some(part.clock));
            }
        }
        Ok(worst)
    }

    /// Takes one step, to `limit` at most, and returns where it ends. If no step will do, it goes
    /// a few instants along the tangent, where an event may yet change the flow, and says why.
    pub fn step(
        &mut self,
        limit: f64,
        dynamics: &Dynamics,
        machine: &mut Machine,
    ) -> (f64, Option<Box<RunError>>) {
        let mut growth = 5.0;
        loop {
            let end = (self.to + self.length).min(limit);
            let (length, outcome) = (end - self.to, self.attempt(end, dynamics, machine));
            let error = *outcome.as_ref().unwrap_or(&f64::INFINITY);
            // The fourth root is near enough to the fifth, and much quicker.
            let proposed = length * (0.9 / error.sqrt().sqrt()).clamp(0.2, growth);
            if error <= 1.0 {
                self.length = if end < limit { proposed } else { proposed.max(self.length) };
                self.components.iter_mut().for_each(|part| part.accept(length));
                (self.from, self.to) = (self.to, end);
                return (end, None);
            }
            (self.length, growth) = (proposed, 1.0);
            if proposed < 16.0 * f64::EPSILON * self.to + 1e-100 {
                let cause = outcome.map_or_else(Cause::Fault, |_| Cause::Stall(self.worst_clock));
                return (self.follow_tangent(limit, dynamics), Some(RunError::in_model(cause)));
            }
        }
    }

    fn follow_tangent(&mut self, limit: f64, dynamics: &Dynamics) -> f64 {
        let end = (self.to * (1.0 + 64.0 * RESOLUTION) + 1e-30).min(limit);
        for part in &mut self.components {
            part.dense = [part.value, (end - self.to) * part.slopes[0], 0.0, 0.0, 0.0];
        }
        (self.from, self.to, self.length) = (self.to, end, dynamics.first_step());
        end
    }

    /// Takes back the latest step.
    pub fn rewind(&mut self, memory: &mut [Cell]) {
        self.place(self.from, memory);
        for part in &mut self.components {
            (part.value, part.slopes[0]) =
                (part.dense[0], (part.dense[1] + part.dense[2]) / (self.to - self.from));
        }
        self.to = self.from;
    }

    /// Puts the state at a time within the latest step into memory.
    #[inline]
    pub fn place(&self, time: f64, memory: &mut [Cell]) {
        memory[header::NOW] = time.into();
        let done = ((time - self.from) / (self.to - self.from)).max(0.0);
        let left = 1.0 - done;
        for Component { clock, dense: [start, rise, a, b, c], .. } in &self.components {
            put(memory, *clock, start + done * (rise + left * (a + done * (b + left * c))), time);
        }
    }
}
