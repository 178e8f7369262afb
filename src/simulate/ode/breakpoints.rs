//! Functions with a corner or a jump, rewritten to log which of their pieces is in force.
//!
//! A flat piece shows nothing of the next one, so neither a step of integration nor a search for a
//! crossing may pass over the end of a piece.

use std::f64::consts::PI;

use super::instrument::Instrument;
use crate::network::notation::{Slot, block};
use crate::network::{Access, Arithmetic, Expr, Maths, Relation};

/// Where the pieces of a function meet.
#[derive(Clone, Copy)]
pub enum Breakpoint {
    /// Where an operand is zero.
    Zero,
    /// Where its two operands are equal.
    Tie,
    /// Where its operand, plus this, is a whole number.
    Whole(f64),
    /// Where its first operand is a multiple of the second.
    Multiple,
}

impl Breakpoint {
    pub fn of(expr: &Expr) -> Option<Self> {
        Some(match expr {
            Expr::RealOp(Arithmetic::Min | Arithmetic::Max, ..) => Self::Tie,
            Expr::ToInt(_) => Self::Whole(0.0),
            Expr::Maths(function, _) => match function.name {
                "fabs" | "copysign" | "signbit" | "hypot" | "atan2" => Self::Zero,
                "fmax" | "fmin" | "fdim" => Self::Tie,
                "floor" | "ceil" | "trunc" | "fint" => Self::Whole(0.0),
                "round" => Self::Whole(0.5),
                "fmod" => Self::Multiple,
                _ => return None,
            },
            _ => return None,
        })
    }
}

fn apply(function: &'static Maths, operand: Expr) -> Expr {
    Expr::Maths(function, vec![operand])
}

impl Instrument<'_> {
    /// Code for `written` on these operands, which also logs how near they are to a breakpoint.
    pub(super) fn piecewise(
        &mut self,
        kind: Breakpoint,
        written: &Expr,
        operands: Vec<Expr>,
    ) -> Expr {
        let kept: Vec<Slot> = operands.iter().map(|_| self.program.local(Access::Real)).collect();
        let keep = block(kept.iter().zip(operands).map(|(slot, operand)| slot.set(operand)));
        let mut slots = kept.iter();
        let value = written
            .map(&mut |_| slots.next().map_or(Expr::NOTHING, |slot| slot.get()), &mut Clone::clone);
        let logging = match kind {
            Breakpoint::Zero => block(kept.iter().map(|slot| self.log_tie(slot.get(), 0.0.into()))),
            Breakpoint::Tie => self.log_tie(kept[0].get(), kept[1].get()),
            Breakpoint::Whole(shift) => {
                let shifted = || kept[0].get() + shift;
                let edge = apply(Maths::ROUND, shifted()) - shift;
                self.log_whole(shifted(), written).then([kept[0].set(edge)])
            }
            Breakpoint::Multiple => {
                let is_multiple = self.log_whole(kept[0].get() / kept[1].get(), written);
                Expr::all([kept[1].get().is(0.0).negated(), is_multiple]).then([kept[0].set(0.0)])
            }
        };
        block([keep, logging]).yielding(value)
    }

    fn log_tie(&mut self, left: Expr, right: Expr) -> Expr {
        self.comparison(Relation::Equal, [left, right, 0.0.into()], None)
    }

    /// Yields whether a value counts as a whole number. Its residual is a sine that is zero at
    /// those. Since a sine repeats, the pieces are numbered too: whole numbers get even numbers,
    /// and the intervals between them odd ones.
    fn log_whole(&mut self, value: Expr, written: &Expr) -> Expr {
        let (kept, is_whole) = (self.program.local(Access::Real), self.program.local(Access::Int));
        let wave = apply(Maths::SIN, kept.get() * PI) * PI.recip();
        let test =
            self.comparison(Relation::Equal, [wave, 0.0.into(), kept.get().abs()], Some(written));
        let piece = is_whole.get().choose(
            apply(Maths::ROUND, kept.get()) * 2.0,
            apply(Maths::FLOOR, kept.get()) * 2.0 + 1.0,
        );
        block([
            kept.set(value),
            is_whole.set(test),
            self.log.number_piece(Expr::ToInt(Box::new(piece))),
        ])
        .yielding(is_whole.get())
    }
}
