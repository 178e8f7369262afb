//! Runs a formula: on an interpreter at first, and as machine code once that is likely to pay.
//!
//! Both do the same operations in the same order, so no result depends on which of them ran.

use std::ops::{Index, IndexMut};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use rand::SeedableRng;

use super::{Kind, Node, Op, Tape};
use crate::base::Fallback;
use crate::codegen::{self, Backend, Executable};
use crate::network::notation::{Slot, block};
use crate::network::{Access, Address, Cell, Expr, Maths, Program, Rng, header};

/// Compiling a formula takes about as long as interpreting it this many times.
const RUNS_BEFORE_COMPILING: u32 = 1000;
/// The time to compile a formula grows faster than its length, so longer ones stay interpreted.
const MAX_COMPILED_OPS: usize = 40_000;

/// Whether formulas are to be compiled, and where to report a failure.
#[derive(Clone)]
pub struct Compiler {
    pub backend: Backend,
    pub fallback: Fallback,
}

/// The numbers that formulas work on. The first ones belong to the nodes of a tape.
#[derive(Clone)]
pub struct Registers {
    /// Machine code takes these for a memory, so they start with a header.
    cells: Vec<Cell>,
    /// Machine code also takes a random stream, from which no formula draws.
    rng: Rng,
}

impl Default for Registers {
    fn default() -> Self {
        Self { cells: Vec::new(), rng: Rng::seed_from_u64(0) }
    }
}

impl Registers {
    #[inline]
    pub fn reserve(&mut self, count: usize) {
        if self.cells.len() < header::CELLS + count {
            self.grow(count);
        }
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.cells.resize(header::CELLS + count, Cell::default());
    }

    #[inline]
    pub fn get(&self, register: Node) -> f64 {
        self[register].real()
    }

    #[inline]
    pub fn set(&mut self, register: Node, value: f64) {
        self[register] = value.into();
    }

    #[inline]
    pub fn all(&mut self) -> &mut [Cell] {
        &mut self.cells[header::CELLS..]
    }

    /// Sets a run of registers.
    #[inline]
    pub fn fill(&mut self, first: Node, values: impl Iterator<Item = f64>) {
        for (cell, value) in self.all()[first as usize..].iter_mut().zip(values) {
            *cell = value.into();
        }
    }

    #[inline]
    pub fn row<const N: usize>(&self, first: Node) -> [f64; N] {
        let cells = &self.cells[header::CELLS + first as usize..][..N];
        std::array::from_fn(|position| cells[position].real())
    }
}

impl Index<Node> for Registers {
    type Output = Cell;

    #[inline]
    fn index(&self, register: Node) -> &Cell {
        &self.cells[header::CELLS + register as usize]
    }
}

impl IndexMut<Node> for Registers {
    #[inline]
    fn index_mut(&mut self, register: Node) -> &mut Cell {
        &mut self.cells[header::CELLS + register as usize]
    }
}

/// Operations on registers, each with the register of its result.
pub struct Formula {
    steps: Vec<(Node, Op)>,
    /// The registers below this hold inputs and results, and the others working values.
    kept: Node,
    runs: AtomicU32,
    compiled: OnceLock<Option<Executable>>,
    compiler: Compiler,
}

impl Formula {
    /// A formula that finds the nodes below `given` in their registers, and leaves `results` in the
    /// registers that follow those.
    pub fn new(tape: &Tape, given: Node, results: &[Node], compiler: &Compiler) -> Self {
        let is_needed = tape.needed_by(results.iter().copied());
        let mut homes: Vec<_> =
            (0..tape.size() as Node).map(|node| (node < given).then_some(node)).collect();
        let mut copies = Vec::new();
        for (register, node) in (given..).zip(results) {
            let home = *homes[*node as usize].get_or_insert(register);
            if home != register {
                copies.push((register, Op { kind: Kind::Held, operands: [home, 0, 0] }));
            }
        }
        let kept = given + results.len() as Node;
        let (mut steps, mut free) = (Vec::new(), kept);
        for node in (given..tape.size() as Node).filter(|node| is_needed[*node as usize]) {
            let op = tape.term(node).op().map(|operand| homes[operand as usize].unwrap_or(0));
            let home = homes[node as usize].get_or_insert_with(|| {
                free += 1;
                free - 1
            });
            steps.push((*home, op));
        }
        steps.extend(copies);
        let (runs, compiled) = Default::default();
        Self { steps, kept, runs, compiled, compiler: compiler.clone() }
    }

    /// How many registers it needs.
    #[inline]
    pub fn size(&self) -> usize {
        self.kept as usize + self.steps.len()
    }

