//! Making a [`Network`] from Rust.
//!
//! A [`NetworkBuilder`] only collects drafts, whose expressions are the typed trees of `term`.
//! `assemble` then lays out the memory and the automata, `translate` turns each term into an
//! [`Expr`](super::Expr), and the validator checks the result. Along the way they write a listing of
//! the network, which takes the place of a source file: errors point into it and quote from it.

mod assemble;
mod listing;
mod term;
mod translate;

use std::marker::PhantomData;
use std::ops::RangeInclusive;

pub use term::Term;

use super::{Cell, ChannelKind, Direction, Identity, LocationKind, Network, Range, Type};
use crate::base::{Error, with_deep_stack};
use term::Tree;

/// Makes a [`Network`] without a model file. The [module's documentation](super) has an example.
///
/// Each method that adds a part returns a handle on it, which is good for this builder only. No
/// method fails: [`build`](Self::build) reports the first mistake.
///
/// A name is made of ASCII letters, digits and `_`, and does not start with a digit. The name of a
/// process may end with numbers in brackets, as in `Pump(2)`. A variable or a clock that is named
/// `Pump(2).age` belongs to that process. Queries and traces use these names.
#[derive(Debug)]
pub struct NetworkBuilder {
    identity: Identity,
    name: String,
    variables: Vec<VariableDraft>,
    processes: Vec<ProcessDraft>,
    locations: Vec<LocationDraft>,
    edges: Vec<EdgeBuilder>,
    has_foreign_handle: bool,
}

/// A position in one of the lists of one builder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Handle {
    builder: Identity,
    index: usize,
}

/// A builder's handle on a variable that holds a `bool`, an `i32` or an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var<T>(Handle, PhantomData<T>);

/// A builder's handle on a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Clock(Handle);

/// A builder's handle on a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Channel(Handle);

/// A builder's handle on a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ProcessRef(Handle);

/// A builder's handle on a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocationRef(Handle);

/// A variable, a clock or a channel.
#[derive(Debug)]
struct VariableDraft {
    name: String,
    ty: Type,
    initial: Cell,
}

#[derive(Debug)]
struct ProcessDraft {
    name: String,
    locations: Vec<usize>,
    initial: Option<usize>,
}

#[derive(Debug)]
struct LocationDraft {
    process: ProcessRef,
    name: String,
    kind: LocationKind,
    invariant: Option<Term<bool>>,
    flows: Vec<(Clock, Term<f64>)>,
    rate: Option<Term<f64>>,
}

/// The labels of one edge, from [`NetworkBuilder::edge`].
#[derive(Debug)]
pub struct EdgeBuilder {
    source: LocationRef,
    target: LocationRef,
    guard: Option<Term<bool>>,
    sync: Option<(Channel, Direction)>,
    assignments: Vec<(Handle, Tree)>,
    weight: Option<Term<f64>>,
}

fn conjoin(label: &mut Option<Term<bool>>, condition: Term<bool>) {
    *label = Some(match label.take() {
        Some(earlier) => earlier.and(condition),
        None => condition,
    });
}

impl NetworkBuilder {
    /// An empty network. `name` stands for the file in errors and reports.
    pub fn new(name: &str) -> Self {
        Self {
            identity: Identity::unique(),
            name: name.to_owned(),
            variables: Vec::new(),
            processes: Vec::new(),
            locations: Vec::new(),
            edges: Vec::new(),
            has_foreign_handle: false,
        }
    }

    /// Adds a boolean variable.
    pub fn bool(&mut self, name: &str, initial: bool) -> Var<bool> {
        Var(self.variable(name, Type::Bool, initial.into()), PhantomData)
    }

    /// Adds an integer variable. To assign it a value outside `range` is an error of the run.
    pub fn int(&mut self, name: &str, range: RangeInclusive<i32>, initial: i32) -> Var<i32> {
        let range = Range::new((*range.start()).into(), (*range.end()).into());
        Var(self.variable(name, Type::Int(range), i64::from(initial).into()), PhantomData)
    }

    /// Adds a real variable, which keeps its value while time passes.
    pub fn real(&mut self, name: &str, initial: f64) -> Var<f64> {
        Var(self.variable(name, Type::Real, initial.into()), PhantomData)
    }

    /// Adds a clock. It starts at 0, and runs at rate 1 unless a [`flow`](Self::flow) says otherwise.
    pub fn clock(&mut self, name: &str) -> Clock {
        Clock(self.variable(name, Type::Clock { hybrid: false }, 0.0.into()))
    }

    /// Adds a channel.
    pub fn channel(&mut self, name: &str, kind: ChannelKind) -> Channel {
        Channel(self.variable(name, Type::Channel(kind), Cell::default()))
    }

