//! The equations of a subsystem in one mode, as straight-line arithmetic.

use super::formula::{Node, Op, Registers};

/// How a state comes by its derivative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A clock at a constant rate, or the time itself. The subsystem only reads it.
    Linear,
    /// A clock whose derivative varies.
    Flow,
    /// What is left of a threshold, from which a hazard takes its integral.
    Hazard,
    /// The same for a hazard that is thinned. It stands still in the equations.
    Thinned,
}

/// What a mode needs to know of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TestKind {
    /// Its very value.
    Value,
    /// Its sign at the start of each step.
    Sign,
    /// Its sign throughout.
    Switch,
    /// Its sign throughout, where it is the argument of a function that is singular at zero.
    Root,
    /// That it is never clearly negative, since that would be a fault.
    Limit,
    /// When it reaches zero, which makes a process due.
    Hazard,
}

/// A condition under which a mode is in force. A value within the slack of zero counts as zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Test {
    pub kind: TestKind,
    pub value: Node,
    pub slack: Node,
    /// A state and a steady number, if the value is zero just where those two are equal.
    pub boundary: Option<[Node; 2]>,
}

/// The outcome of a test of the sign of NaN.
const UNORDERED: i64 = 2;

impl TestKind {
    /// A sign is -1, 0 or 1.
    #[inline]
    pub fn outcome(self, value: f64, slack: f64) -> i64 {
        match self {
            Self::Switch if value.abs() > slack => 1 - 2 * i64::from(value < 0.0),
            Self::Value => value.to_bits() as i64,
            Self::Hazard => 1,
            _ if value.is_nan() => UNORDERED,
            Self::Limit if value >= -slack => 1,
            _ => i64::from(value > slack) - i64::from(value < -slack),
        }
    }
}

impl Test {
    #[inline]
    pub fn outcome(&self, registers: &Registers) -> i64 {
        self.kind.outcome(registers.get(self.value), registers.get(self.slack))
    }
}

/// The first nodes are the states, and the next the parameters. Every constant is a parameter, so
/// that modes which differ only in their numbers have the same equations.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Equations {
    pub ops: Vec<Op>,
    /// How many of the nodes are inputs.
    pub inputs: Node,
    /// For each state, its role and its derivative.
    pub states: Vec<(Role, Node)>,
    pub tests: Vec<Test>,
    /// The query's values, if this subsystem follows them.
    pub values: Vec<Node>,
}

impl Equations {
    /// The positions of the states that a step integrates.
    pub fn integrated(&self) -> impl Iterator<Item = usize> {
        let states = self.states.iter().enumerate();
        states
            .filter(|(_, (role, _))| matches!(role, Role::Flow | Role::Hazard))
            .map(|(position, _)| position)
    }
}
