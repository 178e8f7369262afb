//! The gates, basic events and sequences of a fault tree.

use hashbrown::HashMap;

use crate::base::{Diagnostic, Span};
use crate::safety::expression::{ExpressionId, Expressions};

#[derive(Clone, Debug)]
pub struct BasicEvent {
    pub name: String,
    pub probability: Option<ExpressionId>,
}

#[derive(Clone, Debug)]
pub struct Gate {
    pub name: String,
    pub span: Option<Span>,
    pub formula: Formula,
    /// False for a gate that stands for a house event, for a member of a common-cause group, or for
    /// another gate as an event tree has changed it.
    pub is_declared: bool,
}

/// What a gate computes. Events and gates are named by their positions in the [`GateGraph`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Event(usize),
    Gate(usize),
    Constant(bool),
    Not(Box<Formula>),
    /// True when an odd number of the operands are.
    Xor(Vec<Formula>),
    /// True when at least so many operands are. With 1 this is `or`, and with all of them `and`.
    AtLeast(usize, Vec<Formula>),
    /// True when the number of true operands is from the first number to the second.
    Between([usize; 2], Vec<Formula>),
}

impl Formula {
    pub fn all(operands: Vec<Self>) -> Self {
        Self::AtLeast(operands.len(), operands)
    }

    pub fn any(operands: Vec<Self>) -> Self {
        Self::AtLeast(1, operands)
    }

    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Event(_) | Self::Gate(_) | Self::Constant(_) => &[],
            Self::Not(operand) => std::slice::from_ref(operand),
            Self::Xor(all) | Self::AtLeast(_, all) | Self::Between(_, all) => all,
        }
    }

    /// The gates that the formula refers to, with repeats.
    pub fn gates(&self) -> Vec<usize> {
        match self {
            Self::Gate(gate) => vec![*gate],
            _ => self.operands().iter().flat_map(Self::gates).collect(),
        }
    }

    /// The same formula with something else in the place of each gate.
    pub fn with_gates(&self, replace: &impl Fn(usize) -> Self) -> Self {
        let each = |all: &[Self]| all.iter().map(|operand| operand.with_gates(replace)).collect();
        match self {
            Self::Gate(gate) => replace(*gate),
            Self::Event(_) | Self::Constant(_) => self.clone(),
            Self::Not(operand) => operand.with_gates(replace).negated(),
            Self::Xor(operands) => Self::Xor(each(operands)),
            Self::AtLeast(count, operands) => Self::AtLeast(*count, each(operands)),
            Self::Between(range, operands) => Self::Between(*range, each(operands)),
        }
    }
}

/// An end of an event tree after one initiating event, or a consequence that gathers such ends.
#[derive(Clone, Debug)]
pub struct EndState {
    pub name: String,
    /// `None` for a consequence.
    pub initiating_event: Option<String>,
    /// The unit of the frequency, if the model gives one.
    pub unit: Option<&'static str>,
    /// The frequency is the sum of these.
    pub terms: Vec<Term>,
}

/// A factor times the probability of a formula.
#[derive(Clone, Debug)]
pub struct Term {
    pub factor: Option<ExpressionId>,
    pub formula: Formula,
    /// The probabilities that an event tree has put in place of the events' own.
    pub probabilities: HashMap<usize, ExpressionId>,
}

/// The structure of a fault tree. Gates may be shared, but they form no cycle.
#[derive(Clone, Debug, Default)]
pub struct GateGraph {
    pub events: Vec<BasicEvent>,
    pub gates: Vec<Gate>,
    pub end_states: Vec<EndState>,
    pub expressions: Expressions,
    /// The conditions that were decided while the event trees were walked, with their places.
    pub decided: Vec<(ExpressionId, Span)>,
    /// What the reader took in a way that the author may not expect.
    pub warnings: Vec<String>,
}

