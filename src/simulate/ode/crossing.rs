//! Finds the first moment in a step, or in a closed form, at which a test changes.

use super::equations::TestKind;
use super::formula::{Node, Registers};
use super::modes::Mode;
use super::step::{ClosedForm, Law, NEGLIGIBLE, Track};

/// A step towards the singular point of a root stops at this share of the way that was left. Only
/// steps that are short beside that way can tell a curve that touches zero from one that misses it.
const SHORT_OF_ROOT: f64 = 1e-6;

/// Two tests change apart if their gains differ by this share, and by several slacks.
const APART: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Crossing {
    pub test: usize,
    /// How long after the start of the step it comes.
    pub after: f64,
    /// How fast the value of the test moves there.
    pub speed: f64,
    /// Whether it is known that no other test changes with it.
    pub is_alone: bool,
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
                (end, first) = (root, Some((watch, position)));
            }
        }
    }
    first.map(|(watch, test)| {
        let speed = shape.layout.watch(watch, registers).derivative().at(end).abs() / length;
        Crossing { test, after: end * length, speed, is_alone: false }
    })
}

/// The first crossing of a closed form whose states have these laws, if there is one within `length`.
#[inline]
pub fn in_closed_form(
    mode: &Mode,
    form: &ClosedForm,
    laws: &[Law<f64>],
    registers: &Registers,
    mut length: f64,
) -> Option<Crossing> {
    let mut first = None;
    for approach in &form.approaches {
        let law = match approach.track {
            Track::State(state) => laws[state],
            Track::Line(rate) => Law::Line { rate: registers.get(rate) },
        };
        let Some(Nearest { test, gain, slack, factor, is_alone }) =
            nearest(&approach.tests, law.heading(), mode, registers)
        else {
            continue;
        };
        let after = if gain == 0.0 { 0.0 } else { law.time_to_gain(gain, slack / factor) };
        if after < length {
            let speed = law.rate(after, gain).abs() * factor;
            let is_alone = is_alone && form.has_one_track;
            (length, first) = (after, Some(Crossing { test, after, speed, is_alone }));
        }
    }
    first
}

/// The test that changes after the least gain, the size of its factor, and whether the other tests
/// on its track are clearly further.
struct Nearest {
    test: usize,
    gain: f64,
    slack: f64,
    factor: f64,
    is_alone: bool,
}

#[inline]
fn nearest(
    tests: &[(usize, Node)],
    heading: f64,
    mode: &Mode,
    registers: &Registers,
) -> Option<Nearest> {
    let (mut least, mut next, mut best) = (f64::INFINITY, f64::INFINITY, 0);
    let mut leeway = 0.0;
    for (at, &(position, factor)) in tests.iter().enumerate() {
        let (test, factor) = (&mode.shape.equations.tests[position], registers.get(factor));
        let (value, slack) = (registers.get(test.value), registers.get(test.slack));
        let rises = (factor > 0.0) == (heading > 0.0);
        let ahead = if rises { -value } else { value };
        let way = match (mode.binding.outcomes[position], rises) {
            (1, false) | (-1, true) if test.kind != TestKind::Limit => ahead,
            (0, _) | (1, false) => ahead + 2.0 * slack + NEGLIGIBLE,
            _ => continue,
        };
        let gain = if way > 0.0 { way / factor.abs() } else { 0.0 };
        leeway += 4.0 * slack / factor.abs();
        if gain < least {
            (least, next, best) = (gain, least, at);
        } else if gain < next {
            next = gain;
        }
    }
    let (test, factor) = tests[best];
    (least < f64::INFINITY && heading != 0.0).then(|| Nearest {
        test,
        gain: least.copysign(heading),
        slack: registers.get(mode.shape.equations.tests[test].slack),
        factor: registers.get(factor).abs(),
        is_alone: next > least * (1.0 + APART) + leeway,
    })
}
