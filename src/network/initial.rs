//! Values in the initial state, where a computed rate or weight shows at least its order of magnitude.

use rand::SeedableRng;

use super::{Cell, Expr, Network, Program, Rng, evaluate};

pub struct InitialState<'n> {
    program: &'n Program,
    memory: Vec<Cell>,
    rng: Rng,
}

impl<'n> InitialState<'n> {
    /// `program` is that of the network, or one that extends it.
    pub fn new(network: &Network, program: &'n Program) -> Self {
        let mut start =
            Self { program, memory: program.initial.clone(), rng: Rng::seed_from_u64(0) };
        start.value(&network.start);
        start
    }

    /// The value of a real expression, or `None` if it makes sense only later in a run.
    pub fn value(&mut self, expr: &Expr) -> Option<f64> {
        let value = evaluate(expr, &self.program.functions, &mut self.memory, &mut self.rng);
        value.ok().map(Cell::real)
    }
}
