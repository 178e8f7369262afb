//! Lays out a builder's drafts as the memory and the automata of a network.

use std::collections::{HashMap, HashSet};

use super::listing::Listing;
use super::term::Tree;
use super::{
    Clock, EdgeBuilder, Handle, LocationDraft, NetworkBuilder, ProcessDraft, Term, VariableDraft,
};
use crate::base::{Diagnostic, Error, Sources, Span};
use crate::network::notation::block;
use crate::network::{
    Address, Cell, Direction, Edge, EdgeId, Expr, FaultKind, Flow, Identity, Label, Limits,
    Location, LocationId, LocationKind, Network, Owner, Place, Process, ProcessId, Program, Range,
    Sync, Type, Variable, VariableId, clock,
};

pub(super) type Checked<T> = Result<T, Diagnostic>;

const NOT_NEGATIVE: Limits = Limits::Real(0.0, f64::MAX);

/// The state of the pass over a builder.
pub(super) struct Assembler<'b> {
    builder: &'b NetworkBuilder,
    pub listing: Listing,
    /// Its variables start with those of the builder, in the same order.
    pub program: Program,
    /// The number of operators so far.
    pub operators: u64,
    /// The full names of all variables, processes and locations so far.
    names: HashSet<String>,
    processes: Vec<Process>,
    locations: Vec<Location>,
    /// The id of each of the builder's locations that has been laid out.
    location_ids: HashMap<usize, LocationId>,
    edges: Vec<Edge>,
}

pub(super) fn network(builder: &NetworkBuilder) -> Result<Network, Error> {
    let (listing, program, operators, names) = Default::default();
    let (processes, locations, location_ids, edges) = Default::default();
    let mut assembler = Assembler {
        builder,
        listing,
        program,
        operators,
        names,
        processes,
        locations,
        location_ids,
        edges,
    };
    let initial = assembler.lay_out();
    let sources = assembler.listing.to_sources(&builder.name);
    (initial.and_then(|initial| assembler.into_network(&initial, sources.clone()).finish()))
        .map_err(|mistake| Error::new(&mistake, &sources))
}

fn foreign_handle() -> Diagnostic {
    Diagnostic::new("a handle that another builder made was given to this one")
}

impl<'b> Assembler<'b> {
    /// Lays out everything, and returns the initial location of each process.
    fn lay_out(&mut self) -> Checked<Vec<LocationId>> {
        let builder = self.builder;
        let edges = self.edges_by_process()?;
        let owners = builder.processes.iter().map(|process| process.name.as_str()).collect();
        builder.variables.iter().try_for_each(|variable| self.declare(variable, &owners))?;
        let processes = builder.processes.iter().zip(edges);
        processes.map(|(process, edges)| self.process(process, &edges)).collect()
    }

    fn edges_by_process(&self) -> Checked<Vec<Vec<&'b EdgeBuilder>>> {
        let builder = self.builder;
        if builder.has_foreign_handle {
            return Err(foreign_handle());
        }
        if builder.processes.is_empty() {
            return Err(Diagnostic::new("a network needs at least one process"));
        }
        let mut edges = vec![Vec::new(); builder.processes.len()];
        for edge in &builder.edges {
            edges[builder.locations[self.index(edge.source.0)?].process.0.index].push(edge);
        }
        Ok(edges)
    }

    fn index(&self, handle: Handle) -> Checked<usize> {
        self.builder.index_of(handle).ok_or_else(foreign_handle)
    }

    fn into_network(mut self, initial: &[LocationId], sources: Sources) -> Network {
        let ty = Type::Array(Range::new(1, initial.len() as i64), Type::Int(Range::INT32).into());
        let cells = initial.iter().map(|location| i64::from(location.0).into());
        let location_vector = self.allocate("location", ty, cells);
        let names = self.processes.iter().map(|process| process.name.clone());
        Network {
            freedom: Default::default(),
            identity: Identity::unique(),
            sources,
            start: Expr::Sequence(Vec::new()),
            location_vector,
            first_location_cell: self.program.variables[location_vector].address,
            receivers: Default::default(),
            after_update: None,
            channel_priorities: Default::default(),
            has_process_priorities: false,
            processes_by_name: names.zip((0..).map(ProcessId)).collect(),
            program: self.program,
            processes: self.processes,
            locations: self.locations,
            edges: self.edges,
        }
    }

    /// Takes a full name, which must be new. `is_valid` says whether it has the form of a name.
    fn claim(&mut self, name: &str, is_valid: bool, span: Span) -> Checked<()> {
        if !is_valid {
            return Err(Diagnostic::at(span, format!("`{name}` is not a valid name"))
                .label("use letters, digits and `_`, and do not start with a digit"));
        }
        if !self.names.insert(name.to_owned()) {
            return Err(Diagnostic::at(span, format!("`{name}` is already declared")));
        }
        Ok(())
    }
}

