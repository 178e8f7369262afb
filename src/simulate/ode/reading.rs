//! The values of the event functions at one time.

use super::dynamics::Dynamics;
use super::stepper::Stepper;
use crate::codegen::Machine;
use crate::network::{Address, Fault};
use crate::simulate::error::{Cause, RunError, RunResult};
use crate::simulate::plan::dependencies::Observer;

/// One comparison, as it was evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Residual {
    pub owner: Observer,
    /// The cell that widens its slack, which also identifies the comparison.
    pub site: Address,
    /// Which piece of a step function is in force; 0 for any other comparison.
    pub piece: i32,
    /// The left side less the right.
    pub difference: f64,
    /// How far apart the sides may be and still count as equal.
    pub slack: f64,
    /// The sign of the difference, or 0 if the sides count as equal.
    pub side: i8,
}

impl Residual {
    #[inline]
    fn is_like(&self, other: &Self) -> bool {
        (self.site, self.piece, self.side) == (other.site, other.piece, other.side)
    }
}

/// The comparisons and the query's values at one time. While no comparison changes its side,
/// evaluation takes the same path, so two readings list the same comparisons in the same order.
#[derive(Clone, Default)]
pub struct Reading {
    pub time: f64,
    pub residuals: Vec<Residual>,
    pub values: Vec<f64>,
    /// A fault may lie beyond the next event, so it is an error only once a run gets there.
    pub fault: Option<Fault>,
}

/// All that is needed to take readings within the latest step.
pub struct DenseOutput<'a, 'c> {
    pub dynamics: &'a Dynamics,
    pub stepper: &'a Stepper,
    pub machine: &'a mut Machine<'c>,
}

impl Reading {
    #[inline]
    pub fn take_at(&mut self, time: f64, output: &mut DenseOutput) -> RunResult<()> {
        output.stepper.place(time, &mut output.machine.memory);
        self.take(output.dynamics, output.machine)
    }

    #[inline]
    pub fn take(&mut self, dynamics: &Dynamics, machine: &mut Machine) -> RunResult<()> {
        (self.time, self.fault) =
            (machine.now(), machine.call(dynamics.event_functions).err().map(|fault| *fault));
        let (memory, log) = (&machine.memory, &dynamics.log);
        let length = memory[log.length.address].0 as usize;
        if length > log.capacity {
            return Err(RunError::limit(
                "too many comparisons of continuous values are in force at once",
            ));
        }
        self.residuals.clear();
        self.residuals.extend((0..length).map(|position| {
            let [owner, site] = log.integers.map(|row| memory[row.at(position).address]);
            let [difference, slack] = log.reals.map(|row| memory[row.at(position).address].real());
            let side = i8::from(difference > slack) - i8::from(difference < -slack);
            let (site, piece) = (Address(site.0 as u32), (site.int() >> 32) as i32);
            Residual { owner: owner.0 as Observer, site, piece, difference, slack, side }
        }));
        self.values.clear();
        if !dynamics.is_forecasting(memory) {
            self.values
                .extend(dynamics.value_probes.iter().map(|probe| memory[probe.address].real()));
        }
        Ok(())
    }

    /// As `clone_from`, whose derived form would allocate.
    pub fn copy(&mut self, other: &Self) {
        (self.time, self.fault) = (other.time, other.fault);
        self.residuals.clone_from(&other.residuals);
        self.values.clone_from(&other.values);
    }

    /// Fails if the event functions faulted at this time.
    pub fn check(&self) -> RunResult<()> {
        self.fault.map_or(Ok(()), |fault| Err(RunError::in_model(Cause::Fault(Box::new(fault)))))
    }

    #[inline]
    pub fn is_like(&self, later: &Self) -> bool {
        later.fault.is_none() && are_alike(&self.residuals, &later.residuals)
    }

    /// The first comparison to have changed, as it was and as it is, unless it has skipped a piece.
    pub fn first_change(&self, later: &Self) -> Option<[Residual; 2]> {
        let (old, new) =
            self.residuals.iter().zip(&later.residuals).find(|(old, new)| !old.is_like(new))?;
        let is_next = old.piece.wrapping_sub(new.piece).unsigned_abs() <= 2;
        (old.site == new.site && is_next).then_some([*old, *new])
    }

    pub fn has_same_sites(&self, other: &Self) -> bool {
        self.residuals
            .iter()
            .map(|residual| residual.site)
            .eq(other.residuals.iter().map(|residual| residual.site))
    }

    /// The observers for whom something differs, some of them twice.
    pub fn changed_owners<'r>(&'r self, other: &'r Self) -> impl Iterator<Item = Observer> + 'r {
        let groups = |reading: &'r Self| {
            reading
                .residuals
                .chunk_by(|a, b| a.owner == b.owner)
                .map(|residuals| residuals[0].owner)
        };
        groups(self)
            .chain(groups(other))
            .filter(|owner| !are_alike(self.of(*owner), other.of(*owner)))
    }

    /// The residuals of one observer. They are adjacent, since the event functions run in the order
    /// of the observers.
    fn of(&self, owner: Observer) -> &[Residual] {
        let rest =
            &self.residuals[self.residuals.partition_point(|residual| residual.owner < owner)..];
        &rest[..rest.partition_point(|residual| residual.owner == owner)]
    }
}

#[inline]
fn are_alike(old: &[Residual], new: &[Residual]) -> bool {
    old.len() == new.len() && old.iter().zip(new).all(|(old, new)| old.is_like(new))
}
