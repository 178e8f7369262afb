//! The analyses that come before translation: reachable functions, inlining, and escaping locals.

use std::collections::HashSet;

use crate::network::{Address, Expr, FunctionId, Owner, Program};

/// A function of up to this many nodes is always inlined.
const SMALL_FUNCTION: usize = 80;
/// In a program of up to this many nodes, a function is also inlined if that adds no more than
/// [`SMALL_GROWTH`] nodes.
const SMALL_PROGRAM: usize = 12_000;
const SMALL_GROWTH: usize = 800;
/// Calls in the arms of a longer switch are not inlined, since the time to compile a function grows
/// faster than its size.
const SHORT_SWITCH: usize = 64;

/// The most nodes that are compiled, in one function and in all. A routine costs as much as some nodes.
const LARGEST_FUNCTION: usize = 200_000;
const LARGEST_PROGRAM: usize = 2_000_000;
const NODES_PER_ROUTINE: usize = 30;

pub struct CallGraph {
    /// Locals that are passed by reference, and so cannot stay in a register.
    escaping: HashSet<Address>,
    /// For each function, the number of its reachable call sites.
    calls: Vec<usize>,
    is_inlined: Vec<bool>,
    nodes: usize,
    /// The nodes in the largest function or routine.
    largest: usize,
}

impl CallGraph {
    pub fn new(program: &Program, routines: &[Expr]) -> Self {
        let count = program.functions.len();
        let mut call_graph = Self {
            escaping: HashSet::new(),
            calls: vec![0; count],
            is_inlined: vec![true; count],
            nodes: 0,
            largest: 0,
        };
        routines.iter().for_each(|routine| call_graph.visit(routine));
        // Callers come after their callees, so one backward pass finds everything reachable.
        for (position, function) in program.functions.iter().enumerate().rev() {
            if call_graph.calls[position] > 0 {
                call_graph.visit(&function.body);
            }
        }
        call_graph.choose_inlining(program);
        call_graph
    }

    /// Whether compiling would take many seconds, and gigabytes.
    pub fn is_too_large(&self, routines: usize) -> bool {
        self.largest > LARGEST_FUNCTION
            || self.nodes + NODES_PER_ROUTINE * routines > LARGEST_PROGRAM
    }

    fn visit(&mut self, expr: &Expr) {
        let before = self.nodes;
        expr.walk(&mut |node| {
            self.nodes += 1;
            match node {
                Expr::Call(callee, ..) => self.calls[*callee] += 1,
                Expr::Address(place) if place.owner == Owner::Local => {
                    self.escaping.insert(place.offset);
                }
                Expr::Switch(_, arms) if arms.len() > SHORT_SWITCH => {
                    for (_, arm) in arms {
                        if let Some(callee) = first_callee(arm) {
                            self.is_inlined[callee] = false;
                        }
                    }
                }
                _ => {}
            }
        });
        self.largest = self.largest.max(self.nodes - before);
    }

    fn choose_inlining(&mut self, program: &Program) {
        let mut sizes: Vec<usize> = Vec::new();
        for (position, function) in program.functions.iter().enumerate() {
            let mut size = 0;
            function.body.walk(&mut |node| match node {
                Expr::Call(callee, ..) if self.is_inlined[*callee] => size += 1 + sizes[*callee],
                _ => size += 1,
            });
            let adds_little = self.nodes <= SMALL_PROGRAM
                && size * self.calls[position].saturating_sub(1) <= SMALL_GROWTH;
            self.is_inlined[position] &=
                size <= SMALL_FUNCTION || (adds_little && self.calls[position] > 0);
            sizes.push(size);
        }
    }

    pub fn is_inlined(&self, function: FunctionId) -> bool {
        self.is_inlined[function]
    }

    pub fn needs_code(&self, function: FunctionId) -> bool {
        self.calls[function] > 0 && !self.is_inlined(function)
    }

    pub fn escapes(&self, local: Address) -> bool {
        self.escaping.contains(&local)
    }

    /// Whether running the expression can use fuel.
    pub fn uses_fuel(&self, expr: &Expr, program: &Program) -> bool {
        let mut uses = false;
        expr.walk(&mut |node| match node {
            Expr::Loop(..) | Expr::Fold(_) => uses = true,
            Expr::Call(callee, ..) => {
                uses |= !self.is_inlined(*callee)
                    || self.uses_fuel(&program.functions[*callee].body, program)
            }
            _ => {}
        });
        uses
    }
}

/// The function that an arm of a switch calls, or tests the result of.
fn first_callee(arm: &Expr) -> Option<FunctionId> {
    match arm {
        Expr::Call(callee, ..) => Some(*callee),
        Expr::Not(operand) => first_callee(operand),
        Expr::If(parts) => first_callee(&parts[0]),
        _ => None,
    }
}
