//! Counts of successes, and the exact interval for the probability behind them.

use super::Interval;
use super::tail::Tail;

/// How many runs there were, and how many of them satisfied the property.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// The runs that satisfied the property; at most `runs`.
    pub successes: u64,
    /// All runs.
    pub runs: u64,
}

impl Tally {
    /// Counts one more run.
    #[inline]
    pub fn record(&mut self, success: bool) {
        self.successes += u64::from(success);
        self.runs += 1;
    }

    /// The share of runs that succeeded, or 0 before the first run.
    pub fn estimate(self) -> f64 {
        self.successes as f64 / self.runs.max(1) as f64
    }

    /// The two-sided Clopper-Pearson interval, for `alpha` between 0 and 1.
    ///
    /// If the number of runs was fixed beforehand, each end is wrong with
    /// probability at most `alpha / 2`. With no runs it is all of `[0, 1]`.
    pub fn clopper_pearson(self, alpha: f64) -> Interval {
        let level = alpha / 2.0;
        let low = match self.successes {
            0 => 0.0,
            successes => Tail::new(successes, self.failures()).chance_at(level).p,
        };
        let high = match self.failures() {
            0 => 1.0,
            failures => Tail::new(failures, self.successes).chance_at(level).q,
        };
        Interval { low, high }
    }

    pub(super) fn failures(self) -> u64 {
        self.runs - self.successes
    }
}

#[cfg(test)]
mod tests;
