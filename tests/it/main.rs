//! Tests through the public library and the built program, in one binary so that it links once.

mod architecture;
mod builder;
mod cli;
#[cfg(feature = "mpi")]
mod cluster;
mod corners;
mod dynamic;
mod engines;
mod errors;
mod exact;
mod exhaustive;
mod flows;
mod fuzz;
#[cfg(unix)]
mod imports;
mod jani;
mod language;
mod large;
mod late;
mod library;
mod lint;
mod long_work;
mod mistakes;
mod output;
mod queries;
mod race;
mod rare;
mod release;
mod run_errors;
mod safety;
mod scores;
mod semantics;
mod sensitivity;
mod study;
mod support;
mod tank;
mod traps;
#[cfg(unix)]
mod tutorial;
mod unbounded;
mod uppaal;
mod verifyta;
