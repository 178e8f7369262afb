//! Dynamic templates.
//!
//! Each has a [`Pool`] with a fixed number of processes, called slots. A slot waits in a location of
//! its own until `spawn` activates it. So the network stays flat, and no engine allocates.

use std::sync::Arc;

use super::call::check_arity;
use super::operand::Operand;
use super::scope::Symbol;
use super::template::Automata;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{Binding, Name, TypeKind};
use crate::network::notation::{block, call};
use crate::network::{
    Access, Arithmetic, Effects, Expr, FaultKind, Function, Index, Limits, Location, LocationId,
    LocationKind, Place, ProcessId, Range, Type,
};

// The states of a slot. `SPAWNED` and `LEAVING` hold only until the end of the move that sets them.
const ABSENT: i64 = 0;
const PRESENT: i64 = 1;
const SPAWNED: i64 = 2;
const LEAVING: i64 = 3;

/// The processes of one dynamic template.
#[derive(Debug)]
pub struct Pool {
    pub name: Name,
    pub capacity: u32,
    /// An array with the state of each slot.
    states: Place,
    /// How many of the processes exist now.
    present: Place,
    /// How many have ever been spawned. The count stops at one more than the capacity.
    spawned: Place,
    /// The slot that the next `spawn` tries first.
    next: Place,
    /// For each parameter, its type and an array with a value for each slot.
    arguments: Vec<(Type, Place)>,
}

/// The dynamic process that is being instantiated.
pub struct Slot {
    pool: Arc<Pool>,
    number: u32,
    /// The assignments that give its variables their initial values, each time it is spawned.
    pub initialisers: Vec<Expr>,
}

impl Pool {
    pub fn process_name(&self, slot: u32) -> String {
        format!("{}#{slot}", self.name.text)
    }

    fn element(&self, array: &Place, stride: u32, slot: Expr) -> Place {
        let index = Index {
            value: slot,
            range: Range::new(0, i64::from(self.capacity) - 1),
            stride,
            span: self.name.span,
        };
        Place { indices: vec![index], ..array.clone() }
    }

    fn state(&self, slot: u32) -> Place {
        self.states.clone().plus(slot)
    }
}

fn get(place: &Place) -> Expr {
    place.clone().load(Access::Int)
}

fn set(place: &Place, value: impl Into<Expr>) -> Expr {
    place.clone().store(Access::Int, value.into())
}

