//! The layout of the memory that expressions run on.

use super::Address;

/// An integer or a real. The expression that reads a cell knows which.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Cell(pub u64);

impl Cell {
    #[inline]
    pub fn int(self) -> i64 {
        self.0 as i64
    }

    #[inline]
    pub fn real(self) -> f64 {
        f64::from_bits(self.0)
    }

    #[inline]
    pub fn is_true(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub fn address(self) -> Address {
        Address(self.0 as u32)
    }
}

impl From<i64> for Cell {
    #[inline]
    fn from(value: i64) -> Self {
        Self(value as u64)
    }
}

impl From<f64> for Cell {
    #[inline]
    fn from(value: f64) -> Self {
        Self(value.to_bits())
    }
}

impl From<bool> for Cell {
    #[inline]
    fn from(value: bool) -> Self {
        Self(u64::from(value))
    }
}

/// The cells at the start of every memory, before the model's own.
pub mod header {
    use super::Address;

    /// The time, counted from the epoch.
    pub const NOW: Address = Address(0);
    /// When that epoch is, counted from the start of the run. Only the simulator moves it.
    pub const EPOCH: Address = Address(1);
    /// The shortest delay that has turned up and is too short for the time to tell, or infinity.
    pub const BRIEFEST: Address = Address(2);
    /// How many of these cells belong to the state.
    pub const OF_STATE: usize = 3;
    /// How many more loop rounds and calls the current routine may make.
    pub const FUEL: Address = Address(3);
    /// The number of the site at which machine code met a fault, or zero.
    pub const FAULT: Address = Address(4);
    /// The value that caused that fault.
    pub const FAULT_VALUE: Address = Address(5);
    /// Where a routine with more than one result leaves the others.
    pub const OUTPUT: [Address; 2] = [Address(6), Address(7)];
    /// One more than a location in which a run has chosen uniformly between edges, or 0.
    pub const UNIFORM_CHOICE: Address = Address(8);
    pub const CELLS: usize = 9;
}

/// The initial value of [`header::FUEL`]. A routine that uses it up is taken never to return.
pub const MAX_FUEL: i64 = 20_000_000;
/// Copying this many cells costs as much fuel as one round of a loop.
pub const CELLS_PER_FUEL: u32 = 16;

/// The cells of one clock. It reads `VALUE + RATE * (now - SINCE)`, so letting time pass
/// touches no clock.
pub mod clock {
    use super::{Address, Cell, header};

    pub const VALUE: u32 = 0;
    pub const SINCE: u32 = 1;
    pub const RATE: u32 = 2;
    /// The greatest `|RATE| * now` at which it has run since it was set, before its current rate.
    /// The rounding error in `VALUE` is proportional to it.
    pub const DRIFT: u32 = 3;
    /// How much later than its exact time the clock was set, where that is known.
    pub const CARRY: u32 = 4;
    pub const CELLS: u32 = 5;

    #[inline]
    pub fn read(memory: &[Cell], clock: Address) -> f64 {
        let cells = &memory[clock.index()..][..CELLS as usize];
        let cell = |offset| cells[offset as usize].real();
        cell(VALUE) + cell(RATE) * (memory[header::NOW].real() - cell(SINCE))
    }

    #[inline]
    pub fn write(memory: &mut [Cell], clock: Address, value: f64) {
        let now = memory[header::NOW].real();
        let cells = &mut memory[clock.index()..][..CELLS as usize];
        for (offset, number) in [(VALUE, value), (SINCE, now), (DRIFT, 0.0), (CARRY, 0.0)] {
            cells[offset as usize] = number.into();
        }
    }

    /// Changes the rate from now on.
    pub fn set_rate(memory: &mut [Cell], clock: Address, rate: f64) {
        let (cell, now) = (|offset| memory[clock.plus(offset)].real(), memory[header::NOW].real());
        let drift = cell(DRIFT).max(if now > cell(SINCE) { cell(RATE).abs() * now } else { 0.0 });
        write(memory, clock, read(memory, clock));
        memory[clock.plus(RATE)] = rate.into();
        memory[clock.plus(DRIFT)] = drift.into();
    }
}

/// Times and clock values this close, relative to their size, are equal: about a thousand
/// roundings. Without it `x >= 3 && y <= 2` could miss the one instant at which it holds.
pub const RESOLUTION: f64 = 1.0 / (1u64 << 42) as f64;

/// How far apart two clock expressions may be and still be equal. `drift` is the size of the
/// numbers that went into them.
#[inline]
pub fn slack(left: f64, right: f64, drift: f64) -> f64 {
    (left.abs().min(right.abs()) + drift) * RESOLUTION
}
