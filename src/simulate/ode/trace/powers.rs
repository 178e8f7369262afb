//! Powers, roots and logarithms, which are singular where their argument is zero.
//!
//! An argument below a floor counts as zero. A trickle into a tank with `h' == inflow - sqrt(h)`
//! would then lift the level over the floor and drain it again without end. So in a derivative the
//! floor is a surface, above which the root lets out more than such a trickle, and the state slides.

use super::super::dynamics::Tolerance;
use super::super::equations::{Role, TestKind};
use super::super::formula::{Kind, Term};
use super::evaluate::Outcome;
use super::functions::{apply, chain, held, like};
use super::{Told, Tracer};

/// Whole powers up to this are products, and so have no singular point.
const GREATEST_PRODUCT: f64 = 4096.0;
/// The argument of a root counts as zero below this.
const ROOT_FLOOR: f64 = 1e-30;
/// By how many tolerances an integrated argument may be below that.
const LEEWAY: f64 = 10.0;
/// The floor for a logarithm or a negative power. It is far lower, since much of the integral of
/// such a power lies close to zero.
const POLE_FLOOR: f64 = 1e-150;
/// The floor of a root in a derivative is this many times as thick as a surface at its zero, so that
/// it is also met in `sqrt(fmax(a - b, 0))`.
const THICKNESSES: f64 = 4.0;
/// A state leaves the floor only when it would come to rest at this many times its height, and at
/// least that of a square root's floor. Below that, steps are too coarse to show that it is stiff.
const CLEARANCE: f64 = 4.0;

/// A whole power, by repeated squaring.
fn product(base: Term, exponent: u32) -> Term {
    match exponent {
        0 => base.tape.constant(1.0),
        1 => base,
        _ if exponent % 2 == 1 => product(base, exponent - 1) * base,
        _ => product(base * base, exponent / 2),
    }
}

/// The logarithm of a positive term.
pub(super) fn logarithm(term: Term) -> Term {
    let value = apply("ln", &[term]);
    if term.varies() { chain(value, term, term.recip()) } else { value }
}

impl<'t> Tracer<'t> {
    /// The sign of the argument of a function that is singular at zero.
    fn root_sign(&mut self, term: Term<'t>, floor: f64) -> i64 {
        self.test(TestKind::Root, term, self.noise(term) + floor, Told::Never)
    }

    fn square_root_floor(&self) -> f64 {
        self.tolerance.absolute.powi(2)
    }

    fn is_integrated(&self, term: Term<'t>) -> bool {
        self.roles_in(term).any(|role| role != Role::Linear)
    }

    /// How far from zero an integrated argument of a root counts as zero.
    fn floor_of(&self, term: Term<'t>, least: f64) -> Term<'t> {
        match self.owner {
            Some(_) => self.noise(term) + least,
            None => self.thickness(term) * THICKNESSES + least,
        }
    }

    /// The sign of the argument of a root, which has a value at zero. An integrated argument that is
    /// negative by no more than the error of integration counts as zero.
    fn radicand_sign(&mut self, term: Term<'t>, least: f64) -> i64 {
        if !self.is_integrated(term) {
            return self.root_sign(term, ROOT_FLOOR);
        }
        let Tolerance { relative, absolute } = self.tolerance;
        match self.test(TestKind::Root, term, self.floor_of(term, least), Told::Never) {
            -1 => {
                let error = (term.magnitude(absolute / relative) * relative).unary(Kind::Held);
                -i64::from(self.sign(term + error * LEEWAY, Told::Never) != 1)
            }
            sign => sign,
        }
    }

    /// A power with an exponent between 0 and 1, of a base that counts as zero.
    fn root_at_zero(
        &mut self,
        base: Term<'t>,
        exponent: Term<'t>,
        least: f64,
    ) -> Outcome<'t, Term<'t>> {
        let floor = self.floor_of(base, least);
        let is_surface = self.owner.is_none()
            && self.is_integrated(base)
            && TestKind::Root.outcome(base.value(), floor.value()) == 0;
        Ok(match is_surface && self.side_of(base)? == 1 {
            true => apply(
                "pow",
                &[
                    held(floor).max(self.tape.constant(self.square_root_floor())) * CLEARANCE,
                    exponent,
                ],
            ),
            false => self.tape.constant(0.0),
        })
    }

    pub(super) fn square_root(&mut self, term: Term<'t>) -> Outcome<'t, Term<'t>> {
        match self.sqrt(term) {
            root if root.is(0.0) => self.root_at_zero(term, root + 0.5, self.square_root_floor()),
            root => Ok(root),
        }
    }

    pub(super) fn cube_root(&mut self, term: Term<'t>) -> Outcome<'t, Term<'t>> {
        let sign = self.sign(term, Told::Never) as f64;
        Ok(self.power(term * sign, self.tape.constant(1.0 / 3.0))? * sign)
    }

    /// The square root within another function, along whose floor no state slides.
    pub(super) fn sqrt(&mut self, term: Term<'t>) -> Term<'t> {
        match self.radicand_sign(term, self.square_root_floor()) {
            1 => term.unary(Kind::Sqrt),
            0 => self.tape.constant(0.0),
            _ => self.tape.constant(f64::NAN),
        }
    }

    pub(super) fn ln(&mut self, term: Term<'t>) -> Term<'t> {
        match self.root_sign(term, POLE_FLOOR) {
            1 => logarithm(term),
            0 => self.tape.constant(f64::NEG_INFINITY),
            _ => self.tape.constant(f64::NAN),
        }
    }

    pub(super) fn power(&mut self, base: Term<'t>, exponent: Term<'t>) -> Outcome<'t, Term<'t>> {
        let fraction = (exponent - apply("round", &[exponent])).abs();
        let form = if exponent.varies() {
            let logarithm = self.ln(base);
            self.exp(exponent * logarithm)
        } else if self.sign(fraction, Told::Never) == 0
            && self.settle(exponent).abs() <= GREATEST_PRODUCT
        {
            let power = product(base, exponent.value().abs() as u32);
            if exponent.value() < 0.0 { self.flattened(power.recip(), power) } else { power }
        } else {
            self.fractional_power(base, exponent)?
        };
        Ok(like(apply("pow", &[base, exponent]), form))
    }

    fn fractional_power(&mut self, base: Term<'t>, exponent: Term<'t>) -> Outcome<'t, Term<'t>> {
        let is_positive = self.sign(exponent, Told::Never) == 1;
        let sign = match is_positive {
            true => self.radicand_sign(base, ROOT_FLOOR),
            false => self.root_sign(base, POLE_FLOOR),
        };
        Ok(match sign {
            1 => (logarithm(base) * exponent).unary(Kind::Exp),
            0 if is_positive && self.sign(exponent - 1.0, Told::Never) == -1 => {
                self.root_at_zero(base, exponent, ROOT_FLOOR)?
            }
            // A power above -1 has an integral, to which the instant at zero adds nothing.
            0 if self.sign(exponent + 1.0, Told::Never) == 1 => self.tape.constant(0.0),
            0 => self.tape.constant(f64::INFINITY),
            _ => self.tape.constant(f64::NAN),
        })
    }
}
