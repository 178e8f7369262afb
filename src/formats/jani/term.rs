//! Typed expressions, and the operators on them.

use rand::SeedableRng;

use super::{Checked, Json};
use crate::base::Span;
use crate::network::{
    Access, Arithmetic, Cell, Expr, FaultKind, Limits, Maths, Range, Relation, Rng, Type, evaluate,
    header,
};

pub const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
pub const INT32: [f64; 2] = [i32::MIN as f64, i32::MAX as f64];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Bool,
    Int,
    Real,
}

/// A type, with bounds on its values. Those of an integer are within 32 bits, so that no operation can wrap.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    pub sort: Sort,
    pub bounds: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Term {
    pub expr: Expr,
    pub domain: Domain,
}

impl Domain {
    pub const BOOL: Self = Self { sort: Sort::Bool, bounds: [0.0, 1.0] };

    pub fn range(self) -> Range {
        Range::new(self.bounds[0] as i64, self.bounds[1] as i64)
    }

    pub fn ty(self) -> Type {
        match self.sort {
            Sort::Bool => Type::Bool,
            Sort::Int => Type::Int(self.range()),
            Sort::Real => Type::Real,
        }
    }

    pub fn access(self) -> Access {
        Access::of(&self.ty())
    }

    fn covers(self, other: Self) -> bool {
        self.bounds[0] <= other.bounds[0] && other.bounds[1] <= self.bounds[1]
    }
}

/// The value of an expression whose operands are constants. One that faults is left to do so when it is used.
pub fn folded(expr: Expr, is_real: bool) -> Expr {
    let mut is_constant = !matches!(expr, Expr::Load(..));
    expr.each_operand(|operand| is_constant &= operand.constant().is_some());
    let value = || {
        evaluate(&expr, &[], &mut [Cell::default(); header::CELLS], &mut Rng::seed_from_u64(0)).ok()
    };
    match is_constant.then(value).flatten() {
        Some(cell) if is_real => Expr::Real(cell.real()),
        Some(cell) => Expr::Int(cell.int()),
        None => expr,
    }
}

/// The product of two reals, without the factors that are 1.
pub fn product(left: Expr, right: Expr) -> Expr {
    match (left, right) {
        (Expr::Real(1.0), other) | (other, Expr::Real(1.0)) => other,
        (left, right) => folded(left * right, true),
    }
}

/// The sum of some reals, without the terms that are 0.
pub fn total(terms: impl IntoIterator<Item = Expr>) -> Expr {
    let terms = terms.into_iter().filter(|term| *term != Expr::Real(0.0)).collect();
    crate::network::notation::by_halves(terms, |left, right| folded(left + right, true))
        .unwrap_or(Expr::Real(0.0))
}

fn hull(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], it: f64| {
        if it.is_nan() { ANY } else { [low.min(it), high.max(it)] }
    };
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

impl Term {
    pub fn new(expr: Expr, sort: Sort, bounds: [f64; 2]) -> Self {
        let expr = folded(expr, sort == Sort::Real);
        let bounds = match expr {
            Expr::Int(value) => [value as f64; 2],
            Expr::Real(value) => hull([value]),
            _ => bounds,
        };
        Self { expr, domain: Domain { sort, bounds } }
    }

    pub fn condition(expr: Expr) -> Self {
        Self::new(expr, Sort::Bool, [0.0, 1.0])
    }

    pub fn real_number(value: f64) -> Self {
        Self::new(value.into(), Sort::Real, ANY)
    }

    pub fn whole_number(value: i64) -> Self {
        if Range::INT32.contains(value) {
            Self::new(value.into(), Sort::Int, INT32)
        } else {
            Self::real_number(value as f64)
        }
    }

    /// It is checked for overflow unless its bounds rule that out.
    fn integer(expr: Expr, bounds: [f64; 2], span: Span) -> Self {
        let term = Self::new(expr, Sort::Int, bounds);
        let [low, high] = term.domain.bounds;
        if INT32[0] <= low && high <= INT32[1] {
            return term;
        }
        let expr = term.expr.checked(Limits::Int(Range::INT32), FaultKind::Overflow.at(span));
        Self {
            expr,
            domain: Domain {
                sort: Sort::Int,
                bounds: [low, high].map(|end| end.clamp(INT32[0], INT32[1])),
            },
        }
    }

    pub fn truth(self, at: &Json) -> Checked<Expr> {
        if self.domain.sort == Sort::Bool {
            Ok(self.expr)
        } else {
            Err(at.error("expected a condition, but this is a number"))
        }
    }

    pub fn number(self, at: &Json) -> Checked<Self> {
        if self.domain.sort == Sort::Bool {
            Err(at.error("expected a number, but this is a condition"))
        } else {
            Ok(self)
        }
    }

    /// The same as a real. A condition is 0 or 1.
    pub fn real(self) -> Self {
        match self.domain.sort {
            Sort::Real => self,
            _ => Self::new(Expr::ToReal(Box::new(self.expr)), Sort::Real, self.domain.bounds),
        }
    }

