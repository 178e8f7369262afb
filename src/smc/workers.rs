//! Runs on all cores, with their outcomes consumed in the order of their numbers.
//!
//! Consuming them as they finish would favour short runs, and make the answer depend on the
//! number of threads.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::Failure;
use crate::cluster::{self, Batch, Dealer, Items, Portable};
use crate::simulate::Halt;
use crate::syntax::Diagnostic;

/// Enough for the deepest expression that the limits on a model allow. Untouched stack costs nothing.
pub const STACK_BYTES: usize = 256 << 20;

/// Batches grow until they take this long: locking is then rare, and little is wasted at the end.
const BATCH_TIME: Duration = Duration::from_millis(1);
const MAX_BATCH: u64 = 1 << 14;
/// How many finished batches may wait for a slow one, for each thread.
const MAX_WAITING: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub done: u64,
    /// A forecast, where one can be made.
    pub expected: Option<u64>,
}

/// Whoever is waiting for the answer.
pub trait Supervisor: Sync {
    /// Called several times a second; a break asks for what is known so far.
    fn report(&self, progress: Progress) -> ControlFlow<()>;
}

pub struct Unattended;

impl Supervisor for Unattended {
    fn report(&self, _: Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// Takes in the outcomes of runs, and says when it has had enough.
pub trait Consumer<T>: Send {
    fn consume(&mut self, outcome: T) -> ControlFlow<()>;

    fn expected_runs(&self) -> Option<u64> {
        None
    }
}

#[inline]
pub fn stop_if(is_enough: bool) -> ControlFlow<()> {
    if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub runs: u64,
    pub transitions: u64,
    pub was_interrupted: bool,
}

/// An outcome, and the number of transitions that it took.
pub type Sample<T> = Result<(T, u64), Halt>;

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
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .stack_size(STACK_BYTES)
            .build();
        pool.map(|pool| Self { pool, is_on_all_ranks: false })
            .map_err(|error| Diagnostic::new(format!("cannot start the threads: {error}")))
    }

    /// Shares the runs with the other ranks, if there are any. All must then sample alike.
    pub fn on_all_ranks(self) -> Self {
        Self { is_on_all_ranks: cluster::is_joined(), ..self }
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
    /// gets its own runner from `runner`; a runner gives up when its flag is raised.
    pub fn sample<T: Portable, R: FnMut(u64, &AtomicBool) -> Sample<T>>(
        &self,
        limit: Option<u64>,
        runner: impl Fn() -> R + Sync,
        consumer: &mut dyn Consumer<T>,
        supervisor: &dyn Supervisor,
    ) -> Result<Effort, Failure> {
        let ledger = Ledger {
            consumer,
            claimed: 0,
            waiting: BTreeMap::new(),
            effort: Effort::default(),
            failure: None,
        };
        let Ledger { effort, failure, .. } = if self.is_on_all_ranks {
            self.fill_on_all_ranks(ledger, limit, runner, supervisor)
        } else {
            self.fill(ledger, limit, runner, supervisor)
        };
        match failure {
            Some(failure) => Err(failure),
            None if effort.runs == 0 => {
                Err(Diagnostic::new("interrupted before the first run ended").into())
            }
            None => Ok(effort),
        }
    }

    fn fill<'c, T: Send, R: FnMut(u64, &AtomicBool) -> Sample<T>>(
        &self,
        ledger: Ledger<'c, T>,
        limit: Option<u64>,
        runner: impl Fn() -> R + Sync,
        supervisor: &dyn Supervisor,
    ) -> Ledger<'c, T> {
        let shared = Shared {
            ledger: Mutex::new(ledger),
            room: Condvar::new(),
            ended: Condvar::new(),
            stop: AtomicBool::new(false),
            limit,
            max_waiting: MAX_WAITING * self.threads(),
        };
        self.alongside(|_| shared.work(runner()), || shared.supervise(supervisor));
        shared.ledger.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every rank's ledger gets the same batches in the same round, so all stop at the same run.
    fn fill_on_all_ranks<'c, T: Portable, R: FnMut(u64, &AtomicBool) -> Sample<T>>(
        &self,
        mut ledger: Ledger<'c, T>,
        limit: Option<u64>,
        runner: impl Fn() -> R + Sync,
        supervisor: &dyn Supervisor,
    ) -> Ledger<'c, T> {
        let dealer = Dealer::new(Items::Runs, limit, self.threads());
        let is_interrupted =
            |ledger: &Ledger<T>| supervisor.report(ledger.progress(limit)).is_break();
        let take = |ledger: &mut Ledger<T>, batches: Vec<Batch<Sample<T>>>, must_stop| {
            ledger.waiting.extend(batches.into_iter().map(|batch| (batch.first, batch.results)));
            ledger.catch_up()?;
            stop_if(Some(ledger.effort.runs) == limit)?;
            ledger.effort.was_interrupted = must_stop;
            stop_if(must_stop).map_continue(|()| ledger.effort.runs)
        };
        self.alongside(
            |_| dealer.work(runner()),
            || dealer.deal(&mut ledger, is_interrupted, take),
        );
        ledger
    }
}

