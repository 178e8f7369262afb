//! The limits on a search, and its progress.

use std::time::{Duration, Instant};

use super::state::{Halt, Searched};
use crate::smc::{Job, Progress, Supervisor};

/// The most nodes that 32-bit numbers leave room for, with a margin.
const MAX_NODES: u64 = 4_000_000_000;

pub struct Budget<'j> {
    supervisor: &'j dyn Supervisor,
    max_bytes: u64,
    timeout: Option<Duration>,
    started: Instant,
    reported: Instant,
    pub explored: u64,
    pub transitions: u64,
    pub was_interrupted: bool,
}

impl<'j> Budget<'j> {
    pub fn new(job: &Job<'j>) -> Self {
        let (started, max_bytes) =
            (Instant::now(), job.settings.max_memory.unwrap_or_else(|| available_memory() / 2));
        Self {
            supervisor: job.supervisor,
            max_bytes,
            timeout: job.settings.timeout,
            started,
            reported: started,
            explored: 0,
            transitions: 0,
            was_interrupted: false,
        }
    }

    /// Counts a transition. `bytes` gives the memory in use.
    #[inline]
    pub fn spend(&mut self, bytes: impl FnOnce() -> u64) -> Searched<()> {
        self.transitions += 1;
        if self.transitions.is_multiple_of(256) { self.check(bytes()) } else { Ok(()) }
    }

    fn check(&mut self, bytes: u64) -> Searched<()> {
        let now = Instant::now();
        if now - self.reported > Duration::from_millis(50) {
            self.reported = now;
            self.was_interrupted |=
                self.supervisor.report(Progress { done: self.explored, expected: None }).is_break();
        }
        let limit = match self.timeout {
            _ if self.was_interrupted => "it was interrupted".to_owned(),
            _ if bytes > self.max_bytes || self.explored > MAX_NODES => format!(
                "it reached the memory limit of {} MiB (--max-memory)",
                self.max_bytes >> 20
            ),
            Some(timeout) if now - self.started > timeout => {
                format!("it reached the time limit of {} s (--timeout)", timeout.as_secs_f64())
            }
            _ => return Ok(()),
        };
        Err(Box::new(Halt::Limit(limit)))
    }
}

/// What the system and the container allow, where they say; otherwise 8 GiB.
fn available_memory() -> u64 {
    let read = |path| std::fs::read_to_string(path).ok();
    let system = read("/proc/meminfo")
        .and_then(|text| {
            text.split("MemAvailable:").nth(1)?.split_whitespace().next()?.parse().ok()
        })
        .map(|kib: u64| kib << 10);
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .into_iter()
        .filter_map(|path| read(path)?.trim().parse().ok());
    container.fold(system.unwrap_or(8 << 30), u64::min)
}
