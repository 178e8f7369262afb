//! Bounds, and the constraints that they put on the difference of two clocks.

/// The bound `< c` or `<= c`, stored as `2c` or `2c + 1` so that a tighter bound is a smaller
/// number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound(i32);

impl Bound {
    /// The absence of a bound.
    pub const INFINITY: Self = Self(i32::MAX);
    /// A bound that is tighter than any that a zone holds.
    pub(super) const TIGHTEST: Self = Self(i32::MIN);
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
        if self == Self::INFINITY || other == Self::INFINITY {
            Self::INFINITY
        } else {
            Self(self.0.saturating_add(other.0 - ((self.0 | other.0) & 1)))
        }
    }

    #[inline]
    pub fn shifted(self, by: i32) -> Self {
        self.plus(Self::at_most(by))
    }
}

/// The constraint that `x[left] - x[right]` is within `bound`. Both are rows of a zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClockConstraint {
    pub left: u32,
    pub right: u32,
    pub bound: Bound,
}

impl ClockConstraint {
    pub fn negated(self) -> Self {
        Self { left: self.right, right: self.left, bound: Bound(1 - self.bound.0) }
    }
}
