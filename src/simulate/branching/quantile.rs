//! The quantiles of the random functions, accurate far out in both tails.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, SQRT_2};

use statrs::function::beta::checked_beta_reg;
use statrs::function::erf::erfc_inv;
use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};

use crate::stats::least_with;

use crate::network::{Distribution, Rng};

/// A threshold beyond this score, with a probability of 1e-33, is taken never to be passed.
const FARTHEST_SCORE: f64 = 12.0;

/// The probability that a standard normal variable is below `score`.
fn below(score: f64) -> f64 {
    libm::erfc(-score * FRAC_1_SQRT_2) / 2.0
}

/// The quantile of the unit exponential distribution at a normal score, which is also the cumulative
/// hazard of any lifetime at that quantile.
pub fn exponential(score: f64) -> f64 {
    if score < 0.0 { -(-below(score)).ln_1p() } else { -below(-score).ln() }
}

/// The value that a draw is below as often as a standard normal variable is below `score`. It is NaN
/// where the arguments are not valid.
pub fn at_normal_score(law: &Distribution, arguments: [f64; 3], score: f64, rng: &mut Rng) -> f64 {
    let [a, b, c] = arguments;
    let plain = (law.sample)(rng, a, b, c);
    let share = below(score).min(1f64.next_down());
    match law.name {
        _ if plain.is_nan() => plain,
        "random" | "uniform" => a * share,
        "random_arcsine" => a + (b - a) * (FRAC_PI_2 * share).sin().powi(2),
        "random_beta" => beta(a, b, score),
        "random_exponential" => exponential(score) / a,
        "exponential" => exponential(score),
        "random_gamma" => b * gamma(a, score),
        "random_lognormal" => (a + b * score).exp(),
        "random_normal" | "normal" => a + b * score,
        "random_poisson" => poisson(a, score),
        "random_tri" if share * (c - a) < b - a => a + (share * (c - a) * (b - a)).sqrt(),
        "random_tri" => c - (below(-score) * (c - a) * (c - b)).sqrt(),
        "random_weibull" => b * exponential(score).powf(a.recip()),
        // A draw that ignores its score is still right, since the likelihood ratio has the mean 1.
        _ => plain,
    }
}

/// The normal score at which a draw passes a value, unless hardly any does or the quantiles are slow to find.
pub fn normal_score_of(
    law: &Distribution,
    arguments: [f64; 3],
    value: f64,
    rng: &mut Rng,
) -> Option<f64> {
    let (mut low, mut high) = (-FARTHEST_SCORE, FARTHEST_SCORE);
    let mut is_below = |score| at_normal_score(law, arguments, score, rng) < value;
    match law.name {
        "random" | "uniform" => {
            return Some(score_below(value / arguments[0])).filter(|it| it.abs() < high);
        }
        "random_beta" | "random_gamma" | "random_poisson" => return None,
        _ => (is_below(low) && !is_below(high)).then_some(())?,
    }
    for _ in 0..50 {
        let middle = low.midpoint(high);
        *(if is_below(middle) { &mut low } else { &mut high }) = middle;
    }
    Some(high)
}

/// The inverse of [`below`].
fn score_below(probability: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * probability.clamp(0.0, 1.0))
}

/// The normal scores between two, as the probabilities of the nearer tail.
pub struct Stretch {
    sign: f64,
    tails: [f64; 2],
}

impl Stretch {
    pub fn new(low: f64, high: f64) -> Self {
        let sign = if low > 0.0 { -1.0 } else { 1.0 };
        Self { sign, tails: [low, high].map(|score| below(sign * score)) }
    }

    pub fn probability(&self) -> f64 {
        (self.tails[1] - self.tails[0]).abs()
    }

    /// The score that a share of the way through its probability comes to.
    pub fn score_at(&self, share: f64) -> f64 {
        let score =
            self.sign * score_below(self.tails[0] + share * (self.tails[1] - self.tails[0]));
        score.clamp(-FARTHEST_SCORE - 1.0, FARTHEST_SCORE + 1.0)
    }
}

fn gamma(shape: f64, score: f64) -> f64 {
    let (tail, most) = (below(-score.abs()), 2.0 * shape + 2000.0);
    least_with(most, |value| match score {
        ..0.0 => checked_gamma_lr(shape, value).is_ok_and(|lower| lower >= tail),
        _ => checked_gamma_ur(shape, value).is_ok_and(|upper| upper <= tail),
    })
}

fn beta(a: f64, b: f64, score: f64) -> f64 {
    if score > 0.0 {
        return 1.0 - beta(b, a, -score);
    }
    least_with(1.0, |value| checked_beta_reg(a, b, value).is_ok_and(|lower| lower >= below(score)))
}

fn poisson(mean: f64, score: f64) -> f64 {
    let tail = below(-score.abs());
    let is_enough = |count: f64| match score {
        _ if mean == 0.0 => true,
        ..0.0 => checked_gamma_ur(count + 1.0, mean).is_ok_and(|lower| lower >= tail),
        _ => checked_gamma_lr(count + 1.0, mean).is_ok_and(|upper| upper <= tail),
    };
    least_with(2.0 * mean + 2000.0, |count| is_enough(count.floor())).floor()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// The samplers come from another crate, and so serve as a second implementation.
    #[test]
    fn each_quantile_has_its_share_of_the_draws_below_it() {
        const DRAWS: usize = 20_000;
        let rng = &mut Rng::seed_from_u64(1);
        for law in Distribution::all() {
            let [a, b, c] = if law.name == "random_poisson" { [30.0; 3] } else { [0.7, 2.0, 5.0] };
            let draws: Vec<f64> = (0..DRAWS).map(|_| (law.sample)(rng, a, b, c)).collect();
            for score in [-2.0, -0.5, 0.3, 2.2] {
                let (quantile, share) = (at_normal_score(law, [a, b, c], score, rng), below(score));
                let seen = |test: fn(&f64, &f64) -> bool| {
                    draws.iter().filter(|draw| test(draw, &quantile)).count() as f64 / DRAWS as f64
                };
                let tolerance = 4.5 * (share * (1.0 - share) / DRAWS as f64).sqrt();
                assert!(
                    seen(f64::lt) - tolerance <= share && share <= seen(f64::le) + tolerance,
                    "{} at {score}",
                    law.name
                );
            }
        }
    }

    #[test]
    fn the_tails_are_accurate() {
        // The gamma distribution of shape 1 is the exponential, and the beta of 2 and 1 is a square.
        for score in [-7.0, 7.0] {
            assert!((gamma(1.0, score) / exponential(score) - 1.0).abs() < 1e-6, "{score}");
        }
        assert!((beta(2.0, 1.0, -7.0).powi(2) / 1.279_812_543_9e-12 - 1.0).abs() < 1e-6);
    }
}
