//! The constants, the variables and the functions, and what their names mean.

use std::cell::Cell as Counter;
use std::collections::HashMap;

use super::expression::Context;
use super::structure::{Structure, positions};
use super::term::{ANY, Domain, INT32, Sort, Term};
use super::{Checked, Definition, Json, ModelType, Value};
use crate::base::{Diagnostic, Span};
use crate::network::{
    Access, Address, Cell, Expr, Owner, Place, Program, Range, Type, Variable, VariableId,
};

#[derive(Clone, Debug)]
pub enum Symbol {
    /// One that has no value is an error only where it is used.
    Constant(Checked<Term>),
    Variable(usize),
}

/// A variable of the model.
#[derive(Debug)]
pub struct Declared {
    pub domain: Domain,
    pub span: Span,
    pub initial: Option<Term>,
    /// A transient variable has no place: its value follows from the locations, or from the transition.
    pub place: Option<Place>,
}

#[derive(Default)]
pub struct Scope<'d> {
    pub symbols: HashMap<&'d str, Symbol>,
    pub functions: HashMap<&'d str, &'d Json>,
}

/// The process of an element.
pub struct Instance<'d> {
    pub scope: Scope<'d>,
    pub location: Place,
    pub first_location: u32,
    pub location_count: usize,
    /// For each transient variable, the locations that give it a value.
    pub transient_values: HashMap<usize, Vec<(usize, &'d Json)>>,
}

pub struct Scopes<'d> {
    pub root: &'d Json,
    pub model_type: ModelType,
    pub program: Program,
    pub globals: Scope<'d>,
    pub instances: Vec<Instance<'d>>,
    pub variables: Vec<Declared>,
    pub location_vector: VariableId,
    /// The operators so far, with functions written out.
    pub nodes: Counter<usize>,
    /// Whether no transition is enabled, while a property that asks for that is read.
    pub deadlock: Option<Expr>,
}

impl<'d> Scopes<'d> {
    /// A later one of the `values` beats an earlier one.
    pub fn declare(
        root: &'d Json,
        structure: &Structure<'d>,
        values: &[Definition],
    ) -> Checked<Self> {
        let (program, globals, instances, variables, location_vector, nodes) = Default::default();
        let model_type = structure.model_type;
        let mut scopes = Self {
            root,
            model_type,
            program,
            globals,
            instances,
            variables,
            location_vector,
            nodes,
            deadlock: None,
        };
        scopes.globals.functions = functions(root)?;
        scopes.declare_constants(root.list("constants")?, values)?;
        root.list("variables")?.iter().try_for_each(|it| scopes.declare_variable(it, None, ""))?;
        let (count, locations) = (structure.process_count(), Type::Int(Range::INT32));
        let vector = scopes.allocate(
            "(locations)",
            Type::Array(Range::new(0, count as i64 - 1), locations.into()),
        );
        scopes.location_vector = scopes.program.variable_at(vector.offset);
        for (position, (element, first_location)) in
            structure.elements.iter().zip(structure.first_locations()).enumerate()
        {
            let scope = Scope { symbols: HashMap::new(), functions: functions(element.json)? };
            let (location, location_count) =
                (vector.clone().plus(position as u32), element.locations.len());
            scopes.instances.push(Instance {
                scope,
                location,
                first_location,
                location_count,
                transient_values: HashMap::new(),
            });
            let prefix = format!("{}.", element.name);
            element
                .json
                .list("variables")?
                .iter()
                .try_for_each(|it| scopes.declare_variable(it, Some(position), &prefix))?;
            scopes.note_transient_values(position, element.locations)?;
        }
        Ok(scopes)
    }

    /// Adds a variable to the state.
    pub fn allocate(&mut self, name: &str, ty: Type) -> Place {
        let (id, address) = (
            VariableId::new(self.program.variables.len()),
            Address::new(self.program.initial.len()),
        );
        self.program.initial.resize(address.plus(ty.cells()).index(), Cell::default());
        self.program.variables.push(Variable {
            name: name.to_owned(),
            ty,
            address,
            has_flow: false,
            meta: Vec::new(),
        });
        Place::at(Owner::State(id), address)
    }

