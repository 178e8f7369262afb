//! Constants, variables and type names.

use super::initialiser::Stores;
use super::operand::Operand;
use super::prefix::Prefixes;
use super::scope::Symbol;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{Declaration, Declarator, Name};
use crate::network::{
    Access, Address, Cell, Expr, Owner, Place, Type, Variable, VariableId, clock,
};

impl Lowering<'_> {
    /// Declares the names, and returns the code that runs when a function reaches the declaration.
    pub(super) fn declaration(&mut self, declaration: &Declaration) -> Checked<Expr> {
        let mut steps = Vec::new();
        match declaration {
            Declaration::Function(function) => self.function(function)?,
            Declaration::Typedef(names) => {
                for declarator in &names.declarators {
                    self.typedef(&names.ty, declarator)?;
                }
            }
            Declaration::Variables(variables) => {
                for declarator in &variables.declarators {
                    steps.push(self.declarator(&variables.ty, declarator)?);
                }
            }
        }
        Ok(Expr::Sequence(steps))
    }

    fn typedef(&mut self, ty: &ast::Type, declarator: &Declarator) -> Checked<()> {
        if declarator.initialiser.is_some() {
            return Err(Diagnostic::at(
                declarator.name.span,
                "a type cannot have an initial value",
            ));
        }
        let named = self.declared_type(ty, &declarator.dimensions, declarator.name.span)?;
        self.scopes.declare(&declarator.name, Symbol::Type(named, self.prefixes(ty)))
    }

    pub(super) fn declarator(
        &mut self,
        written: &ast::Type,
        declarator: &Declarator,
    ) -> Checked<Expr> {
        let Declarator { name, dimensions, initialiser } = declarator;
        let ty = self.declared_type(written, dimensions, name.span)?;
        let prefixes = self.prefixes(written);
        if prefixes.is_constant && initialiser.is_none() {
            return Err(Diagnostic::at(
                name.span,
                format!("the constant `{}` needs a value", name.text),
            ));
        }
        self.define(name, ty.clone(), &prefixes, |this, place| {
            let mut steps = Stores::default();
            if let Some(initialiser) = initialiser {
                this.initialise(place, &ty, name.span, initialiser, &mut steps)?;
            }
            Ok(steps)
        })
    }

    /// Declares a constant or a variable. `fill` gives the stores that initialise its place.
    pub(super) fn define(
        &mut self,
        name: &Name,
        ty: Type,
        prefixes: &Prefixes,
        fill: impl FnOnce(&mut Self, Place) -> Checked<Stores>,
    ) -> Checked<Expr> {
        let constant = prefixes.is_constant;
        let place = self.new_place(name, &ty, constant)?;
        if let Owner::State(variable) = place.owner {
            self.program.variables[variable].meta = prefixes.meta.cells(&ty);
        }
        let Stores { steps, truncation } = fill(self, place.clone())?;
        let is_initialised = !steps.is_empty();
        let mut fill = Expr::Sequence(steps);
        let mut operand = Operand::place(ty.clone(), place.clone(), !constant, name.span);
        if constant
            && (self.frame.is_none()
                || (self.is_constant(&fill) && !assigns_earlier_local(&fill, place.offset)))
        {
            if !self.is_constant(&fill) {
                return Err(Diagnostic::at(
                    name.span,
                    format!("the value of the constant `{}` must be made of constants", name.text),
                ));
            }
            self.run(&std::mem::replace(&mut fill, Expr::NOTHING))?;
            operand = self.constant_at(ty, place.offset, name.span);
        } else if self.frame.is_none() && self.slot.is_some() {
            let steps = [self.reset(&place, &ty), std::mem::replace(&mut fill, Expr::NOTHING)];
            self.slot.iter_mut().for_each(|slot| slot.initialisers.extend(steps.clone()));
        } else if self.frame.is_none() {
            self.check_initial_value(name, &fill);
            self.initialise_state(std::mem::replace(&mut fill, Expr::NOTHING))?;
        } else if !is_initialised {
            fill = self.clear(place, &ty, name.span)?;
        }
        self.check_name(name);
        self.scopes.declare_operand(name, operand.after_truncation(truncation))?;
        Ok(fill)
    }

    pub(super) fn new_place(&mut self, name: &Name, ty: &Type, constant: bool) -> Checked<Place> {
        let address = self.allocate_default(ty, name.span)?;
        if self.frame.is_some() && !ty.is_data() {
            return Err(Diagnostic::at(
                name.span,
                "a function cannot declare a clock or a channel",
            ));
        }
        if self.frame.is_some() || constant {
            return Ok(Place::at(
                if ty.is_aggregate() { Owner::Scratch } else { Owner::Local },
                address,
            ));
        }
        let id = VariableId::new(self.program.variables.len());
        let name = format!("{}{}", self.prefix, name.text);
        self.program.variables.push(Variable {
            name,
            ty: ty.clone(),
            address,
            has_flow: false,
            meta: Vec::new(),
        });
        Ok(Place::at(Owner::State(id), address))
    }

    /// Allocates a value that starts at zero, or at the low end of a range that leaves zero out.
    fn allocate_default(&mut self, ty: &Type, span: Span) -> Checked<Address> {
        let address = self.allocate(ty, span)?;
        for (offset, scalar) in ty.scalars() {
            let cells: &mut [Cell] = &mut self.program.initial[address.plus(offset).index()..];
            match scalar {
                Type::Int(range) if !range.contains(0) => cells[0] = range.low.into(),
                Type::Clock { .. } => cells[clock::RATE as usize] = 1.0.into(),
                _ => {}
            }
        }
        Ok(address)
    }

    /// The constant whose value has been put at `address`.
    fn constant_at(&self, ty: Type, address: Address, span: Span) -> Operand {
        let stored = Operand::place(ty.clone(), Place::at(Owner::Constant, address), false, span);
        if ty.is_aggregate() { stored } else { Operand::value(ty, self.read(stored), span) }
    }

    /// Evaluates an initial value now, or at the start of each run if it may differ from run to
    /// run.
    fn initialise_state(&mut self, fill: Expr) -> Checked<()> {
        let effects = self.effects(&fill);
        if effects.is_random || (!self.start.is_empty() && self.reads_variable(&effects)) {
            self.start.push(fill);
            return Ok(());
        }
        self.run(&fill).map(drop)
    }

    /// The code that sets each scalar of a new variable back to its default value.
    fn reset(&self, place: &Place, ty: &Type) -> Expr {
        let store = |(offset, scalar): (u32, &Type)| {
            let (access, cell) =
                (Access::of(scalar), self.program.initial[place.offset.plus(offset)]);
            place.clone().plus(offset).store(
                access,
                if access == Access::Int { cell.int().into() } else { cell.real().into() },
            )
        };
        Expr::Sequence(ty.scalars().into_iter().map(store).collect())
    }

    /// UPPAAL calls functions of these names by itself, before a query starts.
    pub(super) fn run_hooks(&mut self) -> Checked<()> {
        for hook in ["__ON_CONSTRUCT__", "__ON_BEGIN__"] {
            if let Some(Symbol::Function(signature)) =
                self.scopes.innermost(hook).filter(|_| self.slot.is_none())
                && signature.parameters.is_empty()
            {
                self.initialise_state(crate::network::notation::call(signature.function, []))?;
            }
        }
        Ok(())
    }

    /// The code that gives a local variable its default value anew in each call.
    fn clear(&mut self, place: Place, ty: &Type, span: Span) -> Checked<Expr> {
        let default = self.allocate_default(ty, span)?;
        let default = self.constant_at(ty.clone(), default, span);
        if ty.is_aggregate() {
            self.copy(place, ty, default)
        } else {
            Ok(place.store(Access::of(ty), self.read(default)))
        }
    }
}

/// Whether `fill` also assigns to another local variable. Such a variable was declared earlier, so
/// it lies before `address`.
fn assigns_earlier_local(fill: &Expr, address: Address) -> bool {
    let mut found = false;
    fill.walk(&mut |node| {
        found |= matches!(node, Expr::Assign(assign) if assign.target.offset < address)
    });
    found
}
