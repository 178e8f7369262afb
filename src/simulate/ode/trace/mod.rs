//! Finds the equations that are in force, by running the model's code on symbols.
//!
//! While no transition is taken and no comparison changes, that code takes one path: through its
//! conditions, loops and functions. The [`Tracer`] follows the path, and records the arithmetic on
//! reals along it. It also records all that decided the path, so that the same equations serve
//! whenever the same holds again: the integers that it read as *keys*, and the comparisons of reals
//! as *tests*.
//!
//! `evaluate` gives each kind of expression its meaning, `functions` and `powers` do so for the maths
//! library, `sliding`, `corner` and `chatter` for a derivative on a `surface` at which it switches,
//! and `extract` tidies the result.

mod chatter;
mod corner;
mod evaluate;
mod extract;
mod functions;
mod powers;
mod sliding;
mod surface;

use hashbrown::HashMap;

use super::dynamics::Tolerance;
use super::equations::{Equations, Role, Test, TestKind};
use super::formula::{Kind, Node, Tape, Term};
use super::modes::Source;
use super::subsystem::{Item, Task};
use crate::network::{Address, Cell, Program, RESOLUTION, clock, header};
use crate::simulate::error::RunResult;
use crate::simulate::plan::dependencies::Observer;
use evaluate::Value;
use surface::Surface;

/// The state of a run, as a subsystem reads it.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub memory: &'a [Cell],
    /// Values of linear clocks that are finer than the time in the memory can tell.
    pub exact: &'a [(Address, f64)],
    /// How long after the time in the memory the clocks are read.
    pub delay: f64,
}

impl Situation<'_> {
    /// The value of a clock, or of the time.
    #[inline]
    pub fn read(self, clock: Address) -> f64 {
        match self.exact.iter().find(|(address, _)| *address == clock) {
            Some((_, value)) => *value,
            None if clock == header::NOW => self.memory[clock].real(),
            None => {
                clock::read(self.memory, clock)
                    + self.delay * self.memory[clock.plus(clock::RATE)].real()
            }
        }
    }
}

/// An observer who must be told when a test changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reader {
    pub test: usize,
    pub owner: Observer,
    /// The cell that widens the slack of the comparison, if it has one.
    pub site: Option<Address>,
}

/// What ties equations to the memory.
#[derive(Clone, Default)]
pub struct Binding {
    /// The integers on which the path depends, with their values.
    pub keys: Vec<(Address, Cell)>,
    /// The clock of each state.
    pub clocks: Vec<Address>,
    /// The cells of the first parameters, and the values of the others.
    pub cells: Vec<Address>,
    pub constants: Vec<Cell>,
    /// For each test, how it turned out.
    pub outcomes: Vec<i64>,
    pub readers: Vec<Reader>,
}

struct State<'t> {
    clock: Address,
    role: Role,
    term: Term<'t>,
}

/// Follows the code of one subsystem in one situation.
struct Tracer<'t> {
    tape: &'t Tape,
    program: &'t Program,
    situation: Situation<'t>,
    states: Vec<State<'t>>,
    /// The clocks that are being integrated, each with the item that gives its derivative.
    flows: HashMap<Address, &'t Item>,
    /// The terms for the clocks and the reals that have been read.
    inputs: HashMap<Address, Term<'t>>,
    parameters: Vec<(Address, Term<'t>)>,
    keys: HashMap<Address, usize>,
    tests: HashMap<Test, usize>,
    binding: Binding,
    /// What the expression in hand has assigned.
    locals: HashMap<Address, Value<'t>>,
    previous: Value<'t>,
    fuel: i64,
    /// Who reads the expression in hand. A derivative has no reader.
    owner: Option<Observer>,
    surfaces: Vec<Surface<'t>>,
    /// How many surfaces have been settled on so far.
    settled: usize,
    /// On the sides of how many surfaces the expression in hand is being followed.
    depth: u32,
    /// How often the side of a surface has followed from those of two others.
    junctions: usize,
    /// For each term that stands for a tie, the level that is zero at that.
    ties: HashMap<Node, Term<'t>>,
    tolerance: Tolerance,
}

