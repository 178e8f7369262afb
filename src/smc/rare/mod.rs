//! Rare events, by importance splitting with fixed effort.
//!
//! A distance to the goal is cut into levels by a pilot. A replication then estimates the chance of
//! getting from each level to the next, and multiplies. Replications are unbiased, independent and
//! alike, whatever the distance is; a poor one only makes them vary more.

mod distance;
mod importance;
mod pilot;
mod replications;
mod route;
mod stage;
mod unseen;
mod ways;

pub use importance::Importance;

use super::Sampler;
use super::workers::Effort;
use crate::base::Diagnostic;
use crate::base::ErrorKind;
use crate::network::{Expr, Label};
use crate::query::{Event, Probability};
use crate::stats::Tally;

/// A sound estimate is outside the plain runs' interval at this level next to never.
const CONTRADICTION: f64 = 1e-6;

/// What came of splitting.
pub enum Attempt {
    /// With a warning, if it needs one.
    Estimated(Box<Probability>, Option<String>),
    /// Why there is no estimate.
    Abandoned(String),
    /// Too early to say anything.
    Interrupted,
}

impl Attempt {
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
) -> Result<Attempt, Diagnostic> {
    let candidates = given.map_or_else(|| Importance::derived(sampler, event), |given| vec![given]);
    let mut reason = None;
    for importance in &candidates {
        let why = match (Campaign { sampler, event, effort }).attempt(importance) {
            Ok(Attempt::Estimated(found, _))
                if found.high < plain.clopper_pearson(CONTRADICTION).low =>
            {
                "it missed a way to the goal that plain runs had found".to_owned()
            }
            Ok(Attempt::Abandoned(why)) => why,
            Ok(Attempt::Estimated(found, note)) => {
                let unseen =
                    unseen::warning(sampler.network, &event.bounds, found.high - found.estimate);
                return Ok(unseen.into_iter().fold(Attempt::Estimated(found, note), Attempt::warn));
            }
            Ok(Attempt::Interrupted) | Err(Setback::Interrupted) => {
                return Ok(Attempt::Interrupted);
            }
            Err(Setback::Error(error)) if importance.may_be_at_fault() => {
                reason =
                    Some(format!("it met an error ({})", error.headline(&sampler.query.sources)));
                continue;
            }
            Err(Setback::Error(error)) => return Err(importance.explain(error)),
        };
        reason.get_or_insert(why);
    }
    Ok(Attempt::Abandoned(reason.unwrap_or_else(|| pilot::FLAT.to_owned())))
}

/// The work on one event.
struct Campaign<'a> {
    sampler: &'a Sampler<'a>,
    event: &'a Event,
    effort: &'a mut Effort,
}

impl Campaign<'_> {
    fn attempt(&mut self, importance: &Importance) -> Result<Attempt, Setback> {
        if importance.is_given {
            return self.along(importance);
        }
        match ways::of(&importance.distance.expr) {
            Some(ways) if ways.len() == 1 => self.along(importance),
            Some(ways) => self.along_all(importance, ways),
            None => Ok(self.along(importance)?.warn(format!(
                "the goal can be reached in more than {} ways, which were taken to be alike; \
                 if they are not, the estimate may be too low",
                ways::MAX_WAYS
            ))),
        }
    }

    fn along(&mut self, importance: &Importance) -> Result<Attempt, Setback> {
        let stages = pilot::survey(self.sampler, self.event, importance, self.effort)?;
        match pilot::objection(&stages) {
            Some(why) => Ok(Attempt::Abandoned(why)),
            None => {
                replications::estimate(self.sampler, self.event, importance, &stages, self.effort)
            }
        }
    }

    fn along_all(&mut self, whole: &Importance, ways: Vec<Expr>) -> Result<Attempt, Setback> {
        let (sampler, event, count) = (self.sampler, self.event, ways.len());
        let ready =
            |expr| Importance::of_distance(sampler, event, Label { expr, ..whole.distance });
        let mut scaled = Vec::new();
        for way in ways.into_iter().map(ready) {
            let stages = pilot::survey(sampler, event, &way, self.effort)?;
            if pilot::reaches_goal(&stages) {
                scaled.push(ways::rescaled(&way.distance.expr, &stages));
            }
        }
        let missed = count - scaled.len();
        if missed == count {
            return Ok(Attempt::Abandoned(format!("none of {count} ways led it to the goal")));
        }
        let attempt = self.along(&ready(distance::least(scaled)))?;
        if missed == 0 {
            return Ok(attempt);
        }
        Ok(attempt.warn(format!(
            "splitting did not get through {missed} of the {count} ways to the goal; \
             the estimate may be too low by the probability of those"
        )))
    }
}

enum Setback {
    Error(Diagnostic),
    Interrupted,
}

impl Setback {
    /// The number of the run is dropped, since it is a replication's and cannot be replayed.
    fn of_sampling(error: Diagnostic) -> Self {
        match error.kind() {
            Some(ErrorKind::Cancelled) => Self::Interrupted,
            _ => Self::Error(error.in_run(None)),
        }
    }
}
