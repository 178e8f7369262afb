//! Equations that need no integration, since each state has a solution in closed form and so does
//! the time of each crossing.
//!
//! Polynomials are not here: their series end, so one step of Taylor's method is exact for ever.

use super::super::equations::{Equations, Role, Test, TestKind};
use super::super::formula::{Kind, Node, Registers, Tape, Term};
use super::polynomial::TERMS;

/// A state that grows exponentially is solved anew after growing by `e` to this power.
const GREATEST_GROWTH: f64 = 100.0;
/// So is one that decays to nearly nothing, after this power, before rounding takes its digits.
const GREATEST_DECAY: f64 = 10.0;
/// A state that is this close to where it settles stays where it is, and so never underflows.
const SETTLED: f64 = 1e-280;

/// The base of a power is at its pole within this many slacks, and is then taken to be this.
const NEAR_POLE: f64 = 16.0;
const POLE: f64 = 1e-150;

/// How a state moves. Each field is a node, or the number in it.
#[derive(Clone, Copy, Debug)]
pub enum Law<T> {
    /// At a constant rate.
    Line { rate: T },
    /// `x' = a x + b`, from this start and at this first rate.
    Relaxation { start: T, rate: T, a: T },
    /// `x' = factor exp(start + speed t)`, as Gompertz's hazard.
    Exponential { factor: T, start: T, speed: T },
    /// `x' = factor (start + speed t)^exponent`, as Weibull's hazard.
    Power { factor: T, start: T, speed: T, exponent: T },
}

impl Law<Node> {
    /// The law with its numbers.
    #[inline]
    pub fn now(self, registers: &Registers) -> Law<f64> {
        let get = |node| registers.get(node);
        match self {
            Self::Line { rate } => Law::Line { rate: get(rate) },
            Self::Relaxation { start, rate, a } => match [get(start), get(rate), get(a)] {
                [_, rate, 0.0] | [_, rate @ 0.0, _] => Law::Line { rate },
                [_, rate, a] if rate.abs() < -a * SETTLED => Law::Line { rate: 0.0 },
                [start, rate, a] => Law::Relaxation { start, rate, a },
            },
            Self::Exponential { factor, start, speed } => {
                Law::Exponential { factor: get(factor), start: get(start), speed: get(speed) }
                    .or_line(get(speed))
            }
            Self::Power { factor, start, speed, exponent } => {
                let [factor, start, speed, exponent] = [factor, start, speed, exponent].map(get);
                Law::Power { factor, start, speed, exponent }.or_line(speed)
            }
        }
    }
}

/// Away from zero the plain functions are as good as those for small arguments, and twice as quick.
const SMALL: f64 = 1.0 / 16.0;

#[inline(never)]
fn exp_m1(x: f64) -> f64 {
    if x.abs() < SMALL { x.exp_m1() } else { exp(x) - 1.0 }
}

#[inline(never)]
fn ln_1p(x: f64) -> f64 {
    if x.abs() < SMALL { x.ln_1p() } else { ln(1.0 + x) }
}

// The compiler takes library functions to be free, and would call them in every arm of a match.
#[inline(never)]
fn exp(x: f64) -> f64 {
    x.exp()
}

#[inline(never)]
fn ln(x: f64) -> f64 {
    x.ln()
}

#[inline(never)]
fn power(base: f64, exponent: f64) -> f64 {
    base.powf(exponent)
}

/// `exp(start + rise) - exp(start)`, without cancellation or needless overflow.
#[inline(never)]
fn growth(start: f64, rise: f64) -> f64 {
    (start + rise.max(0.0)).exp() * -(-rise.abs()).exp_m1() * rise.signum()
}

/// The `rise` for which [`growth`] is `gain`.
#[inline(never)]
fn rise_for(start: f64, gain: f64) -> f64 {
    let ratio = gain * (-start).exp();
    if ratio.is_finite() { ratio.ln_1p() } else { gain.ln() - start }
}

/// `((start + rise)^shape - start^shape) / shape`.
#[inline(never)]
fn power_growth(start: f64, rise: f64, shape: f64) -> f64 {
    growth(shape * start.ln(), shape * (rise / start).max(-1.0).ln_1p()) / shape
}

/// The `rise` for which [`power_growth`] is `gain`.
#[inline(never)]
fn power_rise_for(start: f64, gain: f64, shape: f64) -> f64 {
    start * (rise_for(shape * start.ln(), gain * shape) / shape).exp_m1()
}

