//! Times for the steps of a path: a system of difference constraints, solved by Bellman and Ford's method.

use std::collections::VecDeque;

use crate::zones::dbm::Zone;

/// A number of time units, and a number of infinitesimals, which stand for strict bounds.
type Time = (i64, i64);

/// For each clock of a zone, the instant at which it was set, and the value it was set to.
pub type LastResets = Vec<(usize, i32)>;

/// Constraints on the times of a sequence of instants.
pub struct Schedule {
    /// For each instant, the instants that must come at least a given time after it.
    later: Vec<Vec<(usize, Time)>>,
}

impl Schedule {
    pub fn new(instants: usize) -> Self {
        Self {
            later: (1..=instants)
                .map(|next| if next < instants { vec![(next, (0, 0))] } else { Vec::new() })
                .collect(),
        }
    }

    pub fn forbid_delay(&mut self, after: usize) {
        self.later[after + 1].push((after, (0, 0)));
    }

    /// Requires the clocks to be in the zone at `instant`.
    pub fn require(&mut self, instant: usize, zone: &Zone, resets: &LastResets) {
        for constraint in zone.constraints() {
            let [(left, more), (right, less)] = [constraint.left, constraint.right]
                .map(|row| if row == 0 { (instant, 0) } else { resets[row as usize] });
            let gap = i64::from(more) - i64::from(less) - i64::from(constraint.bound.constant());
            self.later[right].push((left, (gap, constraint.bound.is_strict().into())));
        }
    }

    /// The earliest solution, with instant 0 at time 0, or `None` if there is no solution.
    pub fn solve(&self) -> Option<Vec<f64>> {
        let count = self.later.len();
        let (mut times, mut hops) = (vec![(0, 0); count], vec![0; count]);
        let (mut queue, mut is_queued): (VecDeque<usize>, _) =
            ((0..count).collect(), vec![true; count]);
        while let Some(from) = queue.pop_front() {
            is_queued[from] = false;
            for &(to, (gap, strict)) in &self.later[from] {
                let least = (times[from].0 + gap, times[from].1 + strict);
                if least > times[to] {
                    (times[to], hops[to]) =
                        (least, Some(hops[from] + 1).filter(|hops| *hops <= count)?);
                    queue.extend((!std::mem::replace(&mut is_queued[to], true)).then_some(to));
                }
            }
        }
        // All the infinitesimals together stay below one unit, and a power of two adds up exactly.
        let infinitesimal =
            1.0 / (times.iter().map(|time| time.1).max()? as u64 + 1).next_power_of_two() as f64;
        Some(
            times
                .iter()
                .map(|time| {
                    (time.0 - times[0].0) as f64 + (time.1 - times[0].1) as f64 * infinitesimal
                })
                .collect(),
        )
    }
}
