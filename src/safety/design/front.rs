//! Pareto fronts over three objectives.

/// Unreliability, cost and time, each to be small, in units of 1e-10: rounding must not decide
/// between designs that are equally good.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Score(pub [f64; 3]);

impl Score {
    pub fn new(reliability: f64, cost: f64, time: f64) -> Self {
        Self([-reliability, cost, time].map(|value| (value * 1e10).round()))
    }

    pub fn dominates(self, other: Self) -> bool {
        self != other && self.0.iter().zip(other.0).all(|(own, other)| *own <= other)
    }
}

/// Those that no other dominates, the most reliable first.
pub fn non_dominated<T>(mut all: Vec<T>, score: impl Fn(&T) -> Score) -> Vec<T> {
    all.sort_by_cached_key(|item| score(item).0.map(|value| value as i128));
    let (mut kept, mut scores) = (Vec::new(), Vec::<Score>::new());
    for item in all {
        let own = score(&item);
        if !scores.iter().rev().any(|other| other.dominates(own)) {
            scores.push(own);
            kept.push(item);
        }
    }
    kept
}
