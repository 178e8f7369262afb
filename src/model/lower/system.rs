//! The model as a whole: its global declarations, and the processes of the `system` line.

use super::call::check_arity;
use super::operand::{Form, Operand};
use super::scope::{Names, Scope, Symbol};
use super::template::Automata;
use super::{Checked, Lowering};
use crate::model::{
    Address, Expr, Listeners, Network, Owner, Place, Process, ProcessId, Program, Range, Type,
    Variable, VariableId,
};
use crate::syntax::ast::{self, Declaration, Declarator, Initialiser, Item, Name};
use crate::syntax::{Diagnostic, Sources};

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
}

impl Network {
    /// The type of a global constant.
    pub fn constant_type(&self, name: &str) -> Result<&Type, Diagnostic> {
        let constants = self.names.globals.iter().filter_map(|(name, symbol)| match symbol {
            Symbol::Data(ty, Form::Value(_) | Form::Place { mutable: false, .. }) => {
                Some((name.as_str(), ty))
            }
            _ => None,
        });
        let found = constants.clone().find(|(other, _)| *other == name);
        found
            .map(|(_, ty)| ty)
            .ok_or_else(|| no_such_constant(name, constants.map(|(name, _)| name)))
    }

    /// Checks a model and instantiates its processes. A later override beats an earlier one.
    pub fn new(
        sources: &Sources,
        model: &ast::Model,
        overrides: &[Override],
    ) -> Result<Self, Diagnostic> {
        check_overrides(model, overrides)?;
        let mut lowering = Lowering::new(sources, Program::default(), None);
        lowering.scopes.open();
        for (position, item) in model.items.iter().enumerate() {
            lowering.item(position, item, overrides)?;
        }
        let channel_priorities = lowering.channel_priorities(model)?;
        let instances = lowering.instances(model)?;
        let (location_vector, first_location_cell) =
            lowering.location_vector(instances.len(), model)?;
        let (mut names, mut automata, mut processes) =
            (Names::default(), Automata::default(), Vec::new());
        for instance in instances {
            let id = ProcessId::new(processes.len());
            let (name, listed, first) =
                (instance.name.clone(), instance.listed, automata.locations.len() as u32);
            let priority = instance.priority;
            let scope = lowering.process(
                model,
                instance,
                id,
                first_location_cell.plus(id.0),
                &mut automata,
            )?;
            let process =
                Process { name, priority, locations: first..automata.locations.len() as u32 };
            if names.processes.insert(process.name.clone(), (id, scope)).is_some() {
                return Err(Diagnostic::at(
                    listed.span,
                    format!("`{}` is already in the system", listed.text),
                ));
            }
            processes.push(process);
        }
        names.globals = lowering.scopes.close();
        let Lowering { program, start, .. } = lowering;
        let Automata { locations, edges } = automata;
        let listeners = Listeners::new(&program, &edges);
        let (sources, start) = (sources.clone(), Expr::Sequence(start));
        Ok(Self {
            sources,
            program,
            start,
            processes,
            locations,
            edges,
            location_vector,
            first_location_cell,
            listeners,
            channel_priorities,
            names: names.into(),
        })
    }
}

fn check_overrides(model: &ast::Model, overrides: &[Override]) -> Checked<()> {
    let constants: Vec<&str> = (model.items.iter())
        .filter_map(|item| match item {
            Item::Declaration(Declaration::Variables(variables))
                if variables.ty.qualifiers.constant =>
            {
                Some(&variables.declarators)
            }
            _ => None,
        })
        .flatten()
        .map(|declarator| declarator.name.text.as_str())
        .collect();
    match overrides.iter().find(|set| !constants.contains(&set.name.as_str())) {
        Some(Override { name, .. }) => Err(no_such_constant(name, constants)),
        None => Ok(()),
    }
}

fn no_such_constant<'n>(name: &str, constants: impl IntoIterator<Item = &'n str>) -> Diagnostic {
    Diagnostic::new(format!("the model has no global constant `{name}`")).suggest(name, constants)
}

fn parameters_of(item: &Item) -> &[ast::Parameter] {
    match item {
        Item::Template(template) => &template.parameters,
        Item::Instantiation(instantiation) => &instantiation.parameters,
        Item::Declaration(_) | Item::ChannelPriority(_) => &[],
    }
}

impl Lowering<'_> {
    fn item(&mut self, position: usize, item: &Item, overrides: &[Override]) -> Checked<()> {
        match item {
            Item::Template(template) => {
                self.scopes.declare(&template.name, Symbol::Template(position))
            }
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
            Item::ChannelPriority(_) => Ok(()),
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
            let mut combinations: Vec<Vec<i64>> = vec![Vec::new()];
            for parameter in parameters_of(&model.items[item]) {
                let range = self.free_range(parameter, listed)?;
                if instances.len() as u64 + combinations.len() as u64 * range.count()
                    > MAX_PROCESSES as u64
                {
                    return Err(Diagnostic::at(
                        listed.span,
                        format!("the system has more than the limit of {MAX_PROCESSES} processes"),
                    ));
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
                }
            }));
        }
        Ok(instances)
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
            is_meta: false,
        });
        Ok((VariableId::new(self.program.variables.len() - 1), address))
    }

    /// Instantiates one process, and returns the names that a query can reach through it.
    fn process(
        &mut self,
        model: &ast::Model,
        instance: Instance,
        id: ProcessId,
        cell: Address,
        automata: &mut Automata,
    ) -> Checked<Scope> {
        self.prefix = format!("{}.", instance.name);
        let (mut item, mut arguments) = (&model.items[instance.item], instance.arguments);
        while let Item::Instantiation(instantiation) = item {
            item = &model.items[self.template(&instantiation.template)?];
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
        let Item::Template(template) = item else {
            unreachable!("a template symbol names a template or an instantiation")
        };
        self.scopes.open();
        self.bind_parameters(&template.parameters, arguments)?;
        for declaration in &template.declarations {
            self.declaration(declaration)?;
        }
        let locations = self.automaton(template, id, automata)?;
        self.program.initial[cell] = i64::from(locations.find(&template.initial)?.0).into();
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
                    Operand::place(ty, place, !parameter.constant, span),
                )?;
            } else {
                let ty = parameter.ty.clone();
                self.define(&written.name, parameter.ty, parameter.constant, |this, place| {
                    Ok(vec![this.store(place, &ty, span, argument)?])
                })?;
            }
        }
        Ok(())
    }
}

/// The parameter's indices over the argument's scalars: an urgent channel stays urgent.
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