    fn declare_constants(&mut self, constants: &'d [Json], values: &[Definition]) -> Checked<()> {
        let names = positions(constants, "constant")?;
        if let Some(Definition { name, .. }) =
            values.iter().find(|it| !names.contains_key(&*it.name))
        {
            let error = Diagnostic::new(format!("the model has no global constant `{name}`"));
            return Err(error.note(format!(
                "its constants are: {}",
                constants.iter().flat_map(|it| it.text_of("name")).collect::<Vec<_>>().join(", ")
            )));
        }
        for json in constants {
            let name = json.allow(&["name", "type", "value"])?.text_of("name")?;
            let given = values.iter().rfind(|given| given.name == name);
            let value = self.constant(json, given);
            // A value that was given is meant to be used, so its mistakes are not put off.
            given.map_or(Ok(()), |_| value.clone().map(drop))?;
            self.globals.symbols.insert(name, Symbol::Constant(value));
        }
        Ok(())
    }

    fn constant(&self, json: &Json, given: Option<&Definition>) -> Checked<Term> {
        let (name, domain) = (json.require("name")?, self.domain(json.require("type")?, None)?);
        let (term, at) = match (given, json.get("value")) {
            (Some(Definition { ty, value, span, .. }), _) => {
                let term = match (ty, value) {
                    (Type::Bool, _) => Term::condition(value.clone()),
                    (_, Expr::Real(real)) if real.fract() == 0.0 && real.abs() <= INT32[1] => {
                        Term::whole_number(*real as i64)
                    }
                    (_, Expr::Real(real)) => Term::real_number(*real),
                    _ => Term::new(value.clone(), Sort::Int, INT32),
                };
                (term, &Json { span: *span, value: Value::Null })
            }
            (None, Some(value)) => (self.term(value, Context::GLOBAL)?, value),
            (None, None) => {
                let error = name.error(format!("the constant `{}` has no value", name.text()?));
                return Err(error.label("give it one by replacing the constant"));
            }
        };
        known(term.within(domain, name.span, at)?, at)
    }

    fn declare_variable(
        &mut self,
        json: &'d Json,
        element: Option<usize>,
        prefix: &str,
    ) -> Checked<()> {
        let name = json.allow(&["name", "type", "transient", "initial-value"])?.require("name")?;
        let (text, domain) = (name.text()?, self.domain(json.require("type")?, element)?);
        let value = |json| {
            known(self.term(json, Context::of(element))?.within(domain, name.span, json)?, json)
        };
        let initial = json.get("initial-value").map(value).transpose()?;
        let place = match (json.flag("transient")?, &initial) {
            (true, None) => return Err(json.error("a transient variable needs an initial value")),
            (true, _) => None,
            (false, _) => Some(self.allocate(&format!("{prefix}{text}"), domain.ty())),
        };
        if let Some((place, value)) =
            place.as_ref().zip(initial.as_ref().and_then(|it| it.expr.constant()))
        {
            self.program.initial[place.offset] = value;
        }
        let symbol = Symbol::Variable(self.variables.len());
        self.variables.push(Declared { domain, span: name.span, initial, place });
        let scope = element.map_or(&mut self.globals, |element| &mut self.instances[element].scope);
        match scope.symbols.insert(text, symbol) {
            Some(_) => Err(name.error(format!("`{text}` is already declared"))),
            None => Ok(()),
        }
    }

    fn note_transient_values(&mut self, element: usize, locations: &'d [Json]) -> Checked<()> {
        for (position, location) in locations.iter().enumerate() {
            for json in location.list("transient-values")? {
                let variable =
                    self.variable(json.allow(&["ref", "value"])?.require("ref")?, Some(element))?;
                if self.variables[variable].place.is_some() {
                    return Err(
                        json.error("a location can only give a value to a transient variable")
                    );
                }
                let values = self.instances[element].transient_values.entry(variable).or_default();
                values.push((position, json.require("value")?));
            }
        }
        Ok(())
    }

