//! Poisson probabilities for a mean of any size.
//!
//! As in Fox and Glynn's method, they are found outwards from the mode, relative to it, and divided by their
//! sum, so nothing overflows. They are cut off far later, since the error has to be small beside an answer
//! that may be tiny.

use crate::markov::rounding::{ROUNDING, sum};

pub struct Poisson {
    /// The least count whose probability is kept.
    pub first: usize,
    pub weights: Vec<f64>,
}

impl Poisson {
    /// A probability less than this, beside that of the mode, is too small to matter to any answer.
    pub const CUT: f64 = 1e-160;

    pub fn new(mean: f64, cut: f64) -> Self {
        let mode = mean as usize;
        let mut weights = outwards((1..=mode).rev().map(|count| count as f64 / mean), cut);
        let first = mode - weights.len();
        weights.reverse();
        weights.push(1.0);
        weights.extend(outwards((mode + 1..).map(|count| mean / count as f64), cut));
        let total = sum(weights.iter().copied());
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self { first, weights }
    }

    /// Whether all counts up to this one are cut off.
    pub fn exceeds(mean: f64, count: usize) -> bool {
        mean - 28.0 * mean.sqrt() > count as f64
    }

    /// One more than the greatest count that is kept.
    pub fn end(&self) -> usize {
        self.first + self.weights.len()
    }

    pub fn weight(&self, count: usize) -> f64 {
        count.checked_sub(self.first).and_then(|it| self.weights.get(it)).copied().unwrap_or(0.0)
    }

    /// The probability of more than each count.
    pub fn tail(&self) -> impl Fn(usize) -> f64 + use<> {
        let add = |sum: &mut f64, weight: &f64| Some(std::mem::replace(sum, *sum + weight));
        let (from_end, end) =
            (Vec::from_iter(self.weights.iter().rev().scan(0.0, add)), self.end());
        move |count| {
            (end - 1).checked_sub(count).map_or(0.0, |it| from_end.get(it).copied().unwrap_or(1.0))
        }
    }

    pub fn mean_of(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.weights.iter().zip(self.first..).map(|(weight, count)| weight * value(count)).sum()
    }

    /// The relative error of a mean.
    pub fn rounding(&self) -> f64 {
        4.0 * ROUNDING * self.weights.len() as f64
    }
}

fn outwards(ratios: impl Iterator<Item = f64>, cut: f64) -> Vec<f64> {
    let times = |weight: &mut f64, ratio: f64| {
        *weight *= ratio;
        Some(*weight).filter(|weight| *weight > cut)
    };
    ratios.scan(1.0, times).collect()
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Discrete, DiscreteCDF};

    use super::*;

    #[test]
    fn the_weights_are_those_of_the_distribution() {
        for mean in [1e-9, 0.3, 1.0, 25.0, 1234.5] {
            let (ours, theirs) =
                (Poisson::new(mean, 1e-60), statrs::distribution::Poisson::new(mean).unwrap());
            for count in ours.first..ours.end() {
                assert!(
                    (ours.weight(count) / theirs.pmf(count as u64) - 1.0).abs() < 1e-9,
                    "{mean} {count}"
                );
            }
            assert!((ours.tail()(mean as usize) / theirs.sf(mean as u64) - 1.0).abs() < 1e-6);
            assert!(theirs.pmf(ours.end() as u64) < 1e-60);
        }
        assert_eq!(Poisson::new(0.0, Poisson::CUT).weights, [1.0]);
    }
}
