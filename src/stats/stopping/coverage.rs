//! The exact probability that a stopping rule reports an interval that misses `p`.
//!
//! Given a tally, all orders of its outcomes are equally likely whatever `p` is.
//! So the chance of stopping at a tally is its binomial probability times the
//! share of those orders that did not stop earlier, and one pass over the
//! lattice of tallies finds the shares for every `p` at once.

use statrs::function::factorial::ln_binomial;

use crate::stats::{Interval, Tally};

/// A tally at which the rule can stop.
struct Stop {
    tally: Tally,
    /// The log of the number of ways to get here without stopping earlier.
    ln_paths: f64,
    reported: Interval,
}

impl Stop {
    fn probability(&self, ln_p: f64, ln_q: f64) -> f64 {
        let (successes, failures) = (self.tally.successes as f64, self.tally.failures() as f64);
        (self.ln_paths + successes * ln_p + failures * ln_q).exp()
    }
}

/// Every way in which a rule can end, in order of the estimate.
pub struct Outcomes(Vec<Stop>);

impl Outcomes {
    /// The rule must treat successes and failures alike, and stay met when the
    /// commoner outcome occurs again.
    pub fn of(is_met: impl Fn(Tally) -> bool, report: impl Fn(Tally) -> Interval) -> Self {
        let mut stops = Vec::new();
        for (Tally { successes, runs }, share) in boundary(is_met) {
            let ln_paths = share.ln() + ln_binomial(runs, successes);
            let mirrored = (2 * successes < runs).then_some(runs - successes);
            for successes in mirrored.into_iter().chain([successes]) {
                let tally = Tally { successes, runs };
                let reported = report(tally);
                stops.push(Stop { tally, ln_paths, reported });
            }
        }
        stops.sort_by(|a, b| a.tally.estimate().total_cmp(&b.tally.estimate()));
        Self(stops)
    }

    /// The fewest and the most runs that the rule can take.
    pub fn run_range(&self) -> (u64, u64) {
        let runs = self.0.iter().map(|stop| stop.tally.runs);
        (runs.clone().min().unwrap(), runs.max().unwrap())
    }

    /// The expected value of a function of the final tally.
    pub fn mean(&self, p: f64, value: impl Fn(Tally) -> f64) -> f64 {
        let (ln_p, ln_q) = (p.ln(), (-p).ln_1p());
        let term = |stop: &Stop| stop.probability(ln_p, ln_q) * value(stop.tally);
        self.0.iter().map(term).sum()
    }

    /// The probability that the reported interval misses `p`.
    pub fn miss(&self, p: f64) -> f64 {
        let (ln_p, ln_q) = (p.ln(), (-p).ln_1p());
        let outwards = |stops: &mut dyn Iterator<Item = &Stop>| {
            let mut sum = 0.0;
            for stop in stops.filter(|stop| p < stop.reported.low || stop.reported.high < p) {
                let term = stop.probability(ln_p, ln_q);
                sum += term;
                if term < 1e-14 * sum {
                    break;
                }
            }
            sum
        };
        let middle = self.0.partition_point(|stop| stop.tally.estimate() < p);
        let (below, above) = self.0.split_at(middle);
        outwards(&mut below.iter().rev()) + outwards(&mut above.iter())
    }

    /// The greatest probability of a miss, on a grid and just outside the ends
    /// of the intervals, where it jumps. Of more than `2 * budget` ends, the
    /// lowest `budget` are tried, and as many again spread over the rest.
    pub fn worst_miss(&self, budget: usize) -> f64 {
        let outside = |Interval { low, high }| [low * (1.0 - 1e-12), high * (1.0 + 1e-12)];
        let ends = self.0.iter().flat_map(|stop| outside(stop.reported));
        let mut ends: Vec<f64> = ends.filter(|&p| 0.0 < p && p <= 0.5).collect();
        ends.sort_by(f64::total_cmp);
        let (lowest, rest) = ends.split_at(budget.min(ends.len()));
        let spread = rest.iter().step_by(rest.len() / budget + 1);
        let grid = (1..=100).map(|i| f64::from(i) / 200.0);
        let candidates = lowest.iter().chain(spread).copied().chain(grid);
        candidates.map(|p| self.miss(p)).fold(0.0, f64::max)
    }
}

/// For one count of successes: the share of orders that have stopped, by the
/// count of failures. It is 0 before `first` and 1 after the last entry.
struct Column {
    first: u64,
    stopped: Vec<f64>,
}

impl Column {
    fn end(&self) -> u64 {
        self.first + self.stopped.len() as u64
    }

    fn at(&self, failures: u64) -> f64 {
        failures
            .checked_sub(self.first)
            .map_or(0.0, |index| self.stopped.get(index as usize).copied().unwrap_or(1.0))
    }
}

/// The stopping tallies with no more successes than failures, each with the
/// share of orders that arrive there.
fn boundary(is_met: impl Fn(Tally) -> bool) -> Vec<(Tally, f64)> {
    // Dropping shares this small keeps the columns short and changes no digit.
    const NEGLIGIBLE: f64 = 1e-20;

    let tally = |successes, failures| Tally { successes, runs: successes + failures };
    let first = (1..).find(|&failures| is_met(tally(0, failures))).unwrap();
    let mut stops = vec![(tally(0, first), 1.0)];
    let mut previous = Column { first, stopped: Vec::new() };
    for successes in 1.. {
        if previous.end() <= successes {
            break;
        }
        let mut limit = previous.end();
        while limit > successes && is_met(tally(successes, limit - 1)) {
            limit -= 1;
        }
        while !is_met(tally(successes, limit)) {
            limit += 1;
        }
        let first = previous.first.clamp(successes, limit);
        let mut column = Column { first, stopped: Vec::new() };
        // On the diagonal, the tally with one failure fewer mirrors the one with one success fewer.
        let mut before = if first == successes { previous.at(first) } else { 0.0 };
        for failures in first..previous.end().max(limit + 1) {
            let (s, f) = (successes as f64, failures as f64);
            before = (s * previous.at(failures) + f * before) / (s + f);
            if failures >= limit {
                stops.push((tally(successes, failures), 1.0 - before));
                before = 1.0;
            } else if before < NEGLIGIBLE && column.stopped.is_empty() {
                column.first += 1;
            } else {
                column.stopped.push(before);
            }
        }
        previous = column;
    }
    stops.retain(|&(_, share)| share > 0.0);
    stops
}
