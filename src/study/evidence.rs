//! An answer, with what it takes to compare it with others and to plan more runs.

use serde::{Deserialize, Serialize};

use super::Task;
use crate::base::Error;
use crate::query::{Answer, Finding, QueryKind, Unbounded, Work};
use crate::smc::range_of_mean;
use crate::stats::{Interval, normal_quantile};

/// What became of a task.
pub type Outcome = Result<Evidence, Error>;

/// An answer with its private parts, which unlike the answer's own survive a journal or a message.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Evidence {
    pub answer: Answer,
    /// See [`Answer::values`]. It is empty if there are none, or too many to keep.
    pub values: Vec<f64>,
    /// How many independent values the estimate rests on.
    pub count: u64,
    /// The least and the greatest value that a run can give, if the interval rests on them.
    pub bounds: Option<[f64; 2]>,
    /// Whether the query or the settings fix the number of runs.
    pub is_fixed: bool,
    pub work: Work,
}

impl Evidence {
    pub fn new(mut answer: Answer, kind: &QueryKind, task: &Task) -> Self {
        let (values, work) = (std::mem::take(&mut answer.values), std::mem::take(&mut answer.work));
        let replications = match &answer.finding {
            Finding::Probability(found) => found.replications,
            Finding::Mean(found) => found.replications,
            _ => None,
        };
        let (runs, range) = runs_and_range(kind);
        let count = if values.is_empty() { replications } else { Some(values.len() as u64) };
        let is_usable = values.len() <= task.most_values && values.iter().all(|x| x.is_finite());
        Self {
            values: if is_usable { values } else { Vec::new() },
            count: count.unwrap_or(answer.runs),
            bounds: range.filter(|[low, high]| !answer.asymptotic && (high - low).is_normal()),
            is_fixed: task.settings.runs.or(runs).is_some(),
            work,
            answer,
        }
    }

    /// The estimate, or NaN if the answer is not a number.
    pub fn estimate(&self) -> f64 {
        self.answer.finding.estimate().map_or(f64::NAN, |[estimate, ..]| estimate)
    }

    /// The answer's own interval.
    pub fn interval(&self) -> Interval {
        let [_, low, high] = self.answer.finding.estimate().unwrap_or([f64::NAN; 3]);
        Interval { low, high }
    }

    /// How far the farther end of that is from the estimate.
    pub fn reach(&self) -> f64 {
        self.interval().reach(self.estimate())
    }

    /// Whether more runs could not change the answer.
    pub fn is_exact(&self) -> bool {
        let Interval { low, high } = self.interval();
        self.answer.runs == 0 || low == high
    }

    /// The probability with which the answer's own interval may miss.
    pub fn alpha(&self) -> f64 {
        match &self.answer.finding {
            Finding::Probability(found) => 1.0 - found.confidence,
            Finding::Mean(found) => 1.0 - found.confidence,
            _ => 0.0,
        }
    }

    /// By how much the interval has to grow so that it misses with the probability `alpha`. Its
    /// normal part grows with the quantile, and its room for the unseen with the logarithm.
    pub fn widening(&self, alpha: f64) -> f64 {
        if self.is_exact() || alpha >= self.alpha() {
            return 1.0;
        }
        let normal = normal_quantile(alpha) / normal_quantile(self.alpha());
        normal.max((2.0 / alpha).ln() / (2.0 / self.alpha()).ln())
    }

    /// The answer's interval, widened so that it misses with at most the probability `alpha`.
    pub fn interval_at(&self, alpha: f64) -> Interval {
        let (estimate, own) = (self.estimate(), self.interval());
        if !estimate.is_finite() {
            return own;
        }
        let widened = |end: f64| end + (self.widening(alpha) - 1.0) * (end - estimate);
        let end = |end: f64| if end.is_finite() { widened(end) } else { end };
        let interval = Interval { low: end(own.low), high: end(own.high) };
        self.bounds.map_or(interval, |bounds| interval.within(bounds))
    }
}

/// The number of runs that a query fixes, and the range of the value of one run.
fn runs_and_range(kind: &QueryKind) -> (Option<u64>, Option<[f64; 2]>) {
    match kind {
        QueryKind::Probability(event) => (event.bounds.runs, Some([0.0, 1.0])),
        QueryKind::Unbounded(
            Unbounded::Eventually(_) | Unbounded::Always(_) | Unbounded::Until(..),
        ) => (None, Some([0.0, 1.0])),
        QueryKind::Curve(bounds, _) => (bounds.runs, Some([0.0, 1.0])),
        QueryKind::Mean(bounds, measure, subject) => {
            (bounds.runs, Some(range_of_mean(*measure, subject, bounds)))
        }
        _ => (None, None),
    }
}
