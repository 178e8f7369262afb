//! The findings of statistical queries.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Spread;

/// An estimated probability.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Probability {
    /// The share of the runs that satisfied the property; for a rare event, a weighted share.
    pub estimate: f64,
    /// The lower end of the confidence interval.
    pub low: f64,
    /// The upper end of the confidence interval.
    pub high: f64,
    /// The interval's level of confidence, `1 - alpha`.
    pub confidence: f64,
    /// The number of runs that satisfied the property.
    pub successes: u64,
    /// How the estimate was made.
    #[serde(default)]
    pub method: Method,
    /// For an exact answer, the number of states that it rests on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub states: Option<u64>,
    /// For a rare event, the number of levels of importance, the goal included.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub levels: Option<u64>,
    /// For a rare event, the number of independent estimates behind the interval.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replications: Option<u64>,
    /// What the query would give with each smaller bound: rising for `<>`, falling for `[]`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cdf: Vec<CurvePoint>,
    /// The density of the time at which runs were decided.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub density: Vec<DensityBin>,
    /// For `at:`, the probability that the condition holds at each time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curve: Vec<CurvePoint>,
    /// When the runs that satisfied the property were decided, if that was asked for.
    #[serde(skip)]
    pub(crate) spread: Spread,
}

impl Probability {
    /// One that has only its estimate and the ends of its interval.
    pub(crate) fn bare([estimate, low, high]: [f64; 3], confidence: f64, method: Method) -> Self {
        let (successes, states, levels, replications, cdf, density, curve, spread) =
            Default::default();
        Self {
            estimate,
            low,
            high,
            confidence,
            successes,
            method,
            states,
            levels,
            replications,
            cdf,
            density,
            curve,
            spread,
        }
    }
}

/// How an estimate was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Independent runs from the initial state.
    #[default]
    Plain,
    /// Importance splitting, whose interval is asymptotic.
    Splitting,
    /// Unlikely steps are forced, and the runs that follow them are weighted by their likelihood.
    ImportanceSampling,
    /// Importance sampling of the stretches between the states in which the model starts afresh.
    Regenerative,
    /// Averages over long runs, each after a warm-up.
    BatchMeans,
    /// The numerical solution of a Markov chain. The interval bounds its error, and there are no runs.
    Exact,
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
    /// The lower end of the confidence interval. In JSON `null` is minus infinity here, so a mean that
    /// is known to be infinite has the greatest finite number.
    #[serde(serialize_with = "write_lower_end", deserialize_with = "read_lower_end")]
    pub low: f64,
    /// The upper end of the confidence interval.
    #[serde(deserialize_with = "or_infinity")]
    pub high: f64,
    /// The interval's level of confidence, `1 - alpha`.
    pub confidence: f64,
    /// How the estimate was made.
    #[serde(default)]
    pub method: Method,
    /// For an exact answer, the number of states that it rests on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub states: Option<u64>,
    /// With importance sampling, the number of independent estimates behind the interval.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replications: Option<u64>,
    /// For `at:`, the mean at each time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curve: Vec<MeanPoint>,
    /// How the values of plain runs are spread.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub histogram: Vec<HistogramBin>,
    /// For `between:`, the runs in which the condition never became true.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub censored: Option<u64>,
    /// The values of the runs, if they were asked for.
    #[serde(skip)]
    pub(crate) spread: Spread,
}

impl Mean {
    /// One that has only its estimate and the ends of its interval.
    pub(crate) fn bare([estimate, low, high]: [f64; 3], confidence: f64, method: Method) -> Self {
        let (states, replications, curve, histogram, censored, spread) = Default::default();
        Self {
            estimate,
            low,
            high,
            confidence,
            method,
            states,
            replications,
            curve,
            histogram,
            censored,
            spread,
        }
    }
}

/// The time by which a goal has been reached with some probability. JSON has `null` for what is
/// infinite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantile {
    /// That probability.
    pub level: f64,
    /// The estimated time.
    #[serde(deserialize_with = "or_infinity")]
    pub estimate: f64,
    /// The lower end of the confidence interval.
    #[serde(deserialize_with = "or_infinity")]
    pub low: f64,
    /// The upper end of the confidence interval.
    #[serde(deserialize_with = "or_infinity")]
    pub high: f64,
    /// The interval's level of confidence, `1 - alpha`.
    pub confidence: f64,
    /// How the estimate was made.
    pub method: Method,
    /// For an exact answer, the number of states that it rests on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub states: Option<u64>,
}

/// A mean at one time, with a pointwise confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeanPoint {
    /// The time.
    pub at: f64,
    /// The estimate.
    pub mean: f64,
    /// The lower end of the interval.
    #[serde(deserialize_with = "or_minus_infinity")]
    pub low: f64,
    /// The upper end of the interval.
    #[serde(deserialize_with = "or_infinity")]
    pub high: f64,
}

fn or_infinity<'de, D: Deserializer<'de>>(json: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(json)?.unwrap_or(f64::INFINITY))
}

fn or_minus_infinity<'de, D: Deserializer<'de>>(json: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(json)?.unwrap_or(f64::NEG_INFINITY))
}

fn write_lower_end<S: Serializer>(low: &f64, json: S) -> Result<S::Ok, S::Error> {
    json.serialize_f64(if *low == f64::INFINITY { f64::MAX } else { *low })
}

fn read_lower_end<'de, D: Deserializer<'de>>(json: D) -> Result<f64, D::Error> {
    or_minus_infinity(json).map(|low| if low == f64::MAX { f64::INFINITY } else { low })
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
    /// How it was decided.
    #[serde(default)]
    pub method: Method,
    /// For an exact answer, the number of states that it rests on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub states: Option<u64>,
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
