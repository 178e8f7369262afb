//! Runs on all cores, with their outcomes consumed in the order of their numbers.
//!
//! Consuming them as they finish would favour short runs, and make the answer depend on the
//! number of threads.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use crate::base::Diagnostic;
use crate::base::{Progress, Stop, Watchdog, WorkUnit, deep_stack_pool};
use crate::query::Settings;
use crate::simulate::{Abort, Cost};
use crate::smc::cluster;
use crate::smc::cluster::{Batch, Portable, Scheduler, WorkKind};

/// Batches grow until they take this long: locking is then rare, and little is wasted at the end.
const BATCH_TIME: Duration = Duration::from_millis(1);
const MAX_BATCH: u64 = 1 << 14;
/// How many finished batches may wait for a slow one, for each thread.
const MAX_WAITING: usize = 16;

/// Takes in the outcomes of runs, and says when it has had enough.
pub trait Consumer<T>: Send {
    /// `spent` is what the runs have taken so far, this one included.
    fn consume(&mut self, outcome: T, spent: &Cost) -> ControlFlow<()>;

    fn expected_runs(&self) -> Option<u64> {
        None
    }

    /// What its outcomes are called in a report of progress.
    fn unit(&self) -> WorkUnit {
        WorkUnit::Runs
    }
}

#[inline]
pub fn stop_if(is_enough: bool) -> ControlFlow<()> {
    if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

/// The runs that have been made for something.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub runs: u64,
    pub cost: Cost,
    /// The part of the cost's work that went to pilots.
    pub pilot_work: u64,
    pub was_interrupted: bool,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, more: Self) {
        self.runs += more.runs;
        self.cost += more.cost;
        self.pilot_work += more.pilot_work;
        self.was_interrupted |= more.was_interrupted;
    }
}

/// An outcome, and what it took.
pub type Sample<T> = Result<(T, Cost), Abort>;

pub struct Workers {
    pool: ThreadPool,
    /// Whether every rank of a cluster has its own, and makes the same calls to them.
    is_on_all_ranks: bool,
}

