//! The zone graph of an abstract model: its initial state and its successor relation.
//!
//! - A symbolic state is a [`DiscreteState`] and a zone over the clocks that are active in it.
//! - In a discrete state, a guard or an invariant evaluates to a disjunction of [`Conjunction`]s of
//!   clock constraints.
//! - A [`SymbolicTransition`](transitions::SymbolicTransition) is a set of edges that synchronise,
//!   with their joint guard. Running its updates gives one [`Step`] for each branch and each
//!   nondeterministic choice.
//! - [`DiscreteState::satisfying`] gives the [`SubZone`]s in which a property holds.
//!
//! An algorithm starts from [`DiscreteState::initial`] and goes on with
//! [`DiscreteState::successors`]. Both give the zone in which a state is entered. The algorithm
//! then lets time pass with [`DiscreteState::delayed`], and keeps the graph finite with
//! [`DiscreteState::extrapolated`].

mod evaluation;
mod satisfaction;
mod state;
mod successors;
#[cfg(test)]
mod tests;
mod transitions;

pub use evaluation::Conjunction;
pub use satisfaction::SubZone;
pub use state::DiscreteState;
pub use successors::Step;
