//! Each measure as a function of the chain, with its interval.

use crate::simulate::renewal::column::*;
use crate::smc::unbounded::chain::Chain;
use crate::smc::unbounded::estimate::TIMES;
use crate::smc::unbounded::table::Table;
use crate::stats::{Interval, Moments, unseen_share};

#[derive(Clone, Copy)]
pub enum Quantity {
    Time,
    /// The integral of a number until the goal.
    Total,
    Quantile(f64),
    /// Of reaching the goal if this is true, and otherwise of missing it.
    Probability(bool),
    Share,
    Rate,
    /// With the range of the number.
    Mean([f64; 2]),
}

/// A quantity as the replications so far have it.
pub struct Reading {
    pub value: f64,
    pub interval: Interval,
    /// One for each row of the table. Their mean is the value.
    pub values: Vec<f64>,
    /// How many rows the skewness of those calls for.
    pub rows_for_normality: u64,
    /// Their standard deviation.
    pub spread: f64,
}

/// The replications so far, and the level of their intervals.
#[derive(Clone, Copy)]
pub struct Evidence<'t> {
    pub table: &'t Table,
    pub chain: Chain<'t>,
    pub alpha: f64,
}

impl Quantity {
    pub fn range(self) -> [f64; 2] {
        match self {
            Self::Time | Self::Quantile(_) | Self::Rate => TIMES,
            Self::Total => [f64::NEG_INFINITY, f64::INFINITY],
            Self::Probability(_) | Self::Share => [0.0, 1.0],
            Self::Mean(range) => range,
        }
    }

    pub fn is_average(self) -> bool {
        matches!(self, Self::Share | Self::Rate | Self::Mean(_))
    }

    /// How long a leg may wait in its anchor, in usual cycles. The shorter the legs, the closer is their
    /// sum to the exponential limit.
    pub fn longest_wait(self) -> f64 {
        if let Self::Quantile(_) = self { 1.0 / 64.0 } else { 4.0 }
    }

    pub fn read(self, evidence: Evidence) -> Reading {
        let (chain, [least, greatest]) = (evidence.chain, self.range());
        let rate = |chain: Chain| chain.outlook(true).worth[0];
        let mut reading = match self {
            Self::Time | Self::Total if chain.outlook(false).worth[1] > 0.0 => {
                Reading::infinite(f64::INFINITY)
            }
            Self::Time => evidence.read(|chain| chain.outlook(false).time, 0.0),
            Self::Total => evidence.read(|chain| chain.outlook(false).earned, 1.0),
            Self::Quantile(level) => evidence.read_quantile(level),
            Self::Probability(wanted) => evidence.read_share(usize::from(!wanted), false),
            Self::Share => evidence.read_share(0, true),
            Self::Rate => evidence.read(rate, chain.outlook(true).time.recip()),
            Self::Mean(_) if (greatest - least).is_finite() => {
                evidence.read(rate, greatest - least)
            }
            Self::Mean(_) => evidence.read(rate, 1.0),
        };
        reading.value = reading.value.clamp(least, greatest);
        reading.interval = reading.interval.within(self.range());
        reading
    }
}

impl Reading {
    fn infinite(low: f64) -> Self {
        Self {
            value: f64::INFINITY,
            interval: Interval { low, high: f64::INFINITY },
            values: Vec::new(),
            rows_for_normality: 0,
            spread: 0.0,
        }
    }

    fn complement(mut self) -> Self {
        let Interval { low, high } = self.interval;
        self.values.iter_mut().for_each(|value| *value = 1.0 - *value);
        let interval = Interval { low: 1.0 - high, high: 1.0 - low };
        Self { value: 1.0 - self.value, interval, ..self }
    }
}

impl Evidence<'_> {
    /// If all values are 0, the interval leaves room for an unseen one of the size `scale`.
    fn read(self, function: impl Fn(Chain) -> f64, scale: f64) -> Reading {
        let values = self.table.linearised(|means| function(Chain { means, ..self.chain }));
        let unit = values.iter().fold(0.0, |unit, value| value.abs().max(unit));
        // The unit keeps the powers of the values from underflowing.
        let (unit, mut moments) = (unit.max(f64::MIN_POSITIVE), Moments::default());
        values.iter().for_each(|value| moments.record(value / unit));
        let room = unseen_share(self.alpha, moments.count) * scale;
        Reading {
            value: function(self.chain),
            interval: match moments.magnitude() {
                0.0 => Interval { low: 0.0 - room, high: room },
                _ => moments.padded_interval(self.alpha).times(unit),
            },
            rows_for_normality: if is_spread(&moments) { moments.count_for_normality() } else { 0 },
            spread: moments.variance().sqrt() * unit,
            values,
        }
    }

    /// One of the two worths, which add up to 1. The smaller is estimated, so that an availability is
    /// known as well as the unavailability is.
    fn read_share(self, side: usize, is_average: bool) -> Reading {
        let read = |side: usize| self.read(|chain| chain.outlook(is_average).worth[side], 1.0);
        match self.chain.outlook(is_average).worth[side] {
            ..=0.5 => read(side),
            _ => read(1 - side).complement(),
        }
    }

    fn read_quantile(self, level: f64) -> Reading {
        let chance = self.read_share(0, false);
        if chance.value <= level || self.chain.anchors != 1 {
            let is_infinite = chance.interval.high < level;
            return Reading::infinite(if is_infinite { f64::INFINITY } else { 0.0 });
        }
        let mut reading = self.read(|chain| limit_quantile(chain, level), 0.0);
        let [low, high] = limit_bracket(self.chain, level);
        reading.interval.low *= low / reading.value;
        reading.interval.high *= high / reading.value;
        reading
    }
}

/// Whether values differ by more than the error of a difference quotient.
fn is_spread(moments: &Moments) -> bool {
    moments.greatest - moments.least > 1e-7 * moments.magnitude()
}

/// The quantile of the time to the goal, if the stay about the only anchor were exponential and all
/// else took no time.
fn limit_quantile(chain: Chain, level: f64) -> f64 {
    let share = level / chain.outlook(false).worth[0];
    let stay = chain.node(1)[LENGTH] / chain.outflow(1);
    if share < 1.0 { -stay * (-share.max(0.0)).ln_1p() } else { f64::INFINITY }
}

/// The true quantile lies between these, if the chain has one anchor and its means are exact.
///
/// The stay is a geometric sum of legs `L`, whose distribution function is within
/// `p E(L²) / E(L)² = E(L²) / (E(L) stay)` of an exponential one, where `p <= 1/2` is the chance that a
/// leg is the last (Brown, "Error bounds for exponential approximations of geometric convolutions",
/// Annals of Probability 18, 1990). The last leg and the first shift it by at most
/// their means over the stay. Each term is doubled, since it is itself an estimate.
pub fn limit_bracket(chain: Chain, level: f64) -> [f64; 2] {
    let (start, anchor, outflow) = (chain.node(0), chain.node(1), chain.outflow(1));
    let shift = anchor[SQUARED_LENGTH] / anchor[LENGTH]
        + 2.0 * anchor[FINAL_LENGTH] / outflow
        + start[LENGTH] / chain.outflow(0);
    let error = 2.0 * (shift * outflow / anchor[LENGTH] + start[FINAL_FOR] / chain.outflow(0));
    [level - error, level + error].map(|level| limit_quantile(chain, level))
}
