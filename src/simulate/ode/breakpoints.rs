//! Step functions, rewritten so that rounding cannot put their argument on the wrong step.
//!
//! An argument that counts as equal to the edge of a step is moved onto that edge. So `floor(t)` is
//! 10 throughout the instant at which `t` crosses 10.

use super::instrument::Instrument;
use crate::network::notation::{Slot, block};
use crate::network::{Access, Expr, Maths, Relation};

/// Where the steps of a function meet.
#[derive(Clone, Copy)]
pub enum Breakpoint {
    /// Where its operand, plus this, is a whole number.
    Whole(f64),
    /// Where its first operand is a multiple of the second.
    Multiple,
}

impl Breakpoint {
    pub fn of(expr: &Expr) -> Option<Self> {
        Some(match expr {
            Expr::ToInt(_) => Self::Whole(0.0),
            Expr::Maths(function, _) => match function.name {
                "floor" | "ceil" | "trunc" | "fint" => Self::Whole(0.0),
                "round" => Self::Whole(0.5),
                "fmod" => Self::Multiple,
                _ => return None,
            },
            _ => return None,
        })
    }
}

impl Instrument<'_> {
    /// Code for `written` on these operands.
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
        let snap = match kind {
            Breakpoint::Whole(shift) => {
                let shifted = if shift == 0.0 { kept[0].get() } else { kept[0].get() + shift };
                let edge = nearest(shifted.clone()) - shift;
                self.is_whole(shifted, written).then([kept[0].set(edge)])
            }
            Breakpoint::Multiple => {
                let is_multiple = self.is_whole(kept[0].get() / kept[1].get(), written);
                Expr::all([kept[1].get().is(0.0).negated(), is_multiple]).then([kept[0].set(0.0)])
            }
        };
        block([keep, snap]).yielding(value)
    }

    fn is_whole(&mut self, value: Expr, written: &Expr) -> Expr {
        self.comparison(Relation::Equal, [value.clone(), nearest(value), 0.0.into()], Some(written))
    }
}

fn nearest(value: Expr) -> Expr {
    Expr::Maths(Maths::NEAREST, vec![value])
}
