//! The formula for one step: Taylor's method, with a bound on its defect.
//!
//! The states follow polynomials. The formula bounds how far their derivatives can be from what the
//! equations ask, anywhere in the step, and does the same for each watched comparison and each of
//! the query's values. It is built once for each set of equations, and then compiled whole.

use super::super::dynamics::Tolerance;
use super::super::equations::{Equations, Role, Test, TestKind};
use super::super::formula::{Compiler, Formula, Kind, Node, Registers, Tape, Term};
use super::enclosure::{Enclosure, Enclosures};
use super::polynomial::{Polynomial, TERMS};
use super::radau::STAGES;
use super::series::Expansion;

/// A quantity is held to the relative tolerance down to this share of the absolute one, as far as
/// the order of the series allows. Otherwise growth from a tiny seed would come at the wrong time.
pub const DEPTH: f64 = 1e-20;
/// The absolute tolerance of a hazard's integral, and of a quantity that hardly moves, as a share of
/// that of others. It is what a rare event's probability may be off by, and what a pulse may hide.
pub const FAINT: f64 = 1e-6;
/// Beyond that, the absolute tolerance is no more than this share of how far a quantity moves.
const SHARE_OF_MOVE: f64 = 1e-6;
/// The error of a step may be this share of a comparison's distance from zero.
pub const SHARE_OF_DISTANCE: f64 = 1e-4;
/// The argument of a root is followed to this share of its floor. It is stiff near there, and an
/// implicit step cannot start from a state that is further off its course.
const SHARE_OF_FLOOR: f64 = 1e-3;
/// Differences below this are not told apart.
pub const NEGLIGIBLE: f64 = 1e-300;

/// Where a step's formula finds its inputs and leaves its results.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The length of time that the step is to try.
    pub unit: Node,
    states: Node,
    /// How many of the states have a polynomial.
    curves: Node,
    watches: Node,
}

impl Layout {
    pub fn new(nodes: usize, equations: &Equations, watches: usize) -> Self {
        let curves = equations.integrated().last().map_or(0, |last| last + 1);
        let [unit, states, curves, watches] =
            [nodes + 1, equations.states.len(), curves, watches].map(|count| count as Node);
        Self { unit, states, curves, watches }
    }

    /// The share of the step that the series seem to allow which is to be taken. The nodes of the
    /// equations come before it.
    #[inline]
    pub fn caution(self) -> Node {
        self.unit - 1
    }

    /// Where a collocation method leaves a coefficient of a state, from order 1 on.
    #[inline]
    pub fn given(self, state: usize, order: usize) -> Node {
        self.unit + (state * STAGES + order) as Node
    }

    /// The share of the unit that the step covers. It is the first result.
    #[inline]
    pub fn share(self) -> Node {
        self.unit + 1 + self.states * STAGES as Node
    }

    /// The greatest bound on an error, in units of its tolerance.
    #[inline]
    pub fn excess(self) -> Node {
        self.share() + 1
    }

    /// The first register after the results, given the number of values.
    pub fn end(self, values: usize) -> Node {
        self.excess() + 1 + (self.curves + self.watches + values as Node) * TERMS as Node
    }

    #[inline]
    pub fn state(self, state: usize, registers: &Registers) -> Polynomial {
        Polynomial(registers.row(self.excess() + 1 + (state * TERMS) as Node))
    }

    #[inline]
    pub fn watch(self, watch: usize, registers: &Registers) -> Polynomial {
        self.state(self.curves as usize + watch, registers)
    }

    #[inline]
    pub fn value(self, value: usize, registers: &Registers) -> Polynomial {
        self.watch(self.watches as usize + value, registers)
    }
}

/// All that a step's formula is made from.
#[derive(Clone, Copy)]
pub struct Blueprint<'a> {
    pub equations: &'a Equations,
    /// The positions of the tests that can change within a step.
    pub watches: &'a [usize],
    pub layout: Layout,
    pub tolerance: Tolerance,
}

