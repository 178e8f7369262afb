//! The maths library, in terms of the few functions whose series the integrator knows.
//!
//! A function with a corner, a jump or a singular point is traced one piece at a time, with a test
//! that ends the mode where the piece ends. So the arithmetic of a mode is always smooth.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LOG2_E, LOG10_E, PI, TAU};

use super::super::equations::TestKind;
use super::super::formula::{Kind, Term};
use super::evaluate::Outcome;
use super::powers::logarithm;
use super::{Told, Tracer};
use crate::network::{Expr, Maths};

/// Beyond this an exponential is about to overflow, and counts as constant. A logistic curve needs
/// that, far from its middle.
const GREATEST_EXPONENT: f64 = 690.0;
/// The series of a quotient is given up when its divisor is beyond this.
const HUGE: f64 = 1e100;
/// The terms of Stirling's series for the logarithm of the gamma function, in odd inverse powers.
const STIRLING: [f64; 5] = [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0];
/// That series is good to the last digits from this argument on.
const STIRLING_FROM: u32 = 12;

/// The function of this name, with no calculus.
pub(super) fn apply<'t>(name: &str, arguments: &[Term<'t>]) -> Term<'t> {
    let position = Maths::all().iter().position(|function| function.name == name);
    let position = position.expect("the name is that of a function in the table");
    arguments[0].tape.record(Kind::Apply(position as u8), arguments)
}

pub(super) fn held(term: Term) -> Term {
    if term.varies() { term.unary(Kind::Held) } else { term }
}

/// `value`, which varies as `form` does.
pub(super) fn like<'t>(value: Term<'t>, form: Term<'t>) -> Term<'t> {
    if form.varies() { value.binary(Kind::Like, form) } else { form }
}

/// `value`, which is a function of `argument` whose derivative is `slope`.
pub(super) fn chain<'t>(value: Term<'t>, argument: Term<'t>, slope: Term<'t>) -> Term<'t> {
    match slope.value().is_finite() {
        true => value.tape.record(Kind::Chain, &[value, argument, slope]),
        false => held(value),
    }
}

/// The steady factor by which `term` is a multiple of `unit`, if its form shows one.
fn multiple_of<'t>(term: Term<'t>, unit: Term<'t>) -> Option<Term<'t>> {
    let [a, b, _] = term.operands();
    match term.kind() {
        _ if term.node == unit.node => Some(term.tape.constant(1.0)),
        Kind::Multiply if !a.varies() => Some(a * multiple_of(b, unit)?),
        Kind::Multiply if !b.varies() => Some(multiple_of(a, unit)? * b),
        Kind::Subtract if a.is(0.0) => Some(-multiple_of(b, unit)?),
        _ => None,
    }
}

impl<'t> Tracer<'t> {
    pub(super) fn maths(&mut self, function: &Maths, operands: &[Expr]) -> Outcome<'t, Term<'t>> {
        let arguments: Vec<_> =
            operands.iter().map(|operand| self.real(operand)).collect::<Result<_, _>>()?;
        let name = if function == Maths::NEAREST { "round" } else { function.name };
        let value = apply(name, &arguments);
        let [x, y, z] = [0, 1, 2].map(|position| arguments[position.min(arguments.len() - 1)]);
        Ok(match function.name {
            _ if !value.varies() => value,
            "fabs" => self.absolute(x),
            "fmax" => self.extreme(Kind::Max, x, y),
            "fmin" => self.extreme(Kind::Min, x, y),
            "fdim" => self.extreme(Kind::Max, x - y, self.tape.constant(0.0)),
            "copysign" => self.absolute(x) * if self.is_negative(y)? { -1.0 } else { 1.0 },
            "signbit" => self.tape.constant(self.is_negative(x)?.into()),
            "(nearest)" => self.nearest(x),
            "floor" | "ceil" | "trunc" | "fint" | "round" => self.whole(function.name, x)?,
            "fmod" if y.value() == 0.0 => held(value),
            "fmod" => x - y * self.whole("trunc", x / y)?,
            "ldexp" => x * apply("exp2", &[self.whole("trunc", y)?]),
            "logb" | "ilogb" => {
                let size = self.absolute(x);
                let exponent = self.ln(size) * LOG2_E;
                self.whole("floor", exponent).map(|whole| like(value, whole))?
            }
            "fpclassify" | "isnormal" if self.sign(x, Told::Jump) == 0 => held(value),
            "fpclassify" | "isnormal" | "isfinite" | "isinf" | "isnan" | "isunordered" => {
                held(value)
            }
            "fma" => like(value, x * y + z),
            "atan2" => like(value, self.angle(x, y)?),
            "sqrt" => self.square_root(x)?,
            "cbrt" => like(value, self.cube_root(x)?),
            "pow" => self.power(x, y)?,
            _ => self.smooth(function.name, value, x, y),
        })
    }

