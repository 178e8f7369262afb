//! Bounds on every varying term over a whole step, so that nothing can hide in it.
//!
//! Each term gets a Taylor model (Makino and Berz): its polynomial, and a bound on how far the term
//! can be from that while the states follow theirs. It also gets a plain interval, which is the
//! better bound where a function is flat, as a pulse is far from its peak. A bound that cannot be
//! had, as across a pole, is infinite or NaN. Rounding is not directed: it is far below the
//! tolerance.

use super::super::formula::{Kind, Term};
use super::super::interval::{greatest, least, product};
use super::polynomial::TERMS;
use super::series::{Expansion, Series, companion};

#[derive(Clone, Copy)]
pub struct Enclosure<'t> {
    /// In the share of the step that has passed.
    pub polynomial: Series<'t>,
    /// It bounds the error throughout the step, and is at least [`TERMS`] times the mean error. That
    /// holds of itself for the remainder of a series, which grows with that power of the time.
    pub remainder: Term<'t>,
    /// The interval that arithmetic on the operands' intervals gives.
    natural: [Term<'t>; 2],
}

impl<'t> Enclosure<'t> {
    fn start(&self) -> Term<'t> {
        self.polynomial[0]
    }

    fn sum(&self, part: impl Fn(Term<'t>) -> Term<'t>) -> Term<'t> {
        self.start().tape.sum(self.polynomial[1..].iter().copied().map(part))
    }

    /// A bound on how far the polynomial moves from its start.
    pub fn reach(&self) -> Term<'t> {
        self.sum(Term::abs)
    }

    fn size(&self) -> Term<'t> {
        self.start().abs() + self.reach()
    }

    /// Bounds on how far the polynomial can fall and rise.
    fn swing(&self) -> [Term<'t>; 2] {
        let (net, reach) = (self.sum(|c| c), self.reach());
        [(net - reach) * 0.5, (net + reach) * 0.5]
    }

    fn polynomial_range(&self) -> [Term<'t>; 2] {
        let [fall, rise] = self.swing();
        [self.start() + fall - self.remainder, self.start() + rise + self.remainder]
    }

    /// The narrower of the two intervals at each end.
    fn range(&self) -> [Term<'t>; 2] {
        let [low, high] = self.polynomial_range();
        [low.max(self.natural[0]), high.min(self.natural[1])]
    }

    fn with(self, remainder: Term<'t>, natural: [Term<'t>; 2]) -> Self {
        Self { polynomial: self.polynomial, remainder, natural }
    }

    /// Takes the remainder that the series gives, or the one that the interval gives if less.
    fn bounded(self, remainder: Term<'t>, natural: [Term<'t>; 2]) -> Self {
        let spread = (natural[1] - self.start()).max(self.start() - natural[0]);
        self.with(remainder.min((spread + self.reach()) * TERMS as f64), natural)
    }
}

/// A bound on the terms of a product that are beyond the order of the series.
fn tail<'t>(a: &Series<'t>, b: &Series<'t>) -> Term<'t> {
    let tape = a[0].tape;
    let mut rest = tape.constant(0.0);
    tape.dot((1..TERMS).map(|j| {
        rest = rest + b[TERMS - j].abs();
        [a[j].abs(), rest]
    }))
}

/// The same for the integral of `slope` times the derivative of `argument`.
fn integral_tail<'t>(argument: &Series<'t>, slope: &Series<'t>) -> Term<'t> {
    tail(&std::array::from_fn(|j| argument[j].abs() * (j as f64 / TERMS as f64)), slope)
}

/// The enclosures of the terms of an expansion.
pub struct Enclosures<'e, 't> {
    expansion: &'e Expansion<'t>,
    /// The powers of the length of the step, in the unit of the expansion.
    powers: Series<'t>,
    known: Vec<Option<Enclosure<'t>>>,
}

impl<'e, 't> Enclosures<'e, 't> {
    pub fn new(expansion: &'e Expansion<'t>, length: Term<'t>) -> Self {
        let mut powers = [length.tape.constant(1.0); TERMS];
        for k in 1..TERMS {
            powers[k] = if k == 1 { length } else { powers[k / 2] * powers[k - k / 2] };
        }
        let count = expansion.terms.last().map_or(0, |last| last.node as usize + 1);
        let mut enclosures = Self { expansion, powers, known: vec![None; count] };
        for term in &expansion.terms {
            enclosures.known[term.node as usize] = Some(enclosures.enclose(*term));
        }
        enclosures
    }

