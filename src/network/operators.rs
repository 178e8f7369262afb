//! The arithmetic operators and the relations.

use super::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Relation {
    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::AtLeast => left >= right,
            Self::Greater => left > right,
        }
    }

    /// Whether it holds of all values within two pairs of bounds or of none, if either is so.
    pub fn holds_within(self, [low, high]: [f64; 2], [least, greatest]: [f64; 2]) -> Option<bool> {
        let [one, other] = [self.holds(low, greatest), self.holds(high, least)];
        let is_clear = high < least || greatest < low || (low == high && least == greatest);
        (one == other && (is_clear || !matches!(self, Self::Equal | Self::Unequal))).then_some(one)
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
        }
    }

    /// The relation that says the same with its operands exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
            Self::Equal | Self::Unequal => self,
        }
    }
}

/// A range that holds every result of `op` on 32-bit operands in these ranges.
pub fn result_range(op: Arithmetic, left: Range, right: Range) -> Range {
    use Arithmetic::*;
    let around_zero = |range: Range| {
        let size = range.low.abs().max(range.high.abs());
        Range::new(-size, size)
    };
    match op {
        Add => Range::new(left.low + right.low, left.high + right.high),
        Subtract => Range::new(left.low - right.high, left.high - right.low),
        Multiply => {
            let times = |factor: i64| {
                let (a, b) = (left.low * factor, left.high * factor);
                Range::new(a.min(b), a.max(b))
            };
            times(right.low).hull(times(right.high))
        }
        Divide if left.low >= 0 && right.low >= 0 => Range::new(0, left.high),
        Divide => around_zero(left),
        Remainder if left.low >= 0 => {
            Range::new(0, left.high.min((around_zero(right).high - 1).max(0)))
        }
        Remainder | ShiftRight => left.hull(Range::new(0, 0)),
        Min => Range::new(left.low.min(right.low), left.high.min(right.high)),
        Max => Range::new(left.low.max(right.low), left.high.max(right.high)),
        BitAnd | BitOr | BitXor if Range::BOOL.covers(left.hull(right)) => Range::BOOL,
        BitAnd | BitOr | BitXor | ShiftLeft => Range::INT32,
        Power => Range::new(-i64::MAX, i64::MAX),
    }
}
