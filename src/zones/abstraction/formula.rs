//! Guards, invariants and properties, compiled for zones.

use super::ranges::{ValueRanges, addresses};
use super::slicing::Slicer;
use crate::base::Span;
use crate::codegen::{Quantity, Routine, Routines};
use crate::network::{
    Access, Address, Arithmetic, Condition, Constraint, Expr, Label, Place, Range, Relation,
    index_type,
};
use crate::zones::dbm::Bound;

index_type! {
    /// Names an over-approximation by its cause: a guard, an invariant, an update or a property
    /// that the checker may have to let go either way. A path that carries one may be spurious.
    ApproximationId
}

/// The most values that the bound on a difference of clocks may take; zones are split at each.
const MAX_DIAGONAL_VALUES: u64 = 2000;

/// A condition in negation normal form, with its tests of data apart from its clock constraints.
#[derive(Debug)]
pub enum Formula {
    Constant(bool),
    /// A test of data. The routine yields its truth, and may make nondeterministic choices.
    Test(Routine, ApproximationId),
    Clocks(Box<Comparison>),
    /// A condition that zones cannot express, which may be true or false.
    Unknown(ApproximationId),
    /// `deadlock` if the value is true, and otherwise its negation.
    Deadlock(bool),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

/// `left - right` is below `limit`, or at most that. A clock is given by its address, and the
/// constant zero by address 0.
#[derive(Debug)]
pub struct Comparison {
    pub clocks: [Quantity; 2],
    pub limit: Quantity,
    pub is_strict: bool,
    pub approximation: ApproximationId,
    /// The clocks that each side can be, since an index may be computed.
    pub candidates: [Vec<Address>; 2],
    /// The values that the limit can take.
    pub limits: Range,
}

impl Formula {
    pub fn each_comparison<'f>(&'f self, visit: &mut impl FnMut(&'f Comparison)) {
        match self {
            Self::Clocks(comparison) => visit(comparison),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.each_comparison(visit))
            }
            _ => {}
        }
    }

    /// The cause to report if the formula has to be over-approximated.
    pub fn approximation(&self) -> Option<ApproximationId> {
        match self {
            Self::Test(_, approximation) | Self::Unknown(approximation) => Some(*approximation),
            Self::Clocks(comparison) => Some(comparison.approximation),
            Self::All(parts) | Self::Any(parts) => parts.iter().find_map(Self::approximation),
            Self::Constant(_) | Self::Deadlock(_) => None,
        }
    }

    pub fn mentions_deadlock(&self) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().any(Self::mentions_deadlock),
            _ => matches!(self, Self::Deadlock(_)),
        }
    }
}

/// Compiles labels to formulas, and collects the routines that those call.
pub struct FormulaCompiler<'a> {
    pub slicer: Slicer<'a>,
    pub ranges: &'a ValueRanges<'a>,
    pub routines: Routines,
    /// For each [`ApproximationId`], the place and the expression that cause it.
    pub approximations: Vec<(Span, Expr)>,
}

/// A sum of clocks and integers, each with a sign.
#[derive(Default)]
struct Sum<'e> {
    clocks: Vec<(&'e Place, bool)>,
    numbers: Vec<(Expr, bool)>,
}

impl<'e> Sum<'e> {
    /// Adds or subtracts an expression. Returns `None` if it is not such a sum.
    fn add(&mut self, expr: &'e Expr, is_plus: bool) -> Option<()> {
        match expr {
            Expr::Load(place, Access::Clock) => self.clocks.push((place, is_plus)),
            Expr::ToReal(number) => self.numbers.push((Expr::clone(number), is_plus)),
            Expr::Real(value)
                if value.fract() == 0.0 && value.abs() <= Bound::MAX_CONSTANT.into() =>
            {
                self.numbers.push((Expr::Int(*value as i64), is_plus))
            }
            Expr::RealOp(op @ (Arithmetic::Add | Arithmetic::Subtract), pair, _) => {
                self.add(&pair[0], is_plus)?;
                self.add(&pair[1], is_plus == (*op == Arithmetic::Add))?;
            }
            Expr::RealOp(Arithmetic::Multiply, pair, _) if pair[1] == Expr::Real(-1.0) => {
                self.add(&pair[0], !is_plus)?
            }
            _ => return None,
        }
        Some(())
    }