impl Workers {
    /// Runs `work` with these threads as rayon's pool.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    pub fn new(threads: Option<usize>) -> Result<Self, Diagnostic> {
        Ok(Self { pool: deep_stack_pool(threads)?, is_on_all_ranks: false })
    }

    /// The threads that the settings ask for. If they share the runs with other ranks, all ranks
    /// must sample alike.
    pub fn of(settings: &Settings) -> Result<Self, Diagnostic> {
        let is_on_all_ranks = settings.all_ranks && cluster::is_joined();
        Ok(Self { is_on_all_ranks, ..Self::new(settings.threads)? })
    }

    pub fn is_on_all_ranks(&self) -> bool {
        self.is_on_all_ranks
    }

    /// Whether work that cannot be shared is being done by another rank.
    pub fn only_assist(&self) -> bool {
        self.is_on_all_ranks && !cluster::is_leader()
    }

    /// Runs `work` on each thread, with its number, while the caller runs `oversee`.
    pub fn alongside(&self, work: impl Fn(usize) + Sync, oversee: impl FnOnce()) {
        self.pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, thread| work(thread.index()));
            oversee();
        });
    }

    /// Feeds `consumer` with runs 0, 1, ... until it stops or `limit` is reached. Each thread
    /// gets its own runner from `runner`; a runner gives up when its flag is raised. It is an error
    /// to be interrupted before the first run has ended.
    pub fn sample<T: Portable, R: FnMut(u64, &AtomicBool) -> Sample<T>>(
        &self,
        limit: Option<u64>,
        runner: impl Fn() -> R + Sync,
        consumer: &mut dyn Consumer<T>,
        watchdog: &Watchdog,
    ) -> Result<Effort, Diagnostic> {
        let effort = self.resume(Effort::default(), limit, runner, consumer, watchdog)?;
        if effort.runs > 0 {
            return Ok(effort);
        }
        let why = watchdog.stopped().unwrap_or(Stop::Cancelled);
        Err(why.error(format!("no run had ended when {why}")))
    }

    /// The same, going on after the runs of `before`. There may be no further run.
    pub fn resume<T: Portable, R: FnMut(u64, &AtomicBool) -> Sample<T>>(
        &self,
        before: Effort,
        limit: Option<u64>,
        runner: impl Fn() -> R + Sync,
        consumer: &mut dyn Consumer<T>,
        watchdog: &Watchdog,
    ) -> Result<Effort, Diagnostic> {
        let (first, waiting) = (before.runs, BTreeMap::new());
        let limit = limit.map(|limit| limit.saturating_sub(first));
        if before.was_interrupted || limit == Some(0) {
            return Ok(before);
        }
        // Ranks must agree on where to stop, so they learn of a cancellation only together.
        if !self.is_on_all_ranks && watchdog.control().is_cancelled() {
            return Ok(Effort { was_interrupted: true, ..before });
        }
        let runner = || {
            let mut run = runner();
            move |number: u64, cancel: &AtomicBool| run(first + number, cancel)
        };
        let effort = Effort { runs: 0, ..before };
        let sequencer = Sequencer { consumer, first, claimed: 0, waiting, effort, failure: None };
        let Sequencer { effort, failure, .. } = if self.is_on_all_ranks {
            self.fill_on_all_ranks(sequencer, limit, runner, watchdog)
        } else {
            self.fill(sequencer, limit, runner, watchdog)
        };
        failure.map_or(Ok(Effort { runs: first + effort.runs, ..effort }), Err)
    }

    /// Does one piece of work that cannot be shared, such as a pilot, where it can be interrupted
    /// and all ranks get its result. It adds its cost to `effort`, and gives `None` if interrupted.
    pub fn once<T: Portable>(
        &self,
        work: impl Fn(&AtomicBool) -> Sample<T> + Sync,
        effort: &mut Effort,
        watchdog: &Watchdog,
    ) -> Result<Option<T>, Diagnostic> {
        let (mut result, runner) = (Only(None), || |_, cancel: &AtomicBool| work(cancel));
        let before = Effort { runs: 0, ..*effort };
        let after = self.resume(before, Some(1), runner, &mut result, watchdog);
        *effort = Effort { runs: effort.runs, ..after.map_err(|error| error.in_run(None))? };
        effort.pilot_work += effort.cost.work - before.cost.work;
        Ok(result.0)
    }

    fn fill<'c, T: Send, R: FnMut(u64, &AtomicBool) -> Sample<T>>(
        &self,
        sequencer: Sequencer<'c, T>,
        limit: Option<u64>,
        runner: impl Fn() -> R + Sync,
        watchdog: &Watchdog,
    ) -> Sequencer<'c, T> {
        let shared = Shared {
            sequencer: Mutex::new(sequencer),
            room: Condvar::new(),
            ended: Condvar::new(),
            stop: AtomicBool::new(false),
            limit,
            max_waiting: MAX_WAITING * self.threads(),
        };
        self.alongside(|_| shared.work(runner()), || shared.supervise(watchdog));
        shared.sequencer.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every rank's sequencer gets the same batches in the same round, so all stop at the same run.
    fn fill_on_all_ranks<'c, T: Portable, R: FnMut(u64, &AtomicBool) -> Sample<T>>(
        &self,
        mut sequencer: Sequencer<'c, T>,
        limit: Option<u64>,
        runner: impl Fn() -> R + Sync,
        watchdog: &Watchdog,
    ) -> Sequencer<'c, T> {
        let scheduler = Scheduler::new(WorkKind::Runs, limit, self.threads());
        let poll = |sequencer: &Sequencer<T>| watchdog.poll_with(sequencer.progress(limit)).err();
        let take = |sequencer: &mut Sequencer<T>,
                    batches: Vec<Batch<Sample<T>>>,
                    stop: Option<Stop>| {
            sequencer.waiting.extend(batches.into_iter().map(|batch| (batch.first, batch.results)));
            sequencer.catch_up()?;
            stop_if(Some(sequencer.effort.runs) == limit)?;
            // The clocks of the ranks differ, so each takes on the reason of the first to stop.
            let must_stop = stop.is_some_and(|reason| watchdog.halt(reason).is_err());
            sequencer.effort.was_interrupted = must_stop;
            stop_if(must_stop).map_continue(|()| sequencer.effort.runs)
        };
        self.alongside(
            |_| scheduler.work(runner()),
            || scheduler.coordinate(watchdog.control(), &mut sequencer, poll, take),
        );
        sequencer
    }
}

/// Keeps the one outcome that there is.
struct Only<T>(Option<T>);

impl<T: Send> Consumer<T> for Only<T> {
    fn consume(&mut self, outcome: T, _: &Cost) -> ControlFlow<()> {
        self.0 = Some(outcome);
        ControlFlow::Continue(())
    }
}

/// Puts finished batches back into the order of their runs, and feeds them to the consumer.
struct Sequencer<'c, T> {
    consumer: &'c mut dyn Consumer<T>,
    /// The runs that were made before, which all other numbers here leave out.
    first: u64,
    /// The first run that no thread has taken on.
    claimed: u64,
    /// Finished batches, by their first run.
    waiting: BTreeMap<u64, Vec<Sample<T>>>,
    effort: Effort,
    failure: Option<Diagnostic>,
}

