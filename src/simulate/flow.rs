//! The rates at which the clocks run.

use super::run::Simulator;
use super::trouble::{Blame, Cause, Step, Trouble};
use crate::network::{LocationId, clock};

/// What the current locations say of one clock.
#[derive(Clone, Copy, Default)]
pub struct Claim {
    rate: Option<(f64, LocationId)>,
    /// The integrator keeps the rate of such a clock.
    varies: bool,
}

impl Simulator<'_> {
    /// Gives each clock the rate that the current locations ask for, or 1.
    pub(super) fn refresh_rates(&mut self) -> Step<()> {
        self.collect_claims(false)?;
        for (position, (address, readers)) in self.plan.flowing.iter().enumerate() {
            let claim = self.claims[position];
            let rate = claim.rate.map_or(1.0, |(rate, _)| rate);
            if !claim.varies && self.machine.memory[address.plus(clock::RATE)].real() != rate {
                clock::set_rate(&mut self.machine.memory, *address, rate);
                self.mark_affected(readers);
            }
        }
        Ok(())
    }

    /// Evaluates every derivative on its own, to find one that is at fault or in conflict.
    pub(super) fn check_derivatives(&mut self) -> Step<()> {
        self.collect_claims(true)
    }

    fn collect_claims(&mut self, with_varying: bool) -> Step<()> {
        self.claims.fill(Claim::default());
        self.plan
            .drivers
            .iter()
            .try_for_each(|process| self.claim_rates(self.location(*process), with_varying))
    }

    fn claim_rates(&mut self, location: LocationId, with_varying: bool) -> Step<()> {
        let blame = Blame::Location(location);
        for (flow, plan) in self.plan.locations[location].flows.iter().enumerate() {
            let clock = plan.clock.get(&mut self.machine).map_err(Trouble::fault(blame))?.address();
            let claim =
                &mut self.claims[self.plan.flowing.partition_point(|(other, _)| *other < clock)];
            claim.varies |= plan.varies;
            if plan.varies && !with_varying {
                continue;
            }
            let rate = plan
                .rate
                .get(&mut self.machine)
                .map_err(|fault| Trouble::new(Cause::BadDerivative(clock, fault), blame))?
                .real();
            // One law written in two ways may round differently.
            let is_rival = |rival: &(f64, _)| {
                (rival.0 - rate).abs() > if with_varying { 1e-12 * rate.abs() } else { 0.0 }
            };
            if let Some(rival) = claim.rate.replace((rate, location)).filter(is_rival) {
                return Err(Trouble::new(Cause::TwoRates { clock, flow, rate, rival }, blame));
            }
        }
        Ok(())
    }
}
