//! A statistical model checker for networks of stochastic hybrid automata, written in UPPAAL's
//! language.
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

#![deny(unsafe_code)]
#![warn(missing_docs)]

// Each module uses only those above it.
mod syntax;

mod model;

mod native;

mod answer;

mod simulate;

mod stats;

mod cluster;

mod smc;

mod verify;

mod lint;

mod api;

mod folder;

mod safety;

mod study;

mod report;

#[doc(hidden)]
pub mod cli;

pub use answer::{
    Answer, CurvePoint, Decision, DensityBin, Engine, Extreme, Extremes, Finding, HistogramBin,
    Mean, Method, Probability, SearchOrder, Settings, Simulation, Trace, TraceEdge, TraceKind,
    TraceStep, Trajectory, Unreachable, Verdict,
};
pub use api::{Error, Model};
