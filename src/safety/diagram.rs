//! Binary decision diagrams within limits, and the probabilities that they give.

use biodivine_lib_bdd::{Bdd, BddPointer, BddVariable, BddVariableSet, op_function};

use crate::base::Diagnostic;
use crate::base::Watchdog;

pub const MAX_VARIABLES: usize = 60_000;
const MAX_NODES: usize = 10_000_000;

pub type Built<T = Bdd> = Result<T, Diagnostic>;

pub struct Builder<'d> {
    variables: BddVariableSet,
    watchdog: &'d Watchdog,
}

impl<'d> Builder<'d> {
    /// Variables are numbered from the root down. There may be [`MAX_VARIABLES`] at most.
    pub fn new(variables: usize, watchdog: &'d Watchdog) -> Self {
        Self { variables: BddVariableSet::new_anonymous(variables as u16), watchdog }
    }

    /// One in which every variable is false, so that nothing grows.
    pub fn blank(watchdog: &'d Watchdog) -> Self {
        Self::new(0, watchdog)
    }

    pub fn constant(&self, truth: bool) -> Bdd {
        if truth { self.variables.mk_true() } else { self.variables.mk_false() }
    }

    pub fn variable(&self, number: usize) -> Bdd {
        if self.variables.num_vars() == 0 {
            self.constant(false)
        } else {
            self.variables.mk_var(BddVariable::from_index(number))
        }
    }

    fn apply(
        &self,
        left: &Bdd,
        right: &Bdd,
        op: fn(Option<bool>, Option<bool>) -> Option<bool>,
    ) -> Built {
        if self.watchdog.tick().is_err() {
            return Err(Diagnostic::new("stopped before the decision diagram was built"));
        }
        let too_large = || {
            Diagnostic::new(format!("the decision diagram outgrows the limit of {MAX_NODES} nodes"))
        };
        Bdd::binary_op_with_limit(MAX_NODES, left, right, op).ok_or_else(too_large)
    }

    pub fn and(&self, left: &Bdd, right: &Bdd) -> Built {
        self.apply(left, right, op_function::and)
    }

    pub fn or(&self, left: &Bdd, right: &Bdd) -> Built {
        self.apply(left, right, op_function::or)
    }

    pub fn xor(&self, left: &Bdd, right: &Bdd) -> Built {
        self.apply(left, right, op_function::xor)
    }

    /// Joins by halves: each operation copies its operands, so a chain would be quadratic.
    pub fn join(&self, operands: &[Bdd], is_and: bool) -> Built {
        match operands {
            [] => Ok(self.constant(is_and)),
            [only] => Ok(only.clone()),
            _ => {
                let (left, right) = operands.split_at(operands.len() / 2);
                let op = if is_and { Self::and } else { Self::or };
                op(self, &self.join(left, is_and)?, &self.join(right, is_and)?)
            }
        }
    }

    pub fn at_least(&self, count: usize, operands: &[Bdd]) -> Built {
        let mut reached: Vec<Bdd> = (0..=count).map(|wanted| self.constant(wanted == 0)).collect();
        for operand in operands.iter().rev() {
            for wanted in (1..=count).rev() {
                reached[wanted] =
                    self.or(&reached[wanted], &self.and(operand, &reached[wanted - 1])?)?;
            }
        }
        Ok(reached.swap_remove(count))
    }
}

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

    /// A value for each node, from the values of its children.
    pub fn upwards<T>(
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
    pub fn downwards(&self, weights: impl Fn(usize) -> [f64; 2]) -> Vec<f64> {
        let mut reach = vec![0.0; self.nodes.len()];
        reach[self.root] = 1.0;
        for (id, node) in self.nodes.iter().enumerate().skip(2).rev() {
            let [low, high] = weights(node.variable).map(|weight| weight * reach[id]);
            reach[node.low] += low;
            reach[node.high] += high;
        }
        reach
    }

    /// For each node, the probability that it is true, with independent variables.
    pub fn probabilities(&self, chance: impl Fn(usize) -> f64) -> Vec<f64> {
        self.upwards([0.0, 1.0], |variable, low, high| {
            chance(variable) * high + (1.0 - chance(variable)) * low
        })
    }
}
