//! What a step of a network is. This is the definition that the engines are tested against.
//!
//! It is written to be read and not to be quick: every expression goes through the reference
//! evaluator, and nothing is remembered from one call to the next.
//!
//! - `state` has [`State`] and [`Network::initial`].
//! - `enabled` finds the synchronisations that the guards and the committed locations allow.
//! - `transition` runs their updates and applies the priorities, in [`Network::successors`].
//! - `time` has the invariants, urgency, the rates of the clocks and the passing of time.
//! - `inspect` reads states and transitions by the names of the model.

mod enabled;
mod inspect;
mod state;
mod time;
mod transition;

use rand::SeedableRng;

pub use state::State;
pub use transition::{Outcome, Transition};

use super::{Cell, Expr, Move, Network, Rng, evaluate};
use crate::base::{Diagnostic, Error, ErrorKind};

/// The random numbers that a model's own random functions draw from, such as `random(5)`.
#[derive(Clone, Debug)]
pub struct RandomStream(pub(crate) Rng);

impl RandomStream {
    /// The stream that a seed stands for.
    pub fn new(seed: u64) -> Self {
        Self(Rng::seed_from_u64(seed))
    }
}

/// A working copy of a state, in which expressions are evaluated.
#[derive(Clone)]
struct Valuation<'n> {
    network: &'n Network,
    memory: Vec<Cell>,
}

impl<'n> Valuation<'n> {
    fn new(network: &'n Network, state: &State) -> Result<Self, Error> {
        Ok(Self { network, memory: network.memory_of(state)?.to_vec() })
    }

    fn into_state(self) -> State {
        self.network.state_of(&self.memory)
    }

    /// Evaluates an expression that may assign and may draw random numbers.
    fn run(&mut self, expr: &Expr, random: &mut RandomStream) -> Result<Cell, Error> {
        let network = self.network;
        evaluate(expr, &network.program.functions, &mut self.memory, &mut random.0)
            .map_err(|fault| network.run_error(fault.diagnostic(&network.sources)))
    }

    /// Evaluates a guard, an invariant or a channel, none of which draws random numbers.
    fn read(&mut self, expr: &Expr) -> Result<Cell, Error> {
        self.run(expr, &mut RandomStream::new(0))
    }

    /// Gives the `select` variables of a move their values.
    fn bind(&mut self, step: Move) {
        self.network.edges[step.edge].select.bind(step.selection, &mut self.memory);
    }
}

impl Network {
    fn run_error(&self, diagnostic: Diagnostic) -> Error {
        Error::new(&diagnostic.of_kind(ErrorKind::Run), &self.sources)
    }
}
