//! A network and a question as routines, which all threads share.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicU32;

use super::Flags;
use super::layout::{Layout, Scalar};
use crate::base::Fallback;
use crate::codegen::{Backend, Code, Machine, Quantity, Routine, Routines};
use crate::markov::question::{Aim, Question};
use crate::markov::{Solved, symmetry};
use crate::network::notation::{Row, Slot, block};
use crate::network::{
    Access, Address, Arithmetic, Cell, Edge, EdgeId, Effects, Expr, FoldKind, Label, LocationId,
    LocationKind, Network, Owner, Place, ProcessId, Program, Type,
};
use crate::query::{Engine, Settings};

/// The time to compile a routine grows faster than its size, so one scans only this many processes.
const PROCESSES_PER_SCAN: usize = 64;

pub struct Plan<'n> {
    pub network: &'n Network,
    pub(super) layout: Layout,
    /// The same routines for the evaluator, which starts at once, and for the backend of the settings.
    pub(super) codes: [Code; 2],
    pub(super) edges: Vec<EdgePlan>,
    pub(super) rates: Vec<Option<Quantity>>,
    pub(super) scanner: Scanner,
    /// The routines that scan the processes that are in no group.
    pub(super) scans: Vec<Routine>,
    /// For each process that is in one, its place there.
    pub(super) members: Vec<Option<Member>>,
    /// Yields one more than a location whose invariant does not hold, or 0.
    pub(super) broken_invariant: Quantity,
    pub(super) flags: Quantity,
    pub(super) value: Quantity,
    pub(super) tally: Option<Address>,
    /// A state with any of these flags is not expanded.
    pub(super) deciding: Flags,
    pub(super) has_own_starts: bool,
    pub(super) is_truncated: bool,
    /// One more than a location in which a choice between edges has been shared evenly, or 0.
    pub uniform_choice: AtomicU32,
}

#[derive(Clone, Copy)]
pub struct Member {
    pub group: usize,
    pub position: usize,
    pub scan: Routine,
}

pub struct EdgePlan {
    pub process: ProcessId,
    pub source: LocationId,
    pub source_kind: LocationKind,
    /// Its target, if that is a branchpoint.
    pub branchpoint: Option<LocationId>,
    pub has_select: bool,
    pub is_urgent: bool,
    pub is_handshake: bool,
    /// Only that of a receiver is compiled on its own.
    pub guard: Quantity,
    pub channel: Option<Quantity>,
    pub weight: Quantity,
    pub effect: Quantity,
    /// The cells that the effect may write, and where those are stored that are in no group.
    pub writes: Vec<Address>,
    pub scalars: Vec<Scalar>,
}

/// The cells in which a scan lists the outputs whose guards hold.
#[derive(Clone, Copy)]
pub struct Scanner {
    /// Each has an edge in its upper half and a selection in its lower.
    pub moves: Row,
    pub count: Slot,
    /// One more than some committed location that a process is in, or 0; and the same for an urgent one.
    pub committed: Slot,
    pub urgent: Slot,
    selection: Slot,
}

impl<'n> Plan<'n> {
    pub fn new(
        network: &'n Network,
        question: &Question,
        settings: &Settings,
        fallback: &Fallback,
    ) -> Self {
        let tally = question.tally.as_ref().and_then(|tally| match &tally.expr {
            Expr::Load(place, _) => place.fixed(),
            _ => None,
        });
        let writes: Vec<_> = network.edges.iter().map(|edge| written(network, edge)).collect();
        let cells = changing(network, &writes, tally);
        let groups = match settings.engine {
            Engine::Plain => Vec::new(),
            _ => symmetry::groups(network, question, &cells),
        };
        let layout = Layout::new(network, &cells, &groups);
        let mut routines = Routines::new(network.program.clone());
        let scanner = Scanner::new(network, &mut routines.program);
        let members = members(network, &layout, scanner, &mut routines);
        let singles: Vec<_> = network.process_ids().filter(|id| members[*id].is_none()).collect();
        let scan = |some: &[ProcessId]| block(some.iter().map(|id| scanner.scan(network, *id)));
        let scans = singles.chunks(PROCESSES_PER_SCAN).map(|it| routines.add(scan(it))).collect();
        let edge = |(edge, writes)| EdgePlan::new(network, edge, writes, &layout, &mut routines);
        let edges = network.edges.iter().zip(writes).map(edge).collect();
        let mut quantity = |expr: &Expr| Quantity::new(expr, &mut routines);
        let rates = network.locations.iter().map(|it| Some(quantity(&it.rate.as_ref()?.expr)));
        Self {
            rates: rates.collect(),
            broken_invariant: quantity(&broken_invariant(network, scanner.selection)),
            flags: quantity(&flags(question)),
            value: quantity(question.value.as_ref().map_or(&Expr::Real(0.0), |it| &it.expr)),
            codes: codes(routines, settings, fallback),
            deciding: deciding(question),
            has_own_starts: question.among.is_some(),
            is_truncated: question.allows_truncation(),
            uniform_choice: 0.into(),
            network,
            layout,
            edges,
            scanner,
            scans,
            members,
            tally,
        }
    }

