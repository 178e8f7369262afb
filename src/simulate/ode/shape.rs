//! A set of equations with the formulas that solve it. All modes, subsystems and threads that have
//! the same equations share one, and so its machine code.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::HashMap;

use super::dynamics::Tolerance;
use super::equations::{Equations, Role, TestKind};
use super::formula::{Compiler, Formula, Node, Tape};
use super::step::{Blueprint, ClosedForm, Layout};
use super::thinning::{Thinned, Thinning, is_exact};

/// Once the known equations have this many operations in all, they are forgotten.
const MAX_KNOWN_OPS: usize = 200_000;

pub struct Shape {
    pub equations: Equations,
    /// The positions of the tests that can change within a step.
    pub watches: Vec<usize>,
    pub closed_form: Option<ClosedForm>,
    pub thinning: Option<Thinning>,
    /// How many of the states are kept in the memory by the subsystem. They come first.
    pub owned: usize,
    /// The nodes that must be finite.
    pub vital: Vec<Node>,
    /// Evaluates every node from the inputs.
    pub point: Formula,
    pub layout: Layout,
    pub tolerance: Tolerance,
    pub compiler: Compiler,
    explicit: OnceLock<Formula>,
    along: OnceLock<Formula>,
    jacobian: OnceLock<(Formula, Vec<(usize, usize)>)>,
}

impl Shape {
    fn new(mut equations: Equations, tolerance: Tolerance, compiler: &Compiler) -> Self {
        let rates = (0..).zip(&equations.states).filter(|(_, (role, _))| *role != Role::Linear);
        let (mut vital, rates): (Vec<Node>, Vec<Node>) =
            rates.map(|(state, (_, rate))| (state, *rate)).unzip();
        let owned = vital.len();
        vital.extend(rates.iter().chain(&equations.values));
        let thinned = Thinned::take_from(&mut equations);
        let plain = Tape::of(&equations.ops);
        let can_change = |position: &usize| {
            let test = equations.tests[*position];
            let value = plain.term(test.value);
            value.varies()
                && match test.kind {
                    TestKind::Value | TestKind::Sign => false,
                    TestKind::Switch | TestKind::Root => true,
                    TestKind::Hazard => equations.states[test.value as usize].0 == Role::Hazard,
                    // The sign of a thinned rate is seen at each candidate and after each segment.
                    TestKind::Limit => is_exact(value, &equations),
                }
        };
        let watches: Vec<_> = (0..equations.tests.len()).filter(can_change).collect();
        let extended = plain.clone();
        let closed_form = ClosedForm::find(&extended, &equations, &watches);
        let tape = if closed_form.is_some() { extended } else { plain };
        let nodes: Vec<Node> = (equations.inputs..tape.size() as Node).collect();
        let layout = Layout::new(tape.size(), &equations, watches.len());
        let free = layout.end(equations.values.len());
        let thinning =
            (!thinned.is_empty()).then(|| Thinning::new(thinned, &equations, free, compiler));
        Self {
            point: Formula::new(&tape, equations.inputs, &nodes, compiler),
            layout,
            equations,
            watches,
            closed_form,
            thinning,
            owned,
            vital,
            tolerance,
            compiler: compiler.clone(),
            explicit: OnceLock::new(),
            along: OnceLock::new(),
            jacobian: OnceLock::new(),
        }
    }

    fn blueprint(&self) -> Blueprint<'_> {
        let Self { equations, watches, layout, tolerance, .. } = self;
        Blueprint { equations, watches, layout: *layout, tolerance: *tolerance }
    }

    #[inline]
    pub fn explicit(&self) -> &Formula {
        self.explicit.get_or_init(|| self.blueprint().explicit(&self.compiler))
    }

    pub fn along(&self) -> &Formula {
        self.along.get_or_init(|| self.blueprint().along(&self.compiler))
    }

    /// A formula for the entries of the Jacobian that are not always zero, with the row and the
    /// column of each. Its results start where those of a step do.
    pub fn jacobian(&self) -> &(Formula, Vec<(usize, usize)>) {
        self.jacobian.get_or_init(|| {
            let tape = self.blueprint().tape();
            let rows = self.equations.states.iter().enumerate();
            let (positions, entries): (_, Vec<_>) = rows
                .flat_map(|(row, (_, rate))| {
                    let gradient = tape.term(*rate).gradient().into_iter();
                    gradient.map(move |(column, entry)| ((row, column as usize), entry.node))
                })
                .unzip();
            (Formula::new(&tape, self.layout.share(), &entries, &self.compiler), positions)
        })
    }
}

/// The shapes that a plan's runs have met.
pub struct Shapes {
    /// With the number of their operations.
    known: Mutex<(HashMap<Equations, Arc<Shape>>, usize)>,
    pub tolerance: Tolerance,
    pub compiler: Compiler,
}

impl Shapes {
    pub fn new(tolerance: Tolerance, compiler: Compiler) -> Self {
        Self { known: Mutex::default(), tolerance, compiler }
    }

    pub fn of(&self, equations: Equations) -> Arc<Shape> {
        let (known, size) = &mut *self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if *size > MAX_KNOWN_OPS {
            (*known, *size) = Default::default();
        }
        Arc::clone(known.entry(equations).or_insert_with_key(|equations| {
            *size += equations.ops.len();
            Arc::new(Shape::new(equations.clone(), self.tolerance, &self.compiler))
        }))
    }
}