    /// Adds a process. The receivers of a broadcast move in the order in which they were added.
    pub fn process(&mut self, name: &str) -> ProcessRef {
        let draft = ProcessDraft { name: name.to_owned(), locations: Vec::new(), initial: None };
        self.processes.push(draft);
        ProcessRef(self.handle(self.processes.len() - 1))
    }

    /// Adds a location to a process. A process starts in its first location, unless
    /// [`start_in`](Self::start_in) names another.
    pub fn location(&mut self, process: ProcessRef, name: &str, kind: LocationKind) -> LocationRef {
        let (index, name) = (self.locations.len(), name.to_owned());
        let (invariant, flows, rate) = Default::default();
        self.locations.push(LocationDraft { process, name, kind, invariant, flows, rate });
        if let Some(process) = self.own(process.0) {
            self.processes[process].locations.push(index);
        }
        LocationRef(self.handle(index))
    }

    /// Makes a location the one in which its process starts.
    pub fn start_in(&mut self, location: LocationRef) {
        if let Some(location) = self.own(location.0)
            && let Some(process) = self.own(self.locations[location].process.0)
        {
            self.processes[process].initial = Some(location);
        }
    }

    /// Adds a condition that must hold for as long as the process is in a location.
    pub fn invariant(&mut self, location: LocationRef, condition: impl Into<Term<bool>>) {
        if let Some(location) = self.own(location.0) {
            conjoin(&mut self.locations[location].invariant, condition.into());
        }
    }

    /// Gives a clock a derivative for as long as the process is in a location.
    pub fn flow(&mut self, location: LocationRef, clock: Clock, derivative: impl Into<Term<f64>>) {
        if let Some(location) = self.own(location.0) {
            self.locations[location].flows.push((clock, derivative.into()));
        }
    }

    /// Sets the rate of the exponential delay in a location whose invariant does not bound the
    /// delay. It replaces any earlier rate.
    pub fn rate(&mut self, location: LocationRef, rate: impl Into<Term<f64>>) {
        if let Some(location) = self.own(location.0) {
            self.locations[location].rate = Some(rate.into());
        }
    }

    /// Adds an edge between two locations of one process, and returns it to be labelled.
    pub fn edge(&mut self, source: LocationRef, target: LocationRef) -> &mut EdgeBuilder {
        let (guard, sync, assignments, weight) = Default::default();
        self.edges.push_mut(EdgeBuilder { source, target, guard, sync, assignments, weight })
    }

    /// Checks the network and finishes it.
    ///
    /// An error, now or in a later run, points into a listing of the network that is written for
    /// this purpose. The form of the listing is not fixed.
    pub fn build(self) -> Result<Network, Error> {
        with_deep_stack(|| assemble::network(&self))
    }

    fn variable(&mut self, name: &str, ty: Type, initial: Cell) -> Handle {
        self.variables.push(VariableDraft { name: name.to_owned(), ty, initial });
        self.handle(self.variables.len() - 1)
    }

    fn handle(&self, index: usize) -> Handle {
        Handle { builder: self.identity, index }
    }

    /// The position of a part of this builder. Any other handle is noted as a mistake.
    fn own(&mut self, handle: Handle) -> Option<usize> {
        let index = self.index_of(handle);
        self.has_foreign_handle |= index.is_none();
        index
    }

    fn index_of(&self, handle: Handle) -> Option<usize> {
        (handle.builder == self.identity).then_some(handle.index)
    }
}

impl EdgeBuilder {
    /// Adds a condition that must hold for the edge to be taken.
    pub fn guard(&mut self, condition: impl Into<Term<bool>>) -> &mut Self {
        conjoin(&mut self.guard, condition.into());
        self
    }

    /// Makes the edge send on a channel, in place of any earlier synchronisation.
    pub fn send(&mut self, channel: Channel) -> &mut Self {
        self.sync = Some((channel, Direction::Send));
        self
    }

    /// Makes the edge receive on a channel, in place of any earlier synchronisation.
    pub fn receive(&mut self, channel: Channel) -> &mut Self {
        self.sync = Some((channel, Direction::Receive));
        self
    }

    /// Adds an assignment to the update. Each assignment sees the effects of those before it.
    pub fn assign<T>(&mut self, variable: Var<T>, value: impl Into<Term<T>>) -> &mut Self {
        self.assignments.push((variable.0, value.into().tree));
        self
    }

    /// Adds an assignment to a clock, in the same order as those to variables.
    pub fn reset(&mut self, clock: Clock, value: impl Into<Term<f64>>) -> &mut Self {
        self.assignments.push((clock.0, value.into().tree));
        self
    }

    /// Sets the edge's weight, which is 1 otherwise. A process picks among its enabled edges, and
    /// among those that leave a branchpoint, in proportion to their weights. A receiving edge
    /// cannot have one.
    pub fn weight(&mut self, weight: impl Into<Term<f64>>) -> &mut Self {
        self.weight = Some(weight.into());
        self
    }
}
