//! Hazards whose integral has no closed form, by thinning (Lewis and Shedler).
//!
//! Over each segment such a hazard uses up its threshold at a constant *ceiling*, which interval
//! arithmetic shows to be above the rate. The end of the threshold is then only a *candidate*, which
//! counts with the chance of the rate over the ceiling. That has no error of integration, so no peak
//! can be lost and a rare failure keeps its probability.

use super::equations::{Equations, Role, TestKind};
use super::formula::{Compiler, Formula, Kind, Node, Op, Registers, Tape, Term};
use super::interval::{Ranges, needed_by};
use super::step::integrates_exactly;

/// How many candidates a segment may be expected to waste: this many, and a share of the true ones.
const WASTE: f64 = 0.5;
const WASTED_SHARE: f64 = 0.25;
/// A segment that must be shortened gets no more than this many failures at its first rate.
const FAILURES: f64 = 4.0;
const MAX_ATTEMPTS: i32 = 70;

#[derive(Clone, Copy)]
pub struct Thinned {
    /// The state that holds what is left of the threshold, and the test of that.
    pub state: usize,
    pub test: usize,
    /// The negative of the rate.
    pub fall: Node,
}

impl Thinned {
    /// Takes out of the equations the hazards that are to be thinned.
    pub fn take_from(equations: &mut Equations) -> Vec<Self> {
        let tape = Tape::of(&equations.ops);
        let hazards: Vec<_> = (equations.tests.iter().enumerate())
            .filter(|(_, test)| test.kind == TestKind::Hazard)
            .map(|(position, test)| {
                let state = test.value as usize;
                Self { state, test: position, fall: equations.states[state].1 }
            })
            .filter(|hazard| !is_exact(tape.term(hazard.fall), equations))
            .collect();
        let zero = equations.ops.len() as Node;
        equations
            .ops
            .extend(hazards.first().map(|_| Op { kind: Kind::Constant, operands: [0; 3] }));
        hazards.iter().for_each(|hazard| equations.states[hazard.state] = (Role::Thinned, zero));
        hazards
    }
}

/// The thinned hazards of some equations, and the formula for their bounds.
pub struct Thinning {
    pub hazards: Vec<Thinned>,
    /// The states that the rates vary with, each with the first of the two registers of its range.
    inputs: Vec<(usize, Node)>,
    /// The registers from this on get the sum of the rates, that of their least values, that of their
    /// ceilings, and each ceiling.
    results: Node,
    formula: Formula,
}

impl Thinning {
    /// The formula leaves the registers below `free` as they are.
    pub fn new(
        hazards: Vec<Thinned>,
        equations: &Equations,
        free: Node,
        compiler: &Compiler,
    ) -> Self {
        let tape = &Tape::of(&equations.ops);
        let falls = || hazards.iter().map(|hazard| tape.term(hazard.fall));
        let terms = needed_by(falls());
        let states = terms.iter().filter(|term| term.kind() == Kind::State);
        let inputs: Vec<_> =
            states.map(|term| term.node as usize).zip((free..).step_by(2)).collect();
        let results = free + 2 * inputs.len() as Node;
        tape.pad_to(results);
        let zero = tape.constant(0.0);
        let ranges = Ranges::new(&terms, zero, |state| {
            let (_, first) = inputs[inputs.partition_point(|(other, _)| *other < state as usize)];
            [first, first + 1].map(|node| tape.term(node))
        });
        let bounds = |end: usize| {
            falls().map(|fall| zero.max(zero - ranges.of(fall)[end])).collect::<Vec<_>>()
        };
        let sums =
            [zero - tape.sum(falls()), tape.sum(bounds(1)), tape.sum(bounds(0)) + ranges.doubt];
        let nodes: Vec<_> = sums.iter().chain(&bounds(0)).map(|term| term.node).collect();
        Self { formula: Formula::new(tape, results, &nodes, compiler), hazards, inputs, results }
    }

    /// Finds a length of time, up to `length`, over which the ceilings waste few candidates.
    /// `range_of` bounds a state over a length of time.
    #[inline]
    pub fn plan(
        &self,
        mut length: f64,
        registers: &mut Registers,
        range_of: impl Fn(usize, f64, &Registers) -> [f64; 2],
    ) -> Option<f64> {
        for attempt in 0..MAX_ATTEMPTS {
            for &(state, first) in &self.inputs {
                let [low, high] = range_of(state, length, registers);
                registers.reserve(self.results as usize);
                registers.set(first, low);
                registers.set(first + 1, high);
            }
            self.formula.run(registers);
            let [rate, floor, ceiling] = registers.row(self.results);
            let (waste, allowed) =
                ((ceiling - floor) * length, WASTE + WASTED_SHARE * floor * length);
            if waste <= allowed {
                return Some(length);
            }
            length *= (0.7 * (allowed / waste).sqrt()).max(0.25f64.powi(1 + attempt / 4));
            length = length.min(FAILURES / rate.abs());
        }
        None
    }

    /// Each hazard, with the ceiling that [`Thinning::plan`] has found.
    #[inline]
    pub fn ceilings(&self, registers: &Registers) -> impl Iterator<Item = (&Thinned, f64)> {
        self.hazards.iter().zip((self.results + 3..).map(|ceiling| registers.get(ceiling)))
    }
}

/// Whether a term is a function of the time alone, which a step or a closed form integrates exactly.
pub fn is_exact(term: Term, equations: &Equations) -> bool {
    let is_linear = |(state, _): &(Node, Term)| equations.states[*state as usize].0 == Role::Linear;
    term.gradient().iter().all(is_linear) && integrates_exactly(term, equations)
}