/// The equations of a subsystem in a situation, or the fault that evaluating them meets.
pub fn trace(source: Source, situation: Situation) -> RunResult<(Equations, Binding)> {
    let (tape, items) = (Tape::default(), source.items);
    let mut tracer = Tracer::new(&tape, source, situation);
    let mut active = Vec::new();
    // The flows come first, so that the states with a polynomial do.
    let is_flow = |item: &&Item| matches!(item.task, Task::Flow { .. });
    for item in items.iter().filter(is_flow).chain(items.iter().filter(|item| !is_flow(item))) {
        if tracer.is_in_force(item)? {
            tracer.declare(item)?;
            active.push(item);
        }
    }
    let mut values = Vec::new();
    for item in active {
        values.extend(tracer.watch(item)?);
    }
    let mut rates = tracer.rates()?;
    // A surface may pin a state whose derivative was found before the surface was met.
    if tracer.surfaces.iter().any(|surface| surface.pinned.is_some()) {
        rates = tracer.rates()?;
    }
    Ok(tracer.extract(&rates, &values))
}

impl<'t> Tracer<'t> {
    fn new(tape: &'t Tape, source: Source<'t>, situation: Situation<'t>) -> Self {
        let (states, flows, inputs, parameters, keys, tests, binding, locals, surfaces) =
            Default::default();
        Self {
            tape,
            program: source.program,
            situation,
            states,
            flows,
            inputs,
            parameters,
            keys,
            tests,
            binding,
            locals,
            previous: Value::Int(0),
            fuel: 0,
            owner: None,
            surfaces,
            settled: 0,
            depth: 0,
            junctions: 0,
            ties: HashMap::new(),
            tolerance: source.shapes.tolerance,
        }
    }

