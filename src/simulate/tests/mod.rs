//! Tests of every engine that need its private state: `conformance` holds the steps to their
//! definition on random `networks`, and `allocation` checks that a run allocates nothing.

mod allocation;
mod conformance;
mod networks;

use crate::query::Engine;

const ENGINES: [Engine; 4] =
    [Engine::Compiled, Engine::Interpreted, Engine::General, Engine::Plain];