struct Ledger<'c, T> {
    consumer: &'c mut dyn Consumer<T>,
    /// The first run that no thread has taken on.
    claimed: u64,
    /// Finished batches, by their first run.
    waiting: BTreeMap<u64, Vec<Sample<T>>>,
    effort: Effort,
    failure: Option<Failure>,
}

impl<T> Ledger<'_, T> {
    fn progress(&self, limit: Option<u64>) -> Progress {
        Progress { done: self.effort.runs, expected: self.consumer.expected_runs().or(limit) }
    }

    /// Consumes every batch whose turn has come.
    fn catch_up(&mut self) -> ControlFlow<()> {
        while let Some(batch) = self.waiting.remove(&self.effort.runs) {
            for sample in batch {
                let (outcome, transitions) = match sample {
                    Ok(sample) => sample,
                    Err(Halt::Cancelled) => return ControlFlow::Break(()),
                    Err(Halt::Error(diagnostic)) => {
                        self.failure =
                            Some(Failure { diagnostic, run: Some(self.effort.runs), trace: None });
                        return ControlFlow::Break(());
                    }
                };
                self.effort.runs += 1;
                self.effort.transitions += transitions;
                self.consumer.consume(outcome)?;
            }
        }
        ControlFlow::Continue(())
    }
}

struct Shared<'c, T> {
    ledger: Mutex<Ledger<'c, T>>,
    /// Signalled when fewer batches are waiting.
    room: Condvar,
    ended: Condvar,
    stop: AtomicBool,
    limit: Option<u64>,
    max_waiting: usize,
}

impl<'c, T> Shared<'c, T> {
    fn lock(&self) -> MutexGuard<'_, Ledger<'c, T>> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Takes the lock's guard as proof that no waiter can miss the signal.
    fn finish(&self, _: &Ledger<T>) {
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
        let is_crowded =
            |ledger: &mut Ledger<T>| ledger.waiting.len() >= self.max_waiting && !self.is_stopped();
        let mut ledger =
            self.room.wait_while(self.lock(), is_crowded).unwrap_or_else(PoisonError::into_inner);
        let runs =
            ledger.claimed..ledger.claimed.saturating_add(size).min(self.limit.unwrap_or(u64::MAX));
        ledger.claimed = runs.end;
        (!runs.is_empty() && !self.is_stopped()).then_some(runs)
    }

    fn deliver(&self, first: u64, batch: Vec<Sample<T>>) {
        let mut ledger = self.lock();
        if self.is_stopped() {
            return;
        }
        ledger.waiting.insert(first, batch);
        if ledger.catch_up().is_break() || Some(ledger.effort.runs) == self.limit {
            self.finish(&ledger);
        }
        self.room.notify_all();
    }

    fn supervise(&self, supervisor: &dyn Supervisor) {
        loop {
            let waited =
                self.ended.wait_timeout_while(self.lock(), Duration::from_millis(50), |_| {
                    !self.is_stopped()
                });
            let (ledger, _) = waited.unwrap_or_else(PoisonError::into_inner);
            if self.is_stopped() {
                return;
            }
            let progress = ledger.progress(self.limit);
            drop(ledger);
            if supervisor.report(progress).is_break() {
                let mut ledger = self.lock();
                ledger.effort.was_interrupted = !self.is_stopped();
                return self.finish(&ledger);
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
