//! What a network leaves open, where a network of UPPAAL's would leave it to chance.

use std::sync::Arc;

use super::{Address, Cell};

#[derive(Clone, Debug, Default)]
pub struct Freedom {
    /// Whether nothing says which is taken of several transitions that take no time, as in a Markov
    /// automaton. A random run still picks one evenly. Such transitions are all broadcasts.
    pub has_choices: bool,
    /// The initial states, if there are several. The program has the first.
    pub starts: Option<Arc<Starts>>,
}

#[derive(Debug)]
pub struct Starts {
    /// The cells in which they may differ.
    pub cells: Vec<Address>,
    /// The values of those in one state after another.
    pub values: Vec<Cell>,
}

impl Freedom {
    /// For each initial state, the cells to set in that of the program.
    pub fn each_start(&self) -> impl Iterator<Item = impl Iterator<Item = (Address, Cell)>> {
        let (cells, values) =
            self.starts.as_ref().map_or((&[][..], &[][..]), |it| (&it.cells, &it.values));
        let states = values.chunks(cells.len().max(1)).chain(cells.is_empty().then_some(values));
        states.map(|values| cells.iter().copied().zip(values.iter().copied()))
    }
}
