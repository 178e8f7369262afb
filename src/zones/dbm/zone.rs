//! Zones, and the operations on their matrices.

use smallvec::SmallVec;

use super::bound::{Bound, ClockConstraint};

/// Where a clock's value comes from in a transition: a row of the source zone, plus a constant. A
/// reset has row 0.
pub type ClockOrigin = (u32, i32);

/// A convex set of clock valuations. It is always canonical and never empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone {
    pub(super) size: usize,
    /// The matrix, row by row.
    pub(super) bounds: Box<[Bound]>,
}

impl Zone {
    /// The zone over no clocks, which has one valuation.
    pub fn point() -> Self {
        Self { size: 1, bounds: Box::new([Bound::ZERO]) }
    }

    /// Every valuation of the clocks in this many rows.
    pub fn everything(size: usize) -> Self {
        let bound = |entry: usize| {
            if entry < size || entry.is_multiple_of(size + 1) {
                Bound::ZERO
            } else {
                Bound::INFINITY
            }
        };
        Self { size, bounds: (0..size * size).map(bound).collect() }
    }

    /// The number of rows, which counts the constant zero.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The bound on `x[left] - x[right]`.
    #[inline]
    pub fn get(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.size + right]
    }

    /// The finite bounds, whose conjunction is the zone.
    pub fn constraints(&self) -> impl Iterator<Item = ClockConstraint> {
        let pairs = (0..self.size).flat_map(|left| (0..self.size).map(move |right| (left, right)));
        pairs
            .filter(|&(left, right)| left != right && self.get(left, right) != Bound::INFINITY)
            .map(|(left, right)| ClockConstraint {
                left: left as u32,
                right: right as u32,
                bound: self.get(left, right),
            })
    }

    /// Whether some valuation satisfies the constraint.
    #[inline]
    pub fn intersects(&self, constraint: ClockConstraint) -> bool {
        self.get(constraint.right as usize, constraint.left as usize).plus(constraint.bound)
            >= Bound::ZERO
    }

    /// Whether every valuation satisfies the constraint.
    #[inline]
    pub fn implies(&self, constraint: ClockConstraint) -> bool {
        self.get(constraint.left as usize, constraint.right as usize) <= constraint.bound
    }

    /// The part that satisfies all the constraints, if there is one.
    #[inline]
    pub fn constrained(
        mut self,
        constraints: impl IntoIterator<Item = ClockConstraint>,
    ) -> Option<Self> {
        for constraint in constraints {
            if !self.implies(constraint) {
                self.intersects(constraint).then_some(())?;
                self.tighten(constraint);
            }
        }
        Some(self)
    }

    /// Does the same as [`Zone::constrained`], and is quicker for an invariant, which is mostly
    /// upper bounds.
    pub fn within_invariant(mut self, constraints: &[ClockConstraint]) -> Option<Self> {
        let mut uppers = SmallVec::<[ClockConstraint; 16]>::new();
        for &constraint in constraints {
            if constraint.right != 0 {
                self = self.constrained([constraint])?;
            } else if !self.implies(constraint) {
                uppers.push(constraint);
            }
        }
        uppers.iter().all(|upper| self.intersects(*upper)).then_some(())?;
        if !uppers.is_empty() {
            self.tighten_upper_bounds(&uppers);
        }
        Some(self)
    }

    /// Adds upper bounds. In the constraint graph they all lead into clock 0, so a shortest path
    /// takes at most one of them, and one pass serves them all.
    fn tighten_upper_bounds(&mut self, uppers: &[ClockConstraint]) {
        for row in 1..self.size {
            let to_zero = uppers.iter().fold(Bound::INFINITY, |least, upper| {
                least.min(self.get(row, upper.left as usize).plus(upper.bound))
            });
            if to_zero < self.get(row, 0) {
                self.relax(row, 0, to_zero);
            }
        }
    }

    /// Adds one constraint. One pass restores the canonical form, since a path that the new edge
    /// shortens goes through that edge only once.
    fn tighten(&mut self, ClockConstraint { left, right, bound }: ClockConstraint) {
        let (left, right) = (left as usize, right as usize);
        for row in 0..self.size {
            let to_right = self.get(row, left).plus(bound);
            if to_right < self.get(row, right) {
                self.relax(row, right, to_right);
            }
        }
    }

    /// Shortens the paths from `row` by those that reach `via` within `first`. `row` and `via` must
    /// differ.
    #[inline]
    fn relax(&mut self, row: usize, via: usize, first: Bound) {
        let size = self.size;
        if let Ok([row, via]) = self
            .bounds
            .get_disjoint_mut([row * size..(row + 1) * size, via * size..(via + 1) * size])
        {
            row.iter_mut()
                .zip(&*via)
                .for_each(|(direct, onward)| *direct = (*direct).min(first.plus(*onward)));
        }
    }

    /// Restores the canonical form after bounds have been loosened, by Floyd and Warshall's
    /// algorithm.
    pub(super) fn close(&mut self) {
        for via in 0..self.size {
            // Extrapolation leaves many clocks with no bound at all, and no path leads through those.
            if (0..self.size).all(|other| other == via || self.get(via, other) == Bound::INFINITY) {
                continue;
            }
            for row in (0..self.size).filter(|row| *row != via) {
                let first = self.get(row, via);
                if first != Bound::INFINITY {
                    self.relax(row, via, first);
                }
            }
        }
    }

    /// The valuations that a delay leads to from the zone.
    pub fn future(mut self) -> Self {
        self.bounds
            .iter_mut()
            .step_by(self.size)
            .skip(1)
            .for_each(|upper| *upper = Bound::INFINITY);
        self
    }

    /// The valuations from which a delay leads into the zone.
    pub fn past(mut self) -> Self {
        for clock in 1..self.size {
            self.bounds[clock] =
                (1..self.size).map(|other| self.get(other, clock)).fold(Bound::ZERO, Bound::min);
        }
        self
    }

    /// Resets, drops and adds clocks at once: new clock `i` is `origins[i]`.
    pub fn remapped(&self, origins: &[ClockOrigin]) -> Self {
        let mut bounds = Vec::with_capacity(origins.len() * origins.len());
        for &(row, _) in origins {
            let row = &self.bounds[row as usize * self.size..][..self.size];
            bounds.extend(origins.iter().map(|&(column, _)| row[column as usize]));
        }
        // Nearly every reset is to zero, which shifts nothing.
        if origins.iter().any(|&(_, shift)| shift != 0) {
            for (row, &(_, more)) in bounds.chunks_exact_mut(origins.len()).zip(origins) {
                for (bound, &(_, less)) in row.iter_mut().zip(origins) {
                    *bound = bound.shifted(more - less);
                }
            }
        }
        Self { size: origins.len(), bounds: bounds.into() }
    }

    /// Whether `other` is a subset of this zone. Both must be over the same clocks.
    #[inline]
    pub fn includes(&self, other: &Self) -> bool {
        self.bounds.iter().zip(&other.bounds).all(|(outer, inner)| outer >= inner)
    }

    pub fn intersection(self, other: &Self) -> Option<Self> {
        self.constrained(other.constraints())
    }

    /// Appends the disjoint parts that are outside `other`.
    pub fn subtract(self, other: &Self, parts: &mut Vec<Self>) {
        if self.clone().intersection(other).is_none() {
            return parts.push(self);
        }
        let mut rest = Some(self);
        for constraint in other.constraints() {
            if let Some(zone) = rest.take_if(|zone| !zone.implies(constraint)) {
                parts.extend(zone.clone().constrained([constraint.negated()]));
                rest = zone.constrained([constraint]);
            }
        }
    }

    /// Removes the upper bound on `x[clock] - x[other]`. The zone stays canonical only if no third
    /// clock still implies a bound.
    pub fn remove_bound(&mut self, clock: usize, other: usize) {
        self.bounds[clock * self.size + other] = Bound::INFINITY;
    }
}