impl Law<f64> {
    /// A function of a line that stands still is constant.
    #[inline]
    fn or_line(self, speed: f64) -> Self {
        if speed == 0.0 { Self::Line { rate: self.rate(0.0, 0.0) } } else { self }
    }

    /// A number with the sign of the derivative, which never changes.
    #[inline]
    pub fn heading(self) -> f64 {
        match self {
            Self::Line { rate } | Self::Relaxation { rate, .. } => rate,
            Self::Exponential { factor, .. } | Self::Power { factor, .. } => factor,
        }
    }

    /// How much the state gains in a length of time.
    #[inline]
    pub fn gain(self, time: f64) -> f64 {
        match self {
            Self::Line { rate } => rate * time,
            Self::Relaxation { rate, a, .. } => rate / a * exp_m1(a * time),
            Self::Exponential { factor, start, speed } => {
                factor / speed * growth(start, speed * time)
            }
            Self::Power { factor, start, speed, exponent } => {
                factor / speed * power_growth(start, speed * time, exponent + 1.0)
            }
        }
    }

    /// The derivative after a length of time, in which the state has gained this much.
    #[inline]
    pub fn rate(self, time: f64, gain: f64) -> f64 {
        match self {
            Self::Line { rate } => rate,
            Self::Relaxation { rate, a, .. } => rate + a * gain,
            Self::Exponential { factor, start, speed } => factor * exp(start + speed * time),
            Self::Power { factor, start, speed, exponent } => {
                factor * power(start + speed * time, exponent)
            }
        }
    }

    /// How long the state takes to gain an amount; infinity if it never does. A state that would
    /// settle within `slack` of the amount only tends to it.
    #[inline]
    pub fn time_to_gain(self, gain: f64, slack: f64) -> f64 {
        let time = match self {
            Self::Line { rate } => gain / rate,
            Self::Relaxation { rate, a, .. } => {
                let share = a * gain / rate;
                let only_tends = share < 0.0 && (share + 1.0) * gain.abs() <= slack;
                if only_tends {
                    return f64::INFINITY;
                }
                ln_1p(share) / a
            }
            Self::Exponential { factor, start, speed } => {
                rise_for(start, gain * speed / factor) / speed
            }
            Self::Power { factor, start, speed, exponent } => {
                power_rise_for(start, gain * speed / factor, exponent + 1.0) / speed
            }
        };
        if time > 0.0 || (time == 0.0 && time.is_sign_positive()) { time } else { f64::INFINITY }
    }

    /// For how long the solution is safe from overflow and from rounding.
    #[inline]
    pub fn horizon(self) -> f64 {
        match self {
            Self::Relaxation { a: speed, .. } | Self::Exponential { speed, .. } if speed > 0.0 => {
                GREATEST_GROWTH / speed
            }
            Self::Relaxation { start, rate, a }
                if (start - rate / a).abs() < 1e-3 * start.abs() =>
            {
                -GREATEST_DECAY / a
            }
            _ => f64::INFINITY,
        }
    }
}

/// What the value of a test follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Track {
    State(usize),
    /// A line with this rate.
    Line(Node),
}

/// The tests whose values are multiples of what is gained on one track, each with its factor.
pub struct Approach {
    pub track: Track,
    pub tests: Vec<(usize, Node)>,
}

pub struct ClosedForm {
    pub laws: Vec<Law<Node>>,
    pub approaches: Vec<Approach>,
    /// Whether every test that can change follows one state, which is no linear clock.
    pub has_one_track: bool,
}

impl ClosedForm {
    /// Adds to the tape of the equations the numbers that the solution needs, if there is one.
    pub fn find(tape: &Tape, equations: &Equations, watches: &[usize]) -> Option<Self> {
        let finder = Finder { tape, equations };
        let laws = (0..equations.states.len()).map(|state| finder.law(state));
        let mut form = Self {
            laws: laws.collect::<Option<_>>()?,
            approaches: Vec::new(),
            has_one_track: false,
        };
        for &test in watches {
            let (track, factor) = finder.track(test)?;
            match form.approaches.iter_mut().find(|approach| approach.track == track) {
                Some(approach) => approach.tests.push((test, factor)),
                None => form.approaches.push(Approach { track, tests: vec![(test, factor)] }),
            }
        }
        let varying = equations.tests.iter().filter(|test| tape.term(test.value).varies());
        form.has_one_track = varying.count() == watches.len()
            && matches!(form.approaches[..], [Approach { track: Track::State(state), .. }]
                if equations.states[state].0 != Role::Linear);
        equations.values.is_empty().then_some(form)
    }
}

