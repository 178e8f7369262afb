//! Type checking and lowering of queries, against the finished system.

use super::operand::Operand;
use super::{Checked, Lowering, System};
use crate::base::{Diagnostic, Sources, Span};
use crate::formats::uppaal::syntax::ast::{BinaryOp, ExprKind};
use crate::formats::uppaal::syntax::{ast, query as written};
use crate::network::{Expr, FaultKind, Label, Limits, Program, Range, Relation};
use crate::query::{Axis, Bounds, Event, Exhaustive, Filter, Measure, Path, Query, QueryKind};
use crate::query::{Observable, Subject, Unbounded};

impl System {
    /// Checks a query whose text is in `sources`, beside the model's.
    pub fn query(&self, sources: &Sources, query: &written::Query) -> Result<Query, Diagnostic> {
        let mut lowering = Lowering::new(sources, self.network.program.clone(), Some(self));
        let kind = lowering.query(&query.kind)?;
        let (text, program) = (query.text.clone(), lowering.program);
        Ok(Query {
            text,
            span: query.span,
            sources: sources.clone(),
            program,
            kind,
            framing: Default::default(),
        })
    }

    /// Checks conditions for one exhaustive search. The query, which asks for the first of them,
    /// carries the program that they all need.
    pub fn conditions(
        &self,
        sources: &Sources,
        conditions: &[ast::Expr],
    ) -> Result<(Query, Vec<Label>), Diagnostic> {
        if self.network.is_dynamic() {
            return Err(dynamic_search_unsupported());
        }
        let mut lowering = Lowering::new(sources, self.network.program.clone(), Some(self));
        lowering.is_exhaustive = true;
        let labels = conditions
            .iter()
            .map(|condition| lowering.exhaustive_property(condition))
            .collect::<Checked<Vec<_>>>()?;
        let (span, program) = (labels[0].span, lowering.program);
        let kind = QueryKind::Exhaustive(Exhaustive::Possibly(labels[0].clone()));
        let query = Query {
            text: sources.excerpt(span),
            span,
            sources: sources.clone(),
            program,
            kind,
            framing: Default::default(),
        };
        Ok((query, labels))
    }

    /// Checks a number whose text is in `sources`, and extends `program` for it.
    pub fn observable(
        &self,
        program: &Program,
        sources: &Sources,
        expr: &ast::Expr,
    ) -> Result<Observable, Diagnostic> {
        let mut lowering = Lowering::new(sources, program.clone(), Some(self));
        let value = lowering.finite_number(expr)?;
        Ok(Observable { value, program: lowering.program, sources: sources.clone() })
    }
}

