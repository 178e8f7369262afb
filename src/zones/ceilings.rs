//! For each location, how far each clock still matters (Behrmann, Bouyer, Fleury and Larsen, 2003).
//! A clock that matters nowhere in a state is inactive there, and has no place in its zone.

use std::collections::{BTreeMap, BTreeSet};

use super::formula::{Comparison, Formula};
use super::system::{ClockId, System};
use super::zone::{Bound, Ceiling};
use crate::network::{Access, Address, Edge, Expr, LocationId, Program, Range};

type Ceilings = BTreeMap<ClockId, Ceiling>;

/// A comparison of two clocks, which extrapolation must not blur.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagonal {
    pub clocks: [ClockId; 2],
    pub limits: (i32, i32),
    pub is_strict: bool,
}

#[derive(Default)]
pub struct Relevance {
    pub of_location: Vec<Vec<(ClockId, Ceiling)>>,
    /// What holds in every state: for the query, and for the clocks of diagonals.
    pub everywhere: Vec<(ClockId, Ceiling)>,
    pub diagonals: Vec<Diagonal>,
}

struct Survey<'s> {
    system: &'s System<'s>,
    /// Whether lower and upper ceilings must be equal, so that added valuations behave alike.
    is_symmetric: bool,
    everywhere: Ceilings,
    diagonals: BTreeSet<Diagonal>,
    /// The greatest value that any clock is set to.
    greatest_reset: i32,
}

fn capped(value: i64) -> i32 {
    value.clamp((-Bound::MAX_CONSTANT).into(), Bound::MAX_CONSTANT.into()) as i32
}

/// Returns whether the ceiling has changed.
fn raise(ceilings: &mut Ceilings, clock: ClockId, ceiling: Ceiling) -> bool {
    let before = ceilings.get(&clock).copied().unwrap_or(Ceiling::NONE);
    let after = before.join(ceiling);
    if after != before {
        ceilings.insert(clock, after);
    }
    after != before
}

impl Relevance {
    pub fn new(system: &System, is_symmetric: bool, greatest_reset: i64) -> Self {
        let network = system.network;
        let mut survey = Survey {
            system,
            is_symmetric,
            everywhere: Ceilings::new(),
            diagonals: BTreeSet::new(),
            greatest_reset: capped(greatest_reset),
        };
        let mut local: Vec<Ceilings> =
            system.invariants.iter().map(|invariant| survey.of(invariant, false)).collect();
        for (edge, plan) in network.edges.iter().zip(&system.edges) {
            // A broadcast also goes on where a receiver's guard is false.
            let is_negated = edge.receives().is_some_and(|sync| sync.kind.broadcast);
            for (clock, ceiling) in survey.of(&plan.guard, is_negated) {
                raise(&mut local[edge.source], clock, ceiling);
            }
        }
        survey.propagate(&mut local);
        for (clock, ceiling) in system
            .properties
            .iter()
            .flatten()
            .flat_map(|property| survey.of(property, true))
            .collect::<Vec<_>>()
        {
            raise(&mut survey.everywhere, clock, ceiling);
        }
        let of_location =
            local.into_iter().map(|ceilings| ceilings.into_iter().collect()).collect();
        Self {
            of_location,
            everywhere: survey.everywhere.into_iter().collect(),
            diagonals: survey.diagonals.into_iter().collect(),
        }
    }
}

impl Survey<'_> {
    fn of(&mut self, formula: &Formula, is_negated_too: bool) -> Ceilings {
        let mut ceilings = Ceilings::new();
        formula.each_comparison(&mut |comparison| {
            let [lefts, rights] = &comparison.candidates;
            for (left, right) in
                lefts.iter().flat_map(|left| rights.iter().map(move |right| (*left, *right)))
            {
                self.add(
                    comparison,
                    [left, right].map(|address| self.system.clock_at(address)),
                    is_negated_too,
                    &mut ceilings,
                );
            }
        });
        ceilings
    }

    /// Even a negative limit leaves a ceiling of 0, since the clock must be there to be compared.
    fn add(
        &mut self,
        comparison: &Comparison,
        clocks: [ClockId; 2],
        is_negated_too: bool,
        ceilings: &mut Ceilings,
    ) {
        let Range { low, high } = comparison.limits;
        let both = |constant| Ceiling { lower: constant, upper: constant };
        let (clock, ceiling) = match clocks {
            [clock, ClockId::ZERO] => (clock, Ceiling { lower: -1, upper: capped(high).max(0) }),
            [ClockId::ZERO, clock] => (clock, Ceiling { lower: capped(-low).max(0), upper: -1 }),
            _ => {
                self.diagonals.insert(Diagonal {
                    clocks,
                    limits: (capped(low), capped(high)),
                    is_strict: comparison.is_strict,
                });
                // Setting one of the two turns the diagonal into a bound on the other.
                let reach = capped(low.abs().max(high.abs()) + i64::from(self.greatest_reset));
                return clocks
                    .into_iter()
                    .for_each(|clock| _ = raise(&mut self.everywhere, clock, both(reach)));
            }
        };
        raise(
            ceilings,
            clock,
            if is_negated_too || self.is_symmetric {
                both(ceiling.lower.max(ceiling.upper))
            } else {
                ceiling
            },
        );
    }

    /// What matters after an edge matters before it, unless the edge surely sets the clock.
    fn propagate(&self, local: &mut [Ceilings]) {
        let network = self.system.network;
        let mut entering: Vec<Vec<(&Edge, Vec<Address>)>> = vec![Vec::new(); local.len()];
        for edge in &network.edges {
            let mut set = Vec::new();
            surely_sets(&edge.update, &network.program, &mut set, 4);
            entering[edge.target].push((edge, set));
        }
        let mut pending: Vec<LocationId> = (0..local.len()).map(LocationId::new).collect();
        while let Some(target) = pending.pop() {
            for (edge, set) in &entering[target] {
                let kept = local[target]
                    .clone()
                    .into_iter()
                    .filter(|(clock, _)| !set.contains(&self.system.clocks[*clock]));
                if kept
                    .filter(|(clock, ceiling)| raise(&mut local[edge.source], *clock, *ceiling))
                    .count()
                    > 0
                {
                    pending.push(edge.source);
                }
            }
        }
    }
}

/// Lists the clocks that are set on every way through `expr`. Returns whether it always runs to its end.
fn surely_sets(expr: &Expr, program: &Program, set: &mut Vec<Address>, depth: u32) -> bool {
    match expr {
        Expr::Sequence(steps) => {
            return steps.iter().all(|step| surely_sets(step, program, set, depth));
        }
        Expr::Assign(assign) if assign.access == Access::Clock => set.extend(assign.target.fixed()),
        Expr::Call(function, ..) if depth > 0 => {
            _ = surely_sets(&program.functions[*function].body, program, set, depth - 1)
        }
        _ => {}
    }
    !expr.has(|node| matches!(node, Expr::Return(_)))
}
