//! Invariants, urgency, and the passing of time while each clock has a constant rate.

use std::collections::HashMap;

use super::{State, Valuation};
use crate::base::{Diagnostic, Error, ErrorKind, with_deep_stack};
use crate::network::{Address, Flow, LocationKind, Network, Type, clock, header};

impl Network {
    /// Whether the invariant of every process's location holds in a state.
    pub fn invariants_hold(&self, state: &State) -> Result<bool, Error> {
        with_deep_stack(|| Valuation::new(self, state)?.invariants_hold())
    }

    /// Whether time may pass as far as urgency goes: no process is in an urgent or a committed
    /// location, and no synchronisation on an urgent channel is enabled. How much time may pass is
    /// up to the invariants.
    pub fn may_delay(&self, state: &State) -> Result<bool, Error> {
        with_deep_stack(|| Valuation::new(self, state)?.may_delay())
    }

    /// The state after `delay` units of time in which no transition is taken. Each clock moves at
    /// the rate that the current locations give it, or at rate 1.
    ///
    /// This does not ask whether the network may wait that long. It may if
    /// [`invariants_hold`](Self::invariants_hold) at every instant up to the end, and
    /// [`may_delay`](Self::may_delay) at every instant before the end.
    ///
    /// It is an error if the delay is negative or not finite, or if a rate depends on a clock.
    pub fn delayed(&self, state: &State, delay: f64) -> Result<State, Error> {
        let time = state.time() + delay;
        if delay < 0.0 || !time.is_finite() {
            return Err(Error::invalid(format!("time cannot pass by {delay}")));
        }
        with_deep_stack(|| {
            let mut valuation = Valuation::new(self, state)?;
            let flows = valuation.flows();
            if let Some(flow) = flows.iter().find(|flow| flow.rate.reads_clock(&self.program)) {
                let message = "unsupported: a delay by hand while a derivative depends on a clock";
                let error = Diagnostic::at(flow.span, message).of_kind(ErrorKind::Unsupported);
                return Err(self.run_error(error));
            }
            valuation.memory[header::NOW] = time.into();
            Ok(valuation.into_state())
        })
    }
}

impl<'n> Valuation<'n> {
    pub(super) fn invariants_hold(&mut self) -> Result<bool, Error> {
        for invariant in self.locations().iter().flat_map(|location| &location.invariant) {
            if !self.read(&invariant.expr)?.is_true() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn may_delay(&mut self) -> Result<bool, Error> {
        if self.locations().iter().any(|location| location.kind != LocationKind::Ordinary) {
            return Ok(false);
        }
        let enabled = self.synchronisations()?;
        Ok(!enabled.iter().any(|found| self.network.edges[found.moves[0].edge].is_urgent()))
    }

    fn flows(&self) -> Vec<&'n Flow> {
        self.locations().into_iter().flat_map(|location| &location.flows).collect()
    }

    /// Gives each clock the rate that the current locations ask for, or 1.
    pub(super) fn set_clock_rates(&mut self) -> Result<(), Error> {
        let rates = self.derivatives()?;
        for (variable, address, ty) in self.network.program.scalars() {
            let rate = rates.get(&address).copied().unwrap_or(1.0);
            if variable.has_flow
                && matches!(ty, Type::Clock { .. })
                && self.memory[address.plus(clock::RATE)].real() != rate
            {
                clock::set_rate(&mut self.memory, address, rate);
            }
        }
        Ok(())
    }

    /// The derivatives that the current locations set. Those of one clock must agree.
    fn derivatives(&mut self) -> Result<HashMap<Address, f64>, Error> {
        let (network, mut rates) = (self.network, HashMap::new());
        for flow in self.flows() {
            let clock = self.read(&flow.clock.locator())?.address();
            let rate = self.read(&flow.rate)?.real();
            // One law of motion that is written in two ways may round differently.
            let varies = flow.rate.reads_clock(&network.program);
            let tolerance = if varies { 1e-12 * rate.abs() } else { 0.0 };
            if rates.insert(clock, rate).is_some_and(|other| (other - rate).abs() > tolerance) {
                let name = network.program.name_at(clock);
                let message = format!("`{name}` has two different derivatives");
                return Err(network.run_error(Diagnostic::at(flow.span, message)));
            }
        }
        Ok(rates)
    }
}