    /// A machine whose constants are those of a run that has started.
    pub(super) fn machine(&self, is_hot: bool) -> Solved<Machine<'_>> {
        let (mut machine, network) = (Machine::new(&self.codes[usize::from(is_hot)]), self.network);
        let Machine { memory, rng, .. } = &mut machine;
        crate::network::evaluate(&network.start, &network.program.functions, memory, rng)
            .map_err(|fault| fault.diagnostic(&network.sources))?;
        Ok(machine)
    }

    pub fn initial_memory(&self) -> Solved<Box<[Cell]>> {
        Ok(self.machine(false)?.memory)
    }
}

fn codes(routines: Routines, settings: &Settings, fallback: &Fallback) -> [Code; 2] {
    let mut hot = routines.finish(Backend::of(settings.engine));
    hot.report_to(fallback);
    [hot.for_evaluator(), hot]
}

fn written(network: &Network, edge: &Edge) -> Vec<Address> {
    let effects = Effects::of(&network.program, [&network.effect(edge)]);
    let cells = effects.writes.iter().flat_map(|region| network.program.cells_of(*region));
    cells.collect::<BTreeSet<_>>().into_iter().collect()
}

/// The cells that tell states apart, in ascending order. A clock may be set, but nothing reads it.
fn changing(network: &Network, writes: &[Vec<Address>], tally: Option<Address>) -> Vec<Address> {
    let is_data = |cell: &Address| {
        let variable = &network.program.variables[network.program.variable_at(*cell)];
        let ty = variable.ty.scalar_at(cell.0 - variable.address.0);
        ty.is_some_and(Type::is_data) && Some(*cell) != tally
    };
    let open = network.freedom.starts.iter().flat_map(|starts| &starts.cells);
    let cells: BTreeSet<_> = writes.iter().flatten().chain(open).copied().collect();
    cells.into_iter().filter(is_data).collect()
}

fn members(
    network: &Network,
    layout: &Layout,
    scanner: Scanner,
    routines: &mut Routines,
) -> Vec<Option<Member>> {
    let mut members = vec![None; network.processes.len()];
    for (group, counted) in layout.groups.iter().enumerate() {
        for (position, &process) in counted.members.iter().enumerate() {
            let scan = routines.add(scanner.scan(network, process));
            members[process] = Some(Member { group, position, scan });
        }
    }
    members
}

fn flags(question: &Question) -> Expr {
    let bit =
        |label: &Label, flag: Flags| label.expr.clone().choose(i64::from(flag.0).into(), 0.into());
    let optional = [(&question.counted, Flags::COUNTED), (&question.among, Flags::START)];
    let optional =
        optional.into_iter().filter_map(|(label, flag)| Some(bit(label.as_ref()?, flag)));
    let always = bit(&question.goal, Flags::GOAL) | bit(&question.safe.negated(), Flags::UNSAFE);
    optional.fold(always, |flags, flag| flags | flag)
}

fn deciding(question: &Question) -> Flags {
    match question.aim {
        _ if question.among.is_some() => Flags::NONE,
        Aim::Reach([from, _]) | Aim::Avoid([from, _]) if from > 0.0 => Flags::UNSAFE,
        _ => Flags::DECIDED,
    }
}

