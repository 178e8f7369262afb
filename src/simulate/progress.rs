//! Whether a run is getting anywhere.

use super::probes::Bound;
use super::simulator::Simulator;
use super::time::Time;

/// Progress is judged in batches of this many steps. One that takes next to no time is a sign of
/// Zeno behaviour, as it is for UPPAAL.
const BATCH: u64 = 100_000;
/// So many such batches in a row are let pass while their pace holds up. They may be a burst, such
/// as that of a fast controller which starts after years.
const LONGEST_BURST: u32 = 100;
/// A run with no bound on time or steps may go on this long.
const MAX_UNTIMED_STEPS: u64 = 100_000_000;

pub enum Verdict {
    Fine,
    Zeno,
    Endless,
}

pub struct Progress {
    /// The time and the number of attempts at the start of the batch.
    since: (Time, u64),
    /// How many of the latest batches took next to no time, and how long the last of those took.
    burst: (u32, f64),
}

impl Progress {
    #[inline]
    pub fn new(run: &Simulator) -> Self {
        Self { since: (run.time(), run.attempts), burst: (0, 0.0) }
    }

    /// `end` is the time at which the run ends, as far as is known.
    #[inline]
    pub fn judge(&mut self, run: &Simulator, end: f64) -> Verdict {
        let batch = BATCH + 100 * run.plan.network.processes.len() as u64;
        if run.attempts - self.since.1 < batch || matches!(run.plan.bound, Bound::Steps(_)) {
            return Verdict::Fine;
        }
        let passed = run.time() - std::mem::replace(&mut self.since, (run.time(), run.attempts)).0;
        let (batches, before) = std::mem::take(&mut self.burst);
        if passed <= (1e-5 * run.date()).max(1e-6 * (run.epoch() + end).min(1.0)) {
            self.burst = (batches + 1, passed);
            if passed <= 0.75 * before || batches == LONGEST_BURST {
                return Verdict::Zeno;
            }
        }
        match run.attempts > MAX_UNTIMED_STEPS && run.plan.bound.time().is_infinite() {
            true => Verdict::Endless,
            false => Verdict::Fine,
        }
    }
}
