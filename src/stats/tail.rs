//! The upper tail of the binomial distribution, and its inverse.
//!
//! statrs' incomplete beta function will not do for long simulations: it gives
//! up silently after 140 terms, subtracts log-gammas so large that few digits
//! are left, and cannot tell `1 - p` from 1 when `p` is tiny.

use std::f64::consts::TAU;

use statrs::function::gamma::ln_gamma;

/// A probability and its complement, so that whichever is small keeps its digits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Chance {
    pub p: f64,
    pub q: f64,
}

impl Chance {
    fn from_log_odds(log_odds: f64) -> Self {
        let odds = log_odds.exp();
        Self { p: odds / (1.0 + odds), q: 1.0 / (1.0 + odds) }
    }
}

/// The event of at least `hits` hits in `hits + misses` trials. `hits` is positive.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tail {
    hits: f64,
    misses: f64,
}

impl Tail {
    pub fn new(hits: u64, misses: u64) -> Self {
        Self { hits: hits as f64, misses: misses as f64 }
    }

    /// The logarithm of the event's probability. `chance.p` is positive and at
    /// most the observed share of hits.
    pub fn ln_probability(self, chance: Chance) -> f64 {
        self.ln_probability_and_slope(chance).0
    }

    /// The chance of a hit at which the event has probability `level`, which is
    /// at most one half.
    pub fn chance_at(self, level: f64) -> Chance {
        const MAX_STEPS: usize = 50;
        const LEAST_LOG_ODDS: f64 = -700.0;

        // The log of the tail is concave in the log-odds, so Newton's method
        // never steps to the right of the root, where the fraction is slow.
        let (a, b) = (self.hits, self.misses + 1.0);
        let spread = (1.0 / a + 1.0 / b).sqrt();
        let mut log_odds = (a / b).ln() - spread * (-2.0 * level.ln()).sqrt();
        for _ in 0..MAX_STEPS {
            let (ln_tail, slope) = self.ln_probability_and_slope(Chance::from_log_odds(log_odds));
            let step = (level.ln() - ln_tail) / slope;
            log_odds = (log_odds + step).max(LEAST_LOG_ODDS);
            // Convergence is quadratic: what remains is about this step squared.
            if step.abs() < 1e-7 * spread {
                break;
            }
        }
        Chance::from_log_odds(log_odds)
    }

    /// The log of the tail, and its derivative with respect to the log-odds.
    fn ln_probability_and_slope(self, chance: Chance) -> (f64, f64) {
        let slope = beta_fraction(self.hits, self.misses + 1.0, chance);
        let ln_tail = self.ln_mass(chance) + (self.hits * chance.q / slope).ln();
        (ln_tail, slope)
    }

    /// The log of the probability of exactly `hits` hits, in the saddle-point
    /// form, where the huge terms of the factorials have cancelled on paper.
    fn ln_mass(self, Chance { p, q }: Chance) -> f64 {
        let Self { hits, misses } = self;
        if misses == 0.0 {
            return -hits * (q / p).ln_1p();
        }
        let trials = hits + misses;
        let excess = hits * q - misses * p;
        let deviance = hits * (excess / (trials * p)).ln_1p() - misses * (excess / misses).ln_1p();
        let correction = stirling_error(trials) - stirling_error(hits) - stirling_error(misses);
        correction - deviance - 0.5 * (TAU * hits * misses / trials).ln()
    }
}

/// `ln n!` less Stirling's approximation of it.
fn stirling_error(n: f64) -> f64 {
    if n < 30.0 {
        return ln_gamma(n + 1.0) - (n * n.ln() - n + 0.5 * (TAU * n).ln());
    }
    let r = 1.0 / (n * n);
    (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r / 1680.0))) / n
}

/// The continued fraction `F` in `I_p(a, b) = p^a q^b / (B(a, b) F)`, in the
/// form of DiDonato and Morris, by Lentz's method. `b` is a whole number.
///
/// Left of the mean every term is positive, so nothing cancels, and the number
/// of terms is set by the distance in standard deviations, however large `a`
/// and `b` are.
fn beta_fraction(a: f64, b: f64, Chance { p, q }: Chance) -> f64 {
    let shift = a * q - b * p + 1.0;
    let mut value = a * shift / (a + 1.0);
    let (mut upper, mut lower) = (value, 0.0);
    let mut m = 1.0;
    loop {
        let weight = p / (a + 2.0 * m - 1.0);
        let common = m * (b - m) * weight;
        let numerator = common * weight * (a + m - 1.0) * (a + b + m - 1.0);
        let denominator = m + common + (a + m) * (shift + m * (1.0 + q)) / (a + 2.0 * m + 1.0);
        upper = denominator + numerator / upper;
        lower = 1.0 / (denominator + numerator * lower);
        let factor = upper * lower;
        value *= factor;
        if (factor - 1.0).abs() < 1e-14 || m >= b {
            return value;
        }
        m += 1.0;
    }
}
