//! Straight-line arithmetic on reals, which can be differentiated, interpreted and compiled.
//!
//! A [`Tape`] records arithmetic on [`Term`]s. The tracer writes a model's equations on one, and
//! the numerical methods write their steps on it too. A [`Formula`] is the part of a tape that some
//! results need, ready to be run on [`Registers`].

mod calculus;
mod run;
mod tape;

pub use run::{Compiler, Formula, Registers};
pub use tape::{Kind, Node, Op, Tape, Term};
