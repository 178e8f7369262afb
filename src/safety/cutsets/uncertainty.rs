//! The spread of a result, from samples of the deviates that it depends on.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use super::target::{Failure, Measure};
use crate::base::Diagnostic;
use crate::query::Settings;
use crate::safety::diagram::{Budget, Halt};
use crate::safety::expression::Expressions;
use crate::stats::Moments;

/// How a probability or a frequency varies with the uncertain numbers of the model.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Uncertainty {
    /// How many samples were drawn.
    pub samples: usize,
    /// Their mean. It differs from the value at the means of the deviates.
    pub mean: f64,
    /// The lower end of Student's interval for the mean, at the level of the setting `alpha`.
    pub low: f64,
    /// The upper end of that interval.
    pub high: f64,
    /// The standard deviation of the samples.
    pub standard_deviation: f64,
    /// The value that 5% of the samples are below.
    pub p05: f64,
    /// The median.
    pub median: f64,
    /// The value that 95% of the samples are below.
    pub p95: f64,
    /// The square root of `p95` over `p05`.
    pub error_factor: f64,
    /// In how many samples some probability or rate of the model had to be moved into its range.
    pub clamped: usize,
}

/// The samples of one measure so far.
#[derive(Default)]
struct Sample {
    values: Vec<f64>,
    moments: Moments,
    clamped: usize,
}

impl Sample {
    fn record(&mut self, value: f64, was_clamped: bool) {
        self.values.push(value);
        self.moments.record(value);
        self.clamped += usize::from(was_clamped);
    }

    fn quantile(&mut self, share: f64) -> f64 {
        let rank = (share * self.values.len() as f64).ceil() as usize - 1;
        *self.values.select_nth_unstable_by(rank, f64::total_cmp).1
    }

    fn summary(mut self, alpha: f64) -> Option<Uncertainty> {
        let samples = Some(self.values.len()).filter(|count| *count > 1)?;
        let [p05, median, p95] = [0.05, 0.5, 0.95].map(|share| self.quantile(share));
        let interval = self.moments.interval(alpha);
        Some(Uncertainty {
            samples,
            mean: self.moments.mean,
            low: interval.low.max(0.0),
            high: interval.high,
            standard_deviation: self.moments.variance().sqrt(),
            p05,
            median,
            p95,
            error_factor: (p95 / p05).sqrt(),
            clamped: self.clamped,
        })
    }
}

/// Draws all deviates once for each sample, and computes every measure from the same draw. If the
/// time runs out, it gives what the samples so far show, with the reason.
pub fn sample(
    measures: &[&Measure],
    expressions: &Expressions,
    count: usize,
    settings: &Settings,
    budget: Budget,
) -> Result<(Vec<Option<Uncertainty>>, Option<Halt>), Diagnostic> {
    let (mut rng, mut values) =
        (Xoshiro256PlusPlus::seed_from_u64(settings.seed), expressions.nominal());
    let mut samples: Vec<_> = measures.iter().map(|_| Sample::default()).collect();
    let outcome = (0..count).try_for_each(|_| {
        budget.tick()?;
        let was_clamped = expressions.sample(&mut rng, &mut values);
        measures.iter().zip(&mut samples).try_for_each(|(measure, sample)| {
            measure
                .value(expressions, &values, budget)
                .map(|value| sample.record(value, was_clamped))
        })
    });
    let halt = match outcome {
        Ok(()) => None,
        Err(Failure::Halted(halt)) => Some(halt),
        Err(Failure::Undefined(mistake)) => return Err(mistake.within("in one of the samples")),
    };
    Ok((samples.into_iter().map(|sample| sample.summary(settings.alpha)).collect(), halt))
}
