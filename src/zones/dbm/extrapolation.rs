//! Extrapolation, which makes the number of zones finite.

use super::bound::Bound;
use super::zone::Zone;

/// The greatest constants that a clock is compared with from below (L) and from above (U). Each is
/// -1 if there is no such comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LuBounds {
    pub lower: i32,
    pub upper: i32,
}

impl LuBounds {
    pub const NONE: Self = Self { lower: -1, upper: -1 };

    #[inline]
    pub fn join(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.max(other.upper) }
    }
}

impl Zone {
    /// Applies Extra⁺ with LU bounds (Behrmann, Bouyer, Larsen and Pelánek, 2006). Each valuation
    /// that it adds is simulated by one that was there, so long as no guard compares two clocks.
    /// Where L equals U, the two are bisimilar.
    pub fn extrapolate(&mut self, lu_bounds: &[LuBounds]) {
        let size = self.size;
        let (lower_bounds, rows) = self.bounds.split_at_mut(size);
        let is_beyond = |lower_bound: Bound, constant: i32| lower_bound < Bound::at_most(-constant);
        let mut has_changed = false;
        for (clock, row) in (1..).zip(rows.chunks_exact_mut(size)) {
            let lower = lu_bounds[clock].lower;
            let largest = if is_beyond(lower_bounds[clock], lower) {
                Bound::TIGHTEST
            } else {
                Bound::at_most(lower)
            };
            for (other, bound) in row
                .iter_mut()
                .enumerate()
                .filter(|(other, bound)| *other != clock && **bound != Bound::INFINITY)
            {
                if *bound > largest
                    || (other > 0 && is_beyond(lower_bounds[other], lu_bounds[other].upper))
                {
                    (*bound, has_changed) = (Bound::INFINITY, true);
                }
            }
        }
        for (lower_bound, bounds) in lower_bounds
            .iter_mut()
            .zip(lu_bounds)
            .skip(1)
            .filter(|(lower_bound, bounds)| is_beyond(**lower_bound, bounds.upper))
        {
            *lower_bound = Bound::below(-bounds.upper).min(Bound::ZERO);
        }
        if has_changed {
            self.close();
        }
    }
}
