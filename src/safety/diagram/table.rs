//! The nodes of a diagram that is being built, and the limits on building it.

use std::time::Instant;

use super::Node;
use crate::base::{Diagnostic, ErrorKind, Watchdog};

/// The memory for diagrams unless another is set. It leaves room under a limit of 4 GB.
pub const DEFAULT_MEMORY: u64 = 3 << 30;
/// Operations on diagrams recurse once for each variable, so their number has to be bounded.
pub const MAX_EVENTS: usize = 200_000;
/// What a node costs, with its share of the tables and of the passes over the finished diagram.
const BYTES_PER_NODE: u64 = 96;
/// Edges have 32 bits, one of which negates.
const MAX_NODES: u64 = 1 << 30;
const STEPS_BETWEEN_POLLS: u64 = 1 << 10;
/// Work of fewer steps may pass the deadline, so a hard top event does not starve the easy ones.
const STEPS_OF_GRACE: u64 = 1 << 16;

/// The time and the memory that work on diagrams may take.
#[derive(Clone, Copy)]
pub struct Budget<'w> {
    pub watchdog: &'w Watchdog,
    pub max_nodes: usize,
    /// A time before the watchdog's own limit, which leaves some for other work.
    pub deadline: Option<Instant>,
}

/// Why work on a diagram did not end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The time is up, or the work has been cancelled.
    Time,
    Memory,
    /// The function has more than [`MAX_EVENTS`].
    Size,
    /// The work has had its turn, and can be taken up again.
    Pause,
}

impl<'w> Budget<'w> {
    pub fn new(watchdog: &'w Watchdog) -> Self {
        Self { watchdog, max_nodes: 0, deadline: None }.with_memory(DEFAULT_MEMORY)
    }

    pub fn with_memory(self, bytes: u64) -> Self {
        Self { max_nodes: (bytes / BYTES_PER_NODE).min(MAX_NODES) as usize, ..self }
    }

    pub fn tick(self) -> Result<(), Halt> {
        self.watchdog.tick().map_err(|_| Halt::Time)
    }

    /// Ticks now and then in a loop of short steps.
    pub fn pace(self, step: usize) -> Result<(), Halt> {
        if step % 4096 == 4095 { self.tick() } else { Ok(()) }
    }

    /// A clause that says which limit was reached.
    pub fn reason(self, halt: Halt) -> &'static str {
        match halt {
            Halt::Memory => "it reached the memory limit (the setting `max_memory`)",
            Halt::Size => "it has more than the limit of 200,000 basic events",
            _ if self.watchdog.control().is_cancelled() => "it was interrupted",
            _ => "it reached the time limit (the setting `timeout`)",
        }
    }

    /// The error of work that has nothing to show. `failure` says what was not done.
    pub fn error(self, halt: Halt, failure: &str) -> Diagnostic {
        let error = Diagnostic::new(format!("{failure}, as {}", self.reason(halt)));
        match halt {
            Halt::Memory => error.of_kind(ErrorKind::Limit).about_setting("max_memory"),
            Halt::Size => error.of_kind(ErrorKind::Limit),
            _ if self.watchdog.control().is_cancelled() => error.of_kind(ErrorKind::Cancelled),
            _ => error.of_kind(ErrorKind::Limit).about_setting("timeout"),
        }
    }
}

/// A node, with the next one that has the same hash.
#[derive(Clone, Copy)]
pub struct Entry {
    pub variable: u32,
    pub low: u32,
    pub high: u32,
    next: u32,
}

impl From<Entry> for Node {
    fn from(Entry { variable, low, high, .. }: Entry) -> Self {
        Self { variable: variable as usize, low: low as usize, high: high as usize }
    }
}

/// A unique table with a cache for one binary operation (Brace, Rudell and Bryant, 1990). Nodes 0
/// and 1 are terminals, and every other node comes after its children.
pub struct Table<'w> {
    pub nodes: Vec<Entry>,
    buckets: Vec<u32>,
    /// Two operands and their result. A newer entry takes the place of an older one.
    cache: Vec<[u32; 3]>,
    pub steps: u64,
    pub pause_at: u64,
    pub budget: Budget<'w>,
}

