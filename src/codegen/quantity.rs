//! A value that needs code only if it is not a constant.

use super::{Machine, Routine, Routines};
use crate::network::{Cell, Expr, Fault};

#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    Fixed(Cell),
    Computed(Routine),
}

impl Quantity {
    pub fn new(expr: &Expr, routines: &mut Routines) -> Self {
        expr.constant().map_or_else(|| Self::Computed(routines.add(expr.clone())), Self::Fixed)
    }

    #[inline]
    pub fn get(self, machine: &mut Machine) -> Result<Cell, Box<Fault>> {
        match self {
            Self::Fixed(value) => Ok(value),
            Self::Computed(routine) => machine.call(routine),
        }
    }
}
