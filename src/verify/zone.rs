//! Zones as difference-bound matrices (Dill, 1989; Bengtsson and Yi, 2004).
//!
//! Every zone is canonical and not empty. Clock 0 is the constant zero.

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

    /// The part of that which satisfies an invariant, if there is one.
    pub fn future_within(self, invariant: &[Difference]) -> Option<Self> {
        let mut future = self.future();
        future.cap(invariant.iter().filter(|constraint| constraint.right == 0))?;
        future.within(invariant.iter().copied())
    }

    /// Adds upper bounds. They all lead into clock 0, so a shortest path takes at most one of them,
    /// and one pass serves them all.
    fn cap<'d>(&mut self, uppers: impl Iterator<Item = &'d Difference> + Clone) -> Option<()> {
        uppers.clone().all(|upper| self.admits(*upper)).then_some(())?;
        for row in 1..self.size {
            let paths =
                uppers.clone().map(|upper| self.get(row, upper.left as usize).plus(upper.bound));
            if let Some(to_zero) = paths.min().filter(|to_zero| *to_zero < self.get(row, 0)) {
                self.relax(row, 0, to_zero);
            }
        }
        Some(())
    }

    /// All from which it can be reached by waiting.
    pub fn past(mut self) -> Self {
        for clock in 1..self.size {
            self.bounds[clock] =
                (1..self.size).map(|other| self.get(other, clock)).fold(Bound::ZERO, Bound::min);
        }
        self
    }

    /// Resets, drops and adds clocks in one pass: new clock `i` is `origins[i]`.
    pub fn remapped(&self, origins: &[Origin]) -> Self {
        let mut bounds = Vec::with_capacity(origins.len() * origins.len());
        for &(row, more) in origins {
            let row = &self.bounds[row as usize * self.size..][..self.size];
            bounds.extend(origins.iter().map(|&(column, less)| {
                if more == less {
                    row[column as usize]
                } else {
                    row[column as usize].shifted(more - less)
                }
            }));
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
