//! From the outcome of a search for a path to the verdict of a query.

use super::verifier::{EarlyEnd, Verifier};
use super::witness::{self, PathStep, TraceSpec};
use crate::base::{Diagnostic, Trace};
use crate::query::{Finding, Verdict};
use crate::zones::abstraction::{AbstractModel, ApproximationId};
use crate::zones::error::SearchResult;

/// The outcome of a search for a path. A trace is present only if one was asked for.
pub(super) enum PathOutcome {
    NoPath,
    Path(Option<Trace>),
    /// A path that rests on an over-approximation, and so may be spurious.
    MaybeSpurious(ApproximationId, Option<Trace>),
}

impl PathOutcome {
    pub fn new(approximation: Option<ApproximationId>, trace: Option<Trace>) -> Self {
        match approximation {
            Some(approximation) => Self::MaybeSpurious(approximation, trace),
            None => Self::Path(trace),
        }
    }
}

impl Verifier<'_> {
    /// Makes a concrete trace of a path, if the settings ask for one.
    pub(super) fn trace(
        &self,
        model: &AbstractModel,
        path: impl FnOnce() -> SearchResult<Vec<PathStep>>,
        spec: &TraceSpec,
    ) -> SearchResult<Option<Trace>> {
        if self.settings.trace.is_none() { Ok(None) } else { witness::trace(model, &path()?, spec) }
    }

    /// The query holds if `wanted` says whether there is a path.
    pub(super) fn verdict(
        &mut self,
        model: &AbstractModel,
        found: Result<PathOutcome, EarlyEnd>,
        wanted: bool,
    ) -> Result<Finding, Diagnostic> {
        let (satisfied, maybe, trace) = match found {
            Ok(PathOutcome::NoPath) => (Some(!wanted), None, None),
            Ok(PathOutcome::Path(trace)) => (Some(wanted), None, trace),
            Ok(PathOutcome::MaybeSpurious(approximation, trace)) => {
                self.note = Some(format!(
                    "a path was found, but it may not be real: {}",
                    model.explain(approximation)
                ));
                (None, Some(wanted), trace)
            }
            Err(end) => self.report_early_end(end).map(|()| (None, None, None))?,
        };
        self.note_unconfirmed_error(model);
        Ok(Finding::Verdict(Verdict {
            satisfied,
            maybe,
            states: self.states,
            explored: self.budget.explored,
            trace,
        }))
    }
}
