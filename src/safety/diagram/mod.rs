//! Decision diagrams, on which all three analyses rest.
//!
//! A [`Manager`] makes the binary decision diagrams (BDDs) of a fault tree within a [`Budget`], and a
//! [`BddBuilder`] those of a design. A [`Diagram`] is a finished one as a flat list of nodes, over
//! which probabilities and counts are folded, and a [`ModularFunction`] is a tree of those. A [`Zdd`]
//! is a zero-suppressed diagram in the same form, and holds the minimal cut sets of a function.

mod bdd;
mod manager;
mod minimal;
mod modular;
mod table;
mod zdd;

use biodivine_lib_bdd::{Bdd, BddPointer};

pub use bdd::BddBuilder;
pub use manager::{Edge, Manager};
pub use modular::{Chances, Input, ModularFunction, Module};
pub use table::{Budget, DEFAULT_MEMORY, Halt, MAX_EVENTS};
pub use zdd::{Count, Zdd};

/// A test of one variable, with the nodes that follow when it is false (`low`) and true (`high`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub variable: usize,
    pub low: usize,
    pub high: usize,
}

/// A diagram as a list in which children come first. Node 0 is false, and node 1 is true.
#[derive(Clone, Debug)]
pub struct Diagram {
    pub nodes: Vec<Node>,
    pub root: usize,
}

impl Diagram {
    pub const TERMINALS: [Node; 2] = [
        Node { variable: usize::MAX, low: 0, high: 0 },
        Node { variable: usize::MAX, low: 1, high: 1 },
    ];

    pub fn of(bdd: &Bdd) -> Self {
        let node = |at: BddPointer| Node {
            variable: bdd.var_of(at).to_index(),
            low: bdd.low_link_of(at).to_index(),
            high: bdd.high_link_of(at).to_index(),
        };
        Self {
            nodes: Self::TERMINALS.into_iter().chain(bdd.pointers().skip(2).map(node)).collect(),
            root: bdd.root_pointer().to_index(),
        }
    }

    /// The first variable that either node tests, and what each becomes when that is false and true.
    pub fn cofactors(&self, pair: [usize; 2]) -> (usize, [[usize; 2]; 2]) {
        let first = self.nodes[pair[0]].variable.min(self.nodes[pair[1]].variable);
        let branches = |id: usize| match self.nodes[id] {
            Node { variable, low, high } if variable == first => [low, high],
            _ => [id; 2],
        };
        (first, pair.map(branches))
    }

    /// Computes a value for each node from its variable and the values of its two children.
    pub fn fold_up<T>(
        &self,
        terminals: [T; 2],
        mut combine: impl FnMut(usize, &T, &T) -> T,
    ) -> Vec<T> {
        let mut values = Vec::from(terminals);
        for node in &self.nodes[2..] {
            values.push(combine(node.variable, &values[node.low], &values[node.high]));
        }
        values
    }

    /// For each node, the total weight of the paths from the root to it. `weights` gives those of
    /// a variable's low and high edges.
    pub fn path_weights(&self, weights: impl Fn(usize) -> [f64; 2]) -> Vec<f64> {
        let mut reach = vec![0.0; self.nodes.len()];
        reach[self.root] = 1.0;
        for (id, node) in self.nodes.iter().enumerate().skip(2).rev() {
            let [low, high] = weights(node.variable).map(|weight| weight * reach[id]);
            reach[node.low] += low;
            reach[node.high] += high;
        }
        reach
    }
}
