//! The one validator, in which every way of making a [`Network`] ends.
//!
//! This file checks the structure of the automata: every id is in range, and the parts agree with
//! each other. `code` checks the expressions. The code generator runs `code` again on the routines
//! that an engine hands it, since engines write expressions of their own.
//!
//! A rule that a modeller can break gives an error at the place in the model. Any other rule can be
//! broken only by a fault in hysmc, and gives an error of the kind `Internal`.

mod code;

pub use code::{Violation, validate_routines};

use super::{
    Edge, EdgeId, Flow, Location, LocationId, LocationKind, Network, Owner, Place, ProcessId, Sync,
    Type, header,
};
use crate::base::{Diagnostic, ErrorKind, Span};
use code::{CodeChecker, Sort};

type Checked = Result<(), Diagnostic>;

fn malformed(reason: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("the network is malformed: {reason}")).of_kind(ErrorKind::Internal)
}

fn require(holds: bool, otherwise: &str) -> Checked {
    if holds { Ok(()) } else { Err(malformed(otherwise)) }
}

fn forbid(is_so: bool, span: Span, message: &str) -> Checked {
    if is_so { Err(Diagnostic::at(span, message)) } else { Ok(()) }
}

impl Network {
    /// Checks all that the engines and the generated code take for granted. Each step may rely on
    /// those before it.
    pub(crate) fn validate(&self) -> Checked {
        self.validate_variables()?;
        self.validate_processes()?;
        self.validate_edges()?;
        self.validate_initial_locations()?;
        self.validate_code().map_err(malformed)?;
        self.locations.iter().try_for_each(|location| self.validate_location(location))?;
        let ordinary =
            (0..self.edges.len()).map(EdgeId::new).filter(|id| Some(*id) != self.after_update);
        ordinary.map(|id| &self.edges[id]).try_for_each(|edge| self.validate_edge(edge))
    }

    fn validate_variables(&self) -> Checked {
        let mut end = header::CELLS;
        for variable in &self.program.variables {
            require(end <= variable.cells().start, "variables overlap, or are out of order")?;
            end = variable.cells().end;
        }
        require(end <= self.program.initial.len(), "a variable lies outside the memory")?;
        let first = self.first_location_cell.index();
        let vector = self.program.variables.get(self.location_vector.index());
        require(
            vector.is_some_and(|vector| vector.cells() == (first..first + self.processes.len())),
            "the location vector does not have one cell for each process",
        )
    }

    /// The locations of each process must follow those of the one before.
    fn validate_processes(&self) -> Checked {
        let mut end = 0;
        for (id, process) in self.process_ids().zip(&self.processes) {
            let range = process.locations.start as usize..process.locations.end as usize;
            let own = self.locations.get(range.clone()).filter(|_| range.start == end);
            let are_own = own.is_some_and(|own| own.iter().all(|location| location.process == id));
            require(are_own, "a process does not agree with its locations")?;
            end = range.end;
        }
        require(end == self.locations.len(), "a location belongs to no process")?;
        let has_name = |(name, id): (&String, &ProcessId)| {
            self.processes.get(id.index()).is_some_and(|process| process.name == *name)
        };
        require(self.processes_by_name.iter().all(has_name), "a name stands for the wrong process")
    }

    fn is_location_of(&self, process: ProcessId, location: LocationId) -> bool {
        self.locations.get(location.index()).is_some_and(|location| location.process == process)
    }

    /// Each edge but `after_update` must be listed once, by its source.
    fn validate_edges(&self) -> Checked {
        let stays_within = |edge: &Edge| {
            [edge.source, edge.target].iter().all(|end| self.is_location_of(edge.process, *end))
        };
        require(self.edges.iter().all(stays_within), "an edge does not stay within its process")?;
        require(self.edges.is_sorted_by_key(|edge| edge.process), "the edges are out of order")?;
        let mut listed = Vec::from_iter(self.after_update);
        for (id, location) in self.location_ids().zip(&self.locations) {
            let leaves =
                |edge: &EdgeId| self.edges.get(edge.index()).is_some_and(|e| e.source == id);
            require(
                location.edges.iter().all(leaves),
                "a location lists an edge that is not its own",
            )?;
            listed.extend(&location.edges);
        }
        listed.sort_unstable();
        let all = (0..self.edges.len()).map(EdgeId::new);
        require(listed.into_iter().eq(all), "an edge is not listed exactly once")
    }

