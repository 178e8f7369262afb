//! The random functions that a model can call.

use rand::RngExt;
use rand_distr::{Beta, Exp, Exp1, Gamma, LogNormal, Normal, Poisson, Triangular, Weibull};

pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// Ignores the arguments it has no use for, and returns NaN if the others are not valid.
pub type SampleFn = extern "C" fn(&mut Rng, f64, f64, f64) -> f64;

#[derive(Debug)]
pub struct Distribution {
    pub name: &'static str,
    pub arity: usize,
    /// What the arguments must satisfy.
    pub rule: &'static str,
    pub sample: SampleFn,
}

impl PartialEq for Distribution {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

macro_rules! distributions {
    ($rng:ident; $($name:ident($($parameter:ident),+) if $valid:expr, $rule:literal => $draw:expr;)*) => {
        static ALL: &[Distribution] = &[$({
            extern "C" fn sample($rng: &mut Rng, a: f64, b: f64, c: f64) -> f64 {
                let [$($parameter,)+ ..] = [a, b, c];
                if $($parameter.is_finite() &&)+ $valid { $draw } else { f64::NAN }
            }
            let arity = [$(stringify!($parameter)),+].len();
            Distribution { name: stringify!($name), arity, rule: $rule, sample }
        }),*];
    };
}

distributions! { rng;
    random(max) if true, "a finite bound"
        => max * rng.random::<f64>();
    random_arcsine(from, till) if from <= till, "from <= till"
        => from + (till - from) * draw(rng, Beta::new(0.5, 0.5));
    random_beta(alpha, beta) if alpha > 0.0 && beta > 0.0, "alpha > 0 and beta > 0"
        => draw(rng, Beta::new(alpha, beta));
    random_exponential(rate) if rate > 0.0, "rate > 0"
        => draw(rng, Exp::new(rate));
    random_gamma(shape, scale) if shape > 0.0 && scale > 0.0, "shape > 0 and scale > 0"
        => draw(rng, Gamma::new(shape, scale));
    random_lognormal(mu, sigma) if sigma >= 0.0, "a finite mu and sigma >= 0"
        => draw(rng, LogNormal::new(mu, sigma));
    random_normal(mean, deviation) if deviation >= 0.0, "a finite mean and a standard deviation >= 0"
        => draw(rng, Normal::new(mean, deviation));
    normal(mean, deviation) if deviation >= 0.0, "a finite mean and a standard deviation >= 0"
        => draw(rng, Normal::new(mean, deviation));
    random_poisson(mean) if mean >= 0.0, "a mean from 0 to 1e19"
        => if mean == 0.0 { 0.0 } else { draw(rng, Poisson::new(mean)) };
    random_tri(from, mode, till) if from <= mode && mode <= till, "from <= mode <= till"
        => draw(rng, Triangular::new(from, till, mode));
    random_weibull(shape, scale) if shape > 0.0 && scale > 0.0, "shape > 0 and scale > 0"
        => draw(rng, Weibull::new(scale, shape));
}

fn draw<E>(rng: &mut Rng, distribution: Result<impl rand_distr::Distribution<f64>, E>) -> f64 {
    distribution.map_or(f64::NAN, |distribution| distribution.sample(rng))
}

extern "C" fn uniform(rng: &mut Rng, max: f64, _: f64, _: f64) -> f64 {
    max * rng.random::<f64>()
}

extern "C" fn unit_exponential(rng: &mut Rng, _: f64, _: f64, _: f64) -> f64 {
    rng.sample(Exp1)
}

impl Distribution {
    /// Uniform on `[0, max)`.
    pub const UNIFORM: &'static Self =
        &Self { name: "uniform", arity: 1, rule: "", sample: uniform };
    /// Exponential with mean 1.
    pub const UNIT_EXPONENTIAL: &'static Self =
        &Self { name: "exponential", arity: 0, rule: "", sample: unit_exponential };

    pub fn all() -> &'static [Self] {
        ALL
    }
}
