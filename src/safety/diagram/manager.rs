//! Binary decision diagrams that share their nodes, and whose edges can negate.
//!
//! The gates of a fault tree have most of their nodes in common, and one operation on them can take
//! minutes. The crate behind [`BddBuilder`](super::BddBuilder) copies each result, has at most 65,535
//! variables and cannot be interrupted, so it does not serve here.

use std::ops::Not;

use super::table::{Budget, Halt, Table};
use super::{Diagram, Node};

/// Twice the number of a node, plus 1 if the node is negated. A low edge never negates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Edge(u32);

impl Edge {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    /// An edge to any numbered node, of which the first stands for false.
    pub fn to(node: usize) -> Self {
        Self(2 * node as u32)
    }

    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negates: bool) -> Self {
        Self(self.0 ^ u32::from(negates))
    }

    /// What the edge becomes when each node becomes another edge.
    pub fn through(self, images: &[Self]) -> Self {
        images[self.node()].negated_if(self.is_negated())
    }
}

impl Not for Edge {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

pub struct Manager<'w> {
    pub table: Table<'w>,
    /// How many nodes the last collection left.
    live: usize,
    /// For each edge, its node in the diagram that is being exported, and otherwise 0.
    exported: Vec<u32>,
}

impl<'w> Manager<'w> {
    pub fn new(budget: Budget<'w>) -> Self {
        Self { table: Table::new(budget), live: 0, exported: Vec::new() }
    }

    /// Variables are numbered from the root down.
    pub fn variable(&mut self, number: usize) -> Result<Edge, Halt> {
        self.node(number as u32, Edge::FALSE, Edge::TRUE)
    }

    pub fn node(&mut self, variable: u32, low: Edge, high: Edge) -> Result<Edge, Halt> {
        if low == high {
            return Ok(low);
        }
        let sign = low.0 & 1;
        Ok(Edge((2 * self.table.find_or_add(variable, low.0 ^ sign, high.0 ^ sign)?) | sign))
    }

    /// The first variable that a function tests. A constant has one beyond all others.
    pub fn level(&self, edge: Edge) -> u32 {
        self.table.nodes[edge.node()].variable
    }

    fn cofactors(&self, edge: Edge, variable: u32) -> (Edge, Edge) {
        let (entry, sign) = (&self.table.nodes[edge.node()], edge.0 & 1);
        if entry.variable == variable {
            (Edge(entry.low ^ sign), Edge(entry.high ^ sign))
        } else {
            (edge, edge)
        }
    }

    pub fn and(&mut self, left: Edge, right: Edge) -> Result<Edge, Halt> {
        let (left, right) = if left.0 < right.0 { (left, right) } else { (right, left) };
        if left.0 == 0 || left.0 ^ right.0 == 1 {
            return Ok(Edge::FALSE);
        } else if left.0 == 1 || left.0 == right.0 {
            return Ok(right);
        } else if let Some(known) = self.table.cached(left.0, right.0) {
            return Ok(Edge(known));
        }
        self.table.step()?;
        let variable = self.level(left).min(self.level(right));
        let (own, other) = (self.cofactors(left, variable), self.cofactors(right, variable));
        let (low, high) = (self.and(own.0, other.0)?, self.and(own.1, other.1)?);
        let result = self.node(variable, low, high)?;
        Ok(Edge(self.table.remember(left.0, right.0, result.0)))
    }

    pub fn or(&mut self, left: Edge, right: Edge) -> Result<Edge, Halt> {
        self.and(!left, !right).map(Not::not)
    }

    /// Whether enough nodes have been made since the last collection to pay for another.
    pub fn is_untidy(&self) -> bool {
        let (count, limit) = (self.table.nodes.len(), self.table.budget.max_nodes);
        count
            > (3 * self.live).max(1 << 19).min(self.live.midpoint(limit).max(self.live + limit / 8))
    }

    /// Drops the nodes that the roots do not lead to, and numbers the rest anew.
    pub fn collect<'e>(&mut self, roots: impl Iterator<Item = &'e mut Edge>) -> Result<(), Halt> {
        let (roots, mut moved) = (Vec::from_iter(roots), vec![Edge::FALSE; self.table.nodes.len()]);
        roots.iter().for_each(|root| moved[root.node()] = Edge::TRUE);
        self.mark(&mut moved)?;
        self.compact(&mut moved)?;
        roots.into_iter().for_each(|root| *root = root.through(&moved));
        self.table.truncate(self.live)
    }

    fn mark(&self, marks: &mut [Edge]) -> Result<(), Halt> {
        for (id, entry) in self.table.nodes.iter().enumerate().skip(2).rev() {
            self.table.budget.pace(id)?;
            if marks[id] == Edge::TRUE {
                marks[Edge(entry.low).node()] = Edge::TRUE;
                marks[Edge(entry.high).node()] = Edge::TRUE;
            }
        }
        Ok(())
    }

    /// Moves the marked nodes to the front, and puts the new edge to each in the place of its mark.
    fn compact(&mut self, moved: &mut [Edge]) -> Result<(), Halt> {
        (moved[0], self.live) = (Edge::FALSE, 2);
        for id in 2..moved.len() {
            self.table.budget.pace(id)?;
            if moved[id] == Edge::TRUE {
                let mut entry = self.table.nodes[id];
                entry.low = Edge(entry.low).through(moved).0;
                entry.high = Edge(entry.high).through(moved).0;
                (self.table.nodes[self.live], moved[id]) = (entry, Edge::to(self.live));
                self.live += 1;
            }
        }
        Ok(())
    }

    /// One function as a diagram of its own, which has no negating edges.
    pub fn export(&mut self, root: Edge) -> Result<Diagram, Halt> {
        self.exported.resize(self.exported.len().max(2 * self.table.nodes.len()), 0);
        let (mut nodes, mut visited) = (Diagram::TERMINALS.into(), Vec::new());
        let root = self.copy_out(root, &mut nodes, &mut visited);
        visited.into_iter().for_each(|edge| self.exported[edge.0 as usize] = 0);
        Ok(Diagram { root: root?, nodes })
    }

    fn copy_out(
        &mut self,
        edge: Edge,
        nodes: &mut Vec<Node>,
        visited: &mut Vec<Edge>,
    ) -> Result<usize, Halt> {
        match self.exported[edge.0 as usize] {
            _ if edge.node() == 0 => return Ok(edge.0 as usize),
            0 if nodes.len() >= self.table.budget.max_nodes => return Err(Halt::Memory),
            0 => self.table.budget.pace(nodes.len())?,
            known => return Ok(known as usize),
        }
        let variable = self.level(edge);
        let (low, high) = self.cofactors(edge, variable);
        let (low, high) =
            (self.copy_out(low, nodes, visited)?, self.copy_out(high, nodes, visited)?);
        self.exported[edge.0 as usize] = nodes.len() as u32;
        visited.push(edge);
        nodes.push(Node { variable: variable as usize, low, high });
        Ok(nodes.len() - 1)
    }
}
