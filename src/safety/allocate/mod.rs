//! The cheapest integrity levels for the basic events, given those required of the hazards.

mod ants;
mod audit;
mod exact;
mod problem;
mod standard;
mod tabu;

use std::time::Duration;

use problem::Problem;
use rand::SeedableRng;
use serde::{Deserialize, Serialize};
pub use standard::{Costs, Level, Standard};

use super::diagram::Built;
use super::family::Family;
use super::source::Source;
use super::tree::{Compiled, FaultTree};
use crate::base::Watchdog;
use crate::base::{Control, WorkUnit};
use crate::base::{Diagnostic, Error};
use crate::network::Rng;
use crate::query::Settings;

const MAX_CUT_SETS: usize = 2_000_000;
const TIME_LIMIT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    #[default]
    Exact,
    Tabu,
    Ants,
}

/// A request as the user words it.
#[derive(Default)]
pub struct Terms<'t> {
    pub standard: Standard,
    pub costs: Option<&'t str>,
    pub method: Method,
    /// Names and levels, of gates and of basic events.
    pub required: &'t [(String, String)],
    pub fixed: &'t [(String, String)],
}

#[derive(Clone, Debug)]
pub struct Request {
    pub source: Source,
    standard: Standard,
    costs: Costs,
    pub method: Method,
    required: Vec<(usize, Level)>,
    /// By event.
    fixed: Vec<Option<Level>>,
}

/// The cut sets of one gate, and the level that it requires.
pub struct Demand {
    gate: usize,
    level: Level,
    cut_sets: Vec<Vec<usize>>,
}

#[derive(Clone, Debug)]
pub struct Found {
    pub standard: Standard,
    pub costs: Costs,
    pub method: Method,
    pub required: Vec<(String, Level)>,
    pub levels: Vec<(String, Level)>,
    pub cost: u64,
    /// No allocation is cheaper than this. Only the exact method gives it.
    pub bound: Option<u64>,
    pub was_stopped: bool,
    pub doubt: Option<String>,
}

impl Request {
    pub fn new(source: Source, terms: &Terms) -> Result<Self, Error> {
        let (tree, standard) = (source.outline()?, terms.standard);
        let levels = |named: &[(String, String)], find: fn(&FaultTree, &str) -> Built<usize>| {
            let entry = |(position, (name, level)): (usize, &(String, String))| {
                if named[..position].iter().any(|(other, _)| other == name) {
                    return Err(Diagnostic::new(format!("`{name}` is given a level twice")));
                }
                Ok((find(&tree, name)?, standard.level(name, level)?))
            };
            named.iter().enumerate().map(entry).collect::<Built<Vec<_>>>().map_err(Error::unplaced)
        };
        let (required, mut fixed) =
            (levels(terms.required, FaultTree::gate)?, vec![None; tree.events.len()]);
        if required.is_empty() {
            return Err(Error::invalid(
                "an allocation needs a required level for at least one gate",
            ));
        }
        levels(terms.fixed, FaultTree::event)?
            .into_iter()
            .for_each(|(event, level)| fixed[event] = Some(level));
        let costs = Costs::parse(terms.costs.unwrap_or("linear")).map_err(Error::unplaced)?;
        let request = Self { source, standard, costs, method: terms.method, required, fixed };
        if !terms.fixed.is_empty() {
            request
                .demands(&tree, &Watchdog::new(&Control::new(), WorkUnit::Steps))
                .map_err(Error::unplaced)?;
        }
        Ok(request)
    }

    pub(super) fn run(&self, settings: &Settings, control: &Control) -> Result<Found, Error> {
        let derived = self.source.derive(settings, control)?;
        let found = self.solve(&derived.tree, settings, control).map_err(Error::unplaced)?;
        Ok(Found { doubt: derived.doubt, ..found })
    }

    fn solve(&self, tree: &FaultTree, settings: &Settings, control: &Control) -> Built<Found> {
        let demands = self.demands(tree, &Watchdog::new(control, WorkUnit::Steps))?;
        let watchdog = &Watchdog::new(control, WorkUnit::Steps)
            .with_timeout(settings.timeout.or(Some(TIME_LIMIT)));
        let (problem, rng) = (
            Problem::new(self.standard, self.costs, &demands, &self.fixed),
            &mut Rng::seed_from_u64(settings.seed),
        );
        let (solution, bound) = match self.method {
            Method::Exact => exact::solve(&problem, watchdog),
            Method::Tabu => (tabu::search(&problem, rng, watchdog), None),
            Method::Ants => (ants::search(&problem, rng, watchdog), None),
        };
        let levels = problem.by_event(&solution);
        let keeps_fixed = self
            .fixed
            .iter()
            .zip(&levels)
            .all(|(fixed, level)| fixed.is_none_or(|fixed| fixed == *level));
        if !keeps_fixed || audit::breach(self.standard, &demands, &levels).is_some() {
            return Err(Diagnostic::new(
                "the allocation that was found breaks the rules, which is a fault in hysmc",
            ));
        }
        let cost = levels.iter().map(|level| self.costs.of(*level)).sum();
        Ok(Found {
            standard: self.standard,
            costs: self.costs,
            method: self.method,
            required: self
                .required
                .iter()
                .map(|(gate, level)| (tree.gates[*gate].name.clone(), *level))
                .collect(),
            levels: tree.events.iter().map(|event| event.name.clone()).zip(levels).collect(),
            was_stopped: watchdog.stopped().is_some() && bound != Some(cost),
            cost,
            bound,
            doubt: None,
        })
    }

    /// An error if not even the highest levels that are left to choose would do.
    fn demands(&self, tree: &FaultTree, watchdog: &Watchdog) -> Built<Vec<Demand>> {
        let demand = |&(gate, level): &(usize, Level)| {
            let Compiled { diagram, events } = tree.compile(gate, watchdog)?;
            let family = Family::minimal(&diagram, watchdog)?;
            if family.count() > MAX_CUT_SETS as u128 {
                return Err(Diagnostic::new(format!(
                    "`{}` has more than the limit of {MAX_CUT_SETS} cut sets for an allocation",
                    tree.gates[gate].name
                )));
            }
            let cut_sets = family
                .list(MAX_CUT_SETS)
                .into_iter()
                .map(|set| set.into_iter().map(|variable| events[variable]).collect());
            Ok(Demand { gate, level, cut_sets: cut_sets.collect() })
        };
        let demands = self.required.iter().map(demand).collect::<Built<Vec<_>>>()?;
        let highest: Vec<Level> =
            self.fixed.iter().map(|fixed| fixed.unwrap_or(standard::HIGHEST)).collect();
        match audit::breach(self.standard, &demands, &highest) {
            Some(breach) => Err(Diagnostic::new(format!(
                "no allocation is possible: {}",
                breach.describe(self.standard, tree, &highest)
            ))),
            None => Ok(demands),
        }
    }
}
