//! States, and the one in which a network starts.

use super::{RandomStream, Valuation};
use crate::base::{Error, with_deep_stack};
use crate::network::{Cell, Identity, Location, Network, Variable, header};

/// The time, the location of each process, and the value of each variable and clock.
/// [`Network::location_in`] and [`Network::value_in`] read it.
///
/// Two states are equal if they are stored alike. A clock is stored with the time at which it was
/// last set, so states whose clocks read the same may still differ.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub(super) network: Identity,
    /// Every cell that is not part of the state has its initial value.
    memory: Vec<Cell>,
}

impl State {
    /// The time since the start of the run.
    pub fn time(&self) -> f64 {
        self.memory[header::NOW].real()
    }

    pub(crate) fn memory(&self) -> &[Cell] {
        &self.memory
    }
}

impl Network {
    /// The state at time 0. Initial values that are random are drawn from `random`.
    ///
    /// The invariants need not hold in it: [`Network::invariants_hold`] tells.
    pub fn initial(&self, random: &mut RandomStream) -> Result<State, Error> {
        with_deep_stack(|| {
            let mut valuation = Valuation { network: self, memory: self.program.initial.clone() };
            valuation.run(&self.start, random)?;
            valuation.set_clock_rates()?;
            Ok(valuation.into_state())
        })
    }

    /// The state that an engine's memory holds. The engine's own cells and all working space are
    /// left out.
    pub(crate) fn state_of(&self, memory: &[Cell]) -> State {
        let mut state = self.program.initial.clone();
        state[header::NOW] = memory[header::NOW];
        for cells in self.program.variables.iter().map(Variable::cells) {
            state[cells.clone()].copy_from_slice(&memory[cells]);
        }
        State { network: self.identity, memory: state }
    }
}

impl<'n> Valuation<'n> {
    /// The current location of each process.
    pub(super) fn locations(&self) -> Vec<&'n Location> {
        let network = self.network;
        let location = |process| &network.locations[network.location_of(process, &self.memory)];
        network.process_ids().map(location).collect()
    }
}
