//! Finds the modules of a circuit: the gates below which nothing is used from outside. Each can be
//! analysed on its own, and is then one variable to the rest.

use hashbrown::HashMap;

use super::normal::{Circuit, Node};
use super::{Block, Vote};
use crate::safety::diagram::{Budget, Edge, Halt, Input};
use crate::safety::tree::post_order;

/// The times at which a depth-first walk first enters a node, leaves it, and last meets it.
#[derive(Clone, Copy, Default)]
struct Dates {
    entered: usize,
    left: usize,
    last: usize,
}

impl Circuit {
    fn dates(&self) -> Vec<Dates> {
        let mut dates = vec![Dates::default(); self.nodes.len()];
        let (mut waiting, mut now) = (vec![(self.root.node(), false)], 0);
        while let Some((node, is_leaving)) = waiting.pop() {
            now += 1;
            dates[node].last = now;
            if is_leaving {
                dates[node].left = now;
            } else if dates[node].entered == 0 {
                dates[node].entered = now;
                waiting.push((node, true));
                waiting.extend(self.operands(node).iter().map(|operand| (operand.node(), false)));
            }
        }
        dates
    }

    /// For each node, whether it is a module: whether all that is below it is met only between
    /// entering and leaving it (Dutuit and Rauzy, 1996). An event is one.
    fn modules(&self) -> Vec<bool> {
        let (dates, mut spans) = (self.dates(), Vec::<(usize, usize)>::new());
        let is_module = |(node, own): (usize, &Dates)| {
            let below = self.operands(node).iter().map(|operand| spans[operand.node()]);
            let (first, last) = below.fold((usize::MAX, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
            spans.push((first.min(own.entered), last.max(own.last)));
            own.entered < first && last < own.left
        };
        dates.iter().enumerate().map(is_module).collect()
    }

    /// Makes one module of those that always stand together in conjunctions.
    pub fn grouped(&self, budget: Budget) -> Result<Self, Halt> {
        let (users, is_module) = (self.users(), self.modules());
        let mut groups: HashMap<Vec<usize>, Vec<Edge>> = HashMap::new();
        for (node, own) in
            users.iter().enumerate().filter(|(node, own)| is_module[*node] && !own.is_empty())
        {
            let is_alike = |user: &Edge| {
                self.is_conjunction(user.node()) && user.is_negated() == own[0].is_negated()
            };
            if own.iter().all(is_alike) {
                let members =
                    groups.entry(own.iter().map(|user| user.node()).collect()).or_default();
                members.push(Edge::to(node).negated_if(own[0].is_negated()));
            }
        }
        let mut group_of = vec![&[][..]; self.nodes.len()];
        groups.values().for_each(|group| group.iter().for_each(|own| group_of[own.node()] = group));
        let regrouped = |gate: usize, images: &[Edge], new: &mut Self| {
            let image = |operand: &Edge| match group_of[operand.node()] {
                [] => operand.through(images),
                group if group[0] != *operand => Edge::TRUE,
                group => new.all(group.iter().map(|member| member.through(images)).collect()),
            };
            self.operands(gate).iter().map(image).collect()
        };
        self.rebuilt(|node| !users[node].is_empty(), regrouped, budget)
    }

    /// For each node, an edge that is true if the node is while no event has happened.
    fn values_at_rest(&self) -> Vec<Edge> {
        let mut values = Vec::new();
        for node in &self.nodes {
            let holding = |vote: &Vote| {
                vote.operands.iter().filter(|own| own.through(&values) == Edge::TRUE).count()
            };
            let holds = matches!(node, Node::Gate(vote) if holding(vote) >= vote.least);
            values.push(Edge::FALSE.negated_if(holds));
        }
        values
    }

    /// The modules, each after those that it uses, and then the root.
    ///
    /// A module that is true at rest is negated. The minimal cut sets of the whole are then those
    /// of its parts put together, even where the tree is not coherent.
    pub fn blocks(&self, budget: Budget) -> Result<Vec<Block>, Halt> {
        let (is_module, at_rest) = (self.modules(), self.values_at_rest());
        let mut cutter = Cutter {
            circuit: self,
            images: at_rest.clone(),
            at_rest,
            inputs: vec![None; self.nodes.len()],
        };
        let mut blocks = Vec::new();
        for (id, node) in self.nodes.iter().enumerate().filter(|(id, _)| is_module[*id]) {
            budget.pace(id)?;
            cutter.inputs[id] = match node {
                Node::Event(event) => Some(Input::Event(*event)),
                Node::Gate(_) if id != self.root.node() => {
                    blocks.push(cutter.block(Edge::to(id).negated_if(cutter.is_true_at_rest(id))));
                    Some(Input::Module(blocks.len() - 1))
                }
                _ => None,
            };
        }
        blocks.push(cutter.block(self.root));
        Ok(blocks)
    }
}

struct Cutter<'c> {
    circuit: &'c Circuit,
    at_rest: Vec<Edge>,
    /// What stands for each event, and for each module that has been cut out.
    inputs: Vec<Option<Input>>,
    /// The edge to each node in the block that holds it.
    images: Vec<Edge>,
}

impl Cutter<'_> {
    fn is_true_at_rest(&self, node: usize) -> bool {
        self.at_rest[node] == Edge::TRUE
    }

    fn block(&mut self, root: Edge) -> Block {
        let operands = |node: usize| match self.inputs[node] {
            Some(_) => Vec::new(),
            None => self.circuit.operands(node).iter().map(|operand| operand.node()).collect(),
        };
        let nodes = post_order(vec![root.node()], operands).unwrap_or_default();
        let mut block = Block { inputs: Vec::new(), gates: Vec::new(), root };
        for (node, input) in nodes.iter().filter_map(|node| Some((*node, self.inputs[*node]?))) {
            self.images[node] =
                Edge::to(block.node_count()).negated_if(self.at_rest[node] == Edge::TRUE);
            block.inputs.push(input);
        }
        for node in nodes.into_iter().filter(|node| self.inputs[*node].is_none()) {
            let Node::Gate(Vote { least, operands }) = &self.circuit.nodes[node] else { continue };
            let operands = operands.iter().map(|operand| operand.through(&self.images)).collect();
            self.images[node] = Edge::to(block.node_count());
            block.gates.push(Vote { least: *least, operands });
        }
        Block { root: root.through(&self.images), ..block }
    }
}