    /// A derivative may read clocks that nothing has read before it, so the list can grow.
    fn rates(&mut self) -> RunResult<Vec<Term<'t>>> {
        let mut rates = Vec::new();
        while rates.len() < self.states.len() {
            rates.push(self.rate(rates.len())?);
        }
        Ok(rates)
    }

    fn is_in_force(&mut self, item: &Item) -> RunResult<bool> {
        self.evaluate(|tracer| tracer.truth(&item.when)).map_err(|exit| exit.error(item, None))
    }

    /// Makes a state of the clock that an item integrates. Of two flows of one clock the first
    /// stands, and the simulator checks that they agree.
    fn declare(&mut self, item: &'t Item) -> RunResult<()> {
        let (clock, role) = match &item.task {
            Task::Flow { clock, .. } => {
                let address = self.evaluate(|tracer| tracer.address(clock));
                (address.map_err(|exit| exit.error(item, None))?, Role::Flow)
            }
            Task::Hazard { hazard, .. } => (hazard.remaining, Role::Hazard),
            Task::Condition { .. } | Task::Value { .. } => return Ok(()),
        };
        if self.flows.try_insert(clock, item).is_ok() {
            self.state(clock, role);
        }
        Ok(())
    }

    /// Records the tests of an item, and returns its value if the query wants that.
    fn watch(&mut self, item: &Item) -> RunResult<Option<Term<'t>>> {
        let (&Task::Condition { owner, .. }
        | &Task::Value { owner, .. }
        | &Task::Hazard { owner, .. }) = &item.task
        else {
            return Ok(None);
        };
        self.owner = Some(owner);
        let value = self.evaluate(|tracer| match &item.task {
            Task::Condition { code, .. } => tracer.truth(code).map(|_| None),
            Task::Value { value, .. } => tracer.real(value).map(Some),
            Task::Hazard { hazard, .. } => {
                let remaining = tracer.state(hazard.remaining, Role::Hazard);
                tracer.test(TestKind::Hazard, remaining, tracer.tape.constant(0.0), Told::Jump);
                Ok(None)
            }
            Task::Flow { .. } => Ok(None),
        });
        self.owner = None;
        value.map_err(|exit| exit.error(item, None))
    }

    fn state(&mut self, clock: Address, role: Role) -> Term<'t> {
        *self.inputs.entry(clock).or_insert_with(|| {
            let term = self.tape.input(Kind::State, self.situation.read(clock));
            self.states.push(State { clock, role, term });
            term
        })
    }

    /// A clock that stands still is a parameter, which leaves simpler equations.
    fn clock(&mut self, clock: Address) -> Term<'t> {
        let is_new = clock != header::NOW && !self.inputs.contains_key(&clock);
        if is_new && self.program.variables[self.program.variable_at(clock)].has_flow {
            let rate = self.parameter(clock.plus(clock::RATE));
            if self.sign(rate, Told::Never) == 0 {
                return self.parameter(clock.plus(clock::VALUE));
            }
        }
        self.state(clock, Role::Linear)
    }

    /// The roles of the states that a term varies with.
    fn roles_in(&self, term: Term<'t>) -> impl Iterator<Item = Role> {
        term.gradient().into_iter().map(|(node, _)| self.states[self.position_of(node)].role)
    }

    fn position_of(&self, state: Node) -> usize {
        self.states.partition_point(|it| it.term.node < state)
    }

    fn parameter(&mut self, cell: Address) -> Term<'t> {
        *self.inputs.entry(cell).or_insert_with(|| {
            let term = self.tape.input(Kind::Parameter, self.situation.memory[cell].real());
            self.parameters.push((cell, term));
            term
        })
    }

    fn key(&mut self, cell: Address) -> i64 {
        let value = self.situation.memory[cell];
        if self.keys.try_insert(cell, self.binding.keys.len()).is_ok() {
            self.binding.keys.push((cell, value));
        }
        value.int()
    }

    /// Makes the mode depend on a test, and returns how that turns out.
    fn test(&mut self, kind: TestKind, value: Term<'t>, slack: Term<'t>, told: Told) -> i64 {
        let outcome = kind.outcome(value.value(), slack.value());
        if value.constant().and(slack.constant()).is_some() {
            return outcome;
        }
        let boundary = boundary_of(value).map(|terms| terms.map(|term| term.node));
        let test = Test { kind, value: value.node, slack: slack.node, boundary };
        let position = *self.tests.entry(test).or_insert_with(|| {
            self.binding.outcomes.push(outcome);
            self.binding.outcomes.len() - 1
        });
        let site = if let Told::At(site) = told { Some(site) } else { None };
        let reader = self.owner.map(|owner| Reader { test: position, owner, site });
        if told != Told::Never && value.varies() {
            self.binding.readers.extend(reader);
        }
        outcome
    }

    /// The sign of a term, which is zero while it is within its rounding error of that.
    fn sign(&mut self, term: Term<'t>, told: Told) -> i64 {
        self.test(TestKind::Switch, term, self.noise(term), told)
    }

    fn noise(&self, term: Term<'t>) -> Term<'t> {
        if term.varies() {
            (term.magnitude(0.0) * RESOLUTION).max(self.tape.constant(0.0))
        } else {
            self.tape.constant(0.0)
        }
    }

    /// The value of a steady term, on which the mode then depends.
    fn settle(&mut self, term: Term<'t>) -> f64 {
        self.test(TestKind::Value, term, self.tape.constant(0.0), Told::Never);
        term.value()
    }
}

/// Whether the reader of an expression is told when a test in it changes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Told {
    /// The expression is continuous there.
    Never,
    /// The expression jumps there.
    Jump,
    /// The test is a comparison, whose slack this cell widens.
    At(Address),
}

/// A state and a steady term, if `term` is a steady multiple of their difference.
fn boundary_of(mut term: Term) -> Option<[Term; 2]> {
    while term.varies() {
        let [a, b, _] = term.operands();
        let (moving, steady) = if a.varies() { (a, b) } else { (b, a) };
        term = match term.kind() {
            Kind::State => return Some([term, term.tape.constant(0.0)]),
            _ if steady.varies() => return None,
            Kind::Subtract if moving.kind() == Kind::State => return Some([moving, steady]),
            Kind::Multiply => moving,
            Kind::Divide if a.varies() => moving,
            _ => return None,
        };
    }
    None
}
