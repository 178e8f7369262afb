//! A formula as a circuit of votes, without constants and with equal gates shared.

use hashbrown::{HashMap, HashSet};

use super::Vote;
use crate::safety::diagram::{Budget, Edge, Halt};
use crate::safety::tree::{Formula, GateGraph};

#[derive(Clone, Debug)]
pub enum Node {
    False,
    Event(usize),
    Gate(Vote),
}

/// Each node comes after its operands. A disjunction is a negated conjunction of negated operands.
pub struct Circuit {
    pub nodes: Vec<Node>,
    pub root: Edge,
    /// Each gate with its operands sorted.
    known: HashMap<Vote, Edge>,
}

impl Circuit {
    /// A circuit whose nodes from 1 are the events.
    fn of_events(count: usize) -> Self {
        let nodes = [Node::False].into_iter().chain((0..count).map(Node::Event)).collect();
        Self { nodes, root: Edge::FALSE, known: HashMap::new() }
    }

    pub fn new(
        graph: &GateGraph,
        formula: &Formula,
        events: &[usize],
        budget: Budget,
    ) -> Result<Self, Halt> {
        let mut circuit = Self::of_events(events.len());
        let edges = (1..).map(Edge::to);
        let mut leaves: HashMap<_, _> =
            events.iter().copied().map(Formula::Event).zip(edges).collect();
        for gate in graph.gates_below(formula) {
            budget.tick()?;
            let edge = circuit.formula(&graph.gates[gate].formula, &leaves);
            leaves.insert(Formula::Gate(gate), edge);
        }
        circuit.root = circuit.formula(formula, &leaves);
        Ok(circuit)
    }

    fn formula(&mut self, formula: &Formula, leaves: &HashMap<Formula, Edge>) -> Edge {
        let operands: Vec<_> =
            formula.operands().iter().map(|own| self.formula(own, leaves)).collect();
        match formula {
            Formula::Event(_) | Formula::Gate(_) => leaves[formula],
            Formula::Constant(truth) => Edge::FALSE.negated_if(*truth),
            Formula::Not(_) => !operands[0],
            Formula::Xor(_) => self.parity(&operands),
            Formula::AtLeast(least, _) => self.at_least(*least, operands),
            Formula::Between([least, most], _) => {
                let enough = self.at_least(*least, operands.clone());
                let too_many = self.at_least(most.saturating_add(1), operands);
                self.all(vec![enough, !too_many])
            }
        }
    }

    fn parity(&mut self, operands: &[Edge]) -> Edge {
        let (left, right) = match operands {
            [] => return Edge::FALSE,
            [only] => return *only,
            _ => operands.split_at(operands.len() / 2),
        };
        let (left, right) = (self.parity(left), self.parity(right));
        let (both, neither) = (self.all(vec![left, right]), self.all(vec![!left, !right]));
        self.all(vec![!both, !neither])
    }

    pub fn at_least(&mut self, least: usize, mut operands: Vec<Edge>) -> Edge {
        let least = least.saturating_sub(operands.iter().filter(|own| **own == Edge::TRUE).count());
        operands.retain(|operand| operand.node() != 0);
        match least {
            0 => Edge::TRUE,
            _ if least > operands.len() => Edge::FALSE,
            _ if least == operands.len() => self.all(operands),
            1 => !self.all(operands.into_iter().map(|operand| !operand).collect()),
            _ => self.gate(Vote { least, operands }),
        }
    }

    pub fn all(&mut self, mut operands: Vec<Edge>) -> Edge {
        let mut seen = HashSet::<_>::from([Edge::TRUE]);
        operands.retain(|operand| seen.insert(*operand));
        match operands[..] {
            _ if operands.iter().any(|operand| seen.contains(&!*operand)) => Edge::FALSE,
            [] => Edge::TRUE,
            [only] => only,
            _ => self.gate(Vote { least: operands.len(), operands }),
        }
    }

    fn gate(&mut self, vote: Vote) -> Edge {
        let mut sorted = vote.clone();
        sorted.operands.sort_unstable();
        *self.known.entry(sorted).or_insert_with(|| {
            self.nodes.push(Node::Gate(vote));
            Edge::to(self.nodes.len() - 1)
        })
    }

    pub fn operands(&self, node: usize) -> &[Edge] {
        match &self.nodes[node] {
            Node::Gate(vote) => &vote.operands,
            _ => &[],
        }
    }

    pub fn is_conjunction(&self, node: usize) -> bool {
        matches!(&self.nodes[node], Node::Gate(vote) if vote.is_conjunction())
    }

    /// For each node, the gates below the root that use it. Each edge negates if that use does.
    pub fn users(&self) -> Vec<Vec<Edge>> {
        let mut users = vec![Vec::new(); self.nodes.len()];
        for node in (0..=self.root.node()).rev() {
            if node == self.root.node() || !users[node].is_empty() {
                for operand in self.operands(node) {
                    users[operand.node()].push(Edge::to(node).negated_if(operand.is_negated()));
                }
            }
        }
        users
    }

    /// Makes the circuit again from the gates that are kept. `operands` gives those of a new gate
    /// from the number of the old one and the images of the nodes before it.
    pub fn rebuilt(
        &self,
        is_kept: impl Fn(usize) -> bool,
        mut operands: impl FnMut(usize, &[Edge], &mut Self) -> Vec<Edge>,
        budget: Budget,
    ) -> Result<Self, Halt> {
        let events = self.nodes.iter().filter(|node| matches!(node, Node::Event(_))).count();
        let (mut new, mut images) =
            (Self::of_events(events), Vec::from_iter((0..=events).map(Edge::to)));
        for (id, node) in self.nodes.iter().enumerate().skip(events + 1) {
            budget.pace(id)?;
            let image = match node {
                Node::Gate(vote) if id == self.root.node() || is_kept(id) => {
                    let operands = operands(id, &images, &mut new);
                    new.at_least(
                        if vote.is_conjunction() { operands.len() } else { vote.least },
                        operands,
                    )
                }
                _ => Edge::FALSE,
            };
            images.push(image);
        }
        new.root = self.root.through(&images);
        Ok(new)
    }

    /// Merges each conjunction into a conjunction that is its only user.
    pub fn coalesced(&self, budget: Budget) -> Result<Self, Halt> {
        let users = self.users();
        let is_merged = |node: usize| match users[node][..] {
            [user] => {
                !user.is_negated() && self.is_conjunction(user.node()) && self.is_conjunction(node)
            }
            _ => false,
        };
        let flattened = |gate: usize, images: &[Edge], _: &mut Self| {
            let (mut waiting, mut flat) =
                (Vec::from_iter(self.operands(gate).iter().rev()), Vec::new());
            while let Some(operand) = waiting.pop() {
                match is_merged(operand.node()) {
                    true => waiting.extend(self.operands(operand.node()).iter().rev()),
                    false => flat.push(operand.through(images)),
                }
            }
            flat
        };
        self.rebuilt(|node| !users[node].is_empty() && !is_merged(node), flattened, budget)
    }
}
