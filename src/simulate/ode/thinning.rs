//! Hazards whose integral has no closed form, by thinning (Lewis and Shedler).
//!
//! Over each segment such a hazard uses up its threshold at a constant *ceiling*, which interval
//! arithmetic shows to be above the rate. The end of the threshold is then only a *candidate*, which
//! counts with the chance of the rate over the ceiling. That has no error of integration, so no peak
//! can be lost and a rare failure keeps its probability.

use super::equations::{Equations, Role, TestKind};
use super::formula::{Kind, Node, Op, Registers, Tape, Term};
use super::interval::{Intervals, Range};
use super::step::integrates_exactly;

/// How many candidates a segment may be expected to waste: this many, and a share of the true ones.
const WASTE: f64 = 0.5;
const WASTED_SHARE: f64 = 0.25;
/// A segment is not planned for more than this many failures at its first rate.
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

pub struct Thinning {
    pub hazards: Vec<Thinned>,
    intervals: Intervals,
}

impl Thinning {
    /// Takes out of the equations the hazards that are to be thinned, if there are any.
    pub fn take_from(equations: &mut Equations) -> Option<Self> {
        let tape = Tape::of(&equations.ops);
        let hazards: Vec<_> = (equations.tests.iter().enumerate())
            .filter(|(_, test)| test.kind == TestKind::Hazard)
            .map(|(position, test)| {
                let state = test.value as usize;
                Thinned { state, test: position, fall: equations.states[state].1 }
            })
            .filter(|hazard| !is_exact(tape.term(hazard.fall), equations))
            .collect();
        if hazards.is_empty() {
            return None;
        }
        let zero = equations.ops.len() as Node;
        equations.ops.push(Op { kind: Kind::Constant, operands: [0; 3] });
        hazards.iter().for_each(|hazard| equations.states[hazard.state] = (Role::Thinned, zero));
        let intervals = Intervals::new(&tape, hazards.iter().map(|hazard| hazard.fall));
        Some(Self { hazards, intervals })
    }

    /// Finds a length of time, up to `longest`, over which the ceilings waste few candidates. It
    /// leaves those in `ranges`. `range_of` bounds a state over a length of time.
    #[inline]
    pub fn plan(
        &self,
        longest: f64,
        registers: &Registers,
        ranges: &mut Vec<Range>,
        range_of: impl Fn(usize, f64) -> Range,
    ) -> Option<f64> {
        self.intervals.prepare(registers, ranges);
        let rate: f64 = self.hazards.iter().map(|hazard| -registers.get(hazard.fall)).sum();
        let mut length = if longest * rate > FAILURES { FAILURES / rate } else { longest };
        for attempt in 0..MAX_ATTEMPTS {
            for state in &self.intervals.states {
                ranges[*state] = range_of(*state, length);
            }
            self.intervals.run(ranges);
            let (mut ceiling, mut floor) = (0.0, 0.0);
            for hazard in &self.hazards {
                ceiling += hazard.ceiling(ranges);
                floor -= ranges[hazard.fall as usize][1].min(0.0);
            }
            let room = (WASTE + WASTED_SHARE * floor * length) / ((ceiling - floor) * length);
            if room >= 1.0 || length == 0.0 {
                return ceiling.is_finite().then_some(length);
            }
            length *= (0.7 * room.sqrt()).max(0.25f64.powi(1 + attempt / 4));
        }
        None
    }
}

impl Thinned {
    #[inline]
    pub fn ceiling(self, ranges: &[Range]) -> f64 {
        (-ranges[self.fall as usize][0]).max(0.0)
    }
}

/// Whether a term is a function of the time alone, which a step or a closed form integrates exactly.
pub fn is_exact(term: Term, equations: &Equations) -> bool {
    let is_linear = |(state, _): &(Node, Term)| equations.states[*state as usize].0 == Role::Linear;
    term.gradient().iter().all(is_linear) && integrates_exactly(term, equations)
}
