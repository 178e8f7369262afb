//! The findings of exhaustive queries.

use serde::{Deserialize, Serialize};

use crate::base::Trace;

/// Whether a property holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// `None` if the search was cut short, or found only a path that may not be real.
    pub satisfied: Option<bool>,
    /// What the verdict would be if that path were real.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub maybe: Option<bool>,
    /// The number of symbolic states that were stored at the end.
    pub states: u64,
    /// The number of symbolic states whose successors were computed.
    pub explored: u64,
    /// The witness or the counterexample, if there is one and it was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trace: Option<Trace>,
}

/// The suprema or the infima of some expressions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extremes {
    /// The value of the first.
    pub estimate: Option<f64>,
    /// One for each expression.
    pub extremes: Vec<Extreme>,
    /// The number of symbolic states that were stored at the end.
    pub states: u64,
    /// The number of symbolic states whose successors were computed.
    pub explored: u64,
}

/// The supremum or the infimum of one expression.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extreme {
    /// As written.
    pub expression: String,
    /// `None` if it is unbounded or undecided, or if no state satisfies the condition.
    pub value: Option<f64>,
    /// Whether some state has exactly that value.
    pub attained: bool,
    /// Whether there is no bound at all.
    pub unbounded: bool,
    /// Whether the search settled it.
    pub decided: bool,
}

/// All the values that some expressions take.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ranges {
    /// One for each expression.
    pub ranges: Vec<ValueSet>,
    /// The number of symbolic states that were stored at the end.
    pub states: u64,
    /// The number of symbolic states whose successors were computed.
    pub explored: u64,
}

/// The values that one expression takes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ValueSet {
    /// As written.
    pub expression: String,
    /// In ascending order, with a gap between any two.
    pub intervals: Vec<ValueInterval>,
    /// Whether the search settled it. If not, it takes these values and perhaps others.
    pub decided: bool,
}

/// A stretch of values without a gap: of integers for an integer, and of reals for a clock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ValueInterval {
    /// Its lower end.
    pub low: f64,
    /// Whether that end belongs to it.
    pub has_low: bool,
    /// Its upper end, or `None` if it has none.
    pub high: Option<f64>,
    /// Whether that end belongs to it.
    pub has_high: bool,
}

impl std::fmt::Display for ValueInterval {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let (open, close) =
            (if self.has_low { '[' } else { '(' }, if self.has_high { ']' } else { ')' });
        let high = self.high.map_or("∞".to_owned(), |high| high.to_string());
        write!(f, "{open}{},{high}{close}", self.low)
    }
}

/// The parts of a model that no run can reach.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unreachable {
    /// Each as `process.Location`.
    pub locations: Vec<String>,
    /// Each with its process, its ends and its place in the file.
    pub edges: Vec<String>,
    /// Whether the search came to its end. If not, the lists are empty.
    pub decided: bool,
    /// The number of symbolic states that were stored at the end.
    pub states: u64,
    /// The number of symbolic states whose successors were computed.
    pub explored: u64,
}
