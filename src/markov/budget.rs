//! The limits on the work, the time and the memory of one exact answer.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Solved;
use crate::base::{Diagnostic, ErrorKind, Stop, Watchdog};

/// The watchdog is polled once in this much work.
const POLL_PERIOD: u64 = 1 << 20;

/// Work is counted in multiplications, so that a limit on it means the same on any machine.
pub struct Budget<'w> {
    watchdog: &'w Watchdog,
    max_work: AtomicU64,
    work: AtomicU64,
    states: AtomicU64,
    state_bytes: AtomicU64,
}

impl<'w> Budget<'w> {
    pub fn new(watchdog: &'w Watchdog, max_work: u64) -> Self {
        Self {
            watchdog,
            max_work: max_work.into(),
            work: 0.into(),
            states: 0.into(),
            state_bytes: 0.into(),
        }
    }

    pub fn spend(&self, work: usize) -> Solved<()> {
        let before = self.work.fetch_add(work as u64, Relaxed);
        let after = before + work as u64;
        if after > self.max_work.load(Relaxed) {
            return Err(self.give_up("simulation is likely to be quicker"));
        } else if before > 0 && before / POLL_PERIOD == after / POLL_PERIOD {
            return Ok(());
        }
        self.watchdog.poll(self.states.load(Relaxed), None).map_err(|stop| self.stopped(stop))
    }

    pub fn raise_limit_to(&self, max_work: u64) {
        self.max_work.fetch_max(max_work, Relaxed);
    }

    pub fn spent(&self) -> u64 {
        self.work.load(Relaxed)
    }

    /// Whether this much more work would be within the limit.
    pub fn affords(&self, work: f64) -> bool {
        self.work.load(Relaxed) as f64 + work <= self.max_work.load(Relaxed) as f64
    }

    /// Records the size of the state space so far.
    pub fn record_states(&self, states: usize, bytes: usize) -> Solved<()> {
        self.states.store(states as u64, Relaxed);
        self.state_bytes.store(bytes as u64, Relaxed);
        self.hold(0)
    }

    /// Whether there is room for these bytes beside the states.
    pub fn has_room(&self, bytes: usize) -> bool {
        self.state_bytes.load(Relaxed).saturating_add(bytes as u64) <= self.watchdog.max_memory()
    }

    /// The same, where the work cannot go on without them.
    pub fn hold(&self, bytes: usize) -> Solved<()> {
        let total = self.state_bytes.load(Relaxed).saturating_add(bytes as u64);
        self.watchdog.check_memory(total).map_err(|stop| self.stopped(stop))
    }

    pub fn give_up(&self, why: &str) -> Diagnostic {
        advising(Diagnostic::new(self.message(why)).of_kind(ErrorKind::Limit))
    }

    fn stopped(&self, stop: Stop) -> Diagnostic {
        let error = stop.error(self.message(stop));
        if stop == Stop::Cancelled { error } else { advising(error) }
    }

    fn message(&self, why: impl std::fmt::Display) -> String {
        let states = self.states.load(Relaxed);
        format!("the exact method stopped after {states} states, because {why}")
    }
}

/// Adds the advice to simulate.
pub fn advising(error: Diagnostic) -> Diagnostic {
    error.note("simulation may serve: give the setting `method` the value `simulate`")
}
