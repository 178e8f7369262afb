//! Finds the first moment in a step, or in a closed form, at which a test changes.

use super::equations::TestKind;
use super::formula::Registers;
use super::modes::Mode;
use super::step::{ClosedForm, NEGLIGIBLE};

/// A step towards the singular point of a root stops at this share of the way that was left. Only
/// steps that are short beside that way can tell a curve that touches zero from one that misses it.
const SHORT_OF_ROOT: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Crossing {
    pub test: usize,
    /// How long after the start of the step it comes.
    pub after: f64,
}

/// A test changes when its value, times `sign`, has fallen to `level`.
#[derive(Clone, Copy)]
struct Barrier {
    sign: f64,
    level: f64,
}

/// The barriers of a test. A value that is not zero changes at `margin` short of zero.
#[inline]
fn barriers(mode: &Mode, test: usize, slack: f64, margin: f64) -> impl Iterator<Item = Barrier> {
    let beyond = -2.0 * slack - NEGLIGIBLE;
    let (signs, level): (&[f64], _) =
        match (mode.shape.equations.tests[test].kind, mode.binding.outcomes[test]) {
            (TestKind::Limit, _) => (&[1.0], beyond),
            (_, 0) => (&[1.0, -1.0], beyond),
            (_, 1) => (&[1.0], margin),
            (_, -1) => (&[-1.0], margin),
            _ => (&[], 0.0),
        };
    signs.iter().map(move |sign| Barrier { sign: *sign, level })
}

/// The first crossing of the polynomials that a step of this length has left in the registers.
#[inline]
pub fn in_step(mode: &Mode, registers: &Registers, length: f64) -> Option<Crossing> {
    let (shape, mut end, mut first) = (&*mode.shape, 1.0, None);
    for (watch, &position) in shape.watches.iter().enumerate() {
        let (test, curve) = (shape.equations.tests[position], shape.layout.watch(watch, registers));
        let (slack, distance) = (registers.get(test.slack), curve.0[0].abs());
        let margin = if test.kind == TestKind::Root { SHORT_OF_ROOT * distance } else { 0.0 };
        if mode.binding.outcomes[position] != 0 && distance - slack - margin > curve.reach() {
            continue;
        }
        for Barrier { sign, level } in barriers(mode, position, slack, margin.max(slack / 16.0)) {
            if let Some(root) = curve.oriented(sign, -level).first_root(end) {
                (end, first) = (root, Some(position));
            }
        }
    }
    first.map(|test| Crossing { test, after: end * length })
}

/// The first crossing of a closed form, if there is one within `length`.
#[inline]
pub fn in_closed_form(
    mode: &Mode,
    form: &ClosedForm,
    registers: &Registers,
    length: f64,
) -> Option<Crossing> {
    let (mut after, mut first) = (length, None);
    for approach in &form.approaches {
        let test = mode.shape.equations.tests[approach.test];
        let [value, slack, factor] =
            [test.value, test.slack, approach.factor].map(|node| registers.get(node));
        let law = approach.law.now(registers);
        for Barrier { sign, level } in barriers(mode, approach.test, slack, 0.0) {
            let time = match sign * value > level {
                true => law.time_to_gain((sign * level - value) / factor, slack / factor.abs()),
                false => 0.0,
            };
            if time < after {
                (after, first) = (time, Some(approach.test));
            }
        }
    }
    first.map(|test| Crossing { test, after })
}
