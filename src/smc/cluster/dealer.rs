//! Deals numbered items of work to the threads of all ranks, and shows every rank all the results.
//!
//! The threads never wait for an exchange: they work from a stock of numbers, which each round tops
//! up by what the rank has lately got through. So a slow item or a slow machine holds up no other.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Portable, Topic};
use crate::base::Control;

/// Rounds start quick, for the sake of short work, and slow down to this.
const MAX_PAUSE: Duration = Duration::from_millis(20);
const MIN_PAUSE: Duration = Duration::from_micros(500);
/// A rank stocks up for this many rounds, but never for longer than the horizon.
const ROUNDS_IN_STOCK: f64 = 4.0;
const HORIZON: Duration = Duration::from_millis(250);
/// Items slower than this are not stocked: one could wait here while another rank is idle.
const SLOW: Duration = Duration::from_millis(100);
/// How many full stocks of runs may be dealt beyond one that has not ended. It bounds memory.
const MAX_LEAD: u64 = 16;
const BATCH_TIME: Duration = Duration::from_millis(1);
const MAX_BATCH: u64 = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Items {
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
struct News<T> {
    finished: Vec<Batch<T>>,
    /// How many items it would like to have in stock, and how many it has.
    target: u64,
    stock: u64,
    threads: u64,
    is_interrupted: bool,
}

/// What the threads of one rank share.
struct Table<T> {
    stock: VecDeque<Range<u64>>,
    finished: Vec<Batch<T>>,
    /// How many of the finished items were not slow.
    quick: u64,
    busy: u64,
}

pub struct Dealer<T> {
    items: Items,
    limit: u64,
    threads: u64,
    table: Mutex<Table<T>>,
    stocked: Condvar,
    stop: AtomicBool,
}

impl<T: Portable> Dealer<T> {
    pub fn new(items: Items, limit: Option<u64>, threads: usize) -> Self {
        let table = Table { stock: VecDeque::new(), finished: Vec::new(), quick: 0, busy: 0 };
        Self {
            items,
            limit: limit.unwrap_or(u64::MAX),
            threads: threads as u64,
            table: Mutex::new(table),
            stocked: Condvar::new(),
            stop: AtomicBool::new(false),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Table<T>> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// The life of one thread. `make` should give up when its flag is raised.
    pub fn work(&self, mut make: impl FnMut(u64, &AtomicBool) -> T) {
        let max_size = if self.items == Items::Runs { MAX_BATCH } else { 1 };
        let mut size = 1;
        while let Some(numbers) = self.claim(size) {
            let (started, first) = (Instant::now(), numbers.start);
            let wanted = numbers.take_while(|_| !self.is_stopped());
            let results: Vec<T> = wanted.map(|number| make(number, &self.stop)).collect();
            let time = started.elapsed();
            size = if time < BATCH_TIME { (2 * size).min(max_size) } else { size.div_ceil(2) };
            let mut table = self.lock();
            table.busy -= 1;
            table.quick += if time < SLOW { results.len() as u64 } else { 0 };
            table.finished.push(Batch { first, results });
        }
    }

    fn claim(&self, size: u64) -> Option<Range<u64>> {
        let is_bare = |table: &mut Table<T>| table.stock.is_empty() && !self.is_stopped();
        let mut table =
            self.stocked.wait_while(self.lock(), is_bare).unwrap_or_else(PoisonError::into_inner);
        let Range { start, end } = table.stock.pop_front().filter(|_| !self.is_stopped())?;
        let cut = end.min(start.saturating_add(size));
        if cut < end {
            table.stock.push_front(cut..end);
        }
        table.busy += 1;
        Some(start..cut)
    }

    /// Holds rounds until `take` breaks, then stops the threads. In each round `take` gets the same
    /// on every rank: the new results, and whether `is_interrupted` held anywhere. It must decide
    /// from those alone, and goes on with the number of items that it has put to use.
    /// An interruption anywhere cancels `control` everywhere.
    pub fn deal<S>(
        &self,
        control: &Control,
        state: &mut S,
        is_interrupted: impl Fn(&S) -> bool,
        mut take: impl FnMut(&mut S, Vec<Batch<T>>, bool) -> ControlFlow<(), u64>,
    ) {
        let topic = if self.items == Items::Runs { Topic::Runs } else { Topic::Tasks };
        let (started, mut last_round, mut deck) = (Instant::now(), Instant::now(), Deck::default());
        loop {
            let time = std::mem::replace(&mut last_round, Instant::now()).elapsed();
            let mut news = super::exchange(topic, self.news(time, is_interrupted(state)));
            let must_stop = news.iter().any(|one| one.is_interrupted);
            if must_stop {
                control.cancel();
            }
            let finished = news.iter_mut().flat_map(|one| one.finished.drain(..)).collect();
            let ControlFlow::Continue(used) = take(state, finished, must_stop) else { break };
            let end = match self.items {
                Items::Runs => self.limit.min(used.saturating_add(deck.lead(&news))),
                Items::Tasks => self.limit,
            };
            self.restock(deck.hands(&news, end).swap_remove(super::rank()));
            let pause = (started.elapsed() / 8).clamp(MIN_PAUSE, MAX_PAUSE);
            std::thread::sleep(pause.saturating_sub(last_round.elapsed()));
        }
        // With the lock held, no waiter can miss the signal.
        let _table = self.lock();
        self.stop.store(true, Ordering::Relaxed);
        self.stocked.notify_all();
    }

    /// `time` is what has passed since the last news.
    fn news(&self, time: Duration, is_interrupted: bool) -> News<T> {
        let mut table = self.lock();
        let rounds = HORIZON.div_duration_f64(time).min(ROUNDS_IN_STOCK);
        let reserve = (std::mem::take(&mut table.quick) as f64 * rounds) as u64;
        News {
            finished: std::mem::take(&mut table.finished),
            target: self.threads - table.busy + reserve,
            stock: table.stock.iter().map(|numbers| numbers.end - numbers.start).sum(),
            threads: self.threads,
            is_interrupted,
        }
    }

    fn restock(&self, numbers: Range<u64>) {
        if !numbers.is_empty() {
            self.lock().stock.push_back(numbers);
            self.stocked.notify_all();
        }
    }
}

/// Every rank keeps the same one, so none has to be told its hand.
#[derive(Default)]
struct Deck {
    /// The first item that no rank has.
    next: u64,
    /// The most that the ranks ever wanted at once.
    peak: u64,
}

impl Deck {
    fn lead<T>(&mut self, news: &[News<T>]) -> u64 {
        self.peak = self.peak.max(news.iter().map(|one| one.target.max(one.threads)).sum());
        self.peak.saturating_mul(MAX_LEAD)
    }

    /// The new items of each rank, all before `end`. If there are too few, each gets its share.
    fn hands<T>(&mut self, news: &[News<T>], end: u64) -> Vec<Range<u64>> {
        let want = |one: &News<T>| u128::from(one.target.saturating_sub(one.stock));
        let wanted = news.iter().map(want).sum::<u128>().max(1);
        let available = wanted.min((end - self.next).into());
        let hand = |one| {
            let (start, share) = (self.next, (want(one) * available).div_ceil(wanted) as u64);
            self.next = start.saturating_add(share).min(end);
            start..self.next
        };
        news.iter().map(hand).collect()
    }
}
