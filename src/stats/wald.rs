//! Wald's sequential tests.
//!
//! A test stops when the likelihood ratio reaches `1 / alpha` or `beta`. Those limits are a little
//! wider than Wald's approximate ones, and by Ville's inequality bound both errors exactly.

/// Tells a probability of at least `high` from one of at most `low`.
#[derive(Clone, Copy, Debug)]
pub struct Wald {
    pub low: f64,
    pub high: f64,
    /// What a failure and a success add to the logarithm of the ratio, in favour of `high`.
    weights: [f64; 2],
    limits: [f64; 2],
    evidence: f64,
}

impl Wald {
    /// `alpha` bounds the chance of answering "low" at `high`, and `beta` the reverse.
    fn new(low: f64, high: f64, alpha: f64, beta: f64) -> Self {
        let weights = [(-high).ln_1p() - (-low).ln_1p(), (high / low).ln()];
        Self { low, high, weights, limits: [alpha.ln(), -beta.ln()], evidence: 0.0 }
    }

    /// A test around `threshold`, indifferent within `[below, above]` of it. Near 0 and 1 the
    /// region shrinks to half the distance, or it would swallow the very case that is asked about.
    pub fn around(threshold: f64, [below, above]: [f64; 2], alpha: f64, beta: f64) -> Self {
        let room = threshold.min(1.0 - threshold) / 2.0;
        let [below, above] =
            [below, above].map(|delta| if room > 0.0 { delta.min(room) } else { delta });
        Self::new((threshold - below).max(0.0), (threshold + above).min(1.0), alpha, beta)
    }

    /// Whether the probability is high, once that is decided.
    pub fn record(&mut self, success: bool) -> Option<bool> {
        if self.verdict().is_none() {
            self.evidence += self.weights[usize::from(success)];
        }
        self.verdict()
    }

    pub fn verdict(&self) -> Option<bool> {
        (self.evidence <= self.limits[0] || self.evidence >= self.limits[1])
            .then_some(self.evidence > 0.0)
    }
}

/// Which of two events is the more likely, from pairs of independent runs.
///
/// Among the pairs that disagree, the first succeeds with the odds ratio of the two events. Each
/// direction is tested against equality, so equal probabilities end undecided and not by a toss.
#[derive(Clone, Copy, Debug)]
pub struct Duel {
    first_ahead: Wald,
    second_not_ahead: Wald,
    disagreement: Wald,
}

impl Duel {
    /// With fewer pairs in disagreement than this, the test gives up.
    const RARE: f64 = 1e-4;

    /// `odds` are the ratios, below and above 1, that count as a real difference.
    pub fn new(odds: [f64; 2], alpha: f64, beta: f64) -> Self {
        let [behind, ahead] = odds.map(|ratio| ratio / (1.0 + ratio));
        Self {
            first_ahead: Wald::new(0.5, ahead, beta, alpha),
            second_not_ahead: Wald::new(behind, 0.5, alpha, beta),
            disagreement: Wald::new(Self::RARE, 2.0 * Self::RARE, alpha, beta),
        }
    }

    /// Returns whether the test is over.
    pub fn record(&mut self, first: bool, second: bool) -> bool {
        if first != second {
            self.first_ahead.record(first);
            self.second_not_ahead.record(first);
        }
        let are_level =
            self.first_ahead.verdict().is_some() && self.second_not_ahead.verdict().is_some();
        self.disagreement.record(first != second) == Some(false)
            || are_level
            || self.verdict().is_some()
    }

    /// Whether the first is the more likely; `None` if neither is known to be.
    pub fn verdict(&self) -> Option<bool> {
        self.first_ahead
            .verdict()
            .filter(|ahead| *ahead)
            .or(self.second_not_ahead.verdict().filter(|level| !level))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    /// The exact chance of answering "high", by following the distribution of the successes.
    fn chance_of_high(test: Wald, p: f64) -> f64 {
        let (mut open, mut high) = (vec![(test, 1.0)], 0.0);
        while open.iter().map(|(_, mass)| mass).sum::<f64>() > 1e-7 {
            let mut next: Vec<(Wald, f64)> = Vec::new();
            for (state, mass) in open {
                for (success, chance) in [(false, 1.0 - p), (true, p)] {
                    let mut state = state;
                    match (state.record(success), next.last_mut()) {
                        _ if chance == 0.0 => {}
                        (Some(verdict), _) => high += f64::from(verdict) * mass * chance,
                        (None, Some((last, sum)))
                            if (last.evidence - state.evidence).abs() < 1e-7 =>
                        {
                            *sum += mass * chance
                        }
                        (None, _) => next.push((state, mass * chance)),
                    }
                }
            }
            open = next;
        }
        high
    }

    #[test]
    fn both_errors_stay_within_their_bounds_also_near_0_and_1() {
        for threshold in [0.0, 0.001, 0.01, 0.05, 0.5, 0.98, 0.999, 1.0] {
            for (alpha, beta) in [(0.05, 0.05), (0.001, 0.1)] {
                let test = Wald::around(threshold, [0.01; 2], alpha, beta);
                let (wrongly_low, wrongly_high) =
                    (1.0 - chance_of_high(test, test.high), chance_of_high(test, test.low));
                println!(
                    "{threshold}: alpha {alpha} -> {wrongly_low:.5}, beta {beta} -> {wrongly_high:.5}"
                );
                assert!(
                    wrongly_low <= alpha && wrongly_high <= beta,
                    "{threshold}: {wrongly_low}, {wrongly_high}"
                );
                assert!(
                    wrongly_low / alpha > 0.6 || wrongly_high / beta > 0.6,
                    "{threshold}: needlessly cautious"
                );
            }
        }
    }

    #[test]
    fn a_duel_seldom_names_a_winner_that_is_none() {
        const TRIALS: usize = 400;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut share = |p: f64, q: f64, verdict| {
            let mut duel = || {
                let mut duel = Duel::new([0.9, 1.1], 0.05, 0.05);
                while !duel.record(rng.random_bool(p), rng.random_bool(q)) {}
                duel.verdict()
            };
            (0..TRIALS).filter(|_| duel() == verdict).count() as f64 / TRIALS as f64
        };
        let allowed = 0.05 + 4.0 * (0.05 * 0.95 / TRIALS as f64).sqrt();
        assert!(share(0.5, 0.5, Some(true)) < allowed && share(0.98, 0.98, Some(false)) < allowed);
        assert!(
            share(0.524, 0.5, Some(true)) > 1.0 - allowed
                && share(0.01, 0.02, Some(false)) > 1.0 - allowed
        );
        assert_eq!(share(1.0, 1.0, None), 1.0);
    }
}
