//! When each process is due, and which is first.

use crate::network::ProcessId;
use crate::simulate::window::end_of_instant;

/// A priority queue of the processes by the time at which they are due, as a tournament tree.
///
/// A key is a time with its last bits replaced by a process, so that comparing two children is one
/// `min` without a branch. Times are never negative, so their bits have the same order as their
/// values.
#[derive(Clone)]
pub struct EventQueue {
    /// The root is at 1, and the leaves start at `mask + 1`.
    keys: Vec<u64>,
    times: Vec<f64>,
    mask: u64,
}

impl EventQueue {
    pub fn new(processes: usize) -> Self {
        let leaves = processes.next_power_of_two();
        Self {
            keys: vec![u64::MAX; 2 * leaves],
            times: vec![f64::INFINITY; processes],
            mask: leaves as u64 - 1,
        }
    }

    #[inline]
    fn leaf(&self, process: ProcessId) -> usize {
        self.mask as usize + 1 + process.index()
    }

    #[inline]
    pub fn due(&self, process: ProcessId) -> f64 {
        self.times[process]
    }

    #[inline]
    pub fn set(&mut self, process: ProcessId, time: f64) {
        self.times[process] = time;
        let mut key = time.to_bits() & !self.mask | u64::from(process.0);
        let mut node = self.leaf(process);
        self.keys[node] = key;
        while node > 1 {
            key = key.min(self.keys[node ^ 1]);
            node /= 2;
            self.keys[node] = key;
        }
    }

    /// Returns a process whose time is the earliest up to the bits that keys drop, and whether it
    /// is certain that no other is due at the same instant.
    #[inline]
    pub fn first(&self) -> (ProcessId, bool) {
        let process = ProcessId((self.keys[1] & self.mask) as u32);
        let (mut node, mut runner_up) = (self.leaf(process), u64::MAX);
        while node > 1 {
            runner_up = runner_up.min(self.keys[node ^ 1]);
            node /= 2;
        }
        (process, runner_up > self.last_key_at(self.times[process]))
    }

    /// The greatest key that a process due at this instant can have.
    #[inline]
    fn last_key_at(&self, time: f64) -> u64 {
        end_of_instant(time).to_bits() | self.mask
    }

    /// Lists all the processes that are due at the earliest instant, and returns that instant.
    pub fn earliest(&self, tied: &mut Vec<ProcessId>) -> f64 {
        tied.clear();
        self.collect(1, self.last_key_at(self.times[self.first().0]), tied);
        let time = tied.iter().map(|process| self.times[*process]).fold(f64::INFINITY, f64::min);
        tied.retain(|process| self.times[*process] <= end_of_instant(time));
        time
    }

    fn collect(&self, node: usize, last_key: u64, found: &mut Vec<ProcessId>) {
        if self.keys[node] > last_key {
            return;
        }
        if node > self.mask as usize {
            return found.push(ProcessId((self.keys[node] & self.mask) as u32));
        }
        self.collect(2 * node, last_key, found);
        self.collect(2 * node + 1, last_key, found);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn it_agrees_with_a_plain_scan(updates in prop::collection::vec((0..37usize, 0..6u32, 0..40u32), 1..200)) {
            let mut queue = EventQueue::new(37);
            let mut times = [f64::INFINITY; 37];
            let mut tied = Vec::new();
            for (process, whole, offset) in updates {
                times[process] = f64::from(whole) * (1.0 + f64::from(offset) * 1e-13);
                queue.set(ProcessId::new(process), times[process]);
                let first = times.iter().copied().fold(f64::INFINITY, f64::min);
                let expected: Vec<_> = (0..37).filter(|p| times[*p] <= end_of_instant(first)).map(ProcessId::new).collect();
                prop_assert_eq!(queue.earliest(&mut tied), first);
                prop_assert_eq!(&tied, &expected);
                if let (first, true) = queue.first() {
                    prop_assert_eq!(vec![first], expected);
                }
            }
        }
    }
}
