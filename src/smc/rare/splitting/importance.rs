//! An importance function, the user's or a derived one, in the form that a monitor can follow.

use crate::base::{Diagnostic, Sources};
use crate::network::notation::Slot;
use crate::network::{Access, Expr, Label, Program, Relation, drift};
use crate::query::{Event, Measure, Observable, Query, QueryKind, Subject};
use crate::simulate::{LevelMonitor, PathMonitor, Plan, Probes};
use crate::smc::Sampler;
use crate::smc::rare::distance::{DistanceBuilder, Style};

/// A distance to the goal, with the program in which it is evaluated.
pub struct Importance {
    /// It decreases as the goal comes nearer.
    pub(super) distance: Label,
    /// The distance at which the current stage ends. It is kept in a cell, so that one compiled
    /// plan serves all levels.
    pub(super) level: Slot,
    /// Holds the program that has that cell, and the sources that have the user's expression.
    pub(super) query: Query,
    pub(super) is_given: bool,
}

impl Importance {
    /// The user's importance function, if there is one.
    pub fn given(sampler: &Sampler, event: &Event) -> Option<Self> {
        let Observable { value, program, sources } = sampler.importance?;
        let distance = Label { expr: Expr::Real(0.0) - value.expr.clone(), span: value.span };
        let ready = Self::new(sampler, event, distance, program.clone(), sources.clone());
        Some(Self { is_given: true, ..ready })
    }

    /// The distinct importance functions that can be derived from the goal, the most promising
    /// first.
    pub(super) fn derived(sampler: &Sampler, event: &Event) -> Vec<Self> {
        let Some(goal) = event.path.goal() else { return Vec::new() };
        let mut distances = Vec::new();
        for style in [Style::WithoutTimers, Style::WithTimers, Style::WithoutFaults] {
            let distance = DistanceBuilder::new(sampler.network, &sampler.query.program, style)
                .distance(&goal.expr);
            if !distances.contains(&distance) {
                distances.push(distance);
            }
        }
        let ready = |expr| Self::of_distance(sampler, event, Label { expr, ..*goal });
        distances.into_iter().map(ready).collect()
    }

    pub(super) fn of_distance(sampler: &Sampler, event: &Event, distance: Label) -> Self {
        Self::new(
            sampler,
            event,
            distance,
            sampler.query.program.clone(),
            sampler.query.sources.clone(),
        )
    }

    fn new(
        sampler: &Sampler,
        event: &Event,
        distance: Label,
        mut program: Program,
        sources: Sources,
    ) -> Self {
        let level = program.slot(Access::Real);
        let kind = QueryKind::Mean(
            event.bounds.clone(),
            Measure::Min,
            Subject { label: distance.clone(), range: None },
        );
        let query = Query { sources, ..sampler.query.derived(program, kind) };
        Self { distance, level, query, is_given: false }
    }

    /// A monitor that ends a run when the distance has fallen to the current level.
    pub(super) fn level_monitor<'q>(
        &self,
        path_monitor: PathMonitor<'q>,
        probes: &mut Probes,
    ) -> LevelMonitor<'q> {
        LevelMonitor::new(path_monitor, self.is_within(self.level.get()), probes)
    }

    /// The condition that the distance is at most `level`.
    pub(super) fn is_within(&self, level: Expr) -> Label {
        let Label { expr, span } = self.distance.clone();
        let expr = if expr.reads_clock(&self.query.program) {
            let drift = drift(&expr, &level, &self.query.program);
            Expr::CompareClocks(Relation::AtMost, Box::new([expr, level, drift]), span)
        } else {
            expr.at_most(level)
        };
        Label { expr, span }
    }

    pub(super) fn plan<'a>(
        &'a self,
        sampler: &Sampler<'a>,
        probes: &Probes,
    ) -> Result<Plan<'a>, Diagnostic> {
        Plan::new(sampler.network, &self.query, probes, sampler.settings)
            .map(|plan| plan.reporting_to(sampler.watchdog.fallback()))
    }

    /// Whether an error in a run may come from this function and not from the model. A derived
    /// distance evaluates guards out of their context, where they may fault.
    pub(super) fn may_be_at_fault(&self) -> bool {
        !self.is_given && self.distance.expr.may_fault_or_call()
    }

    pub(super) fn explain(&self, error: Diagnostic) -> Diagnostic {
        // Errors are shown against the query's sources, which lack the user's expression.
        let error = if self.is_given { error.detached(&self.query.sources) } else { error };
        error.note("met during importance splitting, whose runs cannot be replayed")
    }
}
