//! Zones as difference-bound matrices (Dill, 1989; Bengtsson and Yi, 2004).
//!
//! Every zone is canonical and not empty. Clock 0 is the constant zero.

use smallvec::SmallVec;

/// `< c` or `<= c`, as `2c` or `2c + 1`, so that a tighter bound is a smaller number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound(i32);

impl Bound {
    pub const NONE: Self = Self(i32::MAX);
    pub const ZERO: Self = Self::at_most(0);
    /// The greatest constant that leaves room for sums.
    pub const MAX_CONSTANT: i32 = 1 << 27;

    pub const fn at_most(constant: i32) -> Self {
        Self(2 * constant + 1)
    }

    pub const fn below(constant: i32) -> Self {
        Self(2 * constant)
    }

    pub fn constant(self) -> i32 {
        self.0 >> 1
    }

    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            Self::NONE
        } else {
            Self(self.0.saturating_add(other.0 - ((self.0 | other.0) & 1)))
        }
    }

    #[inline]
    pub fn shifted(self, by: i32) -> Self {
        self.plus(Self::at_most(by))
    }
}

/// `x[left] - x[right]` is within `bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Difference {
    pub left: u32,
    pub right: u32,
    pub bound: Bound,
}

impl Difference {
    pub fn negated(self) -> Self {
        Self { left: self.right, right: self.left, bound: Bound(1 - self.bound.0) }
    }
}

/// The greatest constants that a clock is compared with from below and from above; -1 for none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ceiling {
    pub lower: i32,
    pub upper: i32,
}

impl Ceiling {
    pub const NONE: Self = Self { lower: -1, upper: -1 };

    #[inline]
    pub fn join(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.max(other.upper) }
    }
}

/// Where a clock's value comes from in a transition: an earlier clock, plus a constant.
pub type Origin = (u32, i32);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone {
    size: usize,
    bounds: Box<[Bound]>,
}

impl Zone {
    /// The one valuation of no clocks.
    pub fn point() -> Self {
        Self { size: 1, bounds: Box::new([Bound::ZERO]) }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn get(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.size + right]
    }

    pub fn differences(&self) -> impl Iterator<Item = Difference> {
        let pairs = (0..self.size).flat_map(|left| (0..self.size).map(move |right| (left, right)));
        pairs.filter(|&(left, right)| left != right && self.get(left, right) != Bound::NONE).map(
            |(left, right)| Difference {
                left: left as u32,
                right: right as u32,
                bound: self.get(left, right),
            },
        )
    }

    /// Whether some valuation satisfies the constraint.
    #[inline]
    pub fn admits(&self, constraint: Difference) -> bool {
        self.get(constraint.right as usize, constraint.left as usize).plus(constraint.bound)
            >= Bound::ZERO
    }

    /// Whether every valuation does.
    #[inline]
    pub fn implies(&self, constraint: Difference) -> bool {
        self.get(constraint.left as usize, constraint.right as usize) <= constraint.bound
    }

    /// The part that satisfies all the constraints, if there is one.
    #[inline]
    pub fn within(mut self, constraints: impl IntoIterator<Item = Difference>) -> Option<Self> {
        for constraint in constraints {
            if !self.implies(constraint) {
                self.admits(constraint).then_some(())?;
                self.tighten(constraint);
            }
        }
        Some(self)
    }

    /// As [`Zone::within`], and quicker for an invariant, which is mostly upper bounds.
    pub fn within_invariant(mut self, constraints: &[Difference]) -> Option<Self> {
        let mut uppers = SmallVec::<[Difference; 16]>::new();
        for &constraint in constraints {
            if constraint.right != 0 {
                self = self.within([constraint])?;
            } else if !self.implies(constraint) {
                uppers.push(constraint);
            }
        }
        uppers.iter().all(|upper| self.admits(*upper)).then_some(())?;
        if !uppers.is_empty() {
            self.cap(&uppers);
        }
        Some(self)
    }

    /// Upper bounds all lead into clock 0, so a shortest path takes at most one of them, and one
    /// pass serves them all.
    fn cap(&mut self, uppers: &[Difference]) {
        for row in 1..self.size {
            let to_zero = uppers.iter().fold(Bound::NONE, |least, upper| {
                least.min(self.get(row, upper.left as usize).plus(upper.bound))
            });
            if to_zero < self.get(row, 0) {
                self.relax(row, 0, to_zero);
            }
        }
    }

    /// Every path that the new edge shortens goes through it once.
    fn tighten(&mut self, Difference { left, right, bound }: Difference) {
        let (left, right) = (left as usize, right as usize);
        for row in 0..self.size {
            let to_right = self.get(row, left).plus(bound);
            if to_right < self.get(row, right) {
                self.relax(row, right, to_right);
            }
        }
    }

    /// Shortens a row by the paths that reach `via` within `first`. The two must differ.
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

    /// Floyd and Warshall's closure, after bounds have been loosened.
    fn close(&mut self) {
        for via in 0..self.size {
            // Extrapolation leaves many clocks with no bound at all, and no path leads through those.
            if (0..self.size).all(|other| other == via || self.get(via, other) == Bound::NONE) {
                continue;
            }
            for row in (0..self.size).filter(|row| *row != via) {
                let first = self.get(row, via);
                if first != Bound::NONE {
                    self.relax(row, via, first);
                }
            }
        }
    }

