//! Sets of instants, as closed intervals of absolute time.
//!
//! Instants within [`RESOLUTION`] of each other are the same instant. A strict bound is a closed
//! one moved by a few resolutions, so that `x < 5` and `x >= 5` share no instant.

use crate::network::RESOLUTION;

/// How many resolutions a strict bound is moved by.
pub const STRICT: f64 = 4.0;
/// What a strict bound is moved by at time 0, where a relative shift would be zero.
pub const TINY: f64 = 1e-290;

/// The last instant that is the same as `time`.
#[inline]
pub fn end_of_instant(time: f64) -> f64 {
    time * (1.0 + RESOLUTION)
}

/// An instant after `time`, and before any that a strict bound gives.
#[inline]
pub fn just_after(time: f64) -> f64 {
    end_of_instant(end_of_instant(time)) + TINY / 2.0
}

/// A closed interval of absolute time. A sorted list of disjoint ones is called a window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub from: f64,
    pub to: f64,
}

impl Interval {
    #[inline]
    pub fn onwards(from: f64) -> Self {
        Self { from, to: f64::INFINITY }
    }

    #[inline]
    pub fn instant(time: f64) -> Self {
        Self { from: time, to: time }
    }

    /// Returns `None` if `to` is before `from`, or if `from` is infinite.
    #[inline]
    pub fn new(from: f64, to: f64) -> Option<Self> {
        (from <= end_of_instant(to) && from < f64::INFINITY)
            .then_some(Self { from, to: if to > from { to } else { from } })
    }

    /// The length, which is zero if the ends differ only by rounding.
    #[inline]
    pub fn length(self) -> f64 {
        if self.to <= end_of_instant(self.from) { 0.0 } else { self.to - self.from }
    }
}

/// Sorts the intervals from `start` on and joins those that touch.
pub fn normalise(intervals: &mut Vec<Interval>, start: usize) {
    if intervals.len() - start < 2 {
        return;
    }
    intervals[start..].sort_unstable_by(|a, b| a.from.total_cmp(&b.from));
    let mut last = start;
    for next in start + 1..intervals.len() {
        // `x <= 2` and `x > 2` leave no instant between them; `x < 2` and `x > 2` do.
        let reach = intervals[last].to * (1.0 + 1.5 * STRICT * RESOLUTION) + 1.5 * TINY;
        if intervals[next].from <= reach {
            intervals[last].to = intervals[last].to.max(intervals[next].to);
        } else {
            last += 1;
            intervals[last] = intervals[next];
        }
    }
    intervals.truncate(last + 1);
}

/// Takes `hole` out of the intervals from `start` on. Their order is not kept.
pub fn subtract(intervals: &mut Vec<Interval>, start: usize, hole: Interval) {
    let (before, after) = (
        hole.from * (1.0 - STRICT * RESOLUTION) - TINY,
        hole.to * (1.0 + STRICT * RESOLUTION) + TINY,
    );
    let end = intervals.len();
    for position in start..end {
        let Interval { from, to } = intervals[position];
        intervals.extend(
            [Interval::new(from, to.min(before)), Interval::new(from.max(after), to)]
                .into_iter()
                .flatten(),
        );
    }
    intervals.drain(start..end);
}

/// The instant by which `spent` time has passed inside the window; infinity if it closes first.
#[inline]
pub fn after_spending(window: &[Interval], mut spent: f64) -> f64 {
    for interval in window {
        let length = interval.length();
        if spent < length {
            return interval.from + spent;
        }
        spent -= length;
    }
    f64::INFINITY
}
