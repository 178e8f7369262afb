//! The stretches of a run in which one state counts as different macrostates.

use crate::simulate::TimeGrid;
use crate::simulate::probes::Bound;
use crate::simulate::simulator::Simulator;
use crate::simulate::time::Time;
use crate::simulate::window::end_of_instant;

/// How the course of a run is cut up. What a state is worth depends on how much of the run is left.
#[derive(Clone, Copy, Debug)]
pub enum TimeBins {
    /// This many equal parts of the bound. A run with no bound on time or steps has one.
    Even(u64),
    /// Ever shorter stretches before each point of a curve, for a value that is read only there and
    /// may last a very short time.
    BeforePoints(TimeGrid),
}

/// Each stretch before a point is this much shorter than the one before it.
const SHRINKAGE: f64 = 8.0;
const STRETCHES: u64 = 6;
/// The points before the last are in this many groups, each with macrostates of its own.
const GROUPS: usize = 3;
/// A point's last stretch ends this little after it, so that the point is booked by then.
const JUST_AFTER: f64 = 1.0 + 1e-9;

impl TimeBins {
    /// The number of the bin that a run is in, and the time at which that ends.
    #[inline]
    pub(super) fn of(self, run: &Simulator) -> (u64, f64) {
        let now = end_of_instant(run.date());
        let (bin, end) = match (self, run.plan.bound) {
            (Self::BeforePoints(grid), _) => before_point(grid, now),
            (Self::Even(parts), Bound::Time(bound @ 1e-300..=f64::MAX)) => {
                let ends = (1..parts).map(|part| (part, bound * part as f64 / parts as f64));
                ends.into_iter().find(|(_, end)| now < *end).unwrap_or((parts, f64::INFINITY))
            }
            (Self::Even(parts), Bound::Steps(limit)) => {
                (run.steps * parts / (limit + 1), f64::INFINITY)
            }
            _ => (0, f64::INFINITY),
        };
        (bin, run.local(Time::at(end)))
    }
}

fn before_point(grid: TimeGrid, now: f64) -> (u64, f64) {
    let guess = grid.point_from(now / JUST_AFTER);
    let point = (guess..grid.steps).find(|point| now < grid.time(*point) * JUST_AFTER);
    let point = point.unwrap_or(grid.steps);
    let (time, mut lead) = (grid.time(point), grid.time(1));
    let group = (point * GROUPS / grid.steps) as u64 * STRETCHES;
    for stretch in 1..STRETCHES {
        lead /= SHRINKAGE;
        if now < time - lead {
            return (group + stretch, time - lead);
        }
    }
    (group, if point == grid.steps { f64::INFINITY } else { time * JUST_AFTER })
}
