//! The counts of a search, and the limits that it is held to.

use crate::base::{Control, Watchdog, WorkUnit, default_memory_limit};
use crate::query::Settings;
use crate::zones::error::{SearchError, SearchResult};

/// The most nodes that 32-bit numbers leave room for, with a margin.
const MAX_NODES: u64 = 4_000_000_000;
/// The limits are checked once in this many transitions.
const POLL_PERIOD: u64 = 256;

/// The work that all the searches for one query have done, and the watchdog that limits it.
pub struct SearchBudget {
    pub watchdog: Watchdog,
    pub explored: u64,
    pub transitions: u64,
    pub max_transitions: u64,
}

impl SearchBudget {
    pub fn new(settings: &Settings, control: &Control) -> Self {
        let watchdog = Watchdog::new(control, WorkUnit::States)
            .with_timeout(settings.timeout)
            .with_max_memory(settings.max_memory.unwrap_or_else(default_memory_limit));
        Self { watchdog, explored: 0, transitions: 0, max_transitions: u64::MAX }
    }

    /// Counts a transition. `bytes` gives the memory in use.
    #[inline]
    pub fn count_transition(&mut self, bytes: impl FnOnce() -> u64) -> SearchResult<()> {
        self.transitions += 1;
        if self.transitions.is_multiple_of(POLL_PERIOD) { self.poll(bytes()) } else { Ok(()) }
    }

    fn poll(&self, bytes: u64) -> SearchResult<()> {
        if self.transitions > self.max_transitions {
            return Err(Box::new(SearchError::Limit(
                "it reached its limit on transitions".to_owned(),
            )));
        }
        // Running out of node numbers is reported as running out of memory.
        let bytes = if self.explored > MAX_NODES { u64::MAX } else { bytes };
        let polled = self.watchdog.poll(self.explored, None).and(self.watchdog.check_memory(bytes));
        polled.map_err(|stop| Box::new(SearchError::Limit(stop.to_string())))
    }
}
