//! The locations and edges of one process.

use std::collections::HashMap;

use super::branch::check_weight;
use super::operand::{Form, Operand};
use super::{Checked, Lowering};
use crate::base::{Diagnostic, ErrorKind};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::Name;
use crate::network::{
    Arithmetic, Direction, Edge, EdgeId, Expr, FaultKind, Label, Limits, Location, LocationId,
    LocationKind, Owner, ProcessId, Select, Sync, Type,
};

/// The most combinations of values that one `select` may offer.
const MAX_SELECTIONS: u64 = 1_000_000;

/// The locations and edges of all processes so far.
#[derive(Default)]
pub struct Automata {
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
    /// For each dynamic process, the code that carries out its `spawn` or its `exit`.
    pub spawn_and_exit: Vec<Expr>,
}

/// The locations of one process, by name.
pub struct Locations<'t> {
    template: &'t Name,
    pub ids: HashMap<&'t str, LocationId>,
}

impl Locations<'_> {
    pub fn find(&self, name: &Name) -> Checked<LocationId> {
        self.ids.get(name.text.as_str()).copied().ok_or_else(|| {
            Diagnostic::at(
                name.span,
                format!("`{}` has no location `{}`", self.template.text, name.text),
            )
            .suggest(&name.text, self.ids.keys().copied())
        })
    }
}