/// The parts of `zones` that are in none of `holes`.
pub fn without(mut zones: Vec<Zone>, removed: impl IntoIterator<Item = Zone>) -> Vec<Zone> {
    for other in removed {
        std::mem::take(&mut zones).into_iter().for_each(|zone| zone.subtract(&other, &mut zones));
        if zones.is_empty() {
            break;
        }
    }
    zones
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::network::Rng;

    const SIZE: u32 = 5;

    /// A random constraint. Two in three are upper bounds.
    fn constraint(rng: &mut Rng) -> ClockConstraint {
        let bound = if rng.random() { Bound::below } else { Bound::at_most };
        let right = if rng.random_ratio(2, 3) { 0 } else { rng.random_range(0..SIZE) };
        ClockConstraint {
            left: rng.random_range(0..SIZE),
            right,
            bound: bound(rng.random_range(-2..12)),
        }
    }

    fn zone(rng: &mut Rng) -> Zone {
        let start = Zone::point().remapped(&[(0, 0); SIZE as usize]).future();
        (0..4).fold(start, |zone, _| {
            let mut origins: Vec<ClockOrigin> = (0..SIZE).map(|clock| (clock, 0)).collect();
            origins[rng.random_range(1..SIZE) as usize] = (0, rng.random_range(0..3));
            zone.clone().constrained([constraint(rng)]).unwrap_or(zone).remapped(&origins).future()
        })
    }

    #[test]
    fn an_invariant_cuts_as_its_constraints_do_one_by_one() {
        let (rng, mut narrowed) = (&mut Rng::seed_from_u64(1), 0);
        for _ in 0..5000 {
            let (zone, constraints) = (zone(rng), [(); 4].map(|()| constraint(rng)));
            let expected = zone.clone().constrained(constraints);
            narrowed += u32::from(expected.as_ref().is_some_and(|part| *part != zone));
            assert_eq!(zone.within_invariant(&constraints), expected);
        }
        assert!((1000..4500).contains(&narrowed), "{narrowed} cases were neither empty nor whole");
    }
}