    /// The clock with this sign, if there is one. The outer option is `None` if there are several.
    fn clock(&self, is_plus: bool) -> Option<Option<&'e Place>> {
        let mut found = self.clocks.iter().filter(|clock| clock.1 == is_plus).map(|clock| clock.0);
        let first = found.next();
        found.next().is_none().then_some(first)
    }

    /// The numbers, moved to the other side of the comparison.
    fn limit(&self) -> Expr {
        self.numbers.iter().cloned().fold(Expr::Int(0), |sum, (number, is_plus)| {
            match (sum, number) {
                (Expr::Int(sum), Expr::Int(number)) => {
                    Expr::Int(if is_plus { sum - number } else { sum + number })
                }
                (sum, number) => {
                    sum.int_op(if is_plus { Arithmetic::Subtract } else { Arithmetic::Add }, number)
                }
            }
        })
    }
}

/// The clock and the integer of a sum such as `x + n - 1`, if it is one.
pub fn clock_and_offset(expr: &Expr) -> Option<(Address, Expr)> {
    let mut sum = Sum::default();
    sum.add(expr, false)?;
    let [(clock, false)] = sum.clocks[..] else { return None };
    Some((clock.fixed()?, sum.limit()))
}

impl FormulaCompiler<'_> {
    /// Registers a construct as a possible cause of over-approximation.
    pub fn approximation(&mut self, span: Span, expr: &Expr) -> ApproximationId {
        self.approximations.push((span, expr.clone()));
        ApproximationId::new(self.approximations.len() - 1)
    }

    /// Compiles a condition. One that is absent is true.
    pub fn label(&mut self, label: Option<&Label>) -> Formula {
        let Some(label) = label else { return Formula::Constant(true) };
        self.slicer.span = label.span;
        let approximation = self.approximation(label.span, &label.expr);
        self.condition(&Condition::of(&label.expr, &self.routines.program), approximation)
    }

    fn condition(&mut self, condition: &Condition, approximation: ApproximationId) -> Formula {
        let mut each = |parts: &[Condition]| {
            parts.iter().map(|part| self.condition(part, approximation)).collect()
        };
        match condition {
            Condition::All(parts) => Formula::All(each(parts)),
            Condition::Any(parts) => Formula::Any(each(parts)),
            Condition::Steady(Expr::Int(value)) => Formula::Constant(*value != 0),
            Condition::Steady(test) => {
                Formula::Test(self.routines.add(self.slicer.truth(test)), approximation)
            }
            Condition::Constraint(constraint) => self
                .constraint(constraint, approximation)
                .unwrap_or(Formula::Unknown(approximation)),
            Condition::Deadlock(truth) => Formula::Deadlock(*truth),
            Condition::Opaque(_) => Formula::Unknown(approximation),
        }
    }

    fn constraint(
        &mut self,
        constraint: &Constraint,
        approximation: ApproximationId,
    ) -> Option<Formula> {
        let Constraint { left, relation, right, .. } = constraint;
        match relation {
            Relation::Less | Relation::AtMost => {
                self.comparison(left, right, *relation == Relation::Less, approximation)
            }
            Relation::Greater | Relation::AtLeast => {
                self.comparison(right, left, *relation == Relation::Greater, approximation)
            }
            _ => Some(Formula::All(vec![
                self.comparison(left, right, false, approximation)?,
                self.comparison(right, left, false, approximation)?,
            ])),
        }
    }

    /// Compiles `less < greater` or `less <= greater`. Returns `None` if zones cannot express it.
    fn comparison(
        &mut self,
        less: &Expr,
        greater: &Expr,
        is_strict: bool,
        approximation: ApproximationId,
    ) -> Option<Formula> {
        let mut sum = Sum::default();
        sum.add(less, true).and(sum.add(greater, false))?;
        let (places, limit) = ([sum.clock(true)?, sum.clock(false)?], sum.limit());
        let is_untracked =
            |place: &&Place| self.slicer.untracked.is_untracked(place, Access::Clock, None);
        let limits = self.ranges.of(&limit);
        let is_wide_diagonal =
            places.iter().all(Option::is_some) && limits.count() > MAX_DIAGONAL_VALUES;
        if places.iter().flatten().any(is_untracked) || is_wide_diagonal {
            return None;
        }
        let [left, right] =
            places.map(|place| self.exact(&place.map_or(Expr::Int(0), Place::locator)));
        let candidates =
            places.map(|place| place.map_or(vec![Address(0)], |place| addresses(place).collect()));
        Some(Formula::Clocks(Box::new(Comparison {
            clocks: [left?, right?],
            limit: self.exact(&limit)?,
            is_strict,
            approximation,
            candidates,
            limits,
        })))
    }

    /// Compiles a value. Returns `None` if it depends on untracked data or on a nondeterministic
    /// choice.
    pub fn exact(&mut self, expr: &Expr) -> Option<Quantity> {
        let untracked = self.slicer.untracked;
        (!untracked.is_unknown(expr, None) && !untracked.may_choose(expr))
            .then(|| Quantity::new(&self.slicer.slice(expr), &mut self.routines))
    }
}