/// Whether a function of the linear states has a law, or is a polynomial whose series ends in a step.
pub fn integrates_exactly(term: Term, equations: &Equations) -> bool {
    term.degree() < TERMS - 1
        || Finder { tape: term.tape, equations }.function_of_time(term).is_some()
}

#[derive(Clone, Copy)]
struct Finder<'t> {
    tape: &'t Tape,
    equations: &'t Equations,
}

impl<'t> Finder<'t> {
    fn rate(self, state: Node) -> Term<'t> {
        self.tape.term(self.equations.states[state as usize].1)
    }

    /// The derivative of a term, if that is constant.
    fn speed(self, term: Term<'t>) -> Option<Node> {
        let parts = term.gradient().into_iter().map(|(state, slope)| slope * self.rate(state));
        Some(self.tape.sum(parts)).filter(|speed| !speed.varies()).map(|speed| speed.node)
    }

    fn law(self, state: usize) -> Option<Law<Node>> {
        let rate = self.rate(state as Node);
        match rate.gradient()[..] {
            [] => Some(Law::Line { rate: rate.node }),
            [(own, a)] if own as usize == state && !a.varies() => {
                Some(Law::Relaxation { start: own, rate: rate.node, a: a.node })
            }
            _ => self.function_of_time(rate),
        }
    }

    /// The law for a derivative that is a multiple of an exponential or a power of a line.
    fn function_of_time(self, mut term: Term<'t>) -> Option<Law<Node>> {
        let mut factor = self.tape.constant(1.0);
        loop {
            let [a, b, _] = term.operands();
            let power_law = |base: Term<'t>, exponent: Term| {
                let (start, speed) = (self.start_of(base).node, self.speed(base)?);
                Some(Law::Power { factor: factor.node, start, speed, exponent: exponent.node })
            };
            (term, factor) = match term.kind() {
                Kind::Multiply if !a.varies() => (b, factor * a),
                Kind::Multiply if !b.varies() => (a, factor * b),
                Kind::Divide if !b.varies() => (a, factor / b),
                Kind::Exp => {
                    let (start, speed) = (a.node, self.speed(a)?);
                    return Some(Law::Exponential { factor: factor.node, start, speed });
                }
                Kind::Sqrt => return power_law(a, self.tape.constant(0.5)),
                Kind::Like => match fractional_power(b) {
                    Some([base, exponent]) => return power_law(base, exponent),
                    None => (b, factor),
                },
                _ => return None,
            };
        }
    }

    /// The base of a power, or next to zero if it is off that only by the slack of a comparison. With
    /// a small Weibull shape, much of the integral is that close to the pole.
    fn start_of(self, base: Term<'t>) -> Term<'t> {
        let is_root = |test: &&Test| test.kind == TestKind::Root && test.value == base.node;
        let Some(root) = self.equations.tests.iter().find(is_root) else { return base };
        let excess = base - self.tape.term(root.slack) * NEAR_POLE;
        base.min((excess * f64::MAX).max(self.tape.constant(POLE)))
    }

    fn track(self, test: usize) -> Option<(Track, Node)> {
        let value = self.tape.term(self.equations.tests[test].value);
        Some(match value.gradient()[..] {
            [(state, slope)] if !slope.varies() => (Track::State(state as usize), slope.node),
            _ => (Track::Line(self.speed(value)?), self.tape.constant(1.0).node),
        })
    }
}

/// The base and the exponent, if a term is a power as the tracer writes it: `exp(ln(base) * p)`.
fn fractional_power(term: Term) -> Option<[Term; 2]> {
    let product = Some(term.operands()[0]).filter(|_| term.kind() == Kind::Exp)?;
    let [a, b, _] = Some(product).filter(|product| product.kind() == Kind::Multiply)?.operands();
    let (logarithm, exponent) = if a.varies() { (a, b) } else { (b, a) };
    let [_, base, slope] = logarithm.operands();
    let is_logarithm = logarithm.kind() == Kind::Chain
        && slope.kind() == Kind::Divide
        && slope.operands()[1].node == base.node;
    (is_logarithm && !exponent.varies()).then_some([base, exponent])
}