impl Lowering<'_> {
    pub(super) fn automaton<'t>(
        &mut self,
        template: &'t ast::Template,
        process: ProcessId,
        automata: &mut Automata,
    ) -> Checked<Locations<'t>> {
        self.spend(
            10 * (template.locations.len() + template.edges.len()) as u64,
            template.name.span,
        )?;
        let first = automata.locations.len();
        self.remarks.locations = template.locations.iter().map(|it| it.name.text.clone()).collect();
        let mut locations = Locations { template: &template.name, ids: HashMap::new() };
        for location in &template.locations {
            if locations
                .ids
                .insert(&location.name.text, LocationId::new(automata.locations.len()))
                .is_some()
            {
                return Err(Diagnostic::at(
                    location.name.span,
                    format!("there is already a location `{}`", location.name.text),
                ));
            }
            automata.locations.push(self.location(location, process)?);
        }
        for written in &template.edges {
            let ends = (locations.find(&written.source)?, locations.find(&written.target)?);
            check_weight(written, automata.locations[ends.0].kind)?;
            for edge in self.scoped(|this| this.edges(written, process, ends))? {
                automata.locations[ends.0].edges.push(EdgeId::new(automata.edges.len()));
                automata.edges.push(edge);
            }
        }
        self.remarks.locations.clear();
        automata.resolve_branchpoints(first)?;
        if automata.locations[locations.find(&template.initial)?].kind == LocationKind::Branchpoint
        {
            return Err(Diagnostic::at(
                template.initial.span,
                "a process cannot start in a branchpoint",
            ));
        }
        Ok(locations)
    }

    fn location(&mut self, written: &ast::Location, process: ProcessId) -> Checked<Location> {
        let split = written.invariant.as_ref().map(|expr| self.invariant(expr));
        let (invariant, flows) = split.transpose()?.unwrap_or_default();
        let rate = written.rate.as_ref().map(|rate| self.rate(rate)).transpose()?;
        let Name { text: name, span } = written.name.clone();
        Ok(Location {
            process,
            name,
            span,
            kind: written.kind,
            invariant,
            flows,
            rate,
            edges: Vec::new(),
        })
    }

    /// A number in which a truncated quotient is hardly ever meant.
    pub(super) fn fractional(&mut self, expr: &ast::Expr, role: &str) -> Checked<Expr> {
        let operand = self.operand(expr)?;
        self.warn_of_truncation(operand.truncation, role);
        self.real(operand)
    }

    fn rate(&mut self, rate: &ast::Rate) -> Checked<Label> {
        let mut span = rate.numerator.span;
        let mut value = self.fractional(&rate.numerator, "a rate")?;
        if let Some(denominator) = &rate.denominator {
            span = span.to(denominator.span);
            let quotient = Expr::RealOp(
                Arithmetic::Divide,
                Box::new([value, self.fractional(denominator, "a rate")?]),
                span,
            );
            let quotient = self.folded(Type::Real, quotient, span);
            value = self.read(quotient);
        }
        let site = FaultKind::BadReal("a rate must be finite and not negative").at(span);
        self.pure(value.checked(Limits::Real(0.0, f64::MAX), site), span, "a rate")
    }

    /// An edge that synchronises on `c ? a : b` becomes one for each of those channels.
    fn edges(
        &mut self,
        written: &ast::Edge,
        process: ProcessId,
        ends: (LocationId, LocationId),
    ) -> Checked<Vec<Edge>> {
        let edge = self.edge(written, process, ends)?;
        let Some((channel, direction)) = &written.labels.sync else { return Ok(vec![edge]) };
        let alternatives = self.alternatives(channel)?;
        let on_channel = |(condition, operand)| {
            let expr =
                Expr::all(edge.guard.iter().map(|guard| guard.expr.clone()).chain([condition]));
            let span = edge.guard.as_ref().map_or(channel.span, |guard| guard.span);
            let guard = (expr != Expr::TRUE).then_some(Label { expr, span });
            Ok(Edge { guard, sync: Some(self.sync(operand, *direction)?), ..edge.clone() })
        };
        alternatives.into_iter().map(on_channel).collect()
    }

    /// An edge without its synchronisation.
    fn edge(
        &mut self,
        written: &ast::Edge,
        process: ProcessId,
        (source, target): (LocationId, LocationId),
    ) -> Checked<Edge> {
        let labels = &written.labels;
        let select = self.select(&labels.select)?;
        let mut guard = None;
        if let Some(expr) = &labels.guard {
            let condition = self.condition(expr)?;
            guard = Some(self.pure(condition, expr.span, "a guard")?)
                .filter(|label| label.expr != Expr::TRUE);
        }
        let update = self.actions(&labels.update)?;
        let weight = labels.weight.as_ref().map(|weight| self.weight(weight)).transpose()?;
        Ok(Edge {
            process,
            source,
            target,
            span: written.span,
            select,
            guard,
            sync: None,
            update,
            weight,
            spawn_and_exit: None,
        })
    }

    fn select(&mut self, bindings: &[ast::Binding]) -> Checked<Select> {
        let mut select = Select::default();
        let mut count = 1;
        for binding in bindings {
            let (cell, range) = self.bind_variable(binding, Owner::Scratch)?;
            count *= range.count();
            if count > MAX_SELECTIONS {
                return Err(Diagnostic::at(
                    binding.ty.span,
                    format!("this `select` offers more than the limit of {MAX_SELECTIONS} choices"),
                )
                .of_kind(ErrorKind::Limit));
            }
            select.variables.push((binding.name.text.clone(), cell, range));
        }
        Ok(select)
    }

    fn sync(&self, channel: Operand, direction: Direction) -> Checked<Sync> {
        let (&Type::Channel(kind), Form::Place { place, .. }) = (&channel.ty, &channel.form) else {
            return Err(self.mismatch(&channel, "a channel"));
        };
        let address = self.pure(place.clone().address(), channel.span, "a synchronisation")?;
        if address.expr.reads_clock(&self.program) {
            return Err(Diagnostic::at(
                channel.span,
                "the choice of a channel cannot depend on a clock",
            ));
        }
        Ok(Sync { channel: place.clone(), kind, direction, span: channel.span })
    }

    fn weight(&mut self, weight: &ast::Expr) -> Checked<Expr> {
        let site = FaultKind::BadReal("a weight must be finite and not negative").at(weight.span);
        let value = self.fractional(weight, "a weight")?.checked(Limits::Real(0.0, f64::MAX), site);
        Ok(self.pure(value, weight.span, "a weight")?.expr)
    }
}