impl Lowering<'_> {
    fn query(&mut self, kind: &written::QueryKind) -> Checked<QueryKind> {
        use written::QueryKind as Written;
        Ok(match kind {
            Written::Unsupported(why) => QueryKind::Unsupported(why.clone()),
            Written::Exhaustive(_)
                if self.system.is_some_and(|system| system.network.is_dynamic()) =>
            {
                QueryKind::Unsupported(dynamic_search_unsupported())
            }
            Written::Exhaustive(question) => QueryKind::Exhaustive(self.exhaustive(question)?),
            Written::Probability(event) => QueryKind::Probability(self.event(event)?),
            Written::Test(event, relation, threshold) => {
                QueryKind::Test(self.event(event)?, *relation, self.threshold(threshold)?)
            }
            Written::Comparison(events) => {
                QueryKind::Comparison(Box::new([self.event(&events[0])?, self.event(&events[1])?]))
            }
            Written::Curve(bounds, condition) => {
                QueryKind::Curve(self.duration(bounds)?, self.property(condition)?)
            }
            Written::Mean(bounds, measure @ (Measure::Max | Measure::Min), subject) => {
                QueryKind::Mean(self.bounds(bounds)?, *measure, self.subject(*measure, subject)?)
            }
            Written::Mean(bounds, measure, subject) => {
                QueryKind::Mean(self.duration(bounds)?, *measure, self.subject(*measure, subject)?)
            }
            Written::Unbounded(question) => QueryKind::Unbounded(self.unbounded(question)?),
            Written::Simulate(bounds, values, filter) => QueryKind::Simulate(
                self.bounds(bounds)?,
                self.curves(values)?,
                filter.as_ref().map(|filter| self.filter(filter)).transpose()?,
            ),
        })
    }

    fn unbounded(
        &mut self,
        question: &Unbounded<ast::Expr, ast::Expr, ast::Expr>,
    ) -> Checked<Unbounded> {
        use Unbounded::*;
        Ok(match question {
            Time(goal) => Time(self.property(goal)?),
            Total(subject, goal) => {
                Total(self.subject(Measure::Total, subject)?, self.property(goal)?)
            }
            Quantile(level, goal) => Quantile(self.level(level)?, self.property(goal)?),
            Eventually(goal) => Eventually(self.property(goal)?),
            Always(safe) => Always(self.property(safe)?),
            Until(safe, goal) => Until(self.property(safe)?, self.property(goal)?),
            Average(measure, subject) => Average(*measure, self.subject(*measure, subject)?),
        })
    }

    fn level(&mut self, expr: &ast::Expr) -> Checked<f64> {
        match self.constant_real(expr)? {
            level if 0.0 < level && level < 1.0 => Ok(level),
            other => Err(Diagnostic::at(
                expr.span,
                format!("the level of a quantile is above 0 and below 1, but this is {other}"),
            )),
        }
    }

    fn exhaustive(&mut self, question: &Exhaustive<ast::Expr>) -> Checked<Exhaustive> {
        use Exhaustive::*;
        self.is_exhaustive = true;
        Ok(match question {
            Possibly(goal) => Possibly(self.exhaustive_property(goal)?),
            Invariantly(safe) => Invariantly(self.exhaustive_property(safe)?),
            PotentiallyAlways(safe) => PotentiallyAlways(self.exhaustive_property(safe)?),
            Eventually(goal) => Eventually(self.exhaustive_property(goal)?),
            LeadsTo(trigger, goal) => {
                LeadsTo(self.exhaustive_property(trigger)?, self.exhaustive_property(goal)?)
            }
            Unreachable => Unreachable,
            Extremes { is_sup, among, values } => Extremes {
                is_sup: *is_sup,
                among: self.exhaustive_property(among)?,
                values: self.exhaustive_values(values)?,
            },
            Ranges { among, values } => Ranges {
                among: self.exhaustive_property(among)?,
                values: self.exhaustive_values(values)?,
            },
        })
    }

    fn exhaustive_values(&mut self, values: &[ast::Expr]) -> Checked<Vec<Label>> {
        self.is_exhaustive = false;
        let value = |value: &ast::Expr| {
            self.number(value).and_then(|number| self.pure(number, value.span, "a query"))
        };
        values.iter().map(value).collect()
    }

    /// A state property of an exhaustive query, in which `deadlock` may stand only under Boolean
    /// operators.
    fn exhaustive_property(&mut self, expr: &ast::Expr) -> Checked<Label> {
        fn is_plain(expr: &Expr) -> bool {
            match expr {
                Expr::Not(operand) => is_plain(operand),
                Expr::All(operands) | Expr::Any(operands) => operands.iter().all(is_plain),
                _ => *expr == Expr::Deadlock || !expr.mentions_deadlock(),
            }
        }
        let misused = || {
            Diagnostic::at(
                expr.span,
                "`deadlock` can only be combined by `&&`, `||`, `!` and `imply`",
            )
        };
        Some(self.property(expr)?).filter(|label| is_plain(&label.expr)).ok_or_else(misused)
    }

    fn event(&mut self, event: &written::Event) -> Checked<Event> {
        let (bounds, path) = match event {
            written::Event::Eventually(bounds, goal) => {
                (self.bounds(bounds)?, Path::Eventually(self.property(goal)?))
            }
            written::Event::Always(bounds, safe) => {
                (self.bounds(bounds)?, Path::Always(self.property(safe)?))
            }
            written::Event::Until(bounds, safe, goal) => {
                (self.bounds(bounds)?, Path::Until(self.property(safe)?, self.property(goal)?))
            }
            written::Event::Mitl(formula) => {
                let mut atoms = Vec::new();
                let formula = self.formula(formula, &mut atoms)?;
                (
                    Bounds {
                        axis: Axis::Time,
                        limit: formula.horizon(0.0, &|_| f64::INFINITY),
                        runs: None,
                    },
                    Path::Mitl(formula, atoms),
                )
            }
        };
        Ok(Event { bounds, path })
    }

    pub(super) fn bound(&mut self, expr: &ast::Expr) -> Checked<f64> {
        match self.constant_real(expr)? {
            limit @ 0.0..=1e300 => Ok(limit + 0.0),
            limit => Err(Diagnostic::at(
                expr.span,
                format!("a bound must be finite and not negative, but this is {limit:?}"),
            )),
        }
    }

    fn bounds(&mut self, bounds: &written::Bounds) -> Checked<Bounds> {
        let limit = self.bound(&bounds.limit)?;
        let axis = match &bounds.quantity {
            written::BoundedQuantity::Time => Axis::Time,
            written::BoundedQuantity::Steps => Axis::Steps,
            written::BoundedQuantity::Cost(cost) => {
                let (value, span) = (self.operand(cost)?, cost.span);
                let within = self.binary(
                    BinaryOp::Compare(Relation::AtMost),
                    value,
                    Operand::constant(limit.into(), span),
                    span,
                )?;
                Axis::Cost(Box::new([
                    self.finite_number(cost)?,
                    Label { expr: self.read(within), span },
                ]))
            }
        };
        Ok(Bounds {
            axis,
            limit,
            runs: bounds.runs.as_ref().map(|runs| self.count(runs)).transpose()?,
        })
    }

    /// The bounds of a measure that is taken over time.
    fn duration(&mut self, written: &written::Bounds) -> Checked<Bounds> {
        let bounds = self.bounds(written)?;
        if !matches!(bounds.axis, Axis::Time) || bounds.limit == 0.0 {
            return Err(Diagnostic::at(
                written.span,
                "this query needs a positive bound on time, such as `[<=100]`",
            ));
        }
        Ok(bounds)
    }

    fn threshold(&mut self, expr: &ast::Expr) -> Checked<f64> {
        match self.constant_real(expr)? {
            threshold @ 0.0..=1.0 => Ok(threshold),
            other => Err(Diagnostic::at(
                expr.span,
                format!("a probability is from 0 to 1, but this is {other}"),
            )),
        }
    }

    fn filter(&mut self, filter: &written::Filter) -> Checked<Filter> {
        Ok(Filter {
            wanted: filter.wanted.as_ref().map(|wanted| self.count(wanted)).transpose()?,
            goal: self.property(&filter.goal)?,
        })
    }

    fn subject(&mut self, measure: Measure, expr: &ast::Expr) -> Checked<Subject> {
        if measure.is_of_condition() {
            return Ok(Subject { label: self.property(expr)?, range: Some([0.0, 1.0]) });
        }
        let operand = self.operand(expr)?;
        // The range of a plain `int` is a limit of the language, and says nothing of the model.
        let declared = operand.ty.range().filter(|range| range.count() <= Range::INT16.count() / 2);
        let range = declared.map(|range| [range.low as f64, range.high as f64]);
        // Models use the infinity that cannot win to leave states out of a `min:` or a `max:`.
        let limits = match measure {
            Measure::Min => Limits::Real(f64::MIN, f64::INFINITY),
            Measure::Max => Limits::Real(f64::NEG_INFINITY, f64::MAX),
            _ => Limits::FINITE,
        };
        Ok(Subject { label: self.observed(operand, limits, expr.span)?, range })
    }

    pub(super) fn finite_number(&mut self, expr: &ast::Expr) -> Checked<Label> {
        let operand = self.operand(expr)?;
        self.finite(operand, expr.span)
    }

    /// A number that a query observes. A value that is not finite is a fault in the run.
    pub(super) fn finite(&mut self, operand: Operand, span: Span) -> Checked<Label> {
        self.observed(operand, Limits::FINITE, span)
    }

    fn observed(&mut self, operand: Operand, limits: Limits, span: Span) -> Checked<Label> {
        let fault = FaultKind::BadReal("a query needs a finite value").at(span);
        let value = self.real(operand)?.checked(limits, fault);
        self.pure(value, span, "a query")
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

    /// A state property, which is a condition without side effects.
    pub(super) fn property(&mut self, expr: &ast::Expr) -> Checked<Label> {
        let condition = self.condition(expr)?;
        self.pure(condition, expr.span, "a query")
    }
}

fn dynamic_search_unsupported() -> Diagnostic {
    Diagnostic::unsupported(None, "an exhaustive query on a model with dynamic templates")
}