    pub fn of(&self, term: Term<'t>) -> Enclosure<'t> {
        self.known.get(term.node as usize).copied().flatten().unwrap_or_else(|| self.exact(term))
    }

    /// The enclosure of a term that is steady, or else all that is known before its bounds are.
    fn exact(&self, term: Term<'t>) -> Enclosure<'t> {
        let series = self.expansion.of(term);
        let polynomial = std::array::from_fn(|k| series[k] * self.powers[k]);
        Enclosure { polynomial, remainder: term.tape.constant(0.0), natural: [term; 2] }
    }

    fn enclose(&self, term: Term<'t>) -> Enclosure<'t> {
        let (own, [a, b, c]) = (self.exact(term), term.operands().map(|operand| self.of(operand)));
        let with = |remainder, natural| own.with(remainder, natural);
        let ([a_low, a_high], [b_low, b_high]) = (a.natural, b.natural);
        match term.kind() {
            Kind::State => with(own.remainder, own.polynomial_range()),
            Kind::Add => with(a.remainder + b.remainder, [a_low + b_low, a_high + b_high]),
            Kind::Subtract => with(a.remainder + b.remainder, [a_low - b_high, a_high - b_low]),
            Kind::Multiply => multiply(own, a, b),
            Kind::Divide => divide(own, a, b),
            Kind::Sqrt => square_root(own, a),
            Kind::Exp => exponential(own, a),
            Kind::Sin | Kind::Cos => {
                let both = [own, self.exact(companion(term))];
                let tails = both.map(|wave| integral_tail(&a.polynomial, &wave.polynomial));
                let natural = [-1.0, 1.0].map(|end| term.tape.constant(end));
                own.bounded(tails[0] + tails[1] + a.remainder, natural)
            }
            Kind::Like => with(b.remainder, b.natural),
            Kind::Flat => with((greatest(a.natural) + term.abs()) * TERMS as f64, a.natural),
            Kind::Chain => chain(own, b, c),
            kind => unreachable!("the tracer lets no {kind:?} vary"),
        }
    }
}

fn multiply<'t>(own: Enclosure<'t>, a: Enclosure<'t>, b: Enclosure<'t>) -> Enclosure<'t> {
    let remainder = tail(&a.polynomial, &b.polynomial)
        + a.size() * b.remainder
        + (b.size() + b.remainder) * a.remainder;
    let natural = match a.start().node == b.start().node {
        true => [least(a.range()), greatest(a.range())].map(|size| size * size),
        false => product(a.natural, b.natural),
    };
    own.with(remainder, natural)
}

fn divide<'t>(own: Enclosure<'t>, a: Enclosure<'t>, b: Enclosure<'t>) -> Enclosure<'t> {
    if !b.start().varies() {
        let inverse = b.start().recip();
        let natural = product(a.natural, [inverse; 2]);
        return own.with(a.remainder * inverse.abs(), natural);
    }
    let (divisor, gap) = (b.range(), least(b.range()));
    let residue = tail(&b.polynomial, &own.polynomial) + a.remainder + own.size() * b.remainder;
    // This is 1, unless the divisor may be zero.
    let is_defined = gap.tape.constant(1.0).min(gap).over_itself();
    let natural = product(a.natural, divisor.map(Term::recip)).map(|end| end * is_defined);
    own.bounded(residue / gap, natural)
}

/// A step ends where the argument reaches zero, so what lies beyond that does not count.
fn square_root<'t>(own: Enclosure<'t>, a: Enclosure<'t>) -> Enclosure<'t> {
    let zero = own.start().tape.constant(0.0);
    let natural = a.range().map(|end| zero.max(end).unary(Kind::Sqrt));
    let gap = (natural[0] + own.polynomial_range()[0]).max(zero);
    own.bounded((tail(&own.polynomial, &own.polynomial) + a.remainder) / gap, natural)
}

/// The error obeys the same equation as the function, and so grows no faster than that.
fn exponential<'t>(own: Enclosure<'t>, a: Enclosure<'t>) -> Enclosure<'t> {
    let growth = (a.swing()[1] + a.remainder).unary(Kind::Exp);
    let remainder = integral_tail(&a.polynomial, &own.polynomial) + own.start() * a.remainder;
    let natural = a.range().map(|end| end.unary(Kind::Exp));
    // A start that has underflowed tells nothing of what follows.
    let is_normal = own.start().over_itself();
    own.bounded(growth * remainder * is_normal, natural)
}

fn chain<'t>(own: Enclosure<'t>, argument: Enclosure<'t>, slope: Enclosure<'t>) -> Enclosure<'t> {
    let steepest = greatest(slope.range());
    let remainder = integral_tail(&argument.polynomial, &slope.polynomial)
        + slope.remainder * argument.reach()
        + steepest * argument.remainder;
    let moves = argument.range().map(|end| end - argument.start());
    own.bounded(remainder, product(moves, slope.range()).map(|end| own.start() + end))
}
