mod allocation;
mod conformance;
mod networks;

use crate::query::Engine;

const ENGINES: [Engine; 4] =
    [Engine::Compiled, Engine::Interpreted, Engine::General, Engine::Plain];
