//! The engine's side of long work: reporting progress, and learning when to stop.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::{Control, Diagnostic, ErrorKind, Fallback, Progress, WorkUnit};

/// The least time between two reports of progress, in milliseconds.
const REPORT_PERIOD: u64 = 50;

/// Holds one piece of work to its caller's [`Control`] and to its limits. Once it has said stop,
/// it always says so.
#[derive(Debug)]
pub struct Watchdog {
    control: Control,
    unit: WorkUnit,
    timeout: Option<Duration>,
    max_bytes: u64,
    started: Instant,
    /// When progress was last reported, in milliseconds from the start.
    reported: AtomicU64,
    ticks: AtomicU64,
    stop: OnceLock<Stop>,
    fallback: Fallback,
}

/// Why work has to stop before its end. It displays as a clause that names the setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Stop {
    Cancelled,
    TimeLimit(Duration),
    /// The limit is in bytes.
    MemoryLimit(u64),
}

impl Watchdog {
    /// The time for a timeout counts from here.
    pub fn new(control: &Control, unit: WorkUnit) -> Self {
        Self {
            control: control.clone(),
            unit,
            timeout: None,
            max_bytes: u64::MAX,
            started: Instant::now(),
            reported: 0.into(),
            ticks: 0.into(),
            stop: OnceLock::new(),
            fallback: Fallback::default(),
        }
    }

    pub fn with_timeout(self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self }
    }

    pub fn with_max_memory(self, max_bytes: u64) -> Self {
        Self { max_bytes, ..self }
    }

    pub fn max_memory(&self) -> u64 {
        self.max_bytes
    }

    pub fn control(&self) -> &Control {
        &self.control
    }

    pub fn fallback(&self) -> &Fallback {
        &self.fallback
    }

    /// Reports progress if a report is due, and says whether the work has to stop.
    pub fn poll(&self, done: u64, expected: Option<u64>) -> Result<(), Stop> {
        self.poll_with(Progress { unit: self.unit, done, expected })
    }

    /// The same for a part of the work that has a unit of its own.
    pub fn poll_with(&self, progress: Progress) -> Result<(), Stop> {
        let elapsed = self.started.elapsed();
        let now = elapsed.as_millis() as u64;
        if now >= self.reported.load(Ordering::Relaxed) + REPORT_PERIOD {
            self.reported.store(now, Ordering::Relaxed);
            self.control.report(progress);
        }
        match self.timeout {
            _ if self.control.is_cancelled() => self.halt(Stop::Cancelled),
            Some(timeout) if elapsed >= timeout => self.halt(Stop::TimeLimit(timeout)),
            _ => self.stopped().map_or(Ok(()), Err),
        }
    }

    /// Polls for work that has no count of its own: each call counts as one step.
    pub fn tick(&self) -> Result<(), Stop> {
        self.poll(self.ticks.fetch_add(1, Ordering::Relaxed) + 1, None)
    }

    /// Says whether the work has to stop because it uses this many bytes.
    pub fn check_memory(&self, bytes: u64) -> Result<(), Stop> {
        if bytes > self.max_bytes { self.halt(Stop::MemoryLimit(self.max_bytes)) } else { Ok(()) }
    }

    /// Why the work has been told to stop, if it has.
    pub fn stopped(&self) -> Option<Stop> {
        self.stop.get().copied()
    }

    /// Says stop from now on, and gives the first reason that there was for it.
    pub fn halt(&self, reason: Stop) -> Result<(), Stop> {
        Err(*self.stop.get_or_init(|| reason))
    }
}

impl Stop {
    /// The error of work that has nothing to show for having been stopped.
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        let error = Diagnostic::new(message);
        match self {
            Self::Cancelled => error.of_kind(ErrorKind::Cancelled),
            Self::TimeLimit(_) => error.of_kind(ErrorKind::Limit).about_setting("timeout"),
            Self::MemoryLimit(_) => error.of_kind(ErrorKind::Limit).about_setting("max_memory"),
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Cancelled => f.write_str("it was interrupted"),
            Self::TimeLimit(limit) => {
                let seconds = limit.as_secs_f64();
                write!(f, "it reached the time limit of {seconds} s (the setting `timeout`)")
            }
            Self::MemoryLimit(bytes) => {
                let mebibytes = bytes >> 20;
                write!(
                    f,
                    "it reached the memory limit of {mebibytes} MiB (the setting `max_memory`)"
                )
            }
        }
    }
}

/// Half of what the system and the container say is available, or else half of 8 GiB.
pub fn default_memory_limit() -> u64 {
    let read = |path| std::fs::read_to_string(path).ok();
    let system = read("/proc/meminfo")
        .and_then(|text| {
            text.split("MemAvailable:").nth(1)?.split_whitespace().next()?.parse().ok()
        })
        .map(|kib: u64| kib << 10);
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .into_iter()
        .filter_map(|path| read(path)?.trim().parse().ok());
    container.fold(system.unwrap_or(8 << 30), u64::min) / 2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_reason_to_stop_stands() {
        let control = Control::new();
        let watchdog = Watchdog::new(&control, WorkUnit::Steps).with_max_memory(100);
        assert_eq!((watchdog.tick(), watchdog.check_memory(100)), (Ok(()), Ok(())));
        assert_eq!(watchdog.check_memory(101), Err(Stop::MemoryLimit(100)));
        control.cancel();
        assert_eq!(watchdog.tick(), Err(Stop::MemoryLimit(100)));
        assert_eq!(Watchdog::new(&control, WorkUnit::Steps).tick(), Err(Stop::Cancelled));
    }

    #[test]
    fn a_timeout_stops_the_work() {
        let watchdog =
            Watchdog::new(&Control::new(), WorkUnit::Steps).with_timeout(Some(Duration::ZERO));
        assert_eq!(watchdog.tick(), Err(Stop::TimeLimit(Duration::ZERO)));
    }
}