/// Variables.
impl<'b> Assembler<'b> {
    fn declare(&mut self, draft: &VariableDraft, owners: &HashSet<&str>) -> Checked<()> {
        let VariableDraft { name, ty, initial } = draft;
        let span = self.list_variable(draft);
        let (owner, own) = name.split_once('.').map_or((None, &**name), |(a, b)| (Some(a), b));
        if let Some(owner) = owner.filter(|owner| !owners.contains(owner)) {
            return Err(Diagnostic::at(span, format!("there is no process `{owner}`"))
                .suggest(owner, owners.iter().copied()));
        }
        self.claim(name, is_identifier(own), span)?;
        if let Some(range) = ty.range().filter(|range| !range.contains(initial.int())) {
            let message = format!("`{name}` starts at {}, outside {range}", initial.int());
            return Err(Diagnostic::at(span, message));
        }
        let mut cells = vec![*initial; ty.cells() as usize];
        if let Type::Clock { .. } = ty {
            cells[clock::RATE as usize] = 1.0.into();
        }
        self.allocate(name, ty.clone(), cells);
        Ok(())
    }

    /// Writes a declaration, and returns the span of its name.
    fn list_variable(&mut self, VariableDraft { name, ty, initial }: &VariableDraft) -> Span {
        let (ty, value) = match ty {
            Type::Int(range) => (format!("int{range}"), format!(" = {}", initial.int())),
            Type::Bool => (ty.to_string(), format!(" = {}", initial.is_true())),
            Type::Real => (ty.to_string(), format!(" = {:?}", initial.real())),
            _ => (ty.to_string(), String::new()),
        };
        self.listing.write(format_args!("{ty} "));
        let span = self.listing.write(name);
        self.listing.write(format_args!("{value};\n"));
        span
    }

    fn allocate(
        &mut self,
        name: &str,
        ty: Type,
        cells: impl IntoIterator<Item = Cell>,
    ) -> VariableId {
        let (name, address) = (name.to_owned(), Address::new(self.program.initial.len()));
        self.program.initial.extend(cells);
        self.program.variables.push(Variable {
            name,
            ty,
            address,
            has_flow: false,
            meta: Vec::new(),
        });
        VariableId::new(self.program.variables.len() - 1)
    }

    /// Writes the name of a variable, a clock or a channel, and returns its place, its type and
    /// where the name stands.
    pub(super) fn variable(&mut self, handle: Handle) -> Checked<(Place, &'b Type, Span)> {
        let id = VariableId::new(self.index(handle)?);
        let draft = &self.builder.variables[id];
        let place = Place::at(Owner::State(id), self.program.variables[id].address);
        Ok((place, &draft.ty, self.listing.write(&draft.name)))
    }
}

