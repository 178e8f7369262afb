//! What comes back from a query. These types are also the JSON output.

use serde::Serialize;

/// The answer to one query.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// The query, on one line.
    pub query: String,
    /// What was found.
    #[serde(flatten)]
    pub finding: Finding,
    /// The number of runs that the answer rests on.
    pub runs: u64,
    /// The number of transitions in those runs.
    pub transitions: u64,
    /// Elapsed time, compilation included.
    pub seconds: f64,
    /// Whether the work was interrupted, so that the answer is less precise than was asked.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
}

/// The part of an [`Answer`] that depends on the kind of query.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Finding {
    /// From `Pr[..](..)`.
    Probability(Probability),
}

/// An estimated probability.
#[derive(Clone, Debug, PartialEq, Serialize)]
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
    pub cdf: Vec<CurvePoint>,
    /// The density of the time at which runs were decided.
    #[serde(skip)]
    pub density: Vec<DensityBin>,
}

/// A probability at one time, with a pointwise confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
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
