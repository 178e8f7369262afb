//! The entry point, which picks the algorithm for a query and reports why a search ended early.

use std::time::Instant;

use super::budget::SearchBudget;
use super::forward::{ForwardSearch, Order};
use super::witness::{self, PathStep, TraceSpec};
use crate::base::{Control, Diagnostic, ErrorKind, Stop, Trace};
use crate::codegen::Backend;
use crate::network::{Label, Network};
use crate::query::{Answer, Exhaustive, Query, SearchOrder, Settings, TraceKind};
use crate::zones::abstraction::{AbstractModel, Requirements};
use crate::zones::error::SearchError;

/// Looks for a concrete run that reaches a goal. It is called when the zone graph has only a path
/// that may be spurious.
pub type Confirm<'a> = &'a dyn Fn(&Label) -> Option<Trace>;

/// One exhaustive query under way.
pub struct Verifier<'q> {
    pub(super) network: &'q Network,
    pub(super) query: &'q Query,
    pub(super) settings: &'q Settings,
    pub(super) budget: SearchBudget,
    /// The number of symbolic states that were stored.
    pub(super) states: u64,
    pub(super) note: Option<String>,
}

/// Why a search ended early, in the form in which it is reported.
pub(super) enum EarlyEnd {
    Limit(String),
    Error(Diagnostic),
}

impl<'q> Verifier<'q> {
    pub fn new(
        network: &'q Network,
        query: &'q Query,
        settings: &'q Settings,
        control: &Control,
    ) -> Self {
        let budget = SearchBudget::new(settings, control);
        Self { network, query, settings, budget, states: 0, note: None }
    }

    /// Answers the query. If a limit is reached the answer is undecided, and its note says why.
    pub fn answer(mut self, question: &Exhaustive, confirm: Confirm) -> Result<Answer, Diagnostic> {
        let started = Instant::now();
        let finding = match question {
            Exhaustive::Possibly(goal) => self.reachable(goal, true, confirm),
            Exhaustive::Invariantly(safe) => self.reachable(&safe.negated(), false, confirm),
            Exhaustive::PotentiallyAlways(safe) => self.potentially_always(None, safe, true),
            Exhaustive::Eventually(goal) => self.potentially_always(None, &goal.negated(), false),
            Exhaustive::LeadsTo(trigger, goal) => {
                self.potentially_always(Some(trigger), &goal.negated(), false)
            }
            Exhaustive::Extremes { is_sup, among, values } => self.extremes(*is_sup, among, values),
            Exhaustive::Ranges { among, values } => self.ranges(among, values),
            Exhaustive::Unreachable => self.unreachable(),
        }?;
        Ok(Answer {
            note: self.budget.watchdog.fallback().added_to(self.note),
            transitions: self.budget.transitions,
            seconds: started.elapsed().as_secs_f64(),
            partial: self.budget.watchdog.stopped() == Some(Stop::Cancelled),
            ..Answer::new(&self.query.text, finding)
        })
    }

    pub(super) fn compile(
        &self,
        requirements: &Requirements,
    ) -> Result<AbstractModel<'q>, Diagnostic> {
        let backend = Backend::of(self.settings.engine);
        let mut model = AbstractModel::new(self.network, self.query, requirements, backend)?;
        model.code.report_to(self.budget.watchdog.fallback());
        Ok(model)
    }

    pub(super) fn order(&self) -> Order {
        let is_reachability = matches!(
            self.query.exhaustive(),
            Some(Exhaustive::Possibly(_) | Exhaustive::Invariantly(_))
        );
        match (self.settings.trace.filter(|_| is_reachability), self.settings.search) {
            (Some(TraceKind::Shortest), _) => Order::Shortest,
            (Some(TraceKind::Fastest), _) => Order::Fastest,
            (_, SearchOrder::DepthFirst) => Order::DepthFirst,
            (_, SearchOrder::BreadthFirst) => Order::BreadthFirst,
        }
    }

    /// Starts a forward search from the initial state.
    pub(super) fn search<'s>(
        &self,
        model: &'s AbstractModel<'s>,
    ) -> Result<ForwardSearch<'s>, Diagnostic> {
        let diagnostic = match ForwardSearch::new(model, self.order()) {
            Ok(Some(search)) => return Ok(search),
            Ok(None) => Diagnostic::new("the initial state does not satisfy the invariants")
                .of_kind(ErrorKind::Run),
            Err(error) => self.describe(*error),
        };
        Err(diagnostic)
    }

    pub(super) fn describe(&self, error: SearchError) -> Diagnostic {
        match error {
            SearchError::Limit(words) => Diagnostic::new(words).of_kind(ErrorKind::Limit),
            SearchError::Fault(fault, culprit) => {
                let place = culprit
                    .map(|step| format!(", in `{}`", self.network.move_name(step)))
                    .unwrap_or_default();
                fault.diagnostic_with(&self.query.sources, &place).of_kind(ErrorKind::Run)
            }
        }
    }

    pub(super) fn early_end(&mut self, error: SearchError, search: &ForwardSearch) -> EarlyEnd {
        self.early_end_after(error, search, Vec::new())
    }

    /// Gives an error its trace, which leads to the search's current node and then takes the `more`
    /// steps.
    pub(super) fn early_end_after(
        &mut self,
        error: SearchError,
        search: &ForwardSearch,
        more: Vec<PathStep>,
    ) -> EarlyEnd {
        self.states = search.passed.stored;
        if let SearchError::Limit(words) = error {
            return EarlyEnd::Limit(words);
        }
        let path = search
            .current
            .and_then(|node| search.path_to(node).ok())
            .map(|path| [path, more].concat());
        let trace = path.and_then(|path| {
            witness::trace(search.state.model, &path, &TraceSpec::default()).ok().flatten()
        });
        EarlyEnd::Error(self.describe(error).with_trace(trace))
    }

    /// Returns an error, or notes a limit in the answer.
    pub(super) fn report_early_end(&mut self, end: EarlyEnd) -> Result<(), Diagnostic> {
        match end {
            EarlyEnd::Error(failure) => return Err(failure),
            EarlyEnd::Limit(words) => self.note = Some(self.limit_message(&words)),
        }
        Ok(())
    }

    pub(super) fn limit_message(&self, limit: &str) -> String {
        format!("the search stopped after exploring {} states: {limit}", self.budget.explored)
    }

    /// Adds to the note the first error on an over-approximated path, if there was one.
    pub(super) fn note_unconfirmed_error(&mut self, model: &AbstractModel) {
        if let Some(SearchError::Fault(fault, _)) = model.unconfirmed_error.get() {
            let error = fault.diagnostic(&self.query.sources).headline(&self.query.sources);
            let before = self.note.take().map(|note| note + "; ").unwrap_or_default();
            self.note = Some(format!(
                "{before}a path that may not be real ends in an error, and was not followed further: {error}"
            ));
        }
    }
}
