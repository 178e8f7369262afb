//! Whether the receivers of a broadcast give the same state in any order.

use std::collections::HashMap;

use crate::network::{
    Access, Address, Arithmetic, Assign, Edge, Effects, Expr, LocationKind, Network, Owner,
    ProcessId, Program, Region, VariableId, reads_previous,
};

/// What an update does with a cell. Uses of one kind commute, but for the last.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Read,
    Add,
    Store(i64),
    Other,
}

/// The processes between the members count too, since their turns come between those of the members.
pub fn receivers_commute(network: &Network, members: &[ProcessId]) -> bool {
    let (mut by_channel, among) =
        (HashMap::<VariableId, Uses>::new(), members[0]..=members[members.len() - 1]);
    for edge in network.edges.iter().filter(|edge| among.contains(&edge.process)) {
        if let Some(sync) = edge.receives().filter(|sync| sync.kind.broadcast) {
            let program = &network.program;
            let fresh = || Uses { program, process: edge.process, cells: HashMap::new() };
            let channel = program.variable_at(sync.channel.offset);
            by_channel.entry(channel).or_insert_with(fresh).add_edge(network, edge);
        }
    }
    let mut cells = by_channel.values().flat_map(|uses| uses.cells.values());
    cells.all(|(user, usage)| user.is_some() || *usage != Use::Other)
}

struct Uses<'p> {
    program: &'p Program,
    process: ProcessId,
    /// For each cell, the process that uses it if there is only one, and how it is used.
    cells: HashMap<Address, (Option<ProcessId>, Use)>,
}

impl Uses<'_> {
    fn add_edge(&mut self, network: &Network, edge: &Edge) {
        self.process = edge.process;
        edge.weight.iter().for_each(|weight| self.add_value(weight));
        self.add_statement(&edge.update);
        let target = &network.locations[edge.target];
        if target.kind == LocationKind::Branchpoint {
            target.edges.iter().for_each(|branch| self.add_edge(network, &network.edges[*branch]));
        }
    }

    fn add_statement(&mut self, expr: &Expr) {
        let is_by_value = |argument: &Expr| !matches!(argument, Expr::Address(_));
        match expr {
            Expr::Sequence(steps) => steps.iter().for_each(|step| self.add_statement(step)),
            Expr::If(parts) => {
                self.add_value(&parts[0]);
                parts[1..].iter().for_each(|branch| self.add_statement(branch));
            }
            Expr::Call(function, arguments, _) if arguments.iter().all(is_by_value) => {
                arguments.iter().for_each(|argument| self.add_value(argument));
                self.add_statement(&self.program.functions[*function].body);
            }
            Expr::Assign(assign) if let Some((usage, operand)) = simple_use(assign) => {
                self.add_value(operand);
                self.add(assign.target.offset, usage);
            }
            _ => self.add_value(expr),
        }
    }

    fn add_value(&mut self, expr: &Expr) {
        let (program, effects) = (self.program, Effects::of(self.program, [expr]));
        let mut add =
            |region: Region, usage| program.cells_of(region).for_each(|it| self.add(it, usage));
        effects.reads.into_iter().for_each(|region| add(region, Use::Read));
        effects.writes.into_iter().for_each(|region| add(region, Use::Other));
    }

    fn add(&mut self, cell: Address, usage: Use) {
        let (user, known) = self.cells.entry(cell).or_insert((Some(self.process), usage));
        *user = user.filter(|user| *user == self.process);
        *known = if *known == usage { usage } else { Use::Other };
    }
}

/// An assignment that stores a constant in an integer or adds to it, with the rest of what it reads.
fn simple_use(assign: &Assign) -> Option<(Use, &Expr)> {
    let is_state = matches!(assign.target.owner, Owner::State(_)) && assign.access == Access::Int;
    assign.target.fixed().filter(|_| is_state)?;
    let is_old =
        |expr: &Expr| *expr == Expr::Previous || *expr == assign.target.clone().load(Access::Int);
    match assign.value.unchecked() {
        constant @ Expr::Int(value) => Some((Use::Store(*value), constant)),
        Expr::IntOp(Arithmetic::Add | Arithmetic::Subtract, pair, _) => {
            (is_old(&pair[0]) && !reads_previous(&pair[1])).then_some((Use::Add, &pair[1]))
        }
        _ => None,
    }
}
