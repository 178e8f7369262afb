//! A discrete state, with the active clocks and the invariant that follow from it.

use smallvec::SmallVec;

use super::evaluation::Conjunction;
use crate::codegen::Machine;
use crate::network::{Cell, LocationId, LocationKind, ProcessId, clock};
use crate::zones::abstraction::{AbstractModel, ClockId, Formula};
use crate::zones::dbm::{Bound, ClockConstraint, LuBounds, Zone};
use crate::zones::error::SearchResult;

/// The value in a clock's cell between transitions. Any other value shows that an update has set
/// the clock.
pub const UNSET: Cell = Cell(u64::MAX);

/// The locations and the variables of a state, loaded into a machine that can evaluate code on
/// them. With a [`Zone`] it makes a symbolic state.
pub struct DiscreteState<'s> {
    pub model: &'s AbstractModel<'s>,
    pub machine: Machine<'s>,
    /// The active clocks, in the order of a zone's rows.
    pub clocks: Vec<ClockId>,
    /// The LU bounds of the active clocks, in the same order.
    pub lu_bounds: Vec<LuBounds>,
    /// For each active clock, its row.
    pub rows: Vec<u32>,
    /// Scratch space for joining the bounds of each clock. It is blank between calls.
    joined_bounds: Vec<LuBounds>,
    pub invariant: Conjunction,
    pub is_committed: bool,
    pub can_delay: bool,
    /// Whether the state was reached on an over-approximated path, so that an error in it may be
    /// spurious.
    pub may_be_spurious: bool,
    /// A spare state in which the targets of transitions are computed, kept to save allocations.
    pub next: Option<Box<Self>>,
}

impl<'s> DiscreteState<'s> {
    pub fn new(model: &'s AbstractModel<'s>) -> Self {
        let (rows, joined_bounds) =
            (vec![0; model.clocks.len()], vec![LuBounds::NONE; model.clocks.len()]);
        let mut state = Self {
            model,
            machine: Machine::new(&model.code),
            clocks: Vec::new(),
            lu_bounds: Vec::new(),
            rows,
            joined_bounds,
            invariant: Conjunction::default(),
            is_committed: false,
            can_delay: true,
            may_be_spurious: false,
            next: None,
        };
        state.unset_clocks();
        state
    }

    #[inline]
    pub fn unset_clocks(&mut self) {
        for address in self.model.model_clocks() {
            self.machine.memory[address.plus(clock::VALUE)] = UNSET;
        }
    }

    #[inline]
    pub fn location(&self, process: ProcessId) -> LocationId {
        self.model.network.location_of(process, &self.machine.memory)
    }

    /// Loads a state from its packed words.
    pub fn load(&mut self, words: &[u64], may_be_spurious: bool) -> SearchResult<()> {
        self.model.packing.unpack(words, &mut self.machine.memory);
        self.may_be_spurious = may_be_spurious;
        self.refresh().map(drop)
    }

    /// Derives the active clocks, the invariant and the urgency from the memory. Returns whether
    /// the data satisfies the invariants.
    pub fn refresh(&mut self) -> SearchResult<bool> {
        let model = self.model;
        self.find_active_clocks();
        self.invariant.constraints.clear();
        (self.invariant.approximation, self.is_committed, self.can_delay) = (None, false, true);
        for process in model.network.process_ids() {
            let location = self.location(process);
            let kind = model.network.locations[location].kind;
            self.is_committed |= kind == LocationKind::Committed;
            self.can_delay &= kind == LocationKind::Ordinary;
            if !matches!(model.invariants[location], Formula::Constant(true))
                && !self.add_invariant(location)?
            {
                return Ok(false);
            }
        }
        if self.can_delay && model.has_urgent_channels {
            self.apply_urgent_channels()?;
        }
        Ok(true)
    }

    fn find_active_clocks(&mut self) {
        let clock_bounds = &self.model.clock_bounds;
        self.clocks.clear();
        self.clocks.push(ClockId::ZERO);
        let network = self.model.network;
        let lists = network
            .process_ids()
            .map(|process| &clock_bounds.local[network.location_of(process, &self.machine.memory)]);
        for &(clock, bounds) in lists.chain([&clock_bounds.global]).flatten() {
            if self.joined_bounds[clock] == LuBounds::NONE {
                self.clocks.push(clock);
            }
            self.joined_bounds[clock] = self.joined_bounds[clock].join(bounds);
        }
        self.clocks.sort_unstable();
        self.lu_bounds.clear();
        for (row, clock) in (0..).zip(&self.clocks) {
            self.rows[*clock] = row;
            self.lu_bounds.push(std::mem::replace(&mut self.joined_bounds[*clock], LuBounds::NONE));
        }
    }

    /// Returns whether the data satisfies the location's invariant. An invariant that is not convex
    /// is dropped, which is an over-approximation.
    fn add_invariant(&mut self, location: LocationId) -> SearchResult<bool> {
        let formula = &self.model.invariants[location];
        match &self.evaluate(formula, None, None)?[..] {
            [] => return Ok(false),
            [only] => {
                self.invariant.constraints.extend_from_slice(&only.constraints);
                self.invariant.approximation = self.invariant.approximation.or(only.approximation);
            }
            _ => {
                self.invariant.approximation =
                    self.invariant.approximation.or(formula.approximation())
            }
        }
        Ok(true)
    }

    /// The part of a zone that satisfies the invariant.
    pub fn within_invariant(&self, zone: Zone) -> Option<Zone> {
        zone.within_invariant(&self.invariant.constraints)
    }

    /// The valuations that a delay leads to from a zone. The zone must satisfy the invariant.
    pub fn delayed(&self, zone: Zone) -> Zone {
        if !self.can_delay {
            return zone;
        }
        self.within_invariant(zone.future()).expect("the zone is part of its own future")
    }

    /// Extrapolates a zone, so that a search meets only finitely many. It is first split at each
    /// diagonal constraint, and each part is kept on its side of the constraint (Bengtsson and Yi,
    /// 2003).
    #[inline]
    pub fn extrapolated(&self, mut zone: Zone) -> SmallVec<[Zone; 1]> {
        let diagonals = &self.model.clock_bounds.diagonals;
        if diagonals.is_empty() {
            zone.extrapolate(&self.lu_bounds);
            return SmallVec::from_buf([zone]);
        }
        let splits = diagonals.iter().flat_map(|diagonal| {
            let ([left, right], bound) = (
                diagonal.clocks.map(|clock| self.rows[clock]),
                if diagonal.is_strict { Bound::below } else { Bound::at_most },
            );
            (diagonal.limits.0..=diagonal.limits.1).map(move |limit| ClockConstraint {
                left,
                right,
                bound: bound(limit),
            })
        });
        let divide = |parts: Vec<Zone>, split: ClockConstraint| {
            parts
                .into_iter()
                .flat_map(|part| {
                    [part.clone().constrained([split]), part.constrained([split.negated()])]
                })
                .flatten()
                .collect()
        };
        let widen = |mut part: Zone| {
            let sides: Vec<_> = splits
                .clone()
                .map(|split| if part.implies(split) { split } else { split.negated() })
                .collect();
            part.extrapolate(&self.lu_bounds);
            part.constrained(sides)
        };
        let crossing =
            splits.clone().filter(|split| !zone.implies(*split) && zone.intersects(*split));
        crossing.fold(vec![zone.clone()], divide).into_iter().filter_map(widen).collect()
    }
}
