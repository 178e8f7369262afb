//! A request with its names looked up, and the steps from there to an audited allocation.

use std::time::Duration;

use rand::SeedableRng;

use super::problem::Problem;
use super::standard::{CostTable, HIGHEST, Level, Standard};
use super::{Allocation, AllocationMethod, AllocationRequest, Assignment, GateRequirement};
use super::{ants, audit, exact, tabu};
use crate::base::{Control, Diagnostic, ErrorKind, Watchdog, WorkUnit};
use crate::network::Rng;
use crate::query::Settings;
use crate::safety::circuit::Decomposition;
use crate::safety::diagram::{Budget, Count, Zdd};
use crate::safety::tree::{Formula, GateGraph, ResolvedTree};

const MAX_CUT_SETS: usize = 2_000_000;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// A checked request, in which gates and events are positions in the tree's graph.
pub struct Specification {
    standard: Standard,
    costs: CostTable,
    method: AllocationMethod,
    required: Vec<(usize, Level)>,
    /// For each basic event, its level if that is fixed.
    fixed: Vec<Option<Level>>,
}

impl Specification {
    pub fn new(request: &AllocationRequest, graph: &GateGraph) -> Result<Self, Diagnostic> {
        let AllocationRequest { standard, method, .. } = *request;
        let required = look_up(&request.required, standard, |name| graph.gate(name))?;
        if required.is_empty() {
            return Err(Diagnostic::new(
                "an allocation needs a required level for at least one gate",
            ));
        }
        let mut fixed = vec![None; graph.events.len()];
        for (event, level) in look_up(&request.fixed, standard, |name| graph.event(name))? {
            fixed[event] = Some(level);
        }
        let costs = CostTable::parse(&request.cost_table)?;
        Ok(Self { standard, costs, method, required, fixed })
    }

    /// Finds the cut sets of each gate that requires a level. It is an error if they are violated
    /// even when every event that is not fixed has the highest level.
    pub fn requirements(
        &self,
        graph: &GateGraph,
        control: &Control,
    ) -> Result<Vec<GateRequirement>, Diagnostic> {
        let watchdog = Watchdog::new(control, WorkUnit::Steps);
        let requirement = |&(gate, level): &(usize, Level)| {
            Ok(GateRequirement { gate, level, cut_sets: cut_sets(graph, gate, &watchdog)? })
        };
        let requirements: Vec<_> =
            self.required.iter().map(requirement).collect::<Result<_, Diagnostic>>()?;
        let highest: Vec<Level> = self.fixed.iter().map(|fixed| fixed.unwrap_or(HIGHEST)).collect();
        if let Some(violation) = audit::first_violation(self.standard, &requirements, &highest) {
            let reason = violation.describe(self.standard, graph, &highest);
            return Err(Diagnostic::new(format!("no allocation is possible: {reason}")));
        }
        Ok(requirements)
    }

    pub fn solve(
        &self,
        tree: ResolvedTree,
        settings: &Settings,
        control: &Control,
    ) -> Result<Allocation, Diagnostic> {
        let ResolvedTree { graph, caveat, .. } = tree;
        let requirements = self.requirements(&graph, control)?;
        let timeout = settings.timeout.unwrap_or(DEFAULT_TIMEOUT);
        let watchdog = Watchdog::new(control, WorkUnit::Steps).with_timeout(Some(timeout));
        let (levels, lower_bound) = self.search(&requirements, settings.seed, &watchdog);
        self.audit(&requirements, &levels)?;
        let cost = levels.iter().map(|level| self.costs.of(*level)).sum();
        let required = self.required.iter().map(|&(gate, level)| (&graph.gates[gate].name, level));
        Ok(Allocation {
            standard: self.standard,
            costs: self.costs.0,
            method: self.method,
            required: self.assignments(required),
            levels: self.assignments(graph.events.iter().map(|event| &event.name).zip(levels)),
            cost,
            lower_bound,
            was_stopped: watchdog.stopped().is_some() && lower_bound != Some(cost),
            caveat,
        })
    }

    /// A level for each basic event, and a lower bound on the cost if the method gives one.
    fn search(
        &self,
        requirements: &[GateRequirement],
        seed: u64,
        watchdog: &Watchdog,
    ) -> (Vec<Level>, Option<u64>) {
        let problem = Problem::new(self.standard, self.costs, requirements, &self.fixed);
        let rng = &mut Rng::seed_from_u64(seed);
        let (solution, lower_bound) = match self.method {
            AllocationMethod::Exact => exact::solve(&problem, watchdog),
            AllocationMethod::Tabu => (tabu::search(&problem, rng, watchdog), None),
            AllocationMethod::Ants => (ants::search(&problem, rng, watchdog), None),
        };
        (problem.by_event(&solution), lower_bound)
    }

    fn audit(&self, requirements: &[GateRequirement], levels: &[Level]) -> Result<(), Diagnostic> {
        let mut pairs = self.fixed.iter().zip(levels);
        let keeps_fixed = pairs.all(|(fixed, level)| fixed.is_none_or(|fixed| fixed == *level));
        if keeps_fixed && audit::first_violation(self.standard, requirements, levels).is_none() {
            return Ok(());
        }
        let message = "the allocation that was found breaks the rules, which is a fault in hysmc";
        Err(Diagnostic::new(message).of_kind(ErrorKind::Internal))
    }

    fn assignments<'n>(
        &self,
        levels: impl Iterator<Item = (&'n String, Level)>,
    ) -> Vec<Assignment> {
        let assignment = |(name, level): (&String, Level)| Assignment {
            name: name.clone(),
            level,
            level_name: self.standard.name(level),
        };
        levels.map(assignment).collect()
    }
}

/// Turns pairs of a name and the name of a level into positions and levels.
fn look_up(
    named: &[(String, String)],
    standard: Standard,
    find: impl Fn(&str) -> Result<usize, Diagnostic>,
) -> Result<Vec<(usize, Level)>, Diagnostic> {
    let entry = |(position, (name, level)): (usize, &(String, String))| {
        if named[..position].iter().any(|(other, _)| other == name) {
            return Err(Diagnostic::new(format!("`{name}` is given a level twice")));
        }
        Ok((find(name)?, standard.parse_level(name, level)?))
    };
    named.iter().enumerate().map(entry).collect()
}

/// All the minimal cut sets of a gate, as positions of basic events.
fn cut_sets(
    graph: &GateGraph,
    gate: usize,
    watchdog: &Watchdog,
) -> Result<Vec<Vec<usize>>, Diagnostic> {
    let (name, budget) = (&graph.gates[gate].name, Budget::new(watchdog));
    let halted = |halt| budget.error(halt, &format!("the cut sets of `{name}` were not found"));
    let parts = Decomposition::new(graph, &Formula::Gate(gate), budget).map_err(halted)?;
    let zdd = parts.compile(budget).and_then(|own| Zdd::minimal(&own, budget)).map_err(halted)?;
    let orders = zdd.count_by_order(budget).map_err(halted)?;
    if orders.iter().copied().fold(Count::default(), Count::plus).exact > MAX_CUT_SETS as u128 {
        let message = format!(
            "`{name}` has more than the limit of {MAX_CUT_SETS} cut sets for an allocation"
        );
        return Err(Diagnostic::new(message).of_kind(ErrorKind::Limit));
    }
    let (sets, halt) = zdd.list(&orders, MAX_CUT_SETS, budget);
    let as_events = |set: Vec<usize>| set.into_iter().map(|own| parts.events[own]).collect();
    halt.map_or_else(|| Ok(sets.into_iter().map(as_events).collect()), |halt| Err(halted(halt)))
}
