//! A result at each time of the mission, with its mean and its safety integrity level.
//!
//! The mean does not come from the points of the curve, which could all fall just before a test.
//! The mission is cut wherever an expression changes phase, and each smooth piece is integrated by
//! Simpson's adaptive rule.

use serde::Serialize;

use super::target::{Failure, Measure};
use crate::base::{Diagnostic, ErrorKind};
use crate::safety::diagram::Budget;
use crate::safety::expression::{Expressions, Values};

/// The mission is first cut into so many equal pieces.
const PIECES: usize = 64;
/// The relative error that the integration aims at.
const TOLERANCE: f64 = 1e-8;
/// An error below this share of the peak times the mission is accepted in any piece, however short.
/// Rounding noise in an expression would otherwise be followed down to its last digit.
const NEGLIGIBLE: f64 = 1e-11;
/// So many phases, from the first on, are searched for a brief transient at their start.
const SEARCHED_PHASES: usize = 100;
const MAX_CHANGES: usize = 1_000_000;
/// A piece is not cut once it is shorter than this share of the mission.
const RESOLUTION: f64 = 1e-13;

/// A probability or a frequency from time 0 to the mission time, with each deviate at its mean.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OverTime {
    /// Pairs of a time in hours and the value then.
    pub curve: Vec<[f64; 2]>,
    /// The mean over the mission. For a safety function on demand, this is its PFDavg.
    pub mean: f64,
    /// The greatest value that was met, on the curve or between its points.
    pub peak: f64,
    /// The level of IEC 61508 for low demand that the mean allows, from 4 for a mean below 10⁻⁴ to
    /// 0 for one of 0.1 or more. A sequence has `None`.
    pub sil: Option<u8>,
}

struct Course<'c> {
    measure: &'c Measure,
    expressions: &'c Expressions,
    values: Values,
    budget: Budget<'c>,
    peak: f64,
    changes: usize,
}

/// A time with the digest of the phases at it, or with the value at it.
type Phased = (f64, u64);
type Point = [f64; 2];

impl Course<'_> {
    fn point(&mut self, time: f64) -> Result<Point, Failure> {
        self.expressions.move_to(time, &mut self.values);
        let value = match self.measure.value(self.expressions, &self.values, self.budget) {
            Err(Failure::Undefined(mistake)) => {
                Err(Failure::Undefined(mistake.within(&format!("at time {time}"))))
            }
            other => other,
        }?;
        self.peak = self.peak.max(value);
        Ok([time, value])
    }

    fn phased(&mut self, time: f64) -> Phased {
        (time, self.expressions.move_to(time, &mut self.values))
    }

    fn is_instant(&self, start: f64, end: f64) -> bool {
        end - start <= RESOLUTION * self.expressions.mission_time
    }

    /// The last time of the phase that `start` is in and the first of the next, if one begins by `end`.
    fn next_change(&mut self, mut start: Phased, mut end: Phased) -> Option<[Phased; 2]> {
        while start.1 != end.1 && !self.is_instant(start.0, end.0) {
            let middle = self.phased(start.0.midpoint(end.0));
            *(if middle.1 == start.1 { &mut start } else { &mut end }) = middle;
        }
        (start.1 != end.1).then_some([start, end])
    }

    /// The integral over a time in which phases may change.
    fn integral(&mut self, start: f64, end: f64) -> Result<f64, Failure> {
        let mut is_new = start == 0.0;
        let (mut start, end, mut sum) = (self.phased(start), self.phased(end), 0.0);
        while let Some([before, after]) = self.next_change(start, end) {
            sum += self.phase_integral(start.0, before.0, is_new)?;
            (start, is_new) = (after, true);
            self.count_change()?;
        }
        Ok(sum + self.phase_integral(start.0, end.0, is_new)?)
    }

    /// Fast rates can make a hump early in a new phase that is over by the second point of an even
    /// grid, so the pieces there shrink towards the start.
    fn phase_integral(&mut self, start: f64, mut end: f64, is_new: bool) -> Result<f64, Failure> {
        let mut sum = 0.0;
        while is_new && self.changes < SEARCHED_PHASES && !self.is_instant(start, end) {
            let cut = start + (end - start) / 8.0;
            sum += self.smooth_integral(cut, end)?;
            end = cut;
        }
        Ok(sum + self.smooth_integral(start, end)?)
    }

    fn count_change(&mut self) -> Result<(), Failure> {
        self.changes += 1;
        if self.changes <= MAX_CHANGES {
            return Ok(());
        }
        let message =
            format!("the mission has more than the limit of {MAX_CHANGES} tests and jumps");
        Err(Failure::Undefined(Diagnostic::new(message).of_kind(ErrorKind::Limit)))
    }

    fn smooth_integral(&mut self, start: f64, end: f64) -> Result<f64, Failure> {
        let points = [self.point(start)?, self.point(start.midpoint(end))?, self.point(end)?];
        self.refine(points)
    }

    fn refine(&mut self, [start, middle, end]: [Point; 3]) -> Result<f64, Failure> {
        let left = [start, self.point(start[0].midpoint(middle[0]))?, middle];
        let right = [middle, self.point(middle[0].midpoint(end[0]))?, end];
        let (coarse, fine) = (simpson([start, middle, end]), simpson(left) + simpson(right));
        let allowed =
            (TOLERANCE * fine).max(NEGLIGIBLE * self.peak * self.expressions.mission_time);
        if (fine - coarse).abs() <= allowed || self.is_instant(start[0], end[0]) {
            return Ok(fine + (fine - coarse) / 15.0);
        }
        Ok(self.refine(left)? + self.refine(right)?)
    }

    fn mean(&mut self) -> Result<f64, Failure> {
        let length = self.expressions.mission_time;
        let time = |piece: usize| length * piece as f64 / PIECES as f64;
        if length == 0.0 {
            return Ok(self.point(0.0)?[1]);
        }
        (0..PIECES).try_fold(0.0, |mean, piece| {
            Ok(mean + self.integral(time(piece), time(piece + 1))? / length)
        })
    }
}

fn simpson([start, middle, end]: [Point; 3]) -> f64 {
    (end[0] - start[0]) * (start[1] + 4.0 * middle[1] + end[1]) / 6.0
}

/// A mean on the edge between two bands, to within the error of integration, gets the lower level.
fn integrity_level(mean: f64) -> u8 {
    [1e-1, 1e-2, 1e-3, 1e-4].iter().filter(|edge| mean < **edge * (1.0 - TOLERANCE)).count() as u8
}

/// The curve has a point every `step` hours, and one at the mission time.
pub fn follow(
    measure: &Measure,
    expressions: &Expressions,
    step: f64,
    budget: Budget,
) -> Result<OverTime, Failure> {
    let mut course = Course {
        measure,
        expressions,
        values: expressions.nominal(),
        budget,
        peak: 0.0,
        changes: 0,
    };
    let end = expressions.mission_time;
    let times = (0..).map(|at| f64::from(at) * step).take_while(|time| *time < end * (1.0 - 1e-12));
    let curve = times.chain([end]).map(|time| course.point(time)).collect::<Result<_, _>>()?;
    let mean = course.mean()?;
    Ok(OverTime { curve, mean, peak: course.peak, sil: Some(integrity_level(mean)) })
}
