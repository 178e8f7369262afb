//! Temporal formulas. Each part without a temporal operator becomes one atom.

use super::{Checked, Lowering};
use crate::base::Diagnostic;
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{BinaryOp, ExprKind, Quantifier, Temporal, TemporalOp};
use crate::network::Label;
use crate::query::Formula;

/// The disjunction of at least one formula, as a balanced tree so that it is not deep.
fn any_of(mut formulas: Vec<Formula>) -> Formula {
    if formulas.len() == 1 {
        return formulas.remove(0);
    }
    let second_half = formulas.split_off(formulas.len() / 2);
    Formula::Or(Box::new([any_of(formulas), any_of(second_half)]))
}

impl Lowering<'_> {
    pub(super) fn formula(&mut self, expr: &ast::Expr, atoms: &mut Vec<Label>) -> Checked<Formula> {
        match &expr.kind {
            ExprKind::Temporal(temporal) => self.temporal(temporal, atoms),
            ExprKind::Unary(_, operand) if expr.is_temporal() => {
                Ok(self.formula(operand, atoms)?.not())
            }
            ExprKind::Binary(op, left, right) if expr.is_temporal() => {
                let (left, right) = (self.formula(left, atoms)?, self.formula(right, atoms)?);
                Ok(match op {
                    BinaryOp::And => Formula::Or(Box::new([left.not(), right.not()])).not(),
                    BinaryOp::Imply => Formula::Or(Box::new([left.not(), right])),
                    _ => Formula::Or(Box::new([left, right])),
                })
            }
            ExprKind::Quantified(quantifier, binding, body) if expr.is_temporal() => {
                let signed = |formula: Formula| {
                    if *quantifier == Quantifier::Forall { formula.not() } else { formula }
                };
                let members =
                    self.for_each_instance(binding, true, |this| this.formula(body, atoms))?;
                let witnesses = members.into_iter().map(|(exists, formula)| {
                    atoms.push(Label { expr: exists, span: expr.span });
                    Formula::Or(Box::new([
                        Formula::Atom(atoms.len() - 1).not(),
                        signed(formula).not(),
                    ]))
                    .not()
                });
                Ok(signed(any_of(witnesses.collect())))
            }
            _ => {
                atoms.push(self.property(expr)?);
                Ok(Formula::Atom(atoms.len() - 1))
            }
        }
    }

    fn temporal(&mut self, temporal: &Temporal, atoms: &mut Vec<Label>) -> Checked<Formula> {
        let left = temporal.left.as_ref().map(|left| self.formula(left, atoms)).transpose()?;
        let right = self.formula(&temporal.right, atoms)?;
        let Some([earliest, latest]) = &temporal.delays else {
            return Ok(Formula::Next(Box::new(right)));
        };
        let delays = [self.bound(earliest)?, self.bound(latest)?];
        if delays[0] > delays[1] {
            return Err(Diagnostic::at(
                earliest.span.to(latest.span),
                "this interval ends before it starts",
            ));
        }
        Ok(match temporal.op {
            TemporalOp::Release => {
                Formula::Until(left.map(|left| Box::new(left.not())), delays, Box::new(right.not()))
                    .not()
            }
            _ => Formula::Until(left.map(Box::new), delays, Box::new(right)),
        })
    }
}
