//! The Taylor series of every varying term, by the recurrences of automatic differentiation
//! (Griewank and Walther, Evaluating Derivatives, chapter 13).

use super::super::formula::{Kind, Node, Tape, Term};
use super::polynomial::TERMS;

pub type Series<'t> = [Term<'t>; TERMS];

/// The series of the terms that some results vary with.
pub struct Expansion<'t> {
    /// Those terms, each after its operands.
    pub terms: Vec<Term<'t>>,
    series: Vec<Option<Series<'t>>>,
}

/// The other one of the sine and the cosine of the same argument.
pub fn companion(term: Term) -> Term {
    term.operands()[0].unary(if term.kind() == Kind::Sin { Kind::Cos } else { Kind::Sin })
}

/// The series of a term that does not vary.
fn steady(term: Term) -> Series {
    std::array::from_fn(|k| if k == 0 { term } else { term.tape.constant(0.0) })
}

impl<'t> Expansion<'t> {
    /// Starts each series with the term's own value.
    pub fn new(tape: &'t Tape, results: impl IntoIterator<Item = Node>) -> Self {
        let mut pending: Vec<_> = results.into_iter().map(|node| tape.term(node)).collect();
        let (mut terms, mut series) = (Vec::new(), Vec::new());
        while let Some(term) = pending.pop() {
            series.resize(tape.size(), None);
            if !term.varies() || series[term.node as usize].replace(steady(term)).is_some() {
                continue;
            }
            terms.push(term);
            let [a, b, c] = term.operands();
            match term.kind() {
                Kind::Like | Kind::Chain => pending.extend([b, c]),
                Kind::Sin | Kind::Cos => pending.extend([a, companion(term)]),
                _ => pending.extend([a, b]),
            }
        }
        terms.sort_unstable_by_key(|term| term.node);
        Self { terms, series }
    }

    pub fn of(&self, term: Term<'t>) -> Series<'t> {
        self.series.get(term.node as usize).copied().flatten().unwrap_or_else(|| steady(term))
    }

    pub fn set(&mut self, term: Term<'t>, order: usize, coefficient: Term<'t>) {
        if let Some(series) = &mut self.series[term.node as usize] {
            series[order] = coefficient;
        }
    }

    /// Finds every coefficient of this order, once the states have theirs.
    pub fn extend(&mut self, order: usize) {
        for position in 0..self.terms.len() {
            let term = self.terms[position];
            if term.kind() != Kind::State {
                self.set(term, order, self.coefficient(term, order));
            }
        }
    }

    fn coefficient(&self, term: Term<'t>, k: usize) -> Term<'t> {
        let ([a, b, c], own) = (term.operands().map(|operand| self.of(operand)), self.of(term));
        // The newest coefficients are at the ends of a sum. They come last, so that the rest need not
        // wait for them.
        let dot = |orders: std::ops::Range<usize>, pair: &dyn Fn(usize) -> [Term<'t>; 2]| {
            let (ends, middle): (Vec<_>, Vec<_>) = orders.partition(|j| *j == 0 || *j == k);
            ends.into_iter()
                .map(pair)
                .fold(term.tape.dot(middle.into_iter().map(pair)), |sum, [a, b]| {
                    a.times_plus(b, sum)
                })
        };
        let convolution =
            |a: &Series<'t>, b: &Series<'t>, orders| dot(orders, &|j| [a[j], b[k - j]]);
        let integral = |argument: &Series<'t>, slope: &Series<'t>| {
            dot(1..k + 1, &|j| [argument[j] * j as f64, slope[k - j]]) * (k as f64).recip()
        };
        match term.kind() {
            Kind::Add => a[k] + b[k],
            Kind::Subtract => a[k] - b[k],
            Kind::Multiply => convolution(&a, &b, 0..k + 1),
            Kind::Divide => (a[k] - convolution(&b, &own, 1..k + 1)) * b[0].recip(),
            Kind::Sqrt => (a[k] - convolution(&own, &own, 1..k)) * (term.recip() * 0.5),
            Kind::Exp => integral(&a, &own),
            Kind::Sin => integral(&a, &self.of(companion(term))),
            Kind::Cos => -integral(&a, &self.of(companion(term))),
            Kind::Like => b[k],
            Kind::Flat => term.tape.constant(0.0),
            Kind::Chain => integral(&b, &c),
            kind => unreachable!("the tracer lets no {kind:?} vary"),
        }
    }
}