impl Lowering<'_> {
    pub(super) fn declare_pool(
        &mut self,
        name: &Name,
        parameters: &[ast::Parameter],
        capacity: u32,
    ) -> Checked<()> {
        let hidden = |this: &mut Self, what: &str, ty: Type, count: u32| {
            let name = Name { text: format!("({what} of {})", name.text), span: name.span };
            this.new_place(
                &name,
                &Type::Array(Range::new(0, i64::from(count) - 1), ty.into()),
                false,
            )
        };
        let mut arguments = Vec::new();
        for written in parameters {
            let parameter = self.parameter(written)?;
            if parameter.by_reference {
                return Err(Diagnostic::unsupported(
                    Some(written.name.span),
                    "a dynamic template with a reference parameter",
                ));
            }
            arguments.push((
                parameter.ty.clone(),
                hidden(self, &written.name.text, parameter.ty, capacity)?,
            ));
        }
        let [states, present, spawned, next] =
            [("states", capacity), ("number", 1), ("total", 1), ("next", 1)]
                .map(|(what, count)| hidden(self, what, Type::Int(Range::INT32), count));
        let pool = Arc::new(Pool {
            name: name.clone(),
            capacity,
            states: states?,
            present: present?,
            spawned: spawned?,
            next: next?,
            arguments,
        });
        self.pools.push((pool.clone(), None));
        self.scopes.declare(name, Symbol::Pool(pool))
    }

    fn pool(&self, name: &Name) -> Checked<Arc<Pool>> {
        match self.scopes.find(&name.text) {
            Some(Symbol::Pool(pool)) => Ok(pool.clone()),
            _ => Err(Diagnostic::at(
                name.span,
                format!("`{}` is not declared as `dynamic`", name.text),
            )),
        }
    }

    /// Lowers `spawn`. Slots are taken in turn, so that a slot is reused as late as possible.
    pub(super) fn spawn(
        &mut self,
        template: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Checked<Operand> {
        let pool = self.pool(template)?;
        check_arity(template, pool.arguments.len(), arguments.len())?;
        let (capacity, mut steps, mut copies) = (i64::from(pool.capacity), Vec::new(), Vec::new());
        for ((ty, array), argument) in pool.arguments.iter().zip(arguments) {
            // An argument may itself spawn, so all are evaluated before a slot is chosen.
            let (value, kept) = (self.operand(argument)?, self.scratch(ty, span)?);
            self.warn_of_truncation(
                value.truncation.filter(|_| *ty == Type::Real),
                "a spawned process",
            );
            steps.push(self.store(kept.clone(), ty, argument.span, value)?);
            copies.push(Expr::Copy(
                Box::new([pool.element(array, ty.cells(), get(&pool.next)), kept]),
                ty.cells(),
            ));
        }
        let state = pool.element(&pool.states, 1, get(&pool.next));
        let advance =
            set(&pool.next, get(&pool.next).plus(1).int_op(Arithmetic::Remainder, capacity));
        let room = Limits::Int(Range::new(0, capacity));
        steps.extend([
            set(
                &pool.present,
                get(&pool.present).plus(1).checked(room, FaultKind::TooManyProcesses.at(span)),
            ),
            set(&pool.spawned, get(&pool.spawned).plus(1).int_op(Arithmetic::Min, capacity + 1)),
            Expr::Loop(
                Box::new(Expr::all([get(&state).above(ABSENT), advance.clone().yielding(1)])),
                span,
            ),
        ]);
        Ok(Operand::value(
            Type::Void,
            block([block(steps), block(copies), set(&state, SPAWNED), advance]),
            span,
        ))
    }

    /// Lowers `exit()` and `numOf(T)`, and gives `None` for any other call.
    pub(super) fn dynamic_call(
        &mut self,
        callee: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Checked<Option<Operand>> {
        Ok(Some(match (callee.text.as_str(), arguments, &self.slot) {
            ("exit", [], Some(slot)) => Operand::value(
                Type::Void,
                block([set(&slot.pool.state(slot.number), LEAVING)]),
                span,
            ),
            ("exit", [], None) => {
                return Err(Diagnostic::at(span, "only a dynamic template can `exit`"));
            }
            ("numOf", [ast::Expr { kind: ast::ExprKind::Name(text), span, .. }], _) => {
                let pool = self.pool(&Name { text: text.clone(), span: *span })?;
                Operand::value(
                    Type::Int(Range::new(0, pool.capacity.into())),
                    get(&pool.present),
                    *span,
                )
            }
            _ => return Ok(None),
        }))
    }

    pub(super) fn pool_of(&self, binding: &Binding) -> Option<Arc<Pool>> {
        let TypeKind::Named(name) = &binding.ty.kind else { return None };
        self.pool(name).ok()
    }

    /// Runs `check` for each value or dynamic process that a name is bound to, and pairs each
    /// result with the condition that this instance exists. A temporal formula sets
    /// `tracks_identity`, since it follows a process through time; it is then a fault if a slot is
    /// reused.
    pub(super) fn for_each_instance<T>(
        &mut self,
        binding: &Binding,
        tracks_identity: bool,
        mut check: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<(Expr, T)>> {
        let Some(pool) = self.pool_of(binding) else {
            return self.for_each_value(binding, |this| Ok((Expr::TRUE, check(this)?)));
        };
        let once =
            Limits::Int(Range::new(0, i64::from(pool.capacity) + i64::from(!tracks_identity)));
        let guard =
            get(&pool.spawned).checked(once, FaultKind::TooManyProcesses.at(binding.ty.span));
        let member = |slot| {
            self.scoped(|this| {
                this.scopes.declare(&binding.name, Symbol::Process(pool.process_name(slot)))?;
                Ok((guard.clone().yielding(get(&pool.state(slot)).is(PRESENT)), check(this)?))
            })
        };
        (0..pool.capacity).map(member).collect()
    }

    /// Opens the scope of a slot, with its parameters in it.
    pub(super) fn enter_slot(
        &mut self,
        pool: &Arc<Pool>,
        number: u32,
        template: &ast::Template,
    ) -> Checked<()> {
        check_arity(&template.name, pool.arguments.len(), template.parameters.len())?;
        self.slot = Some(Slot { pool: pool.clone(), number, initialisers: Vec::new() });
        for (written, (ty, array)) in template.parameters.iter().zip(&pool.arguments) {
            let (own, span) = (self.parameter(written)?, written.name.span);
            let given =
                Operand::place(ty.clone(), array.clone().plus(number * ty.cells()), false, span);
            let place = self.new_place(&written.name, &own.ty, false)?;
            let fill = self.store(place.clone(), &own.ty, span, given)?;
            self.slot.iter_mut().for_each(|slot| slot.initialisers.push(fill.clone()));
            self.scopes.declare_operand(
                &written.name,
                Operand::place(own.ty, place, !own.constant, span),
            )?;
        }
        Ok(())
    }

    /// Finishes a slot by adding the location in which it waits, and returns that location.
    pub(super) fn leave_slot(
        &mut self,
        process: ProcessId,
        cell: Place,
        initial: LocationId,
        automata: &mut Automata,
    ) -> Option<LocationId> {
        let Slot { pool, number, initialisers } = self.slot.take()?;
        let absent = LocationId::new(automata.locations.len());
        let (name, span, kind) =
            (Location::ABSENT.to_owned(), pool.name.span, LocationKind::Ordinary);
        automata.locations.push(Location {
            process,
            name,
            span,
            kind,
            invariant: None,
            flows: Vec::new(),
            rate: None,
            edges: Vec::new(),
        });
        let state = pool.state(number);
        let arrive =
            block([block(initialisers), set(&cell, i64::from(initial.0)), set(&state, PRESENT)]);
        let leave = block([
            set(&cell, i64::from(absent.0)),
            set(&state, ABSENT),
            set(&pool.present, get(&pool.present).plus(-1)),
        ]);
        automata.spawn_and_exit.push(get(&state).switch([(SPAWNED, arrive), (LEAVING, leave)]));
        Some(absent)
    }

    /// Gives each edge that may spawn or exit the code that starts and ends those processes. That
    /// code runs once the edge has reached its target.
    pub(super) fn add_spawn_and_exit(&mut self, automata: &mut Automata) {
        if self.pools.is_empty() {
            return;
        }
        let body = block(std::mem::take(&mut automata.spawn_and_exit));
        let effects = self.effects(&body);
        let spawn_and_exit = self.program.add(Function {
            parameters: Vec::new(),
            result: Access::Int,
            body,
            effects,
            height: 0,
        });
        let states: Vec<_> = self
            .pools
            .iter()
            .map(|(pool, _)| self.program.variable_at(pool.states.offset))
            .collect();
        for edge in &mut automata.edges {
            let writes = Effects::of(&self.program, [&edge.update]).writes;
            let changes_population =
                writes.iter().filter_map(|region| region.variable()).any(|id| states.contains(&id));
            edge.spawn_and_exit = changes_population.then(|| call(spawn_and_exit, []));
        }
    }
}
