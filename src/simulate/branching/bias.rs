//! Random choices that favour what is unlikely, with the likelihood ratio that makes up for it.

use rand::RngExt;
use rand_distr::{Open01, StandardNormal};
use serde::{Deserialize, Serialize};

use super::quantile::{Stretch, at_normal_score, normal_score_of};
use crate::network::{Distribution, Rng};

/// The standard deviation of the normal scores of draws that look for the tails. One in twenty of
/// them is beyond a probability of 3e-7, on each side.
const WIDE: f64 = 3.0;

/// How the random initial values are drawn.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StartBias {
    /// For each draw in turn, how far its normal score is moved.
    pub shifts: Vec<f64>,
    /// The share of the draws that look for the tails instead.
    pub wide_share: f64,
}

/// The bias of one step, or of the start of one run.
#[derive(Clone, Debug)]
pub struct Bias {
    /// The probability of the choices so far, divided by their probability under the bias.
    pub likelihood: f64,
    /// At the start of a run: its bias, and the normal scores that have been drawn.
    start: Option<(StartBias, Vec<f64>)>,
    choices: usize,
}

impl Bias {
    pub fn of_step() -> Self {
        Self { likelihood: 1.0, start: None, choices: 0 }
    }

    pub fn of_start(bias: &StartBias) -> Self {
        Self { start: Some((bias.clone(), Vec::new())), ..Self::of_step() }
    }

    pub fn into_scores(self) -> Vec<f64> {
        self.start.map(|(_, scores)| scores).unwrap_or_default()
    }

    /// Picks a position by its weight, or else uniformly among those that have one. This is balanced
    /// failure biasing, with a defensive share that keeps the likelihood ratio small.
    pub fn choose(&mut self, weights: &[f64], rng: &mut Rng) -> usize {
        let possible = weights.iter().filter(|weight| **weight > 0.0).count() as f64;
        let (total, share): (f64, _) = (weights.iter().sum(), self.next_share());
        let biased = |weight: f64| (1.0 - share) * weight / total + share / possible;
        let (mut point, mut chosen) = (rng.random::<f64>(), 0);
        for (position, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            (point, chosen) = (point - biased(*weight), position);
            if point < 0.0 {
                break;
            }
        }
        self.likelihood *= weights[chosen] / total / biased(weights[chosen]);
        chosen
    }

    /// Draws a value that the model will compare with some `thresholds`.
    pub fn draw(
        &mut self,
        law: &Distribution,
        arguments: [f64; 3],
        thresholds: &[f64],
        rng: &mut Rng,
    ) -> f64 {
        let inner =
            thresholds.iter().filter_map(|value| normal_score_of(law, arguments, *value, rng));
        let mut ends = Vec::from_iter(inner.chain([f64::NEG_INFINITY, f64::INFINITY]));
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        if ends.len() == 2 {
            return self.draw_freely(law, arguments, rng);
        }
        let stretches = Vec::from_iter(ends.windows(2).map(|pair| Stretch::new(pair[0], pair[1])));
        let chosen = self.choose(&Vec::from_iter(stretches.iter().map(Stretch::probability)), rng);
        at_normal_score(law, arguments, stretches[chosen].score_at(rng.sample(Open01)), rng)
    }

    /// Draws by way of a normal score, which is shifted or spread widely.
    fn draw_freely(&mut self, law: &Distribution, arguments: [f64; 3], rng: &mut Rng) -> f64 {
        let (shift, wide_share) = match &self.start {
            Some((bias, scores)) => {
                (bias.shifts.get(scores.len()).copied().unwrap_or(0.0), bias.wide_share)
            }
            None => (0.0, self.next_share()),
        };
        let unit: f64 = rng.sample(StandardNormal);
        let score = if rng.random_bool(wide_share) { WIDE * unit } else { shift + unit };
        let shifted = (shift * (score - shift / 2.0)).exp();
        let spread = ((score.powi(2) - (score / WIDE).powi(2)) / 2.0).exp() / WIDE;
        self.likelihood /= (1.0 - wide_share) * shifted + wide_share * spread;
        if let Some((_, scores)) = &mut self.start {
            scores.push(score);
        }
        at_normal_score(law, arguments, score, rng)
    }

    /// The share of the next choice that is biased. It falls from one choice to the next, since the
    /// likelihood ratio of a step with many choices would otherwise vary beyond all use.
    fn next_share(&mut self) -> f64 {
        self.choices += 1;
        1.0 / (self.choices + 1) as f64
    }
}
