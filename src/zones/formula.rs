//! Guards, invariants and properties, compiled for zones.

use super::oracle::Abstraction;
use super::ranges::{Ranges, addresses};
use super::zone::Bound;
use crate::base::Span;
use crate::codegen::{Quantity, Routine, Routines};
use crate::network::{
    Access, Address, Arithmetic, Condition, Constraint, Expr, Label, Place, Range, Relation,
    index_type,
};

index_type! {
    /// A place where the checker has to let things go either way.
    DoubtId
}

/// The most values that the bound on a difference of clocks may take; zones are split at each.
const MAX_DIAGONAL_VALUES: u64 = 2000;

#[derive(Debug)]
pub enum Formula {
    Constant(bool),
    /// Yields its truth, and may ask the oracle.
    Test(Routine, DoubtId),
    Clocks(Box<Comparison>),
    Unknown(DoubtId),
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
    pub doubt: DoubtId,
    /// All that each side and the limit can be.
    pub candidates: [Vec<Address>; 2],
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

    /// What to name if it has to be let go either way.
    pub fn doubt(&self) -> Option<DoubtId> {
        match self {
            Self::Test(_, doubt) | Self::Unknown(doubt) => Some(*doubt),
            Self::Clocks(comparison) => Some(comparison.doubt),
            Self::All(parts) | Self::Any(parts) => parts.iter().find_map(Self::doubt),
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

pub struct Compiler<'a> {
    pub abstraction: Abstraction<'a>,
    pub ranges: &'a Ranges<'a>,
    pub routines: Routines,
    /// Each with the expression that says why.
    pub doubts: Vec<(Span, Expr)>,
}

/// A sum of clocks and integers, each with a sign.
#[derive(Default)]
struct Sum<'e> {
    clocks: Vec<(&'e Place, bool)>,
    numbers: Vec<(Expr, bool)>,
}

impl<'e> Sum<'e> {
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

    /// The one clock with this sign, if there is one; `None` if there are several.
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

impl Compiler<'_> {
    pub fn doubt(&mut self, span: Span, expr: &Expr) -> DoubtId {
        self.doubts.push((span, expr.clone()));
        DoubtId::new(self.doubts.len() - 1)
    }

    pub fn label(&mut self, label: Option<&Label>) -> Formula {
        let Some(label) = label else { return Formula::Constant(true) };
        self.abstraction.span = label.span;
        let doubt = self.doubt(label.span, &label.expr);
        self.condition(&Condition::of(&label.expr, &self.routines.program), doubt)
    }

    fn condition(&mut self, condition: &Condition, doubt: DoubtId) -> Formula {
        let mut each =
            |parts: &[Condition]| parts.iter().map(|part| self.condition(part, doubt)).collect();
        match condition {
            Condition::All(parts) => Formula::All(each(parts)),
            Condition::Any(parts) => Formula::Any(each(parts)),
            Condition::Steady(Expr::Int(value)) => Formula::Constant(*value != 0),
            Condition::Steady(test) => {
                Formula::Test(self.routines.add(self.abstraction.truth(test)), doubt)
            }
            Condition::Constraint(constraint) => {
                self.constraint(constraint, doubt).unwrap_or(Formula::Unknown(doubt))
            }
            Condition::Deadlock(truth) => Formula::Deadlock(*truth),
            Condition::Opaque(_) => Formula::Unknown(doubt),
        }
    }

    fn constraint(&mut self, constraint: &Constraint, doubt: DoubtId) -> Option<Formula> {
        let Constraint { left, relation, right, .. } = constraint;
        match relation {
            Relation::Less | Relation::AtMost => {
                self.comparison(left, right, *relation == Relation::Less, doubt)
            }
            Relation::Greater | Relation::AtLeast => {
                self.comparison(right, left, *relation == Relation::Greater, doubt)
            }
            _ => Some(Formula::All(vec![
                self.comparison(left, right, false, doubt)?,
                self.comparison(right, left, false, doubt)?,
            ])),
        }
    }

    fn comparison(
        &mut self,
        less: &Expr,
        greater: &Expr,
        is_strict: bool,
        doubt: DoubtId,
    ) -> Option<Formula> {
        let mut sum = Sum::default();
        sum.add(less, true).and(sum.add(greater, false))?;
        let (places, limit) = ([sum.clock(true)?, sum.clock(false)?], sum.limit());
        let is_lost =
            |place: &&Place| self.abstraction.unknowns.is_lost(place, Access::Clock, None);
        let limits = self.ranges.of(&limit);
        let is_wide_diagonal =
            places.iter().all(Option::is_some) && limits.count() > MAX_DIAGONAL_VALUES;
        if places.iter().flatten().any(is_lost) || is_wide_diagonal {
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
            doubt,
            candidates,
            limits,
        })))
    }

    /// `None` unless the value can be computed without the oracle.
    pub fn exact(&mut self, expr: &Expr) -> Option<Quantity> {
        let unknowns = self.abstraction.unknowns;
        (!unknowns.is_unknown(expr, None) && !unknowns.needs_oracle(expr))
            .then(|| Quantity::new(&self.abstraction.known(expr), &mut self.routines))
    }
}
