//! The data and the functions of a model, without its automata.

use std::sync::Arc;

use super::{Access, Address, Cell, Effects, Expr, Owner, Place, Type, VariableId, clock, header};
use crate::base::show_real;

/// A variable that is part of the state, or a channel.
#[derive(Clone, Debug)]
pub struct Variable {
    /// The full name, which includes the process, as in `pump1.x`.
    pub name: String,
    pub ty: Type,
    pub address: Address,
    /// Whether some location sets the derivative of a clock in it.
    pub has_flow: bool,
    /// The cells that do not tell states apart in an exhaustive query, in order and counted from its
    /// first.
    pub meta: Vec<std::ops::Range<u32>>,
}

impl Variable {
    pub fn cells(&self) -> std::ops::Range<usize> {
        self.address.index()..self.address.index() + self.ty.cells() as usize
    }

    pub fn is_meta_at(&self, address: Address) -> bool {
        let offset = address.0 - self.address.0;
        let next = self.meta.partition_point(|cells| cells.end <= offset);
        self.meta.get(next).is_some_and(|cells| cells.contains(&offset))
    }

    /// The name of the scalar at `address`, such as `queue[2].size`.
    pub fn name_at(&self, address: Address) -> String {
        format!("{}{}", self.name, self.ty.path_to(address.0 - self.address.0))
    }
}

/// No function can call itself, so its parameters and locals have fixed cells.
#[derive(Debug)]
pub struct Function {
    /// A reference parameter's cell holds an address.
    pub parameters: Vec<(Address, Access)>,
    pub result: Access,
    pub body: Expr,
    pub effects: Effects,
    /// How deeply expressions nest in a call of it, counting those of the functions that it calls.
    pub height: usize,
}

#[derive(Clone, Debug)]
pub struct Program {
    /// The memory before a run. Its length is that of every memory.
    pub initial: Vec<Cell>,
    /// The variables, in the order of their addresses.
    pub variables: Vec<Variable>,
    /// A function calls only those before it.
    pub functions: Vec<Arc<Function>>,
}

impl Default for Program {
    fn default() -> Self {
        let mut initial = vec![Cell::default(); header::CELLS];
        initial[header::BRIEFEST] = f64::INFINITY.into();
        Self { initial, variables: Vec::new(), functions: Vec::new() }
    }
}

impl Program {
    /// The variable that holds a cell of the state.
    pub fn variable_at(&self, address: Address) -> VariableId {
        VariableId::new(
            self.variables
                .partition_point(|variable| variable.address <= address)
                .saturating_sub(1),
        )
    }

    /// The declared type of the scalar at a place of the state, with each index at its lowest.
    pub fn type_at(&self, place: &Place) -> Option<&Type> {
        let Owner::State(variable) = place.owner else { return None };
        let variable = self.variables.get(variable.index())?;
        variable.ty.scalar_at(place.offset.0.checked_sub(variable.address.0)?)
    }

    pub fn name_at(&self, address: Address) -> String {
        self.variables[self.variable_at(address)].name_at(address)
    }

    /// The cells that a run can change, the time included. Short gaps are filled, since one long
    /// copy is quicker than many short ones.
    pub fn state_cells(&self) -> Vec<std::ops::Range<usize>> {
        let mut parts: Vec<_> = std::iter::once(0..header::OF_STATE).collect();
        for cells in self.variables.iter().map(Variable::cells) {
            match parts.last_mut() {
                Some(last) if cells.start <= last.end + 64 && last.end >= header::CELLS => {
                    last.end = cells.end
                }
                _ => parts.push(cells),
            }
        }
        parts
    }

    /// Every scalar of the state.
    pub fn scalars(&self) -> impl Iterator<Item = (&Variable, Address, &Type)> {
        self.variables.iter().flat_map(|variable| {
            let scalars = variable.ty.scalars().into_iter();
            scalars.map(move |(offset, ty)| (variable, variable.address.plus(offset), ty))
        })
    }
}

/// A number or a boolean as a modeller would write it; `None` for anything else.
pub fn show_scalar(memory: &[Cell], address: Address, ty: &Type) -> Option<String> {
    match ty {
        Type::Bool => Some(memory[address].is_true().to_string()),
        Type::Int(_) => Some(memory[address].int().to_string()),
        Type::Real => Some(show_real(memory[address].real())),
        Type::Clock { .. } => Some(show_real(clock::read(memory, address))),
        _ => None,
    }
}
