//! One discrete state, and what formulas mean in it.

use smallvec::SmallVec;

use super::formula::{Comparison, DoubtId, Formula};
use super::system::{ClockId, System};
use super::zone::{Bound, Ceiling, Difference, Zone};
use crate::base::Span;
use crate::codegen::{Machine, Routine};
use crate::network::{Cell, Fault, FaultKind, LocationId, LocationKind, Move, ProcessId, clock};

/// Why a search cannot go on.
#[derive(Debug)]
pub enum Halt {
    /// An error in the model, and the move that met it.
    Fault(Box<Fault>, Option<Move>),
    /// A limit was reached, in words.
    Limit(String),
}

pub type Searched<T> = Result<T, Box<Halt>>;

/// A conjunction of constraints on the clocks of one state's zones. With a doubt, it is
/// necessary for what it stands for, and may not be sufficient.
#[derive(Clone, Debug, Default)]
pub struct Term {
    pub constraints: SmallVec<[Difference; 4]>,
    pub doubt: Option<DoubtId>,
}

impl Term {
    pub fn and(&self, other: &Self) -> Self {
        Self {
            constraints: self.constraints.iter().chain(&other.constraints).copied().collect(),
            doubt: self.doubt.or(other.doubt),
        }
    }

    pub fn cut(&self, zone: Zone) -> Option<Zone> {
        zone.within(self.constraints.iter().copied())
    }

    pub fn is_true(&self) -> bool {
        self.constraints.is_empty() && self.doubt.is_none()
    }
}

/// A disjunction.
pub type Terms = SmallVec<[Term; 1]>;

/// What a clock's value is between transitions, so that an update shows which it has set.
pub const UNSET: Cell = Cell(u64::MAX);

pub struct State<'s> {
    pub system: &'s System<'s>,
    pub machine: Machine<'s>,
    /// The active clocks, in the order of a zone's rows, and their ceilings.
    pub clocks: Vec<ClockId>,
    pub ceilings: Vec<Ceiling>,
    /// For each active clock, its row.
    pub rows: Vec<u32>,
    ceiling_of: Vec<Ceiling>,
    pub invariant: Term,
    pub is_committed: bool,
    pub can_delay: bool,
    /// Whether the state was reached by a doubtful way, so that an error in it may not be real.
    pub is_lenient: bool,
    /// For the targets of transitions.
    pub next: Option<Box<Self>>,
}

impl<'s> State<'s> {
    pub fn new(system: &'s System<'s>) -> Self {
        let (rows, ceiling_of) =
            (vec![0; system.clocks.len()], vec![Ceiling::NONE; system.clocks.len()]);
        let mut state = Self {
            system,
            machine: Machine::new(&system.code),
            clocks: Vec::new(),
            ceilings: Vec::new(),
            rows,
            ceiling_of,
            invariant: Term::default(),
            is_committed: false,
            can_delay: true,
            is_lenient: false,
            next: None,
        };
        state.unset_clocks();
        state
    }

    #[inline]
    pub fn unset_clocks(&mut self) {
        for address in self.system.model_clocks() {
            self.machine.memory[address.plus(clock::VALUE)] = UNSET;
        }
    }

    #[inline]
    pub fn location(&self, process: ProcessId) -> LocationId {
        self.system.network.location_of(process, &self.machine.memory)
    }

    /// Becomes a state that was stored.
    pub fn load(&mut self, words: &[u64], is_lenient: bool) -> Searched<()> {
        self.system.packing.unpack(words, &mut self.machine.memory);
        self.is_lenient = is_lenient;
        self.settle().map(drop)
    }

    /// Works out all that follows from the memory. Returns whether the data satisfies the invariants.
    pub fn settle(&mut self) -> Searched<bool> {
        let system = self.system;
        self.find_active_clocks();
        self.invariant.constraints.clear();
        (self.invariant.doubt, self.is_committed, self.can_delay) = (None, false, true);
        for process in system.network.process_ids() {
            let location = self.location(process);
            let kind = system.network.locations[location].kind;
            self.is_committed |= kind == LocationKind::Committed;
            self.can_delay &= kind == LocationKind::Ordinary;
            if !matches!(system.invariants[location], Formula::Constant(true))
                && !self.add_invariant(location)?
            {
                return Ok(false);
            }
        }
        if self.can_delay && system.has_urgent_channels {
            self.heed_urgent_channels()?;
        }
        Ok(true)
    }

