//! Assigns numbered items of work to the threads of all ranks, and gives every rank all the
//! results.
//!
//! The threads never wait for an exchange. They work from their rank's queue of numbers, which each
//! round refills by as much as the rank has lately finished. So a slow item or a slow machine holds
//! up no other.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Portable, Topic};
use crate::base::{Control, Stop};

/// The pause between rounds starts short, so that short work ends promptly, and grows to this.
const MAX_PAUSE: Duration = Duration::from_millis(20);
const MIN_PAUSE: Duration = Duration::from_micros(500);
/// A rank queues enough work for this many rounds, but never for longer than [`MAX_QUEUED_TIME`].
const QUEUED_ROUNDS: f64 = 4.0;
const MAX_QUEUED_TIME: Duration = Duration::from_millis(250);
/// Items slower than this are not queued ahead, since one could wait here while another rank is
/// idle.
const SLOW_ITEM_TIME: Duration = Duration::from_millis(100);
/// How many full queues of runs may be assigned beyond the first run that has not ended. This
/// bounds the memory for results that wait for it.
const MAX_LEAD: u64 = 16;
const BATCH_TIME: Duration = Duration::from_millis(1);
const MAX_BATCH: u64 = 1 << 14;

/// What the numbered items are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WorkKind {
    /// Made in batches, and of use only in order.
    Runs,
    /// Made one at a time, and of use as they come.
    Tasks,
}

/// The results of consecutive items.
#[derive(Serialize, Deserialize)]
pub struct Batch<T> {
    pub first: u64,
    pub results: Vec<T>,
}

/// What a rank tells the others in a round.
#[derive(Serialize, Deserialize)]
struct RankStatus<T> {
    finished: Vec<Batch<T>>,
    /// How many items it would like to have queued, and how many it has.
    target: u64,
    queued: u64,
    threads: u64,
    /// Why it wants the work to stop, if it does.
    stop: Option<Stop>,
}

/// What the threads of one rank share.
struct WorkQueue<T> {
    queued: VecDeque<Range<u64>>,
    finished: Vec<Batch<T>>,
    /// How many of the finished items were not slow.
    quick: u64,
    /// How many threads are working on an item.
    busy: u64,
}

/// One rank's part in the work. Its threads call [`work`](Self::work), while one other calls
/// [`coordinate`](Self::coordinate).
pub struct Scheduler<T> {
    kind: WorkKind,
    limit: u64,
    threads: u64,
    queue: Mutex<WorkQueue<T>>,
    refilled: Condvar,
    stop: AtomicBool,
}

impl<T: Portable> Scheduler<T> {
    pub fn new(kind: WorkKind, limit: Option<u64>, threads: usize) -> Self {
        let queue = WorkQueue { queued: VecDeque::new(), finished: Vec::new(), quick: 0, busy: 0 };
        Self {
            kind,
            limit: limit.unwrap_or(u64::MAX),
            threads: threads as u64,
            queue: Mutex::new(queue),
            refilled: Condvar::new(),
            stop: AtomicBool::new(false),
        }
    }

    fn lock(&self) -> MutexGuard<'_, WorkQueue<T>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// The loop of one worker thread. `make` should give up when its flag is raised.
    pub fn work(&self, mut make: impl FnMut(u64, &AtomicBool) -> T) {
        let max_size = if self.kind == WorkKind::Runs { MAX_BATCH } else { 1 };
        let mut size = 1;
        while let Some(numbers) = self.claim(size) {
            let (started, first) = (Instant::now(), numbers.start);
            let wanted = numbers.take_while(|_| !self.is_stopped());
            let results: Vec<T> = wanted.map(|number| make(number, &self.stop)).collect();
            let time = started.elapsed();
            size = if time < BATCH_TIME { (2 * size).min(max_size) } else { size.div_ceil(2) };
            let mut queue = self.lock();
            queue.busy -= 1;
            queue.quick += if time < SLOW_ITEM_TIME { results.len() as u64 } else { 0 };
            queue.finished.push(Batch { first, results });
        }
    }

    /// Takes up to `size` numbers from the queue, waiting while it is empty. Returns `None` once
    /// the work has stopped.
    fn claim(&self, size: u64) -> Option<Range<u64>> {
        let must_wait = |queue: &mut WorkQueue<T>| queue.queued.is_empty() && !self.is_stopped();
        let mut queue = self
            .refilled
            .wait_while(self.lock(), must_wait)
            .unwrap_or_else(PoisonError::into_inner);
        let Range { start, end } = queue.queued.pop_front().filter(|_| !self.is_stopped())?;
        let cut = end.min(start.saturating_add(size));
        if cut < end {
            queue.queued.push_front(cut..end);
        }
        queue.busy += 1;
        Some(start..cut)
    }