impl<T> Sequencer<'_, T> {
    fn progress(&self, limit: Option<u64>) -> Progress {
        let expected = self.consumer.expected_runs().or(limit.map(|limit| self.first + limit));
        Progress { unit: self.consumer.unit(), done: self.first + self.effort.runs, expected }
    }

    /// Consumes every batch whose turn has come.
    fn catch_up(&mut self) -> ControlFlow<()> {
        while let Some(batch) = self.waiting.remove(&self.effort.runs) {
            for sample in batch {
                let (outcome, cost) = match sample {
                    Ok(sample) => sample,
                    Err(Abort::Cancelled) => return ControlFlow::Break(()),
                    Err(Abort::Error(diagnostic)) => {
                        self.failure = Some(diagnostic.in_run(Some(self.first + self.effort.runs)));
                        return ControlFlow::Break(());
                    }
                };
                self.effort.runs += 1;
                self.effort.cost += cost;
                self.consumer.consume(outcome, &self.effort.cost)?;
            }
        }
        ControlFlow::Continue(())
    }
}

/// What the threads of one sample share.
struct Shared<'c, T> {
    sequencer: Mutex<Sequencer<'c, T>>,
    /// Signalled when fewer batches are waiting.
    room: Condvar,
    ended: Condvar,
    stop: AtomicBool,
    limit: Option<u64>,
    max_waiting: usize,
}

impl<'c, T> Shared<'c, T> {
    fn lock(&self) -> MutexGuard<'_, Sequencer<'c, T>> {
        self.sequencer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Takes the lock's guard as proof that no waiter can miss the signal.
    fn finish(&self, _: &Sequencer<T>) {
        self.stop.store(true, Ordering::Relaxed);
        self.room.notify_all();
        self.ended.notify_all();
    }

    fn work(&self, mut run: impl FnMut(u64, &AtomicBool) -> Sample<T>) {
        let _alarm = PanicAlarm(self);
        let mut size = 1;
        while let Some(runs) = self.claim(size) {
            let started = Instant::now();
            let mut batch = Vec::with_capacity(size as usize);
            for number in runs.clone() {
                batch.push(run(number, &self.stop));
                if batch.last().is_some_and(Result::is_err) {
                    break;
                }
            }
            size = if started.elapsed() < BATCH_TIME {
                (2 * size).min(MAX_BATCH)
            } else {
                size.div_ceil(2)
            };
            self.deliver(runs.start, batch);
        }
    }

    fn claim(&self, size: u64) -> Option<std::ops::Range<u64>> {
        let is_crowded = |sequencer: &mut Sequencer<T>| {
            sequencer.waiting.len() >= self.max_waiting && !self.is_stopped()
        };
        let mut sequencer =
            self.room.wait_while(self.lock(), is_crowded).unwrap_or_else(PoisonError::into_inner);
        let runs = sequencer.claimed
            ..sequencer.claimed.saturating_add(size).min(self.limit.unwrap_or(u64::MAX));
        sequencer.claimed = runs.end;
        (!runs.is_empty() && !self.is_stopped()).then_some(runs)
    }

    fn deliver(&self, first: u64, batch: Vec<Sample<T>>) {
        let mut sequencer = self.lock();
        if self.is_stopped() {
            return;
        }
        sequencer.waiting.insert(first, batch);
        if sequencer.catch_up().is_break() || Some(sequencer.effort.runs) == self.limit {
            self.finish(&sequencer);
        }
        self.room.notify_all();
    }

    fn supervise(&self, watchdog: &Watchdog) {
        loop {
            let waited =
                self.ended.wait_timeout_while(self.lock(), Duration::from_millis(50), |_| {
                    !self.is_stopped()
                });
            let (sequencer, _) = waited.unwrap_or_else(PoisonError::into_inner);
            if self.is_stopped() {
                return;
            }
            let progress = sequencer.progress(self.limit);
            drop(sequencer);
            if watchdog.poll_with(progress).is_err() {
                let mut sequencer = self.lock();
                sequencer.effort.was_interrupted = !self.is_stopped();
                return self.finish(&sequencer);
            }
        }
    }
}

/// Stops the others if a thread panics, so that a bug is reported and not waited for.
struct PanicAlarm<'s, 'c, T>(&'s Shared<'c, T>);

impl<T> Drop for PanicAlarm<'_, '_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.finish(&self.0.lock());
        }
    }
}
