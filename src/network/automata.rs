//! The flat, immutable network of automata that every engine works on.

use std::collections::HashMap;

use super::priority::ChannelPriorities;
use super::{
    Access, Address, Cell, ChannelKind, EdgeId, Expr, Identity, LocationId, Owner, Place,
    ProcessId, Program, Range, Variable, VariableId,
};
use crate::base::{Diagnostic, Sources, Span};

/// A network of stochastic hybrid automata that has been checked and cannot be changed. The
/// [module's documentation](super) says what it means.
///
/// It comes from [`NetworkBuilder::build`](super::NetworkBuilder::build) or
/// [`Model::network`](crate::Model::network). Its states and transitions are good for it and its
/// clones only, and any other network refuses them with an error.
#[derive(Clone, Debug)]
pub struct Network {
    pub(crate) identity: Identity,
    pub(crate) sources: Sources,
    pub(crate) program: Program,
    /// The code that draws the random initial values, at the start of each run.
    pub(crate) start: Expr,
    pub(crate) processes: Vec<Process>,
    pub(crate) locations: Vec<Location>,
    pub(crate) edges: Vec<Edge>,
    /// An array with the current [`LocationId`] of each process.
    pub(crate) location_vector: VariableId,
    pub(crate) first_location_cell: Address,
    pub(crate) receivers: Receivers,
    /// An edge that no location lists, whose update runs at the end of every transition.
    pub(crate) after_update: Option<EdgeId>,
    pub(crate) channel_priorities: ChannelPriorities,
    pub(crate) has_process_priorities: bool,
    pub(crate) processes_by_name: HashMap<String, ProcessId>,
    pub(crate) freedom: super::Freedom,
}

#[derive(Clone, Debug)]
pub struct Process {
    pub name: String,
    pub locations: std::ops::Range<u32>,
    pub priority: u32,
    /// Whether it is one of the slots of a dynamic template.
    pub is_dynamic: bool,
}

/// An expression with the place where it was written.
#[derive(Clone, Debug)]
pub struct Label {
    pub expr: Expr,
    pub span: Span,
}

impl Label {
    pub fn negated(&self) -> Self {
        Self { expr: self.expr.clone().negated(), span: self.span }
    }
}

#[derive(Clone, Debug)]
pub struct Location {
    pub process: ProcessId,
    pub name: String,
    pub span: Span,
    pub kind: LocationKind,
    /// The invariant without its derivatives, which are in `flows`.
    pub invariant: Option<Label>,
    pub flows: Vec<Flow>,
    pub rate: Option<Label>,
    /// The edges that leave it.
    pub edges: Vec<EdgeId>,
}

/// Whether a process can stay in a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LocationKind {
    /// Time may pass for as long as the invariant holds.
    Ordinary,
    /// No time passes while a process is here.
    Urgent,
    /// No time passes, and the next transition must move a process out of a committed location.
    Committed,
    /// No process is ever here. A transition that enters it goes on along one of the edges that leave
    /// it, which have weights but neither guards nor channels.
    Branchpoint,
}

impl Location {
    /// The name of the location in which a dynamic process waits to be spawned.
    pub const ABSENT: &str = "(absent)";
}

/// `clock' == rate`.
#[derive(Clone, Debug)]
pub struct Flow {
    pub clock: Place,
    pub rate: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub process: ProcessId,
    pub source: LocationId,
    pub target: LocationId,
    pub span: Span,
    pub select: Select,
    pub guard: Option<Label>,
    pub sync: Option<Sync>,
    pub update: Expr,
    /// Its weight among the enabled edges that leave its source. `None` is a weight of 1.
    pub weight: Option<Expr>,
    /// The code that starts and ends dynamic processes, if the update may spawn or exit.
    pub spawn_and_exit: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Sync {
    pub channel: Place,
    pub kind: ChannelKind,
    pub direction: Direction,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Send,
    Receive,
}

impl Direction {
    pub fn mark(self) -> char {
        if self == Self::Send { '!' } else { '?' }
    }
}

/// The `select` variables of an edge. A *selection* numbers one combination of their values.
#[derive(Clone, Debug, Default)]
pub struct Select {
    pub variables: Vec<(String, Address, Range)>,
}

impl Select {
    pub fn count(&self) -> u32 {
        self.variables.iter().map(|(_, _, range)| range.count() as u32).product()
    }

    pub fn values(&self, mut selection: u32) -> impl Iterator<Item = (&str, Address, i64)> {
        self.variables.iter().map(move |(name, cell, range)| {
            let count = range.count() as u32;
            let value = range.low + i64::from(selection % count);
            selection /= count;
            (name.as_str(), *cell, value)
        })
    }

