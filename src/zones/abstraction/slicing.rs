//! Slicing the untracked data out of code. Wherever control flow or an index depends on such data,
//! the sliced code makes a nondeterministic choice.

use std::sync::Arc;

use super::choices::ChoiceTape;
use super::untracked::{EnclosingFunction, UntrackedData};
use crate::base::Span;
use crate::network::notation::block;
use crate::network::{Access, Expr, Fold, FoldKind, Function, FunctionId, Index, Place, Program};

/// Rewrites code so that it computes only the tracked data.
pub struct Slicer<'a> {
    pub untracked: &'a UntrackedData<'a>,
    pub tape: ChoiceTape,
    /// The place to report if the code makes too many choices.
    pub span: Span,
    pub within: EnclosingFunction,
}

fn zero(access: Access) -> Expr {
    if access == Access::Int { 0.into() } else { 0.0.into() }
}

impl Slicer<'_> {
    pub fn functions(&mut self, program: &Program) -> Vec<Arc<Function>> {
        let rewrite = |(id, function): (usize, &Arc<Function>)| {
            self.within = Some(FunctionId::new(id));
            let (parameters, effects) = (function.parameters.clone(), function.effects.clone());
            Arc::new(Function {
                parameters,
                effects,
                body: self.slice(&function.body),
                ..**function
            })
        };
        let functions = program.functions.iter().enumerate().map(rewrite).collect();
        self.within = None;
        functions
    }

    fn is_unknown(&self, expr: &Expr) -> bool {
        self.untracked.is_unknown(expr, self.within)
    }

    /// Code with the same effects on the tracked data, and with the same value unless that is
    /// unknown.
    pub fn slice(&self, expr: &Expr) -> Expr {
        match expr {
            _ if self.is_unknown(expr) => self.effects(expr),
            Expr::CompareClocks(_, operands, span) => {
                block(operands[..2].iter().map(|side| self.slice(side)))
                    .yielding(self.tape.choice(2, *span))
            }
            Expr::Compare(_, pair) if pair.iter().any(|side| self.is_unknown(side)) => {
                block(pair.iter().map(|side| self.slice(side)))
                    .yielding(self.tape.choice(2, self.span))
            }
            // An integer that is 0 or 1 serves as a condition without a comparison.
            Expr::Not(operand) => self.truth(operand).negated(),
            Expr::All(operands) => {
                Expr::All(operands.iter().map(|operand| self.truth(operand)).collect())
            }
            Expr::Any(operands) => {
                Expr::Any(operands.iter().map(|operand| self.truth(operand)).collect())
            }
            Expr::If(parts) => {
                self.truth(&parts[0]).choose(self.slice(&parts[1]), self.slice(&parts[2]))
            }
            Expr::Loop(body, span) => Expr::Loop(Box::new(self.truth(body)), *span),
            Expr::Fold(fold) if fold.kind.is_test() => {
                Expr::Fold(Box::new(Fold { body: self.truth(&fold.body), ..**fold }))
            }
            Expr::Call(function, arguments, span) => self.call(*function, arguments, *span),
            _ => expr.map(&mut |operand| self.slice(operand), &mut |place| self.place(place)),
        }
    }

    /// Slices a condition. One whose value is unknown becomes a choice.
    pub fn truth(&self, expr: &Expr) -> Expr {
        if self.is_unknown(expr) {
            self.effects(expr).yielding(self.tape.choice(2, self.span))
        } else {
            self.slice(expr)
        }
    }

    fn call(&self, function: FunctionId, arguments: &[Expr], span: Span) -> Expr {
        let pass = |(argument, &(cell, access)): (&Expr, &_)| match self
            .untracked
            .is_local_untracked(cell, access)
        {
            true => self.slice(argument).yielding(zero(access)),
            false => self.slice(argument),
        };
        Expr::Call(
            function,
            arguments.iter().zip(&self.untracked.function(function).parameters).map(pass).collect(),
            span,
        )
    }

    /// Code for only the effects on the tracked data of an expression whose value is unknown.
    fn effects(&self, expr: &Expr) -> Expr {
        let dropped = |operand: &Expr| block([self.slice(operand)]);
        match expr {
            Expr::Call(function, arguments, span) => {
                block([self.call(*function, arguments, *span)])
            }
            Expr::If(parts) => self.truth(&parts[0]).choose(dropped(&parts[1]), dropped(&parts[2])),
            Expr::Fold(fold) => Expr::Fold(Box::new(Fold {
                kind: FoldKind::Each,
                body: dropped(&fold.body),
                ..**fold
            })),
            Expr::Assign(assign) => {
                // Of `x += e`, only the effects of `e` remain.
                let value = if assign.value.has(|node| matches!(node, Expr::Previous)) {
                    self.without_previous(&assign.value)
                } else {
                    dropped(&assign.value)
                };
                block(assign.target.operands().map(dropped).chain([value]))
            }
            _ => block(expr.operands().into_iter().map(dropped)),
        }
    }

    fn without_previous(&self, value: &Expr) -> Expr {
        match value {
            Expr::Previous => Expr::NOTHING,
            Expr::IntOp(_, pair, _) | Expr::RealOp(_, pair, _) | Expr::Compare(_, pair) => {
                block([self.without_previous(&pair[0]), self.slice(&pair[1])])
            }
            Expr::Check(operand, _) | Expr::ToReal(operand) => self.without_previous(operand),
            other => block([self.slice(other)]),
        }
    }

    /// Slices a place. An index whose value is unknown becomes a choice among all its values.
    pub fn place(&self, place: &Place) -> Place {
        let index = |index: &Index| match self.slice(&index.value) {
            effects if self.is_unknown(&index.value) => Index {
                value: effects.yielding(
                    self.tape.choice(index.range.count(), index.span).plus(index.range.low),
                ),
                ..*index
            },
            value => Index { value, ..*index },
        };
        Place {
            base: place.base.as_ref().map(|base| self.slice(base)),
            indices: place.indices.iter().map(index).collect(),
            ..*place
        }
    }
}
