//! The kernel's state: where it is in memory, and how both sides read and write it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Generator;
use crate::network::notation::{Row, Slot, block};
use crate::network::{
    Access, Cell, EdgeId, Expr, Location, LocationId, LocationKind, Move, Network, ProcessId,
    Program,
};
use crate::simulate::dependencies::Observer;
use crate::simulate::trouble::Blame;

pub struct Board {
    processes: usize,
    /// The cells that [`Board::reset`] restores.
    pub cells: Range<usize>,
    /// A bit for each process.
    pub stale: Row,
    /// Bit `b` is set while word `b`, `b + 64` or a later such may have a bit set. Absent for one word.
    pub stale_words: Option<Slot>,
    /// Absent when no derivative is ever set.
    pub flow_flag: Option<Slot>,
    pub probe_flags: Row,
    /// The value that each steady condition had when the monitor last looked; -1 at first.
    pub truths: Row,
    /// A process has a seat in the race if it can ever be due.
    pub seats: Vec<Option<usize>>,
    /// The number of seats, rounded up to a power of two.
    pub leaves: usize,
    /// A tournament tree, as in [`Agenda`](crate::simulate::agenda::Agenda).
    pub keys: Row,
    pub due: Row,
    /// For each seat, the location to fire from; its complement if the process is stuck there.
    pub turns: Row,
    /// The committed locations that processes are in.
    pub committed: Row,
    pub committed_count: Slot,
    /// Whether one of them has a receiving edge.
    pub is_listening: Slot,
    pub budget: Slot,
    /// Turns that found no edge to take.
    pub misses: Slot,
    pub horizon: Slot,
    pub next_time: Slot,
    pub subject: Slot,
    /// What was being evaluated: an edge, the complement of a location, or [`QUERY`].
    culprit: Slot,
    /// The sending edge of the latest transition, or -1.
    pub latest: Slot,
    /// When tracing, the moves of the latest transition and their number.
    pub log: Option<(Row, Slot)>,
}

const QUERY: i64 = i64::MAX;

/// Whether a process in this location can be due in the race.
pub fn is_active(network: &Network, location: &Location) -> bool {
    match location.kind {
        LocationKind::Ordinary => {
            location.invariant.is_some() || network.outputs(location).next().is_some()
        }
        LocationKind::Urgent => true,
        LocationKind::Committed | LocationKind::Branchpoint => false,
    }
}

impl Board {
    pub fn new(network: &Network, program: &mut Program, probes: usize, is_tracing: bool) -> Self {
        let processes = network.processes.len();
        let mut numbers = 0..;
        let seats: Vec<Option<usize>> = network
            .process_ids()
            .map(|process| {
                network
                    .locations_of(process)
                    .any(|location| is_active(network, &network.locations[location]))
                    .then(|| numbers.next())?
            })
            .collect();
        let leaves = numbers.start.next_power_of_two();
        let [budget, misses, subject, culprit] = [(); 4].map(|()| program.slot(Access::Int));
        let [horizon, next_time] = [(); 2].map(|()| program.slot(Access::Real));
        let log = is_tracing
            .then(|| (program.row(2 * processes, Access::Int, 0), program.slot(Access::Int)));
        let first = program.initial.len();
        let has_flows = network.locations.iter().any(|location| !location.flows.is_empty());
        let board = Self {
            stale: program.row(processes.div_ceil(64), Access::Int, 0),
            stale_words: (processes > 64).then(|| program.slot(Access::Int)),
            flow_flag: has_flows.then(|| program.slot_from(Access::Int, 1)),
            probe_flags: program.row(probes, Access::Int, 1),
            truths: program.row(probes, Access::Int, -1),
            keys: program.row(2 * leaves, Access::Int, f64::INFINITY),
            due: program.row(leaves, Access::Real, f64::INFINITY),
            turns: program.row(leaves, Access::Int, 0),
            committed: program.row(processes, Access::Int, 0),
            committed_count: program.slot(Access::Int),
            is_listening: program.slot(Access::Int),
            latest: program.slot_from(Access::Int, -1),
            cells: first..program.initial.len(),
            processes,
            seats,
            leaves,
            budget,
            misses,
            horizon,
            next_time,
            subject,
            culprit,
            log,
        };
        board.take_stock(network, &mut program.initial);
        board
    }

    /// Makes the kernel start afresh from the locations in `memory`.
    pub fn reset(&self, network: &Network, initial: &[Cell], memory: &mut [Cell]) {
        memory[self.cells.clone()].copy_from_slice(&initial[self.cells.clone()]);
        self.take_stock(network, memory);
    }