impl GateGraph {
    /// The top gates, which are those that no other gate uses.
    pub fn tops(&self) -> Vec<usize> {
        let mut is_top: Vec<_> = self.gates.iter().map(|gate| gate.is_declared).collect();
        self.gates
            .iter()
            .filter(|gate| gate.is_declared)
            .flat_map(|gate| gate.formula.gates())
            .for_each(|used| is_top[used] = false);
        (0..self.gates.len()).filter(|gate| is_top[*gate]).collect()
    }

    pub fn gate(&self, name: &str) -> Result<usize, Diagnostic> {
        let declared = self.gates.iter().enumerate().filter(|(_, gate)| gate.is_declared);
        find("gate", name, declared.map(|(id, gate)| (id, gate.name.as_str())))
    }

    pub fn event(&self, name: &str) -> Result<usize, Diagnostic> {
        find("basic event", name, self.events.iter().map(|event| event.name.as_str()).enumerate())
    }

    /// The mission time, if some probability or frequency depends on it.
    pub fn mission_time(&self) -> Option<f64> {
        let is_timed = self.numbers().any(|id| self.expressions[id].depends_on_time);
        is_timed.then_some(self.expressions.mission_time)
    }

    /// Every expression that a result may depend on.
    pub fn numbers(&self) -> impl Iterator<Item = ExpressionId> {
        let terms = self.end_states.iter().flat_map(|end| &end.terms);
        terms
            .flat_map(|term| term.probabilities.values().copied().chain(term.factor))
            .chain(self.events.iter().filter_map(|event| event.probability))
            .chain(self.decided.iter().map(|(condition, _)| *condition))
    }

    /// The gates below a formula, each after those that it uses.
    pub fn gates_below(&self, formula: &Formula) -> Vec<usize> {
        post_order(formula.gates(), |gate| self.gates[gate].formula.gates()).unwrap_or_default()
    }

    /// The basic events below a formula, in the order in which a depth-first walk meets them.
    pub fn events_below(&self, formula: &Formula) -> Vec<usize> {
        let (mut events, mut seen) = (Vec::new(), hashbrown::HashSet::new());
        let mut waiting = vec![formula];
        while let Some(formula) = waiting.pop() {
            match formula {
                Formula::Event(event) if seen.insert(formula) => events.push(*event),
                Formula::Gate(gate) if seen.insert(formula) => {
                    waiting.push(&self.gates[*gate].formula)
                }
                _ => waiting.extend(formula.operands().iter().rev()),
            }
        }
        events
    }
}

fn find<'n>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = (usize, &'n str)> + Clone,
) -> Result<usize, Diagnostic> {
    let names = known.clone().map(|(_, name)| name);
    let missing =
        || Diagnostic::new(format!("the tree has no {what} `{name}`")).suggest(name, names);
    known.clone().find(|(_, other)| *other == name).map(|(id, _)| id).ok_or_else(missing)
}

/// The nodes that the roots lead to, each after its children. The error is a cycle, which ends with
/// the node that it starts with. The walk has its own stack, so a graph may have any depth.
pub fn post_order(
    roots: Vec<usize>,
    mut children: impl FnMut(usize) -> Vec<usize>,
) -> Result<Vec<usize>, Vec<usize>> {
    let (mut order, mut is_done) = (Vec::new(), HashMap::new());
    let (mut path, mut waiting) = (Vec::new(), vec![roots.into_iter()]);
    while let Some(siblings) = waiting.last_mut() {
        match siblings.next().map(|node| (node, is_done.get(&node))) {
            Some((_, Some(true))) => {}
            Some((node, Some(false))) => {
                return Err(path.into_iter().skip_while(|on| *on != node).chain([node]).collect());
            }
            Some((node, None)) => {
                is_done.insert(node, false);
                path.push(node);
                waiting.push(children(node).into_iter());
            }
            None => {
                waiting.pop();
                is_done.extend(path.last().map(|node| (*node, true)));
                order.extend(path.pop());
            }
        }
    }
    Ok(order)
}
