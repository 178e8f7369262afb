//! When a probability is known well enough to stop simulating.
//!
//! The rule is UPPAAL 5's: stop once both Clopper-Pearson ends are within
//! epsilon of the estimate. That interval is exact only for a number of runs
//! fixed beforehand. Reported at a time that the data chose, it can miss a
//! tenth more often than alpha allows, so two margins are added. Both come from
//! computing the exact coverage (see `stopping/coverage.rs`), not from a proof.

use statrs::distribution::{ContinuousCDF, Normal};

use super::tail::{Chance, Tail};
use super::{Interval, Tally};

/// The share of alpha at which the reported interval is computed, before it is
/// cut off at epsilon. On stopping, its end nearer to 0 or 1 has room to spare,
/// so this margin costs no runs.
const REPORTING_MARGIN: f64 = 0.8;

/// The share of alpha at which to stop where even the estimate plus or minus
/// epsilon can miss too often: with very few runs, or very far out in the tails.
const STOPPING_MARGIN: f64 = 0.9;
const COARSE_EPSILON: f64 = 0.1;
const EXTREME_ALPHA: f64 = 1e-6;

/// A sequential rule that pins a probability down to within `epsilon`, and is
/// wrong with probability at most `alpha`. One value serves one sequence of runs.
#[derive(Clone, Debug)]
pub struct Precision {
    /// The level of the interval that must fit within `epsilon`.
    alpha: f64,
    epsilon: f64,
    /// The rule cannot be met with fewer runs than this, whatever they bring.
    next_check: u64,
    /// The last number of runs that was safe to skip.
    stride: u64,
}

impl Precision {
    /// # Panics
    ///
    /// Unless `0 < alpha < 1` and `0 < epsilon`.
    pub fn new(alpha: f64, epsilon: f64) -> Self {
        assert!(0.0 < alpha && alpha < 1.0, "alpha must lie between 0 and 1");
        assert!(0.0 < epsilon, "epsilon must be positive");
        let needs_margin = epsilon > COARSE_EPSILON || alpha < EXTREME_ALPHA;
        Self {
            alpha: alpha * if needs_margin { STOPPING_MARGIN } else { 1.0 },
            epsilon,
            next_check: 1,
            stride: 16,
        }
    }

    /// Whether to stop. Call it after every run, in order of run index.
    #[inline]
    pub fn is_met(&mut self, tally: Tally) -> bool {
        tally.runs >= self.next_check && self.check(tally)
    }

    /// The interval to report. Once the rule is met, both ends are within
    /// epsilon of the estimate; a simulation cut short gets a wider interval.
    pub fn interval(&self, tally: Tally) -> Interval {
        let wide = tally.clopper_pearson(self.alpha * REPORTING_MARGIN);
        if tally.runs == 0 || !self.holds(tally) {
            return wide;
        }
        Interval {
            low: wide.low.max(tally.estimate() - self.epsilon),
            high: wide.high.min(tally.estimate() + self.epsilon),
        }
    }

    /// A rough forecast of the total number of runs, never below those done.
    pub fn expected_runs(&self, tally: Tally) -> u64 {
        let rarer = tally.estimate().min(1.0 - tally.estimate());
        let z = Normal::standard().inverse_cdf(self.alpha / 2.0);
        // The normal approximation with a continuity correction. The variance is
        // taken two thirds of the way to the far end, which allows for the skew.
        let p = (rarer + self.epsilon * 2.0 / 3.0).min(0.5);
        let runs = (z * z * p * (1.0 - p) / self.epsilon + 1.0) / self.epsilon;
        (runs.ceil() as u64).max(tally.runs)
    }

    #[cold]
    fn check(&mut self, tally: Tally) -> bool {
        if self.holds(tally) {
            return true;
        }
        // The distance to the upper end is concave in the count and shrinks with
        // more runs, so if it is too long after both extreme futures, it is too
        // long on every way there.
        let rarer = tally.successes.min(tally.failures());
        let can_skip = |runs| {
            let fits = |count| self.upper_end_fits(count, tally.runs + runs);
            !fits(rarer) && !fits(rarer + runs)
        };
        let mut stride = (2 * self.stride).max(1);
        while stride > 0 && !can_skip(stride) {
            stride /= 2;
        }
        self.stride = stride;
        self.next_check = tally.runs + stride + 1;
        false
    }

    /// The rule itself. The end towards one half is the farther one, so it decides.
    fn holds(&self, tally: Tally) -> bool {
        self.upper_end_fits(tally.successes.min(tally.failures()), tally.runs)
    }

    /// Whether the upper end for `count` in `runs` is within epsilon of the
    /// estimate. One tail probability tells, with no need to find the end.
    fn upper_end_fits(&self, count: u64, runs: u64) -> bool {
        let q = count as f64 / runs as f64 + self.epsilon;
        if q >= 1.0 {
            return true;
        }
        let at_most_count = Tail::new(runs - count, count);
        at_most_count.ln_probability(Chance { p: 1.0 - q, q }) <= (self.alpha / 2.0).ln()
    }
}

/// How many successes put both ends of the interval within a share `error` of the estimate,
/// however rare they are.
pub fn successes_for_relative_error(alpha: f64, error: f64) -> u64 {
    let z = super::normal_quantile(alpha);
    // The far end of a Poisson count's interval, by Wilson and Hilferty's approximation.
    let is_enough = |count: f64| {
        let more = count + 1.0;
        more * (1.0 - 1.0 / (9.0 * more) + z / (3.0 * more.sqrt())).powi(3) <= count * (1.0 + error)
    };
    let mut count = (z / error).powi(2).ceil().max(1.0);
    while !is_enough(count) && count < 1e15 {
        count = (count * 1.001).ceil();
    }
    count as u64
}

#[cfg(test)]
mod coverage;
#[cfg(test)]
mod tests;