/// A slot of a table whose length is a power of two.
fn slot([first, second, third]: [u32; 3], length: usize) -> usize {
    let pair = (u64::from(first) << 32 | u64::from(second)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (pair ^ pair >> 32 ^ u64::from(third)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (mixed >> 32) as usize & (length - 1)
}

impl<'w> Table<'w> {
    pub fn new(budget: Budget<'w>) -> Self {
        let nodes =
            [0, 1].map(|id| Entry { variable: u32::MAX, low: id, high: id, next: 0 }).into();
        let (buckets, cache) = (vec![0; 16], vec![[0; 3]; 64]);
        Self { nodes, buckets, cache, steps: 0, pause_at: u64::MAX, budget }
    }

    pub fn find_or_add(&mut self, variable: u32, low: u32, high: u32) -> Result<u32, Halt> {
        let bucket = slot([low, high, variable], self.buckets.len());
        let mut id = self.buckets[bucket];
        while id != 0 {
            let entry = &self.nodes[id as usize];
            if entry.low == low && entry.high == high && entry.variable == variable {
                return Ok(id);
            }
            id = entry.next;
        }
        self.add(Entry { variable, low, high, next: self.buckets[bucket] }, bucket)
    }

    fn add(&mut self, entry: Entry, bucket: usize) -> Result<u32, Halt> {
        let id = self.nodes.len();
        if id >= self.budget.max_nodes {
            return Err(Halt::Memory);
        }
        self.nodes.push(entry);
        self.buckets[bucket] = id as u32;
        if id > self.buckets.len() {
            self.rehash(2 * self.buckets.len())?;
        }
        Ok(id as u32)
    }

    fn rehash(&mut self, length: usize) -> Result<(), Halt> {
        self.buckets = Vec::new();
        self.buckets.resize(length, 0);
        for (id, entry) in self.nodes.iter_mut().enumerate().skip(2) {
            self.budget.pace(id)?;
            let bucket = &mut self.buckets[slot([entry.low, entry.high, entry.variable], length)];
            entry.next = std::mem::replace(bucket, id as u32);
        }
        Ok(())
    }

    /// Has the table hold just these nodes, whose numbers the cache no longer knows.
    pub fn truncate(&mut self, length: usize) -> Result<(), Halt> {
        self.nodes.truncate(length);
        self.cache.fill([0; 3]);
        self.rehash(self.buckets.len())
    }

    /// The result for two operands, which are not both 0.
    pub fn cached(&self, left: u32, right: u32) -> Option<u32> {
        let [first, second, result] = self.cache[slot([left, right, 0], self.cache.len())];
        (first == left && second == right).then_some(result)
    }

    pub fn remember(&mut self, left: u32, right: u32, result: u32) -> u32 {
        let at = slot([left, right, 0], self.cache.len());
        self.cache[at] = [left, right, result];
        result
    }

    /// Counts one step of an operation, and says whether the operation has to stop.
    pub fn step(&mut self) -> Result<(), Halt> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_BETWEEN_POLLS) { self.poll() } else { Ok(()) }
    }

    fn poll(&mut self) -> Result<(), Halt> {
        self.budget.tick()?;
        self.grow_cache();
        let is_late = self.budget.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        match self.steps {
            steps if steps >= STEPS_OF_GRACE && is_late => Err(Halt::Time),
            steps if steps >= self.pause_at => Err(Halt::Pause),
            _ => Ok(()),
        }
    }

    /// The cache grows with the work and not with the nodes, as a long operation may make few.
    fn grow_cache(&mut self) {
        let length = self.cache.len();
        if self.steps > 4 * length as u64 && length < self.budget.max_nodes / 8 {
            // Each entry now belongs in one of its two copies, and does no harm in the other.
            self.cache.extend_from_within(..);
        }
    }
}
