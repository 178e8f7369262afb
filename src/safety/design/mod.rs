//! Which redundancy is worth its cost: architectures of components, and sets of software versions.

mod catalogue;
mod elaborate;
mod front;
mod nsga;
mod outlook;
mod search;
mod signal;
mod versions;

use std::path::Path;
use std::sync::Arc;

use catalogue::Catalogue;
use elaborate::{Picks, Space, Variable};
use serde::Deserialize;
pub use versions::{Front, Point};

use super::Outcome;
use super::cutsets::{Hazard, LISTED};
use super::diagram::Built;
use crate::base::Watchdog;
use crate::base::{Diagnostic, Error, FileId, Sources};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Exact,
    Nsga,
}

/// What the user lays over a design file.
#[derive(Default)]
pub struct Terms<'t> {
    pub constants: &'t [(String, String)],
    /// Instances, and the alternatives that they are to have.
    pub chosen: &'t [(String, String)],
    pub reliability: Option<f64>,
    pub order: Option<u32>,
    /// Whether to describe the cheapest design, be the requirements met or not.
    pub evaluates: bool,
    pub quorum: Option<&'t str>,
    pub method: Option<Method>,
}

#[derive(Clone, Debug)]
pub struct Request {
    sources: Sources,
    catalogue: Arc<Catalogue>,
    chosen: Picks,
    evaluates: bool,
    method: Option<Method>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Requirements {
    pub reliability: f64,
    pub order: u32,
}

impl Requirements {
    /// The greatest probability of failure that will do. Rounding must not reject an exact match.
    fn allowance(self) -> f64 {
        (1.0 - self.reliability) * (1.0 + 1e-12)
            + if self.reliability < 1.0 { f64::EPSILON } else { 0.0 }
    }
}

#[derive(Clone, Debug)]
pub struct Architecture {
    /// How many designs there are to choose from.
    pub designs: f64,
    /// How many partial designs were looked at.
    pub explored: u64,
    pub requirements: Requirements,
    pub design: Option<Design>,
    /// Whether the search came to its end.
    pub is_proved: bool,
    /// No design that meets the requirements is cheaper than this.
    pub bound: f64,
}

#[derive(Clone, Debug)]
pub struct Design {
    pub choices: Vec<(String, String)>,
    pub cost: f64,
    pub failure: Hazard,
    pub meets_requirements: bool,
}

impl Request {
    pub fn open(path: &Path, terms: &Terms) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let file = sources.read(path).map_err(Error::unplaced)?;
        let catalogue = Catalogue::read(&mut sources, file, terms)
            .map_err(|mistake| Error::new(&mistake, &sources))?;
        let chosen: Picks = terms.chosen.iter().cloned().collect();
        if let Some((path, _)) = terms.chosen.iter().find(|(path, pick)| chosen[path] != *pick) {
            return Err(Error::invalid(format!("two alternatives are chosen for `{path}`")));
        }
        if catalogue.system.is_some() {
            Space::check(&catalogue, &chosen).map_err(|mistake| Error::new(&mistake, &sources))?;
        }
        Ok(Self {
            sources,
            catalogue: Arc::new(catalogue),
            chosen,
            evaluates: terms.evaluates,
            method: terms.method,
        })
    }

    pub fn is_seeded(&self) -> bool {
        !self.catalogue.subtasks.is_empty() && self.method != Some(Method::Exact)
    }

    pub fn input(&self) -> (&str, &str) {
        (self.sources.name(FileId::default()), self.sources.text(FileId::default()))
    }

    pub(super) fn run(&self, seed: u64, watchdog: &Watchdog) -> Result<Outcome, Error> {
        let outcome = match &self.catalogue.subtasks[..] {
            [] => self.architecture(watchdog).map(Outcome::Architecture),
            subtasks => versions::front(
                subtasks,
                self.catalogue.quorum.unwrap_or_default(),
                self.method,
                seed,
                watchdog,
            )
            .map(Outcome::Front),
        };
        outcome.map_err(|mistake| Error::new(&mistake, &self.sources))
    }

    fn architecture(&self, watchdog: &Watchdog) -> Built<Architecture> {
        let (space, requirements) =
            (Space::new(&self.catalogue, &self.chosen, watchdog)?, self.catalogue.requirements);
        let found = search::cheapest(
            &space,
            if self.evaluates { Requirements::default() } else { requirements },
            watchdog,
        );
        let design = found
            .upgrades
            .map(|upgrades| self.describe(&space.picks(&upgrades), watchdog))
            .transpose()?;
        if !self.evaluates && design.as_ref().is_some_and(|design| !design.meets_requirements) {
            return Err(Diagnostic::new(
                "the design that was found misses the requirements, which is a fault in hysmc",
            ));
        }
        Ok(Architecture {
            designs: space.designs,
            explored: found.explored,
            requirements,
            design,
            is_proved: found.is_proved,
            bound: space.least_cost + found.bound,
        })
    }

    /// One design, worked out again on its own.
    fn describe(&self, picks: &Picks, watchdog: &Watchdog) -> Built<Design> {
        let space = Space::new(&self.catalogue, picks, watchdog)?;
        let events = space.variables.iter().filter_map(|variable| {
            if let Variable::Event(name, chance) = variable {
                Some((name.as_str(), *chance))
            } else {
                None
            }
        });
        let (names, chances): (Vec<_>, Vec<_>) = events.unzip();
        let failure =
            Hazard::new("failure", &space.failure, &names, Some(&chances), LISTED, watchdog)?;
        let wanted = self.catalogue.requirements;
        let meets_requirements = failure.probability <= Some(wanted.allowance())
            && failure.order().is_none_or(|order| order >= wanted.order as usize);
        Ok(Design { choices: space.taken, cost: space.least_cost, failure, meets_requirements })
    }
}
