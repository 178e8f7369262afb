//! Code that gives each clock the rate that the current locations ask for.

use std::collections::BTreeMap;

use super::{Exit, Generator};
use crate::network::notation::{Slot, block, now};
use crate::network::{Access, Address, Expr, Region, clock};

/// With more clocks than this that have flows, the code would be slow to compile.
const MAX_CLOCKS: usize = 64;

/// What the flows have said of one clock.
#[derive(Clone, Copy)]
struct Claim {
    rate: Slot,
    is_made: Slot,
    /// The integrator keeps the rate of such a clock.
    varies: Slot,
}

impl Generator<'_> {
    pub(super) fn refresh_rates(&mut self) -> Expr {
        let network = self.network;
        let flows = network.locations.iter().flat_map(|location| &location.flows);
        let mut claims = BTreeMap::new();
        for flow in flows {
            let Some(clock) = flow.clock.fixed().filter(|_| claims.len() <= MAX_CLOCKS) else {
                return Exit::Flow.leave();
            };
            claims.entry(clock).or_insert_with(|| Claim {
                rate: self.program.local(Access::Real),
                is_made: self.program.local(Access::Int),
                varies: self.program.local(Access::Int),
            });
        }
        let open =
            block(claims.values().flat_map(|claim| {
                [claim.rate.set(1.0), claim.is_made.set(0), claim.varies.set(0)]
            }));
        let collect = network.by_location(|id| {
            block(network.locations[id].flows.iter().map(|flow| {
                let Claim { rate, is_made, varies } = claims[&flow.clock.offset];
                if flow.rate.reads_clock(self.program) {
                    return varies.set(1);
                }
                let differs =
                    rate.get().is(rate.set(self.blaming_location(id, flow.rate.clone()))).negated();
                block([
                    Expr::all([differs, is_made.get()]).then([Exit::Flow.leave()]),
                    is_made.set(1),
                ])
            }))
        });
        block([
            open,
            collect,
            block(claims.into_iter().map(|(clock, claim)| self.set_rate(clock, claim))),
        ])
    }

    /// What [`clock::set_rate`] does, if the rate is new.
    fn set_rate(&mut self, address: Address, claim: Claim) -> Expr {
        let cell = |offset| Slot::scratch(address.plus(offset), Access::Real);
        let [value, since, rate, drift] =
            [clock::VALUE, clock::SINCE, clock::RATE, clock::DRIFT].map(cell);
        let reach = now().above(since.get()).choose(rate.get().abs() * now(), 0.0.into());
        let is_new =
            Expr::all([claim.varies.get().negated(), rate.get().is(claim.rate.get()).negated()]);
        is_new.then([
            drift.update(|drift| drift.max(reach)),
            value.update(|value| value + rate.get() * (now() - since.get())),
            since.set(now()),
            rate.set(claim.rate.get()),
            cell(clock::CARRY).set(0.0),
            self.mark_readers(
                [Region::Scalar(self.program.variable_at(address), address)],
                self.network.processes.len() as u32,
            ),
        ])
    }
}
