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
mod survey;

use std::sync::Arc;

use rand::SeedableRng;

use crate::model::{Cell, Expr, Fault, Function, Program, Rng, evaluate, header, index_type};
use executable::Executable;

index_type! {
    /// An expression that is ready to be run.
    Routine
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Compiler,
    Evaluator,
}

#[derive(Default)]
pub struct Routines(Vec<Expr>);

impl Routines {
    pub fn add(&mut self, expr: Expr) -> Routine {
        self.0.push(expr);
        Routine::new(self.0.len() - 1)
    }

    pub fn finish(self, program: &Program, backend: Backend) -> Code {
        let executable =
            (backend == Backend::Compiler).then(|| compile::compile(program, &self.0)).flatten();
        Code {
            routines: self.0,
            functions: program.functions.clone(),
            initial: program.initial.clone(),
            executable,
        }
    }
}

pub struct Code {
    routines: Vec<Expr>,
    functions: Vec<Arc<Function>>,
    initial: Vec<Cell>,
    executable: Option<Executable>,
}

impl Code {
    pub fn backend(&self) -> Backend {
        if self.executable.is_some() { Backend::Compiler } else { Backend::Evaluator }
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
        Self { code, memory: code.initial.as_slice().into(), rng: Rng::seed_from_u64(0) }
    }

    #[inline]
    pub fn call(&mut self, routine: Routine) -> Result<Cell, Box<Fault>> {
        match &self.code.executable {
            Some(executable) => executable.call(routine, &mut self.memory, &mut self.rng),
            None => evaluate(
                &self.code.routines[routine],
                &self.code.functions,
                &mut self.memory,
                &mut self.rng,
            ),
        }
    }

    #[inline]
    pub fn now(&self) -> f64 {
        self.memory[header::NOW].real()
    }
}

#[cfg(test)]
mod tests;