    #[inline]
    pub fn bind(&self, selection: u32, memory: &mut [Cell]) {
        for (_, cell, value) in self.values(selection) {
            memory[cell] = value.into();
        }
    }
}

/// One process's part in a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub edge: EdgeId,
    pub selection: u32,
}

impl Edge {
    /// Whether its weight, if it has one, is a positive constant, so that it needs no check.
    pub fn has_sure_weight(&self) -> bool {
        let is_positive = |weight: &Expr| matches!(weight, Expr::Real(weight) if *weight > 0.0 && weight.is_finite());
        self.weight.as_ref().is_none_or(is_positive)
    }

    /// The channel it receives on, if it does.
    pub fn receives(&self) -> Option<&Sync> {
        self.sync.as_ref().filter(|sync| sync.direction == Direction::Receive)
    }

    pub fn is_urgent(&self) -> bool {
        self.sync.as_ref().is_some_and(|sync| sync.kind.urgent)
    }

    /// Whether it sends on a binary channel, and so needs a receiver.
    pub fn is_handshake(&self) -> bool {
        self.sends().is_some_and(|sync| !sync.kind.broadcast)
    }

    /// The channel it sends on, if it does.
    pub fn sends(&self) -> Option<&Sync> {
        self.sync.as_ref().filter(|sync| sync.direction == Direction::Send)
    }
}

/// For each channel, the edges that may receive on it, in the order of the processes. All the
/// channels that one synchronisation can name have the same list.
#[derive(Clone, Debug, Default)]
pub struct Receivers {
    lists: Vec<Vec<EdgeId>>,
    /// For the address of each channel, the position of its list. The first list is empty.
    list_of: Vec<u32>,
}

impl Receivers {
    pub fn new(program: &Program, edges: &[Edge]) -> Self {
        let receivers = || {
            edges
                .iter()
                .enumerate()
                .filter_map(|(id, edge)| Some((EdgeId::new(id), &edge.receives()?.channel)))
        };
        // The channels of an array share one list once some edge computes its index.
        let mut is_shared = vec![false; program.variables.len()];
        for channel in edges
            .iter()
            .flat_map(|edge| &edge.sync)
            .map(|sync| &sync.channel)
            .filter(|channel| channel.fixed().is_none())
        {
            is_shared[program.variable_at(channel.offset)] = true;
        }
        let mut by_cells: HashMap<std::ops::Range<usize>, Vec<EdgeId>> = HashMap::new();
        for (edge, channel) in receivers() {
            let variable = program.variable_at(channel.offset);
            let own = channel.offset.index()..channel.offset.index() + 1;
            by_cells
                .entry(if is_shared[variable] { program.variables[variable].cells() } else { own })
                .or_default()
                .push(edge);
        }
        let mut table = Self { lists: vec![Vec::new()], list_of: vec![0; program.initial.len()] };
        for (cells, list) in by_cells {
            table.list_of[cells].fill(table.lists.len() as u32);
            table.lists.push(list);
        }
        table
    }

    #[inline]
    pub fn on(&self, channel: Address) -> &[EdgeId] {
        &self.lists[self.list_of[channel] as usize]
    }
}

impl Network {
    /// The last step of making a network. It validates the network, and fills in `receivers`.
    pub(crate) fn finish(mut self) -> Result<Self, Diagnostic> {
        self.validate()?;
        self.receivers = Receivers::new(&self.program, &self.edges);
        Ok(self)
    }

    /// Every variable, clock and channel, without the location vector.
    pub(crate) fn declared(&self) -> impl Iterator<Item = &Variable> {
        let variables = self.program.variables.iter().enumerate();
        variables.filter(|(id, _)| *id != self.location_vector.index()).map(|(_, found)| found)
    }

    #[inline]
    pub(crate) fn location_of(&self, process: ProcessId, memory: &[Cell]) -> LocationId {
        LocationId(memory[self.first_location_cell.plus(process.0)].0 as u32)
    }

    pub(crate) fn process_named(&self, name: &str) -> Option<ProcessId> {
        self.processes_by_name.get(name).copied()
    }

    pub(crate) fn process_ids(&self) -> impl Iterator<Item = ProcessId> + use<> {
        (0..self.processes.len()).map(ProcessId::new)
    }

    pub(crate) fn locations_of(
        &self,
        process: ProcessId,
    ) -> impl Iterator<Item = LocationId> + use<> {
        self.processes[process].locations.clone().map(LocationId)
    }

