//! A stretch of a subsystem's course, over which each state is one known function of time.

use super::course::Context;
use super::crossing::Crossing;
use super::equations::Role;
use super::formula::{Node, Registers};
use super::modes::Mode;
use super::shape::Shape;
use crate::network::header;

/// How the states move in a segment. The numbers for it are in the course's registers.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Motion {
    #[default]
    ClosedForm,
    /// Along the polynomials of a step.
    Step,
    /// Along their tangents.
    Leap,
}

/// Its time is kept in two parts, so that steps far shorter than the run's time can tell still add
/// up.
#[derive(Clone, Copy, Default)]
pub struct Segment {
    /// When the course last started from the memory, and how long after that the segment starts.
    pub origin: f64,
    pub age: f64,
    pub motion: Motion,
    /// For how long the motion is known, and how much of that comes before a crossing.
    span: f64,
    pub length: f64,
    pub crossing: Option<Crossing>,
    /// Whether an observer reads what changes at the crossing.
    pub is_in_view: bool,
    /// For how long the query's values have been sampled.
    sampled: f64,
}

impl Segment {
    #[inline]
    pub fn at(origin: f64) -> Self {
        Self { origin, ..Self::default() }
    }

    /// Starts where it has ended.
    #[inline]
    pub fn follow_on(&mut self) {
        *self = Self { age: self.age + self.length, ..Self::at(self.origin) };
    }

    #[inline]
    pub fn plan(&mut self, motion: Motion, span: f64, crossing: Option<Crossing>) {
        (self.motion, self.span, self.crossing) = (motion, span, crossing);
        self.length = crossing.map_or(span, |crossing| crossing.after);
    }

    /// Makes the crossing one that stops the run, and that comes no sooner than after `least`.
    #[inline]
    pub fn bring_into_view(&mut self, least: f64) {
        (self.is_in_view, self.length) = (true, self.length.max(least.min(self.span)));
    }

    #[inline]
    pub fn start(&self) -> f64 {
        self.origin + self.age
    }

    #[inline]
    pub fn end(&self) -> f64 {
        self.origin + (self.age + self.length)
    }

    #[inline]
    pub fn elapsed_at(&self, time: f64) -> f64 {
        (time - self.origin - self.age).min(self.length).max(0.0)
    }

    /// The value of a state, some time into the segment.
    #[inline]
    pub fn state(&self, state: usize, elapsed: f64, shape: &Shape, registers: &Registers) -> f64 {
        let (start, (role, rate)) = (registers.get(state as Node), shape.equations.states[state]);
        match (self.motion, &shape.closed_form) {
            _ if role == Role::Linear => start + registers.get(rate) * elapsed,
            (Motion::ClosedForm, Some(form)) => {
                start + form.laws[state].now(registers).gain(elapsed)
            }
            (Motion::Step, _) => shape.layout.state(state, registers).at(elapsed / self.span),
            _ => start + registers.get(rate) * elapsed,
        }
    }

    /// How far the value of the test that ends the segment has had to go, and its speed at the end.
    #[inline]
    pub fn approach(&self, mode: &Mode, registers: &Registers) -> [f64; 2] {
        let (shape, test) = (&*mode.shape, self.crossing.map_or(0, |crossing| crossing.test));
        let watch = shape.watches.partition_point(|watched| *watched < test);
        if let Some(form) = &shape.closed_form {
            let approach = form.approaches[watch];
            let speed =
                approach.law.now(registers).rate(self.length) * registers.get(approach.factor);
            return [registers.get(shape.equations.tests[test].value).abs(), speed.abs()];
        }
        let curve = shape.layout.watch(watch, registers);
        [
            curve.0[0].abs() + curve.reach(),
            (curve.derivative().at(self.length / self.span) / self.span).abs(),
        ]
    }

    /// Samples the query's values, from where that last stopped.
    pub fn sample(
        &mut self,
        elapsed: f64,
        shape: &Shape,
        registers: &Registers,
        context: &mut Context,
    ) {
        if self.motion != Motion::Step || elapsed <= self.sampled {
            return;
        }
        let ends = [std::mem::replace(&mut self.sampled, elapsed), elapsed];
        let [from, to] = ends.map(|end| end / self.span);
        let curves = (0..shape.equations.values.len())
            .map(|value| shape.layout.value(value, registers).part(from, to));
        let [epoch, now] = [header::EPOCH, header::NOW].map(|cell| context.memory[cell].real());
        let times = ends.map(|end| epoch + (self.origin + (self.age + end)).min(now));
        context.samples.cover(times, curves, context.dynamics.draws_curves);
    }
}