    fn validate_initial_locations(&self) -> Checked {
        self.process_ids().try_for_each(|process| {
            let initial = self.location_of(process, &self.program.initial);
            require(
                self.is_location_of(process, initial),
                "a process starts in no location of its own",
            )?;
            let message = "a process cannot start in a branchpoint";
            forbid(self.is_branchpoint(initial), self.locations[initial].span, message)
        })
    }

    fn is_branchpoint(&self, location: LocationId) -> bool {
        self.locations[location].kind == LocationKind::Branchpoint
    }

    fn validate_location(&self, location: &Location) -> Checked {
        let is_timed =
            location.invariant.is_some() || location.rate.is_some() || !location.flows.is_empty();
        let message = "a branchpoint cannot have an invariant, a rate or a derivative";
        forbid(is_timed && location.kind == LocationKind::Branchpoint, location.span, message)?;
        let are_sound = location.flows.iter().all(|flow| self.sets_flowing_clock(flow));
        require(are_sound, "a derivative is not that of a clock which is marked to have one")
    }

    fn sets_flowing_clock(&self, flow: &Flow) -> bool {
        matches!(self.program.type_at(&flow.clock), Some(Type::Clock { .. }))
            && matches!(flow.clock.owner, Owner::State(id) if self.program.variables[id].has_flow)
    }

    fn validate_edge(&self, edge: &Edge) -> Checked {
        let is_on_channel =
            |sync: &Sync| self.program.type_at(&sync.channel) == Some(&Type::Channel(sync.kind));
        require(
            edge.sync.iter().all(is_on_channel),
            "an edge synchronises on no channel of its kind",
        )?;
        let has_weight = edge.weight.is_some();
        forbid(
            has_weight && edge.receives().is_some(),
            edge.span,
            "a receiving edge cannot have a weight",
        )?;
        self.validate_branching(edge)
    }

    /// A transition that enters a branchpoint must be able to leave it at once.
    fn validate_branching(&self, edge: &Edge) -> Checked {
        let [is_branch, is_entry] = [edge.source, edge.target].map(|end| self.is_branchpoint(end));
        let is_conditional = edge.guard.is_some() || edge.sync.is_some();
        let message = "an edge that leaves a branchpoint cannot have a guard or a channel";
        forbid(is_branch && is_conditional, edge.span, message)?;
        forbid(is_branch && is_entry, edge.span, "an edge cannot join two branchpoints")?;
        let target = &self.locations[edge.target];
        forbid(is_entry && target.edges.is_empty(), target.span, "no edge leaves this branchpoint")
    }

    fn validate_code(&self) -> Result<(), Violation> {
        let mut checker = CodeChecker::for_network(&self.program)?;
        checker.value(&self.start)?;
        self.locations.iter().try_for_each(|location| checker.location(location))?;
        self.edges.iter().try_for_each(|edge| checker.edge(edge))
    }
}

impl CodeChecker<'_> {
    fn location(&mut self, location: &Location) -> Result<(), Violation> {
        location.invariant.iter().try_for_each(|label| self.expect(&label.expr, Sort::Int))?;
        location.rate.iter().try_for_each(|label| self.expect(&label.expr, Sort::Real))?;
        location.flows.iter().try_for_each(|flow| {
            self.place(&flow.clock, super::clock::CELLS.into())?;
            self.expect(&flow.rate, Sort::Real)
        })
    }

    fn edge(&mut self, edge: &Edge) -> Result<(), Violation> {
        for (_, cell, range) in &edge.select.variables {
            self.place(&Place::at(Owner::Scratch, *cell), 1)?;
            (range.low <= range.high).then_some(()).ok_or(Violation::EmptyRange)?;
        }
        edge.guard.iter().try_for_each(|guard| self.expect(&guard.expr, Sort::Int))?;
        edge.sync.iter().try_for_each(|sync| self.place(&sync.channel, 1))?;
        edge.weight.iter().try_for_each(|weight| self.expect(weight, Sort::Real))?;
        [&edge.update]
            .into_iter()
            .chain(&edge.spawn_and_exit)
            .try_for_each(|code| self.value(code).map(drop))
    }
}

#[cfg(test)]
mod tests;
