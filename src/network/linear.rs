//! The slope and the rounding error of an expression that is linear in time.

use super::notation::now;
use super::{Access, Arithmetic, Expr, Maths, Owner, Place, Program, clock};

/// The derivative with respect to time; `None` unless it is constant between events.
pub fn slope(expr: &Expr, program: &Program) -> Option<Expr> {
    Linear { program, measure: Measure::Slope }.of(expr)
}

/// The magnitude of the terms from which the clocks in `left - right` are computed. The rounding
/// error of the difference is proportional to it.
pub fn drift(left: &Expr, right: &Expr, program: &Program) -> Expr {
    of_both(Linear { program, measure: Measure::Drift }, left, right)
}

/// The same at this very time, at which a clock that has just been set has no error yet.
pub fn drift_so_far(left: &Expr, right: &Expr, program: &Program) -> Expr {
    of_both(Linear { program, measure: Measure::DriftSoFar }, left, right)
}

fn of_both(linear: Linear, left: &Expr, right: &Expr) -> Expr {
    let [left, right] = [left, right].map(|side| linear.of(side).unwrap_or(ZERO));
    add(left, right)
}

const ZERO: Expr = Expr::Real(0.0);

struct Linear<'p> {
    program: &'p Program,
    measure: Measure,
}

/// What a clock stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Measure {
    Slope,
    Drift,
    DriftSoFar,
}

impl Linear<'_> {
    fn of(&self, expr: &Expr) -> Option<Expr> {
        let is_steady = |expr: &Expr| !expr.reads_clock(self.program);
        match expr {
            _ if is_steady(expr) => Some(ZERO),
            Expr::Load(place, Access::Clock) => self.of_clock(place),
            Expr::Check(operand, _) => self.of(operand),
            Expr::If(parts) if is_steady(&parts[0]) => {
                Some(parts[0].clone().choose(self.of(&parts[1])?, self.of(&parts[2])?))
            }
            Expr::RealOp(op, pair, span) => match (op, &**pair) {
                (Arithmetic::Add, [left, right]) => Some(add(self.of(left)?, self.of(right)?)),
                (Arithmetic::Subtract, [left, right]) => Some(add(
                    self.of(left)?,
                    scale(self.of(right)?, self.factor(&Expr::Real(-1.0))),
                )),
                (Arithmetic::Multiply, [varying, factor] | [factor, varying])
                    if is_steady(factor) =>
                {
                    Some(scale(self.of(varying)?, self.factor(factor)))
                }
                (Arithmetic::Divide, [varying, divisor]) if is_steady(divisor) => Some(
                    Expr::RealOp(*op, Box::new([self.of(varying)?, self.factor(divisor)]), *span),
                ),
                _ => None,
            },
            _ => None,
        }
    }

    fn of_clock(&self, place: &Place) -> Option<Expr> {
        let is_steady = !place.clone().address().reads_clock(self.program);
        // These reads need not count as dependencies, since the caller also reads the clock itself.
        let cell =
            |cell| Place { owner: Owner::Scratch, ..place.clone() }.plus(cell).load(Access::Real);
        let reach = || cell(clock::RATE).abs() * now();
        is_steady.then(|| match self.measure {
            Measure::Slope => cell(clock::RATE),
            Measure::Drift => cell(clock::DRIFT) + reach(),
            Measure::DriftSoFar => {
                cell(clock::DRIFT) + now().above(cell(clock::SINCE)).choose(reach(), ZERO)
            }
        })
    }

    /// A bound on the drift ignores signs, since errors do not cancel.
    fn factor(&self, factor: &Expr) -> Expr {
        match factor {
            _ if self.measure == Measure::Slope => factor.clone(),
            Expr::Real(value) => Expr::Real(value.abs()),
            _ => Expr::Maths(Maths::FABS, vec![factor.clone()]),
        }
    }
}

fn add(left: Expr, right: Expr) -> Expr {
    match (left, right) {
        (only, zero) | (zero, only) if zero == ZERO => only,
        (left, right) => left.real_op(Arithmetic::Add, right),
    }
}

fn scale(term: Expr, factor: Expr) -> Expr {
    if term == ZERO || factor == Expr::Real(1.0) {
        term
    } else {
        term.real_op(Arithmetic::Multiply, factor)
    }
}
