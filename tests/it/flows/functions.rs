//! The series of each function, against Simpson's rule on the standard library's values.

use super::{assert_close, plant, value};

type Function = fn(f64) -> f64;

const FUNCTIONS: [(&str, Function); 34] = [
    ("sin(3 * t)", |t| (3.0 * t).sin()),
    ("cos(t * t)", |t| (t * t).cos()),
    ("tan(t / 2)", |t| (t / 2.0).tan()),
    ("asin(t / 4)", |t| (t / 4.0).asin()),
    ("acos(t / 4)", |t| (t / 4.0).acos()),
    ("atan(5 * t - 2)", |t| (5.0 * t - 2.0).atan()),
    ("atan2(t + 0.1, 2 - 3 * t)", |t| (t + 0.1).atan2(2.0 - 3.0 * t)),
    ("sinh(t)", f64::sinh),
    ("cosh(t)", f64::cosh),
    ("tanh(4 * t - 3)", |t| (4.0 * t - 3.0).tanh()),
    ("asinh(t)", f64::asinh),
    ("acosh(t + 1.5)", |t| (t + 1.5).acosh()),
    ("atanh(t / 4)", |t| (t / 4.0).atanh()),
    ("exp(-t)", |t| (-t).exp()),
    ("exp2(t)", f64::exp2),
    ("expm1(t)", f64::exp_m1),
    ("ln(t + 0.5)", |t| (t + 0.5).ln()),
    ("log10(t + 1)", |t| (t + 1.0).log10()),
    ("log2(t + 1)", |t| (t + 1.0).log2()),
    ("log1p(t)", f64::ln_1p),
    ("sqrt(t + 0.25)", |t| (t + 0.25).sqrt()),
    ("cbrt(t - 4)", |t| (t - 4.0).cbrt()),
    ("hypot(t, 2)", |t| t.hypot(2.0)),
    ("pow(t + 1, -1.5)", |t| (t + 1.0).powf(-1.5)),
    ("pow(t + 1, t)", |t| (t + 1.0).powf(t)),
    ("pow(t - 1, 5)", |t| (t - 1.0).powi(5)),
    ("1 / (1 + t * t)", |t| (1.0 + t * t).recip()),
    ("fma(t, t, 1)", |t| t * t + 1.0),
    ("fdim(t, 1.5)", |t| (t - 1.5).max(0.0)),
    ("fabs(t - 0.75)", |t| (t - 0.75).abs()),
    ("fmin(t, 2.25)", |t| t.min(2.25)),
    ("tgamma(t + 1.25) / tgamma(t + 0.25)", |t| t + 0.25),
    ("lgamma(t + 2) - lgamma(t + 1)", f64::ln_1p),
    ("erf(t) + erfc(t) + t", |t| 1.0 + t),
];

fn simpson(function: Function, end: f64) -> f64 {
    const PANELS: u32 = 4000;
    let width = end / f64::from(PANELS);
    let panel =
        |from: f64| function(from) + 4.0 * function(from + width / 2.0) + function(from + width);
    (0..PANELS).map(|at| panel(f64::from(at) * width)).sum::<f64>() * width / 6.0
}

#[test]
fn each_function_has_its_integral() {
    for (text, function) in FUNCTIONS {
        let model = plant("clock area = 10.0;", &format!("A {{ area' == {text} }}"), "");
        println!("{text}");
        assert_close(value(&model, "E[<=3](at: area)"), 10.0 + simpson(function, 3.0), 1e-7);
    }
}
