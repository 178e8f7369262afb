//! The best point of a sweep, and those that cannot be told from it.

use serde::Deserialize;

use crate::stats::normal_quantile;

/// Which point of a sweep is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Goal {
    /// The one with the greatest estimate.
    Maximize,
    /// The one with the least estimate.
    Minimize,
}

/// The best point of a sweep. Points are positions among the tasks of its section.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Best {
    /// The point with the best estimate.
    pub point: usize,
    /// The other points that may be the true best.
    pub ties: Vec<usize>,
}

impl Best {
    /// Gupta's subset selection with Bonferroni's bound: the truly best point is among those named
    /// with probability `1 - alpha`. The points are treated as independent, which is on the safe
    /// side when common random numbers correlate them positively.
    pub(super) fn find(estimates: &[(usize, [f64; 3])], goal: Goal, alpha: f64) -> Option<Self> {
        let oriented = |&(point, [estimate, low, high]): &(usize, [f64; 3])| match goal {
            Goal::Maximize => (point, estimate, estimate - low, high - estimate),
            Goal::Minimize => (point, -estimate, high - estimate, estimate - low),
        };
        let (point, top, may_fall, _) =
            estimates.iter().rev().map(oriented).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let rivals = (estimates.len() - 1).max(1) as f64;
        let widening = normal_quantile((2.0 * alpha / rivals).min(1.0)) / normal_quantile(alpha);
        let is_worse =
            |value: f64, may_rise: f64| top - value > widening * may_fall.hypot(may_rise);
        let ties = estimates
            .iter()
            .map(oriented)
            .filter(|&(other, value, _, may_rise)| other != point && !is_worse(value, may_rise));
        Some(Self { point, ties: ties.map(|tie| tie.0).collect() })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn the_true_best_is_seldom_left_out_and_a_clear_loser_is() {
        const TRIALS: usize = 20_000;
        let mut rng = crate::network::Rng::seed_from_u64(1);
        let mut missed = 0;
        for _ in 0..TRIALS {
            // Point 0 is the best by no margin at all, which is the hardest case; point 9 is far off.
            let mut observe =
                |point| rng.sample::<f64, _>(StandardNormal) + if point == 9 { 20.0 } else { 0.0 };
            let estimates: Vec<_> = (0..10)
                .map(|point| (point, observe(point)))
                .map(|(point, x)| (point, [x, x - 1.96, x + 1.96]))
                .collect();
            let best = Best::find(&estimates, Goal::Minimize, 0.05).unwrap();
            missed += usize::from(best.point != 0 && !best.ties.contains(&0));
            assert!(best.point != 9 && !best.ties.contains(&9));
        }
        assert!((0.01..0.05).contains(&(missed as f64 / TRIALS as f64)), "{missed}");
    }
}
