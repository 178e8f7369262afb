//! When a search has to give what it has.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::smc::{Progress, Supervisor};

pub struct Deadline<'s> {
    supervisor: &'s dyn Supervisor,
    end: Option<Instant>,
    reported: Cell<Instant>,
    steps: Cell<u64>,
    has_passed: Cell<bool>,
}

impl<'s> Deadline<'s> {
    pub fn new(limit: Option<Duration>, supervisor: &'s dyn Supervisor) -> Self {
        let now = Instant::now();
        let end = limit.and_then(|limit| now.checked_add(limit));
        Self { supervisor, end, reported: now.into(), steps: 0.into(), has_passed: false.into() }
    }

    /// Counts a step, and says whether the time is up or the user has interrupted.
    pub fn is_due(&self) -> bool {
        let now = Instant::now();
        self.steps.update(|steps| steps + 1);
        let mut is_due = self.has_passed.get() || self.end.is_some_and(|end| now >= end);
        if now - self.reported.get() > Duration::from_millis(50) {
            self.reported.set(now);
            is_due |= self
                .supervisor
                .report(Progress { done: self.steps.get(), expected: None })
                .is_break();
        }
        self.has_passed.set(is_due);
        is_due
    }

    pub fn has_passed(&self) -> bool {
        self.has_passed.get()
    }
}
