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

pub use importance::Importance;

use super::workers::Effort;
use super::{Failure, Job};
use crate::answer::Probability;
use crate::model::query::Event;
use crate::stats::Tally;
use crate::syntax::Diagnostic;

/// A sound estimate is outside the plain runs' interval at this level next to never.
const CONTRADICTION: f64 = 1e-6;

/// What came of splitting.
pub enum Attempt {
    /// With a warning, if it needs one.
    Estimated(Probability, Option<String>),
    /// Why there is no estimate.
    Abandoned(String),
    /// Too early to say anything.
    Interrupted,
}

/// Tries one importance function after another. `plain` are the plain runs so far, and all the
/// work is added to `effort`.
pub fn split(
    job: &Job,
    event: &Event,
    given: Option<Importance>,
    plain: Tally,
    effort: &mut Effort,
) -> Result<Attempt, Failure> {
    let candidates = given.map_or_else(|| Importance::derived(job, event), |given| vec![given]);
    let mut reason = None;
    for importance in &candidates {
        let why = match attempt(job, event, importance, effort) {
            Ok(Attempt::Estimated(found, _))
                if found.high < plain.clopper_pearson(CONTRADICTION).low =>
            {
                "it missed a way to the goal that plain runs had found".to_owned()
            }
            Ok(Attempt::Abandoned(why)) => why,
            Ok(attempt) => return Ok(attempt),
            Err(failure) if importance.may_be_at_fault() => {
                let error = failure.diagnostic.headline(&job.query.sources);
                reason = Some(format!("it met an error ({error})"));
                continue;
            }
            Err(failure) => return Err(importance.explain(failure.diagnostic).into()),
        };
        reason.get_or_insert(why);
    }
    Ok(Attempt::Abandoned(reason.unwrap_or_else(|| pilot::FLAT.to_owned())))
}

fn attempt(
    job: &Job,
    event: &Event,
    importance: &Importance,
    effort: &mut Effort,
) -> Result<Attempt, Failure> {
    let outcome = match pilot::survey(job, event, importance, effort) {
        Ok(Ok(stages)) => replications::estimate(job, event, importance, &stages, effort),
        Ok(Err(why)) => Ok(Attempt::Abandoned(why)),
        Err(setback) => Err(setback),
    };
    match outcome {
        Ok(attempt) => Ok(attempt),
        Err(Setback::Error(diagnostic)) => Err(diagnostic.into()),
        Err(Setback::Interrupted) => {
            effort.was_interrupted = true;
            Ok(Attempt::Interrupted)
        }
    }
}

enum Setback {
    Error(Diagnostic),
    Interrupted,
}

impl Setback {
    /// Sampling fails without naming a run only if it is interrupted before the first has ended.
    /// The number is dropped: it is a replication's, which `--replay` does not know.
    fn of_sampling(failure: Failure) -> Self {
        failure.run.map_or(Self::Interrupted, |_| Self::Error(failure.diagnostic))
    }
}
