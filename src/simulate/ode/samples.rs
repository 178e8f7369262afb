//! Samples of the query's values, for a monitor that wants their extremes or their curves.

use super::step::Polynomial;

/// The share of its range by which a drawn curve may be off the chord between two points.
const SMOOTHNESS: f64 = 4e-4;
const MAX_POINTS_PER_STEP: f64 = 64.0;

#[derive(Clone, Default)]
pub struct Samples {
    /// Rows of a time and the query's values at it, which the monitor has yet to see.
    pub rows: Vec<f64>,
    /// For each value, the least and the greatest so far in this run.
    ranges: Vec<[f64; 2]>,
    curves: Vec<Polynomial>,
    points: Vec<f64>,
}

impl Samples {
    pub fn restart(&mut self) {
        self.rows.clear();
        self.ranges.clear();
    }

    /// Samples a length of time, over which the values follow these curves: at its end, at each
    /// turning point, and if `is_smooth` at enough points between those to draw them.
    pub fn cover(
        &mut self,
        [from, to]: [f64; 2],
        curves: impl Iterator<Item = Polynomial>,
        is_smooth: bool,
    ) {
        self.curves.clear();
        self.curves.extend(curves);
        self.points.clear();
        self.points.push(1.0);
        self.curves.iter().for_each(|curve| curve.turning_points(|x| self.points.push(x)));
        let count = if is_smooth { self.points_needed() } else { 1 };
        self.points.extend((1..count).map(|point| f64::from(point) / f64::from(count)));
        self.points.sort_unstable_by(f64::total_cmp);
        for x in &self.points {
            self.rows.push(if *x < 1.0 { from + x * (to - from) } else { to });
            self.rows.extend(self.curves.iter().map(|curve| curve.at(*x)));
        }
    }

    fn points_needed(&mut self) -> u32 {
        self.ranges.resize(self.curves.len(), [f64::INFINITY, f64::NEG_INFINITY]);
        let counts = self.curves.iter().zip(&mut self.ranges).map(|(curve, range)| {
            for value in self.points.iter().chain(&[0.0]).map(|x| curve.at(*x)) {
                *range = [range[0].min(value), range[1].max(value)];
            }
            (curve.bend(1.0) / (8.0 * SMOOTHNESS * (range[1] - range[0]))).sqrt()
        });
        counts.fold(1.0, f64::max).min(MAX_POINTS_PER_STEP).ceil() as u32
    }
}
