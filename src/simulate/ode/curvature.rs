//! Finds the parts of a network that are curved, which means not linear in time.

use std::collections::HashMap;

use crate::network::{
    Condition, Constraint, Effects, Expr, Label, Location, Network, Program, VariableId, slope,
};

/// The functions that jump, and `fabs`, which does so as a divisor.
const JUMPING: [&str; 9] =
    ["copysign", "signbit", "floor", "ceil", "trunc", "fint", "round", "fmod", "fabs"];

/// Tells curved expressions from linear ones.
pub struct Curvature {
    /// For each variable, whether some derivative in it varies with time.
    is_integrated: Vec<bool>,
}

impl Curvature {
    pub fn new(network: &Network, program: &Program) -> Self {
        let mut is_integrated = vec![false; program.variables.len()];
        for flow in network.locations.iter().flat_map(|location| &location.flows) {
            is_integrated[program.variable_at(flow.clock.offset)] |= flow.rate.reads_clock(program);
        }
        Self { is_integrated }
    }

    pub fn is_integrated(&self, variable: VariableId) -> bool {
        self.is_integrated[variable]
    }

    pub fn is_curved(&self, value: &Expr, program: &Program) -> bool {
        value.reads_clock(program)
            && (slope(value, program).is_none() || self.reads_integrated(value, program))
    }

    fn reads_integrated(&self, value: &Expr, program: &Program) -> bool {
        let reads = Effects::of(program, [value]).reads;
        reads.iter().filter_map(|region| region.variable()).any(|id| self.is_integrated[id])
    }

    /// Whether a value may jump at a surface along which the state slides.
    pub fn may_slide(&self, value: &Expr, program: &Program) -> bool {
        self.reads_integrated(value, program) && may_jump(value, program)
    }

    pub fn has_curved_side(&self, constraint: &Constraint, program: &Program) -> bool {
        self.is_curved(&constraint.left, program) || self.is_curved(&constraint.right, program)
    }

    fn is_in(&self, condition: &Condition, program: &Program) -> bool {
        match condition {
            Condition::Steady(_) | Condition::Deadlock(_) => false,
            Condition::Opaque(_) => true,
            Condition::Constraint(constraint) => self.has_curved_side(constraint, program),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().any(|part| self.is_in(part, program))
            }
        }
    }

    pub fn is_in_label(&self, label: &Label, program: &Program) -> bool {
        self.is_in(&Condition::of(&label.expr, program), program)
    }

    pub fn is_in_network(&self, network: &Network, program: &Program) -> bool {
        let invariants = network.locations.iter().flat_map(|location| &location.invariant);
        let mut labels = invariants.chain(network.edges.iter().flat_map(|edge| &edge.guard));
        self.is_integrated.contains(&true)
            || network.locations.iter().any(|location| has_hazard(network, location, program))
            || labels.any(|label| self.is_in_label(label, program))
    }

    /// Whether two flows may set the rate of one integrated clock at once.
    pub fn may_conflict(&self, network: &Network, program: &Program) -> bool {
        let mut setters = HashMap::new();
        network.locations.iter().enumerate().any(|(id, location)| {
            let flows = location.flows.iter();
            flows.filter(|flow| self.is_integrated[program.variable_at(flow.clock.offset)]).any(
                |flow| {
                    let earlier = setters.insert(flow.clock.offset, (location.process, id));
                    flow.clock.fixed().is_none()
                        || earlier
                            .is_some_and(|earlier| earlier.0 != location.process || earlier.1 == id)
                },
            )
        })
    }
}

fn may_jump(value: &Expr, program: &Program) -> bool {
    value.has(|node| match node {
        Expr::Compare(_, pair) => pair[0].is_real(program),
        Expr::CompareClocks(..) | Expr::ToInt(_) => true,
        Expr::Maths(function, _) => JUMPING.contains(&function.name),
        Expr::Call(function, ..) => may_jump(&program.functions[*function].body, program),
        _ => false,
    })
}

/// Whether a location has an edge to take, and an exponential rate that varies with time.
pub fn has_hazard(network: &Network, location: &Location, program: &Program) -> bool {
    location.rate.as_ref().is_some_and(|rate| rate.expr.reads_clock(program))
        && network.outputs(location).next().is_some()
}
