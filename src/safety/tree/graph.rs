//! The gates and basic events of a fault tree, and the decision diagram of one of its gates.

use biodivine_lib_bdd::Bdd;

use crate::base::{Diagnostic, ErrorKind, Span, Watchdog};
use crate::safety::diagram::{BddBuilder, Diagram, MAX_VARIABLES};

#[derive(Clone, Debug)]
pub struct BasicEvent {
    pub name: String,
    pub probability: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Gate {
    pub name: String,
    pub span: Option<Span>,
    pub formula: Formula,
}

/// What a gate computes. Events and gates are named by their positions in the [`GateGraph`].
#[derive(Clone, Debug)]
pub enum Formula {
    Event(usize),
    Gate(usize),
    Constant(bool),
    Not(Box<Formula>),
    /// True when an odd number of the operands are.
    Xor(Vec<Formula>),
    /// True when at least so many operands are. With 1 this is `or`, and with all of them `and`.
    AtLeast(usize, Vec<Formula>),
}

impl Formula {
    pub fn each_leaf(&self, visit: &mut impl FnMut(&Self)) {
        match self {
            Self::Not(operand) => operand.each_leaf(visit),
            Self::Xor(operands) | Self::AtLeast(_, operands) => {
                operands.iter().for_each(|operand| operand.each_leaf(visit))
            }
            leaf => visit(leaf),
        }
    }

    /// The gates that the formula refers to, with repeats.
    pub fn gates(&self) -> Vec<usize> {
        let mut gates = Vec::new();
        self.each_leaf(&mut |leaf| {
            gates.extend(if let Self::Gate(gate) = leaf { Some(*gate) } else { None })
        });
        gates
    }
}

/// The structure of a fault tree. Gates may be shared, but they form no cycle.
#[derive(Clone, Debug, Default)]
pub struct GateGraph {
    pub events: Vec<BasicEvent>,
    pub gates: Vec<Gate>,
    /// The mission time, if some probability depends on it.
    pub mission_time: Option<f64>,
}

/// The structure function of one gate, as a BDD over the basic events below it.
pub struct GateFunction {
    pub diagram: Diagram,
    /// The event that each variable stands for.
    pub events: Vec<usize>,
}

impl GateGraph {
    /// The top gates, which are those that no other gate uses.
    pub fn tops(&self) -> Vec<usize> {
        let mut is_top = vec![true; self.gates.len()];
        self.gates
            .iter()
            .flat_map(|gate| gate.formula.gates())
            .for_each(|used| is_top[used] = false);
        (0..self.gates.len()).filter(|gate| is_top[*gate]).collect()
    }

    pub fn gate(&self, name: &str) -> Result<usize, Diagnostic> {
        find("gate", name, self.gates.iter().map(|gate| gate.name.as_str()))
    }

    pub fn event(&self, name: &str) -> Result<usize, Diagnostic> {
        find("basic event", name, self.events.iter().map(|event| event.name.as_str()))
    }

    /// Builds the BDD of a gate. The BDD of each gate below it is dropped after its last use.
    pub fn compile(&self, top: usize, watchdog: &Watchdog) -> Result<GateFunction, Diagnostic> {
        let mut order = VariableOrder {
            tree: self,
            variable_of: vec![None; self.events.len()],
            events: Vec::new(),
            uses: vec![0; self.gates.len()],
            gates: Vec::new(),
        };
        order.visit(top);
        let VariableOrder { variable_of, events, mut uses, gates, .. } = order;
        if events.len() > MAX_VARIABLES {
            return Err(Diagnostic::new(format!(
                "`{}` has more than the limit of {MAX_VARIABLES} basic events",
                self.gates[top].name
            ))
            .of_kind(ErrorKind::Limit));
        }
        let (builder, mut built) =
            (BddBuilder::new(events.len(), watchdog), vec![None; self.gates.len()]);
        for gate in gates {
            let formula = &self.gates[gate].formula;
            built[gate] = Some(build(formula, &builder, &variable_of, &built)?);
            for used in formula.gates() {
                uses[used] -= 1;
                built[used].take_if(|_| uses[used] == 0);
            }
        }
        Ok(GateFunction {
            diagram: Diagram::of(&build(&Formula::Gate(top), &builder, &variable_of, &built)?),
            events,
        })
    }
}

fn find<'n>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'n str> + Clone,
) -> Result<usize, Diagnostic> {
    let missing =
        || Diagnostic::new(format!("the tree has no {what} `{name}`")).suggest(name, known.clone());
    known.clone().position(|other| other == name).ok_or_else(missing)
}

/// Numbers the events in the order in which a depth-first walk meets them, which keeps related
/// events close together in the BDD.
struct VariableOrder<'t> {
    tree: &'t GateGraph,
    variable_of: Vec<Option<usize>>,
    events: Vec<usize>,
    /// For each gate, how many references to it the walk has met.
    uses: Vec<usize>,
    /// The gates that were met, each after those that it uses.
    gates: Vec<usize>,
}

impl VariableOrder<'_> {
    fn visit(&mut self, gate: usize) {
        self.uses[gate] += 1;
        if self.uses[gate] > 1 {
            return;
        }
        self.tree.gates[gate].formula.each_leaf(&mut |leaf| match *leaf {
            Formula::Gate(used) => self.visit(used),
            Formula::Event(event) if self.variable_of[event].is_none() => {
                self.variable_of[event] = Some(self.events.len());
                self.events.push(event);
            }
            _ => {}
        });
        self.gates.push(gate);
    }
}

fn build(
    formula: &Formula,
    builder: &BddBuilder,
    variable_of: &[Option<usize>],
    built: &[Option<Bdd>],
) -> Result<Bdd, Diagnostic> {
    let each = |operands: &[Formula]| {
        operands
            .iter()
            .map(|operand| build(operand, builder, variable_of, built))
            .collect::<Result<Vec<_>, Diagnostic>>()
    };
    match formula {
        Formula::Event(event) => {
            Ok(builder.variable(variable_of[*event].expect("the walk met every event")))
        }
        Formula::Gate(gate) => Ok(built[*gate].clone().expect("a gate is built before its users")),
        Formula::Constant(truth) => Ok(builder.constant(*truth)),
        Formula::Not(operand) => Ok(build(operand, builder, variable_of, built)?.not()),
        Formula::Xor(operands) => each(operands)?
            .iter()
            .try_fold(builder.constant(false), |odd, next| builder.xor(&odd, next)),
        Formula::AtLeast(count, operands) if *count == 1 || *count == operands.len() => {
            builder.join(&each(operands)?, *count == operands.len())
        }
        Formula::AtLeast(count, operands) => builder.at_least(*count, &each(operands)?),
    }
}
