//! The LU bounds of each clock in each location, by static guard analysis (Behrmann, Bouyer, Fleury
//! and Larsen, 2003).
//!
//! A clock that has no bounds in any location of a state is inactive there, and has no row in its
//! zones.

use std::collections::{BTreeMap, BTreeSet};

use super::formula::{Comparison, Formula};
use super::model::{AbstractModel, ClockId, Property};
use crate::network::{Access, Address, Edge, Expr, LocationId, Program, Range};
use crate::zones::dbm::{Bound, LuBounds};

type BoundsByClock = BTreeMap<ClockId, LuBounds>;

/// A diagonal constraint: a comparison of two clocks, whose truth extrapolation must preserve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagonal {
    pub clocks: [ClockId; 2],
    /// The least and the greatest constant that the difference can be compared with.
    pub limits: (i32, i32),
    pub is_strict: bool,
}

/// All that extrapolation needs to know of a model.
#[derive(Default)]
pub struct ClockBounds {
    /// For each location, the clocks that are active in it, with their bounds.
    pub local: Vec<Vec<(ClockId, LuBounds)>>,
    /// The bounds that apply in every state: those of the query, and those of the clocks in
    /// diagonals.
    pub global: Vec<(ClockId, LuBounds)>,
    pub diagonals: Vec<Diagonal>,
}

/// Collects the bounds from guards, invariants and properties.
struct GuardAnalysis<'s> {
    model: &'s AbstractModel<'s>,
    /// Whether L must equal U, so that the valuations that extrapolation adds are bisimilar to real
    /// ones.
    is_symmetric: bool,
    global: BoundsByClock,
    diagonals: BTreeSet<Diagonal>,
    /// The greatest value that any clock is set to.
    greatest_reset: i32,
}

fn capped(value: i64) -> i32 {
    value.clamp((-Bound::MAX_CONSTANT).into(), Bound::MAX_CONSTANT.into()) as i32
}

/// Raises the bounds of a clock to at least `bounds`. Returns whether they have changed.
fn raise(by_clock: &mut BoundsByClock, clock: ClockId, bounds: LuBounds) -> bool {
    let before = by_clock.get(&clock).copied().unwrap_or(LuBounds::NONE);
    let after = before.join(bounds);
    if after != before {
        by_clock.insert(clock, after);
    }
    after != before
}

impl ClockBounds {
    pub fn new(model: &AbstractModel, is_symmetric: bool, greatest_reset: i64) -> Self {
        let network = model.network;
        let mut analysis = GuardAnalysis {
            model,
            is_symmetric,
            global: BoundsByClock::new(),
            diagonals: BTreeSet::new(),
            greatest_reset: capped(greatest_reset),
        };
        let mut local: Vec<BoundsByClock> =
            model.invariants.iter().map(|invariant| analysis.bounds_of(invariant, false)).collect();
        for (edge, compiled) in network.edges.iter().zip(&model.edges) {
            // A broadcast is also taken where a receiver's guard is false, so its negation counts.
            let is_negated = edge.receives().is_some_and(|sync| sync.kind.broadcast);
            for (clock, bounds) in analysis.bounds_of(&compiled.guard, is_negated) {
                raise(&mut local[edge.source], clock, bounds);
            }
        }
        analysis.propagate(&mut local);
        for (clock, bounds) in model
            .properties
            .iter()
            .flat_map(Property::by_truth)
            .flat_map(|property| analysis.bounds_of(property, true))
            .collect::<Vec<_>>()
        {
            raise(&mut analysis.global, clock, bounds);
        }
        let local = local.into_iter().map(|by_clock| by_clock.into_iter().collect()).collect();
        Self {
            local,
            global: analysis.global.into_iter().collect(),
            diagonals: analysis.diagonals.into_iter().collect(),
        }
    }
}

