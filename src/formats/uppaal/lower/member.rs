//! The locations, variables and functions of a process, which only a query can name.

use super::System;
use super::operand::{Form, Operand};
use super::scope::Symbol;
use super::system::instance_name;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{ExprKind, Name};
use crate::network::{Access, Expr, FaultKind, Range, Type};

/// The location, variable or function of a process that a query names.
#[derive(Clone, Copy)]
struct Member<'e> {
    name: &'e Name,
    /// The arguments, if the member is called.
    arguments: Option<&'e [ast::Expr]>,
    span: Span,
}

impl Lowering<'_> {
    /// `process.member`, or `None` if `whole` is not a process.
    pub(super) fn process_member(
        &mut self,
        whole: &ast::Expr,
        name: &Name,
        arguments: Option<&[ast::Expr]>,
        span: Span,
    ) -> Checked<Option<Operand>> {
        let (template, indices) = match &whole.kind {
            ExprKind::Name(name) => (name, &[][..]),
            ExprKind::Call(name, indices) => (&name.text, &indices[..]),
            _ => return Ok(None),
        };
        let template = match self.scopes.find(template) {
            Some(Symbol::Template(_)) => template.clone(),
            Some(Symbol::Process(name)) => name.clone(),
            _ => return Ok(None),
        };
        let Some(system) = self.system else {
            return Err(Diagnostic::at(span, "only a query can look inside a process")
                .label("share it through a global variable"));
        };
        let index =
            |index: &ast::Expr| self.operand(index).and_then(|index| Ok(self.integer(index)?.0));
        let (indices, member) = (
            indices.iter().map(index).collect::<Checked<Vec<_>>>()?,
            Member { name, arguments, span },
        );
        let fixed: Option<Vec<i64>> =
            indices.iter().map(|index| Some(index.constant()?.int())).collect();
        let process = fixed.map(|values| instance_name(&template, &values));
        match process {
            Some(process) if system.network.process_named(&process).is_some() => {
                self.member_of(system, &process, member)
            }
            Some(process) if !self.scopes.is_inside_binder() => {
                Err(no_such_process(system, &process, whole.span))
            }
            _ => self.indexed_member(system, (&template, &indices, whole.span), member),
        }
        .map(Some)
    }

    fn member_of(&mut self, system: &System, process: &str, member: Member) -> Checked<Operand> {
        let ((id, scope), Member { name, arguments, span }) =
            (&system.names.processes[process], member);
        match (scope.get(&name.text), arguments) {
            (Some(Symbol::Function(signature)), Some(arguments)) => {
                self.call_function(signature, name, arguments, span)
            }
            (Some(_), Some(_)) => {
                Err(Diagnostic::at(name.span, format!("`{}` is not a function", name.text)))
            }
            (Some(Symbol::Location(location)), None) => Ok(Operand::value(
                Type::Bool,
                system.network.location_place(*id).load(Access::Int).is(i64::from(location.0)),
                span,
            )),
            (Some(symbol), None) => self.symbol(symbol, &name.text, span),
            (None, None) if name.text == "location" => {
                let own = &system.network.processes[*id].locations;
                let position = system
                    .network
                    .location_place(*id)
                    .load(Access::Int)
                    .plus(-i64::from(own.start));
                Ok(Operand::value(Type::Int(Range::new(0, own.len() as i64 - 1)), position, span))
            }
            (None, _) => Err(Diagnostic::at(
                name.span,
                format!("`{process}` has no location or variable `{}`", name.text),
            )
            .suggest(&name.text, scope.keys().map(String::as_str))),
        }
    }

    /// A member of a process such as `P(i)`, whose indices are known only in a run. A missing
    /// process is a fault only when the member is evaluated, since a condition such as `i < N &&
    /// P(i + 1).Ready` may guard against it.
    fn indexed_member(
        &mut self,
        system: &System,
        (template, indices, span): (&str, &[Expr], Span),
        member: Member,
    ) -> Checked<Operand> {
        let values_of = |name: &str| -> Option<Vec<i64>> {
            let values = name.strip_prefix(template)?.strip_prefix('(')?.strip_suffix(')')?;
            values
                .split(',')
                .map(|value| value.parse().ok())
                .collect::<Option<Vec<_>>>()
                .filter(|values| values.len() == indices.len())
        };
        let mut candidates = system
            .network
            .processes
            .iter()
            .filter_map(|process| Some((&process.name, values_of(&process.name)?)))
            .peekable();
        let (first, _) =
            candidates.peek().ok_or_else(|| no_such_process(system, template, span))?;
        let fault = Expr::fault(FaultKind::NoProcess.at(span));
        let mut result = self.member_of(system, first, member)?;
        result.form = match result.form {
            Form::Value(value) => Form::Value(fault.yielding(value)),
            Form::Place { place, mutable } => Form::Place { place: place.after(fault), mutable },
        };
        for (name, values) in
            candidates.filter(|_| indices.iter().any(|index| index.constant().is_none()))
        {
            let is_it =
                Expr::all(indices.iter().zip(values).map(|(index, value)| index.clone().is(value)));
            let own = self.member_of(system, name, member)?;
            result = self.choice(is_it, own, result, member.span)?;
        }
        Ok(result)
    }
}

fn no_such_process(system: &System, name: &str, span: Span) -> Diagnostic {
    let listed: Vec<&str> =
        system.network.processes.iter().take(12).map(|process| process.name.as_str()).collect();
    let more = if system.network.processes.len() > listed.len() { ", ..." } else { "" };
    Diagnostic::at(span, format!("the system has no process `{name}`"))
        .note(format!("it has {}{more}", listed.join(", ")))
}
