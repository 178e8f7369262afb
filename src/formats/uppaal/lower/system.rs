//! The model as a whole: its global declarations, and the processes of the `system` line.

use std::sync::Arc;

use super::call::check_arity;
use super::dynamic::Pool;
use super::initialiser::Stores;
use super::operand::{Form, Operand};
use super::scope::{Names, Scope, Symbol};
use super::template::Automata;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Sources};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{Declaration, Declarator, Initialiser, Item, Name};
use crate::formats::uppaal::warning::Warning;
use crate::network::native::Linker;
use crate::network::notation::block;
use crate::network::{
    Address, Edge, EdgeId, Expr, Identity, LocationKind, Network, Owner, Place, Process, ProcessId,
    Program, Range, Receivers, Type, Variable, VariableId,
};

const MAX_PROCESSES: usize = 100_000;

/// A new value for a global constant.
#[derive(Clone, Debug)]
pub struct Override {
    pub name: String,
    pub value: ast::Expr,
}

/// A process that the `system` line asks for.
struct Instance<'m> {
    name: String,
    listed: &'m Name,
    priority: u32,
    item: usize,
    arguments: Vec<Operand>,
    slot: Option<(Arc<Pool>, u32)>,
}

/// A model that has been checked and instantiated.
#[derive(Debug)]
pub struct System {
    pub network: Network,
    /// What queries can refer to.
    pub(super) names: Names,
    /// The warnings that came up while it was checked.
    pub remarks: Vec<Warning>,
}

impl System {
    /// The type of a global constant.
    pub fn constant_type(&self, name: &str) -> Result<&Type, Diagnostic> {
        let constants = self.names.globals.iter().filter_map(|(name, symbol)| match symbol {
            Symbol::Data(Operand {
                ty,
                form: Form::Value(_) | Form::Place { mutable: false, .. },
                ..
            }) => Some((name.as_str(), ty)),
            _ => None,
        });
        let found = constants.clone().find(|(other, _)| *other == name);
        found
            .map(|(_, ty)| ty)
            .ok_or_else(|| no_such_constant(name, constants.map(|(name, _)| name)))
    }

    /// The value of a global constant that is a single number.
    pub fn constant_value(&self, name: &str) -> Option<f64> {
        let Symbol::Data(constant) = self.names.globals.get(name)? else { return None };
        match constant.form {
            Form::Value(Expr::Int(value)) => Some(value as f64),
            Form::Value(Expr::Real(value)) => Some(value),
            _ => None,
        }
    }

    /// Checks a model and instantiates its processes. A later override beats an earlier one.
    pub fn new(
        sources: &Sources,
        model: &ast::Model,
        overrides: &[Override],
        max_spawned: u32,
        linker: &dyn Linker,
    ) -> Result<Self, Diagnostic> {
        check_overrides(model, overrides)?;
        let mut lowering =
            Lowering { linker: Some(linker), ..Lowering::new(sources, Program::default(), None) };
        lowering.scopes.open();
        for (position, item) in model.items.iter().enumerate() {
            lowering.item(position, item, overrides, max_spawned)?;
        }
        lowering.run_hooks()?;
        let channel_priorities = lowering.channel_priorities(model)?;
        let instances = lowering.instances(model)?;
        let (location_vector, first_location_cell) =
            lowering.location_vector(instances.len(), model)?;
        let (mut names, mut automata, mut processes) =
            (Names::default(), Automata::default(), Vec::new());
        for instance in instances {
            let (id, first) = (ProcessId::new(processes.len()), automata.locations.len() as u32);
            let (name, listed, priority, is_dynamic) = (
                instance.name.clone(),
                instance.listed,
                instance.priority,
                instance.slot.is_some(),
            );
            let cell = Place::at(Owner::State(location_vector), first_location_cell.plus(id.0));
            let scope = lowering.process(model, instance, id, cell, &mut automata)?;
            if names.processes.insert(name.clone(), (id, scope)).is_some() {
                return Err(Diagnostic::at(
                    listed.span,
                    format!("`{}` is already in the system", listed.text),
                ));
            }
            processes.push(Process {
                name,
                priority,
                is_dynamic,
                locations: first..automata.locations.len() as u32,
            });
        }
        let after_update = lowering.surround_updates(model, &mut automata)?;
        lowering.add_spawn_and_exit(&mut automata);
        lowering.check_rates(&automata.locations);
        names.globals = lowering.scopes.close();
        let (Lowering { program, start, remarks, .. }, Automata { locations, edges, .. }) =
            (lowering, automata);
        let ids = names.processes.iter().map(|(name, (id, _))| (name.clone(), *id));
        let network = Network {
            sources: sources.clone(),
            identity: Identity::unique(),
            receivers: Receivers::default(),
            start: Expr::Sequence(start),
            has_process_priorities: model.system.len() > 1,
            processes_by_name: ids.collect(),
            program,
            processes,
            locations,
            edges,
            location_vector,
            first_location_cell,
            after_update,
            channel_priorities,
            freedom: Default::default(),
        };
        Ok(Self { network: network.finish()?, names, remarks: remarks.warnings })
    }
}

