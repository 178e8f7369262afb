//! Rewrites comparisons of reals so that the integrator and the discrete engines agree on them.
//!
//! Each comparison gets a cell, its *site*, which widens its slack. At a crossing the integrator
//! sets that so that the two sides count as equal, whatever rounding has left between them.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::breakpoints::Breakpoint;
use crate::base::Span;
use crate::network::notation::{Slot, call};
use crate::network::{Access, Effects, Expr, Function, FunctionId, Place, Program, Relation};
use crate::simulate::plan::narrow::number;

/// This keeps the slack above the numbers that have underflowed, whose signs mean nothing.
pub const LEAST_WIDENING: f64 = 1e-277;

/// Adds the sites to expressions, and to copies of the functions that they call.
pub struct Instrument<'p> {
    pub program: &'p mut Program,
    /// The rewritten copy of each function.
    copies: HashMap<FunctionId, FunctionId>,
    /// Comparisons of the same two expressions share a cell that widens their slack, so that a
    /// guard and an invariant always agree on whether a boundary has been reached.
    sites: HashMap<u64, Slot>,
}

impl<'p> Instrument<'p> {
    pub fn new(program: &'p mut Program) -> Self {
        Self { program, copies: HashMap::new(), sites: HashMap::new() }
    }

    /// The condition with its comparisons rewritten, in a form that the discrete engines take for a
    /// test on data.
    pub fn instrumented(&mut self, condition: &Expr) -> Expr {
        let effects = Effects { reads_clock: false, ..Effects::of(self.program, [condition]) };
        let body = self.rewrite(condition, false);
        self.as_data_test(body, effects)
    }

    /// The same for a comparison of numbers that are not part of the model.
    pub fn instrumented_comparison(&mut self, left: Expr, relation: Relation, right: Expr) -> Expr {
        let body = self.comparison(relation, [left, right, 0.0.into()], None);
        self.as_data_test(body, Effects::default())
    }

    /// Wraps code in a function whose declared effects read no clock.
    fn as_data_test(&mut self, body: Expr, effects: Effects) -> Expr {
        let function =
            Function { parameters: Vec::new(), result: Access::Int, body, effects, height: 0 };
        call(self.program.add(function), [])
    }

    /// The same for a number, which stays one that reads clocks.
    pub fn instrumented_value(&mut self, value: &Expr) -> Expr {
        self.rewrite(value, false)
    }

    /// Inside a function any real may have come from a clock, so all comparisons count there.
    fn rewrite(&mut self, expr: &Expr, is_inside: bool) -> Expr {
        if !is_inside && !expr.reads_clock(self.program) {
            return expr.clone();
        }
        match expr {
            Expr::CompareClocks(relation, parts, span) => {
                let [left, right] = [0, 1].map(|side| self.rewrite(&parts[side], is_inside));
                let parts = [number(&left, *span), number(&right, *span), parts[2].clone()];
                self.comparison(*relation, parts, Some(expr))
            }
            Expr::Compare(relation, pair) if pair[0].is_real(self.program) => {
                let [left, right] = [0, 1].map(|side| self.rewrite(&pair[side], is_inside));
                self.comparison(*relation, [left, right, 0.0.into()], Some(expr))
            }
            _ if let Some(kind) = Breakpoint::of(expr) => {
                let operands = expr.operands().into_iter();
                let operands = operands.map(|operand| self.rewrite(operand, is_inside)).collect();
                self.piecewise(kind, expr, operands)
            }
            Expr::Call(function, arguments, span) => {
                let arguments =
                    arguments.iter().map(|argument| self.rewrite(argument, is_inside)).collect();
                Expr::Call(self.copy_of(*function), arguments, *span)
            }
            _ => {
                let this = std::cell::RefCell::new(self);
                expr.map(
                    &mut |operand| this.borrow_mut().rewrite(operand, is_inside),
                    &mut |place| this.borrow_mut().place(place, is_inside),
                )
            }
        }
    }

    fn place(&mut self, place: &Place, is_inside: bool) -> Place {
        let mut place = place.clone();
        for operand in place.operands_mut() {
            *operand = self.rewrite(operand, is_inside);
        }
        place
    }

    fn copy_of(&mut self, id: FunctionId) -> FunctionId {
        if let Some(copy) = self.copies.get(&id) {
            return *copy;
        }
        let original = self.program.functions[id].clone();
        let body = self.rewrite(&original.body, true);
        let copy = if body == original.body {
            id
        } else {
            let (parameters, effects) = (original.parameters.clone(), original.effects.clone());
            self.program.add(Function { parameters, effects, body, ..*original })
        };
        self.copies.insert(id, copy);
        copy
    }

    /// Code that compares `[left, right, drift]` at a site. `written` is the comparison
    /// in the model, if it is there.
    pub fn comparison(
        &mut self,
        relation: Relation,
        parts: [Expr; 3],
        written: Option<&Expr>,
    ) -> Expr {
        let site = match written.map(sides_key) {
            Some(key) => *self
                .sites
                .entry(key)
                .or_insert_with(|| self.program.slot_from(Access::Real, LEAST_WIDENING)),
            None => self.program.slot_from(Access::Real, LEAST_WIDENING),
        };
        let [left, right, drift] = parts;
        Expr::CompareClocks(relation, Box::new([left, right, drift + site.get()]), Span::default())
    }
}

/// A hash that is the same for two comparisons of the same sides, in either order and wherever they
/// are written.
fn sides_key(comparison: &Expr) -> u64 {
    let mut keys = Vec::new();
    comparison.each_operand(|side| {
        let mut hasher = DefaultHasher::new();
        side.walk(&mut |node| {
            std::mem::discriminant(node).hash(&mut hasher);
            node.constant().hash(&mut hasher);
            match node {
                Expr::Load(place, _) => place.offset.hash(&mut hasher),
                Expr::Call(function, ..) => function.hash(&mut hasher),
                Expr::Maths(function, _) => function.name.hash(&mut hasher),
                Expr::RealOp(op, ..) => (*op as u8).hash(&mut hasher),
                _ => {}
            }
        });
        keys.push(hasher.finish());
    });
    keys.into_iter().take(2).fold(0, u64::wrapping_add)
}
