//! `E[..](..)`: the mean of a number taken from each run.

use std::ops::ControlFlow;

use super::experiment::Experiment;
use super::workers::{Consumer, stop_if};
use super::{Conclusion, Sampler};
use crate::base::ErrorKind;
use crate::base::{Diagnostic, show_real};
use crate::network::Label;
use crate::query::{Bounds, Finding, HistogramBin, Mean, Measure, Settings, Spread};
use crate::simulate::MeasureMonitor;
use crate::stats::{Histogram, Interval, MeanPrecision, Moments, Tally, Tolerance};

struct Averager {
    moments: Moments,
    histogram: Histogram,
    spread: Option<Spread>,
    zeros: u64,
    /// `None` with a fixed number of runs.
    precision: Option<MeanPrecision>,
}

impl Consumer<f64> for Averager {
    fn consume(&mut self, value: f64) -> ControlFlow<()> {
        self.moments.record(value);
        if self.moments.has_overflowed() {
            return ControlFlow::Break(());
        }
        self.histogram.record(value);
        if let Some(spread) = &mut self.spread {
            spread.record(value);
        }
        self.zeros += u64::from(value == 0.0);
        stop_if(self.precision.is_some_and(|precision| precision.is_met(&self.moments)))
    }

    fn expected_runs(&self) -> Option<u64> {
        self.precision.map(|precision| precision.expected_runs(&self.moments))
    }
}

pub fn estimate(
    sampler: &Sampler,
    bounds: &Bounds,
    measure: Measure,
    subject: &Label,
) -> Result<Conclusion, Diagnostic> {
    let Settings { alpha, epsilon, relative_error, runs, .. } = *sampler.settings;
    let limit = runs.or(bounds.runs);
    let tolerance = match (measure, relative_error) {
        // The time is the inverse of the count, whose relative error must be a little smaller.
        (Measure::Between, _) => {
            Tolerance::Relative(1.0 / (1.0 + 1.0 / relative_error.unwrap_or(epsilon)))
        }
        (_, Some(share)) => Tolerance::Relative(share),
        (_, None) => Tolerance::Absolute(epsilon),
    };
    let precision = limit.is_none().then(|| MeanPrecision::new(alpha, tolerance));
    let mut averager = Averager {
        moments: Moments::default(),
        histogram: Histogram::default(),
        spread: sampler.settings.keeps_spread.then(Spread::default),
        zeros: 0,
        precision,
    };
    let effort =
        Experiment::new(sampler, bounds, |probes| MeasureMonitor::new(measure, subject, probes))?
            .sample(sampler, limit, &mut averager)?;
    if averager.moments.has_overflowed() {
        return Err(Diagnostic::at(subject.span, "these values are too large to average")
            .of_kind(ErrorKind::Run));
    }
    let (mean, note) = averager.conclude(measure, bounds.limit, alpha);
    Ok(Conclusion { finding: Finding::Mean(mean), effort, note })
}

impl Averager {
    fn conclude(&self, measure: Measure, duration: f64, alpha: f64) -> (Mean, Option<String>) {
        let (runs, estimate) = (self.moments.count, self.moments.mean);
        // The most likely that an outcome can be without having been seen.
        let unseen = Tally { successes: 0, runs }.clopper_pearson(alpha).high;
        let Interval { low, high } = self.interval(measure, unseen, alpha);
        let histogram =
            self.histogram.bins().map(|(from, to, runs)| HistogramBin { from, to, runs }).collect();
        let spread = self.spread.clone().unwrap_or_default();
        let mean = Mean {
            estimate,
            low,
            high,
            confidence: 1.0 - alpha,
            histogram,
            censored: None,
            spread,
        };
        if measure != Measure::Between {
            let note = format!(
                "every run gave the same value; another could still have a probability of up to {}",
                show_real(format!("{unseen:.1e}").parse().unwrap_or(unseen))
            );
            return (mean, (runs > 1 && !self.moments.varies()).then_some(note));
        }
        let note = format!(
            "the bound cut off the last gap of every run, whose time still counts; {} of {runs} runs never saw the condition become true",
            self.zeros
        );
        let between = Mean {
            estimate: duration / estimate,
            low: duration / high,
            high: duration / low,
            histogram: Vec::new(),
            spread: Spread::default(),
            censored: Some(self.zeros),
            ..mean
        };
        (between, Some(note))
    }

    /// Student's interval, kept within what the measure can be. Where a share or a count has not
    /// varied, it allows for what has not been seen.
    fn interval(&self, measure: Measure, unseen: f64, alpha: f64) -> Interval {
        let (student, mean) = (self.moments.interval(alpha), self.moments.mean);
        match measure {
            Measure::Max | Measure::Min => student,
            Measure::Share if self.moments.varies() => {
                Interval { low: student.low.max(0.0), high: student.high.min(1.0) }
            }
            Measure::Share => Interval {
                low: mean * (1.0 - unseen),
                high: (mean + (1.0 - mean) * unseen).min(1.0),
            },
            _ if self.moments.varies() || self.moments.count == 1 => {
                Interval { low: student.low.max(0.0), ..student }
            }
            _ => Interval { low: mean * (1.0 - unseen), high: mean + unseen },
        }
    }
}
