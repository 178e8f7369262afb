//! The rates at which the clocks run.

use super::run::Simulator;
use super::trouble::{Blame, Cause, Step, Trouble};
use crate::model::{LocationId, clock};

impl Simulator<'_> {
    /// Gives each clock the rate that the current locations ask for, or 1.
    pub(super) fn refresh_rates(&mut self) -> Step<()> {
        let plan = self.plan;
        self.rates.fill(None);
        for &process in &plan.drivers {
            self.claim_rates(self.location(process))?;
        }
        for (position, (address, readers)) in plan.flowing.iter().enumerate() {
            let rate = self.rates[position].map_or(1.0, |(rate, _)| rate);
            if self.machine.memory[address.plus(clock::RATE)].real() != rate {
                clock::set_rate(&mut self.machine.memory, *address, rate);
                self.mark_affected(readers);
            }
        }
        Ok(())
    }

    fn claim_rates(&mut self, location: LocationId) -> Step<()> {
        let blame = Blame::Location(location);
        for (flow, (address, rate)) in self.plan.locations[location].flows.iter().enumerate() {
            let address = address.get(&mut self.machine).map_err(Trouble::fault(blame))?.address();
            let rate = rate.get(&mut self.machine).map_err(Trouble::fault(blame))?.real();
            let position = self.plan.flowing.partition_point(|(other, _)| *other < address);
            match self.rates[position].replace((rate, location)) {
                Some(rival) if rival.0 != rate => {
                    return Err(Trouble::new(
                        Cause::TwoRates { clock: address, flow, rate, rival },
                        blame,
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }
}
