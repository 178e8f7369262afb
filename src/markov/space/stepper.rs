//! One thread's means to expand states.

use super::layout::Run;
use super::offers::{Offer, Receiver};
use super::plan::Plan;
use super::{Flags, Kind, Node};
use crate::base::{Diagnostic, ErrorKind};
use crate::codegen::{Machine, Quantity};
use crate::markov::Solved;
use crate::network::{Address, Cell, LocationId, Move};

/// The most items of a state that an error shows.
const SHOWN_ITEMS: usize = 24;

/// Some expanded states. The transitions of each node are counted from the start of the batch.
#[derive(Default)]
pub struct Batch {
    pub nodes: Vec<Node>,
    /// The packed target and the weight of each transition.
    pub words: Vec<u64>,
    pub weights: Vec<f64>,
    pub fault: Option<Diagnostic>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.truncate(0, 0);
        self.fault = None;
    }

    pub fn truncate(&mut self, transitions: usize, width: usize) {
        self.words.truncate(transitions * width);
        self.weights.truncate(transitions);
    }
}

pub struct Stepper<'p> {
    pub(super) plan: &'p Plan<'p>,
    pub(super) machine: Machine<'p>,
    /// The state that is being expanded, and the runs of its groups.
    pub(super) state: Vec<u64>,
    pub(super) runs: Vec<Vec<Run>>,
    pub(super) offers: Vec<Offer>,
    pub(super) receivers: Vec<Receiver>,
    /// The moves that start the present transition, and all that have been taken in it so far.
    pub(super) moves: Vec<Move>,
    pub(super) taken: Vec<Move>,
    /// The earlier values of the cells that those have written.
    pub(super) undo: Vec<(Address, Cell)>,
    /// A stack of the branches that are being gone through, with their weights.
    pub(super) branches: Vec<(Move, f64)>,
    pub(super) changed_runs: Vec<Run>,
    pub(super) node: Node,
    pub batch: Batch,
}

impl<'p> Stepper<'p> {
    pub fn new(plan: &'p Plan<'p>, is_hot: bool) -> Solved<Self> {
        let (offers, receivers, moves, taken, undo, branches, changed_runs, node, batch) =
            Default::default();
        Ok(Self {
            plan,
            machine: plan.machine(is_hot)?,
            state: vec![0; plan.layout.width],
            runs: plan.layout.no_runs(),
            offers,
            receivers,
            moves,
            taken,
            undo,
            branches,
            changed_runs,
            node,
            batch,
        })
    }

    /// Adds a state to the batch. If the model meets an error there, the state stays unknown.
    pub fn expand(&mut self, state: &[u64]) {
        let layout = &self.plan.layout;
        self.state.copy_from_slice(state);
        layout.unpack(state, &mut self.runs, &mut self.machine.memory);
        let first = self.batch.weights.len();
        self.node = Node { first, ..Node::default() };
        match self.find_transitions() {
            Ok(kind) => self.node.kind = kind,
            Err(fault) => {
                self.roll_back(0);
                self.batch.truncate(first, layout.width);
                self.batch.fault = self.batch.fault.take().or_else(|| Some(self.in_state(fault)));
            }
        }
        self.node.count = (self.batch.weights.len() - first) as u32;
        self.batch.nodes.push(self.node);
    }

    fn find_transitions(&mut self) -> Solved<Kind> {
        self.check_invariants()?;
        self.node.flags = Flags(self.get(self.plan.flags)?.0 as u8);
        if self.node.flags.has_any(self.plan.deciding) {
            return Ok(Kind::Final);
        }
        let kind = self.race()?;
        if kind == Kind::Timed {
            self.node.value += self.get(self.plan.value)?.real();
        }
        Ok(kind)
    }

    fn check_invariants(&mut self) -> Solved<()> {
        let Some(id) = location_after(self.get(self.plan.broken_invariant)?) else { return Ok(()) };
        let (location, name) =
            (&self.plan.network.locations[id], self.plan.network.location_name(id));
        let span = location.invariant.as_ref().map_or(location.span, |invariant| invariant.span);
        Err(Diagnostic::at(span, format!("the invariant of `{name}` does not hold")))
    }

    #[inline]
    pub(super) fn get(&mut self, quantity: Quantity) -> Solved<Cell> {
        quantity
            .get(&mut self.machine)
            .map_err(|fault| fault.diagnostic(&self.plan.network.sources))
    }

    /// Gives the `select` variables of a move their values.
    #[inline]
    pub(super) fn bind(&mut self, step: Move) {
        if self.plan.edges[step.edge].has_select {
            self.plan.network.edges[step.edge]
                .select
                .bind(step.selection, &mut self.machine.memory);
        }
    }

    fn in_state(&self, fault: Diagnostic) -> Diagnostic {
        let mut items = self.plan.network.describe(&self.machine.memory, &|_, ty| ty.is_data());
        if items.len() > SHOWN_ITEMS {
            items.splice(SHOWN_ITEMS.., ["...".to_owned()]);
        }
        fault.of_kind(ErrorKind::Run).note(format!("in the state {}", items.join(", ")))
    }
}

/// The location whose number is one less than a cell, which is 0 for none.
pub fn location_after(cell: Cell) -> Option<LocationId> {
    (cell.0 as u32).checked_sub(1).map(LocationId)
}
