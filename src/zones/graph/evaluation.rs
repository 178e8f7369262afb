//! Evaluating a formula in a discrete state, which leaves a condition on the clocks.

use smallvec::SmallVec;

use super::state::DiscreteState;
use crate::base::Span;
use crate::codegen::Routine;
use crate::network::{Cell, Fault, FaultKind, Move};
use crate::zones::abstraction::{ApproximationId, Comparison, Formula};
use crate::zones::dbm::{Bound, ClockConstraint, Zone};
use crate::zones::error::{SearchError, SearchResult};

/// A conjunction of constraints on the clocks of one state's zones.
#[derive(Clone, Debug, Default)]
pub struct Conjunction {
    pub constraints: SmallVec<[ClockConstraint; 4]>,
    /// If this is set, the constraints are necessary for the condition that they stand for, but may
    /// not be sufficient.
    pub approximation: Option<ApproximationId>,
}

impl Conjunction {
    pub fn and(&self, other: &Self) -> Self {
        Self {
            constraints: self.constraints.iter().chain(&other.constraints).copied().collect(),
            approximation: self.approximation.or(other.approximation),
        }
    }

    fn add(&mut self, other: &Self) {
        self.constraints.extend_from_slice(&other.constraints);
        self.approximation = self.approximation.or(other.approximation);
    }

    /// The part of a zone that satisfies the constraints, if there is one.
    pub fn restrict(&self, zone: Zone) -> Option<Zone> {
        zone.constrained(self.constraints.iter().copied())
    }

    /// Whether it certainly holds for all clock values.
    pub fn is_true(&self) -> bool {
        self.constraints.is_empty() && self.approximation.is_none()
    }
}

/// A condition on clocks in disjunctive normal form. With no conjunction, it is false.
pub type Disjunction = SmallVec<[Conjunction; 1]>;

/// Appends the parts of `conjunction` in which `removed` may be false.
pub fn subtract(conjunction: Conjunction, removed: &Conjunction, parts: &mut Vec<Conjunction>) {
    let mut rest = conjunction;
    for constraint in &removed.constraints {
        let mut outside = rest.clone();
        outside.constraints.push(constraint.negated());
        parts.push(outside);
        rest.constraints.push(*constraint);
    }
    if removed.approximation.is_some() {
        parts.push(Conjunction {
            approximation: rest.approximation.or(removed.approximation),
            ..rest
        });
    }
}

