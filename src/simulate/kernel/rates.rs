//! Code that gives each clock the rate that the current locations ask for.

use std::collections::BTreeMap;

use super::{Exit, Generator};
use crate::network::notation::{Slot, block, now};
use crate::network::{Access, Address, Expr, Region, clock};

/// With more clocks than this that have flows, the code would be slow to compile.
const MAX_CLOCKS: usize = 64;

/// The locals that hold the rate which the current locations give one clock.
#[derive(Clone, Copy)]
struct RateAssignment {
    rate: Slot,
    is_set: Slot,
    /// Whether the rate varies with time, in which case the integrator maintains it.
    varies: Slot,
}

impl Generator<'_> {
    pub(super) fn refresh_rates(&mut self) -> Expr {
        let network = self.network;
        let flows = network.locations.iter().flat_map(|location| &location.flows);
        let mut assignments = BTreeMap::new();
        for flow in flows {
            let Some(clock) = flow.clock.fixed().filter(|_| assignments.len() <= MAX_CLOCKS) else {
                return Exit::Flow.leave();
            };
            assignments.entry(clock).or_insert_with(|| RateAssignment {
                rate: self.program.local(Access::Real),
                is_set: self.program.local(Access::Int),
                varies: self.program.local(Access::Int),
            });
        }
        let open = block(assignments.values().flat_map(|assignment| {
            [assignment.rate.set(1.0), assignment.is_set.set(0), assignment.varies.set(0)]
        }));
        let collect = network.by_location(|id| {
            block(network.locations[id].flows.iter().map(|flow| {
                let RateAssignment { rate, is_set, varies } = assignments[&flow.clock.offset];
                if flow.rate.reads_clock(self.program) {
                    return varies.set(1);
                }
                let differs =
                    rate.get().is(rate.set(self.in_location(id, flow.rate.clone()))).negated();
                block([
                    Expr::all([differs, is_set.get()]).then([Exit::Flow.leave()]),
                    is_set.set(1),
                ])
            }))
        });
        block([
            open,
            collect,
            block(
                assignments.into_iter().map(|(clock, assignment)| self.set_rate(clock, assignment)),
            ),
        ])
    }

    /// What [`clock::set_rate`] does, if the rate is new.
    fn set_rate(&mut self, address: Address, assignment: RateAssignment) -> Expr {
        let cell = |offset| Slot::scratch(address.plus(offset), Access::Real);
        let [value, since, rate, drift] =
            [clock::VALUE, clock::SINCE, clock::RATE, clock::DRIFT].map(cell);
        let reach = now().above(since.get()).choose(rate.get().abs() * now(), 0.0.into());
        let is_new = Expr::all([
            assignment.varies.get().negated(),
            rate.get().is(assignment.rate.get()).negated(),
        ]);
        is_new.then([
            drift.update(|drift| drift.max(reach)),
            value.update(|value| value + rate.get() * (now() - since.get())),
            since.set(now()),
            rate.set(assignment.rate.get()),
            cell(clock::CARRY).set(0.0),
            self.mark_readers(
                [Region::Scalar(self.program.variable_at(address), address)],
                self.network.processes.len() as u32,
            ),
        ])
    }
}