    /// All that can be reached by waiting.
    pub fn future(mut self) -> Self {
        self.bounds.iter_mut().step_by(self.size).skip(1).for_each(|upper| *upper = Bound::NONE);
        self
    }

    /// All from which it can be reached by waiting.
    pub fn past(mut self) -> Self {
        for clock in 1..self.size {
            self.bounds[clock] =
                (1..self.size).map(|other| self.get(other, clock)).fold(Bound::ZERO, Bound::min);
        }
        self
    }

    /// Resets, drops and adds clocks at once: new clock `i` is `origins[i]`.
    pub fn remapped(&self, origins: &[Origin]) -> Self {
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

    /// Both must be over the same clocks.
    #[inline]
    pub fn includes(&self, other: &Self) -> bool {
        self.bounds.iter().zip(&other.bounds).all(|(outer, inner)| outer >= inner)
    }

    pub fn meet(self, other: &Self) -> Option<Self> {
        self.within(other.differences())
    }

    /// Appends the disjoint parts that are outside `other`.
    pub fn subtract(self, other: &Self, parts: &mut Vec<Self>) {
        if self.clone().meet(other).is_none() {
            return parts.push(self);
        }
        let mut rest = Some(self);
        for constraint in other.differences() {
            if let Some(zone) = rest.take_if(|zone| !zone.implies(constraint)) {
                parts.extend(zone.clone().within([constraint.negated()]));
                rest = zone.within([constraint]);
            }
        }
    }

    /// Forgets how far a clock can be ahead of another. No third clock may still bound it.
    pub fn unbind(&mut self, clock: usize, other: usize) {
        self.bounds[clock * self.size + other] = Bound::NONE;
    }

    /// Extra⁺ with lower and upper bounds (Behrmann, Bouyer, Larsen and Pelánek, 2006). The valuations
    /// that it adds are simulated by ones that were there, so long as no guard compares two clocks.
    /// With equal lower and upper ceilings they are bisimilar.
    pub fn extrapolate(&mut self, ceilings: &[Ceiling]) {
        let size = self.size;
        let (floors, rows) = self.bounds.split_at_mut(size);
        let is_beyond = |floor: Bound, ceiling: i32| floor < Bound::at_most(-ceiling);
        let mut has_changed = false;
        for (clock, row) in (1..).zip(rows.chunks_exact_mut(size)) {
            let lower = ceilings[clock].lower;
            let largest = if is_beyond(floors[clock], lower) {
                Bound(i32::MIN)
            } else {
                Bound::at_most(lower)
            };
            for (other, bound) in row
                .iter_mut()
                .enumerate()
                .filter(|(other, bound)| *other != clock && **bound != Bound::NONE)
            {
                if *bound > largest
                    || (other > 0 && is_beyond(floors[other], ceilings[other].upper))
                {
                    (*bound, has_changed) = (Bound::NONE, true);
                }
            }
        }
        for (floor, ceiling) in floors
            .iter_mut()
            .zip(ceilings)
            .skip(1)
            .filter(|(floor, ceiling)| is_beyond(**floor, ceiling.upper))
        {
            *floor = Bound::below(-ceiling.upper).min(Bound::ZERO);
        }
        if has_changed {
            self.close();
        }
    }
}

/// The parts of `zones` that are in none of `holes`.
pub fn without(mut zones: Vec<Zone>, holes: impl IntoIterator<Item = Zone>) -> Vec<Zone> {
    for hole in holes {
        std::mem::take(&mut zones).into_iter().for_each(|zone| zone.subtract(&hole, &mut zones));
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

    /// Two in three are upper bounds.
    fn constraint(rng: &mut Rng) -> Difference {
        let bound = if rng.random() { Bound::below } else { Bound::at_most };
        let right = if rng.random_ratio(2, 3) { 0 } else { rng.random_range(0..SIZE) };
        Difference {
            left: rng.random_range(0..SIZE),
            right,
            bound: bound(rng.random_range(-2..12)),
        }
    }

    fn zone(rng: &mut Rng) -> Zone {
        let start = Zone::point().remapped(&[(0, 0); SIZE as usize]).future();
        (0..4).fold(start, |zone, _| {
            let mut origins: Vec<Origin> = (0..SIZE).map(|clock| (clock, 0)).collect();
            origins[rng.random_range(1..SIZE) as usize] = (0, rng.random_range(0..3));
            zone.clone().within([constraint(rng)]).unwrap_or(zone).remapped(&origins).future()
        })
    }

    #[test]
    fn an_invariant_cuts_as_its_constraints_do_one_by_one() {
        let (rng, mut narrowed) = (&mut Rng::seed_from_u64(1), 0);
        for _ in 0..5000 {
            let (zone, constraints) = (zone(rng), [(); 4].map(|()| constraint(rng)));
            let expected = zone.clone().within(constraints);
            narrowed += u32::from(expected.as_ref().is_some_and(|part| *part != zone));
            assert_eq!(zone.within_invariant(&constraints), expected);
        }
        assert!((1000..4500).contains(&narrowed), "{narrowed} cases were neither empty nor whole");
    }
}