    /// A function that has no jump. `value` is the function itself, at `x` and `y`.
    fn smooth(&mut self, name: &str, value: Term<'t>, x: Term<'t>, y: Term<'t>) -> Term<'t> {
        let one = self.tape.constant(1.0);
        match name {
            "sin" => x.unary(Kind::Sin),
            "cos" => x.unary(Kind::Cos),
            "tan" => like(value, x.unary(Kind::Sin) / x.unary(Kind::Cos)),
            "exp" => self.exp(x),
            "exp2" => like(value, self.exp(x * LN_2)),
            "expm1" => like(value, self.exp(x) - 1.0),
            "sinh" => like(value, (self.exp(x) - self.exp(-x)) * 0.5),
            "cosh" => like(value, (self.exp(x) + self.exp(-x)) * 0.5),
            "tanh" => like(value, one - (self.exp(x * 2.0) + 1.0).recip() * 2.0),
            "ln" => self.ln(x),
            "log" | "log10" => like(value, self.ln(x) * LOG10_E),
            "log2" => like(value, self.ln(x) * LOG2_E),
            "log1p" => like(value, self.ln(x + 1.0)),
            "hypot" => like(value, self.sqrt(x * x + y * y)),
            "atan" => chain(value, x, (x * x + 1.0).recip()),
            "asin" => chain(value, x, self.sqrt(one - x * x).recip()),
            "acos" => chain(value, x, -self.sqrt(one - x * x).recip()),
            "asinh" => chain(value, x, (x * x + 1.0).unary(Kind::Sqrt).recip()),
            "acosh" => chain(value, x, self.sqrt(x * x - 1.0).recip()),
            "atanh" => like(value, (self.ln(one + x) - self.ln(one - x)) * 0.5),
            "erf" => chain(value, x, (-(x * x)).unary(Kind::Exp) * FRAC_2_SQRT_PI),
            "erfc" => chain(value, x, (-(x * x)).unary(Kind::Exp) * -FRAC_2_SQRT_PI),
            "lgamma" | "tgamma" => like(value, self.gamma(x, name == "lgamma")),
            "nextafter" => like(value, x),
            _ => unreachable!("`{name}` has no series"),
        }
    }

    fn absolute(&mut self, term: Term<'t>) -> Term<'t> {
        if term.varies() { term * self.sign(term, Told::Never) as f64 } else { term.abs() }
    }

    /// The lesser or the greater of two terms. While they tie, a steady one stands for both.
    pub(super) fn extreme(&mut self, kind: Kind, a: Term<'t>, b: Term<'t>) -> Term<'t> {
        if !a.varies() && !b.varies() {
            return a.binary(kind, b);
        }
        let is_surface = self.owner.is_none() && a.varies() && b.varies();
        let slack = if is_surface { self.thickness(a - b) } else { self.noise(a - b) };
        match self.test(TestKind::Switch, a - b, slack, Told::Never) {
            0 if !b.varies() => b,
            0 if !a.varies() => a,
            0 if self.owner.is_some() => b,
            0 => match self.side_of(a - b) {
                Ok(side) if (side == 1) == (kind == Kind::Max) => a,
                Ok(_) => b,
                Err(_) => self.tied(b, a - b),
            },
            sign if (sign == 1) == (kind == Kind::Max) => a,
            _ => b,
        }
    }

    /// `k * v / fabs(v)`, which switches as a sign does and has no pole.
    pub(super) fn sign_as_quotient(
        &mut self,
        dividend: Term<'t>,
        divisor: &Expr,
    ) -> Outcome<'t, Option<Term<'t>>> {
        let argument = match divisor {
            Expr::Maths(function, arguments) if *function == Maths::FABS && dividend.varies() => {
                &arguments[0]
            }
            _ => return Ok(None),
        };
        // Evaluating it twice is harmless only if it assigns nothing.
        if argument.has(|node| matches!(node, Expr::Assign(_) | Expr::Call(..))) {
            return Ok(None);
        }
        let level = self.real(argument)?;
        let Some(factor) = multiple_of(dividend, level) else { return Ok(None) };
        Ok(Some(factor * self.switch(level)? as f64))
    }

    /// A quotient whose divisor is about to overflow has no series, and is bounded as a whole.
    pub(super) fn flattened(&mut self, quotient: Term<'t>, divisor: Term<'t>) -> Term<'t> {
        let zero = self.tape.constant(0.0);
        let mut is_above = |size: Term<'t>, limit: Term<'t>| {
            self.test(TestKind::Sign, size - limit, zero, Told::Never) == 1
        };
        let is_flat = divisor.varies()
            && divisor.kind() != Kind::State
            && is_above(divisor.abs(), zero + HUGE)
            && is_above(zero + HUGE.sqrt().recip(), quotient.abs());
        if is_flat { quotient.unary(Kind::Flat) } else { quotient }
    }