impl<'a> Blueprint<'a> {
    /// The equations, with the inputs of a step after them.
    pub fn tape(self) -> Tape {
        let tape = Tape::of(&self.equations.ops);
        tape.pad_to(self.layout.share());
        tape
    }

    /// A step that finds the states' series from the equations, and chooses its own length.
    pub fn explicit(self, compiler: &Compiler) -> Formula {
        let tape = &self.tape();
        let unit = tape.term(self.layout.unit);
        let expansion = self.expand(tape, |expansion, state, order| {
            expansion.of(self.rate(tape, state))[order - 1] * (unit * (order as f64).recip())
        });
        let share = self.share(&expansion, unit);
        let enclosures = Enclosures::new(&expansion, share);
        let error = |state| {
            let rate = enclosures.of(self.rate(tape, state));
            (rate.remainder + rate.polynomial[TERMS - 1].abs()) * (unit * share / TERMS as f64)
        };
        self.finish(&enclosures, share, error, compiler)
    }

    /// A step along polynomials that a collocation method has found. That method checks what the
    /// series of the derivatives show, so only their remainders are left to be checked here.
    pub fn along(self, compiler: &Compiler) -> Formula {
        let tape = &self.tape();
        let (unit, whole) = (tape.term(self.layout.unit), tape.constant(1.0));
        let expansion = self.expand(tape, |_, state, order| match self.equations.states[state].0 {
            Role::Linear if order == 1 => self.rate(tape, state) * unit,
            Role::Flow | Role::Hazard if order <= STAGES => {
                tape.term(self.layout.given(state, order))
            }
            _ => tape.constant(0.0),
        });
        let enclosures = Enclosures::new(&expansion, whole);
        let error = |state| {
            let rate = self.rate(tape, state);
            let own = rate.gradient().into_iter().find(|(node, _)| *node as usize == state);
            let damping = own.map_or(tape.constant(0.0), |(_, slope)| -slope).max(unit.recip());
            enclosures.of(rate).remainder / damping
        };
        self.finish(&enclosures, whole, error, compiler)
    }

