//! Networks of stochastic hybrid automata: what they are, how to build one, and how to step it.
//!
//! Every input format is turned into a [`Network`], and every engine works on one.
//! [`Model::network`](crate::Model::network) gives that of a model file. A [`NetworkBuilder`] makes
//! one from Rust, and [`Model::from_network`](crate::Model::from_network) lets queries be asked of it.
//!
//! # The formalism
//!
//! A **network** is a list of processes that share variables, clocks and channels. A **process** is
//! an automaton, made of locations and of edges between them. A location may have an *invariant*
//! that holds while the process is there, *flows* that give clocks their derivatives, and the *rate*
//! of an exponential delay. An edge may have a *guard*, a *channel* to send or receive on, an
//! *update* and a *weight*.
//!
//! A **state** ([`State`]) is the time, the location of each process, and the value of each variable
//! and clock. A run starts in the state that [`Network::initial`] gives, and is a sequence of delays
//! and steps.
//!
//! In a **delay** ([`Network::delayed`]) time passes and no process moves. Variables keep their
//! values. Each clock follows the derivative that the current locations give it, which is 1 if they
//! give none. Every invariant must hold throughout. No time passes while a process is in an urgent
//! or a committed location, or while a synchronisation on an urgent channel is enabled.
//!
//! A **step** ([`Transition`]) takes no time. One process takes an edge whose guard holds. If the
//! edge sends on a binary channel, exactly one other process takes a receiving edge with it. If it
//! sends on a broadcast channel, every other process does that can. The updates run in turn, the
//! sender's first. An edge into a *branchpoint* goes on at once along one of the edges that leave it.
//! [`Network::successors`] has the exact rules, with those for committed locations and priorities.
//!
//! An exhaustive query is about all runs. A statistical query is about a random run, in which the
//! processes **race**. Each draws a delay after which it can move: uniformly if its invariant bounds
//! the delay, and otherwise exponentially with the rate of its location. The shortest delay wins.
//! The winner picks one of its enabled edges, and any branch after it, in proportion to their
//! weights.
//!
//! # Building and stepping
//!
//! A machine finishes a part every 2 to 4 hours, and one part in ten is scrap.
//!
//! ```
//! use hysmc::network::{LocationKind, NetworkBuilder, RandomStream};
//! use hysmc::{Model, Settings};
//!
//! let mut builder = NetworkBuilder::new("workshop");
//! let (hours, good) = (builder.clock("hours"), builder.int("good", 0..=100, 0));
//! let machine = builder.process("Machine");
//! let working = builder.location(machine, "Working", LocationKind::Ordinary);
//! let finished = builder.location(machine, "Finished", LocationKind::Branchpoint);
//! builder.invariant(working, hours.get().at_most(4.0));
//! builder.edge(working, finished).guard(hours.get().at_least(2.0)).reset(hours, 0.0);
//! builder.edge(finished, working).weight(9.0).assign(good, (good.get() + 1).min(100));
//! builder.edge(finished, working).weight(1.0);
//! let network = builder.build()?;
//!
//! // Nothing can happen at first. After three hours there are two transitions.
//! let random = &mut RandomStream::new(1);
//! let start = network.initial(random)?;
//! assert!(network.successors(&start, random)?.is_empty());
//! let later = network.delayed(&start, 3.0)?;
//! assert!(network.may_delay(&start)? && network.invariants_hold(&later)?);
//! let transitions = network.successors(&later, random)?;
//! assert_eq!(transitions.len(), 2);
//! assert_eq!(transitions[0].probability()?, 0.9);
//!
//! let next = transitions[0].target().expect("the invariant holds");
//! assert_eq!(network.location_in(next, "Machine")?, "Working");
//! assert_eq!((next.time(), network.value_in(next, "good")?), (3.0, 1.0));
//!
//! // The engines answer queries about it as they do about a model file.
//! let model = Model::from_network(network);
//! let answer = model.check("A[] hours <= 4", &Settings::default())?;
//! assert_eq!(answer.finding.satisfied(), Some(true));
//! # Ok::<(), hysmc::Error>(())
//! ```
//!
//! # The parts of this module
//!
//! Inside the crate all data lives in one flat memory of cells. Guards, updates and functions are
//! expression trees over that memory, with names resolved, constants folded and every check explicit.
//!
//! | role | files |
//! |---|---|
//! | the automata | `automata`, `priority`, `freedom`, `ids` |
//! | the data and the functions | `program`, `types`, `memory` |
//! | expressions | `expr`, `operators`, `maths`, `random`, `texts`, `native`; `notation` writes them by hand |
//! | the meaning of an expression | `evaluate`, the reference evaluator; `fault`, its errors |
//! | the meaning of a step | `semantics`, against which the engines are tested |
//! | making a network | `builder`; `validate`, which it and every input format end in |
//! | analyses for the engines | `walk`, `effects` (reads and writes), `condition` (clock constraints), `linear` (slopes), `initial` (orders of magnitude) |
//! | what a query depends on | `influence`, `possible`, `slice`, `liveness`, `one_way` |
//! | states and steps in words | `describe` |

mod automata;
mod builder;
mod condition;
mod describe;
mod effects;
mod evaluate;
mod expr;
mod fault;
mod freedom;
mod ids;
mod influence;
mod initial;
mod linear;
mod liveness;
mod maths;
mod memory;
pub(crate) mod native;
pub(crate) mod notation;
mod one_way;
mod operators;
mod possible;
mod priority;
mod program;
mod random;
mod ratchet;
mod semantics;
mod slice;
pub(crate) mod texts;
mod types;
mod validate;
mod walk;

pub use automata::{LocationKind, Network};
pub use builder::{
    Channel, Clock, EdgeBuilder, LocationRef, NetworkBuilder, ProcessRef, Term, Var,
};
pub use semantics::{Outcome, RandomStream, State, Transition};
pub use types::ChannelKind;

pub(crate) use automata::*;
pub(crate) use condition::{Condition, Constraint};
pub(crate) use effects::{Effects, Region, reads_previous};
pub(crate) use evaluate::{Draw, evaluate, evaluate_with_draws, int_op, integer_power};
pub(crate) use expr::*;
pub(crate) use fault::{Fault, FaultKind, Site};
pub(crate) use freedom::{Freedom, Starts};
pub(crate) use ids::{
    Address, EdgeId, FunctionId, Identity, LocationId, ProcessId, VariableId, index_type,
};
pub(crate) use influence::Influence;
pub(crate) use initial::InitialState;
pub(crate) use linear::{drift, drift_so_far, slope};
pub(crate) use liveness::{Liveness, Scalar};
pub(crate) use maths::{Maths, Yields};
pub(crate) use memory::*;
pub(crate) use one_way::OneWayChange;
pub(crate) use operators::{Arithmetic, Relation, result_range};
pub(crate) use priority::{ChannelPriorities, Rank};
pub(crate) use program::{Function, Program, Variable, show_scalar};
pub(crate) use random::{Distribution, Rng};
pub(crate) use types::{Range, Type};
pub(crate) use validate::{Violation, validate_routines};