    fn is_negative(&mut self, term: Term<'t>) -> Outcome<'t, bool> {
        Ok(match term.varies() {
            true => self.switch(term)? < 0,
            false => self.settle(apply("signbit", &[term])) != 0.0,
        })
    }

    /// The whole number that is nearest at the start of a step. The step ends at either neighbour.
    fn nearest(&mut self, term: Term<'t>) -> Term<'t> {
        let nearest = held(apply("round", &[term]));
        for neighbour in [nearest - 1.0, nearest + 1.0] {
            self.sign(term - neighbour, Told::Jump);
        }
        nearest
    }

    /// `floor`, `ceil`, `round`, or else `trunc`.
    fn whole(&mut self, name: &str, term: Term<'t>) -> Outcome<'t, Term<'t>> {
        if !term.varies() {
            return Ok(apply(name, &[term]));
        }
        let shifted = if name == "round" { term + 0.5 } else { term };
        let nearest = self.nearest(shifted);
        let side = self.switch(shifted - nearest)?;
        let (floor, ceil) = (nearest - f64::from(side < 0), nearest + f64::from(side > 0));
        Ok(match name {
            "floor" => floor,
            "ceil" => ceil,
            _ => match (name, self.sign(nearest, Told::Never)) {
                ("round", ..=0) if side == 0 => nearest - 1.0,
                ("round", _) | (_, 1) => floor,
                (_, 0) => nearest,
                _ => ceil,
            },
        })
    }

    pub(super) fn exp(&mut self, term: Term<'t>) -> Term<'t> {
        let (value, excess) = (term.unary(Kind::Exp), term - GREATEST_EXPONENT);
        if self.test(TestKind::Sign, excess, self.tape.constant(0.0), Told::Never) != 1 {
            return value;
        }
        self.sign(excess + 1.0, Told::Never);
        held(value)
    }

    /// `atan2`, from whichever quotient has no pole nearby.
    fn angle(&mut self, y: Term<'t>, x: Term<'t>) -> Outcome<'t, Term<'t>> {
        let arctangent = |q: Term<'t>| chain(apply("atan", &[q]), q, (q * q + 1.0).recip());
        let half_turn = if self.is_negative(y)? { -PI } else { PI };
        Ok(match (self.sign(x * x - y * y, Told::Never), self.sign(x, Told::Jump)) {
            (0, 0) => self.tape.constant(0.0),
            (1, 1) => arctangent(y / x),
            (1, _) => arctangent(y / x) + half_turn,
            _ => -arctangent(x / y) + half_turn / 2.0,
        })
    }

    /// The gamma function or its logarithm, with Euler's reflection for a negative argument.
    fn gamma(&mut self, x: Term<'t>, is_logarithm: bool) -> Term<'t> {
        if self.sign(x - 0.5, Told::Never) >= 0 {
            return if is_logarithm { log_gamma(x) } else { self.exp(log_gamma(x)) };
        }
        let (wave, mirrored) = ((x * PI).unary(Kind::Sin) / PI, log_gamma(-x + 1.0));
        if is_logarithm {
            let size = self.absolute(wave);
            -self.ln(size) - mirrored
        } else {
            self.exp(-mirrored) / wave
        }
    }
}

/// The logarithm of the gamma function of a positive term.
fn log_gamma(x: Term) -> Term {
    let z = x + f64::from(STIRLING_FROM);
    let inverse = z.recip();
    let series = (STIRLING.iter().rev())
        .fold(x.tape.constant(0.0), |sum, factor| sum * inverse * inverse + *factor);
    let rising = (1..STIRLING_FROM).fold(x, |product, step| product * (x + f64::from(step)));
    (z - 0.5) * logarithm(z) - z + 0.5 * TAU.ln() + series * inverse - logarithm(rising)
}
