//! The names by which queries refer to the parts of a network that was not read from UPPAAL's text.

use super::operand::Operand;
use super::scope::{Names, Scope, Symbol};
use super::{Lowering, System};
use crate::base::{Diagnostic, Sources, Span};
use crate::formats::uppaal::syntax::ast;
use crate::network::{Expr, LocationId, Network, Owner, Place, Program, Type};

impl From<Network> for System {
    /// Queries can name the network's variables, clocks, processes and locations.
    fn from(network: Network) -> Self {
        let mut names = Names::default();
        for (id, process) in network.process_ids().zip(&network.processes) {
            let location =
                |id: LocationId| (network.locations[id].name.clone(), Symbol::Location(id));
            let scope: Scope = network.locations_of(id).map(location).collect();
            names.processes.insert(process.name.clone(), (id, scope));
            // A query only asks whether a name is that of a template, and not which item it is.
            let template = process.name.split('(').next().unwrap_or_default();
            names.globals.insert(template.to_owned(), Symbol::Template(0));
        }
        for variable in network.declared() {
            let owner = Owner::State(network.program.variable_at(variable.address));
            let place = Place::at(owner, variable.address);
            let operand = Operand::place(variable.ty.clone(), place, true, Span::default());
            if let Some((scope, name)) = names.scope_of(&variable.name) {
                scope.insert(name.to_owned(), Symbol::Data(operand));
            }
        }
        Self { network, names, remarks: Vec::new() }
    }
}

impl System {
    /// Lets queries use a global name for a constant, or for an expression of the state.
    pub fn define(&mut self, name: &str, ty: Type, value: Expr) {
        self.names
            .globals
            .insert(name.to_owned(), Symbol::Data(Operand::value(ty, value, Span::default())));
    }

    /// The type and the value of a number or a condition that names nothing of a model.
    pub fn literal(sources: &Sources, expr: &ast::Expr) -> Result<(Type, Expr), Diagnostic> {
        let mut lowering = Lowering::new(sources, Program::default(), None);
        let operand = lowering.operand(expr)?;
        let (ty, value) = (operand.ty.clone(), lowering.constant_real(expr)?);
        Ok((ty.clone(), if ty == Type::Real { Expr::Real(value) } else { Expr::Int(value as i64) }))
    }
}

impl Names {
    /// The scope that a full name such as `pump.x` belongs in, and the name within that scope.
    fn scope_of<'n>(&mut self, name: &'n str) -> Option<(&mut Scope, &'n str)> {
        match name.split_once('.') {
            Some((process, own)) => self.processes.get_mut(process).map(|(_, scope)| (scope, own)),
            None => Some((&mut self.globals, name)),
        }
    }
}
