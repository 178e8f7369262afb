//! The kernel's state: where it is in memory, and how the generated code and the simulator read and
//! write it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Generator;
use super::choice::bound_selection;
use crate::network::notation::{Row, Slot, block};
use crate::network::{
    Access, Arithmetic, Cell, EdgeId, Expr, Location, LocationId, LocationKind, Move, Network,
    ProcessId, Program, Select,
};
use crate::simulate::error::ErrorOrigin;
use crate::simulate::plan::dependencies::Observer;

/// The addresses of the kernel's data in the machine's memory.
pub struct KernelState {
    processes: usize,
    /// The cells that [`KernelState::reset`] restores.
    pub cells: Range<usize>,
    /// A bit for each process, which is set while its delay must be drawn again.
    pub stale: Row,
    /// Bit `b` is set while word `b`, `b + 64` or a later such may have a bit set. Absent for one word.
    pub stale_words: Option<Slot>,
    /// Set while the clock rates are stale. It is absent if the network has no derivatives.
    pub flow_flag: Option<Slot>,
    /// For each probe, whether it is stale.
    pub probe_flags: Row,
    /// The value that each probe without clocks had when the monitor last observed; -1 at first.
    pub probe_values: Row,
    /// For each process, its leaf in the event queue. One that can never be due has none.
    pub leaf_of: Vec<Option<usize>>,
    /// The number of leaves, rounded up to a power of two.
    pub leaves: usize,
    /// The keys of the event queue, a tournament tree like
    /// [`EventQueue`](crate::simulate::reference::EventQueue).
    pub keys: Row,
    /// For each leaf, when its process is due.
    pub due: Row,
    /// For each leaf, the location to fire from, or its bitwise complement if the process is stuck
    /// there.
    pub sources: Row,
    /// The committed locations that processes are in.
    pub committed: Row,
    pub committed_count: Slot,
    /// Whether one of them has a receiving edge.
    pub has_committed_receiver: Slot,
    /// How many more attempts the kernel may make before it returns.
    pub budget: Slot,
    /// How many attempts have found no edge to take.
    pub failed_attempts: Slot,
    /// The latest time at which the kernel may take a transition.
    pub horizon: Slot,
    /// The time of the next event, after [`Exit::Horizon`](super::Exit::Horizon).
    pub next_time: Slot,
    /// The location that [`Exit::Draw`](super::Exit::Draw) or
    /// [`Exit::TimeLock`](super::Exit::TimeLock) is about.
    pub exit_location: Slot,
    /// What was being evaluated: an edge, the complement of a location, or [`QUERY`].
    origin: Slot,
    /// The sending edge of the latest transition, or -1.
    pub latest_sender: Slot,
    /// When tracing, the moves of the latest transition and their number. An entry has the edge in its
    /// lower half and the selection in its upper half.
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

impl KernelState {
    pub fn new(network: &Network, program: &mut Program, probes: usize, is_tracing: bool) -> Self {
        let processes = network.processes.len();
        let mut numbers = 0..;
        let leaf_of: Vec<Option<usize>> = network
            .process_ids()
            .map(|process| {
                network
                    .locations_of(process)
                    .any(|location| is_active(network, &network.locations[location]))
                    .then(|| numbers.next())?
            })
            .collect();
        let leaves = numbers.start.next_power_of_two();
        let [budget, failed_attempts, exit_location, origin] =
            [(); 4].map(|()| program.slot(Access::Int));
        let [horizon, next_time] = [(); 2].map(|()| program.slot(Access::Real));
        let log = is_tracing
            .then(|| (program.row(2 * processes, Access::Int, 0), program.slot(Access::Int)));
        let first = program.initial.len();
        let has_flows = network.locations.iter().any(|location| !location.flows.is_empty());
        let state = Self {
            stale: program.row(processes.div_ceil(64), Access::Int, 0),
            stale_words: (processes > 64).then(|| program.slot(Access::Int)),
            flow_flag: has_flows.then(|| program.slot_from(Access::Int, 1)),
            probe_flags: program.row(probes, Access::Int, 1),
            probe_values: program.row(probes, Access::Int, -1),
            keys: program.row(2 * leaves, Access::Int, f64::INFINITY),
            due: program.row(leaves, Access::Real, f64::INFINITY),
            sources: program.row(leaves, Access::Int, 0),
            committed: program.row(processes, Access::Int, 0),
            committed_count: program.slot(Access::Int),
            has_committed_receiver: program.slot(Access::Int),
            latest_sender: program.slot_from(Access::Int, -1),
            cells: first..program.initial.len(),
            processes,
            leaf_of,
            leaves,
            budget,
            failed_attempts,
            horizon,
            next_time,
            exit_location,
            origin,
            log,
        };
        state.reset_from_locations(network, &mut program.initial);
        state
    }

