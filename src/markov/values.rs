//! Bounds on an answer, and the arithmetic that is left to do on them.

use super::Solved;
use super::question::Finish;
use super::rounding::{exactly, is_tight};
use crate::query::{Optimum, Summary};
use crate::stats::Interval;

/// Bounds on the least and on the greatest value that the open choices allow. Mostly there are none.
#[derive(Clone, Copy, Debug)]
pub struct Optima {
    pub least: Interval,
    pub greatest: Interval,
}

#[derive(Clone, Debug)]
pub struct Values {
    pub starts: Vec<Optima>,
    /// The value of the only start at each time, or nothing.
    pub curve: Vec<Interval>,
}

/// Infinity less infinity is infinite here, since it stands for a goal that may be missed.
fn difference(left: Interval, right: Interval) -> Interval {
    let minus = |one: f64, other: f64| if one == f64::INFINITY { one } else { one - other };
    Interval { low: minus(left.low, right.high), high: minus(left.high, right.low) }
}

impl Optima {
    pub fn only(value: Interval) -> Self {
        Self { least: value, greatest: value }
    }

    pub fn range(self) -> Interval {
        Interval { low: self.least.low, high: self.greatest.high }
    }

    /// What a property asks for, which is all of the range if it does not say.
    pub fn asked(self, optimum: Option<Optimum>) -> Interval {
        match optimum {
            Some(Optimum::Least) => self.least,
            Some(Optimum::Greatest) => self.greatest,
            None => self.range(),
        }
    }

    fn zip(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        let both = |a: Interval, b: Interval| Interval {
            low: join(a.low, b.low),
            high: join(a.high, b.high),
        };
        Self { least: both(self.least, other.least), greatest: both(self.greatest, other.greatest) }
    }
}

impl Values {
    pub fn of(starts: Vec<Interval>) -> Self {
        Self { starts: starts.into_iter().map(Optima::only).collect(), curve: Vec::new() }
    }

    /// `best` gives the bounds of every start for one way of choosing.
    pub fn of_each(best: impl Fn(Optimum) -> Solved<Vec<Interval>>) -> Solved<Self> {
        let both = best(Optimum::Least)?.into_iter().zip(best(Optimum::Greatest)?);
        let starts = both.map(|(least, greatest)| Optima { least, greatest }).collect();
        Ok(Self { starts, curve: Vec::new() })
    }

    pub fn map(self, change: impl Fn(Interval) -> Interval) -> Self {
        let both = |it: &Optima| Optima { least: change(it.least), greatest: change(it.greatest) };
        Self {
            starts: self.starts.iter().map(both).collect(),
            curve: self.curve.into_iter().map(change).collect(),
        }
    }

    /// The same for a change that falls, and so turns the least into the greatest.
    fn map_falling(mut self, change: impl Fn(f64, f64) -> Interval) -> Self {
        self.starts.iter_mut().for_each(|it| std::mem::swap(&mut it.least, &mut it.greatest));
        self.map(|it| change(it.high, it.low))
    }

    /// The sum of two values of a chain that has no choices.
    pub fn plus(self, other: &Self) -> Self {
        let sum = |(own, other): (&Optima, &Optima)| own.zip(*other, |one, other| one + other);
        let point = |(own, other): (&Interval, &Interval)| Interval {
            low: own.low + other.low,
            high: own.high + other.high,
        };
        Self {
            starts: self.starts.iter().zip(&other.starts).map(sum).collect(),
            curve: self.curve.iter().zip(&other.curve).map(point).collect(),
        }
    }

    /// The choices that are best for one part need not be so for the other.
    pub fn minus(self, other: &Self) -> Self {
        let both = |(own, other): (&Optima, &Optima)| Optima {
            least: difference(own.least, other.range()),
            greatest: difference(own.greatest, other.range()),
        };
        let curve =
            self.curve.iter().zip(&other.curve).map(|(own, other)| difference(*own, *other));
        Self {
            starts: self.starts.iter().zip(&other.starts).map(both).collect(),
            curve: curve.collect(),
        }
    }

    pub fn finished(self, finish: Finish) -> Self {
        match finish {
            Finish::Keep => self,
            Finish::DivideBy(divisor) => self.map(|it| it.times(divisor.recip())),
            Finish::Invert(dividend) => self
                .map_falling(|high, low| Interval { low: dividend / high, high: dividend / low }),
        }
    }

    /// Whether the states that have not been explored leave each start's range precise enough.
    pub fn are_tight(&self, tolerance: f64) -> bool {
        self.starts.iter().all(|start| is_tight(start.range(), tolerance))
    }

    /// One value for all starts. With no summary it spans them.
    pub fn summed_up(&self, summary: Option<Summary>) -> Optima {
        let all = |join: fn(f64, f64) -> f64| {
            let joined = self.starts.iter().copied().reduce(|sum, start| sum.zip(start, join));
            joined.unwrap_or(Optima::only(exactly(0.0)))
        };
        match summary {
            Some(Summary::Least) => all(f64::min),
            Some(Summary::Greatest) => all(f64::max),
            Some(Summary::Sum) => all(|sum, term| sum + term),
            Some(Summary::Average) => {
                let sum = self.summed_up(Some(Summary::Sum));
                sum.zip(sum, |sum, _| sum / self.starts.len() as f64)
            }
            _ => {
                let span = |of: fn(Optima) -> Interval| Interval {
                    low: of(all(f64::min)).low,
                    high: of(all(f64::max)).high,
                };
                Optima { least: span(|it| it.least), greatest: span(|it| it.greatest) }
            }
        }
    }
}
