//! What each of the methods gives, and the finding that is made of it.

use crate::query::{Finding, Mean, Method, Probability, Quantile, Unbounded};
use crate::smc::Conclusion;
use crate::smc::conclusion::{Caveats, roughly};
use crate::smc::workers::Effort;
use crate::stats::{Interval, Tally};

/// The values that a time can have.
pub const TIMES: [f64; 2] = [0.0, f64::INFINITY];

pub struct Estimate {
    pub value: f64,
    pub interval: Interval,
    pub method: Method,
    /// For a probability, the runs that had the property.
    pub successes: u64,
    pub caveats: Caveats,
    /// See [`Answer::values`](crate::query::Answer::values).
    pub values: Vec<f64>,
}

impl Estimate {
    pub fn new(value: f64, interval: Interval, method: Method) -> Self {
        let caveats = Caveats { is_asymptotic: method != Method::Plain, ..Caveats::default() };
        Self { value, interval, method, successes: 0, caveats, values: Vec::new() }
    }

    /// A value that is known for certain, and why.
    pub fn certain(value: f64, why: &str) -> Self {
        let mut estimate = Self::new(value, Interval { low: value, high: value }, Method::Plain);
        estimate.caveats.notes.push(why.to_owned());
        estimate
    }

    /// What is known before there is any estimate.
    pub fn vacuous([low, high]: [f64; 2], method: Method) -> Self {
        let mut estimate = Self::new(0f64.clamp(low, high), Interval { low, high }, method);
        estimate.caveats.fall_short("there was no estimate yet");
        estimate
    }

    /// A mean of plain runs that is well below what importance sampling has found lacks some rare runs.
    pub fn checked_against(mut self, least: f64) -> Self {
        if 2.0 * self.interval.high - self.value < least {
            self.interval.high = f64::INFINITY;
            self.caveats.fall_short(format!("importance sampling puts the mean above {}, so the runs have missed rare long ones", roughly(least)));
        }
        self
    }

    /// The mean time between events, from their rate.
    pub fn inverse(mut self) -> Self {
        let (rate, Interval { low, high }) = (self.value, self.interval);
        self.value = rate.abs().recip();
        self.interval = Interval { low: high.abs().recip(), high: low.abs().recip() };
        self.values.iter_mut().for_each(|value| *value = (2.0 - *value / rate) / rate);
        self.values.retain(|value| value.is_finite());
        self
    }

    pub fn conclude(self, question: &Unbounded, alpha: f64, effort: Effort) -> Conclusion {
        let Self { value: estimate, interval, method, successes, caveats, values } = self;
        let (Interval { low, high }, confidence) = (interval, 1.0 - alpha);
        let replications = (method != Method::Plain && effort.runs > 0).then_some(effort.runs);
        let finding = match *question {
            Unbounded::Quantile(level, _) => Finding::Quantile(Quantile {
                level,
                estimate,
                low,
                high,
                confidence,
                method,
                states: None,
            }),
            Unbounded::Time(_) | Unbounded::Total(..) | Unbounded::Average(..) => {
                Finding::Mean(Mean {
                    replications,
                    ..Mean::bare([estimate, low, high], confidence, method)
                })
            }
            _ => Finding::Probability(Probability {
                estimate,
                method,
                replications,
                ..Probability::new(Tally { successes, runs: effort.runs }, interval, alpha)
            }),
        };
        Conclusion { finding, effort, caveats, values }
    }
}
