//! Rare events, by importance splitting with fixed effort.
//!
//! - An [`Importance`] function measures the distance from a state to the goal. The user gives it,
//!   or `distance` and `edge_distance` derive it from the goal and the model. Where the goal can be
//!   reached in several ways, `alternatives` puts their distances on one scale.
//! - A `pilot` cuts that distance into levels. The runs from one level to the next are a `stage`.
//! - A replication estimates the probability of getting through each stage, and multiplies those.
//!   `replications` repeats that until the mean is precise enough.
//! - `unlikely_steps` warns of single steps that are too rare for any stage to see.
//!
//! Replications are unbiased, independent and identically distributed, whatever the distance is. A
//! poor one only makes them vary more.

mod alternatives;
mod distance;
mod edge_distance;
mod importance;
mod pilot;
mod replications;
mod stage;
mod unlikely_steps;

pub use importance::Importance;

use super::Sampler;
use super::workers::Effort;
use crate::base::{Diagnostic, ErrorKind};
use crate::network::{Expr, Label};
use crate::query::{Event, Probability};
use crate::stats::Tally;

/// The significance level of the plain runs' interval that an estimate is checked against. A sound
/// estimate is practically never below that interval.
const CONTRADICTION_ALPHA: f64 = 1e-6;

/// What came of splitting.
pub enum SplitOutcome {
    /// There is an estimate, with a warning if it needs one.
    Estimated(Box<Probability>, Option<String>),
    /// There is no estimate, for this reason.
    Abandoned(String),
    /// The work was interrupted before there was an estimate.
    Interrupted,
}

impl SplitOutcome {
    fn warn(self, warning: String) -> Self {
        match self {
            Self::Estimated(found, None) => Self::Estimated(found, Some(warning)),
            Self::Estimated(found, Some(first)) => {
                Self::Estimated(found, Some(format!("{first}; {warning}")))
            }
            other => other,
        }
    }
}

/// Tries one importance function after another. `plain` are the plain runs so far, and all the
/// work is added to `effort`.
pub fn split(
    sampler: &Sampler,
    event: &Event,
    given: Option<Importance>,
    plain: Tally,
    effort: &mut Effort,
) -> Result<SplitOutcome, Diagnostic> {
    let candidates = given.map_or_else(|| Importance::derived(sampler, event), |given| vec![given]);
    let mut reason = None;
    for importance in &candidates {
        let why = match (Splitting { sampler, event, effort }).attempt(importance) {
            Ok(SplitOutcome::Estimated(found, _))
                if found.high < plain.clopper_pearson(CONTRADICTION_ALPHA).low =>
            {
                "it missed a way to the goal that plain runs had found".to_owned()
            }
            Ok(SplitOutcome::Abandoned(why)) => why,
            Ok(SplitOutcome::Estimated(found, note)) => {
                let warning = unlikely_steps::warning(
                    sampler.network,
                    &event.bounds,
                    found.high - found.estimate,
                );
                return Ok(warning
                    .into_iter()
                    .fold(SplitOutcome::Estimated(found, note), SplitOutcome::warn));
            }
            Ok(SplitOutcome::Interrupted) | Err(SplitError::Interrupted) => {
                return Ok(SplitOutcome::Interrupted);
            }
            Err(SplitError::Error(error)) if importance.may_be_at_fault() => {
                reason =
                    Some(format!("it met an error ({})", error.headline(&sampler.query.sources)));
                continue;
            }
            Err(SplitError::Error(error)) => return Err(importance.explain(error)),
        };
        reason.get_or_insert(why);
    }
    Ok(SplitOutcome::Abandoned(reason.unwrap_or_else(|| pilot::NO_LEVELS.to_owned())))
}

/// Importance splitting for one event.
struct Splitting<'a> {
    sampler: &'a Sampler<'a>,
    event: &'a Event,
    effort: &'a mut Effort,
}

impl Splitting<'_> {
    /// Estimates with one importance function, treating its alternatives apart if it has several.
    fn attempt(&mut self, importance: &Importance) -> Result<SplitOutcome, SplitError> {
        if importance.is_given {
            return self.estimate_with(importance);
        }
        match alternatives::of(&importance.distance.expr) {
            Some(ways) if ways.len() == 1 => self.estimate_with(importance),
            Some(ways) => self.estimate_with_alternatives(importance, ways),
            None => Ok(self.estimate_with(importance)?.warn(format!(
                "the goal can be reached in more than {} ways, which were taken to be alike; \
                 if they are not, the estimate may be too low",
                alternatives::MAX_ALTERNATIVES
            ))),
        }
    }

    /// Places the levels of an importance function, and estimates with them.
    fn estimate_with(&mut self, importance: &Importance) -> Result<SplitOutcome, SplitError> {
        let stages = pilot::place_levels(self.sampler, self.event, importance, self.effort)?;
        match pilot::why_unusable(&stages) {
            Some(why) => Ok(SplitOutcome::Abandoned(why)),
            None => {
                replications::estimate(self.sampler, self.event, importance, &stages, self.effort)
            }
        }
    }

    /// Runs a pilot for each alternative, and estimates with the least of their rescaled distances.
    fn estimate_with_alternatives(
        &mut self,
        whole: &Importance,
        ways: Vec<Expr>,
    ) -> Result<SplitOutcome, SplitError> {
        let (sampler, event, count) = (self.sampler, self.event, ways.len());
        let ready =
            |expr| Importance::of_distance(sampler, event, Label { expr, ..whole.distance });
        let mut scaled = Vec::new();
        for way in ways.into_iter().map(ready) {
            let stages = pilot::place_levels(sampler, event, &way, self.effort)?;
            if pilot::reaches_goal(&stages) {
                scaled.push(alternatives::rescaled(&way.distance.expr, &stages));
            }
        }
        let missed = count - scaled.len();
        if missed == count {
            return Ok(SplitOutcome::Abandoned(format!("none of {count} ways led it to the goal")));
        }
        let attempt = self.estimate_with(&ready(distance::least(scaled)))?;
        if missed == 0 {
            return Ok(attempt);
        }
        Ok(attempt.warn(format!(
            "splitting did not get through {missed} of the {count} ways to the goal; \
             the estimate may be too low by the probability of those"
        )))
    }
}

/// Why splitting has stopped before it had an outcome.
enum SplitError {
    Error(Diagnostic),
    Interrupted,
}

impl SplitError {
    /// The number of the run is dropped, since it is a replication's and cannot be replayed.
    fn of_sampling(error: Diagnostic) -> Self {
        match error.kind() {
            Some(ErrorKind::Cancelled) => Self::Interrupted,
            _ => Self::Error(error.in_run(None)),
        }
    }
}
