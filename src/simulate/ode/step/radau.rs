//! Radau collocation, for stiff equations.
//!
//! The method is written out, and not taken from a crate such as `diffsol`, because its polynomial
//! must go through the same bounds as that of an explicit step, its equations change at every event
//! without allocating, and its error must be small between the nodes too, where a crossing may be.

use std::array::from_fn;

use num_complex::Complex64;

use super::super::equations::{Role, TestKind};
use super::super::formula::{Node, Registers};
use super::super::shape::Shape;
use super::lu::Lu;
use super::tableau::{EIGENVALUES, NODES, TABLEAU};
use super::taylor::{FAINT, NEGLIGIBLE, SHARE_OF_DISTANCE};

pub const STAGES: usize = 5;

const NEWTON_ROUNDS: u32 = 10;
/// Newton's method goes on until it is this close, in units of the tolerance.
const NEWTON_TOLERANCE: f64 = 0.01;
/// Where in a step the defect is measured: about midway between two nodes, early and late.
const CHECKPOINTS: [f64; 2] = [0.16, 0.73];
/// The rounding error of a derivative, as a share of the terms in it.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

/// One state in a step.
#[derive(Clone, Copy, Default)]
struct Component {
    start: f64,
    /// The rounding error of its derivative, and how fast it returns when it is disturbed.
    noise: f64,
    damping: f64,
    tolerance: f64,
    /// How far it has moved at each node, and what is left of the equations there.
    rises: [f64; STAGES],
    residuals: [f64; STAGES],
}

impl Component {
    fn coefficients(&self) -> [f64; STAGES] {
        TABLEAU.coefficients.each_ref().map(|row| dot(row, &self.rises))
    }

    /// The value and the derivative at a share of the step.
    fn at(&self, x: f64) -> [f64; 2] {
        let terms = self.coefficients().into_iter().rev().chain([self.start]);
        terms.fold([0.0; 2], |[value, slope], c| [value * x + c, slope * x + value])
    }
}

fn dot(a: &[f64; STAGES], b: &[f64; STAGES]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline]
pub fn is_below(value: f64, floor: f64) -> bool {
    value.abs() < floor && value != 0.0
}

/// The working space of the method.
#[derive(Clone, Default)]
pub struct Radau {
    components: Vec<Component>,
    /// The entries of the Jacobian that are not always zero, each with its row and column.
    jacobian: Vec<(usize, usize, f64)>,
    factors: [Lu; 3],
    vector: Vec<Complex64>,
    distances: Vec<f64>,
}

impl Radau {
    /// Takes the Jacobian at the state in the registers.
    pub fn linearise(&mut self, shape: &Shape, registers: &mut Registers) {
        let (formula, positions) = shape.jacobian();
        formula.run(registers);
        self.jacobian.clear();
        let entries = (shape.layout.share()..).zip(positions);
        self.jacobian.extend(entries.map(|(at, (row, column))| (*row, *column, registers.get(at))));
        self.components.clear();
        let start = |state| Component { start: registers.get(state), ..Component::default() };
        self.components.extend((0..shape.equations.states.len() as Node).map(start));
        for &(row, column, entry) in &self.jacobian {
            self.components[row].noise += ROUNDING * (entry * self.components[column].start).abs();
            self.components[row].damping -= if row == column { entry } else { 0.0 };
        }
    }

    /// The size of the greatest eigenvalue of the Jacobian, roughly, by power iteration.
    pub fn spectral_radius(&mut self) -> f64 {
        const ROUNDS: i32 = 12;
        self.vector.clear();
        // The real parts hold the vector, and the imaginary ones collect its image.
        let irregular = |at| Complex64::from((at as f64 + 1.0).sin());
        self.vector.extend((0..self.components.len()).map(irregular));
        let mut growth = 1.0;
        for round in 0..ROUNDS {
            for &(row, column, entry) in &self.jacobian {
                self.vector[row].im += entry * self.vector[column].re;
            }
            let size = self.vector.iter().fold(f64::MIN_POSITIVE, |size, x| x.im.abs().max(size));
            self.vector.iter_mut().for_each(|x| *x = (x.im / size).into());
            growth *= if round >= ROUNDS - 4 { size.sqrt().sqrt() } else { 1.0 };
        }
        growth
    }

    /// Whether the states that are smaller than `floor`, but not zero, amplify themselves: one alone, or
    /// all through each other.
    pub fn amplifies_below(&self, floor: f64) -> bool {
        let faint =
            |state: usize| Some(self.components[state].start).filter(|it| is_below(*it, floor));
        let grows = |state: usize| {
            let row = self.jacobian.iter().filter(|(row, ..)| *row == state);
            let rate: f64 =
                row.filter_map(|(_, column, entry)| Some(entry * faint(*column)?)).sum();
            rate * self.components[state].start.signum() > 0.0
        };
        let states = || (0..self.components.len()).filter(|state| faint(*state).is_some());
        states().any(|state| self.components[state].damping < 0.0) || states().all(grows)
    }

    /// The longest step that cannot damp a state which ought to grow.
    pub fn longest_step(&self) -> f64 {
        2.0 / self.components.iter().fold(0.0, |fastest, part| f64::max(fastest, -part.damping))
    }

