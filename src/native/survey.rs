//! What the compiler needs to know about the whole program before it starts.

use std::collections::HashSet;

use crate::model::{Address, Expr, FunctionId, Owner, Program};

/// A function of up to this many nodes is copied into its callers.
const INLINE_LIMIT: usize = 80;

pub struct Survey {
    /// Locals that are passed by reference, and so cannot stay in a register.
    escaping: HashSet<Address>,
    /// The size of each function, with what is copied into it.
    sizes: Vec<usize>,
    is_reached: Vec<bool>,
}

impl Survey {
    pub fn new(program: &Program, routines: &[Expr]) -> Self {
        let mut survey = Self {
            escaping: HashSet::new(),
            sizes: Vec::new(),
            is_reached: vec![false; program.functions.len()],
        };
        for function in &program.functions {
            survey.sizes.push(survey.size(&function.body));
        }
        routines.iter().for_each(|routine| survey.visit(routine));
        // Callers come after their callees, so one backward pass finds everything reachable.
        for (position, function) in program.functions.iter().enumerate().rev() {
            if survey.is_reached[position] {
                survey.visit(&function.body);
            }
        }
        survey
    }

    fn size(&self, expr: &Expr) -> usize {
        let mut size = 0;
        expr.walk(&mut |node| match node {
            Expr::Call(callee, ..) if self.is_inlined(*callee) => size += 1 + self.sizes[*callee],
            _ => size += 1,
        });
        size
    }

    fn visit(&mut self, expr: &Expr) {
        expr.walk(&mut |node| match node {
            Expr::Call(callee, ..) => self.is_reached[*callee] = true,
            Expr::Address(place) if place.owner == Owner::Local => {
                drop(self.escaping.insert(place.offset))
            }
            _ => {}
        });
    }

    pub fn is_inlined(&self, function: FunctionId) -> bool {
        self.sizes[function] <= INLINE_LIMIT
    }

    pub fn needs_code(&self, function: FunctionId) -> bool {
        self.is_reached[function] && !self.is_inlined(function)
    }

    pub fn escapes(&self, local: Address) -> bool {
        self.escaping.contains(&local)
    }

    /// Whether running the expression can use fuel.
    pub fn burns_fuel(&self, expr: &Expr, program: &Program) -> bool {
        let mut burns = false;
        expr.walk(&mut |node| match node {
            Expr::Loop(..) | Expr::Fold(_) => burns = true,
            Expr::Call(callee, ..) => {
                burns |= !self.is_inlined(*callee)
                    || self.burns_fuel(&program.functions[*callee].body, program)
            }
            _ => {}
        });
        burns
    }
}