    /// The scopes that can be seen from an element, the innermost first.
    pub fn visible(&self, element: Option<usize>) -> impl Iterator<Item = &Scope<'d>> + Clone {
        element.map(|element| &self.instances[element].scope).into_iter().chain([&self.globals])
    }

    pub fn symbol(&self, name: &Json, element: Option<usize>) -> Checked<&Symbol> {
        let (text, scopes) = (name.text()?, self.visible(element));
        let names = scopes.clone().flat_map(|scope| scope.symbols.keys().copied());
        let unknown = || name.error(format!("unknown name `{text}`")).suggest(text, names);
        scopes.clone().find_map(|scope| scope.symbols.get(text)).ok_or_else(unknown)
    }

    pub fn variable(&self, name: &Json, element: Option<usize>) -> Checked<usize> {
        match self.symbol(name, element)? {
            Symbol::Variable(variable) => Ok(*variable),
            Symbol::Constant(_) => Err(name.error("a constant cannot be changed")),
        }
    }

    pub fn domain(&self, json: &Json, element: Option<usize>) -> Checked<Domain> {
        let basic = |json: &Json| match json.text()? {
            "bool" => Ok(Domain::BOOL),
            "int" => Ok(Domain { sort: Sort::Int, bounds: INT32 }),
            "real" => Ok(Domain { sort: Sort::Real, bounds: ANY }),
            other => Err(json.unsupported(&format!("the type `{other}`"))),
        };
        let Some(kind) = json.get("kind") else { return basic(json) };
        if kind.text()? != "bounded" {
            return Err(kind.unsupported(&format!("the type `{}`", kind.text()?)));
        }
        let base =
            basic(json.allow(&["kind", "base", "lower-bound", "upper-bound"])?.require("base")?)?;
        let end = |key, unbounded| match json.get(key) {
            Some(end) => Ok(known(
                self.term(end, Context::of(element))?.within(base, end.place(), end)?,
                end,
            )?
            .domain
            .bounds[0]),
            None => Checked::Ok(unbounded),
        };
        let bounds @ [low, high]: [f64; 2] =
            [end("lower-bound", base.bounds[0])?, end("upper-bound", base.bounds[1])?];
        if low <= high {
            Ok(Domain { bounds, ..base })
        } else {
            Err(json.error(format!("this type is empty: its bounds are {low} and {high}")))
        }
    }

    /// The value in the present location of an element.
    pub fn by_location(&self, element: usize, values: &[(usize, Expr)], otherwise: &Expr) -> Expr {
        let instance = &self.instances[element];
        let mut all = vec![otherwise; instance.location_count];
        values.iter().for_each(|(location, value)| all[*location] = value);
        let mut stretches = Vec::from_iter((instance.first_location..).zip(all));
        stretches.dedup_by_key(|(_, value)| *value);
        search(&instance.location.clone().load(Access::Int), &stretches)
    }

    /// The constants and the global transient variables that have values.
    pub fn definitions(&self) -> Vec<Definition> {
        let definition = |(name, symbol): (&&str, &Symbol)| {
            let Term { expr: value, domain } = match symbol {
                Symbol::Constant(value) => value.clone().ok()?,
                Symbol::Variable(id) if self.variables[*id].place.is_none() => {
                    self.in_state(*id, Context::GLOBAL).ok()?
                }
                Symbol::Variable(_) => return None,
            };
            Some(Definition {
                name: (*name).to_owned(),
                ty: domain.ty(),
                value,
                span: Span::default(),
            })
        };
        self.globals.symbols.iter().filter_map(definition).collect()
    }
}

/// A binary search for the last stretch that starts at or before a location.
fn search(location: &Expr, stretches: &[(u32, &Expr)]) -> Expr {
    match stretches.split_at(stretches.len() / 2) {
        ([], only) => only[0].1.clone(),
        (before, after) => location
            .clone()
            .below(i64::from(after[0].0))
            .choose(search(location, before), search(location, after)),
    }
}

fn functions(json: &Json) -> Checked<HashMap<&str, &Json>> {
    let all = json.list("functions")?;
    Ok(positions(all, "function")?
        .into_iter()
        .map(|(name, position)| (name, &all[position]))
        .collect())
}

/// A term that has to be a constant.
pub fn known(term: Term, at: &Json) -> Checked<Term> {
    match &term.expr {
        Expr::Int(_) | Expr::Real(_) => Ok(term),
        expr if expr.has(|node| matches!(node, Expr::Load(..))) => {
            Err(at.error("expected a constant, but this depends on a variable"))
        }
        Expr::Check(value, _) if value.constant().is_some() => {
            Err(at.error("this value is outside the bounds of its type"))
        }
        _ => Err(at.error("this has no value: it divides by zero or overflows")),
    }
}
