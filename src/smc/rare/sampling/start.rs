//! Learns the bias of the random initial values.

use crate::simulate::branching::StartBias;

/// Moves the random initial values to where the reward comes from, by the cross-entropy method: the
/// best shift of a normal score is its mean, with each tree weighted by what it has earned.
#[derive(Default)]
pub struct StartLearner {
    /// The sums of the weights, of their squares, and of the weighted scores of each draw. The weights
    /// are in units of the greatest, so that their squares do not underflow.
    weights: f64,
    squares: f64,
    scores: Vec<f64>,
    unit: f64,
}

impl StartLearner {
    /// With more draws than this, looking for all their tails at once would find nothing.
    const FEW_DRAWS: usize = 8;
    /// The shifts are trusted once they rest on this many trees of equal weight.
    const ENOUGH_TREES: f64 = 10.0;

    pub fn record(&mut self, scores: &[f64], earned: f64) {
        self.scores.resize(self.scores.len().max(scores.len()), 0.0);
        if earned > self.unit {
            self.scale(self.unit / earned);
            self.unit = earned;
        }
        let weight = if earned > 0.0 { earned / self.unit } else { 0.0 };
        (self.weights, self.squares) = (self.weights + weight, self.squares + weight * weight);
        self.scores.iter_mut().zip(scores).for_each(|(sum, score)| *sum += weight * score);
    }

    /// Makes the trees so far count for this much of what they did.
    pub fn scale(&mut self, factor: f64) {
        self.scores.iter_mut().chain([&mut self.weights]).for_each(|sum| *sum *= factor);
        self.squares *= factor * factor;
    }

    pub fn bias(&self) -> StartBias {
        let trees = if self.squares > 0.0 { self.weights.powi(2) / self.squares } else { 0.0 };
        // A shift that may be mere noise would only add variance.
        let shift =
            |sum: &f64| Some(sum / self.weights).filter(|mean| mean.abs() * trees.sqrt() > 2.5);
        let is_searching = trees < Self::ENOUGH_TREES && self.scores.len() <= Self::FEW_DRAWS;
        StartBias {
            shifts: self.scores.iter().map(|sum| shift(sum).unwrap_or(0.0)).collect(),
            wide_share: if is_searching { 0.6 } else { 0.25 / self.scores.len().max(1) as f64 },
        }
    }
}
