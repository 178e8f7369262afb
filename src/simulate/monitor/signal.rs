//! Truth values over the course of a run, and the temporal operators on them.

use std::cmp::Ordering;

use crate::network::RESOLUTION;
use crate::simulate::time::Time;

/// Several states can share an instant, so a moment is a time and a rank within it.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub time: Time,
    pub rank: i64,
}

impl Moment {
    pub const START: Self = Self { time: Time::at(0.0), rank: 0 };
    /// The rank of a change that the passing of time causes. It comes before every state at that
    /// instant.
    pub const FIRST: i64 = i64::MIN;
    const NEVER: Self = Self { time: Time::at(f64::INFINITY), rank: i64::MAX };

    fn order(self, other: Self) -> Ordering {
        let resolution = self.time.resolution().min(other.time.resolution());
        let is_one_instant = self.time.date().min(other.time.date()) == f64::INFINITY
            || (self.time - other.time).abs() <= resolution;
        if is_one_instant { self.rank.cmp(&other.rank) } else { self.time.total_cmp(other.time) }
    }

    fn is_before(self, other: Self) -> bool {
        self.order(other).is_lt()
    }

    fn latest(self, other: Self) -> Self {
        std::cmp::max_by(self, other, |a, b| a.order(*b))
    }

    fn earliest(self, other: Self) -> Self {
        std::cmp::min_by(self, other, |a, b| a.order(*b))
    }

    /// The exclusive end of an interval that includes this moment. A strict bound on a clock ends
    /// two resolutions before the weak one that follows it begins.
    fn included(self) -> Self {
        let reach = if self.rank == Self::FIRST { 2.5 * self.time.resolution() } else { 0.0 };
        Self { time: self.time + reach, rank: self.rank.saturating_add(1) }
    }

    /// The moment that is `delay` earlier and has this rank. Rounding must not put the start of the
    /// run before time 0.
    fn back(self, delay: f64, rank: i64) -> Self {
        let is_start = (self.time.date() - delay).abs() <= RESOLUTION * delay;
        Self { time: if is_start { Self::START.time } else { self.time + -delay }, rank }
    }
}

/// The moments at which a truth value flips; it is false before the first.
#[derive(Clone, Debug, Default)]
pub struct Signal(Vec<Moment>);

impl Signal {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Extends the signal; moments must come in order.
    pub fn record(&mut self, moment: Moment, truth: bool) {
        if truth != (self.0.len() % 2 == 1) {
            self.0.push(moment);
        }
    }

    pub fn at(&self, moment: Moment) -> bool {
        self.0.partition_point(|flip| !moment.is_before(*flip)) % 2 == 1
    }

    /// The half-open intervals in which the signal is true.
    fn intervals(&self) -> impl Iterator<Item = (Moment, Moment)> {
        self.0.chunks(2).map(|pair| (pair[0], pair.get(1).copied().unwrap_or(Moment::NEVER)))
    }

    /// The signal that is true in the union of these intervals.
    fn covering(intervals: impl Iterator<Item = (Moment, Moment)>) -> Self {
        let mut intervals: Vec<_> = intervals
            .map(|(from, to)| (from.latest(Moment::START), to))
            .filter(|(from, to)| from.is_before(*to))
            .collect();
        intervals.sort_by(|a, b| a.0.time.total_cmp(b.0.time).then(a.0.rank.cmp(&b.0.rank)));
        let mut flips: Vec<Moment> = Vec::new();
        for (from, to) in intervals {
            match &mut flips[..] {
                [.., start, end] if !end.is_before(from) => {
                    (*start, *end) = (start.earliest(from), end.latest(to))
                }
                _ => flips.extend([from, to]),
            }
        }
        Self(flips)
    }

    pub fn not(&self) -> Self {
        Self::covering(Self([&[Moment::START], &self.0[..]].concat()).intervals())
    }

    pub fn or(&self, other: &Self) -> Self {
        Self::covering(self.intervals().chain(other.intervals()))
    }

    /// Where `goal` comes after a delay in the range, with `self` true until then.
    pub fn until(&self, [earliest, latest]: [f64; 2], goal: &Self) -> Self {
        let goals: Vec<_> = goal.intervals().collect();
        let reached = self.intervals().flat_map(|(start, end)| {
            // The goal may come at the very moment at which `self` stops holding.
            let last = end.included();
            let nearby = goals[goals.partition_point(|(_, to)| !start.is_before(*to))..]
                .iter()
                .take_while(move |(from, _)| from.is_before(last));
            nearby.map(move |&(from, to)| {
                let to = to.earliest(last);
                let rank = if to.rank == Moment::FIRST { Moment::FIRST } else { i64::MAX };
                let to = if earliest > 0.0 { to.back(earliest, rank) } else { to };
                (from.back(latest, Moment::FIRST).latest(start), to.earliest(end))
            })
        });
        Self::covering(reached.chain(goals.iter().copied().filter(|_| earliest == 0.0)))
    }

    /// Where `self` holds just after the next of the `steps`.
    pub fn next(&self, steps: &[Moment]) -> Self {
        let states =
            std::iter::once(Moment::START).chain(steps.iter().copied()).zip(steps.iter().copied());
        Self::covering(states.filter(|(_, next)| self.at(*next)))
    }
}
