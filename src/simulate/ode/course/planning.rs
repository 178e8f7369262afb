//! Works out the next segment of a course.

use super::super::crossing::Crossing;
use super::super::modes::Mode;
use super::super::segment::{Motion, Segment};
use super::super::singular;
use super::super::step::{FOR_EVER, Outlook, Stepper};
use super::{Context, Course, Phase};
use crate::network::RESOLUTION;
use crate::simulate::error::RunResult;
use crate::simulate::window::{STRICT, TINY};

/// With no target in sight, thinning first tries this length of time, or this many times the age of
/// its course.
const FIRST_REACH: f64 = 1e4;
const REACH_GROWTH: f64 = 100.0;

impl Course {
    /// Works out the next segment, from the state in the registers.
    #[inline]
    pub(super) fn plan(&mut self, context: &mut Context, longest: f64) -> RunResult<()> {
        let mode = self.modes.current();
        match &mode.shape.closed_form {
            Some(form) => self.segment.solve(form, mode, &self.registers),
            None => self.step(context, longest)?,
        }
        let mode = self.modes.current();
        if let Some(crossing) = self.segment.crossing {
            show(crossing, mode, &mut self.segment);
        }
        if mode.shape.thinning.is_some() {
            self.thin(context)?;
        }
        self.phase = Phase::Moving;
        Ok(())
    }

    #[inline(never)]
    fn step(&mut self, context: &mut Context, longest: f64) -> RunResult<()> {
        let (mode, registers, age) = (self.modes.current(), &mut self.registers, self.segment.age);
        let outlook = Outlook { longest, horizon: context.target - self.segment.origin };
        let step = self.stepper.step(&mode.shape, registers, context.radau, outlook);
        match step.filter(|span| self.patience.allows(*span, mode, registers, age)) {
            Some(span) => {
                self.segment.follow(Motion::Step, span, mode, registers);
                self.patience.get_going(&mut self.segment, mode);
            }
            None => self.leap(context)?,
        }
        Ok(())
    }

    #[cold]
    fn leap(&mut self, context: &Context) -> RunResult<()> {
        let (mode, registers) = (self.modes.current(), &self.registers);
        if let Some(test) = singular::reached_boundary(mode, registers) {
            self.segment.follow(Motion::Leap, 0.0, mode, registers);
            self.segment.crossing =
                Some(Crossing { test, after: 0.0, speed: 1.0, is_alone: false });
            self.stepper = Stepper::default();
            return Ok(());
        }
        let span = self.patience.leap(mode, registers, self.segment.age, context.dynamics)?;
        self.segment.follow(Motion::Leap, span, mode, registers);
        self.stepper = Stepper::default();
        Ok(())
    }

    #[inline(never)]
    fn thin(&mut self, context: &mut Context) -> RunResult<()> {
        let (shape, segment) = (&*self.modes.current().shape, &mut self.segment);
        let Some(thinning) = &shape.thinning else { return Ok(()) };
        let longest = match context.target - segment.start() {
            ahead if ahead > 0.0 && ahead < FOR_EVER => 2.0 * ahead,
            _ => FIRST_REACH.max(REACH_GROWTH * segment.age),
        };
        let planned = segment.thin((thinning, shape), longest, &mut self.registers);
        planned.ok_or_else(|| self.stall())
    }
}

/// Puts a crossing in view if an observer reads it. The run's time must then be able to tell it
/// from the start: as for any strict bound, sides that are equal part only after that instant.
#[inline]
fn show(crossing: Crossing, mode: &Mode, segment: &mut Segment) {
    let Some(reader) = mode.binding.readers.iter().find(|reader| reader.test == crossing.test)
    else {
        return;
    };
    let least = match (mode.binding.outcomes[crossing.test], reader.site) {
        (0, _) => STRICT * RESOLUTION * segment.start() + TINY,
        (_, None) => 2.0 * f64::EPSILON * segment.start(),
        (_, Some(_)) => 0.0,
    };
    segment.bring_into_view(least);
}
