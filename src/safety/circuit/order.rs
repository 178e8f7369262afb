//! Variable orders, on which the size of a BDD depends more than on anything else.
//!
//! No heuristic is best on every tree, and the best can be a hundred times better than the next. An
//! order lists the inputs of a block from the root of the BDD down.

use super::Block;
use crate::safety::diagram::{Budget, Halt};
use crate::safety::tree::post_order;

/// The most edges that a heuristic may visit, over all its passes.
const MAX_VISITS: usize = 50_000_000;
const FORCE_PASSES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heuristic {
    /// Depth first, into the smallest operand first. It suits chains.
    LightestFirst,
    /// Depth first, into the largest operand first.
    HeaviestFirst,
    /// The dynamic weight assignment of Minato, Ishiura and Yajima (1990).
    DynamicWeights,
    /// FORCE, by Aloul, Markov and Sakallah (2003).
    Force,
}

impl Heuristic {
    pub const ALL: [Self; 4] =
        [Self::LightestFirst, Self::HeaviestFirst, Self::DynamicWeights, Self::Force];
}

impl Block {
    /// Whether a heuristic is quick enough for a block of this size.
    pub fn suits(&self, heuristic: Heuristic) -> bool {
        let edges: usize = self.gates.iter().map(|gate| gate.operands.len()).sum();
        match heuristic {
            Heuristic::LightestFirst | Heuristic::HeaviestFirst => true,
            Heuristic::DynamicWeights => edges * self.inputs.len() <= MAX_VISITS,
            Heuristic::Force => edges * FORCE_PASSES <= MAX_VISITS / 10,
        }
    }

    pub fn order(&self, heuristic: Heuristic, budget: Budget) -> Result<Vec<usize>, Halt> {
        let nodes = match heuristic {
            Heuristic::LightestFirst => self.depth_first(1.0),
            Heuristic::HeaviestFirst => self.depth_first(-1.0),
            Heuristic::DynamicWeights => self.by_dynamic_weights(budget)?,
            Heuristic::Force => self.by_force(budget)?,
        };
        let inputs = nodes.into_iter().filter(|node| (1..=self.inputs.len()).contains(node));
        Ok(inputs.map(|node| node - 1).collect())
    }

    fn operands(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        self.gate(node).into_iter().flat_map(|gate| &gate.operands).map(|operand| operand.node())
    }

    fn gate_nodes(&self) -> std::ops::Range<usize> {
        self.inputs.len() + 1..self.node_count()
    }

    /// For each node, how many gates use it.
    pub fn fan_outs(&self) -> Vec<usize> {
        let mut uses = vec![0; self.node_count()];
        self.gate_nodes().flat_map(|gate| self.operands(gate)).for_each(|node| uses[node] += 1);
        uses
    }

    /// The weight of a node is how many inputs it would have if nothing were shared.
    fn depth_first(&self, sign: f64) -> Vec<usize> {
        let mut weights = vec![sign; self.inputs.len() + 1];
        for gate in self.gate_nodes() {
            weights.push(self.operands(gate).map(|node| weights[node]).sum());
        }
        let sorted = |gate: usize| {
            let mut operands = Vec::from_iter(self.operands(gate));
            operands.sort_by(|a, b| weights[*a].total_cmp(&weights[*b]));
            operands
        };
        post_order(vec![self.root.node()], sorted).unwrap_or_default()
    }

    /// Takes the input with the greatest share of the root, and shares the root out again without it.
    fn by_dynamic_weights(&self, budget: Budget) -> Result<Vec<usize>, Halt> {
        let (mut is_open, mut order) = (vec![true; self.node_count()], Vec::new());
        loop {
            budget.tick()?;
            let shares = self.shares(&mut is_open);
            let open = (1..=self.inputs.len()).filter(|input| is_open[*input]);
            let Some(best) = open.min_by(|a, b| shares[*b].total_cmp(&shares[*a])) else {
                return Ok(order);
            };
            is_open[best] = false;
            order.push(best);
        }
    }

    /// Each gate divides its share equally among the operands that still lead to an open input.
    fn shares(&self, is_open: &mut [bool]) -> Vec<f64> {
        for gate in self.gate_nodes() {
            is_open[gate] = self.operands(gate).any(|node| is_open[node]);
        }
        let mut shares = vec![0.0; self.node_count()];
        shares[self.root.node()] = 1.0;
        for gate in self.gate_nodes().rev() {
            let open = self.operands(gate).filter(|node| is_open[*node]);
            let share = shares[gate] / open.clone().count() as f64;
            open.for_each(|node| shares[node] += share);
        }
        shares
    }

    /// A net is a node with the gates that use it. Each pass moves every node to the mean of the
    /// centres of its nets, so that what is connected comes together.
    fn by_force(&self, budget: Budget) -> Result<Vec<usize>, Halt> {
        let mut nets: Vec<_> = (0..self.node_count()).map(|node| vec![node]).collect();
        self.gate_nodes().for_each(|gate| self.operands(gate).for_each(|own| nets[own].push(gate)));
        nets.retain(|net| net.len() > 1);
        let (mut positions, mut order) =
            (self.first_positions(), Vec::from_iter(1..self.node_count()));
        for _ in 0..FORCE_PASSES {
            budget.tick()?;
            let targets = pulled(&nets, &positions);
            order.sort_by(|a, b| targets[*a].total_cmp(&targets[*b]).then(a.cmp(b)));
            order.iter().enumerate().for_each(|(rank, node)| positions[*node] = rank as f64);
        }
        Ok(order)
    }

    /// The inputs in depth-first order, and each gate in the middle of its operands.
    fn first_positions(&self) -> Vec<f64> {
        let mut positions = vec![0.0; self.inputs.len() + 1];
        let inputs = self.depth_first(1.0).into_iter().filter(|node| self.gate(*node).is_none());
        inputs.enumerate().for_each(|(rank, input)| positions[input] = rank as f64);
        for gate in self.gate_nodes() {
            positions.push(mean(self.operands(gate).map(|node| positions[node])));
        }
        positions
    }
}

/// For each node, the mean of the centres of its nets.
fn pulled(nets: &[Vec<usize>], positions: &[f64]) -> Vec<f64> {
    let mut pulls = vec![(0.0, 0.0); positions.len()];
    for net in nets {
        let centre = mean(net.iter().map(|node| positions[*node]));
        net.iter().for_each(|node| pulls[*node] = (pulls[*node].0 + centre, pulls[*node].1 + 1.0));
    }
    pulls.into_iter().map(|(sum, count)| sum / count).collect()
}

fn mean(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().sum::<f64>() / values.count() as f64
}
