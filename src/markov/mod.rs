//! Exact answers for networks that are Markov chains, with bounds on their numerical error.
//!
//! A [`Solver`] answers one query:
//!
//! 1. `question` puts the query in the terms of a reward model, and `qualify` cuts the network down to what
//!    that depends on, which must be a Markov chain.
//! 2. `space` explores its states, with the processes that `symmetry` finds alike counted and not told apart.
//! 3. `evaluate` reduces those to a `chain`, and hands it to `transient` if there is a bound on time, to
//!    `absorption` if there is none, and to `choices` if a Markov automaton leaves some open.
//! 4. `finding` makes the answer of the `values`.
//!
//! Where the states that have not been explored can only add so much, steps 2 and 3 take turns in `rounds` until that is
//! little enough. A plant has astronomically many states, but those with many failures at once hardly count.

mod absorption;
mod budget;
mod chain;
mod choices;
mod evaluate;
mod explicit;
mod finding;
mod matrix;
mod qualify;
mod question;
mod rounding;
mod rounds;
mod solver;
mod space;
mod steps;
mod symmetry;
mod transient;
mod values;

pub use explicit::{Explicit, ExplicitState};
pub use question::{Aim, Finish};
pub use solver::Solver;
pub use space::{Kind, Memo};

type Solved<T> = Result<T, crate::base::Diagnostic>;
