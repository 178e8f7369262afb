//! The precision at which an estimate of a mean stops.
//!
//! Limits here are in [work](crate::simulate::Cost::work) and not in seconds, so that they are the
//! same on any machine. One core does some 30 million units in a second.

use crate::query::Settings;
use crate::stats::{Interval, Moments};

/// The relative precision of a mean for which none is given.
const DEFAULT_SHARE: f64 = 0.05;
/// A mean that may be zero needs only this precision, as a share of the spread of its values.
const DEFAULT_SHARE_OF_SPREAD: f64 = 0.01;
/// Such a mean also meets the default `epsilon`, if that takes no more work than this.
const PATIENCE: f64 = 1e8;
/// This much work goes unnoticed, so it is done before anything is given up.
const SMALL_WORK: u64 = 3_000_000;
/// A precision that is not yet in sight after this much work is given up.
pub const MAX_FRUITLESS_WORK: u64 = 500_000_000;

/// How close the ends of an interval must be to the estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tolerance {
    Absolute(f64),
    /// As a share of the estimate.
    Relative(f64),
    /// No precision was given. Both [`DEFAULT_SHARE`] and this absolute one are met where that is
    /// cheap, and one of them otherwise, since either may be out of reach in some unit.
    Default(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub alpha: f64,
    pub tolerance: Tolerance,
    /// The least number of independent values.
    pub min_values: u64,
}

/// An estimate as it stands.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    pub estimate: f64,
    pub interval: Interval,
    pub work: u64,
    /// The standard deviation of the values, if they lie on both sides of zero so that their mean may
    /// well be zero.
    pub signed_spread: Option<f64>,
}

impl Standing {
    /// For the mean of values that were recorded in `unit`s.
    pub fn new(moments: &Moments, unit: f64, interval: Interval, work: u64) -> Self {
        Self {
            estimate: moments.mean * unit,
            interval,
            work,
            signed_spread: signed_spread(moments, unit),
        }
    }
}

fn signed_spread(moments: &Moments, unit: f64) -> Option<f64> {
    (moments.least < 0.0 && moments.greatest > 0.0).then(|| moments.variance().sqrt() * unit)
}

/// Whether to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Unfinished,
    Met,
    OutOfReach,
}

impl Target {
    pub fn of(settings: &Settings) -> Self {
        let tolerance = match settings.relative_error {
            Some(share) => Tolerance::Relative(share),
            None if settings.has_epsilon() => Tolerance::Absolute(settings.epsilon),
            None => Tolerance::Default(settings.epsilon),
        };
        Self { alpha: settings.alpha, tolerance, min_values: settings.min_values }
    }

    /// The target for a mean of which the answer is the inverse. `epsilon` is relative for such an
    /// answer, and the mean's own relative error must be a little smaller.
    pub fn of_inverse(settings: &Settings) -> Self {
        let share = settings.relative_error.unwrap_or(settings.epsilon);
        Self { tolerance: Tolerance::Relative(share / (1.0 + share)), ..Self::of(settings) }
    }

    /// How far the ends may be from this estimate, by which a method is chosen.
    pub fn reach(&self, estimate: f64) -> f64 {
        match self.tolerance {
            Tolerance::Absolute(epsilon) => epsilon,
            Tolerance::Relative(share) => share * estimate.abs(),
            Tolerance::Default(_) => DEFAULT_SHARE * estimate.abs(),
        }
    }

    /// The same for the mean of values that were recorded in `unit`s.
    pub fn reach_for(&self, moments: &Moments, unit: f64) -> f64 {
        self.reach_beside(moments.mean * unit, signed_spread(moments, unit))
    }

    fn reach_beside(&self, estimate: f64, signed_spread: Option<f64>) -> f64 {
        let spread = signed_spread.filter(|_| matches!(self.tolerance, Tolerance::Default(_)));
        self.reach(estimate).max(DEFAULT_SHARE_OF_SPREAD * spread.unwrap_or(0.0))
    }

    /// The reach at which work is expected to stop, given how it stands.
    pub fn aim(&self, standing: &Standing) -> f64 {
        let Tolerance::Default(epsilon) = self.tolerance else {
            return self.reach(standing.estimate);
        };
        let relative = self.reach_beside(standing.estimate, standing.signed_spread);
        let (finer, coarser) = (relative.min(epsilon), relative.max(epsilon));
        let work =
            standing.work as f64 * (standing.interval.reach(standing.estimate) / finer).powi(2);
        // A small mean of one sign says little until it is known relative to its size.
        let may_be_zero = standing.signed_spread.is_some() || standing.estimate == 0.0;
        let may_settle = relative > epsilon || may_be_zero || standing.work >= MAX_FRUITLESS_WORK;
        if may_settle && work > PATIENCE && standing.work >= SMALL_WORK { coarser } else { finer }
    }

    pub fn progress(&self, standing: &Standing) -> Progress {
        let Standing { estimate, interval, work, .. } = *standing;
        let is_in_sight = match self.tolerance {
            Tolerance::Absolute(_) => true,
            Tolerance::Relative(_) => interval.low > 0.0 || interval.high < 0.0,
            Tolerance::Default(_) => false,
        };
        match interval.reach(estimate) <= self.aim(standing) {
            true => Progress::Met,
            false if is_in_sight || work < MAX_FRUITLESS_WORK => Progress::Unfinished,
            false => Progress::OutOfReach,
        }
    }

    /// The note for an estimate that is [out of reach](Progress::OutOfReach).
    pub fn shortfall(&self) -> &'static str {
        match self.tolerance {
            Tolerance::Default(_) => {
                "the usual precision of 5 % was not reached with the usual effort; ask for a precision to go on"
            }
            _ => "the relative precision was not reached, since the value cannot be told from 0",
        }
    }
}

/// Spaces out the tests of a stopping rule, which cost far more than a short run does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Checkpoints {
    next: u64,
}

impl Checkpoints {
    /// Whether to test after this many values. It makes at most 2 % more of them than are needed.
    #[inline]
    pub fn is_due(&mut self, count: u64) -> bool {
        let is_due = count >= self.next;
        if is_due {
            self.next = count + count / 50 + 1;
        }
        is_due
    }
}
