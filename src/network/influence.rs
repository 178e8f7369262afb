//! The cone of influence: the processes and variables on which some expressions depend.

use std::collections::HashSet;

use super::{
    Address, Edge, Effects, Expr, Location, Network, ProcessId, Program, Region, VariableId,
};

/// What can change the course of some expressions over time.
///
/// The rest of the network can at most change the order of the transitions within one instant, or
/// end a run in an error.
pub struct Influence {
    processes: Vec<bool>,
    /// For each variable, whether any part of it is in the cone, and whether all of it is.
    variables: Vec<bool>,
    whole_variables: Vec<bool>,
    scalars: HashSet<Address>,
}

impl Influence {
    pub fn everything(network: &Network, program: &Program) -> Self {
        Self::uniform(network, program, true)
    }

    fn uniform(network: &Network, program: &Program, is_in: bool) -> Self {
        let [variables, whole_variables] = [(); 2].map(|()| vec![is_in; program.variables.len()]);
        let processes = vec![is_in; network.processes.len()];
        Self { processes, variables, whole_variables, scalars: HashSet::new() }
    }

    /// The cone of expressions whose functions are in `program`.
    pub fn on<'e>(
        network: &Network,
        program: &Program,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Self {
        // Priorities and spawning let any process hold back or end any other.
        if network.has_priorities() || network.is_dynamic() {
            return Self::everything(network, program);
        }
        let influence = Self::uniform(network, program, false);
        let mut search = Search { network, program, influence, has_grown: false };
        search.add_reads(&Effects::of(program, exprs));
        search.close();
        search.influence
    }

    pub fn has_process(&self, process: ProcessId) -> bool {
        self.processes[process]
    }

    pub fn has_variable(&self, variable: VariableId) -> bool {
        self.variables[variable]
    }

    pub fn has_region(&self, region: &Region) -> bool {
        match *region {
            Region::Scalar(variable, cell) => {
                self.whole_variables[variable] || self.scalars.contains(&cell)
            }
            Region::Whole(variable) => self.variables[variable],
            Region::Referent(_) => false,
        }
    }
}

/// A statement or a flow, and the process that it belongs to, if any.
type Action = (Option<ProcessId>, Effects);

struct Search<'a> {
    network: &'a Network,
    program: &'a Program,
    influence: Influence,
    has_grown: bool,
}

impl Search<'_> {
    /// Adds whatever affects a part of the cone, until there is nothing more.
    fn close(&mut self) {
        let mut outside = self.actions();
        while std::mem::take(&mut self.has_grown) {
            outside.retain(|action| !self.add_if_it_matters(action));
            self.network.edges.iter().for_each(|edge| self.add_partners(edge));
        }
    }

    fn actions(&self) -> Vec<Action> {
        let (network, program) = (self.network, self.program);
        let updates = network.edges.iter().enumerate().map(|(id, edge)| {
            let is_shared = network.after_update.is_some_and(|after| after.index() == id);
            ((!is_shared).then_some(edge.process), &edge.update)
        });
        let statements = updates.chain([(None, &network.start)]).flat_map(|(process, update)| {
            let parts = statements(update).into_iter();
            parts.map(move |part| (process, Effects::of(program, [part])))
        });
        let flows = network.locations.iter().flat_map(|location| self.flows(location));
        statements.chain(flows).collect()
    }

    fn flows(&self, location: &Location) -> impl Iterator<Item = Action> {
        location.flows.iter().map(|flow| {
            let mut effects = Effects::of(self.program, flow.clock.operands().chain([&flow.rate]));
            effects.writes.extend(flow.clock.scalar_region());
            (Some(location.process), effects)
        })
    }

    fn add_if_it_matters(&mut self, (process, effects): &Action) -> bool {
        if !effects.writes.iter().any(|region| self.influence.has_region(region)) {
            return false;
        }
        self.add_reads(effects);
        match process {
            Some(process) => self.add_process(*process),
            // What runs after every transition makes each of them count.
            None if self.network.after_update.is_some() => self.add_all_processes(),
            None => {}
        }
        true
    }

    /// A sender matters to its receivers. They matter to it on a binary channel, and where they are
    /// committed, since it is then called at once.
    fn add_partners(&mut self, edge: &Edge) {
        let Some(sync) = edge.sends() else { return };
        for receiver in self.network.receivers.on(sync.channel.offset) {
            let holds_sway = !sync.kind.broadcast || self.network.leaves_committed(*receiver);
            let receiver = self.network.edges[*receiver].process;
            if self.influence.processes[receiver] {
                self.add_process(edge.process);
            } else if self.influence.processes[edge.process] && holds_sway {
                self.add_process(receiver);
            }
        }
    }

    fn add_reads(&mut self, effects: &Effects) {
        let network = self.network;
        for region in &effects.reads {
            match *region {
                Region::Scalar(variable, cell) if variable == network.location_vector => {
                    self.add_process(ProcessId(cell.0 - network.first_location_cell.0))
                }
                Region::Whole(variable) if variable == network.location_vector => {
                    self.add_all_processes()
                }
                Region::Scalar(variable, cell) => {
                    self.influence.variables[variable] = true;
                    self.has_grown |= self.influence.scalars.insert(cell);
                }
                Region::Whole(variable) => {
                    self.influence.variables[variable] = true;
                    self.has_grown |=
                        !std::mem::replace(&mut self.influence.whole_variables[variable], true);
                }
                Region::Referent(_) => {}
            }
        }
    }

    fn add_all_processes(&mut self) {
        self.network.process_ids().for_each(|process| self.add_process(process));
    }

    /// Adds a process, with all that decides when and where it moves.
    fn add_process(&mut self, process: ProcessId) {
        if std::mem::replace(&mut self.influence.processes[process], true) {
            return;
        }
        self.has_grown = true;
        let network = self.network;
        let locations = network.locations_of(process).map(|id| &network.locations[id]);
        let labels = locations.flat_map(|location| network.controls(location));
        self.add_reads(&Effects::of(self.program, labels));
    }
}

/// The parts of an update that can be sliced apart. Parts that pass values through working space
/// stay together, since its cells have no regions.
fn statements(update: &Expr) -> Vec<&Expr> {
    let is_whole = |step: &Expr| match step {
        Expr::Assign(assign) => assign.target.scalar_region().is_some(),
        _ => matches!(step, Expr::Call(..) | Expr::Sequence(_)) || step.is_idle(),
    };
    match update {
        Expr::Sequence(steps) if steps.iter().all(is_whole) => {
            steps.iter().flat_map(statements).collect()
        }
        _ => vec![update],
    }
}

impl Network {
    /// The expressions that decide when and how a location is left: all but updates and flows.
    pub(crate) fn controls<'n>(&'n self, location: &'n Location) -> impl Iterator<Item = &'n Expr> {
        let edges = location.edges.iter().map(|edge| &self.edges[*edge]);
        let of_edges = edges.flat_map(|edge| {
            let channel = edge.sync.iter().flat_map(|sync| sync.channel.operands());
            edge.guard.iter().map(|guard| &guard.expr).chain(&edge.weight).chain(channel)
        });
        let own = location.invariant.iter().chain(&location.rate).map(|label| &label.expr);
        own.chain(of_edges)
    }
}
