//! Importance splitting with fixed effort.
//!
//! - An [`Importance`] function measures the distance from a state to the goal. The user gives it,
//!   or it is [derived](super::distance) from the goal and the model. Where the goal can be
//!   reached in several ways, `alternatives` puts their distances on one scale.
//! - A `pilot` cuts that distance into levels. The runs from one level to the next are a `stage`.
//! - A replication estimates the probability of getting through each stage, and multiplies those.
//!   `replications` repeats that until the mean is precise enough.
//! - `unlikely_steps` warns of single steps that are too rare for any stage to see.
//!
//! Replications are unbiased, independent and identically distributed, whatever the distance is. A
//! poor one only makes them vary more.

mod alternatives;
mod importance;
mod pilot;
mod replications;
mod stage;
mod unlikely_steps;

use importance::Importance;
use stage::Stage;

use super::distance;
use crate::base::{Diagnostic, Sources};
use crate::network::{Expr, Label, Program};
use crate::query::Event;
use crate::smc::workers::Effort;
use crate::smc::{Conclusion, Sampler};

/// An importance function, with the stages through which a pilot has reached the goal.
pub struct Levels {
    importance: Importance,
    stages: Vec<Stage>,
    /// The work of one of the pilot's runs.
    work_per_run: f64,
    /// Why an estimate with these levels may be too low.
    warnings: Vec<String>,
}

/// Something that has come about, or the reason why it has not.
pub type OrWhyNot<T> = Result<T, String>;

/// Tries one importance function after another: the user's, or else those that can be derived. The
/// pilots stop at `budget` units of work, and add what they take to `effort`.
pub fn find_levels(
    sampler: &Sampler,
    event: &Event,
    budget: u64,
    effort: &mut Effort,
) -> Result<OrWhyNot<Levels>, Diagnostic> {
    let given = Importance::given(sampler, event);
    let candidates = given.map_or_else(|| Importance::derived(sampler, event), |given| vec![given]);
    let mut search =
        Search { sampler, event, limit: effort.cost.work.saturating_add(budget), effort };
    let mut reason = None;
    for importance in candidates {
        let may_be_at_fault = importance.may_be_at_fault();
        let why = match search.attempt(importance) {
            Ok(Ok(levels)) => return Ok(Ok(levels)),
            Ok(Err(why)) => why,
            Err(error) if may_be_at_fault => {
                format!("it met an error ({})", error.headline(&sampler.query.sources))
            }
            Err(error) => return Err(error),
        };
        reason.get_or_insert(why);
    }
    Ok(Err(reason.unwrap_or_else(|| pilot::NO_LEVELS.to_owned())))
}

impl Levels {
    /// The pilot's estimate, which may be off by a factor of two or so.
    pub fn rough_probability(&self) -> f64 {
        self.stages.iter().map(|stage| stage.share).product()
    }

    /// For each level, the condition that a state is within it.
    pub fn conditions(&self) -> Vec<Label> {
        let levels = self.stages.iter().filter_map(|stage| stage.level);
        levels.map(|level| self.importance.is_within(level.into())).collect()
    }

    /// The program in which the conditions are evaluated.
    pub fn program(&self) -> &Program {
        &self.importance.query.program
    }

    pub fn sources(&self) -> &Sources {
        &self.importance.query.sources
    }

    /// About how much work an estimate takes whose standard error is this share of it.
    pub fn work_for(&self, relative_deviation: f64) -> f64 {
        let runs_per_arrival: f64 = self.stages.iter().map(|stage| 1.0 / stage.share).sum();
        // Runs from one entrance state are alike, which multiplies the variance about so.
        4.0 * self.stages.len() as f64 * runs_per_arrival * self.work_per_run
            / relative_deviation.powi(2)
    }

    /// Whether an estimate to this precision may lack the probability of some way to the goal.
    pub fn may_miss_a_way(&self, sampler: &Sampler, event: &Event, precision: f64) -> bool {
        !self.warnings.is_empty()
            || unlikely_steps::warning(sampler.network, &event.bounds, precision).is_some()
    }

