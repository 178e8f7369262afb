//! The cheapest architecture that meets the requirements on reliability and order.
//!
//! `elaborate` expands the instances of a system, and `expression` gives each of their signals a
//! symbolic `value`. The result is a [`DesignSpace`], which is one BDD for the failure of all designs.
//! `bounds` computes lower bounds from it, with which `search` finds the cheapest design. That design
//! is then evaluated again on its own, as an [`Architecture`].

mod bounds;
mod elaborate;
mod expression;
mod search;
mod space;
mod value;

use super::file::DesignFile;
use crate::base::{Diagnostic, ErrorKind, Watchdog};
use crate::safety::cutsets::{CutSetRequest, TopEvent};
use crate::safety::diagram::{Budget, ModularFunction};
use space::Variable;
pub use space::{DesignSpace, Selection};

/// What an architecture has to achieve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Requirements {
    /// The least probability that the system does not fail.
    pub reliability: f64,
    /// The least number of events in any cut set.
    pub order: u32,
}

/// The result of the search for the cheapest architecture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArchitectureSearch {
    /// How many designs there are to choose from.
    pub designs: f64,
    /// How many partial designs were looked at.
    pub explored: u64,
    /// The requirements of the file, or those that replaced them.
    pub requirements: Requirements,
    /// The cheapest design that meets the requirements, or the cheapest of all if it was only to be
    /// evaluated. It is `None` if there is no such design, or if the search was stopped.
    pub best: Option<Architecture>,
    /// Whether the search came to its end, so that `best` is the final answer.
    pub is_proved: bool,
    /// No design that meets the requirements is cheaper than this. It is infinite if none does.
    pub lower_bound: f64,
}

/// One design of a system, with every choice made.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Architecture {
    /// The path of each instance of a choice, with the alternative that it has.
    pub choices: Vec<(String, String)>,
    /// The sum of the costs of its components.
    pub cost: f64,
    /// The cut sets and the probability of its failure.
    pub failure: TopEvent,
    /// Whether it meets the requirements, which it can only miss if it was just evaluated.
    pub meets_requirements: bool,
}

impl Requirements {
    /// The greatest probability of failure that will do, with some slack so that rounding does not
    /// reject an exact match.
    fn max_failure_probability(self) -> f64 {
        (1.0 - self.reliability) * (1.0 + 1e-12)
            + if self.reliability < 1.0 { f64::EPSILON } else { 0.0 }
    }

    fn are_met_by(self, failure: &TopEvent) -> bool {
        failure.probability <= Some(self.max_failure_probability())
            && failure.order().is_none_or(|order| order >= self.order as usize)
    }
}

impl Architecture {
    /// The probability that the system does not fail.
    pub fn reliability(&self) -> f64 {
        1.0 - self.failure.probability.unwrap_or(f64::NAN)
    }
}

/// Searches the designs that the selection leaves. If it only `evaluates`, any design will do.
pub fn cheapest(
    file: &DesignFile,
    selection: &Selection,
    evaluates: bool,
    watchdog: &Watchdog,
) -> Result<ArchitectureSearch, Diagnostic> {
    let space = DesignSpace::new(file, selection, watchdog)?;
    let wanted = if evaluates { Requirements::default() } else { file.requirements };
    let found = search::cheapest(&space, wanted, watchdog);
    let best = found.upgrades.map(|upgrades| evaluate(file, &space.selection(&upgrades), watchdog));
    let best = best.transpose()?;
    if !evaluates && best.as_ref().is_some_and(|best| !best.meets_requirements) {
        let message =
            "the design that was found misses the requirements, which is a fault in hysmc";
        return Err(Diagnostic::new(message).of_kind(ErrorKind::Internal));
    }
    Ok(ArchitectureSearch {
        designs: space.designs,
        explored: found.explored,
        requirements: file.requirements,
        best,
        is_proved: found.is_proved,
        lower_bound: space.least_cost + found.bound,
    })
}

/// Evaluates the one design that a complete selection leaves, independently of the search.
fn evaluate(
    file: &DesignFile,
    selection: &Selection,
    watchdog: &Watchdog,
) -> Result<Architecture, Diagnostic> {
    let space = DesignSpace::new(file, selection, watchdog)?;
    let events = space.variables.iter().filter_map(|variable| match variable {
        Variable::Event(name, probability) => Some((name.as_str(), *probability)),
        Variable::Upgrade(_) => None,
    });
    let (names, probabilities): (Vec<_>, Vec<_>) = events.unzip();
    let listed = CutSetRequest::DEFAULT_MAX_LISTED;
    let (function, budget) =
        (ModularFunction::flat(space.failure.clone(), names.len()), Budget::new(watchdog));
    let mut failure = TopEvent::unknown("failure");
    failure
        .analyse(&function, &names, Some(&probabilities), listed, budget)
        .map_err(|halt| budget.error(halt, "the cut sets were not found"))?;
    let meets_requirements = file.requirements.are_met_by(&failure);
    Ok(Architecture { choices: space.settled, cost: space.least_cost, failure, meets_requirements })
}
