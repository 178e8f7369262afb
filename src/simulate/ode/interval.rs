//! Interval arithmetic on the terms of a tape, for a cheap bound on a rate over a stretch of time.

use hashbrown::HashMap;

use super::formula::{Kind, Node, Term};

/// Only polynomials of a lesser degree get a second bound.
const MAX_DEGREE: usize = 16;

/// The least and the greatest value.
pub type Range<'t> = [Term<'t>; 2];

pub fn product<'t>([a, b]: Range<'t>, [c, d]: Range<'t>) -> Range<'t> {
    let ([ac, ad], [bc, bd]) = ([a * c, a * d], [b * c, b * d]);
    [Term::min, Term::max].map(|pick| pick(pick(ac, ad), pick(bc, bd)))
}

/// The least size of a number in a range.
pub fn least<'t>([low, high]: Range<'t>) -> Term<'t> {
    low.max(-high).max(low.tape.constant(0.0))
}

pub fn greatest<'t>([low, high]: Range<'t>) -> Term<'t> {
    high.max(-low)
}

/// The ranges of the varying terms, given those of the states.
pub struct Ranges<'t> {
    known: HashMap<Node, Range<'t>>,
    /// This is zero, or NaN if a bound could not be had. `min` and `max` may lose a NaN of their own.
    pub doubt: Term<'t>,
}

impl<'t> Ranges<'t> {
    /// `of_state` must know each state among the terms, which come after their operands.
    pub fn new(terms: &[Term<'t>], zero: Term<'t>, of_state: impl Fn(Node) -> Range<'t>) -> Self {
        let states = terms.iter().filter(|term| term.kind() == Kind::State);
        let known = states.map(|state| (state.node, of_state(state.node))).collect();
        let mut ranges = Self { known, doubt: zero };
        for term in terms.iter().filter(|term| term.kind() != Kind::State) {
            if !matches!(term.kind(), Kind::Add | Kind::Subtract | Kind::Like) {
                term.operands().into_iter().take(2).for_each(|operand| ranges.narrow(operand));
            }
            ranges.add(*term);
        }
        ranges
    }

    fn add(&mut self, term: Term<'t>) {
        if !self.known.contains_key(&term.node) {
            let range = self.enclose(term);
            self.known.insert(term.node, range);
        }
    }

    /// Bounds a sum by the mean value theorem too, if it is a polynomial whose terms may cancel.
    fn narrow(&mut self, sum: Term<'t>) {
        if !matches!(sum.kind(), Kind::Add | Kind::Subtract)
            || !self.known.contains_key(&sum.node)
            || !(2..MAX_DEGREE).contains(&sum.degree())
        {
            return;
        }
        let mut range = [sum; 2];
        for (state, slope) in sum.gradient() {
            needed_by([slope]).into_iter().for_each(|term| self.add(term));
            let state = sum.tape.term(state);
            let moves = product(self.of(slope), self.of(state).map(|end| end - state));
            range = [range[0] + moves[0], range[1] + moves[1]];
        }
        let [low, high] = self.of(sum);
        self.known.insert(sum.node, [range[0].max(low), range[1].min(high)]);
    }

    pub fn of(&self, term: Term<'t>) -> Range<'t> {
        self.known.get(&term.node).copied().unwrap_or([term; 2])
    }

    fn enclose(&mut self, term: Term<'t>) -> Range<'t> {
        let [first, second, _] = term.operands();
        let (a, b, zero) = (self.of(first), self.of(second), term.tape.constant(0.0));
        match term.kind() {
            Kind::Add => [a[0] + b[0], a[1] + b[1]],
            Kind::Subtract => [a[0] - b[1], a[1] - b[0]],
            Kind::Multiply if first.node == second.node => {
                [least(a), greatest(a)].map(|it| it * it)
            }
            Kind::Multiply => product(a, b),
            Kind::Divide if second.varies() => {
                self.doubt_unless_finite(least(b).recip());
                product(a, b.map(Term::recip))
            }
            Kind::Divide => product(a, [second.recip(); 2]),
            // A segment ends where the argument reaches zero.
            Kind::Sqrt => a.map(|end| zero.max(end).unary(Kind::Sqrt)),
            Kind::Exp => {
                let range = a.map(|end| end.unary(Kind::Exp));
                self.doubt_unless_finite(range[1]);
                range
            }
            Kind::Sin | Kind::Cos => wave(term.kind(), a),
            Kind::Like => b,
            Kind::Flat => a,
            // Every function that is traced as a chain is monotonic.
            Kind::Chain => {
                let [one, other] = b.map(|end| end.unary(first.kind()));
                self.doubt_unless_finite(one + other);
                [one.min(other), one.max(other)]
            }
            kind => unreachable!("the tracer lets no {kind:?} vary"),
        }
    }

    fn doubt_unless_finite(&mut self, term: Term<'t>) {
        self.doubt = self.doubt + term.doubt();
    }
}

/// Bounds the sine or the cosine by its tangent in the middle of the range, and by how it can bend.
fn wave(kind: Kind, [low, high]: Range) -> Range {
    let (middle, radius) = ((low + high) * 0.5, (high - low) * 0.5);
    let slope = middle.unary(if kind == Kind::Sin { Kind::Cos } else { Kind::Sin }).abs();
    let (value, reach) = (middle.unary(kind), (slope + radius * 0.5) * radius);
    [low.tape.constant(-1.0).max(value - reach), low.tape.constant(1.0).min(value + reach)]
}

/// The varying terms whose ranges those of the results depend on, each after its operands.
pub fn needed_by<'t>(results: impl IntoIterator<Item = Term<'t>>) -> Vec<Term<'t>> {
    let (mut pending, mut found) = (Vec::from_iter(results), HashMap::new());
    while let Some(term) = pending.pop() {
        if term.varies() && found.insert(term.node, term).is_none() {
            let [a, b, _] = term.operands();
            pending.push(b);
            pending.extend((!matches!(term.kind(), Kind::Like | Kind::Chain)).then_some(a));
        }
    }
    let mut terms: Vec<_> = found.into_values().collect();
    terms.sort_unstable_by_key(|term| term.node);
    terms
}