    #[inline(always)]
    pub fn run(&self, registers: &mut Registers) {
        registers.reserve(self.size());
        match self.compiled.get() {
            Some(Some(code)) => {
                let memory = &mut registers.cells[..header::CELLS + self.size()];
                // Nothing in a formula can fault.
                let _ = code.call(0, memory, &mut registers.rng);
            }
            _ => self.interpret(registers),
        }
    }

    #[inline(never)]
    fn interpret(&self, registers: &mut Registers) {
        for (register, op) in &self.steps {
            let value = match op.kind {
                Kind::Constant => op.number(),
                kind => kind.apply(op.operands.map(|operand| registers.get(operand))),
            };
            registers.set(*register, value);
        }
        let may_compile = self.compiler.backend == Backend::Compiler
            && self.steps.len() <= MAX_COMPILED_OPS
            && self.compiled.get().is_none();
        if may_compile && self.runs.fetch_add(1, Ordering::Relaxed) == RUNS_BEFORE_COMPILING {
            self.compiled.get_or_init(|| self.compile());
        }
    }

    #[cold]
    fn compile(&self) -> Option<Executable> {
        let mut program = Program::default();
        program.initial.resize(header::CELLS + self.kept as usize, Cell::default());
        let stored = |register: Node| {
            Slot::scratch(Address::new(header::CELLS + register as usize), Access::Real)
        };
        let mut slots: Vec<Slot> = (0..self.size() as Node).map(stored).collect();
        let mut body = Vec::new();
        for (register, op) in &self.steps {
            let local = program.local(Access::Real);
            body.push(local.set(expr_of(op, |operand| slots[operand as usize].get())));
            body.extend((*register < self.kept).then(|| stored(*register).set(local.get())));
            slots[*register as usize] = local;
        }
        let compiled = codegen::compile(&program, &[block(body)]);
        compiled.inspect_err(|error| self.compiler.fallback.record(error)).ok()
    }
}

fn expr_of(op: &Op, read: impl Fn(Node) -> Expr) -> Expr {
    let operand = |position: usize| read(op.operands[position]);
    let apply = |function| Expr::Maths(function, op.inputs().iter().copied().map(&read).collect());
    match op.kind {
        Kind::Constant => op.number().into(),
        Kind::Add => operand(0) + operand(1),
        Kind::Subtract => operand(0) - operand(1),
        Kind::Multiply => operand(0) * operand(1),
        Kind::Divide => apply(Maths::QUOTIENT),
        Kind::MultiplyAdd => apply(Maths::FMA),
        Kind::Min => operand(0).min(operand(1)),
        Kind::Max => operand(0).max(operand(1)),
        // Cranelift would build the mask for a true `abs` anew each time.
        Kind::Abs => operand(0).max(Expr::Real(0.0) - operand(0)),
        Kind::Sqrt => apply(Maths::SQRT),
        Kind::Exp => apply(Maths::EXP),
        Kind::Sin => apply(Maths::SIN),
        Kind::Cos => apply(Maths::COS),
        Kind::Apply(function) => apply(&Maths::all()[usize::from(function)]),
        Kind::State | Kind::Parameter | Kind::Like | Kind::Chain | Kind::Held | Kind::Flat => {
            operand(0)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn machine_code_gives_the_bits_that_the_interpreter_gives() {
        let tape = Tape::default();
        let [x, y] = [(); 2].map(|()| tape.input(Kind::State, 0.0));
        let wave = (x / y).unary(Kind::Sin).max(x.unary(Kind::Sqrt)) - y.unary(Kind::Cos);
        let results = [wave, wave, x, (wave * 0.3 + y).unary(Kind::Exp).min(y.abs())];
        let compiler = Compiler { backend: Backend::Compiler, fallback: Fallback::default() };
        let formula = Formula::new(&tape, 2, &results.map(|term| term.node), &compiler);
        let mut registers = Registers::default();
        registers.reserve(2);
        let mut at = |[x, y]: [f64; 2]| {
            registers.set(0, x);
            registers.set(1, y);
            formula.run(&mut registers);
            format!("{:?}", registers.row::<4>(2))
        };
        let points = [[2.0, 3.0], [-1.0, 0.0], [0.1, -7.0]];
        let interpreted = points.map(&mut at);
        (0..RUNS_BEFORE_COMPILING).for_each(|_| drop(at([1.0, 1.0])));
        assert!(matches!(formula.compiled.get(), Some(Some(_))));
        assert_eq!(points.map(&mut at), interpreted);
    }
}
