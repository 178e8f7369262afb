//! The types of the language, and how many cells each takes.

use std::fmt;
use std::sync::Arc;

use super::clock;

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const BOOL: Self = Self::new(0, 1);
    /// What a plain `int` holds.
    pub const INT16: Self = Self::new(i16::MIN as i64, i16::MAX as i64);
    /// What constants and intermediate results hold.
    pub const INT32: Self = Self::new(i32::MIN as i64, i32::MAX as i64);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn count(self) -> u64 {
        self.high.abs_diff(self.low) + 1
    }

    pub fn contains(self, value: i64) -> bool {
        self.values().contains(&value)
    }

    pub fn covers(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn values(self) -> std::ops::RangeInclusive<i64> {
        self.low..=self.high
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "[{},{}]", self.low, self.high)
    }
}

/// How the edges on a channel synchronise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChannelKind {
    pub(crate) urgent: bool,
    pub(crate) broadcast: bool,
}

impl ChannelKind {
    /// A sender waits for one receiver, and the two move together.
    pub const BINARY: Self = Self { urgent: false, broadcast: false };
    /// A sender never waits, and every process that can receive moves with it.
    pub const BROADCAST: Self = Self { urgent: false, broadcast: true };

    /// The same kind, except that no time passes while a synchronisation on it is enabled.
    #[must_use]
    pub const fn urgent(self) -> Self {
        Self { urgent: true, ..self }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Void,
    Bool,
    /// An expression's range covers the values that it can take, so most range checks can be left out.
    Int(Range),
    Real,
    Clock {
        hybrid: bool,
    },
    Channel(ChannelKind),
    Array(Range, Arc<Type>),
    Record(Arc<[(String, Type)]>),
}

impl Type {
    /// The number of cells. It saturates, so that the size of an absurd type can still be refused.
    pub fn cells(&self) -> u32 {
        match self {
            Self::Void => 0,
            Self::Bool | Self::Int(_) | Self::Real | Self::Channel(_) => 1,
            Self::Clock { .. } => clock::CELLS,
            Self::Array(indices, element) => {
                u32::try_from(indices.count()).unwrap_or(u32::MAX).saturating_mul(element.cells())
            }
            Self::Record(fields) => {
                fields.iter().fold(0, |sum, (_, field)| sum.saturating_add(field.cells()))
            }
        }
    }

    pub fn depth(&self) -> usize {
        match self {
            Self::Array(_, element) => 1 + element.depth(),
            Self::Record(fields) => {
                1 + fields.iter().map(|(_, field)| field.depth()).max().unwrap_or(0)
            }
            _ => 0,
        }
    }

    /// The values of an integer or a boolean.
    pub fn range(&self) -> Option<Range> {
        match self {
            Self::Bool => Some(Range::BOOL),
            Self::Int(range) => Some(*range),
            _ => None,
        }
    }

    pub fn is_aggregate(&self) -> bool {
        matches!(self, Self::Array(..) | Self::Record(_))
    }

    /// Whether it holds only numbers and booleans, and so can be copied and compared.
    pub fn is_data(&self) -> bool {
        match self {
            Self::Bool | Self::Int(_) | Self::Real => true,
            Self::Void | Self::Clock { .. } | Self::Channel(_) => false,
            Self::Array(_, element) => element.is_data(),
            Self::Record(fields) => fields.iter().all(|(_, field)| field.is_data()),
        }
    }

    /// Whether two types have one shape, and `related` holds of each pair of scalars.
    pub fn matches(&self, other: &Self, related: &impl Fn(&Self, &Self) -> bool) -> bool {
        match (self, other) {
            (Self::Array(indices, element), Self::Array(other_indices, other_element)) => {
                indices.count() == other_indices.count() && element.matches(other_element, related)
            }
            (Self::Record(fields), Self::Record(others)) => {
                fields.len() == others.len()
                    && fields
                        .iter()
                        .zip(others.iter())
                        .all(|(a, b)| a.0 == b.0 && a.1.matches(&b.1, related))
            }
            _ => related(self, other),
        }
    }

    /// The scalars in a value of this type, each with its offset.
    pub fn scalars(&self) -> Vec<(u32, &Type)> {
        fn collect<'t>(ty: &'t Type, offset: &mut u32, found: &mut Vec<(u32, &'t Type)>) {
            match ty {
                Type::Array(indices, element) => {
                    indices.values().for_each(|_| collect(element, offset, found))
                }
                Type::Record(fields) => {
                    fields.iter().for_each(|(_, field)| collect(field, offset, found))
                }
                scalar => {
                    found.push((*offset, scalar));
                    *offset += scalar.cells();
                }
            }
        }
        let mut found = Vec::new();
        collect(self, &mut 0, &mut found);
        found
    }

    /// The type of the scalar that starts at `offset`, if one does.
    pub fn scalar_at(&self, mut offset: u32) -> Option<&Self> {
        match self {
            Self::Array(_, element) => element.scalar_at(offset.checked_rem(element.cells())?),
            Self::Record(fields) => {
                for (_, field) in fields.iter() {
                    match offset.checked_sub(field.cells()) {
                        Some(rest) => offset = rest,
                        None => return field.scalar_at(offset),
                    }
                }
                None
            }
            scalar => (offset == 0).then_some(scalar),
        }
    }

    /// The indices and fields that lead to the scalar at `offset`, such as `[2].level`.
    pub fn path_to(&self, mut offset: u32) -> String {
        match self {
            Self::Array(indices, element) => {
                let stride = element.cells();
                format!(
                    "[{}]{}",
                    indices.low + i64::from(offset / stride),
                    element.path_to(offset % stride)
                )
            }
            Self::Record(fields) => {
                for (name, field) in fields.iter() {
                    if offset < field.cells() {
                        return format!(".{name}{}", field.path_to(offset));
                    }
                    offset -= field.cells();
                }
                String::new()
            }
            _ => String::new(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Void => f.write_str("void"),
            Self::Bool => f.write_str("bool"),
            Self::Int(range)
                if [Range::INT16, Range::INT32].contains(range) || range.count() == 1 =>
            {
                f.write_str("int")
            }
            Self::Int(range) => write!(f, "int{range}"),
            Self::Real => f.write_str("double"),
            Self::Clock { .. } => f.write_str("clock"),
            Self::Channel(kind) => {
                let urgent = if kind.urgent { "urgent " } else { "" };
                write!(f, "{urgent}{}chan", if kind.broadcast { "broadcast " } else { "" })
            }
            Self::Array(indices, element) => write!(f, "array of {} {element}", indices.count()),
            Self::Record(fields) => {
                let names: Vec<&str> = fields.iter().map(|(name, _)| name.as_str()).collect();
                write!(f, "struct {{ {} }}", names.join(", "))
            }
        }
    }
}
