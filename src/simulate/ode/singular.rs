//! Gets past a point at which nothing can be bounded, such as the pole of `1 / x` in a guard.
//!
//! Steps towards such a point shrink without end. When they have stopped getting anywhere, the
//! course leaps over one instant along its tangent, and the answer says so. If a derivative is not
//! the same on both sides of that instant, the solution itself is singular, and that is an error.

use super::dynamics::Dynamics;
use super::equations::{Role, TestKind};
use super::formula::{Node, Registers};
use super::modes::Mode;
use super::segment::Segment;
use crate::network::RESOLUTION;
use crate::simulate::error::RunResult;

/// How many steps in a row may be too short to move the time, without growing. A state may need
/// about a hundred of those to reach a singular point of its own derivative.
const MAX_IDLE_STEPS: u32 = 400;
/// How many leaps may follow each other with no step that moves the time between them.
const MAX_LEAPS: u32 = 8;
/// How often a state may leave a surface with no segment that moves the time in between.
const MAX_FALSE_STARTS: u32 = 8;
/// A length below this share of the time that the clocks show does not move them.
const IDLE: f64 = 4.0 * f64::EPSILON;
/// The length of a leap, as a share of the time that the clocks show, and at least.
const LEAP: f64 = 64.0 * RESOLUTION;
const SHORTEST_LEAP: f64 = 1e-30;

#[derive(Clone, Copy, Default)]
pub struct Patience {
    latest: f64,
    idle_steps: u32,
    leaps: u32,
    false_starts: u32,
    /// The longest time that does not move the clocks, as of the latest step.
    instant: f64,
}

/// The longest time that a course has run for, or that one of its linear clocks shows.
#[inline]
fn time_scale(mode: &Mode, registers: &Registers, age: f64) -> f64 {
    let linear =
        (0..).zip(&mode.shape.equations.states).filter(|(_, (role, _))| *role == Role::Linear);
    let times =
        linear.map(|(state, (_, rate))| (registers.get(state) / registers.get(*rate)).abs());
    times.filter(|time| *time < MAX_TIME).fold(age, f64::max)
}

/// A comparison whose boundary an integrated state has as good as reached, and is heading for. Its
/// derivative may be infinite there, as `-1 / h` is.
pub fn reached_boundary(mode: &Mode, registers: &Registers) -> Option<usize> {
    let equations = &mode.shape.equations;
    mode.shape.watches.iter().copied().find(|position| {
        let test = &equations.tests[*position];
        let Some([state, level]) = test.boundary else { return false };
        let (role, rate) = equations.states[state as usize];
        let way = registers.get(level) - registers.get(state);
        test.kind == TestKind::Switch
            && role == Role::Flow
            && mode.binding.outcomes[*position] != 0
            && way.abs() <= mode.shape.tolerance.around(registers.get(level))
            && way * registers.get(rate) > 0.0
    })
}

/// A clock that would take longer than this to show its value is as good as stopped.
const MAX_TIME: f64 = 1e20;

impl Patience {
    /// Whether a step of this length is still worth taking.
    #[inline]
    pub fn allows(&mut self, length: f64, mode: &Mode, registers: &Registers, age: f64) -> bool {
        let has_grown = length > 2.0 * std::mem::replace(&mut self.latest, length);
        self.instant = IDLE * time_scale(mode, registers, age);
        if length > self.instant {
            (self.idle_steps, self.leaps) = (0, 0);
        } else {
            self.idle_steps += u32::from(!has_grown);
        }
        self.idle_steps <= MAX_IDLE_STEPS
    }

    /// A state that leaves a surface just as its flow turns may be back before the time has moved,
    /// and so for ever. The segment then runs on for as long as it takes to move the time.
    #[inline]
    pub fn get_going(&mut self, segment: &mut Segment, mode: &Mode) {
        if segment.length > self.instant {
            self.false_starts = 0;
        } else if segment.crossing.is_some_and(|it| mode.binding.outcomes[it.test] == 0) {
            self.false_starts += 1;
            if self.false_starts > MAX_FALSE_STARTS {
                self.false_starts = 0;
                segment.overrun(self.instant);
            }
        }
    }

    /// The length of a leap from the state in the registers.
    #[cold]
    pub fn leap(
        &mut self,
        mode: &Mode,
        registers: &Registers,
        age: f64,
        dynamics: &Dynamics,
    ) -> RunResult<f64> {
        (self.idle_steps, self.leaps) = (0, self.leaps + 1);
        let (shape, mut beyond) = (&*mode.shape, registers.clone());
        let length = (LEAP * time_scale(mode, registers, age)).max(SHORTEST_LEAP);
        let states = || (0 as Node..).zip(shape.equations.states.iter().map(|(_, rate)| *rate));
        beyond.fill(
            0,
            states().map(|(state, rate)| registers.get(state) + length * registers.get(rate)),
        );
        shape.point.run(&mut beyond);
        let is_regular = states().all(|(state, rate)| {
            length * (beyond.get(rate) - registers.get(rate)).abs()
                <= shape.tolerance.around(registers.get(state))
        });
        if !is_regular || self.leaps > MAX_LEAPS {
            return Err(mode.stall(registers));
        }
        dynamics.shapes.compiler.fallback.record_leap();
        Ok(length)
    }
}
