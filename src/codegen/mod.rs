//! Expressions as machine code, made with Cranelift.
//!
//! An engine collects the [`Routines`] it will need, turns them into [`Code`] once, and runs
//! them on one [`Machine`] for each thread. Where there is no compiler for the processor, the
//! same routines run on the reference evaluator, with the same results.

mod arithmetic;
mod compile;
mod control;
mod emit;
#[expect(unsafe_code, reason = "calling and freeing generated code")]
mod executable;
mod quantity;
mod survey;

use std::sync::OnceLock;

use rand::SeedableRng;

use crate::network::{Cell, Expr, Fault, Program, Rng, evaluate, header};
use crate::query::Engine;
use executable::Executable;
pub use quantity::Quantity;

/// An expression that is ready to be run.
#[derive(Clone, Copy, Debug)]
pub struct Routine {
    group: u32,
    position: u32,
}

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

    /// Keeps later routines apart from those so far, so that what is never called is never compiled.
    pub fn start_group(&mut self) {
        self.closed.push(std::mem::take(&mut self.open));
    }

    pub fn finish(mut self, backend: Backend) -> Code {
        self.start_group();
        Code { program: self.program, groups: self.closed, backend }
    }
}

pub struct Code {
    pub program: Program,
    groups: Vec<Group>,
    backend: Backend,
}

impl Code {
    #[inline]
    fn executable(&self, routine: Routine) -> Option<&Executable> {
        let group = &self.groups[routine.group as usize];
        let compile = || {
            (self.backend == Backend::Compiler)
                .then(|| compile::compile(&self.program, &group.routines))?
        };
        group.executable.get_or_init(compile).as_ref()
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

    #[inline]
    pub fn call(&mut self, routine: Routine) -> Result<Cell, Box<Fault>> {
        match self.code.executable(routine) {
            Some(executable) => executable.call(routine.position, &mut self.memory, &mut self.rng),
            None => {
                let expr =
                    &self.code.groups[routine.group as usize].routines[routine.position as usize];
                evaluate(expr, &self.code.program.functions, &mut self.memory, &mut self.rng)
            }
        }
    }

    #[inline]
    pub fn now(&self) -> f64 {
        self.memory[header::NOW].real()
    }
}

#[cfg(test)]
mod tests;
