//! A test against a threshold that is too small for Wald's test.

use super::conclusion::roughly;
use super::hypothesis::decision;
use super::workers::Effort;
use super::{Conclusion, Sampler, probability};
use crate::base::Diagnostic;
use crate::query::{Event, Finding, Path, Settings};
use crate::stats::{Interval, Wald};

/// With a threshold further than this from 0 and from 1, Wald's test is quick enough.
const SMALL_THRESHOLD: f64 = 1e-3;

/// A test against a threshold near 0 or 1, as an estimate of whichever of the event and its opposite
/// would be rare there.
pub struct RareTest {
    event: Event,
    is_opposite: bool,
    /// The threshold for that event, and the ends of the region in which either answer is right.
    threshold: f64,
    region: Interval,
}

impl RareTest {
    pub fn of(event: &Event, test: &Wald, threshold: f64) -> Option<Self> {
        let is_opposite = threshold > 0.5;
        let path = match (&event.path, is_opposite) {
            (Path::Eventually(goal), false) => Path::Eventually(goal.clone()),
            (Path::Always(safe), false) => Path::Always(safe.clone()),
            (Path::Until(safe, goal), false) => Path::Until(safe.clone(), goal.clone()),
            (Path::Eventually(goal), true) => Path::Always(goal.negated()),
            (Path::Always(safe), true) => Path::Eventually(safe.negated()),
            _ => return None,
        };
        let [threshold, low, high] = match is_opposite {
            true => [threshold, test.high, test.low].map(|chance| 1.0 - chance),
            false => [threshold, test.low, test.high],
        };
        let (event, region) =
            (Event { bounds: event.bounds.clone(), path }, Interval { low, high });
        (0.0 < threshold && threshold < SMALL_THRESHOLD).then_some(Self {
            event,
            is_opposite,
            threshold,
            region,
        })
    }

    /// Whether Wald's test, which needs some tens of successes at the threshold, would take long.
    pub fn is_worth_it(&self, effort: Effort) -> bool {
        30.0 / self.threshold > 10.0 * effort.runs as f64
    }

    /// Decides by an estimate that is precise enough never to reach across half of the region. Gives
    /// `None` if the estimate does not tell, as a mere upper bound may not.
    pub fn decide(
        &self,
        sampler: &Sampler,
        claims_high: bool,
        mut effort: Effort,
    ) -> Result<Option<Conclusion>, Diagnostic> {
        let Interval { low, high } = self.region;
        let share = (self.threshold - low).min(high - self.threshold) / high;
        let alpha = sampler.settings.alpha.min(sampler.settings.beta);
        let settings = Settings { alpha, relative_error: Some(share), ..sampler.settings.clone() };
        let estimated = probability::estimate(
            &Sampler { settings: &settings, exact: None, ..*sampler },
            &self.event,
        )?;
        let Finding::Probability(found) = &estimated.finding else { return Ok(None) };
        effort += estimated.effort;
        let is_above = found.estimate >= self.threshold;
        let tells = if is_above { found.low > low } else { found.high < high };
        let satisfied = tells.then_some((is_above != self.is_opposite) == claims_high);
        if !tells && found.estimate == 0.0 && !effort.was_interrupted {
            return Ok(None);
        }
        let successes =
            if self.is_opposite { effort.runs - found.successes } else { found.successes };
        let finding =
            Finding::Hypothesis(decision(sampler.settings, satisfied, successes, found.method));
        let subject = if self.is_opposite { "that it fails " } else { "" };
        let note = format!(
            "the probability {subject}is between {} and {}",
            roughly(found.low),
            roughly(found.high)
        );
        Ok(Some(
            Conclusion { caveats: estimated.caveats, ..Conclusion::new(finding, effort) }
                .noting([note]),
        ))
    }
}
