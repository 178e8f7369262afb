//! A statistical model checker for networks of stochastic hybrid automata, written in UPPAAL's
//! language or in JANI. The library does all that the `hysmc` program does.
//!
//! ```
//! use hysmc::{Finding, Model, Settings};
//!
//! let model = Model::from_text("lamp.xta", "
//!     process Lamp() { state On { ; 0.5 }, Broken; init On; trans On -> Broken { }; }
//!     system Lamp;
//! ")?;
//! let mut settings = Settings::default();
//! settings.seed = 1;
//! settings.runs = Some(100_000);
//! let answer = model.check("Pr[<=2](<> Lamp.Broken)", &settings)?;
//! let Finding::Probability(probability) = answer.finding else { unreachable!() };
//! assert!((probability.estimate - (1.0 - (-1.0f64).exp())).abs() < 0.007);
//! # Ok::<(), hysmc::Error>(())
//! ```
//!
//! | to | start from |
//! |---|---|
//! | answer a query | [`Model::check`], or [`Query::check`] with a [`Control`] |
//! | watch progress, or cancel from another thread | [`Control`] |
//! | tell errors apart | [`Error::kind`] and [`Error::position`] |
//! | step through a run and read its state | [`Model::run`] and [`Query::replay`] |
//! | build a model in Rust, or choose its steps yourself | [`network`] |
//! | vary constants | [`Sweep`] |
//! | find which constants matter most | [`Sensitivity`] |
//! | run a study file | [`Study`] |
//! | get text, JSON or a report with plots | [`Results`] |
//! | have Storm confirm an exact answer | [`Query::to_jani`] |
//! | look for likely mistakes, or draw the automata | [`Model::lint`] and [`Model::to_dot`] |
//! | let a model call native functions | [`Library`] |
//! | find cut sets, integrity levels or an architecture | [`safety`] |
//! | stand in for UPPAAL's program | [`verifyta`] |
//! | spread the work over an MPI job | [`cluster`] |

#![deny(unsafe_code)]
#![warn(missing_docs)]

// This lets `cli` name the library as any other program would.
extern crate self as hysmc;

// Each module uses only those before it, and `tests/it/architecture.rs` holds them to that. The
// blank lines keep rustfmt from sorting them.
mod base;

pub mod network;

mod query;

mod formats;

mod codegen;

mod stats;

mod simulate;

mod smc;

mod markov;

mod zones;

mod check;

pub mod safety;

mod study;

mod report;

#[doc(hidden)]
pub mod cli;

pub use base::{
    Control, Error, ErrorKind, Folder, Position, Progress, RunEvent, Trace, TraceEdge, TraceStep,
    WorkUnit,
};
pub use check::{Library, Model, ModelSource, Query, Run, SavedQuery};
pub use formats::uppaal::lint::{Lint, LintWarning};
pub use query::{
    Answer, CurvePoint, Decision, DensityBin, Engine, Extreme, Extremes, Finding, HistogramBin,
    Mean, MeanPoint, Method, MethodChoice, Probability, Quantile, Ranges, SearchOrder, Settings,
    Simulation, TraceKind, Trajectory, Unreachable, ValueInterval, ValueSet, Verdict,
};
pub use report::verifyta;
pub use study::{
    Best, Elasticity, Entry, Goal, Journal, Results, Section, Sensitivity, Study, Sweep, Task,
};

/// Many machines, with MPI.
///
/// Every rank runs the same program inside [`join`](cluster::join), and makes the same calls with
/// [`Settings::all_ranks`] set. The leader's results are those that one machine would give.
pub mod cluster {
    pub use crate::smc::cluster::{is_joined, is_leader, join};
}