    /// Runs rounds until `take` breaks, and then stops the threads. In each round `take` gets the
    /// same on every rank: the new results, and the reason to stop of the lowest rank whose `poll`
    /// gave one. It must decide from those alone, and continues with the number of items that it has
    /// consumed. A cancellation anywhere cancels `control` everywhere. A limit does not, since it
    /// belongs to this work and `control` outlives that.
    pub fn coordinate<S>(
        &self,
        control: &Control,
        state: &mut S,
        poll: impl Fn(&S) -> Option<Stop>,
        mut take: impl FnMut(&mut S, Vec<Batch<T>>, Option<Stop>) -> ControlFlow<(), u64>,
    ) {
        let topic = if self.kind == WorkKind::Runs { Topic::Runs } else { Topic::Tasks };
        let (started, mut last_round, mut allocator) =
            (Instant::now(), Instant::now(), Allocator::default());
        loop {
            let time = std::mem::replace(&mut last_round, Instant::now()).elapsed();
            let mut statuses = super::exchange(topic, self.status(time, poll(state)));
            let stop = statuses.iter().find_map(|one| one.stop);
            if statuses.iter().any(|one| one.stop == Some(Stop::Cancelled)) {
                control.cancel();
            }
            let finished = statuses.iter_mut().flat_map(|one| one.finished.drain(..)).collect();
            let ControlFlow::Continue(used) = take(state, finished, stop) else { break };
            let end = match self.kind {
                WorkKind::Runs => self.limit.min(used.saturating_add(allocator.lead(&statuses))),
                WorkKind::Tasks => self.limit,
            };
            self.refill(allocator.allocate(&statuses, end).swap_remove(super::rank()));
            let pause = (started.elapsed() / 8).clamp(MIN_PAUSE, MAX_PAUSE);
            std::thread::sleep(pause.saturating_sub(last_round.elapsed()));
        }
        // With the lock held, no waiter can miss the signal.
        let _queue = self.lock();
        self.stop.store(true, Ordering::Relaxed);
        self.refilled.notify_all();
    }

    /// This rank's status. `time` is what has passed since the last round.
    fn status(&self, time: Duration, stop: Option<Stop>) -> RankStatus<T> {
        let mut queue = self.lock();
        let rounds = MAX_QUEUED_TIME.div_duration_f64(time).min(QUEUED_ROUNDS);
        let reserve = (std::mem::take(&mut queue.quick) as f64 * rounds) as u64;
        RankStatus {
            finished: std::mem::take(&mut queue.finished),
            target: self.threads - queue.busy + reserve,
            queued: queue.queued.iter().map(|numbers| numbers.end - numbers.start).sum(),
            threads: self.threads,
            stop,
        }
    }

    fn refill(&self, numbers: Range<u64>) {
        if !numbers.is_empty() {
            self.lock().queued.push_back(numbers);
            self.refilled.notify_all();
        }
    }
}

/// Divides the items among the ranks. Every rank computes the same division from the same statuses,
/// so the assignments need not be sent.
#[derive(Default)]
struct Allocator {
    /// The first item that no rank has.
    next: u64,
    /// The most that the ranks ever wanted at once.
    peak: u64,
}

impl Allocator {
    /// How many runs may be assigned beyond those that have been consumed.
    fn lead<T>(&mut self, statuses: &[RankStatus<T>]) -> u64 {
        self.peak = self.peak.max(statuses.iter().map(|one| one.target.max(one.threads)).sum());
        self.peak.saturating_mul(MAX_LEAD)
    }

    /// The new items of each rank, all before `end`. If there are too few, each gets its share.
    fn allocate<T>(&mut self, statuses: &[RankStatus<T>], end: u64) -> Vec<Range<u64>> {
        let want = |one: &RankStatus<T>| u128::from(one.target.saturating_sub(one.queued));
        let wanted = statuses.iter().map(want).sum::<u128>().max(1);
        let available = wanted.min((end - self.next).into());
        let assign = |one| {
            let (start, share) = (self.next, (want(one) * available).div_ceil(wanted) as u64);
            self.next = start.saturating_add(share).min(end);
            start..self.next
        };
        statuses.iter().map(assign).collect()
    }
}
