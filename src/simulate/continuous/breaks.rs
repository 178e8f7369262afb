//! Functions with a corner or a jump, rewritten to note on the tape which piece of them is in force.
//!
//! A flat piece shows nothing of the next one, so neither a step of integration nor a search for a
//! crossing may pass over the end of a piece.

use std::f64::consts::PI;

use super::instrument::Instrument;
use crate::network::notation::{Slot, block};
use crate::network::{Access, Arithmetic, Expr, Maths, Relation};

/// Where the pieces of a function meet.
#[derive(Clone, Copy)]
pub enum Break {
    /// Where an operand is zero.
    Zero,
    /// Where its two operands are equal.
    Tie,
    /// Where its operand, plus this, is a whole number.
    Whole(f64),
    /// Where its first operand is a multiple of the second.
    Multiple,
}

impl Break {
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
    /// `written` with its operands replaced, and sensed.
    pub(super) fn piecewise(&mut self, kind: Break, written: &Expr, operands: Vec<Expr>) -> Expr {
        let kept: Vec<Slot> = operands.iter().map(|_| self.program.local(Access::Real)).collect();
        let keep = block(kept.iter().zip(operands).map(|(slot, operand)| slot.set(operand)));
        let mut slots = kept.iter();
        let value = written
            .map(&mut |_| slots.next().map_or(Expr::NOTHING, |slot| slot.get()), &mut Clone::clone);
        let sense = match kind {
            Break::Zero => block(kept.iter().map(|slot| self.sense_tie(slot.get(), 0.0.into()))),
            Break::Tie => self.sense_tie(kept[0].get(), kept[1].get()),
            Break::Whole(shift) => {
                let shifted = || kept[0].get() + shift;
                let edge = apply(Maths::ROUND, shifted()) - shift;
                self.sense_whole(shifted(), written).then([kept[0].set(edge)])
            }
            Break::Multiple => {
                let is_multiple = self.sense_whole(kept[0].get() / kept[1].get(), written);
                Expr::all([kept[1].get().is(0.0).negated(), is_multiple]).then([kept[0].set(0.0)])
            }
        };
        block([keep, sense]).yielding(value)
    }

    fn sense_tie(&mut self, left: Expr, right: Expr) -> Expr {
        self.comparison(Relation::Equal, [left, right, 0.0.into()], None)
    }

    /// Yields whether a value counts as whole. Its gap is a wave that is zero there, and since a
    /// wave repeats, the pieces are numbered too: whole numbers evenly, and what lies between oddly.
    fn sense_whole(&mut self, value: Expr, written: &Expr) -> Expr {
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
            self.tape.number_piece(Expr::ToInt(Box::new(piece))),
        ])
        .yielding(is_whole.get())
    }
}
