//! What comes back from a query. These types are also the JSON output.

use serde::{Deserialize, Deserializer, Serialize};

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
    /// The number of runs that the answer rests on.
    pub runs: u64,
    /// The number of transitions in those runs.
    pub transitions: u64,
    /// Elapsed time, compilation included.
    pub seconds: f64,
    /// Whether the work was interrupted, so that the answer is less precise than was asked.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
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
    /// From `Pr[..](..) >= t` and `<= t`.
    Hypothesis(Decision),
    /// From `Pr[..](..) >= Pr[..](..)`.
    Comparison(Decision),
    /// From `simulate`.
    Simulation(Simulation),
}

impl Finding {
    /// The estimate and the ends of its interval, if the finding is a number.
    pub fn estimate(&self) -> Option<[f64; 3]> {
        match *self {
            Self::Probability(Probability { estimate, low, high, .. })
            | Self::Mean(Mean { estimate, low, high, .. }) => Some([estimate, low, high]),
            _ => None,
        }
    }

    /// Whether the query's claim holds, if it makes one and that was decided.
    pub fn satisfied(&self) -> Option<bool> {
        match self {
            Self::Hypothesis(decision) | Self::Comparison(decision) => decision.satisfied,
            _ => None,
        }
    }
}

/// An estimated probability.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Probability {
    /// The share of the runs that satisfied the property.
    pub estimate: f64,
    /// The lower end of the confidence interval.
    pub low: f64,
    /// The upper end of the confidence interval.
    pub high: f64,
    /// The interval's level of confidence, `1 - alpha`.
    pub confidence: f64,
    /// The number of runs that satisfied the property.
    pub successes: u64,
    /// What the query would give with each smaller bound: rising for `<>`, falling for `[]`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cdf: Vec<CurvePoint>,
    /// The density of the time at which runs were decided.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub density: Vec<DensityBin>,
    /// For `at:`, the probability that the condition holds at each time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curve: Vec<CurvePoint>,
}

/// A probability at one time, with a pointwise confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The time.
    pub at: f64,
    /// The estimate.
    pub p: f64,
    /// The lower end of the interval.
    pub low: f64,
    /// The upper end of the interval.
    pub high: f64,
}

/// Probability per unit of time over one stretch, with a pointwise confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DensityBin {
    /// Where the stretch starts, not included.
    pub from: f64,
    /// Where it ends, included.
    pub to: f64,
    /// The estimate.
    pub density: f64,
    /// The lower end of the interval.
    pub low: f64,
    /// The upper end of the interval.
    pub high: f64,
}

/// An estimated mean. JSON has `null` for what is infinite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mean {
    /// The mean over the runs.
    #[serde(deserialize_with = "or_infinity")]
    pub estimate: f64,
    /// The lower end of the confidence interval.
    #[serde(deserialize_with = "or_minus_infinity")]
    pub low: f64,
    /// The upper end of the confidence interval.
    #[serde(deserialize_with = "or_infinity")]
    pub high: f64,
    /// The interval's level of confidence, `1 - alpha`.
    pub confidence: f64,
    /// How the values of the runs are spread.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub histogram: Vec<HistogramBin>,
    /// For `between:`, the runs in which the condition never became true.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub censored: Option<u64>,
}

fn or_infinity<'de, D: Deserializer<'de>>(json: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(json)?.unwrap_or(f64::INFINITY))
}

fn or_minus_infinity<'de, D: Deserializer<'de>>(json: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(json)?.unwrap_or(f64::NEG_INFINITY))
}

/// The runs whose value lies in one stretch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HistogramBin {
    /// Where the stretch starts, included.
    pub from: f64,
    /// Where it ends, not included.
    pub to: f64,
    /// How many runs.
    pub runs: u64,
}

/// The outcome of a sequential test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decision {
    /// `None` when the test ended undecided.
    pub satisfied: Option<bool>,
    /// One minus the chance of this answer if the opposite were clearly true.
    pub confidence: f64,
    /// For each event in the query, the number of runs that had it.
    pub successes: Vec<u64>,
}

/// The course of some expressions in some runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The expressions, as written.
    pub expressions: Vec<String>,
    /// The runs, or with a filter those that passed it.
    pub trajectories: Vec<Trajectory>,
    /// With a filter, the probability that a run passes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub filter: Option<Probability>,
}

/// One run of a [`Simulation`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trajectory {
    /// The run's number.
    pub run: u64,
    /// For each expression, pairs of time and value to be joined by straight lines.
    pub curves: Vec<Vec<(f64, f64)>>,
}
