//! The functions of the C maths library.

use std::num::FpCategory;

/// Takes three arguments and ignores those it has no use for, so that one kind of call serves all.
pub type MathsFn = extern "C" fn(f64, f64, f64) -> f64;

#[derive(Debug)]
pub struct Maths {
    pub name: &'static str,
    pub arity: usize,
    pub yields: Yields,
    pub apply: MathsFn,
}

/// The type of a function in the language. The machine function always returns a real.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yields {
    Real,
    Int,
    Bool,
}

impl PartialEq for Maths {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

macro_rules! functions {
    ($($name:ident($x:ident $(, $y:ident $(, $z:ident)?)?) -> $yields:ident = $body:expr;)*) => {
        $(pub const $name: Maths = {
            extern "C" fn apply(x: f64, y: f64, z: f64) -> f64 {
                let [$x, $($y, $($z,)?)? ..] = [x, y, z];
                $body
            }
            let arity = [stringify!($x) $(, stringify!($y) $(, stringify!($z))?)?].len();
            Maths { name: stringify!($name), arity, yields: Yields::$yields, apply }
        };)*
        pub static ALL: &[Maths] = &[$($name),*];
    };
}

#[expect(non_upper_case_globals, reason = "the constants carry the names that models use")]
mod table {
    use super::{Maths, Yields, classify};

    functions! {
        fabs(x) -> Real = x.abs();
        fmod(x, y) -> Real = x % y;
        fma(x, y, z) -> Real = x.mul_add(y, z);
        fmax(x, y) -> Real = x.max(y);
        fmin(x, y) -> Real = x.min(y);
        fdim(x, y) -> Real = libm::fdim(x, y);
        exp(x) -> Real = x.exp();
        exp2(x) -> Real = x.exp2();
        expm1(x) -> Real = x.exp_m1();
        ln(x) -> Real = x.ln();
        log(x) -> Real = x.log10();
        log10(x) -> Real = x.log10();
        log2(x) -> Real = x.log2();
        log1p(x) -> Real = x.ln_1p();
        pow(x, y) -> Real = x.powf(y);
        sqrt(x) -> Real = x.sqrt();
        cbrt(x) -> Real = x.cbrt();
        hypot(x, y) -> Real = x.hypot(y);
        sin(x) -> Real = x.sin();
        cos(x) -> Real = x.cos();
        tan(x) -> Real = x.tan();
        asin(x) -> Real = x.asin();
        acos(x) -> Real = x.acos();
        atan(x) -> Real = x.atan();
        atan2(y, x) -> Real = y.atan2(x);
        sinh(x) -> Real = x.sinh();
        cosh(x) -> Real = x.cosh();
        tanh(x) -> Real = x.tanh();
        asinh(x) -> Real = libm::asinh(x);
        acosh(x) -> Real = libm::acosh(x);
        atanh(x) -> Real = libm::atanh(x);
        erf(x) -> Real = libm::erf(x);
        erfc(x) -> Real = libm::erfc(x);
        tgamma(x) -> Real = libm::tgamma(x);
        lgamma(x) -> Real = libm::lgamma(x);
        ceil(x) -> Real = x.ceil();
        floor(x) -> Real = x.floor();
        trunc(x) -> Real = x.trunc();
        round(x) -> Real = x.round();
        ldexp(x, y) -> Real = libm::ldexp(x, y as i32);
        logb(x) -> Real = if x == 0.0 || !x.is_finite() { x.abs().log2() } else { libm::ilogb(x).into() };
        nextafter(x, y) -> Real = libm::nextafter(x, y);
        copysign(x, y) -> Real = x.copysign(y);
        fint(x) -> Int = x.trunc();
        ilogb(x) -> Int = libm::ilogb(x).into();
        fpclassify(x) -> Int = classify(x);
        signbit(x) -> Bool = x.is_sign_negative().into();
        isfinite(x) -> Bool = x.is_finite().into();
        isinf(x) -> Bool = x.is_infinite().into();
        isnan(x) -> Bool = x.is_nan().into();
        isnormal(x) -> Bool = x.is_normal().into();
        isunordered(x, y) -> Bool = (x.is_nan() || y.is_nan()).into();
    }
}

extern "C" fn quotient(x: f64, y: f64, _: f64) -> f64 {
    x / y
}

/// The numbers that the GNU C library gives its `FP_` classes.
fn classify(x: f64) -> f64 {
    match x.classify() {
        FpCategory::Nan => 0.0,
        FpCategory::Infinite => 1.0,
        FpCategory::Zero => 2.0,
        FpCategory::Subnormal => 3.0,
        FpCategory::Normal => 4.0,
    }
}

impl Maths {
    pub const FABS: &'static Self = &table::fabs;
    pub const FMA: &'static Self = &table::fma;
    pub const SIN: &'static Self = &table::sin;
    pub const COS: &'static Self = &table::cos;
    pub const EXP: &'static Self = &table::exp;
    pub const SQRT: &'static Self = &table::sqrt;
    pub const TRUNC: &'static Self = &table::trunc;
    pub const POW: &'static Self = &table::pow;
    /// Division that does not fault on zero. Only generated code has it.
    pub const QUOTIENT: &'static Self =
        &Self { name: "(quotient)", arity: 2, yields: Yields::Real, apply: quotient };
    /// As `round`, where nothing depends on what it yields about halfway between two whole numbers.
    /// Only generated code has it.
    pub const NEAREST: &'static Self = &Self { name: "(nearest)", ..table::round };

    pub fn all() -> &'static [Self] {
        table::ALL
    }
}
