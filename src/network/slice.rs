//! The part of a network that some expressions depend on, as a network of its own.
//!
//! A run with no bound must be seen to repeat itself or to come to rest. A counter of failures or a
//! calendar would hide both, and might overflow, though the query never looks at it.

use std::collections::HashSet;
use std::sync::Arc;

use super::{
    Access, Assign, Effects, Expr, FoldKind, Function, Influence, Label, LocationKind, Network,
    Owner, Place, ProcessId, Program, VariableId,
};

impl Network {
    /// The network with `program`, in which nothing moves or is assigned that cannot affect
    /// `observed`. Those take the same course in both, unless what is left out ends a run in an error.
    pub(crate) fn sliced(&self, program: &Program, observed: &[&Expr]) -> Self {
        let mut network = Self { program: program.clone(), ..self.clone() };
        if self.is_dynamic() {
            return network;
        }
        network.close_impossible_edges();
        // Each of the two may leave more for the other to take away.
        for _ in 0..2 {
            let cone = Influence::on(&network, &network.program, observed.iter().copied());
            let outside = self.process_ids().filter(|process| !cone.has_process(*process));
            outside.for_each(|process| network.freeze(process));
            network = network.without_faint_variables(observed);
        }
        network
    }

    fn close_impossible_edges(&mut self) {
        let possible: HashSet<_> = self.possible_edges().collect();
        for location in &self.locations {
            let impossible = location.edges.iter().filter(|edge| !possible.contains(edge));
            for id in impossible.filter(|_| location.kind != LocationKind::Branchpoint) {
                let edge = &mut self.edges[*id];
                // An edge of weight 0 still counts when the delay is drawn.
                if edge.weight.is_none() {
                    edge.guard = Some(Label { expr: Expr::FALSE, span: edge.span });
                    edge.update = Expr::NOTHING;
                }
            }
        }
    }

    /// Has a process stay where it is for ever.
    fn freeze(&mut self, process: ProcessId) {
        for id in self.locations_of(process) {
            let location = &mut self.locations[id];
            let is_branchpoint = location.kind == LocationKind::Branchpoint;
            for edge in &location.edges {
                let edge = &mut self.edges[*edge];
                edge.guard =
                    (!is_branchpoint).then_some(Label { expr: Expr::FALSE, span: edge.span });
                (edge.update, edge.weight) = (Expr::NOTHING, None);
            }
            (location.invariant, location.rate, location.flows) = (None, None, Vec::new());
            if !is_branchpoint {
                location.kind = LocationKind::Ordinary;
            }
        }
    }

    /// A variable is faint if its value goes into nothing but faint variables.
    fn without_faint_variables(&self, observed: &[&Expr]) -> Self {
        let mut needed = HashSet::new();
        loop {
            let (network, known) = (self.assigning_only(&needed), needed.len());
            needed.extend(network.used_variables(observed));
            if needed.len() == known {
                return network;
            }
        }
    }

    fn used_variables(&self, observed: &[&Expr]) -> impl Iterator<Item = VariableId> {
        let controls = self.locations.iter().flat_map(|location| self.controls(location));
        let flows = self.locations.iter().flat_map(|location| &location.flows);
        let flows = flows.flat_map(|flow| flow.clock.operands().chain([&flow.rate]));
        let updates = self.edges.iter().map(|edge| &edge.update).chain([&self.start]);
        let all = controls.chain(flows).chain(updates).chain(observed.iter().copied());
        let Effects { reads, writes, .. } = Effects::of(&self.program, all);
        reads.into_iter().chain(writes).filter_map(|region| region.variable())
    }

    fn assigning_only(&self, needed: &HashSet<VariableId>) -> Self {
        let (mut network, eraser) = (self.clone(), Eraser { program: &self.program, needed });
        for (position, function) in self.program.functions.iter().enumerate() {
            let body = eraser.erase(&function.body, false);
            let effects = Effects::of(&network.program, [&body]);
            let parameters = function.parameters.clone();
            network.program.functions[position] =
                Arc::new(Function { parameters, body, effects, ..**function });
        }
        for update in network.edges.iter_mut().map(|edge| &mut edge.update) {
            *update = eraser.erase(update, true);
        }
        network.start = eraser.erase(&self.start, true);
        for location in &mut network.locations {
            location.flows.retain(|flow| eraser.is_needed(&flow.clock));
        }
        network
    }
}

/// Takes the assignments to all but the needed variables out of code.
struct Eraser<'a> {
    program: &'a Program,
    needed: &'a HashSet<VariableId>,
}

impl Eraser<'_> {
    fn is_needed(&self, place: &Place) -> bool {
        !matches!(place.owner, Owner::State(variable) if !self.needed.contains(&variable))
    }

    fn is_idle(&self, assign: &Assign) -> bool {
        let has_effect = |node: &Expr| matches!(node, Expr::Assign(_) | Expr::Copy(..));
        let operands = || assign.target.operands().chain([&assign.value]);
        !self.is_needed(&assign.target)
            && !operands().any(|operand| operand.has(has_effect))
            && Effects::of(self.program, operands()).writes.is_empty()
    }

    /// `is_statement` says that the value of `expr` is not used.
    fn erase(&self, expr: &Expr, is_statement: bool) -> Expr {
        match expr {
            Expr::Assign(assign) if is_statement && self.is_idle(assign) => match assign.access {
                Access::Int => Expr::NOTHING,
                _ => Expr::Real(0.0),
            },
            Expr::Sequence(steps) => {
                let erase =
                    |(position, step)| self.erase(step, is_statement || position + 1 < steps.len());
                Expr::Sequence(steps.iter().enumerate().map(erase).collect())
            }
            Expr::If(parts) => Expr::If(Box::new(
                [0, 1, 2].map(|part| self.erase(&parts[part], is_statement && part > 0)),
            )),
            _ => {
                let is_loop = matches!(expr, Expr::Fold(fold) if fold.kind == FoldKind::Each);
                expr.map(&mut |operand| self.erase(operand, is_loop), &mut Place::clone)
            }
        }
    }
}
