//! What comes back from a query. These types are also the JSON output.

mod exhaustive;
mod spread;
mod statistical;

use serde::{Deserialize, Serialize};

use crate::network::LocationId;
pub use exhaustive::*;
pub(crate) use spread::Spread;
pub use statistical::*;

/// The answer to one query.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Answer {
    /// The query, on one line.
    pub query: String,
    /// What was found.
    #[serde(flatten)]
    pub finding: Finding,
    /// What a reader should know before relying on the finding.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// What curves and trajectories are measured along, if that is not time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub along: Option<String>,
    /// The number of runs that the answer rests on; 0 for an exhaustive query or an exact answer.
    pub runs: u64,
    /// The number of transitions in those runs, or in the search.
    pub transitions: u64,
    /// Elapsed time, compilation included.
    pub seconds: f64,
    /// Whether the answer is less precise than was asked, because the work was interrupted or met a
    /// limit.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    /// Whether the confidence rests on the central limit theorem, and so holds only approximately.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub asymptotic: bool,
    /// If the settings ask for them: independent values whose mean is the estimate, at least to
    /// first order. The value at a position comes from the random stream with that number, so two
    /// answers with one seed can be compared in pairs.
    #[serde(skip)]
    pub(crate) values: Vec<f64>,
    /// What it took, if the settings ask for the values.
    #[serde(skip)]
    pub(crate) work: Work,
    /// A location in which a choice between edges was made uniformly, for want of weights.
    #[serde(skip)]
    pub(crate) uniform_choice: Option<LocationId>,
}

impl Answer {
    /// A finding that took no work, and needs no remark.
    pub(crate) fn new(query: &str, finding: Finding) -> Self {
        let (note, along, runs, transitions, seconds, partial, asymptotic, values, work) =
            Default::default();
        Self {
            query: query.to_owned(),
            finding,
            note,
            along,
            runs,
            transitions,
            seconds,
            partial,
            asymptotic,
            values,
            work,
            uniform_choice: None,
        }
    }

    /// The same answer with one more clause in its note.
    pub(crate) fn noting(self, clause: impl IntoIterator<Item = String>) -> Self {
        let note =
            self.note.into_iter().chain(clause).reduce(|note, clause| format!("{note}; {clause}"));
        Self { note, ..self }
    }
}

/// What an estimate took, in units that are the same on any machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Work {
    pub total: u64,
    /// The part of it that more values would not add to.
    pub pilots: u64,
}

/// The part of an [`Answer`] that depends on the kind of query.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Finding {
    /// From `Pr[..](..)`.
    Probability(Probability),
    /// From `E[..](..)`.
    Mean(Mean),
    /// From `quantile[..](..)`.
    Quantile(Quantile),
    /// From `Pr[..](..) >= t` and `<= t`.
    Hypothesis(Decision),
    /// From `Pr[..](..) >= Pr[..](..)`.
    Comparison(Decision),
    /// From `simulate`.
    Simulation(Simulation),
    /// From `E<>`, `A[]`, `E[]`, `A<>` and `-->`.
    Verdict(Verdict),
    /// From `sup` and `inf`.
    Bound(Extremes),
    /// From `unreachable`.
    Unreachable(Unreachable),
    /// From `bounds`.
    Ranges(Ranges),
}

impl Finding {
    /// The estimate and the ends of its interval, if the finding is a number.
    pub fn estimate(&self) -> Option<[f64; 3]> {
        match *self {
            Self::Probability(Probability { estimate, low, high, .. })
            | Self::Quantile(Quantile { estimate, low, high, .. })
            | Self::Mean(Mean { estimate, low, high, .. }) => Some([estimate, low, high]),
            Self::Bound(Extremes { estimate, .. }) => estimate.map(|exact| [exact; 3]),
            _ => None,
        }
    }

    /// How the finding was made, unless it is that of an exhaustive query.
    pub fn method(&self) -> Option<Method> {
        match self {
            Self::Probability(Probability { method, .. })
            | Self::Quantile(Quantile { method, .. })
            | Self::Mean(Mean { method, .. })
            | Self::Hypothesis(Decision { method, .. })
            | Self::Comparison(Decision { method, .. }) => Some(*method),
            Self::Simulation(_) => Some(Method::Plain),
            Self::Verdict(_) | Self::Bound(_) | Self::Unreachable(_) | Self::Ranges(_) => None,
        }
    }

    /// The number of states behind an exact answer or an exhaustive one.
    pub fn states(&self) -> Option<u64> {
        match *self {
            Self::Probability(Probability { states, .. })
            | Self::Quantile(Quantile { states, .. })
            | Self::Mean(Mean { states, .. })
            | Self::Hypothesis(Decision { states, .. })
            | Self::Comparison(Decision { states, .. }) => states,
            Self::Verdict(Verdict { states, .. })
            | Self::Bound(Extremes { states, .. })
            | Self::Ranges(Ranges { states, .. })
            | Self::Unreachable(Unreachable { states, .. }) => Some(states),
            Self::Simulation(_) => None,
        }
    }

    /// Whether the query's claim holds, if it makes one and that was decided.
    pub fn satisfied(&self) -> Option<bool> {
        match self {
            Self::Hypothesis(decision) | Self::Comparison(decision) => decision.satisfied,
            Self::Verdict(verdict) => verdict.satisfied,
            _ => None,
        }
    }

    /// False for a test, a verdict or a search that ended without an answer.
    pub fn is_decided(&self) -> bool {
        match self {
            Self::Hypothesis(_) | Self::Comparison(_) | Self::Verdict(_) => {
                self.satisfied().is_some()
            }
            Self::Bound(found) => found.extremes.iter().all(|extreme| extreme.decided),
            Self::Unreachable(found) => found.decided,
            Self::Ranges(found) => found.ranges.iter().all(|values| values.decided),
            Self::Probability(_) | Self::Mean(_) | Self::Quantile(_) | Self::Simulation(_) => true,
        }
    }
}
