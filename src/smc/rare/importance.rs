//! An importance function, the user's or a derived one, made ready to be watched.

use super::distance::{Deriver, Style};
use crate::model::build::Slot;
use crate::model::query::{Event, Measure, Path, Query, QueryKind};
use crate::model::{Access, Expr, Label, Program, Relation, drift};
use crate::simulate::{Climber, Judge, Plan, Probes};
use crate::smc::Job;
use crate::syntax::{self, Diagnostic, Sources};

pub struct Importance {
    /// Falls towards the goal.
    pub(super) distance: Label,
    /// The distance at which the current stage ends. Being a cell, it needs no new code per level.
    pub(super) level: Slot,
    /// Holds the program that has that cell, and the sources that have the user's expression.
    query: Query,
    pub(super) is_given: bool,
}

impl Importance {
    /// The one in the settings, if any.
    pub fn given(job: &Job, event: &Event) -> Result<Option<Self>, Diagnostic> {
        let Some(text) = &job.settings.importance else { return Ok(None) };
        let mut sources = job.query.sources.clone();

        let (program, value) = syntax::parse_expression(&mut sources, "importance", text)
            .and_then(|written| job.query.number(job.network, &sources, &written))
            .map_err(|mistake| flattened(&mistake, &sources))?;
        let distance = Label { expr: Expr::Real(0.0) - value.expr, ..value };
        Ok(Some(Self { is_given: true, ..Self::new(job, event, distance, program, sources) }))
    }

    /// The different ones that the goal suggests, the most promising first.
    pub(super) fn derived(job: &Job, event: &Event) -> Vec<Self> {
        let (Path::Eventually(goal) | Path::Until(_, goal)) = &event.path else {
            return Vec::new();
        };
        let mut distances = Vec::new();
        for style in [Style::Usual, Style::WithTimers, Style::Cautious] {
            let distance =
                Deriver::new(job.network, &job.query.program, style).distance(&goal.expr);
            if !distances.contains(&distance) {
                distances.push(distance);
            }
        }
        let ready = |expr| Self::of_distance(job, event, Label { expr, ..*goal });
        distances.into_iter().map(ready).collect()
    }

    pub(super) fn of_distance(job: &Job, event: &Event, distance: Label) -> Self {
        Self::new(job, event, distance, job.query.program.clone(), job.query.sources.clone())
    }

    fn new(
        job: &Job,
        event: &Event,
        distance: Label,
        mut program: Program,
        sources: Sources,
    ) -> Self {
        let level = program.slot(Access::Real);
        let kind = QueryKind::Mean(event.bounds.clone(), Measure::Min, distance.clone());
        let query = Query { text: job.query.text.clone(), sources, program, kind, ..*job.query };
        Self { distance, level, query, is_given: false }
    }

    pub(super) fn climber<'q>(&self, judge: Judge<'q>, probes: &mut Probes) -> Climber<'q> {
        let (Label { expr, span }, level) = (self.distance.clone(), self.level.get());
        let expr = if expr.reads_clock(&self.query.program) {
            let drift = drift(&expr, &level, &self.query.program);
            Expr::CompareClocks(Relation::AtMost, Box::new([expr, level, drift]), span)
        } else {
            expr.at_most(level)
        };
        Climber::new(judge, Label { expr, span }, probes)
    }

    pub(super) fn plan<'a>(
        &'a self,
        job: &Job<'a>,
        probes: &Probes,
    ) -> Result<Plan<'a>, Diagnostic> {
        Plan::new(job.network, &self.query, probes, job.settings)
    }

    /// A derived distance evaluates guards out of their context, where they may fault.
    pub(super) fn may_be_at_fault(&self) -> bool {
        !self.is_given && self.distance.expr.may_fault_or_call()
    }

    pub(super) fn explain(&self, error: Diagnostic) -> Diagnostic {
        let error = if self.is_given { flattened(&error, &self.query.sources) } else { error };
        error.note("met during importance splitting, whose runs cannot be replayed")
    }
}

/// Errors are shown against the query's sources, which lack the user's expression.
fn flattened(error: &Diagnostic, sources: &Sources) -> Diagnostic {
    Diagnostic::new(error.headline(sources))
}