    /// The same as a value of a declared type. `name` is where that which has the type is named.
    pub fn within(self, domain: Domain, name: Span, at: &Json) -> Checked<Self> {
        let term = match (domain.sort, self.domain.sort) {
            (Sort::Bool, _) => return Ok(Self::condition(self.truth(at)?)),
            (Sort::Int, Sort::Real) => {
                return Err(at.error("expected an integer, but this is a real"));
            }
            (Sort::Int, _) => self.number(at)?,
            (Sort::Real, _) => self.number(at)?.real(),
        };
        let [low, high] = domain.bounds;
        let (limits, fault) = match domain.sort {
            _ if domain.covers(term.domain) => return Ok(term),
            Sort::Real => {
                (Limits::Real(low, high), FaultKind::BadReal("its type does not allow that"))
            }
            _ => (Limits::Int(domain.range()), FaultKind::OutOfRange(domain.range())),
        };
        let bounds = term.domain.bounds.map(|end| end.clamp(low, high));
        Ok(Self {
            expr: term.expr.checked(limits, fault.at(name)),
            domain: Domain { bounds, ..domain },
        })
    }

    /// Both as reals, unless they are of one sort.
    fn alike(self, other: Self) -> [Self; 2] {
        if self.domain.sort == other.domain.sort {
            [self, other]
        } else {
            [self.real(), other.real()]
        }
    }

    pub fn choose(condition: Expr, yes: Self, no: Self) -> Self {
        let [yes, no] = yes.alike(no);
        let (sort, bounds) =
            (yes.domain.sort, hull([yes.domain.bounds, no.domain.bounds].concat()));
        match condition {
            Expr::Int(0) => no,
            Expr::Int(_) => yes,
            _ => {
                Self { expr: condition.choose(yes.expr, no.expr), domain: Domain { sort, bounds } }
            }
        }
    }

    pub fn compare(self, relation: Relation, other: Self) -> Self {
        let [left, right] = self.alike(other);
        Self::condition(left.expr.compare(relation, right.expr))
    }

    /// A sum, a difference, a product, a minimum or a maximum.
    pub fn arithmetic(self, op: Arithmetic, other: Self, span: Span) -> Self {
        let [left, right] = self.alike(other);
        let apply = |one: f64, other: f64| match op {
            Arithmetic::Add => one + other,
            Arithmetic::Subtract => one - other,
            Arithmetic::Min => one.min(other),
            Arithmetic::Max => one.max(other),
            _ => one * other,
        };
        let bounds = hull(
            left.domain
                .bounds
                .into_iter()
                .flat_map(|it| right.domain.bounds.map(|other| apply(it, other))),
        );
        let (sort, operands) = (left.domain.sort, Box::new([left.expr, right.expr]));
        match sort {
            Sort::Real => Self::new(Expr::RealOp(op, operands, span), sort, bounds),
            _ => Self::integer(Expr::IntOp(op, operands, span), bounds, span),
        }
    }

    pub fn divide(self, other: Self, span: Span) -> Self {
        let [left, right] = [self.real(), other.real()];
        let ([low, high], divisors) = (left.domain.bounds, right.domain.bounds);
        let quotients = divisors.into_iter().flat_map(|divisor| [low / divisor, high / divisor]);
        let bounds = if divisors[0] > 0.0 || divisors[1] < 0.0 { hull(quotients) } else { ANY };
        Self::new(
            Expr::RealOp(Arithmetic::Divide, Box::new([left.expr, right.expr]), span),
            Sort::Real,
            bounds,
        )
    }

    /// The result has the sign of the divisor, as in PRISM.
    pub fn modulo(self, other: Self, span: Span) -> Self {
        let is_plain = self.domain.bounds[0] >= 0.0 && other.domain.bounds[0] >= 0.0;
        let remainder = |dividend: Self| {
            let [left, right] = dividend.alike(other.clone());
            let size = right.domain.bounds[1].max(-right.domain.bounds[0]);
            let bounds = [if is_plain { 0.0 } else { -size }, size];
            match left.domain.sort {
                Sort::Real => {
                    Self::new(Self::function("fmod", [left, right]).expr, Sort::Real, bounds)
                }
                _ => Self::integer(
                    Expr::IntOp(Arithmetic::Remainder, Box::new([left.expr, right.expr]), span),
                    bounds,
                    span,
                ),
            }
        };
        let first = remainder(self);
        if is_plain {
            first
        } else {
            remainder(first.arithmetic(Arithmetic::Add, other.clone(), span))
        }
    }

    /// A power of integers is an integer where it is sure to be one, as converted PRISM models expect.
    pub fn power(self, exponent: Self) -> Self {
        let ([low, high], [least, greatest]) = (self.domain.bounds, exponent.domain.bounds);
        let size = high.max(-low).max(1.0).powf(greatest);
        let is_whole = [&self, &exponent].iter().all(|it| it.domain.sort == Sort::Int)
            && least >= 0.0
            && size <= INT32[1];
        let power = Self::function("pow", [self, exponent]);
        if is_whole {
            Self::new(Expr::ToInt(Box::new(power.expr)), Sort::Int, [-size, size])
        } else {
            power
        }
    }

    /// A function of the C library, which must exist.
    pub fn function<const N: usize>(name: &str, arguments: [Self; N]) -> Self {
        let function =
            Maths::all().iter().find(|function| function.name == name).unwrap_or(Maths::FABS);
        Self::new(Expr::Maths(function, arguments.map(|it| it.real().expr).into()), Sort::Real, ANY)
    }

    /// `floor`, `ceil` or `trunc`.
    pub fn rounded(self, name: &str, span: Span) -> Self {
        if self.domain.sort == Sort::Int {
            return self;
        }
        let [low, high] = self.domain.bounds;
        let whole = Self::function(name, [self])
            .expr
            .checked(Limits::Real(INT32[0], INT32[1]), FaultKind::Overflow.at(span));
        let bounds = [low.floor(), high.ceil()].map(|end| end.clamp(INT32[0], INT32[1]));
        Self::new(Expr::ToInt(Box::new(whole)), Sort::Int, bounds)
    }
}
