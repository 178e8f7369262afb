//! The laws of uncertain numbers, each with its mean and a way to draw from it.

use rand::RngExt;
use rand_distr::{Beta, Distribution, Gamma, StandardNormal};

use super::Rng;
use super::operation::Domain::{self, NotNegative, Positive, Real};
use crate::stats::normal_quantile;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Deviate {
    Uniform,
    Normal,
    /// Given by its own mean, an error factor, and the one-sided confidence level of that factor.
    Lognormal,
    /// Given by the mean and the standard deviation of its logarithm.
    LognormalOfLogarithm,
    Gamma,
    Beta,
    /// A lower end, and then pairs of an upper end and a value. The chance of each value is in
    /// proportion to the width of its bin.
    Histogram,
}

impl Deviate {
    pub fn arguments(self) -> &'static [(&'static str, Domain)] {
        match self {
            Self::Uniform => &[("lower bound", Real), ("upper bound", Real)],
            Self::Normal | Self::LognormalOfLogarithm => {
                &[("mean", Real), ("standard deviation", NotNegative)]
            }
            Self::Lognormal => &[("mean", NotNegative), ("error factor", Real), ("level", Real)],
            Self::Gamma => &[("shape", Positive), ("scale", Positive)],
            Self::Beta => &[("first shape", Positive), ("second shape", Positive)],
            Self::Histogram => &[],
        }
    }

    /// What is wrong with arguments that are each in their domain, if anything is.
    pub fn objection(self, arguments: &[f64]) -> Option<&'static str> {
        match (self, arguments) {
            (Self::Uniform, [low, high]) if low > high => {
                Some("the lower bound is above the upper bound")
            }
            (Self::Lognormal, [_, factor, _]) if *factor < 1.0 => {
                Some("the error factor must be at least 1")
            }
            (Self::Lognormal, [.., level]) if *level <= 0.5 || *level >= 1.0 => {
                Some("the level of an error factor must be between 0.5 and 1, such as 0.95")
            }
            (Self::Histogram, _) if bins(arguments).any(|(share, _)| !Positive.contains(share)) => {
                Some("the ends of the bins must increase")
            }
            _ => None,
        }
    }

    pub fn mean(self, arguments: &[f64]) -> f64 {
        let (first, second) = (arguments[0], arguments[1]);
        match self {
            _ if self.objection(arguments).is_some() => f64::NAN,
            Self::Uniform => first.midpoint(second),
            Self::Normal | Self::Lognormal => first,
            Self::LognormalOfLogarithm => (first + second * second / 2.0).exp(),
            Self::Gamma => first * second,
            Self::Beta => first / (first + second),
            Self::Histogram => bins(arguments).map(|(share, value)| share * value).sum(),
        }
    }

    pub fn draw(self, arguments: &[f64], rng: &mut Rng) -> f64 {
        let (first, second) = (arguments[0], arguments[1]);
        let mut normal = || -> f64 { StandardNormal.sample(rng) };
        match self {
            Self::Uniform => first + (second - first) * rng.random::<f64>(),
            Self::Normal => first + second * normal(),
            Self::Lognormal => {
                let sigma = second.ln() / normal_quantile(2.0 * (1.0 - arguments[2]));
                first * (sigma * normal() - sigma * sigma / 2.0).exp()
            }
            Self::LognormalOfLogarithm => (first + second * normal()).exp(),
            Self::Gamma => Gamma::new(first, second).map_or(f64::NAN, |law| law.sample(rng)),
            Self::Beta => Beta::new(first, second).map_or(f64::NAN, |law| law.sample(rng)),
            Self::Histogram => draw_bin(arguments, rng.random()),
        }
    }
}

/// The chance and the value of each bin of a histogram.
fn bins(arguments: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    let width = (arguments[arguments.len() - 2] - arguments[0]).abs();
    arguments[1..].chunks_exact(2).scan(arguments[0], move |start, bin| {
        Some(((bin[0] - std::mem::replace(start, bin[0])) / width, bin[1]))
    })
}

fn draw_bin(arguments: &[f64], mut uniform: f64) -> f64 {
    let is_reached = |(share, _): &(f64, f64)| {
        uniform -= share;
        uniform < 0.0
    };
    bins(arguments).find(is_reached).map_or(arguments[arguments.len() - 1], |(_, value)| value)
}
