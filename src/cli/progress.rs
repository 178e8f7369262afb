//! Progress on stderr: a bar on a terminal, and elsewhere a line now and then.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hysmc::{Control, Progress, WorkUnit, cluster};
use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use super::console::print_error;

/// Work that is shorter than this leaves no line in a log.
const FIRST_LINE: Duration = Duration::from_secs(5);
/// The pause between two lines doubles until it is this long.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// A progress bar. It appears with the first report, and only on a terminal.
#[derive(Clone, Default)]
pub struct Bar(Arc<Mutex<Option<(WorkUnit, ProgressBar)>>>);

impl Bar {
    /// The same control, with its progress shown on this bar.
    pub fn watch(&self, control: Control) -> Control {
        let bar = self.clone();
        observed(control, move |progress| bar.show(progress))
    }

    /// The same, but where the bar cannot appear, lines take its place.
    pub fn watch_or_log(&self, control: Control) -> Control {
        if io::stderr().is_terminal() {
            return self.watch(control);
        }
        let (started, log) = (Instant::now(), Mutex::new(Log::default()));
        observed(control, move |Progress { unit, done, expected, .. }| {
            let elapsed = started.elapsed();
            if log.lock().unwrap_or_else(PoisonError::into_inner).is_due(elapsed) {
                print_error(line(elapsed, done, expected, unit));
            }
        })
    }

    /// Hides the bar while something else is printed. A bar that counts queries then goes on, and
    /// any other starts afresh, since it was that of the query that has just been answered.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        let mut shown = self.lock();
        shown.take_if(|(unit, _)| *unit != WorkUnit::Queries);
        match &*shown {
            Some((_, bar)) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn clear(&self) {
        self.lock().take();
    }

    fn lock(&self) -> MutexGuard<'_, Option<(WorkUnit, ProgressBar)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn show(&self, Progress { unit, done, expected, .. }: Progress) {
        let mut shown = self.lock();
        shown.take_if(|(earlier, _)| *earlier != unit && *earlier != WorkUnit::Queries);
        let (_, bar) = shown.get_or_insert_with(|| {
            let bar = ProgressBar::no_length().with_prefix(unit.to_string());
            (unit, bar.with_finish(ProgressFinish::AndClear))
        });
        let template = match expected {
            Some(_) => "{bar:30} {human_pos} of about {human_len} {prefix}, {eta} left",
            None => "{spinner} {human_pos} {prefix} in {elapsed}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        bar.update(|state| {
            state.set_len(expected.unwrap_or(0).max(done));
            state.set_pos(done);
        });
    }
}

/// In a cluster, only the leader shows progress.
fn observed(control: Control, show: impl Fn(Progress) + Send + Sync + 'static) -> Control {
    if cluster::is_leader() { control.on_progress(show) } else { control }
}

/// Spaces out the lines of progress, so that a day's work does not fill a log.
#[derive(Default)]
struct Log {
    /// When the latest line was printed, counted from the start of the work.
    latest: Duration,
}

impl Log {
    fn is_due(&mut self, elapsed: Duration) -> bool {
        let is_due = elapsed >= self.latest + self.latest.clamp(FIRST_LINE, LONGEST_PAUSE);
        if is_due {
            self.latest = elapsed;
        }
        is_due
    }
}

fn line(elapsed: Duration, done: u64, expected: Option<u64>, unit: WorkUnit) -> String {
    let count = match (HumanCount(done), expected.filter(|expected| *expected > done)) {
        (done, Some(total)) if unit == WorkUnit::Queries => format!("{done} of {total} {unit}"),
        // A pilot and a first run that is long have nothing to count.
        (HumanCount(0), _) => "still working".to_owned(),
        (done, Some(expected)) => format!("{done} of about {} {unit}", HumanCount(expected)),
        (done, None) => format!("{done} {unit}"),
    };
    format!("progress: {count} after {} s", elapsed.as_secs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_come_ever_more_seldom_and_then_once_a_minute() {
        let mut log = Log::default();
        let due = (0..300).filter(|second| log.is_due(Duration::from_secs(*second)));
        assert_eq!(due.collect::<Vec<_>>(), [5, 10, 20, 40, 80, 140, 200, 260]);
    }

    #[test]
    fn a_line_has_a_forecast_only_if_that_lies_ahead() {
        let line = |done, expected, unit| line(Duration::from_secs(20), done, expected, unit);
        let cases = [
            (line(1200, Some(5000), WorkUnit::Runs), "1,200 of about 5,000 runs"),
            (line(1200, Some(900), WorkUnit::Runs), "1,200 runs"),
            (line(0, Some(1), WorkUnit::Runs), "still working"),
            (line(0, Some(12), WorkUnit::Queries), "0 of 12 queries"),
        ];
        for (line, count) in cases {
            assert_eq!(line, format!("progress: {count} after 20 s"));
        }
    }
}
