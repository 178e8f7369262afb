//! The hazard of a drawn lifetime, from the expression that draws it.

use rand::{RngExt, SeedableRng};

use super::quantile::{at_normal_score, exponential};
use super::stay::HAZARD_PER_LEVEL;
use crate::network::{Cell, Expr, Program, Rng, evaluate_with_draws};

/// The normal scores at which a lifetime is tabulated: probabilities from 2e-33 to 1 - 6e-16.
const SCORES: std::ops::RangeInclusive<i32> = -12 * STEPS_PER_SCORE..=8 * STEPS_PER_SCORE;
/// Interpolating between so many points is exact for Weibull's law, and good to 2e-4 for any other.
const STEPS_PER_SCORE: i32 = 128;

/// An expression that draws one random number and reads nothing that changes.
pub struct Quantiles<'a> {
    expr: &'a Expr,
    program: &'a Program,
    /// A copy of the initial memory to work in.
    memory: &'a mut [Cell],
}

impl<'a> Quantiles<'a> {
    pub fn new(expr: &'a Expr, program: &'a Program, memory: &'a mut [Cell]) -> Self {
        Self { expr, program, memory }
    }

    /// The value when the draw has this normal score, or `None` unless there is exactly one draw.
    fn at(&mut self, score: f64) -> Option<f64> {
        let (mut draws, rng) = (0, &mut Rng::seed_from_u64(0));
        let functions = &self.program.functions;
        let value = evaluate_with_draws(
            self.expr,
            functions,
            self.memory,
            rng,
            &mut |law, arguments, _, rng| {
                draws += 1;
                at_normal_score(law, arguments, score, rng)
            },
        );
        value.ok().filter(|_| draws == 1).map(Cell::real)
    }

    /// Enough quantiles to tell one law from another.
    pub fn fingerprint(&mut self) -> Option<[u64; 3]> {
        Some([self.at(-4.0)?, self.at(0.1)?, self.at(3.0)?].map(f64::to_bits))
    }

    /// The law of the value, or `None` if that is not a smooth and monotone function of the draw.
    pub fn survival(&mut self) -> Option<Survival> {
        let direction = (self.at(1.0)? - self.at(-1.0)?).signum();
        // An expression may fault far out in a tail, as `ln(random(1))` does.
        let points: Vec<(f64, f64)> = SCORES
            .map(|step| f64::from(step) / f64::from(STEPS_PER_SCORE))
            .filter_map(|score| Some((self.at(direction * score)?, score)))
            .collect();
        let is_monotone = points.is_sorted_by(|early, late| early.0 <= late.0);
        let stretches = points.chunk_by(|early, late| 0.0 < early.0 && early.0 < late.0);
        let longest = stretches.max_by_key(|stretch| stretch.len())?;
        let logarithms = longest.iter().map(|(life, score)| (life.ln(), exponential(*score).ln()));
        (is_monotone && longest.len() > 2 * STEPS_PER_SCORE as usize)
            .then(|| Survival::new(logarithms.collect(), self.expr.clone()))
    }
}

/// The law of a lifetime.
#[derive(Debug)]
pub struct Survival {
    /// The logarithms of some ages, each with the logarithm of the cumulative hazard at that age.
    points: Vec<(f64, f64)>,
    /// The ages at which the levels of a long life begin. A run asks for its level at every step.
    levels: Vec<f64>,
    /// An expression that draws from it.
    pub draw: Expr,
}

impl Survival {
    fn new(points: Vec<(f64, f64)>, draw: Expr) -> Self {
        let law = Self { points, levels: Vec::new(), draw };
        let levels = (1..).map_while(|level| law.age_at(f64::from(level) * HAZARD_PER_LEVEL));
        Self { levels: levels.collect(), ..law }
    }

    /// How unusual an age is, and the age at which the next level begins.
    pub fn level_at(&self, age: f64) -> (u64, Option<f64>) {
        let level = self.levels.iter().take_while(|start| **start <= age).count();
        (level as u64, self.levels.get(level).copied())
    }

    /// A number that tells it from other laws.
    pub fn fingerprint(&self) -> u64 {
        self.points.iter().map(|(age, _)| age).sum::<f64>().to_bits()
    }

    /// The cumulative hazard at an age, or at the nearer end of the table.
    pub fn cumulative_hazard(&self, age: f64) -> f64 {
        self.interpolate(age.max(0.0).ln(), |point| point).exp()
    }

    /// The age with this cumulative hazard, or `None` if that is beyond the table.
    pub fn age_at(&self, hazard: f64) -> Option<f64> {
        let is_within = self.points.last().is_some_and(|last| hazard.ln() < last.1);
        is_within.then(|| self.interpolate(hazard.ln(), |(age, hazard)| (hazard, age)).exp())
    }

    /// A life within the table that has lasted to this age.
    pub fn draw_beyond(&self, age: f64, rng: &mut Rng) -> f64 {
        let (from, to) = (self.cumulative_hazard(age), self.cumulative_hazard(f64::INFINITY));
        let hazard = from - (rng.random::<f64>() * (from - to).exp_m1()).ln_1p();
        self.age_at(hazard).map_or(age, |life| life.max(age))
    }

    /// Reads the table from the first to the second of what `view` makes of each point.
    fn interpolate(&self, at: f64, view: fn((f64, f64)) -> (f64, f64)) -> f64 {
        let after = self
            .points
            .partition_point(|point| view(*point).0 < at)
            .clamp(1, self.points.len() - 1);
        let (early, late) = (view(self.points[after - 1]), view(self.points[after]));
        early.1 + (late.1 - early.1) * ((at - early.0) / (late.0 - early.0)).clamp(0.0, 1.0)
    }

    /// The rate at which a life ends at this age, or `None` if the age is beyond the table.
    pub fn hazard(&self, age: f64) -> Option<f64> {
        let position = age.ln();
        let after = self.points.partition_point(|(other, _)| *other < position);
        let (early, late) = (self.points.get(after.checked_sub(1)?)?, self.points.get(after)?);
        let slope = (late.1 - early.1) / (late.0 - early.0);
        (position < late.0).then(|| (early.1 + slope * (position - early.0)).exp() * slope / age)
    }
}
