//! What the sensors say at one time.

use super::dynamics::Dynamics;
use super::stepper::{Snag, Stepper};
use crate::codegen::Machine;
use crate::network::{Address, Fault};
use crate::simulate::dependencies::Observer;

/// One comparison, as it was evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub owner: Observer,
    /// The cell that widens its slack.
    pub site: Address,
    /// Which piece of a step function is in force; 0 for any other comparison.
    pub piece: i32,
    /// The left side less the right.
    pub size: f64,
    pub slack: f64,
    /// The sign of the size, or 0 if the sides count as equal.
    pub side: i8,
}

impl Gap {
    #[inline]
    fn is_like(&self, other: &Self) -> bool {
        (self.site, self.piece, self.side) == (other.site, other.piece, other.side)
    }
}

/// While every gap keeps its side, evaluation takes the same path, so two readings line up.
#[derive(Clone, Default)]
pub struct Reading {
    pub time: f64,
    pub gaps: Vec<Gap>,
    pub values: Vec<f64>,
    /// A fault may lie beyond the next event, so it is an error only once a run gets there.
    pub fault: Option<Fault>,
}

/// All that is needed to take readings within the latest step.
pub struct Sampler<'a, 'c> {
    pub dynamics: &'a Dynamics,
    pub stepper: &'a Stepper,
    pub machine: &'a mut Machine<'c>,
}

impl Reading {
    #[inline]
    pub fn take_at(&mut self, time: f64, sampler: &mut Sampler) -> Result<(), Snag> {
        sampler.stepper.place(time, &mut sampler.machine.memory);
        self.take(sampler.dynamics, sampler.machine)
    }

    #[inline]
    pub fn take(&mut self, dynamics: &Dynamics, machine: &mut Machine) -> Result<(), Snag> {
        (self.time, self.fault) =
            (machine.now(), machine.call(dynamics.sensors).err().map(|fault| *fault));
        let (memory, tape) = (&machine.memory, &dynamics.tape);
        let length = memory[tape.length.address].0 as usize;
        if length > tape.capacity {
            return Err(Snag::Limit(
                "too many comparisons of continuous values are in force at once",
            ));
        }
        self.gaps.clear();
        self.gaps.extend((0..length).map(|position| {
            let [owner, site] = tape.integers.map(|row| memory[row.at(position).address]);
            let [size, slack] = tape.reals.map(|row| memory[row.at(position).address].real());
            let side = i8::from(size > slack) - i8::from(size < -slack);
            let (site, piece) = (Address(site.0 as u32), (site.int() >> 32) as i32);
            Gap { owner: owner.0 as Observer, site, piece, size, slack, side }
        }));
        self.values.clear();
        if !dynamics.is_forecasting(memory) {
            self.values.extend(dynamics.gauges.iter().map(|gauge| memory[gauge.address].real()));
        }
        Ok(())
    }

    /// As `clone_from`, whose derived form would allocate.
    pub fn copy(&mut self, other: &Self) {
        (self.time, self.fault) = (other.time, other.fault);
        self.gaps.clone_from(&other.gaps);
        self.values.clone_from(&other.values);
    }

    pub fn check(&self) -> Result<(), Snag> {
        self.fault.map_or(Ok(()), |fault| Err(Snag::Fault(Box::new(fault))))
    }

    #[inline]
    pub fn is_like(&self, later: &Self) -> bool {
        later.fault.is_none() && are_alike(&self.gaps, &later.gaps)
    }

    /// The first comparison to have changed, as it was and as it is, unless it has skipped a piece.
    pub fn first_change(&self, later: &Self) -> Option<[Gap; 2]> {
        let (old, new) = self.gaps.iter().zip(&later.gaps).find(|(old, new)| !old.is_like(new))?;
        let is_next = old.piece.wrapping_sub(new.piece).unsigned_abs() <= 2;
        (old.site == new.site && is_next).then_some([*old, *new])
    }

    pub fn has_same_sites(&self, other: &Self) -> bool {
        self.gaps.iter().map(|gap| gap.site).eq(other.gaps.iter().map(|gap| gap.site))
    }

    /// The observers for whom something differs, some of them twice.
    pub fn changed_owners<'r>(&'r self, other: &'r Self) -> impl Iterator<Item = Observer> + 'r {
        let groups = |reading: &'r Self| {
            reading.gaps.chunk_by(|a, b| a.owner == b.owner).map(|gaps| gaps[0].owner)
        };
        groups(self)
            .chain(groups(other))
            .filter(|owner| !are_alike(self.of(*owner), other.of(*owner)))
    }

    /// Sensors run in the order of the observers.
    fn of(&self, owner: Observer) -> &[Gap] {
        let rest = &self.gaps[self.gaps.partition_point(|gap| gap.owner < owner)..];
        &rest[..rest.partition_point(|gap| gap.owner == owner)]
    }
}

#[inline]
fn are_alike(old: &[Gap], new: &[Gap]) -> bool {
    old.len() == new.len() && old.iter().zip(new).all(|(old, new)| old.is_like(new))
}
