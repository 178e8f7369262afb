//! Live scalars: those whose value a run may still read before it overwrites them.
//!
//! A scalar is live in a location if the process that is there may read it before it has itself
//! assigned to it. What other processes assign can only make it less live than that.

use std::collections::BTreeSet;

use super::{
    Access, Address, Cell, Edge, Effects, Expr, Location, Network, Owner, Place, ProcessId,
    Program, Region, Type, VariableId,
};

type Regions = BTreeSet<Region>;

/// A number, a boolean or a clock of the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub variable: VariableId,
    pub address: Address,
    pub access: Access,
}

impl Scalar {
    pub fn place(self) -> Place {
        Place::at(Owner::State(self.variable), self.address)
    }
}

/// The live scalars of a network, without those that never change.
pub struct Liveness {
    everywhere: Vec<Scalar>,
    /// The others, for each location.
    by_location: Vec<Vec<Scalar>>,
}

impl Liveness {
    /// What `observed` reads is live everywhere.
    pub fn new(network: &Network, observed: &[&Expr]) -> Self {
        let after = network.after_update.map(|edge| &network.edges[edge].update);
        let mut everywhere =
            Effects::of(&network.program, observed.iter().copied().chain(after)).reads;
        let mut live: Vec<Regions> =
            network.locations.iter().map(|location| read_in(network, location)).collect();
        for process in network.process_ids() {
            propagate(network, process, &mut live);
            let own = network.locations_of(process).map(|id| live[id].clone());
            everywhere.extend(own.reduce(|left, right| &left & &right).unwrap_or_default());
        }
        let changing = changing_variables(network);
        let scalars = |regions: &Regions| scalars(&network.program, regions, &changing);
        let by_location = live.iter().map(|live| scalars(&(live - &everywhere))).collect();
        Self { everywhere: scalars(&everywhere), by_location }
    }

    /// The scalars that are live in a state. One may come more than once.
    pub fn in_state(&self, network: &Network, memory: &[Cell]) -> impl Iterator<Item = Scalar> {
        let own = |process| &self.by_location[network.location_of(process, memory)];
        self.everywhere.iter().chain(network.process_ids().flat_map(own)).copied()
    }
}

fn read_in(network: &Network, location: &Location) -> Regions {
    let flows = location.flows.iter().flat_map(|flow| flow.clock.operands().chain([&flow.rate]));
    Effects::of(&network.program, network.controls(location).chain(flows)).reads
}

/// Carries liveness backwards along the edges of a process, until nothing changes.
fn propagate(network: &Network, process: ProcessId, live: &mut [Regions]) {
    let edges = network.locations_of(process).flat_map(|id| &network.locations[id].edges);
    let transfers: Vec<(&Edge, Transfer)> = edges
        .map(|edge| &network.edges[*edge])
        .map(|edge| (edge, Transfer::of(&edge.update, &network.program)))
        .collect();
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (edge, Transfer { reads, overwrites }) in transfers.iter().rev() {
            let (before, known) =
                (&(&live[edge.target] - overwrites) | reads, live[edge.source].len());
            live[edge.source].extend(before);
            has_grown |= live[edge.source].len() > known;
        }
    }
}

/// What an update may read before it overwrites it, and what it is sure to overwrite.
#[derive(Default)]
struct Transfer {
    reads: Regions,
    overwrites: Regions,
}

impl Transfer {
    fn of(update: &Expr, program: &Program) -> Self {
        let mut transfer = Self::default();
        transfer.add(update, program);
        transfer
    }

    fn add(&mut self, statement: &Expr, program: &Program) {
        match statement {
            Expr::Sequence(steps) => steps.iter().for_each(|step| self.add(step, program)),
            Expr::Call(function, arguments, _) if is_straight(statement, program) => {
                arguments.iter().for_each(|argument| self.add(argument, program));
                self.add(&program.functions[*function].body, program);
            }
            _ => {
                self.reads.extend(&Effects::of(program, [statement]).reads - &self.overwrites);
                if let Expr::Assign(assign) = statement
                    && let Some(region @ Region::Scalar(..)) = assign.target.scalar_region()
                {
                    self.overwrites.insert(region);
                }
            }
        }
    }
}

/// Whether a call takes no reference and runs to the end of its function.
fn is_straight(call: &Expr, program: &Program) -> bool {
    let Expr::Call(function, ..) = call else { return false };
    !call.has(|node| matches!(node, Expr::Address(_)))
        && !program.functions[*function].body.has(|node| matches!(node, Expr::Return(_)))
}

fn changing_variables(network: &Network) -> BTreeSet<VariableId> {
    let updates = network.edges.iter().map(|edge| &edge.update).chain([&network.start]);
    let writes = Effects::of(&network.program, updates).writes;
    writes.into_iter().filter_map(Region::variable).collect()
}

fn scalars(program: &Program, regions: &Regions, changing: &BTreeSet<VariableId>) -> Vec<Scalar> {
    let scalar = |variable, address, ty: &Type| {
        let changes = match ty {
            Type::Clock { .. } => true,
            Type::Bool | Type::Int(_) | Type::Real => changing.contains(&variable),
            _ => false,
        };
        changes.then(|| Scalar { variable, address, access: Access::of(ty) })
    };
    let of_region = |region: &Region| match *region {
        Region::Scalar(id, address) => {
            let ty = program.type_at(&Place::at(Owner::State(id), address));
            ty.and_then(|ty| scalar(id, address, ty)).into_iter().collect()
        }
        Region::Whole(id) => {
            let variable = &program.variables[id];
            let all = variable.ty.scalars().into_iter();
            all.filter_map(|(offset, ty)| scalar(id, variable.address.plus(offset), ty)).collect()
        }
        Region::Referent(_) => Vec::new(),
    };
    regions.iter().flat_map(of_region).collect()
}
