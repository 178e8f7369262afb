//! The parts and the states of a network, in words.

use std::ops::Range;

use super::{
    Cell, Edge, Location, LocationId, Move, Network, Type, VariableId, clock, show_scalar,
};
use crate::base::{TraceEdge, TraceStep};

/// A filter that says which scalars to show.
pub type Shown<'s> = &'s dyn Fn(VariableId, &Type) -> bool;

impl Network {
    /// `process.Location`.
    pub(crate) fn location_name(&self, location: LocationId) -> String {
        let location = &self.locations[location];
        format!("{}.{}", self.processes[location.process].name, location.name)
    }

    /// `process: Source -> Target`.
    pub(crate) fn edge_name(&self, edge: &Edge) -> String {
        let [source, target] =
            [edge.source, edge.target].map(|location| &self.locations[location].name);
        format!("{}: {source} -> {target}", self.processes[edge.process].name)
    }

    /// The name of the edge, followed by the values of its `select` variables.
    pub(crate) fn move_name(&self, step: Move) -> String {
        let edge = &self.edges[step.edge];
        edge.select.values(step.selection).fold(self.edge_name(edge), |text, (name, _, value)| {
            format!("{text}, {name} = {value}")
        })
    }

    /// The new values of what a transition changed. A clock that only ran, or only changed its rate,
    /// is left out.
    pub(crate) fn changes(
        &self,
        before: &[Cell],
        after: &[Cell],
        is_shown: Shown,
    ) -> Vec<(String, String)> {
        let is_changed = |cells: Range<usize>| {
            let rate = cells.start + clock::RATE as usize;
            before[cells.clone()] != after[cells.clone()]
                && (cells.len() == 1
                    || before[rate] == after[rate]
                    || after[cells.start + clock::DRIFT as usize] == Cell(0))
        };
        self.values(after, is_shown, is_changed)
    }

    fn values(
        &self,
        memory: &[Cell],
        is_shown: Shown,
        is_wanted: impl Fn(Range<usize>) -> bool,
    ) -> Vec<(String, String)> {
        let scalars = self.program.scalars().filter(|(_, address, ty)| {
            let variable = self.program.variable_at(*address);
            is_wanted(address.index()..address.plus(ty.cells()).index())
                && variable != self.location_vector
                && self.exists(&self.program.variables[variable].name, memory)
                && is_shown(variable, ty)
        });
        scalars
            .filter_map(|(variable, address, ty)| {
                Some((variable.name_at(address), show_scalar(memory, address, ty)?))
            })
            .collect()
    }

    /// Whether a modeller would know of a variable. The counters of dynamic templates are hidden,
    /// and so are the variables of a process that has not been spawned.
    fn exists(&self, variable: &str, memory: &[Cell]) -> bool {
        let owner = variable.split_once('.').and_then(|(process, _)| self.process_named(process));
        !variable.starts_with('(')
            && owner.is_none_or(|process| {
                self.locations[self.location_of(process, memory)].name != Location::ABSENT
            })
    }

    /// Every location, then every value, as the items of a list.
    pub(crate) fn describe(&self, memory: &[Cell], is_shown: Shown) -> Vec<String> {
        let locations = self
            .process_ids()
            .map(|process| self.location_name(self.location_of(process, memory)))
            .filter(|name| !name.ends_with(Location::ABSENT));
        locations
            .chain(
                self.values(memory, is_shown, |_| true)
                    .into_iter()
                    .map(|(name, value)| format!("{name} = {value}")),
            )
            .collect()
    }
}

impl Network {
    /// A transition as a trace shows it. The trace fills in the delay.
    pub(crate) fn trace_step(
        &self,
        time: f64,
        moves: &[Move],
        changes: Vec<(String, String)>,
    ) -> TraceStep {
        let edges = moves.iter().map(|step| self.trace_edge(*step)).collect();
        TraceStep { delay: 0.0, time, edges, changes }
    }

    pub(super) fn trace_edge(&self, step: Move) -> TraceEdge {
        let edge = &self.edges[step.edge];
        let [from, to] =
            [edge.source, edge.target].map(|location| self.locations[location].name.clone());
        let select = edge.select.values(step.selection);
        let sync = edge.sync.as_ref();
        TraceEdge {
            process: self.processes[edge.process].name.clone(),
            from,
            to,
            edge: step.edge.index()
                - self.edges.partition_point(|other| other.process < edge.process),
            select: select.map(|(name, _, value)| (name.to_owned(), value)).collect(),
            sync: sync.map(|sync| {
                format!("{}{}", self.sources.excerpt(sync.span), sync.direction.mark())
            }),
        }
    }
}
