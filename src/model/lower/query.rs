//! Queries, and the members of processes that only they can name.

use super::operand::Operand;
use super::scope::Symbol;
use super::system::instance_name;
use super::{Checked, Lowering};
use crate::model::query::{Bounds, Path, Query, QueryKind};
use crate::model::{Access, Expr, Label, Network, Relation, Type};
use crate::syntax::ast::{self, ExprKind, Name};
use crate::syntax::{Diagnostic, Sources, Span, query as written};

impl Query {
    /// Checks a query whose text is in `sources`, beside the model's.
    pub fn new(
        network: &Network,
        sources: &Sources,
        query: &written::Query,
    ) -> Result<Self, Diagnostic> {
        let mut lowering = Lowering::new(sources, network.program.clone(), Some(network));
        let kind = lowering.query(&query.kind)?;
        Ok(Self {
            text: query.text.clone(),
            sources: sources.clone(),
            program: lowering.program,
            kind,
        })
    }
}

impl Lowering<'_> {
    fn query(&mut self, kind: &written::QueryKind) -> Checked<QueryKind> {
        match kind {
            written::QueryKind::Probability(bounds, path) => {
                Ok(QueryKind::Probability(self.bounds(bounds)?, self.path(path)?))
            }
        }
    }

    fn bounds(&mut self, bounds: &written::Bounds) -> Checked<Bounds> {
        let time = self.constant_real(&bounds.limit)?;
        if !(0.0..f64::INFINITY).contains(&time) {
            return Err(Diagnostic::at(
                bounds.limit.span,
                format!("a bound must be finite and not negative, but this is {time}"),
            ));
        }
        Ok(Bounds { time, runs: bounds.runs.as_ref().map(|runs| self.count(runs)).transpose()? })
    }

    /// A number of runs, which may be too large for an integer of the model.
    fn count(&mut self, count: &ast::Expr) -> Checked<u64> {
        let value = match count.kind {
            ExprKind::Int(value) => value as f64,
            _ => self.constant_real(count)?,
        };
        if value < 1.0 || value.fract() != 0.0 {
            return Err(Diagnostic::at(
                count.span,
                format!("a number of runs must be a whole number from 1 up, but this is {value}"),
            ));
        }
        Ok(value as u64)
    }

    fn path(&mut self, path: &written::Path) -> Checked<Path> {
        Ok(match path {
            written::Path::Eventually(goal) => Path::Eventually(self.property(goal)?),
            written::Path::Always(safe) => Path::Always(self.property(safe)?),
        })
    }

    fn property(&mut self, expr: &ast::Expr) -> Checked<Label> {
        let condition = self.condition(expr)?;
        self.pure(condition, expr.span, "a query")
    }

    /// `process.member`, or `None` if `whole` is not a process.
    pub(super) fn process_member(
        &mut self,
        whole: &ast::Expr,
        member: &Name,
        span: Span,
    ) -> Checked<Option<Operand>> {
        let (template, arguments) = match &whole.kind {
            ExprKind::Name(name) => (name, &[][..]),
            ExprKind::Call(name, arguments) => (&name.text, &arguments[..]),
            _ => return Ok(None),
        };
        if !matches!(self.scopes.find(template), Some(Symbol::Template(_))) {
            return Ok(None);
        }
        let Some(network) = self.network else {
            return Err(Diagnostic::at(span, "only a query can look inside a process")
                .label("share it through a global variable"));
        };
        let arguments = arguments
            .iter()
            .map(|argument| self.constant_int(argument))
            .collect::<Checked<Vec<_>>>()?;
        let name = instance_name(template, &arguments);
        let Some((process, scope)) = network.names.processes.get(&name) else {
            let listed: Vec<&str> =
                network.processes.iter().take(12).map(|process| process.name.as_str()).collect();
            let more = if network.processes.len() > listed.len() { ", ..." } else { "" };
            return Err(Diagnostic::at(whole.span, format!("the system has no process `{name}`"))
                .note(format!("it has {}{more}", listed.join(", "))));
        };
        match scope.get(&member.text) {
            Some(Symbol::Location(location)) => {
                let current = network.location_place(*process).load(Access::Int);
                Ok(Some(Operand::value(
                    Type::Bool,
                    current.compare(Relation::Equal, Expr::Int(location.0.into())),
                    span,
                )))
            }
            Some(symbol) => self.symbol(symbol, &member.text, span).map(Some),
            None => Err(Diagnostic::at(
                member.span,
                format!("`{name}` has no location or variable `{}`", member.text),
            )
            .suggest(&member.text, scope.keys().map(String::as_str))),
        }
    }
}