    /// The edges that a process takes of its own accord: all but the receiving ones.
    pub(crate) fn outputs<'n>(
        &'n self,
        location: &'n Location,
    ) -> impl Iterator<Item = EdgeId> + 'n {
        location.edges.iter().copied().filter(|edge| self.edges[*edge].receives().is_none())
    }

    pub(crate) fn has_inputs(&self, location: &Location) -> bool {
        self.outputs(location).count() < location.edges.len()
    }

    /// Whether the process can leave at any time: some output needs neither a guard nor a receiver,
    /// no output is urgent, and no priority can block one.
    pub(crate) fn is_always_open(&self, location: &Location) -> bool {
        let outputs = || self.outputs(location).map(|edge| &self.edges[edge]);
        outputs().any(|edge| edge.guard.is_none() && !edge.is_handshake())
            && !outputs().any(Edge::is_urgent)
            && !self.has_priorities()
    }

    /// Whether every delay drawn here is exponential, and so equals another with probability 0.
    pub(crate) fn is_memoryless(&self, location: &Location) -> bool {
        location.kind == LocationKind::Ordinary
            && location.invariant.is_none()
            && !self.outputs(location).any(|edge| self.edges[edge].is_urgent())
    }

    /// The move along an edge with the selection that is bound in `memory`.
    pub(crate) fn bound_move(&self, edge: EdgeId, memory: &[Cell]) -> Move {
        let digits = self.edges[edge].select.variables.iter().rev();
        let selection = digits.fold(0, |number, (_, cell, range)| {
            number * range.count() as i64 + (memory[*cell].int() - range.low)
        });
        Move { edge, selection: selection as u32 }
    }

    /// The cell that holds a process's location.
    pub(crate) fn location_place(&self, process: ProcessId) -> Place {
        Place::at(Owner::State(self.location_vector), self.first_location_cell.plus(process.0))
    }

    /// The condition that a process is in this location.
    pub(crate) fn is_at(&self, location: LocationId) -> Expr {
        let place = self.location_place(self.locations[location].process);
        place.load(Access::Int).is(i64::from(location.0))
    }

    /// Code that runs, for each process in turn, what `code` gives for its current location.
    pub(crate) fn by_location(&self, mut code: impl FnMut(LocationId) -> Expr) -> Expr {
        let steps = self.process_ids().filter_map(|process| {
            let arms: Vec<_> =
                self.locations_of(process).map(|id| (id.0.into(), code(id))).collect();
            let has_work = arms.iter().any(|(_, arm)| !arm.is_idle());
            has_work.then(|| self.location_place(process).load(Access::Int).switch(arms))
        });
        super::notation::block(steps)
    }

    /// All that taking an edge does: its update, then the move to its target.
    pub(crate) fn effect(&self, edge: &Edge) -> Expr {
        let arrive = (edge.source != edge.target).then(|| {
            self.location_place(edge.process).store(Access::Int, Expr::Int(edge.target.0.into()))
        });
        Expr::Sequence(
            [edge.update.clone()]
                .into_iter()
                .chain(arrive)
                .chain(edge.spawn_and_exit.clone())
                .collect(),
        )
    }

    pub(crate) fn location_ids(&self) -> impl Iterator<Item = LocationId> + use<> {
        (0..self.locations.len()).map(LocationId::new)
    }

    pub(crate) fn is_dynamic(&self) -> bool {
        self.processes.last().is_some_and(|last| last.is_dynamic)
    }

    /// About how many operators the code for a location has.
    pub(crate) fn size_of(&self, location: &Location) -> usize {
        const PER_EDGE: usize = 10;
        let updates = location.edges.iter().map(|edge| &self.edges[*edge].update);
        PER_EDGE * location.edges.len()
            + self.controls(location).chain(updates).map(Expr::size).sum::<usize>()
    }

    /// Every update and every function body. No other code assigns once a run has started.
    pub(crate) fn statements(&self) -> impl Iterator<Item = &Expr> {
        let functions = self.program.functions.iter().map(|function| &function.body);
        self.edges.iter().map(|edge| &edge.update).chain(functions)
    }

    /// Every guard, invariant, channel and update.
    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let invariants = self.locations.iter().flat_map(|location| &location.invariant);
        let labels = invariants
            .chain(self.edges.iter().flat_map(|edge| &edge.guard))
            .map(|label| &label.expr);
        let channels =
            self.edges.iter().flat_map(|edge| &edge.sync).flat_map(|sync| sync.channel.operands());
        labels.chain(channels).chain(self.edges.iter().map(|edge| &edge.update))
    }
}
