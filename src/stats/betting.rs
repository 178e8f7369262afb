//! A confidence sequence for the mean of bounded values: intervals that all hold the mean at once,
//! for any distribution, and so at any stopping time.
//!
//! It is the predictable plug-in empirical Bernstein sequence of Waudby-Smith and Ramdas,
//! "Estimating means of bounded random variables by betting". A gambler stakes on each value being
//! above a supposed mean, with stakes that depend only on earlier values. If the supposed mean is
//! true, Fan's inequality makes a lower bound on the gambler's wealth a supermartingale, which by
//! Ville's inequality seldom grows large. The means under which it would have are ruled out.

use super::Interval;

/// The share of alpha for the gambler who expects the sample to end at about any time. The rest goes
/// to one who knows the precision that is wanted, and whose interval is the narrower by then.
const OPEN_ENDED_SHARE: f64 = 0.1;
/// A stake of 1 would lose everything on one value at the far bound.
const MAX_STAKE: f64 = 0.95;

/// The intervals for one sequence of values.
#[derive(Clone, Debug)]
pub struct ConfidenceSequence {
    least: f64,
    width: f64,
    count: f64,
    /// The sum of the values, which are scaled to lie between 0 and 1.
    sum: f64,
    /// The sum of their squared distances from the mean of those before them.
    squares: f64,
    /// The one who aims at the wanted precision, and the open-ended one.
    gamblers: [Gambler; 2],
}

#[derive(Clone, Debug)]
struct Gambler {
    /// The logarithm of the wealth that rules out a mean, on one side.
    threshold: f64,
    stake: f64,
    /// What the stake costs for each unit of squared distance.
    price: f64,
    stakes: f64,
    weighted_sum: f64,
    paid: f64,
}

impl Gambler {
    fn new(alpha: f64) -> Self {
        let threshold = (2.0 / alpha).ln();
        Self { threshold, stake: 0.0, price: 0.0, stakes: 0.0, weighted_sum: 0.0, paid: 0.0 }
    }

    /// Takes the stake that soonest rules out a mean at the distance `reach`.
    fn aim(&mut self, reach: f64, variance: f64) {
        self.stake = (1.0 / (1.0 + variance / reach)).min(MAX_STAKE);
        self.price = -(-self.stake).ln_1p() - self.stake;
    }

    /// The reach that this many values allow.
    fn reach_after(&self, count: f64, variance: f64) -> f64 {
        (2.0 * variance * self.threshold / count).sqrt() + self.threshold / count
    }

    fn interval(&self) -> Interval {
        let (middle, reach) =
            (self.weighted_sum / self.stakes, (self.threshold + self.paid) / self.stakes);
        Interval { low: middle - reach, high: middle + reach }
    }
}

impl ConfidenceSequence {
    /// For values within a range of positive width.
    pub fn new([least, greatest]: [f64; 2], alpha: f64) -> Self {
        let gamblers =
            [1.0 - OPEN_ENDED_SHARE, OPEN_ENDED_SHARE].map(|share| Gambler::new(share * alpha));
        Self { least, width: greatest - least, count: 0.0, sum: 0.0, squares: 0.0, gamblers }
    }

    /// The variance so far. It starts from that of a fair coin, so that early stakes are cautious.
    fn variance(&self) -> f64 {
        (0.25 + self.squares) / (self.count + 1.0)
    }

    /// Sets the stakes for the values that follow, so that the interval soon comes within `reach` of
    /// the mean. Any choice is sound, as long as it does not depend on those values.
    pub fn aim_at_reach(&mut self, reach: f64) {
        let (variance, count) = (self.variance(), self.count + 1.0);
        let [aimed, open] = &mut self.gamblers;
        open.aim(open.reach_after(count * (count + 1.0).ln(), variance), variance);
        aimed.aim((reach / self.width).min(aimed.reach_after(count, variance)), variance);
    }

    /// The same, so that the interval is narrow after `count` values in all.
    pub fn aim_at_count(&mut self, count: u64) {
        self.aim_at_reach(self.width * self.gamblers[0].reach_after(count as f64, self.variance()));
    }

    /// About how many values bring the interval within `reach` of the mean.
    pub fn count_for(&self, reach: f64) -> f64 {
        let (reach, variance) = (reach / self.width, self.squares / (self.count + 1.0));
        self.gamblers[0].threshold * (2.0 * variance / reach + 1.0) / reach
    }

    #[inline]
    pub fn record(&mut self, value: f64) {
        let value = ((value - self.least) / self.width).clamp(0.0, 1.0);
        let expected = if self.count > 0.0 { self.sum / self.count } else { 0.5 };
        let square = (value - expected).powi(2);
        for gambler in &mut self.gamblers {
            gambler.stakes += gambler.stake;
            gambler.weighted_sum += gambler.stake * value;
            gambler.paid += gambler.price * square;
        }
        (self.count, self.sum, self.squares) =
            (self.count + 1.0, self.sum + value, self.squares + square);
    }

    /// The means that neither gambler rules out. It is widened, if need be, to hold `estimate`.
    pub fn interval(&self, estimate: f64) -> Interval {
        let intervals = self.gamblers.iter().map(Gambler::interval);
        let (low, high) = intervals
            .fold((0.0f64, 1.0f64), |(low, high), own| (low.max(own.low), high.min(own.high)));
        let unscaled = |value: f64| self.least + self.width * value;
        Interval { low: unscaled(low).min(estimate), high: unscaled(high).max(estimate) }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Rng;

    use super::*;

    /// The share of sequences that leave the mean at any time, which is the worst stopping rule.
    fn ever_missed(mean: f64, reach: f64, draw: impl Fn(&mut Rng) -> f64) -> f64 {
        const TRIALS: u32 = 1000;
        let mut rng = Rng::seed_from_u64(1);
        let misses = (0..TRIALS).filter(|_| {
            let mut sequence = ConfidenceSequence::new([-1.0, 3.0], 0.2);
            (0..600).any(|_| {
                sequence.aim_at_reach(reach);
                sequence.record(draw(&mut rng));
                let Interval { low, high } = sequence.interval(f64::NAN);
                !(low..=high).contains(&mean)
            })
        });
        misses.count() as f64 / f64::from(TRIALS)
    }

    #[test]
    fn the_mean_is_seldom_left_at_any_time() {
        let limit = 0.2 + 4.5 * (0.2 * 0.8 / 1000f64).sqrt();
        let uniform = ever_missed(1.0, 0.3, |rng| rng.random_range(-1.0..3.0));
        assert!((0.05..limit).contains(&uniform), "{uniform}");
        let skewed = ever_missed(-0.96, 0.04, |rng| if rng.random_bool(0.01) { 3.0 } else { -1.0 });
        assert!((0.01..limit).contains(&skewed), "{skewed}");
    }

    #[test]
    fn values_that_agree_leave_little_more_room_than_they_must() {
        let mut sequence = ConfidenceSequence::new([0.0, 1.0], 0.05);
        for _ in 0..1000 {
            sequence.aim_at_count(1000);
            sequence.record(0.0);
        }
        // With a mean of 0.00368, a thousand zeros in a row have the probability 0.025.
        let Interval { low, high } = sequence.interval(0.0);
        assert!(low == 0.0 && (0.00368..0.007).contains(&high), "{high}");
    }
}
