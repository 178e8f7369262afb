//! The counts of a search, and the limits that it is held to.

use super::state::{Halt, Searched};
use crate::base::{Control, Watchdog, WorkUnit, default_memory_limit};
use crate::query::Settings;

/// The most nodes that 32-bit numbers leave room for, with a margin.
const MAX_NODES: u64 = 4_000_000_000;
/// The limits are looked at once in this many transitions.
const POLL_PERIOD: u64 = 256;

pub struct Effort {
    pub watchdog: Watchdog,
    pub explored: u64,
    pub transitions: u64,
}

impl Effort {
    pub fn new(settings: &Settings, control: &Control) -> Self {
        let watchdog = Watchdog::new(control, WorkUnit::States)
            .with_timeout(settings.timeout)
            .with_max_memory(settings.max_memory.unwrap_or_else(default_memory_limit));
        Self { watchdog, explored: 0, transitions: 0 }
    }

    /// Counts a transition. `bytes` gives the memory in use.
    #[inline]
    pub fn spend(&mut self, bytes: impl FnOnce() -> u64) -> Searched<()> {
        self.transitions += 1;
        if self.transitions.is_multiple_of(POLL_PERIOD) { self.poll(bytes()) } else { Ok(()) }
    }

    fn poll(&self, bytes: u64) -> Searched<()> {
        // A search that has run out of node numbers is as good as out of memory.
        let bytes = if self.explored > MAX_NODES { u64::MAX } else { bytes };
        let polled = self.watchdog.poll(self.explored, None).and(self.watchdog.check_memory(bytes));
        polled.map_err(|stop| Box::new(Halt::Limit(stop.to_string())))
    }
}
