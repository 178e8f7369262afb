//! From the gates of a fault tree to the BDDs of its modules.
//!
//! `normal` rewrites a formula as a circuit whose only gate is the vote, and whose edges can negate.
//! `modules` cuts that into [`Block`]s that share no events. `build` makes the BDD of each block, with
//! the variable orders of `order` racing one another. Where no order succeeds, `bounds` and
//! `prune` still enclose the probability.

mod bounds;
mod build;
mod modules;
mod normal;
mod order;
mod prune;

use super::diagram::{Budget, Edge, Halt, Input, MAX_EVENTS, ModularFunction, Module};
use super::tree::{Formula, GateGraph};
pub use bounds::{Bounds, RoughBounds};
use normal::Circuit;

/// True when at least so many of its operands are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Vote {
    least: usize,
    operands: Vec<Edge>,
}

impl Vote {
    fn is_conjunction(&self) -> bool {
        self.least == self.operands.len()
    }
}

/// The logic of one module. Its node 0 is false, its inputs come next, and then its gates, each
/// after its operands.
#[derive(Clone, Debug)]
struct Block {
    inputs: Vec<Input>,
    gates: Vec<Vote>,
    root: Edge,
}

impl Block {
    fn gate(&self, node: usize) -> Option<&Vote> {
        self.gates.get(node.checked_sub(self.inputs.len() + 1)?)
    }

    fn node_count(&self) -> usize {
        1 + self.inputs.len() + self.gates.len()
    }

    /// Whether every path from the root to an input has an even number of negations.
    fn is_monotone(&self) -> bool {
        let mut rises = vec![Some(true); self.inputs.len() + 1];
        let along =
            |edge: Edge, rises: &[Option<bool>]| Some(rises[edge.node()]? != edge.is_negated());
        for gate in &self.gates {
            let first = along(gate.operands[0], &rises);
            rises.push(
                first.filter(|_| gate.operands.iter().all(|own| along(*own, &rises) == first)),
            );
        }
        along(self.root, &rises) == Some(true)
    }
}

/// A formula cut into modules.
pub struct Decomposition {
    /// The basic events of the graph that the formula has. Inputs number them by their place here.
    pub events: Vec<usize>,
    /// Each after those that it uses.
    blocks: Vec<Block>,
}

impl Decomposition {
    pub fn new(graph: &GateGraph, formula: &Formula, budget: Budget) -> Result<Self, Halt> {
        let events = graph.events_below(formula);
        if events.len() > MAX_EVENTS {
            return Err(Halt::Size);
        }
        let circuit = Circuit::new(graph, formula, &events, budget)?.coalesced(budget)?;
        Ok(Self { events, blocks: circuit.grouped(budget)?.blocks(budget)? })
    }

    pub fn compile(&self, mut budget: Budget) -> Result<ModularFunction, Halt> {
        let mut modules: Vec<Module> = Vec::new();
        for block in &self.blocks {
            budget.tick()?;
            let is_impossible = |input: &Input| match input {
                Input::Module(module) => modules[*module].diagram.root == 0,
                Input::Event(_) => false,
            };
            let module = build::race(
                block,
                &Vec::from_iter(block.inputs.iter().map(is_impossible)),
                budget,
            )?;
            budget.max_nodes = budget.max_nodes.saturating_sub(module.diagram.nodes.len());
            modules.push(module);
        }
        Ok(ModularFunction { modules })
    }
}
