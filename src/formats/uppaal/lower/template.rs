//! The locations and edges of one process.

use std::collections::HashMap;

use super::branch::check_weight;
use super::operand::Form;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, ErrorKind, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{BinaryOp, ExprKind, Name, Quantifier};
use crate::network::{
    Arithmetic, Direction, Edge, EdgeId, Expr, FaultKind, Flow, Label, Limits, Location,
    LocationId, LocationKind, Owner, ProcessId, Relation, Select, Sync, Type,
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
            automata.locations[ends.0].edges.push(EdgeId::new(automata.edges.len()));
            automata.edges.push(self.scoped(|this| this.edge(written, process, ends))?);
        }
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
        let mut flows = Vec::new();
        let mut invariant = None;
        if let Some(expr) = &written.invariant {
            let bounds = self.split_invariant(expr, &mut flows)?;
            invariant = Some(self.pure(bounds, expr.span, "an invariant")?)
                .filter(|label| label.expr != Expr::TRUE);
        }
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

    /// Moves the derivatives of an invariant to `flows`, and returns the rest.
    fn split_invariant(&mut self, expr: &ast::Expr, flows: &mut Vec<Flow>) -> Checked<Expr> {
        match &expr.kind {
            _ if !sets_derivative(expr) => self.condition(expr),
            ExprKind::Binary(BinaryOp::And, left, right) => Ok(Expr::all([
                self.split_invariant(left, flows)?,
                self.split_invariant(right, flows)?,
            ])),
            ExprKind::Quantified(_, binding, body) => Ok(Expr::all(
                self.for_each_value(binding, |this| this.split_invariant(body, flows))?,
            )),
            _ => {
                flows.extend(
                    equation(expr)
                        .map(|(clock, rate)| self.flow(clock, rate, expr.span))
                        .transpose()?,
                );
                Ok(Expr::TRUE)
            }
        }
    }

    fn flow(&mut self, clock: &ast::Expr, rate: &ast::Expr, span: Span) -> Checked<Flow> {
        let clock = self.operand(clock)?;
        let (Type::Clock { .. }, Form::Place { place, .. }) = (&clock.ty, &clock.form) else {
            return Err(self.mismatch(&clock, "a clock").label("only a clock has a derivative"));
        };
        self.pure(place.clone().address(), clock.span, "an invariant")?;
        if let Owner::State(variable) = place.owner {
            self.program.variables[variable].has_flow = true;
        }
        let value = self.number(rate)?.checked(
            Limits::FINITE,
            FaultKind::BadReal("a derivative must be finite").at(rate.span),
        );
        Ok(Flow {
            clock: place.clone(),
            rate: self.pure(value, rate.span, "a derivative")?.expr,
            span,
        })
    }

    fn rate(&mut self, rate: &ast::Rate) -> Checked<Label> {
        let mut span = rate.numerator.span;
        let mut value = self.number(&rate.numerator)?;
        if let Some(denominator) = &rate.denominator {
            span = span.to(denominator.span);
            let quotient = Expr::RealOp(
                Arithmetic::Divide,
                Box::new([value, self.number(denominator)?]),
                span,
            );
            let quotient = self.folded(Type::Real, quotient, span);
            value = self.read(quotient);
        }
        let site = FaultKind::BadReal("a rate must be finite and not negative").at(span);
        self.pure(value.checked(Limits::Real(0.0, f64::MAX), site), span, "a rate")
    }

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
        let sync = labels
            .sync
            .as_ref()
            .map(|(channel, direction)| self.sync(channel, *direction))
            .transpose()?;
        let update = self.actions(&labels.update)?;
        let weight = labels.weight.as_ref().map(|weight| self.weight(weight)).transpose()?;
        Ok(Edge {
            process,
            source,
            target,
            span: written.span,
            select,
            guard,
            sync,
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

    fn sync(&mut self, written: &ast::Expr, direction: Direction) -> Checked<Sync> {
        let channel = self.operand(written)?;
        let (&Type::Channel(kind), Form::Place { place, .. }) = (&channel.ty, &channel.form) else {
            return Err(self.mismatch(&channel, "a channel"));
        };
        let address = self.pure(place.clone().address(), written.span, "a synchronisation")?;
        if address.expr.reads_clock(&self.program) {
            return Err(Diagnostic::at(
                written.span,
                "the choice of a channel cannot depend on a clock",
            ));
        }
        Ok(Sync { channel: place.clone(), kind, direction, span: written.span })
    }

    fn weight(&mut self, weight: &ast::Expr) -> Checked<Expr> {
        let site = FaultKind::BadReal("a weight must be finite and not negative").at(weight.span);
        let value = self.number(weight)?.checked(Limits::Real(0.0, f64::MAX), site);
        Ok(self.pure(value, weight.span, "a weight")?.expr)
    }
}

/// The clock and the rate of `x' == rate`.
fn equation(expr: &ast::Expr) -> Option<(&ast::Expr, &ast::Expr)> {
    let ExprKind::Binary(BinaryOp::Compare(Relation::Equal), left, right) = &expr.kind else {
        return None;
    };
    match (&left.kind, &right.kind) {
        (ExprKind::Derivative(clock), _) => Some((clock, right)),
        (_, ExprKind::Derivative(clock)) => Some((clock, left)),
        _ => None,
    }
}

fn sets_derivative(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ExprKind::Binary(BinaryOp::And, left, right) => {
            sets_derivative(right) || sets_derivative(left)
        }
        ExprKind::Quantified(Quantifier::Forall, _, body) => sets_derivative(body),
        _ => equation(expr).is_some(),
    }
}