fn broken_invariant(network: &Network, found: Slot) -> Expr {
    let tests = network.by_location(|id| match &network.locations[id].invariant {
        Some(invariant) => invariant.negated().expr.then([found.set(i64::from(id.0) + 1)]),
        None => Expr::NOTHING,
    });
    if tests.is_idle() { Expr::NOTHING } else { block([found.set(0), tests]).yielding(found.get()) }
}

impl EdgePlan {
    fn new(
        network: &Network,
        edge: &Edge,
        writes: Vec<Address>,
        layout: &Layout,
        routines: &mut Routines,
    ) -> Self {
        let mut quantity = |expr: &Expr| Quantity::new(expr, routines);
        let (guard, effect) = (edge.receives().and(edge.guard.as_ref()), network.effect(edge));
        let is_branching = network.locations[edge.target].kind == LocationKind::Branchpoint;
        Self {
            process: edge.process,
            source: edge.source,
            source_kind: network.locations[edge.source].kind,
            branchpoint: is_branching.then_some(edge.target),
            has_select: !edge.select.variables.is_empty(),
            is_urgent: edge.is_urgent(),
            is_handshake: edge.is_handshake(),
            guard: quantity(guard.map_or(&Expr::TRUE, |guard| &guard.expr)),
            channel: edge.sync.as_ref().map(|sync| quantity(&sync.channel.locator())),
            weight: quantity(edge.weight.as_ref().unwrap_or(&Expr::Real(1.0))),
            effect: quantity(if effect.is_idle() { &Expr::NOTHING } else { &effect }),
            scalars: writes.iter().filter_map(|cell| layout.scalar(*cell)).collect(),
            writes,
        }
    }
}

impl Scanner {
    fn new(network: &Network, program: &mut Program) -> Self {
        let moves_from = |id: LocationId| {
            let outputs = network.outputs(&network.locations[id]);
            outputs.map(|edge| network.edges[edge].select.count() as usize).sum::<usize>()
        };
        let most = |process| network.locations_of(process).map(moves_from).max().unwrap_or(0);
        let moves = program.row(network.process_ids().map(most).sum(), Access::Int, 0);
        let [count, committed, urgent] = [(); 3].map(|()| program.slot(Access::Int));
        Self { moves, count, committed, urgent, selection: program.local(Access::Int) }
    }

    fn scan(self, network: &Network, process: ProcessId) -> Expr {
        let arm = |id: LocationId| {
            let location = &network.locations[id];
            let haste = match location.kind {
                LocationKind::Branchpoint => return Expr::NOTHING,
                LocationKind::Ordinary => Expr::NOTHING,
                LocationKind::Urgent => self.urgent.set(i64::from(id.0) + 1),
                LocationKind::Committed => self.committed.set(i64::from(id.0) + 1),
            };
            block(network.outputs(location).map(|edge| self.list(network, edge)).chain([haste]))
        };
        let locations = network.locations_of(process);
        let mut arms: Vec<_> = locations.map(|id| (id.0.into(), arm(id))).collect();
        match arms.len() {
            1 => arms.swap_remove(0).1,
            _ => network.location_place(process).load(Access::Int).switch(arms),
        }
    }

    fn list(self, network: &Network, id: EdgeId) -> Expr {
        let edge = &network.edges[id];
        let guard = edge.guard.as_ref().map_or(Expr::TRUE, |guard| guard.expr.clone());
        let listing = |selection: Expr| {
            let entry = selection | i64::from(id.0) << 32;
            guard
                .then([self.moves.set(self.count.get(), entry), self.count.update(|it| it.plus(1))])
        };
        if edge.select.variables.is_empty() {
            return listing(0.into());
        }
        let mut stride = 1;
        let bindings = edge.select.variables.iter().map(|(_, cell, range)| {
            let (digit, count) =
                (self.selection.get().int_op(Arithmetic::Divide, stride), range.count() as i64);
            stride *= count;
            let value = digit.int_op(Arithmetic::Remainder, count).plus(range.low);
            Place::at(Owner::Scratch, *cell).store(Access::Int, value)
        });
        let body = block(bindings.chain([listing(self.selection.get())]));
        self.selection.fold(FoldKind::Each, edge.select.count(), body)
    }
}
