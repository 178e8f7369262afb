//! Expressions as machine code, made with Cranelift.
//!
//! An engine collects the [`Routines`] that it will need, turns them into [`Code`] once, and calls
//! them on one [`Machine`] for each thread. A [`Quantity`] spares it the call for a constant.
//!
//! Routines are compiled in groups, each when the first of its routines is called:
//!
//! 1. `compile` has the network's validator check the routines, and drives the other steps.
//! 2. `call_graph` finds the functions that they reach, and decides which to inline.
//! 3. `emit` translates values, memory and faults, `arithmetic` the operators, and `control` the
//!    branches, loops and calls.
//! 4. `executable` owns the result and calls it. It is the only module with `unsafe`, and so
//!    also loads native libraries, whose functions it reaches through a `trampoline`.
//!
//! If a step fails, the group runs on the reference evaluator, with the same results but more
//! slowly. The reason goes to the [`Fallback`] of the query, whose answer then has a note.

mod arithmetic;
mod call_graph;
mod compile;
mod control;
mod emit;
#[expect(unsafe_code, reason = "calling generated code and native libraries")]
mod executable;
mod quantity;
mod trampoline;

use std::sync::OnceLock;

use rand::SeedableRng;

use crate::base::Fallback;
use crate::network::{
    Cell, Draw, Expr, Fault, Program, Rng, evaluate, evaluate_with_draws, header,
};
use crate::query::Engine;
pub use compile::compile;
pub use executable::{Executable, SharedLibrary};
pub use quantity::Quantity;

/// An expression that is ready to be run.
#[derive(Clone, Copy, Debug)]
pub struct Routine {
    group: u32,
    position: u32,
}

/// What is asked to run the routines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Compiler,
    Evaluator,
}

impl Backend {
    pub fn of(engine: Engine) -> Self {
        match engine {
            Engine::Compiled | Engine::General => Self::Compiler,
            Engine::Interpreted | Engine::Plain => Self::Evaluator,
        }
    }
}

/// Routines that are compiled together, when the first of them is called.
#[derive(Default)]
struct Group {
    routines: Vec<Expr>,
    executable: OnceLock<Option<Executable>>,
}

/// Code under construction.
pub struct Routines {
    pub program: Program,
    closed: Vec<Group>,
    open: Group,
}

impl Routines {
    pub fn new(program: Program) -> Self {
        Self { program, closed: Vec::new(), open: Group::default() }
    }

    pub fn add(&mut self, expr: Expr) -> Routine {
        self.open.routines.push(expr);
        Routine { group: self.closed.len() as u32, position: self.open.routines.len() as u32 - 1 }
    }

    /// Puts later routines in a new group. A group that is never called is never compiled.
    pub fn start_group(&mut self) {
        self.closed.push(std::mem::take(&mut self.open));
    }

    pub fn finish(mut self, backend: Backend) -> Code {
        self.start_group();
        Code { program: self.program, groups: self.closed, backend, fallback: Fallback::default() }
    }
}

/// The finished routines of one engine, which its threads share.
pub struct Code {
    pub program: Program,
    groups: Vec<Group>,
    backend: Backend,
    fallback: Fallback,
}

impl Code {
    /// Says where to record the reason if machine code cannot be generated.
    pub fn report_to(&mut self, fallback: &Fallback) {
        self.fallback = fallback.clone();
    }

    /// The same routines, never to be compiled.
    pub fn for_evaluator(&self) -> Self {
        let group = |group: &Group| Group { routines: group.routines.clone(), ..Group::default() };
        let (program, groups) = (self.program.clone(), self.groups.iter().map(group).collect());
        Self { program, groups, backend: Backend::Evaluator, fallback: self.fallback.clone() }
    }

    #[inline]
    fn executable(&self, routine: Routine) -> Option<&Executable> {
        let group = &self.groups[routine.group as usize];
        group.executable.get_or_init(|| self.compile(group)).as_ref()
    }

    #[cold]
    fn compile(&self, group: &Group) -> Option<Executable> {
        if self.backend == Backend::Evaluator {
            return None;
        }
        let compiled = compile(&self.program, &group.routines);
        compiled.inspect_err(|error| self.fallback.record(error)).ok()
    }
}

/// A memory and a random stream to run code on.
#[derive(Clone)]
pub struct Machine<'c> {
    code: &'c Code,
    pub memory: Box<[Cell]>,
    pub rng: Rng,
}

impl<'c> Machine<'c> {
    pub fn new(code: &'c Code) -> Self {
        Self { code, memory: code.program.initial.as_slice().into(), rng: Rng::seed_from_u64(0) }
    }

    #[inline(always)]
    pub fn call(&mut self, routine: Routine) -> Result<Cell, Box<Fault>> {
        match self.code.executable(routine) {
            Some(executable) => executable.call(routine.position, &mut self.memory, &mut self.rng),
            None => self.interpret(routine),
        }
    }

    #[inline(never)]
    fn interpret(&mut self, routine: Routine) -> Result<Cell, Box<Fault>> {
        let expr = &self.code.groups[routine.group as usize].routines[routine.position as usize];
        evaluate(expr, &self.code.program.functions, &mut self.memory, &mut self.rng)
    }

    /// Runs a routine on the evaluator, with its random functions left to `draw`.
    pub fn call_with_draws(&mut self, routine: Routine, draw: Draw) -> Result<Cell, Box<Fault>> {
        let expr = &self.code.groups[routine.group as usize].routines[routine.position as usize];
        let functions = &self.code.program.functions;
        evaluate_with_draws(expr, functions, &mut self.memory, &mut self.rng, draw)
    }

    #[inline]
    pub fn now(&self) -> f64 {
        self.memory[header::NOW].real()
    }
}

#[cfg(test)]
mod tests;