fn check_overrides(model: &ast::Model, overrides: &[Override]) -> Checked<()> {
    let constants: Vec<&str> = model.constants().collect();
    match overrides.iter().find(|set| !constants.contains(&set.name.as_str())) {
        Some(Override { name, .. }) => Err(no_such_constant(name, constants)),
        None => Ok(()),
    }
}

fn no_such_constant<'n>(name: &str, constants: impl IntoIterator<Item = &'n str>) -> Diagnostic {
    Diagnostic::new(format!("the model has no global constant `{name}`")).suggest(name, constants)
}

fn usable(item: &Item) -> Checked<()> {
    match item {
        Item::Template(ast::Template { mistake: Some(mistake), .. }) => Err(mistake.clone()),
        Item::Chart(name) => Err(Diagnostic::unsupported(
            Some(name.span),
            "a live sequence chart (LSC) as a process",
        )),
        _ => Ok(()),
    }
}

fn parameters_of(item: &Item) -> &[ast::Parameter] {
    match item {
        Item::Template(template) => &template.parameters,
        Item::Instantiation(instantiation) => &instantiation.parameters,
        _ => &[],
    }
}

impl Lowering<'_> {
    fn item(
        &mut self,
        position: usize,
        item: &Item,
        overrides: &[Override],
        max_spawned: u32,
    ) -> Checked<()> {
        match item {
            Item::Template(template) => match self
                .pools
                .iter_mut()
                .find(|(pool, item)| pool.name.text == template.name.text && item.is_none())
            {
                Some((_, item)) => {
                    *item = Some(position);
                    Ok(())
                }
                None => self.scopes.declare(&template.name, Symbol::Template(position)),
            },
            Item::Dynamic(name, parameters) => self.declare_pool(name, parameters, max_spawned),
            Item::Chart(name) => self.scopes.declare(name, Symbol::Template(position)),
            Item::Instantiation(instantiation) => {
                // What it instantiates comes earlier, so a chain of instantiations has an end.
                self.template(&instantiation.template)?;
                self.scopes.declare(&instantiation.name, Symbol::Template(position))
            }
            Item::Declaration(Declaration::Variables(variables)) => {
                variables.declarators.iter().try_for_each(|written| {
                    match overrides.iter().rfind(|set| set.name == written.name.text) {
                        Some(set) => {
                            let initialiser = Some(Initialiser::Value(set.value.clone()));
                            self.declarator(
                                &variables.ty,
                                &Declarator { initialiser, ..written.clone() },
                            )
                        }
                        None => self.declarator(&variables.ty, written),
                    }
                    .map(drop)
                })
            }
            Item::ChannelPriority(_) | Item::BeforeUpdate(_) | Item::AfterUpdate(_) => Ok(()),
            Item::Declaration(declaration) => self.declaration(declaration).map(drop),
        }
    }

    fn template(&self, name: &Name) -> Checked<usize> {
        match self.scopes.find(&name.text) {
            Some(Symbol::Template(position)) => Ok(*position),
            Some(_) => Err(Diagnostic::at(
                name.span,
                format!("`{}` is not a process or a template", name.text),
            )),
            None => Err(self.scopes.unknown("process", &name.text, name.span, std::iter::empty())),
        }
    }

    /// A name with free parameters stands for one process for each combination of their values.
    fn instances<'m>(&mut self, model: &'m ast::Model) -> Checked<Vec<Instance<'m>>> {
        let mut instances = Vec::new();
        for (priority, listed) in (0..)
            .zip(&model.system)
            .flat_map(|(priority, level)| level.iter().map(move |listed| (priority, listed)))
        {
            let item = self.template(listed)?;
            usable(&model.items[item])?;
            let mut combinations: Vec<Vec<i64>> = vec![Vec::new()];
            for parameter in parameters_of(&model.items[item]) {
                let range = self.free_range(parameter, listed)?;
                if instances.len() as u64 + combinations.len() as u64 * range.count()
                    > MAX_PROCESSES as u64
                {
                    return Err(Diagnostic::at(
                        listed.span,
                        format!("the system has more than the limit of {MAX_PROCESSES} processes"),
                    )
                    .of_kind(crate::base::ErrorKind::Limit));
                }
                let extended = |before: &Vec<i64>| {
                    range.values().map(|value| [before, &[value][..]].concat()).collect::<Vec<_>>()
                };
                combinations = combinations.iter().flat_map(extended).collect();
            }
            instances.extend(combinations.into_iter().map(|values| {
                let arguments = values
                    .iter()
                    .map(|value| Operand::constant(Expr::Int(*value), listed.span))
                    .collect();
                Instance {
                    name: instance_name(&listed.text, &values),
                    listed,
                    priority,
                    item,
                    arguments,
                    slot: None,
                }
            }));
        }
        for (pool, item) in &self.pools {
            let undefined = || {
                Diagnostic::at(pool.name.span, format!("there is no template `{}`", pool.name.text))
            };
            let (item, listed) = (item.ok_or_else(undefined)?, &model.system[0][0]);
            instances.extend((0..pool.capacity).map(|slot| Instance {
                name: pool.process_name(slot),
                listed,
                priority: 0,
                item,
                arguments: Vec::new(),
                slot: Some((pool.clone(), slot)),
            }));
        }
        Ok(instances)
    }

    /// Puts `before_update` on every edge that starts a transition, and makes an edge of `after_update`.
    fn surround_updates(
        &mut self,
        model: &ast::Model,
        automata: &mut Automata,
    ) -> Checked<Option<EdgeId>> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        self.prefix.clear();
        for item in &model.items {
            match item {
                Item::BeforeUpdate(steps) => before.push(self.actions(steps)?),
                Item::AfterUpdate(steps) => after.push(self.actions(steps)?),
                _ => {}
            }
        }
        let starts = |edge: &&mut Edge| {
            edge.receives().is_none()
                && automata.locations[edge.source].kind != LocationKind::Branchpoint
        };
        for edge in automata.edges.iter_mut().filter(|_| !before.is_empty()).filter(starts) {
            edge.update = block(before.iter().cloned().chain([edge.update.clone()]));
        }
        let Some(last) = automata.edges.last().filter(|_| !after.is_empty()) else {
            return Ok(None);
        };
        let (select, guard, sync, weight) = Default::default();
        automata.edges.push(Edge {
            target: last.source,
            update: block(after),
            select,
            guard,
            sync,
            weight,
            spawn_and_exit: None,
            ..*last
        });
        Ok(Some(EdgeId::new(automata.edges.len() - 1)))
    }

    fn free_range(&mut self, written: &ast::Parameter, listed: &Name) -> Checked<Range> {
        let parameter = self.parameter(written)?;
        match parameter.ty.range() {
            Some(range)
                if !parameter.by_reference && !matches!(written.ty.kind, ast::TypeKind::Int) =>
            {
                Ok(range)
            }
            _ => Err(Diagnostic::at(
                listed.span,
                format!(
                    "`{}` needs a value for its parameter `{}`",
                    listed.text, written.name.text
                ),
            )
            .label(format!(
                "write `name = {}(...);` and list that, or give the parameter a range",
                listed.text
            ))),
        }
    }

    fn location_vector(
        &mut self,
        processes: usize,
        model: &ast::Model,
    ) -> Checked<(VariableId, Address)> {
        let ty = Type::Array(Range::new(1, processes as i64), Type::Int(Range::INT32).into());
        let address = self.allocate(&ty, model.system[0][0].span)?;
        self.program.variables.push(Variable {
            name: "location".into(),
            ty,
            address,
            has_flow: false,
            meta: Vec::new(),
        });
        Ok((VariableId::new(self.program.variables.len() - 1), address))
    }

    /// Instantiates one process, and returns the names that a query can reach through it.
    fn process(
        &mut self,
        model: &ast::Model,
        instance: Instance,
        id: ProcessId,
        cell: Place,
        automata: &mut Automata,
    ) -> Checked<Scope> {
        self.prefix = format!("{}.", instance.name);
        let (mut item, mut arguments) = (&model.items[instance.item], instance.arguments);
        while let Item::Instantiation(instantiation) = item {
            item = &model.items[self.template(&instantiation.template)?];
            usable(item)?;
            check_arity(
                &instantiation.template,
                parameters_of(item).len(),
                instantiation.arguments.len(),
            )?;
            self.spend(1, instantiation.name.span)?;
            arguments = self.scoped(|this| {
                this.bind_parameters(&instantiation.parameters, arguments)?;
                instantiation.arguments.iter().map(|argument| this.operand(argument)).collect()
            })?;
        }
        usable(item)?;
        let Item::Template(template) = item else {
            unreachable!("only a template is both usable and no instantiation")
        };
        self.scopes.open();
        match &instance.slot {
            Some((pool, number)) => self.enter_slot(pool, *number, template)?,
            None => self.bind_parameters(&template.parameters, arguments)?,
        }
        for declaration in &template.declarations {
            self.declaration(declaration)?;
        }
        self.run_hooks()?;
        let locations = self.automaton(template, id, automata)?;
        let (address, initial) = (cell.offset, locations.find(&template.initial)?);
        self.program.initial[address] =
            i64::from(self.leave_slot(id, cell, initial, automata).unwrap_or(initial).0).into();
        for location in &template.locations {
            self.scopes
                .declare(&location.name, Symbol::Location(locations.find(&location.name)?))?;
        }
        Ok(self.scopes.close())
    }

    fn bind_parameters(
        &mut self,
        parameters: &[ast::Parameter],
        arguments: Vec<Operand>,
    ) -> Checked<()> {
        for (written, argument) in parameters.iter().zip(arguments) {
            let parameter = self.parameter(written)?;
            let span = argument.span;
            if let Some(place) = self.referent(&parameter, &argument)? {
                let address = place.clone().address();
                self.require_constant(&address, span)?;
                let place = Place::at(place.owner, self.run(&address)?.address());
                let ty = if place.owner == Owner::Constant {
                    parameter.ty
                } else {
                    referred_type(&parameter.ty, &argument.ty)
                };
                self.scopes.declare_operand(
                    &written.name,
                    Operand::place(ty, place, !parameter.constant, span)
                        .after_truncation(argument.truncation),
                )?;
            } else {
                let ty = parameter.ty.clone();
                self.define(
                    &written.name,
                    parameter.ty,
                    &self.prefixes(&written.ty),
                    |this, place| {
                        let mut stores = Stores::default();
                        this.initialise_to(place, &ty, span, argument, &mut stores).map(|()| stores)
                    },
                )?;
            }
        }
        Ok(())
    }
}

/// The type of a reference parameter once it is bound. It has the parameter's index ranges and the
/// argument's scalar types, so that an urgent channel stays urgent.
fn referred_type(parameter: &Type, argument: &Type) -> Type {
    match (parameter, argument) {
        (Type::Array(indices, element), Type::Array(_, given)) => {
            Type::Array(*indices, referred_type(element, given).into())
        }
        _ => argument.clone(),
    }
}

/// `Train(3)`, or plain `Gate`.
pub(super) fn instance_name(template: &str, arguments: &[i64]) -> String {
    if arguments.is_empty() {
        return template.to_owned();
    }
    format!("{template}({})", arguments.iter().map(i64::to_string).collect::<Vec<_>>().join(","))
}