    fn rate(self, tape: &Tape, state: usize) -> Term<'_> {
        tape.term(self.equations.states[state].1)
    }

    fn watched(self) -> impl Iterator<Item = &'a Test> {
        self.watches.iter().map(|test| &self.equations.tests[*test])
    }

    /// The watched tests whose changes must be placed to the tolerance.
    fn comparisons(self) -> impl Iterator<Item = &'a Test> {
        self.watched().filter(|test| matches!(test.kind, TestKind::Switch | TestKind::Root))
    }

    /// The share of its distance from zero to which a comparison is needed. The bound of a state gets
    /// its accuracy from that state.
    fn accuracy_of(self, test: &Test) -> f64 {
        let is_bound = test.kind == TestKind::Switch && test.boundary.is_some();
        self.tolerance.relative.max(if is_bound { SHARE_OF_DISTANCE / 100.0 } else { 0.0 })
    }

    /// The states, the watched tests and the values, in the order of the layout.
    fn curves(self) -> impl Iterator<Item = Node> {
        let (states, values) = (0..self.layout.curves, &self.equations.values);
        states.chain(self.watched().map(|test| test.value)).chain(values.iter().copied())
    }

    fn expand<'t>(
        self,
        tape: &'t Tape,
        of_state: impl Fn(&Expansion<'t>, usize, usize) -> Term<'t>,
    ) -> Expansion<'t> {
        let rates = self.equations.states.iter().map(|(_, rate)| *rate);
        let mut expansion = Expansion::new(tape, self.curves().chain(rates));
        for order in 1..TERMS {
            for state in 0..self.equations.states.len() {
                expansion.set(tape.term(state as Node), order, of_state(&expansion, state, order));
            }
            expansion.extend(order);
        }
        expansion
    }

    /// The share of the unit over which the last terms of the series stay within the tolerances.
    ///
    /// A comparison needs its own distance from zero to a small share. So a curve that
    /// only tends to a boundary is not carried across it by the error of a step.
    fn share<'t>(self, expansion: &Expansion<'t>, unit: Term<'t>) -> Term<'t> {
        let (tape, Tolerance { relative, absolute }) = (unit.tape, self.tolerance);
        let series = |node| expansion.of(tape.term(node)).map(Term::abs);
        let of_states = self.equations.integrated().map(|state| {
            let (own, rate) = (series(state as Node), series(self.equations.states[state].1));
            let floor =
                ((own[1] + own[2]) * relative + absolute * DEPTH).min(tape.constant(absolute));
            rate[TERMS - 1] * unit * (TERMS as f64).recip() / (own[0] * relative + floor)
        });
        let of_comparisons = self.comparisons().map(|test| {
            let own = series(test.value);
            let share = if test.kind == TestKind::Root { SHARE_OF_FLOOR } else { 0.25 };
            let floor = tape.term(test.slack) * share + NEGLIGIBLE;
            own[TERMS - 1] / ((own[0] + own[1] + own[2]) * self.accuracy_of(test) + floor)
        });
        let of_values = self.equations.values.iter().map(|value| {
            let own = series(*value);
            own[TERMS - 1] / (own[0] * relative + absolute)
        });
        let least = tape.constant(NEGLIGIBLE);
        let worst = of_states.chain(of_comparisons).chain(of_values).fold(least, Term::max);
        let root = (0..TERMS.ilog2()).fold(worst, |root, _| root.unary(Kind::Sqrt));
        (tape.term(self.layout.caution()) / root).min(tape.constant(1.0))
    }

    /// The formula for the results, given a bound on the error of each state.
    fn finish<'t>(
        self,
        enclosures: &Enclosures<'_, 't>,
        share: Term<'t>,
        error_of: impl Fn(usize) -> Term<'t>,
        compiler: &Compiler,
    ) -> Formula {
        let (tape, Tolerance { relative, absolute }) = (share.tape, self.tolerance);
        let enclosure = |node| enclosures.of(tape.term(node));
        let allowed = |node, floor: Term<'t>| tape.term(node).abs() * relative + floor;
        let least = tape.constant(absolute * FAINT);
        let floor = |node| {
            let [_, slope, bend, ..] = enclosure(node).polynomial;
            (slope.abs() + bend.abs())
                .times_plus(tape.constant(SHARE_OF_MOVE), least)
                .min(tape.constant(absolute))
        };
        let of_states = self.equations.integrated().map(|state| {
            let is_hazard = self.equations.states[state].0 == Role::Hazard;
            let node = state as Node;
            error_of(state) / allowed(node, if is_hazard { least } else { floor(node) })
        });
        let of_comparisons = (self.comparisons()).map(|test| {
            comparison_excess(enclosure(test.value), tape.term(test.slack), self.accuracy_of(test))
        });
        let of_values = self.equations.values.iter().map(|node| {
            let value = enclosure(*node);
            defined_if(value.remainder / allowed(*node, floor(*node)), value.reach())
        });
        let excesses: Vec<_> = of_states.chain(of_comparisons).chain(of_values).collect();
        let worst = excesses.iter().copied().fold(tape.constant(0.0), Term::max);
        let excess = defined_if(worst, tape.sum(excesses) + share);
        let curves = self.curves().flat_map(|node| enclosure(node).polynomial);
        let results: Vec<_> =
            [share, excess].into_iter().chain(curves).map(|term| term.node).collect();
        Formula::new(tape, self.layout.share(), &results, compiler)
    }
}

/// The remainder of a comparison may be large, as long as it keeps clear of zero.
fn comparison_excess<'t>(difference: Enclosure<'t>, slack: Term<'t>, relative: f64) -> Term<'t> {
    let (distance, reach) = (difference.polynomial[0].abs(), difference.reach());
    let accurate = (distance + reach) * relative + slack * 0.25 + NEGLIGIBLE;
    defined_if(difference.remainder / (distance - reach - slack).max(accurate), reach)
}

/// `value`, or NaN if `other` is not finite.
fn defined_if<'t>(value: Term<'t>, other: Term<'t>) -> Term<'t> {
    value + other.doubt()
}