    /// Gives up after `budget` units of work.
    pub fn estimate(
        &self,
        sampler: &Sampler,
        event: &Event,
        budget: f64,
        effort: &mut Effort,
    ) -> Result<OrWhyNot<Conclusion>, Diagnostic> {
        let concluded =
            replications::estimate(sampler, event, &self.importance, &self.stages, budget, effort);
        Ok(concluded.map_err(|error| self.importance.explain(error.in_run(None)))?.map(
            |conclusion| {
                let reach = conclusion
                    .finding
                    .estimate()
                    .map_or(0.0, |[estimate, _, high]| high - estimate);
                let unlikely = unlikely_steps::warning(sampler.network, &event.bounds, reach);
                conclusion.noting(self.warnings.iter().cloned().chain(unlikely))
            },
        ))
    }
}

/// The pilots of one event.
struct Search<'a> {
    sampler: &'a Sampler<'a>,
    event: &'a Event,
    /// The work in `effort` at which they stop.
    limit: u64,
    effort: &'a mut Effort,
}

impl Search<'_> {
    /// Finds levels for one importance function, treating its alternatives apart if it has several.
    fn attempt(&mut self, importance: Importance) -> Result<OrWhyNot<Levels>, Diagnostic> {
        match alternatives::of(&importance.distance.expr) {
            _ if importance.is_given => self.levels_of(importance, None),
            Some(parts) if parts.len() == 1 => self.levels_of(importance, None),
            Some(parts) => self.levels_of_alternatives(&importance, parts),
            None => {
                let warning = format!(
                    "the goal can be reached in more than {} ways, which were taken to be alike; \
                     if they are not, the estimate may be too low",
                    alternatives::MAX_ALTERNATIVES
                );
                self.levels_of(importance, Some(warning))
            }
        }
    }

    fn stages_of(&mut self, importance: &Importance) -> Result<Vec<Stage>, Diagnostic> {
        let budget = self.limit.saturating_sub(self.effort.cost.work);
        pilot::place_levels(self.sampler, self.event, importance, budget, self.effort)
            .map_err(|error| importance.explain(error))
    }

    fn levels_of(
        &mut self,
        importance: Importance,
        warning: Option<String>,
    ) -> Result<OrWhyNot<Levels>, Diagnostic> {
        let (before, stages) = (*self.effort, self.stages_of(&importance)?);
        let work_per_run = (self.effort.cost.work - before.cost.work) as f64
            / (self.effort.runs - before.runs).max(1) as f64;
        let warnings = Vec::from_iter(warning);
        Ok(pilot::why_unusable(&stages)
            .map_or(Ok(Levels { importance, stages, work_per_run, warnings }), Err))
    }

    /// Runs a pilot for each alternative, and finds levels for the least of their rescaled distances.
    fn levels_of_alternatives(
        &mut self,
        whole: &Importance,
        parts: Vec<Expr>,
    ) -> Result<OrWhyNot<Levels>, Diagnostic> {
        let (sampler, event, count) = (self.sampler, self.event, parts.len());
        let ready =
            |expr| Importance::of_distance(sampler, event, Label { expr, ..whole.distance });
        let mut scaled = Vec::new();
        for part in parts.into_iter().map(ready) {
            let stages = self.stages_of(&part)?;
            if pilot::reaches_goal(&stages) {
                scaled.push(alternatives::rescaled(&part.distance.expr, &stages));
            }
        }
        let missed = count - scaled.len();
        if missed == count {
            return Ok(Err(format!("none of {count} ways led it to the goal")));
        }
        let warning = format!(
            "splitting did not get through {missed} of the {count} ways to the goal; \
             the estimate may be too low by the probability of those"
        );
        self.levels_of(ready(distance::least(scaled)), (missed > 0).then_some(warning))
    }
}