    fn find_active_clocks(&mut self) {
        let relevance = &self.system.relevance;
        self.clocks.clear();
        self.clocks.push(ClockId::ZERO);
        let network = self.system.network;
        let lists = network.process_ids().map(|process| {
            &relevance.of_location[network.location_of(process, &self.machine.memory)]
        });
        for &(clock, ceiling) in lists.chain([&relevance.everywhere]).flatten() {
            if self.ceiling_of[clock] == Ceiling::NONE {
                self.clocks.push(clock);
            }
            self.ceiling_of[clock] = self.ceiling_of[clock].join(ceiling);
        }
        self.clocks.sort_unstable();
        self.ceilings.clear();
        for (row, clock) in (0..).zip(&self.clocks) {
            self.rows[*clock] = row;
            self.ceilings.push(std::mem::replace(&mut self.ceiling_of[*clock], Ceiling::NONE));
        }
    }

    /// An invariant that is not convex is dropped, with a doubt.
    fn add_invariant(&mut self, location: LocationId) -> Searched<bool> {
        let formula = &self.system.invariants[location];
        match &self.terms(formula, None)?[..] {
            [] => return Ok(false),
            [only] => {
                self.invariant.constraints.extend_from_slice(&only.constraints);
                self.invariant.doubt = self.invariant.doubt.or(only.doubt);
            }
            _ => self.invariant.doubt = self.invariant.doubt.or(formula.doubt()),
        }
        Ok(true)
    }

    /// When a formula holds. `deadlock` is for [`State::satisfying`] to answer.
    pub fn terms(&mut self, formula: &Formula, culprit: Option<Move>) -> Searched<Terms> {
        let only = |term: Term| Terms::from_buf([term]);
        let doubtful = |doubt| only(Term { doubt: Some(doubt), ..Term::default() });
        let outcome = match formula {
            Formula::Constant(truth) => {
                return Ok(if *truth { only(Term::default()) } else { Terms::new() });
            }
            Formula::Deadlock(_) => unreachable!("only a query can speak of deadlock"),
            Formula::Unknown(doubt) => return Ok(doubtful(*doubt)),
            Formula::All(parts) => return self.conjunction(parts, culprit),
            Formula::Any(parts) => return self.disjunction(parts, culprit),
            Formula::Clocks(comparison) => self.difference(comparison).map(|found| {
                only(Term { constraints: [found].into_iter().collect(), doubt: None })
            }),
            Formula::Test(test, doubt) => self.outcomes(*test).map(|outcomes| match outcomes {
                [_, false] => Terms::new(),
                [false, true] => only(Term::default()),
                [true, true] => doubtful(*doubt),
            }),
        };
        match (outcome, formula.doubt()) {
            (Err(_), Some(doubt)) if self.is_lenient => Ok(doubtful(doubt)),
            (outcome, _) => outcome.map_err(|fault| Box::new(Halt::Fault(fault, culprit))),
        }
    }

    /// Whether a test can be false, and whether it can be true.
    #[inline]
    fn outcomes(&mut self, test: Routine) -> Result<[bool; 2], Box<Fault>> {
        let (oracle, mut seen) = (self.system.oracle, [false; 2]);
        loop {
            let outcome = self.machine.call(test);
            let has_guessed = oracle.questions(&self.machine.memory) > 0;
            match outcome {
                Ok(truth) => seen[usize::from(truth.is_true())] = true,
                Err(_) if has_guessed => seen = [true; 2],
                Err(fault) => return Err(fault),
            }
            match oracle.next_tape(&mut self.machine.memory) {
                Some(tape) if seen != [true; 2] => oracle.load(&tape, &mut self.machine.memory),
                _ => return Ok(seen),
            }
        }
    }

