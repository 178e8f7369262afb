//! How long a run has waited for the steps that have rates, beside what is usual.

use std::rc::Rc;

use super::forcing::Forcing;
use crate::network::{LocationId, ProcessId};
use crate::simulate::error::RunResult;
use crate::simulate::simulator::Simulator;
use crate::simulate::time::Time;

/// The cumulative hazard of one level of a long stay, which about one run in twelve gets through.
pub const HAZARD_PER_LEVEL: f64 = 2.5;
const LEVELS: f64 = 24.0;
/// From this level on, it matters whose wait is long. A repair that outlasts a battery is otherwise
/// one with an idle spell of some other process, which is as unlikely and worth nothing.
const TELLING_LEVEL: f64 = 2.0;

/// The time since a run came to a state, ignoring its clocks.
#[derive(Clone)]
pub struct Stay {
    pub state: u64,
    since: Time,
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
        Self { state: u64::MAX, since: Time::default(), waits: Rc::new([]) }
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
                earlier.map_or(0.0, |wait| wait.hazard + wait.rate * (run.time() - self.since));
            Ok(Wait { location, hazard, rate })
        };
        let waits = forcing.processes.iter().enumerate().map(wait).collect::<RunResult<_>>()?;
        Ok(Self { state, since: run.time(), waits })
    }

    /// A number for how unusual the waits are, and when it may change. It has the level of the wait for any
    /// step, or of the waits of the processes together if that is more; and the level of the longest wait,
    /// with the class of its location.
    pub fn level_at(&self, run: &Simulator, classes: &[u32], now: f64) -> (u64, f64) {
        let since = run.local(self.since);
        let level = |hazard: f64, rate: f64| match ((hazard + rate * (now - since))
            / HAZARD_PER_LEVEL)
            .floor()
        {
            level @ ..LEVELS => {
                (level, since + ((level + 1.0) * HAZARD_PER_LEVEL - hazard) / rate.abs())
            }
            _ => (LEVELS, f64::INFINITY),
        };
        let (joint, mut until) = level(0.0, self.waits.iter().map(|wait| wait.rate).sum());
        let (mut separate, mut longest) = (0.0, (0, 0));
        for wait in self.waits.iter().filter(|wait| wait.rate > 0.0) {
            let (level, next) = level(wait.hazard, wait.rate);
            separate += if wait.hazard > 0.0 { level } else { 0.0 };
            until = until.min(next);
            if level >= TELLING_LEVEL {
                longest = longest.max((level as u64, u64::from(classes[wait.location])));
            }
        }
        (longest.1 << 16 | longest.0 << 8 | joint.max(separate).min(LEVELS) as u64, until)
    }
}
