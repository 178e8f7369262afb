//! How long a run has waited for the steps that have rates, beside what is usual.

use std::rc::Rc;

use super::forcing::Forcing;
use crate::network::{LocationId, ProcessId};
use crate::simulate::error::RunResult;
use crate::simulate::simulator::Simulator;

/// The cumulative hazard of one level of a long stay, which about one run in twelve gets through.
pub const HAZARD_PER_LEVEL: f64 = 2.5;
const LEVELS: f64 = 24.0;

/// The time since a run came to a state, ignoring its clocks.
#[derive(Clone)]
pub struct Stay {
    pub state: u64,
    since: f64,
    /// One for each process with a hazard. A repair can be long while other processes come and go, so each
    /// wait is carried from one stay to the next.
    waits: Rc<[Wait]>,
}

#[derive(Clone, Copy)]
struct Wait {
    location: LocationId,
    /// The cumulative hazard when the stay began.
    hazard: f64,
    rate: f64,
}

impl Stay {
    pub fn none() -> Self {
        Self { state: u64::MAX, since: 0.0, waits: Rc::new([]) }
    }

    /// The stay that follows this one, and begins now.
    pub fn next(&self, run: &mut Simulator, forcing: &Forcing, state: u64) -> RunResult<Self> {
        let sender = run.transition.first().map(|sender| run.plan.edges[sender.edge].source);
        let wait = |(index, &process): (usize, &ProcessId)| {
            let location = run.location(process);
            let rate = run.open_rate(location, forcing)?;
            let goes_on = rate > 0.0 && sender != Some(location);
            let earlier = self.waits.get(index).filter(|wait| goes_on && wait.location == location);
            let hazard =
                earlier.map_or(0.0, |wait| wait.hazard + wait.rate * (run.now() - self.since));
            Ok(Wait { location, hazard, rate })
        };
        let waits = forcing.processes.iter().enumerate().map(wait).collect::<RunResult<_>>()?;
        Ok(Self { state, since: run.now(), waits })
    }

    /// How unusual the wait for any step is, or the waits of the processes together if that is more; and
    /// when it may change.
    pub fn level_at(&self, now: f64) -> (u64, f64) {
        let (joint, mut until) =
            self.level(0.0, self.waits.iter().map(|wait| wait.rate).sum(), now);
        let mut separate = 0.0;
        for wait in self.waits.iter().filter(|wait| wait.hazard > 0.0) {
            let (level, next) = self.level(wait.hazard, wait.rate, now);
            (separate, until) = (separate + level, until.min(next));
        }
        (joint.max(separate).min(LEVELS) as u64, until)
    }

    fn level(&self, hazard: f64, rate: f64, now: f64) -> (f64, f64) {
        match ((hazard + rate * (now - self.since)) / HAZARD_PER_LEVEL).floor() {
            level @ ..LEVELS => {
                (level, self.since + ((level + 1.0) * HAZARD_PER_LEVEL - hazard) / rate.abs())
            }
            _ => (LEVELS, f64::INFINITY),
        }
    }
}