    /// Tries a step, and returns its error in units of the tolerance. It leaves the polynomials
    /// where the formula for a step along them finds them.
    pub fn attempt(&mut self, length: f64, shape: &Shape, registers: &mut Registers) -> f64 {
        self.prepare(length, shape, registers);
        let error = match self.solve(length, shape, registers) {
            true => CHECKPOINTS
                .iter()
                .map(|x| self.error_at(*x, length, shape, registers))
                .fold(0.0, worse),
            false => f64::INFINITY,
        };
        self.evaluate(shape, registers, |_, part| part.start);
        for (state, part) in self.components.iter().enumerate() {
            for (order, coefficient) in (1..).zip(part.coefficients()) {
                registers.set(shape.layout.given(state, order), coefficient);
            }
        }
        error
    }

    fn prepare(&mut self, length: f64, shape: &Shape, registers: &Registers) {
        let size = self.components.len();
        for (factors, value) in self.factors.iter_mut().zip(EIGENVALUES) {
            factors.factorise(size, value / length, self.jacobian.iter().copied());
        }
        for (part, (role, rate)) in self.components.iter_mut().zip(&shape.equations.states) {
            let rise = if *role == Role::Linear { length * registers.get(*rate) } else { 0.0 };
            part.rises = NODES.map(|x| x * rise);
        }
    }

    /// Evaluates the equations at other states.
    fn evaluate(
        &self,
        shape: &Shape,
        registers: &mut Registers,
        at: impl Fn(usize, &Component) -> f64,
    ) {
        for (state, part) in self.components.iter().enumerate() {
            registers.set(state as Node, at(state, part));
        }
        shape.point.run(registers);
    }

    /// Solves the equations of collocation by the simplified Newton method, if that converges.
    fn solve(&mut self, length: f64, shape: &Shape, registers: &mut Registers) -> bool {
        let mut last = f64::INFINITY;
        for _ in 0..NEWTON_ROUNDS {
            for stage in 0..STAGES {
                self.evaluate(shape, registers, |_, part| part.start + part.rises[stage]);
                for (part, (_, rate)) in self.components.iter_mut().zip(&shape.equations.states) {
                    let slope = dot(&TABLEAU.slopes[stage], &part.rises) / length;
                    part.residuals[stage] = registers.get(*rate) - slope;
                }
            }
            let change = self.correct(length, shape);
            if change <= NEWTON_TOLERANCE
                || change.partial_cmp(&last) != Some(std::cmp::Ordering::Less)
            {
                return change <= 1.0;
            }
            last = change;
        }
        false
    }

    /// One round of Newton's method, in which the eigenvectors separate the stages. Returns the
    /// size of the correction.
    fn correct(&mut self, length: f64, shape: &Shape) -> f64 {
        self.distances.clear();
        self.distances.resize(self.components.len(), 0.0);
        for (factors, [left, right]) in self.factors.iter().zip(&TABLEAU.eigenvectors) {
            let project = |part: &Component| -> Complex64 {
                left.iter().zip(part.residuals).map(|(weight, residual)| weight * residual).sum()
            };
            self.vector.clear();
            self.vector.extend(self.components.iter().map(project));
            factors.solve(&mut self.vector);
            for ((part, x), moved) in
                self.components.iter_mut().zip(&self.vector).zip(&mut self.distances)
            {
                part.rises = from_fn(|stage| part.rises[stage] + (right[stage] * x).re);
                *moved += (right[STAGES - 1] * x).l1_norm();
            }
        }
        for part in &mut self.components {
            let size = part.start.abs().max((part.start + part.rises[STAGES - 1]).abs());
            let noise = part.noise / part.damping.max(length.recip());
            part.tolerance =
                shape.tolerance.relative * size + shape.tolerance.absolute * FAINT + noise;
        }
        self.components
            .iter()
            .zip(&self.distances)
            .map(|(part, moved)| moved / part.tolerance)
            .fold(0.0, worse)
    }

    /// The error at a share of the step. It is the defect, damped as the equations damp it.
    fn error_at(&mut self, x: f64, length: f64, shape: &Shape, registers: &mut Registers) -> f64 {
        self.evaluate(shape, registers, |_, part| part.at(x)[0]);
        let defect = |(part, (_, rate)): (&Component, &(Role, Node))| {
            Complex64::from(registers.get(*rate) - part.at(x)[1] / length)
        };
        self.vector.clear();
        self.vector.extend(self.components.iter().zip(&shape.equations.states).map(defect));
        self.factors[0].solve(&mut self.vector);
        let errors = self.components.iter().zip(&self.vector);
        let of_states =
            errors.map(|(part, error)| error.re.abs() / part.tolerance).fold(0.0, worse);
        worse(of_states, self.error_of_comparisons(x, shape, registers))
    }

    /// A curve that only tends to a boundary must not be carried across it by the error of a step.
    fn error_of_comparisons(&mut self, x: f64, shape: &Shape, registers: &mut Registers) -> f64 {
        let watched = || {
            let tests = shape.watches.iter().map(|test| &shape.equations.tests[*test]);
            tests.filter(|test| matches!(test.kind, TestKind::Switch | TestKind::Root))
        };
        self.distances.clear();
        self.distances.extend(watched().map(|test| registers.get(test.value)));
        if self.distances.is_empty() {
            return 0.0;
        }
        self.evaluate(shape, registers, |state, part| part.at(x)[0] + self.vector[state].re);
        let errors = watched().zip(&self.distances).map(|(test, distance)| {
            let allowed = SHARE_OF_DISTANCE * distance.abs() + 0.25 * registers.get(test.slack);
            (registers.get(test.value) - distance).abs() / (allowed + NEGLIGIBLE)
        });
        errors.fold(0.0, f64::max)
    }
}

/// The greater of two errors, where NaN is the greatest.
fn worse(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::INFINITY } else { a.max(b) }
}
