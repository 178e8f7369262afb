//! What a property of a JANI file puts around its probability or its mean.

use crate::network::{Label, Relation};

#[derive(Clone, Debug, Default)]
pub struct Framing {
    /// Which value is meant where the network leaves choices open.
    pub optimum: Option<Optimum>,
    /// A relation that the value is claimed to have to a number.
    pub claim: Option<(Relation, f64)>,
    /// How the values of several states to start from make one.
    pub summary: Option<Summary>,
    /// The reachable states to start from, in place of the initial ones.
    pub among: Option<Label>,
    /// A variable to which transitions add what they earn, beside what the query integrates.
    pub tally: Option<Label>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optimum {
    Least,
    Greatest,
}

impl Optimum {
    pub fn opposite(self) -> Self {
        if self == Self::Least { Self::Greatest } else { Self::Least }
    }
}

/// The last three are of claims, and the others of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Summary {
    Least,
    Greatest,
    Sum,
    Average,
    All,
    Any,
    Count,
}