impl DiscreteState<'_> {
    /// The clock values for which a formula holds in this state. An error is blamed on the
    /// `culprit`. Alternatives that lie outside the `zone` may be left out. A formula with `deadlock`
    /// needs [`DiscreteState::satisfying`].
    pub fn evaluate(
        &mut self,
        formula: &Formula,
        culprit: Option<Move>,
        zone: Option<&Zone>,
    ) -> SearchResult<Disjunction> {
        let only = |conjunction: Conjunction| Disjunction::from_buf([conjunction]);
        let approximate = |approximation| {
            only(Conjunction { approximation: Some(approximation), ..Conjunction::default() })
        };
        let outcome = match formula {
            Formula::Constant(truth) => {
                return Ok(if *truth { only(Conjunction::default()) } else { Disjunction::new() });
            }
            Formula::Deadlock(_) => unreachable!("only a query can speak of deadlock"),
            Formula::Unknown(approximation) => return Ok(approximate(*approximation)),
            Formula::All(parts) => return self.evaluate_all(parts, culprit, zone),
            Formula::Any(parts) => return self.evaluate_any(parts, culprit, zone),
            Formula::Clocks(comparison) => self.clock_constraint(comparison).map(|found| {
                only(Conjunction {
                    constraints: [found].into_iter().collect(),
                    approximation: None,
                })
            }),
            Formula::Test(test, approximation) => {
                self.possible_truths(*test).map(|truths| match truths {
                    [_, false] => Disjunction::new(),
                    [false, true] => only(Conjunction::default()),
                    [true, true] => approximate(*approximation),
                })
            }
        };
        match (outcome, formula.approximation()) {
            (Err(_), Some(approximation)) if self.may_be_spurious => Ok(approximate(approximation)),
            (outcome, _) => outcome.map_err(|fault| Box::new(SearchError::Fault(fault, culprit))),
        }
    }

    /// Whether a test can be false, and whether it can be true.
    #[inline]
    fn possible_truths(&mut self, test: Routine) -> Result<[bool; 2], Box<Fault>> {
        let (tape, mut seen) = (self.model.tape, [false; 2]);
        loop {
            let outcome = self.machine.call(test);
            let has_chosen = tape.choices_made(&self.machine.memory) > 0;
            match outcome {
                Ok(truth) => seen[usize::from(truth.is_true())] = true,
                Err(_) if has_chosen => seen = [true; 2],
                Err(fault) => return Err(fault),
            }
            match tape.next_choices(&mut self.machine.memory) {
                Some(choices) if seen != [true; 2] => tape.load(&choices, &mut self.machine.memory),
                _ => return Ok(seen),
            }
        }
    }

    #[inline]
    fn clock_constraint(&mut self, comparison: &Comparison) -> Result<ClockConstraint, Box<Fault>> {
        let [left, right] = comparison.clocks;
        let (left, right, limit) = (
            left.get(&mut self.machine)?,
            right.get(&mut self.machine)?,
            comparison.limit.get(&mut self.machine)?,
        );
        if limit.int().abs() > Bound::MAX_CONSTANT.into() {
            return Err(constant_too_large(self.model.span_of(comparison.approximation), limit));
        }
        let [left, right] =
            [left, right].map(|address| self.rows[self.model.clock_at(address.address())]);
        let limit = limit.int() as i32;
        Ok(ClockConstraint {
            left,
            right,
            bound: if comparison.is_strict { Bound::below(limit) } else { Bound::at_most(limit) },
        })
    }

    fn evaluate_all(
        &mut self,
        parts: &[Formula],
        culprit: Option<Move>,
        zone: Option<&Zone>,
    ) -> SearchResult<Disjunction> {
        let mut conjunctions = Disjunction::from_buf([Conjunction::default()]);
        for part in parts {
            let more = self.evaluate(part, culprit, zone)?;
            if let [only] = &more[..] {
                conjunctions.iter_mut().for_each(|conjunction| conjunction.add(only));
                continue;
            }
            conjunctions = conjunctions
                .iter()
                .flat_map(|conjunction| more.iter().map(|other| conjunction.and(other)))
                .collect();
            if conjunctions.len() > FEW_CONJUNCTIONS {
                prune(&mut conjunctions, zone.unwrap_or(&Zone::everything(self.clocks.len())));
            }
            if conjunctions.is_empty() {
                break;
            }
            if conjunctions.len() > MAX_CONJUNCTIONS {
                return Err(Box::new(SearchError::Limit(format!(
                    "a guard or an invariant has more than {MAX_CONJUNCTIONS} alternatives"
                ))));
            }
        }
        Ok(conjunctions)
    }

    fn evaluate_any(
        &mut self,
        parts: &[Formula],
        culprit: Option<Move>,
        zone: Option<&Zone>,
    ) -> SearchResult<Disjunction> {
        let mut conjunctions = Disjunction::new();
        for part in parts {
            let more = self.evaluate(part, culprit, zone)?;
            if more.iter().any(Conjunction::is_true) {
                return Ok(Disjunction::from_buf([Conjunction::default()]));
            }
            conjunctions.extend(more);
        }
        Ok(conjunctions)
    }
}

/// Drops the conjunctions that add nothing within the zone. Multiplying out `n` disjunctions over
/// clocks that move together would otherwise give `2^n`.
fn prune(conjunctions: &mut Disjunction, zone: &Zone) {
    for conjunction in conjunctions.iter_mut() {
        conjunction.constraints.sort_unstable();
        conjunction.constraints.dedup_by_key(|constraint| (constraint.left, constraint.right));
    }
    conjunctions
        .sort_by(|a, b| (&a.constraints, a.approximation).cmp(&(&b.constraints, b.approximation)));
    conjunctions.dedup_by(|later, kept| later.constraints == kept.constraints);
    let mut covered = Vec::<Zone>::new();
    conjunctions.retain(|conjunction| {
        let part = conjunction.restrict(zone.clone());
        let part = part.filter(|part| !covered.iter().any(|other| other.includes(part)));
        let is_kept = part.is_some();
        let may_cover = conjunction.approximation.is_none() && covered.len() < MAX_COVERING;
        covered.extend(part.filter(|_| may_cover));
        is_kept
    });
}

/// A conjunction is compared with at most this many others, which keeps pruning linear.
const MAX_COVERING: usize = 64;
/// So few conjunctions are not worth pruning.
const FEW_CONJUNCTIONS: usize = 16;
/// The most conjunctions that the normal form of one formula may have.
const MAX_CONJUNCTIONS: usize = 4096;

/// The fault of a clock constant that zones cannot hold.
pub fn constant_too_large(span: Span, value: Cell) -> Box<Fault> {
    Box::new(Fault { site: FaultKind::ClockConstant.at(span), value })
}