    /// Makes the kernel start afresh from the locations in `memory`.
    pub fn reset(&self, network: &Network, initial: &[Cell], memory: &mut [Cell]) {
        memory[self.cells.clone()].copy_from_slice(&initial[self.cells.clone()]);
        self.reset_from_locations(network, memory);
    }

    /// Lists the committed processes, and marks every process that has something to draw or check
    /// as stale.
    fn reset_from_locations(&self, network: &Network, memory: &mut [Cell]) {
        let (mut count, mut has_committed_receiver) = (0, false);
        for process in network.process_ids() {
            let id = network.location_of(process, memory);
            let location = &network.locations[id];
            if location.kind == LocationKind::Committed {
                memory[self.committed.at(count).address] = i64::from(id.0).into();
                count += 1;
                has_committed_receiver |= network.has_inputs(location);
            }
            if location.invariant.is_some() || is_active(network, location) {
                self.mark_process(process, memory);
            }
        }
        memory[self.committed_count.address] = (count as i64).into();
        memory[self.has_committed_receiver.address] = has_committed_receiver.into();
    }

    #[inline]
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

    /// Enters a process in the event queue, as the kernel's own code does.
    pub fn set_due(&self, process: ProcessId, due: f64, source: i64, memory: &mut [Cell]) {
        let Some(leaf) = self.leaf_of[process] else { return };
        (memory[self.due.at(leaf).address], memory[self.sources.at(leaf).address]) =
            (due.into(), source.into());
        let mut key = Cell::from(due).int() & -(self.leaves as i64) | leaf as i64;
        let mut node = self.leaves + leaf;
        while node > 0 {
            memory[self.keys.at(node).address] = key.into();
            key = key.min(memory[self.keys.at(node ^ 1).address].int());
            node /= 2;
        }
    }

    pub fn move_due(&self, process: ProcessId, moved: impl Fn(f64) -> f64, memory: &mut [Cell]) {
        if let Some(leaf) = self.leaf_of[process] {
            let [due, source] = [self.due, self.sources].map(|row| memory[row.at(leaf).address]);
            self.set_due(process, moved(due.real()), source.int(), memory);
        }
    }

    /// What the kernel was evaluating when it faulted.
    pub fn origin(&self, network: &Network, memory: &[Cell]) -> ErrorOrigin {
        match memory[self.origin.address].int() {
            QUERY => ErrorOrigin::Query,
            location @ ..0 => ErrorOrigin::Location(LocationId(!location as u32)),
            edge => ErrorOrigin::Move(network.bound_move(EdgeId(edge as u32), memory)),
        }
    }

    /// Code that logs a move whose `select` variables are bound, if the run is being traced. Their
    /// values are logged too, since the draw that follows may bind them again.
    pub fn log_move(&self, edge: EdgeId, select: &Select) -> Expr {
        let append = |(log, count): (Row, Slot)| {
            let selection = bound_selection(select).int_op(Arithmetic::Multiply, 1i64 << 32);
            let entry = selection.plus(i64::from(edge.0));
            block([log.set(count.get(), entry), count.update(|count| count.plus(1))])
        };
        self.log.map_or(Expr::NOTHING, append)
    }

    /// Replaces `moves` by those logged since the last call, if there are any. Without a trace only
    /// the latest sender is known.
    #[inline]
    pub fn take_moves(&self, network: &Network, memory: &mut [Cell], moves: &mut Vec<Move>) {
        let count =
            self.log.map_or(0, |(_, count)| std::mem::take(&mut memory[count.address]).0 as usize);
        let sender = std::mem::replace(&mut memory[self.latest_sender.address], (-1).into());
        if sender.int() < 0 {
            return;
        }
        moves.clear();
        match self.log.filter(|_| count > 0) {
            Some((log, _)) => moves.extend((0..count).map(|position| {
                let entry = memory[log.at(position).address].0;
                Move { edge: EdgeId(entry as u32), selection: (entry >> 32) as u32 }
            })),
            None => moves.push(network.bound_move(EdgeId(sender.0 as u32), memory)),
        }
    }
}

/// Each of these wraps an expression that may fault in code that records where it comes from.
impl Generator<'_> {
    fn attributed(&self, origin: i64, expr: Expr) -> Expr {
        if expr.may_fault(self.program) {
            self.state.origin.set(origin).yielding(expr)
        } else {
            expr
        }
    }

    pub(super) fn in_edge(&self, edge: EdgeId, expr: Expr) -> Expr {
        self.attributed(edge.0.into(), expr)
    }

    pub(super) fn in_location(&self, location: LocationId, expr: Expr) -> Expr {
        self.attributed(!i64::from(location.0), expr)
    }

    pub(super) fn in_query(&self, expr: Expr) -> Expr {
        self.attributed(QUERY, expr)
    }
}