impl GuardAnalysis<'_> {
    /// The bounds that a formula needs. With `is_negated_too`, they also serve for its negation.
    fn bounds_of(&mut self, formula: &Formula, is_negated_too: bool) -> BoundsByClock {
        let mut by_clock = BoundsByClock::new();
        formula.each_comparison(&mut |comparison| {
            let [lefts, rights] = &comparison.candidates;
            for (left, right) in
                lefts.iter().flat_map(|left| rights.iter().map(move |right| (*left, *right)))
            {
                self.add(
                    comparison,
                    [left, right].map(|address| self.model.clock_at(address)),
                    is_negated_too,
                    &mut by_clock,
                );
            }
        });
        by_clock
    }

    /// Adds the bounds of one comparison. Even a negative limit gives a bound of 0, since the clock
    /// must be active to be compared.
    fn add(
        &mut self,
        comparison: &Comparison,
        clocks: [ClockId; 2],
        is_negated_too: bool,
        by_clock: &mut BoundsByClock,
    ) {
        let Range { low, high } = comparison.limits;
        let both = |constant| LuBounds { lower: constant, upper: constant };
        let (clock, bounds) = match clocks {
            [clock, ClockId::ZERO] => (clock, LuBounds { lower: -1, upper: capped(high).max(0) }),
            [ClockId::ZERO, clock] => (clock, LuBounds { lower: capped(-low).max(0), upper: -1 }),
            _ => {
                self.diagonals.insert(Diagonal {
                    clocks,
                    limits: (capped(low), capped(high)),
                    is_strict: comparison.is_strict,
                });
                // Resetting one of its clocks turns a diagonal constraint into a bound on the other.
                let reach = capped(low.abs().max(high.abs()) + i64::from(self.greatest_reset));
                return clocks
                    .into_iter()
                    .for_each(|clock| _ = raise(&mut self.global, clock, both(reach)));
            }
        };
        raise(
            by_clock,
            clock,
            if is_negated_too || self.is_symmetric {
                both(bounds.lower.max(bounds.upper))
            } else {
                bounds
            },
        );
    }

    /// Carries bounds backwards: those of an edge's target apply to its source, unless the edge
    /// always sets the clock.
    fn propagate(&self, local: &mut [BoundsByClock]) {
        let network = self.model.network;
        let mut entering: Vec<Vec<(&Edge, Vec<Address>)>> = vec![Vec::new(); local.len()];
        for edge in &network.edges {
            let mut set = Vec::new();
            always_sets(&edge.update, &network.program, &mut set, 4);
            entering[edge.target].push((edge, set));
        }
        let mut pending: Vec<LocationId> = (0..local.len()).map(LocationId::new).collect();
        while let Some(target) = pending.pop() {
            for (edge, set) in &entering[target] {
                let kept = local[target]
                    .clone()
                    .into_iter()
                    .filter(|(clock, _)| !set.contains(&self.model.clocks[*clock]));
                if kept
                    .filter(|(clock, bounds)| raise(&mut local[edge.source], *clock, *bounds))
                    .count()
                    > 0
                {
                    pending.push(edge.source);
                }
            }
        }
    }
}

/// Lists the clocks that are set on every path through `expr`, following calls to this `depth`.
/// Returns whether `expr` always runs to its end.
fn always_sets(expr: &Expr, program: &Program, set: &mut Vec<Address>, depth: u32) -> bool {
    match expr {
        Expr::Sequence(steps) => {
            return steps.iter().all(|step| always_sets(step, program, set, depth));
        }
        Expr::Check(operand, _) => return always_sets(operand, program, set, depth),
        Expr::Assign(assign) if assign.access == Access::Clock => {
            always_sets(&assign.value, program, set, depth);
            set.extend(assign.target.fixed());
        }
        Expr::Call(function, ..) if depth > 0 => {
            _ = always_sets(&program.functions[*function].body, program, set, depth - 1)
        }
        _ => {}
    }
    !expr.has(|node| matches!(node, Expr::Return(_)))
}
