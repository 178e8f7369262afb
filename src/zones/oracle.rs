//! Code for the discrete part of a model, in which whatever depends on an unknown asks an oracle.
//!
//! The oracle is a tape of choices in memory. Running the same code again with every tape gives
//! every outcome.

use std::sync::Arc;

use super::unknown::{Unknowns, Within};
use crate::base::Span;
use crate::network::notation::{Row, Slot, block};
use crate::network::{
    Access, Cell, Expr, FaultKind, Fold, FoldKind, Function, FunctionId, Index, Limits, Place,
    Program, Range,
};

/// The most choices in one transition or one guard.
const TAPE: usize = 64;

/// The first answers; any further ones are 0.
pub type Tape = smallvec::SmallVec<[u32; 4]>;

#[derive(Clone, Copy)]
pub struct Oracle {
    answers: Row,
    /// How many answers each question had.
    options: Row,
    asked: Slot,
}

impl Oracle {
    pub fn new(program: &mut Program) -> Self {
        Self {
            answers: program.row(TAPE, Access::Int, 0),
            options: program.row(TAPE, Access::Int, 0),
            asked: program.slot(Access::Int),
        }
    }

    /// Code that yields one of the integers from 0 to below `options`.
    fn ask(self, options: u64, span: Span) -> Expr {
        let room = Limits::Int(Range::new(0, TAPE as i64 - 1));
        let note = self.options.set(
            self.asked.get().checked(room, FaultKind::TooManyChoices.at(span)),
            options as i64,
        );
        note.yielding(self.answers.get(self.asked.update(|asked| asked.plus(1)).plus(-1)))
    }

    /// A question from outside the code; `None` when the tape is full.
    pub fn choose(self, options: usize, memory: &mut [Cell]) -> Option<usize> {
        let position = Some(self.questions(memory)).filter(|position| *position < TAPE)?;
        (memory[self.asked.address].0, memory[self.options.at(position).address].0) =
            (position as u64 + 1, options as u64);
        Some(memory[self.answers.at(position).address].0 as usize)
    }

    #[inline]
    pub fn questions(self, memory: &[Cell]) -> usize {
        memory[self.asked.address].0 as usize
    }

    /// Sets the answers for the next run of some code. The tape in memory must be blank.
    #[inline]
    pub fn load(self, tape: &[u32], memory: &mut [Cell]) {
        tape.iter().enumerate().for_each(|(position, answer)| {
            memory[self.answers.at(position).address].0 = (*answer).into()
        });
    }

    /// Blanks the tape that has been run, and returns the one after it, counting as an odometer does.
    #[inline]
    pub fn next_tape(self, memory: &mut [Cell]) -> Option<Tape> {
        let asked = Some(std::mem::take(&mut memory[self.asked.address]).0 as usize)
            .filter(|asked| *asked > 0)?;
        let mut tape: Tape = (0..asked)
            .map(|position| std::mem::take(&mut memory[self.answers.at(position).address]).0 as u32)
            .collect();
        while let Some(last) = tape.pop() {
            if u64::from(last) + 1 < memory[self.options.at(tape.len()).address].0 {
                tape.push(last + 1);
                return Some(tape);
            }
        }
        None
    }
}

/// Rewrites code so that it computes only what is known.
pub struct Abstraction<'a> {
    pub unknowns: &'a Unknowns<'a>,
    pub oracle: Oracle,
    /// Where a fault of the oracle is said to be.
    pub span: Span,
    pub within: Within,
}

fn zero(access: Access) -> Expr {
    if access == Access::Int { 0.into() } else { 0.0.into() }
}

impl Abstraction<'_> {
    pub fn functions(&mut self, program: &Program) -> Vec<Arc<Function>> {
        let rewrite = |(id, function): (usize, &Arc<Function>)| {
            self.within = Some(FunctionId::new(id));
            let (parameters, effects) = (function.parameters.clone(), function.effects.clone());
            Arc::new(Function {
                parameters,
                effects,
                body: self.known(&function.body),
                ..**function
            })
        };
        let functions = program.functions.iter().enumerate().map(rewrite).collect();
        self.within = None;
        functions
    }

    fn is_unknown(&self, expr: &Expr) -> bool {
        self.unknowns.is_unknown(expr, self.within)
    }

    /// The same effects on all that is known, and the same value if that is known.
    pub fn known(&self, expr: &Expr) -> Expr {
        match expr {
            _ if self.is_unknown(expr) => self.effects(expr),
            Expr::CompareClocks(_, operands, span) => {
                block(operands[..2].iter().map(|side| self.known(side)))
                    .yielding(self.oracle.ask(2, *span))
            }
            Expr::Compare(_, pair) if pair.iter().any(|side| self.is_unknown(side)) => {
                block(pair.iter().map(|side| self.known(side)))
                    .yielding(self.oracle.ask(2, self.span))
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
                self.truth(&parts[0]).choose(self.known(&parts[1]), self.known(&parts[2]))
            }
            Expr::Loop(body, span) => Expr::Loop(Box::new(self.truth(body)), *span),
            Expr::Fold(fold) if fold.kind.is_test() => {
                Expr::Fold(Box::new(Fold { body: self.truth(&fold.body), ..**fold }))
            }
            Expr::Call(function, arguments, span) => self.call(*function, arguments, *span),
            _ => expr.map(&mut |operand| self.known(operand), &mut |place| self.place(place)),
        }
    }

    pub fn truth(&self, expr: &Expr) -> Expr {
        if self.is_unknown(expr) {
            self.effects(expr).yielding(self.oracle.ask(2, self.span))
        } else {
            self.known(expr)
        }
    }

    fn call(&self, function: FunctionId, arguments: &[Expr], span: Span) -> Expr {
        let pass = |(argument, &(cell, access)): (&Expr, &_)| match self
            .unknowns
            .is_local_lost(cell, access)
        {
            true => self.known(argument).yielding(zero(access)),
            false => self.known(argument),
        };
        Expr::Call(
            function,
            arguments.iter().zip(&self.unknowns.function(function).parameters).map(pass).collect(),
            span,
        )
    }

    /// What evaluating an expression with an unknown value does to all that is known.
    fn effects(&self, expr: &Expr) -> Expr {
        let dropped = |operand: &Expr| block([self.known(operand)]);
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
                // `x += e` is left with just what `e` does.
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
                block([self.without_previous(&pair[0]), self.known(&pair[1])])
            }
            Expr::Check(operand, _) | Expr::ToReal(operand) => self.without_previous(operand),
            other => block([self.known(other)]),
        }
    }

    /// An unknown index may be any.
    pub fn place(&self, place: &Place) -> Place {
        let index = |index: &Index| match self.known(&index.value) {
            effects if self.is_unknown(&index.value) => Index {
                value: effects.yielding(
                    self.oracle.ask(index.range.count(), index.span).plus(index.range.low),
                ),
                ..*index
            },
            value => Index { value, ..*index },
        };
        Place {
            base: place.base.as_ref().map(|base| self.known(base)),
            indices: place.indices.iter().map(index).collect(),
            ..*place
        }
    }
}
