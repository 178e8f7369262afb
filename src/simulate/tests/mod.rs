//! Tests of every engine that need its private state: `conformance` holds the steps to their
//! definition on random `networks`, `branching` holds trees of weighted runs to plain ones, and
//! `allocation` checks that a run allocates nothing.

mod allocation;
mod branching;
mod conformance;
mod networks;

use crate::query::Engine;

const ENGINES: [Engine; 4] =
    [Engine::Compiled, Engine::Interpreted, Engine::General, Engine::Plain];