    #[inline]
    fn difference(&mut self, comparison: &Comparison) -> Result<Difference, Box<Fault>> {
        let [left, right] = comparison.clocks;
        let (left, right, limit) = (
            left.get(&mut self.machine)?,
            right.get(&mut self.machine)?,
            comparison.limit.get(&mut self.machine)?,
        );
        if limit.int().abs() > Bound::MAX_CONSTANT.into() {
            return Err(too_large(self.system.span_of(comparison.doubt), limit));
        }
        let [left, right] =
            [left, right].map(|address| self.rows[self.system.clock_at(address.address())]);
        let limit = limit.int() as i32;
        Ok(Difference {
            left,
            right,
            bound: if comparison.is_strict { Bound::below(limit) } else { Bound::at_most(limit) },
        })
    }

    fn conjunction(&mut self, parts: &[Formula], culprit: Option<Move>) -> Searched<Terms> {
        let mut terms = Terms::from_buf([Term::default()]);
        for part in parts {
            let more = self.terms(part, culprit)?;
            terms =
                terms.iter().flat_map(|term| more.iter().map(|other| term.and(other))).collect();
            if terms.is_empty() {
                break;
            }
            if terms.len() > MAX_TERMS {
                return Err(Box::new(Halt::Limit(format!(
                    "a guard or an invariant has more than {MAX_TERMS} alternatives"
                ))));
            }
        }
        Ok(terms)
    }

    fn disjunction(&mut self, parts: &[Formula], culprit: Option<Move>) -> Searched<Terms> {
        let mut terms = Terms::new();
        for part in parts {
            let more = self.terms(part, culprit)?;
            if more.iter().any(Term::is_true) {
                return Ok(Terms::from_buf([Term::default()]));
            }
            terms.extend(more);
        }
        Ok(terms)
    }

    /// The part of a zone that satisfies the invariant.
    pub fn admitted(&self, zone: Zone) -> Option<Zone> {
        zone.within_invariant(&self.invariant.constraints)
    }

    /// All that waiting leads to from a zone, which must satisfy the invariant.
    pub fn delayed(&self, zone: Zone) -> Zone {
        if !self.can_delay {
            return zone;
        }
        self.admitted(zone.future()).expect("the zone is part of its own future")
    }

    /// Widens a zone to one of finitely many. It is first split at each diagonal, and each part is
    /// kept on its side of it (Bengtsson and Yi, 2003).
    #[inline]
    pub fn abstracted(&self, mut zone: Zone) -> SmallVec<[Zone; 1]> {
        let diagonals = &self.system.relevance.diagonals;
        if diagonals.is_empty() {
            zone.extrapolate(&self.ceilings);
            return SmallVec::from_buf([zone]);
        }
        let cuts = diagonals.iter().flat_map(|diagonal| {
            let ([left, right], bound) = (
                diagonal.clocks.map(|clock| self.rows[clock]),
                if diagonal.is_strict { Bound::below } else { Bound::at_most },
            );
            (diagonal.limits.0..=diagonal.limits.1).map(move |limit| Difference {
                left,
                right,
                bound: bound(limit),
            })
        });
        let split = |parts: Vec<Zone>, cut: Difference| {
            parts
                .into_iter()
                .flat_map(|part| [part.clone().within([cut]), part.within([cut.negated()])])
                .flatten()
                .collect()
        };
        let widen = |mut part: Zone| {
            let sides: Vec<_> = cuts
                .clone()
                .map(|cut| if part.implies(cut) { cut } else { cut.negated() })
                .collect();
            part.extrapolate(&self.ceilings);
            part.within(sides)
        };
        let crossing = cuts.clone().filter(|cut| !zone.implies(*cut) && zone.admits(*cut));
        crossing.fold(vec![zone.clone()], split).into_iter().filter_map(widen).collect()
    }
}

const MAX_TERMS: usize = 4096;

pub fn too_large(span: Span, value: Cell) -> Box<Fault> {
    Box::new(Fault { site: FaultKind::ClockConstant.at(span), value })
}
