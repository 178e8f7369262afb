//! Which process goes next, and when.

use crate::network::{LocationKind, ProcessId};
use crate::simulate::error::RunResult;
use crate::simulate::plan::LocationPlan;
use crate::simulate::simulator::Simulator;
use crate::simulate::window::end_of_instant;

/// The result of a race: the process that is due first, and when.
#[derive(Clone, Copy)]
pub struct NextEvent {
    pub process: ProcessId,
    pub time: f64,
    /// The process cannot stay beyond that time, and nothing can fire.
    pub is_time_lock: bool,
}

/// The processes that are in a committed location.
#[derive(Clone)]
pub struct CommittedSet {
    members: Vec<ProcessId>,
    position: Vec<u32>,
    /// How many of the members have a receiving edge in their location.
    listening: usize,
}

impl CommittedSet {
    pub fn new(processes: usize) -> Self {
        Self { members: Vec::with_capacity(processes), position: vec![0; processes], listening: 0 }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub fn clear(&mut self) {
        self.members.clear();
        self.listening = 0;
    }

    #[inline]
    pub fn enter(&mut self, process: ProcessId, location: &LocationPlan) {
        if location.kind == LocationKind::Committed {
            self.position[process] = self.members.len() as u32;
            self.members.push(process);
            self.listening += usize::from(location.has_inputs);
        }
    }

    #[inline]
    pub fn leave(&mut self, process: ProcessId, location: &LocationPlan) {
        if location.kind == LocationKind::Committed {
            let position = self.position[process];
            self.position[self.members[self.members.len() - 1]] = position;
            self.members.swap_remove(position as usize);
            self.listening -= usize::from(location.has_inputs);
        }
    }
}

impl Simulator<'_> {
    /// Finds the process that is due first. Ties are broken uniformly, and committed processes go
    /// before all others.
    #[inline]
    pub(in crate::simulate) fn race(&mut self) -> RunResult<NextEvent> {
        if !self.committed.is_empty() {
            return self.race_committed();
        }
        let (process, is_alone) = self.queue.first();
        let time = self.queue.due(process);
        if is_alone || time == f64::INFINITY {
            return Ok(NextEvent { process, time, is_time_lock: self.is_stuck[process] });
        }
        let time = self.queue.earliest(&mut self.tied);
        let fallback =
            self.tied.iter().copied().find(|process| self.is_stuck[*process]).unwrap_or(process);
        let mut tied = std::mem::take(&mut self.tied);
        let network = &*self.plan.network;
        let is_memoryless = |process: &ProcessId| {
            network.is_memoryless(&network.locations[self.location(*process)])
        };
        // An exponential delay is tied only if it ends at exactly that time, not merely within the
        // resolution.
        tied.retain(|process| {
            !self.is_stuck[*process]
                && (self.queue.due(*process) == time || !is_memoryless(process))
        });
        self.tied = tied;
        Ok(self.among_tied(time, fallback))
    }

    /// Picks one of the tied processes. If there is none, the result is a time-lock of `stuck`.
    fn among_tied(&mut self, time: f64, stuck: ProcessId) -> NextEvent {
        if self.tied.is_empty() {
            return NextEvent { process: stuck, time, is_time_lock: true };
        }
        let chosen = self.pick(self.tied.len());
        NextEvent { process: self.tied[chosen], time, is_time_lock: false }
    }

    fn race_committed(&mut self) -> RunResult<NextEvent> {
        let time = self.now();
        // Picking among all committed processes, and keeping the pick only if it can move, is still
        // uniform among those that can.
        let chosen = self.pick(self.committed.members.len());
        let process = self.committed.members[chosen];
        if self.committed.listening == 0 && !self.is_stuck[process] {
            return Ok(NextEvent { process, time, is_time_lock: false });
        }
        self.tied.clear();
        self.tied.extend(self.committed.members.iter().filter(|member| !self.is_stuck[**member]));
        if self.committed.listening > 0 {
            self.add_partners(end_of_instant(time))?;
            // Time stands still until the committed receiver is served, so its sender cannot wait.
            if self.tied.is_empty() {
                self.add_partners(f64::INFINITY)?;
            }
        }
        Ok(self.among_tied(time, process))
    }

    /// Adds to the tied processes those due by `latest` that can send to a committed one.
    fn add_partners(&mut self, latest: f64) -> RunResult<()> {
        for process in self.plan.network.process_ids() {
            if !self.is_committed(process) && self.queue.due(process) <= latest {
                self.list_outputs(process)?;
                if !self.moves.is_empty() {
                    self.tied.push(process);
                }
            }
        }
        Ok(())
    }
}
