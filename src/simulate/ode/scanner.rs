//! Searches a step of integration for the first crossing.
//!
//! The step is scanned in segments, each with five evenly spaced readings. Their second differences
//! bound how far a residual can stray from the chords between them, and the segment is halved until
//! each residual is either too far from zero to reach it or plainly monotone. So a condition is
//! found even if it holds only for a moment.

use super::bracket::Bracket;
use super::dynamics::{Dynamics, Tolerance};
use super::reading::{DenseOutput, Reading};
use crate::codegen::Machine;
use crate::network::RESOLUTION;
use crate::simulate::error::RunResult;

/// The share of its range by which a drawn curve may bend from one point to the next.
const SMOOTHNESS: f64 = 0.004;

/// The state of the search, which carries over from one step to the next.
#[derive(Clone, Default)]
pub struct Scanner {
    /// The readings of one segment. No comparison has changed up to the time of the first.
    readings: [Reading; 5],
    pub bracket: Bracket,
    /// The length that the next segment will try.
    pub length: f64,
    /// For each of the query's values, the least and the greatest so far in this run.
    ranges: Vec<[f64; 2]>,
    /// Rows of a time and the query's values at it, which the monitor has yet to see.
    pub samples: Vec<f64>,
    /// How many segments have been scanned.
    pub segments: u64,
}

/// The greatest second difference of five samples, and whether they look smooth. A corner just
/// inside an end, as in `sqrt(x * x)`, shows in one difference alone, and the samples on both sides
/// of it may still be monotone. In a cubic no outer difference is over three times the other two.
#[inline]
fn bend(samples: &[f64; 5]) -> (f64, bool) {
    let [first, middle, last] =
        [1, 2, 3].map(|at| (samples[at - 1] - 2.0 * samples[at] + samples[at + 1]).abs());
    let (outer, others) = (first.max(last), first.min(last).max(middle));
    (outer.max(middle), outer <= 4.0 * others)
}

#[inline]
fn is_monotone(pair: &[f64], bend: f64) -> bool {
    (pair[1] - pair[0]).abs() > 2.0 * bend
}

impl Scanner {
    pub fn restart(&mut self, dynamics: &Dynamics) {
        self.length = if dynamics.is_nonlinear { dynamics.first_step() } else { f64::MAX };
        self.readings[0].residuals.clear();
        self.samples.clear();
        self.ranges.clear();
        self.ranges.resize(dynamics.value_probes.len(), [f64::INFINITY, f64::NEG_INFINITY]);
    }

    /// Reads the current state, and returns whether there is anything to watch.
    #[inline]
    pub fn begin(&mut self, dynamics: &Dynamics, machine: &mut Machine) -> RunResult<bool> {
        self.readings.swap(0, 1);
        let [first, earlier, ..] = &mut self.readings;
        first.take(dynamics, machine)?;
        first.check()?;
        // A long segment could pass over the oscillations of a comparison that has not been scanned
        // before.
        if dynamics.is_nonlinear && !first.has_same_sites(earlier) {
            self.length = self.length.min(dynamics.first_step());
        }
        Ok(!first.residuals.is_empty() || !first.values.is_empty())
    }

    /// Returns whether something changes by `end`. If so, the bracket is around that moment.
    #[inline]
    pub fn scan(&mut self, end: f64, output: &mut DenseOutput) -> RunResult<bool> {
        let (mut limit, mut has_found) = (end, false);
        let shortest = 16.0 * RESOLUTION * self.readings[0].time + f64::EPSILON * end;
        while self.readings[0].time < limit {
            let from = self.readings[0].time;
            let to = (from + self.length.max(shortest)).min(limit);
            self.segments += 1;
            if let Some(changed) = self.sample(to, output)? {
                self.bracket.before.copy(&self.readings[changed - 1]);
                self.bracket.after.copy(&self.readings[changed]);
                self.bracket.narrow(output)?;
                // The time up to the crossing is scanned again, for an earlier change that was too
                // brief to show.
                (limit, has_found) = (self.bracket.before.time, true);
            } else if to - from > 2.0 * shortest && !self.is_resolved(output.dynamics.tolerance) {
                self.length = (to - from) / 2.0;
            } else {
                self.length = self.length.max(2.0 * (to - from));
                self.keep_values();
                self.readings.swap(0, 4);
            }
        }
        Ok(has_found)
    }

    /// Takes the readings up to `to`, as far as the first that differs, whose position it returns.
    #[inline]
    fn sample(&mut self, to: f64, output: &mut DenseOutput) -> RunResult<Option<usize>> {
        let [first, later @ ..] = &mut self.readings;
        for (position, reading) in (1..).zip(later) {
            reading.take_at(to - (to - first.time) * 0.25 * (4 - position) as f64, output)?;
            if !first.is_like(reading) {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// Whether the five readings are close enough together that nothing can hide between them.
    #[inline]
    fn is_resolved(&self, tolerance: Tolerance) -> bool {
        let keeps_its_side = |position: usize| {
            let differences =
                self.readings.each_ref().map(|reading| reading.residuals[position].difference);
            let (bend, is_smooth) = bend(&differences);
            let is_safe = |pair: &[f64]| {
                pair[0].abs().min(pair[1].abs()) > 2.0 * bend
                    || (is_smooth && is_monotone(pair, bend))
            };
            differences.windows(2).all(is_safe)
                || bend <= self.readings[4].residuals[position].slack
                || !bend.is_finite()
        };
        // A value is followed closely enough to draw it, and to its extremes within the tolerance.
        let is_followed = |position: usize| {
            let values = self.readings.each_ref().map(|reading| reading.values[position]);
            let ((bend, is_smooth), [least, greatest]) = (bend(&values), self.ranges[position]);
            let range = greatest.max(values[4]) - least.min(values[4]);
            bend <= 8.0 * tolerance.around(values[0])
                || (is_smooth
                    && bend <= SMOOTHNESS * range
                    && values.windows(2).all(|pair| is_monotone(pair, bend)))
        };
        (0..self.readings[0].residuals.len()).all(keeps_its_side)
            && (0..self.readings[0].values.len()).all(is_followed)
    }

    #[inline]
    fn keep_values(&mut self) {
        for reading in self.readings[1..].iter().filter(|reading| !reading.values.is_empty()) {
            self.samples.push(reading.time);
            self.samples.extend(&reading.values);
            for (range, value) in self.ranges.iter_mut().zip(&reading.values) {
                *range = [range[0].min(*value), range[1].max(*value)];
            }
        }
    }
}
