//! A stretch of a subsystem's course, over which each state is one known function of time.

use super::course::Context;
use super::crossing::{self, Crossing};
use super::equations::{Role, TestKind};
use super::formula::{Node, Registers};
use super::modes::Mode;
use super::shape::Shape;
use super::step::{ClosedForm, Law};
use super::thinning::Thinning;
use crate::network::header;

/// How the integrated states move in a segment.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Motion {
    #[default]
    ClosedForm,
    /// Along the polynomials of a step, which are in the course's registers.
    Step,
    /// Along their tangents.
    Leap,
}

/// What comes at the end of a segment, besides its crossing.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    Plain,
    /// An observer reads what changes at the crossing.
    InView,
    /// The ceilings of the thinned hazards run out, or the crossing is a candidate of one.
    Thinning,
}

/// Its time is kept in two parts, so that steps far shorter than the run's time can tell still add
/// up.
#[derive(Clone, Default)]
pub struct Segment {
    /// When the course last started from the memory, and how long after that the segment starts.
    pub origin: f64,
    pub age: f64,
    pub motion: Motion,
    /// One for each state. A polynomial takes its place where there is one.
    laws: Vec<Law<f64>>,
    /// For how long the motion is known, and how much of that is used.
    span: f64,
    pub length: f64,
    pub crossing: Option<Crossing>,
    pub ending: Ending,
    /// For how long the query's values have been sampled.
    sampled: f64,
}

impl Segment {
    /// Starts a chain of segments at a time.
    #[inline]
    pub fn restart(&mut self, origin: f64) {
        (self.origin, self.age, self.length) = (origin, 0.0, 0.0);
        (self.crossing, self.ending) = (None, Ending::Plain);
    }

    /// Starts where it has ended.
    #[inline]
    pub fn follow_on(&mut self) {
        self.age += std::mem::take(&mut self.length);
        (self.crossing, self.ending) = (None, Ending::Plain);
    }

    #[inline]
    pub fn solve(&mut self, form: &ClosedForm, mode: &Mode, registers: &Registers) {
        let mut span = f64::INFINITY;
        self.laws.clear();
        for law in &form.laws {
            let law = law.now(registers);
            span = if law.horizon() < span { law.horizon() } else { span };
            self.laws.push(law);
        }
        let crossing = crossing::in_closed_form(mode, form, &self.laws, registers, span);
        self.plan(Motion::ClosedForm, span, crossing);
    }

    /// Follows the polynomials in the registers, or else the tangents.
    #[inline]
    pub fn follow(&mut self, motion: Motion, span: f64, mode: &Mode, registers: &Registers) {
        let rates = mode.shape.equations.states.iter().map(|(_, rate)| registers.get(*rate));
        self.laws.clear();
        self.laws.extend(rates.map(|rate| Law::Line { rate }));
        let crossing = (motion == Motion::Step).then(|| crossing::in_step(mode, registers, span));
        self.plan(motion, span, crossing.flatten());
    }

    #[inline]
    fn plan(&mut self, motion: Motion, span: f64, crossing: Option<Crossing>) {
        (self.motion, self.span, self.crossing, self.sampled) = (motion, span, crossing, 0.0);
        self.length = crossing.map_or(span, |crossing| crossing.after);
    }

    /// Makes the crossing one that stops the run, and that comes no sooner than after `least`.
    #[inline]
    pub fn bring_into_view(&mut self, least: f64) {
        self.ending = Ending::InView;
        if self.length < least {
            self.length = self.length.max(least.min(self.span));
        }
    }

    /// Goes past the crossing, for this long in all. What has changed is seen at the end.
    pub fn overrun(&mut self, length: f64) {
        (self.length, self.crossing) = (length.min(self.span), None);
    }

    /// Gives the thinned hazards their ceilings, and ends at the first candidate. It fails if a
    /// rate cannot be bounded for any length of time.
    #[inline]
    pub fn thin(
        &mut self,
        (thinning, shape): (&Thinning, &Shape),
        longest: f64,
        registers: &mut Registers,
    ) -> Option<()> {
        let range_of = |state, length, registers: &_| self.range(state, length, shape, registers);
        let length = thinning.plan(self.length.min(longest), registers, range_of)?;
        if length < self.length {
            (self.length, self.crossing, self.ending) = (length, None, Ending::Thinning);
        }
        for (hazard, ceiling) in thinning.ceilings(registers) {
            let left = registers.get(hazard.state as Node);
            self.laws[hazard.state] = Law::Line { rate: -ceiling };
            if left < ceiling * self.length {
                (self.length, self.ending) = ((left / ceiling).max(0.0), Ending::Thinning);
                let candidate = Crossing {
                    test: hazard.test,
                    after: self.length,
                    speed: ceiling,
                    is_alone: false,
                };
                self.crossing = Some(candidate);
            }
        }
        Some(())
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

    #[inline]
    fn has_polynomial(&self, state: usize, shape: &Shape) -> bool {
        self.motion == Motion::Step
            && matches!(shape.equations.states[state].0, Role::Flow | Role::Hazard)
    }

    /// The value of a state, some time into the segment.
    #[inline(always)]
    pub fn state(&self, state: usize, elapsed: f64, shape: &Shape, registers: &Registers) -> f64 {
        match self.has_polynomial(state, shape) {
            true => shape.layout.state(state, registers).at(elapsed / self.span),
            false => registers.get(state as Node) + self.laws[state].gain(elapsed),
        }
    }

    /// Bounds on a state, up to some time into the segment. Every law is monotonic.
    #[inline]
    fn range(&self, state: usize, elapsed: f64, shape: &Shape, registers: &Registers) -> [f64; 2] {
        let start = registers.get(state as Node);
        match self.has_polynomial(state, shape) {
            true => shape.layout.state(state, registers).range(elapsed / self.span),
            false => match self.laws[state].gain(elapsed) {
                gain @ ..0.0 => [start + gain, start],
                gain => [start, start + gain],
            },
        }
    }

    /// A state that is exactly at a level when the segment ends, and that level. Rounding is not
    /// left to decide on which side of it the state is.
    #[inline]
    pub fn boundary(&self, mode: &Mode) -> Option<[Node; 2]> {
        let position = self.crossing?.test;
        let test = &mode.shape.equations.tests[position];
        match test.kind {
            TestKind::Limit => None,
            TestKind::Root if self.motion != Motion::ClosedForm => None,
            _ => test.boundary.filter(|_| mode.binding.outcomes[position] != 0),
        }
    }

    /// How far the value of a test has had to go in the segment.
    #[inline]
    pub fn way(&self, test: usize, shape: &Shape, registers: &Registers) -> f64 {
        let swing = match (self.motion, shape.watches.binary_search(&test)) {
            (Motion::Step, Ok(watch)) => shape.layout.watch(watch, registers).reach(),
            _ => 0.0,
        };
        registers.get(shape.equations.tests[test].value).abs() + swing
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
