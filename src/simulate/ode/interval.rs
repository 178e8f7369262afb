//! Interval arithmetic on the terms of a tape, for a cheap bound on a rate over a stretch of time.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::formula::{Kind, Node, Op, Registers, Tape};

/// The least and the greatest value. Either may be infinite, and neither is NaN.
pub type Range = [f64; 2];

const ANY: Range = [f64::NEG_INFINITY, f64::INFINITY];

/// The range between two numbers, in either order.
#[inline]
pub fn between(a: f64, b: f64) -> Range {
    match () {
        () if a <= b => [a, b],
        () if b < a => [b, a],
        () => ANY,
    }
}

/// The operations that lead from the states to some terms.
pub struct Intervals {
    /// The states that those terms vary with.
    pub states: Vec<usize>,
    steady: Vec<Node>,
    steps: Vec<(Node, Op)>,
    size: usize,
}

impl Intervals {
    pub fn new(tape: &Tape, results: impl IntoIterator<Item = Node>) -> Self {
        let (mut pending, mut is_seen) = (Vec::from_iter(results), vec![false; tape.size()]);
        let (mut states, mut steady, mut steps) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(node) = pending.pop() {
            let term = tape.term(node);
            let [a, b, _] = term.operands();
            let op = match term.kind() {
                _ if std::mem::replace(&mut is_seen[node as usize], true) => continue,
                _ if !term.varies() => {
                    steady.push(node);
                    continue;
                }
                Kind::State => {
                    states.push(node as usize);
                    continue;
                }
                Kind::Like => Op { kind: Kind::Held, operands: [b.node, 0, 0] },
                Kind::Chain => Op { kind: a.kind(), operands: [b.node, 0, 0] },
                _ => term.op(),
            };
            pending.extend(op.inputs());
            steps.push((node, op));
        }
        steps.sort_unstable_by_key(|(node, _)| *node);
        Self { states, steady, steps, size: tape.size() }
    }

    /// Makes room for the range of each node, and fills in those that are steady.
    #[inline]
    pub fn prepare(&self, registers: &Registers, ranges: &mut Vec<Range>) {
        if ranges.len() < self.size {
            ranges.resize(self.size, ANY);
        }
        for node in &self.steady {
            ranges[*node as usize] = [registers.get(*node); 2];
        }
    }

    /// Finds the range of each term from those of the states.
    #[inline]
    pub fn run(&self, ranges: &mut [Range]) {
        for &(node, Op { kind, operands: [first, second, _] }) in &self.steps {
            let (a, b) = (ranges[first as usize], ranges[second as usize]);
            ranges[node as usize] = match kind {
                Kind::Add => between(a[0] + b[0], a[1] + b[1]),
                Kind::Subtract => between(a[0] - b[1], a[1] - b[0]),
                Kind::Multiply if first == second => square(a),
                Kind::Multiply => product(a, b),
                Kind::Divide if b[0] > 0.0 || b[1] < 0.0 => product(a, [1.0 / b[1], 1.0 / b[0]]),
                Kind::Divide => ANY,
                Kind::Held => a,
                _ => of_function(kind, a),
            };
        }
    }
}

#[inline]
fn square([low, high]: Range) -> Range {
    let [least, greatest] = between(low * low, high * high);
    [if low < 0.0 && high > 0.0 { 0.0 } else { least }, greatest]
}

#[inline]
fn product(a: Range, b: Range) -> Range {
    let scaled = |[low, high]: Range, factor: f64| between(low * factor, high * factor);
    match () {
        () if b[0] == b[1] => scaled(a, b[0]),
        () if a[0] == a[1] => scaled(b, a[0]),
        () => {
            let [one, other] = b.map(|end| scaled(a, end));
            [one[0].min(other[0]), one[1].max(other[1])]
        }
    }
}

/// Each function is a wave, or else monotonic.
#[inline(never)]
fn of_function(kind: Kind, [low, high]: Range) -> Range {
    let apply = |x| kind.apply([x; 3]);
    match kind {
        Kind::Exp => [low.exp(), high.exp()],
        Kind::Sin | Kind::Cos => {
            let crest = if kind == Kind::Sin { FRAC_PI_2 } else { 0.0 };
            let passes = |phase: f64| ((low - phase) / TAU).ceil() <= (high - phase) / TAU;
            let [least, greatest] = between(apply(low), apply(high));
            [
                if passes(crest + PI) { -1.0 } else { least },
                if passes(crest) { 1.0 } else { greatest },
            ]
        }
        // A segment ends where the argument of a root or a logarithm reaches zero.
        _ if low < 0.0 && apply(-0.5).is_nan() => between(apply(0.0), apply(high)),
        _ => between(apply(low), apply(high)),
    }
}