    fn take_stock(&self, network: &Network, memory: &mut [Cell]) {
        let (mut count, mut is_listening) = (0, false);
        for process in network.process_ids() {
            let id = network.location_of(process, memory);
            let location = &network.locations[id];
            if location.kind == LocationKind::Committed {
                memory[self.committed.at(count).address] = i64::from(id.0).into();
                count += 1;
                is_listening |= network.has_inputs(location);
            }
            if location.invariant.is_some() || is_active(network, location) {
                self.mark_process(process, memory);
            }
        }
        memory[self.committed_count.address] = (count as i64).into();
        memory[self.is_listening.address] = is_listening.into();
    }

    pub fn mark_process(&self, process: ProcessId, memory: &mut [Cell]) {
        let word = process.index() / 64;
        memory[self.stale.at(word).address].0 |= 1 << (process.0 % 64);
        if let Some(words) = self.stale_words {
            memory[words.address].0 |= 1 << (word % 64);
        }
    }

    /// Code that marks observers as stale.
    pub fn mark(&self, observers: impl IntoIterator<Item = Observer>) -> Expr {
        let (mut words, mut flags) = (BTreeMap::<usize, i64>::new(), BTreeMap::new());
        for observer in observers.into_iter().map(|observer| observer as usize) {
            match observer.checked_sub(self.processes) {
                None => *words.entry(observer / 64).or_default() |= 1 << (observer % 64),
                Some(0) => flags.extend(self.flow_flag.map(|flag| (observer, flag))),
                Some(probe) => drop(flags.insert(observer, self.probe_flags.at(probe - 1))),
            }
        }
        let in_use = words.keys().fold(0i64, |bits, word| bits | 1 << (word % 64));
        let summary = self
            .stale_words
            .filter(|_| in_use != 0)
            .map(|summary| summary.update(|bits| bits | in_use));
        let words =
            words.into_iter().map(|(word, mask)| self.stale.at(word).update(|bits| bits | mask));
        block(words.chain(summary).chain(flags.into_values().map(|flag| flag.set(1))))
    }

    /// Enters a process in the race, as the kernel's own code does.
    pub fn set_due(&self, process: ProcessId, due: f64, turn: i64, memory: &mut [Cell]) {
        let Some(seat) = self.seats[process] else { return };
        (memory[self.due.at(seat).address], memory[self.turns.at(seat).address]) =
            (due.into(), turn.into());
        let mut key = Cell::from(due).int() & -(self.leaves as i64) | seat as i64;
        let mut node = self.leaves + seat;
        while node > 0 {
            memory[self.keys.at(node).address] = key.into();
            key = key.min(memory[self.keys.at(node ^ 1).address].int());
            node /= 2;
        }
    }

    /// Whom to blame for a fault in the kernel.
    pub fn blame(&self, network: &Network, memory: &[Cell]) -> Blame {
        match memory[self.culprit.address].int() {
            QUERY => Blame::Query,
            location @ ..0 => Blame::Location(LocationId(!location as u32)),
            edge => Blame::Move(network.bound_move(EdgeId(edge as u32), memory)),
        }
    }

    /// Code that notes a move, if the run is being traced.
    pub fn note(&self, edge: EdgeId) -> Expr {
        let append = |(log, count): (Row, Slot)| {
            block([log.set(count.get(), i64::from(edge.0)), count.update(|count| count.plus(1))])
        };
        self.log.map_or(Expr::NOTHING, append)
    }

    /// Replaces `moves` by those noted since the last call, if any. Without a trace only the
    /// latest sender is known.
    pub fn take_moves(&self, network: &Network, memory: &mut [Cell], moves: &mut Vec<Move>) {
        let count =
            self.log.map_or(0, |(_, count)| std::mem::take(&mut memory[count.address]).0 as usize);
        let latest = std::mem::replace(&mut memory[self.latest.address], (-1).into());
        if latest.int() < 0 {
            return;
        }
        let noted = self
            .log
            .into_iter()
            .flat_map(|(log, _)| (0..count).map(move |position| log.at(position)));
        let edges = noted.map(|slot| memory[slot.address]).chain((count == 0).then_some(latest));
        moves.clear();
        moves.extend(edges.map(|edge| network.bound_move(EdgeId(edge.0 as u32), memory)));
    }
}

/// Code that notes what is being evaluated, if that may fault.
impl Generator<'_> {
    fn blaming(&self, culprit: i64, expr: Expr) -> Expr {
        if expr.may_fault(self.program) {
            self.board.culprit.set(culprit).yielding(expr)
        } else {
            expr
        }
    }

    pub(super) fn blaming_edge(&self, edge: EdgeId, expr: Expr) -> Expr {
        self.blaming(edge.0.into(), expr)
    }

    pub(super) fn blaming_location(&self, location: LocationId, expr: Expr) -> Expr {
        self.blaming(!i64::from(location.0), expr)
    }

    pub(super) fn blaming_query(&self, expr: Expr) -> Expr {
        self.blaming(QUERY, expr)
    }
}
