//! Time that keeps its resolution, however late in a run.
//!
//! Times within [`RESOLUTION`] of their own size are one instant, which after thirty years in
//! seconds lasts 0.2 ms. So the time in the memory, which is called *local*, counts from an *epoch*.
//! The time since the start of the run is called the *date*.
//!
//! The epoch is zero until a *brief* delay turns up: one that is so short beside the local time that
//! an instant would blur it. `brief` has the code that looks out for those, and `rebase` then moves
//! the epoch close to the present. It moves back to zero when the run has been quiet for a while,
//! since long delays can tie only at the resolution with which they were added up. `blur` tells
//! of what even that cannot help.

mod blur;
mod brief;
mod rebase;

use std::cmp::Ordering;
use std::ops::{Add, Sub};

pub use blur::blurred_constant;
pub use brief::{
    BRIEF, RATE_MARGIN, ROUNDING, Scales, has_brief_delay, note, note_addends, note_rate,
};

use super::simulator::Simulator;
use crate::network::{RESOLUTION, header};

/// A moment of a run, which keeps its meaning and its precision when the epoch moves.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Time {
    epoch: f64,
    local: f64,
}

impl Time {
    pub const fn at(date: f64) -> Self {
        Self { epoch: 0.0, local: date }
    }

    #[inline]
    pub fn date(self) -> f64 {
        self.epoch + self.local
    }

    /// How far another time can be from this one, and be the same instant.
    #[inline]
    pub fn resolution(self) -> f64 {
        RESOLUTION * self.local.abs()
    }

    /// The local time that this is, under another epoch.
    #[inline]
    fn since(self, epoch: f64) -> f64 {
        (self.epoch - epoch) + self.local
    }

    pub fn total_cmp(self, other: Self) -> Ordering {
        // What the date has lost by rounding, as in Knuth's two-sum.
        let rest = |time: Self| {
            let kept = time.date() - time.epoch;
            (time.epoch - (time.date() - kept)) + (time.local - kept)
        };
        self.date().total_cmp(&other.date()).then_with(|| rest(self).total_cmp(&rest(other)))
    }
}

impl Add<f64> for Time {
    type Output = Self;

    #[inline]
    fn add(self, delay: f64) -> Self {
        Self { local: self.local + delay, ..self }
    }
}

impl Sub for Time {
    type Output = f64;

    /// The difference is taken under the epoch of the finer of the two.
    #[inline]
    fn sub(self, other: Self) -> f64 {
        match self.local.abs() < other.local.abs() {
            true => self.local - other.since(self.epoch),
            false => self.since(other.epoch) - other.local,
        }
    }
}

impl Simulator<'_> {
    /// The local time. Windows, delays and the times at which a monitor wakes are all local.
    #[inline]
    pub fn now(&self) -> f64 {
        self.machine.now()
    }

    #[inline]
    pub(super) fn epoch(&self) -> f64 {
        self.machine.memory[header::EPOCH].real()
    }

    #[inline]
    pub fn time(&self) -> Time {
        self.time_at(self.now())
    }

    #[inline]
    pub fn time_at(&self, local: f64) -> Time {
        Time { epoch: self.epoch(), local }
    }

    /// The time since the start of the run.
    #[inline]
    pub fn date(&self) -> f64 {
        self.time().date()
    }

    #[inline]
    pub fn local(&self, time: Time) -> f64 {
        time.since(self.epoch())
    }
}
