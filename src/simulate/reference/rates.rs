//! The rates at which the clocks run.

use crate::network::{LocationId, clock};
use crate::simulate::error::{Cause, ErrorOrigin, RunError, RunResult};
use crate::simulate::simulator::Simulator;

/// The rate that the current locations give one clock.
#[derive(Clone, Copy, Default)]
pub struct RateAssignment {
    /// The rate, and the location that sets it.
    rate: Option<(f64, LocationId)>,
    /// Whether the rate varies with time, in which case the integrator maintains it.
    varies: bool,
}

impl Simulator<'_> {
    /// Gives each clock the rate that the current locations ask for, or 1.
    pub(in crate::simulate) fn refresh_rates(&mut self) -> RunResult<()> {
        self.collect_assignments(false)?;
        for (position, (address, readers)) in self.plan.variable_rate_clocks.iter().enumerate() {
            let assignment = self.assignments[position];
            let rate = assignment.rate.map_or(1.0, |(rate, _)| rate);
            if !assignment.varies && self.machine.memory[address.plus(clock::RATE)].real() != rate {
                clock::set_rate(&mut self.machine.memory, *address, rate);
                self.mark_affected(readers);
            }
        }
        Ok(())
    }

    /// Evaluates every derivative on its own, to find one that is at fault or in conflict.
    pub(in crate::simulate) fn check_derivatives(&mut self) -> RunResult<()> {
        self.collect_assignments(true)
    }

    fn collect_assignments(&mut self, with_varying: bool) -> RunResult<()> {
        self.assignments.fill(RateAssignment::default());
        self.plan
            .flow_processes
            .iter()
            .try_for_each(|process| self.assign_rates(self.location(*process), with_varying))
    }

    fn assign_rates(&mut self, location: LocationId, with_varying: bool) -> RunResult<()> {
        let origin = ErrorOrigin::Location(location);
        for (flow, plan) in self.plan.locations[location].flows.iter().enumerate() {
            let clock =
                plan.clock.get(&mut self.machine).map_err(RunError::fault(origin))?.address();
            let assignment = &mut self.assignments
                [self.plan.variable_rate_clocks.partition_point(|(other, _)| *other < clock)];
            assignment.varies |= plan.varies;
            if plan.varies && !with_varying {
                continue;
            }
            let rate = plan
                .rate
                .get(&mut self.machine)
                .map_err(|fault| RunError::new(Cause::BadDerivative(clock, fault), origin))?
                .real();
            // One law written in two ways may round differently.
            let conflicts = |other_flow: &(f64, _)| {
                (other_flow.0 - rate).abs() > if with_varying { 1e-12 * rate.abs() } else { 0.0 }
            };
            if let Some(other_flow) = assignment.rate.replace((rate, location)).filter(conflicts) {
                return Err(RunError::new(
                    Cause::TwoRates { clock, flow, rate, other_flow },
                    origin,
                ));
            }
        }
        Ok(())
    }
}