/// Automata.
impl Assembler<'_> {
    /// Lays out a process, and returns its initial location.
    fn process(&mut self, draft: &ProcessDraft, edges: &[&EdgeBuilder]) -> Checked<LocationId> {
        let (name, first) = (draft.name.clone(), self.locations.len() as u32);
        self.listing.write("process ");
        let span = self.listing.write(&name);
        self.listing.write(" {\n");
        self.claim(&name, is_process_name(&name), span)?;
        self.require_unshadowed(&name, span)?;
        let initial = (draft.initial.or(draft.locations.first().copied()))
            .ok_or_else(|| Diagnostic::at(span, format!("the process `{name}` has no location")))?;
        draft.locations.iter().try_for_each(|index| self.location(&name, *index))?;
        self.listing.write(format_args!("    init {};\n", self.builder.locations[initial].name));
        edges.iter().try_for_each(|edge| self.edge(edge))?;
        self.listing.write("}\n");
        let locations = first..self.locations.len() as u32;
        self.processes.push(Process { name, locations, priority: 0, is_dynamic: false });
        Ok(self.location_ids[&initial])
    }

    /// A query could not reach `Train(3)` if there were a variable `Train`.
    fn require_unshadowed(&self, process: &str, span: Span) -> Checked<()> {
        let Some((template, _)) = process.split_once('(') else { return Ok(()) };
        if self.names.contains(template) {
            return Err(Diagnostic::at(span, format!("`{template}` is already declared")));
        }
        Ok(())
    }

    fn location(&mut self, process: &str, index: usize) -> Checked<()> {
        let LocationDraft { name, kind, invariant, flows, rate, .. } =
            &self.builder.locations[index];
        self.listing.write(format_args!("    {} ", keyword(*kind)));
        let span = self.listing.write(name);
        self.claim(&format!("{process}.{name}"), is_identifier(name), span)?;
        self.listing.write(" {");
        let location = Location {
            process: ProcessId::new(self.processes.len()),
            name: name.clone(),
            span,
            kind: *kind,
            invariant: self.condition("invariant", "an invariant", invariant)?,
            flows: flows
                .iter()
                .map(|(clock, rate)| self.flow(*clock, rate))
                .collect::<Checked<_>>()?,
            rate: self.amount("rate", "a rate must be finite and not negative", rate)?,
            edges: Vec::new(),
        };
        self.listing.write(" }\n");
        self.location_ids.insert(index, LocationId::new(self.locations.len()));
        self.locations.push(location);
        Ok(())
    }

    fn flow(&mut self, clock: Clock, derivative: &Term<f64>) -> Checked<Flow> {
        self.listing.write(" ");
        let (place, _, name) = self.variable(clock.0)?;
        self.program.variables[clock.0.index].has_flow = true;
        self.listing.write("' == ");
        let Label { expr, span } = self.label(&derivative.tree, "a derivative")?;
        self.listing.write(";");
        let site = FaultKind::BadReal("a derivative must be finite").at(span);
        Ok(Flow { clock: place, rate: expr.checked(Limits::FINITE, site), span: name.to(span) })
    }

    fn edge(&mut self, draft: &EdgeBuilder) -> Checked<()> {
        self.listing.write("    ");
        let start = self.listing.end();
        let [source, target] = self.ends(draft)?;
        self.listing.write(" {");
        let guard = self.condition("guard", "a guard", &draft.guard)?;
        let sync =
            draft.sync.map(|(channel, direction)| self.sync(channel.0, direction)).transpose()?;
        let update = self.update(&draft.assignments)?;
        let weight =
            self.amount("weight", "a weight must be finite and not negative", &draft.weight)?;
        self.listing.write(" }");
        self.locations[source].edges.push(EdgeId::new(self.edges.len()));
        self.edges.push(Edge {
            process: self.locations[source].process,
            source,
            target,
            span: self.listing.since(start),
            select: Default::default(),
            guard,
            sync,
            update,
            weight: weight.map(|label| label.expr),
            spawn_and_exit: None,
        });
        self.listing.write("\n");
        Ok(())
    }

    fn ends(&mut self, edge: &EdgeBuilder) -> Checked<[LocationId; 2]> {
        let ends = [self.index(edge.source.0)?, self.index(edge.target.0)?];
        let [source, target] = ends.map(|index| &self.builder.locations[index]);
        let span = self.listing.write(format_args!("{} -> {}", source.name, target.name));
        if source.process != target.process {
            let other = &self.builder.processes[target.process.0.index].name;
            let message =
                format!("an edge cannot lead to a location of another process, `{other}`");
            return Err(Diagnostic::at(span, message));
        }
        Ok(ends.map(|index| self.location_ids[&index]))
    }

    fn sync(&mut self, channel: Handle, direction: Direction) -> Checked<Sync> {
        self.listing.write(" sync ");
        let (channel, ty, span) = self.variable(channel)?;
        self.listing.write(format_args!("{};", direction.mark()));
        let Type::Channel(kind) = *ty else { return Err(foreign_handle()) };
        Ok(Sync { channel, kind, direction, span })
    }

    fn update(&mut self, assignments: &[(Handle, Tree)]) -> Checked<Expr> {
        let mut steps = Vec::new();
        for (target, value) in assignments {
            self.listing.write(" ");
            steps.push(self.assignment(*target, value)?);
            self.listing.write(";");
        }
        Ok(block(steps))
    }

    /// A guard or an invariant. One that always holds is the same as none.
    fn condition(
        &mut self,
        keyword: &str,
        role: &str,
        term: &Option<Term<bool>>,
    ) -> Checked<Option<Label>> {
        let label = term.as_ref().map(|term| self.keyed(keyword, role, &term.tree)).transpose()?;
        Ok(label.filter(|label| label.expr != Expr::TRUE))
    }

    /// A rate or a weight, with a check that it keeps to `rule`.
    fn amount(
        &mut self,
        keyword: &str,
        rule: &'static str,
        term: &Option<Term<f64>>,
    ) -> Checked<Option<Label>> {
        let Some(term) = term else { return Ok(None) };
        let Label { expr, span } = self.keyed(keyword, &format!("a {keyword}"), &term.tree)?;
        Ok(Some(Label {
            expr: expr.checked(NOT_NEGATIVE, FaultKind::BadReal(rule).at(span)),
            span,
        }))
    }

    fn keyed(&mut self, keyword: &str, role: &str, tree: &Tree) -> Checked<Label> {
        self.listing.write(format_args!(" {keyword} "));
        let label = self.label(tree, role)?;
        self.listing.write(";");
        Ok(label)
    }
}

fn keyword(kind: LocationKind) -> &'static str {
    match kind {
        LocationKind::Ordinary => "location",
        LocationKind::Urgent => "urgent location",
        LocationKind::Committed => "committed location",
        LocationKind::Branchpoint => "branchpoint",
    }
}

fn is_identifier(name: &str) -> bool {
    // A query would silently take these for the truth values.
    if matches!(name, "true" | "false") {
        return false;
    }
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

/// `Gate`, or `Train(3)` with its numbers in the one form in which a query looks them up.
fn is_process_name(name: &str) -> bool {
    let is_number = |text: &str| text.parse::<i32>().is_ok_and(|number| number.to_string() == text);
    match name.strip_suffix(')').and_then(|rest| rest.split_once('(')) {
        Some((template, numbers)) => is_identifier(template) && numbers.split(',').all(is_number),
        None => is_identifier(name),
    }
}
