//! A query that is ready to be answered, and the choice of the engine that answers it.

use std::sync::Arc;

use super::method::{Methods, limits};
use super::{Model, Run, backstop, confirm, library};
use crate::base::{Control, Diagnostic, Error, Position, Watchdog, WorkUnit, with_deep_stack};
use crate::markov::{Explicit, Memo, Solver};
use crate::network::{Label, Network};
use crate::query::{self, Answer, Method, Observable, QueryKind, Settings};
use crate::smc::{Sampler, Workers};
use crate::zones::Verifier;

/// The transitions of a search that only sharpens a note.
const SHORT_SEARCH: u64 = 20_000;
/// Those of a search on which an answer depends.
const LONGER_SEARCH: u64 = 1_000_000;

const OUT_OF_ORDER: &str = "this method does not follow one run after another, so the answer holds only if \
    the imported functions keep nothing from one transition to the next";

/// A query that has been checked against a model, which it keeps. Cheap to clone.
///
/// It comes from [`Model::query`], [`Model::queries_in`] or [`Model::saved_queries`].
#[derive(Clone, Debug)]
pub struct Query {
    model: Model,
    checked: Arc<query::Query>,
    /// That of a JANI property, which may count what the network of the model does not.
    own_network: Option<Arc<Network>>,
}

impl Query {
    /// The query as it was written, on one line and without comments.
    pub fn text(&self) -> &str {
        &self.checked.text
    }

    /// Where it was written.
    pub fn position(&self) -> Position {
        self.checked.sources.place(self.checked.span)
    }

    /// The model that it is about.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Answers the query. `control` watches the work and can cancel it.
    pub fn check(&self, settings: &Settings, control: &Control) -> Result<Answer, Error> {
        settings.validate()?;
        with_deep_stack(|| {
            let workers = Workers::of(settings).map_err(Error::unplaced)?;
            self.check_on(&workers, None, settings, control)
        })
    }

    /// Makes the run with this number again, to be stepped through. With the same settings it is
    /// the run that [`check`](Self::check) made, and it ends where the query was decided.
    pub fn replay(&self, run: u64, settings: &Settings, control: &Control) -> Result<Run, Error> {
        settings.validate()?;
        Run::start(self.clone(), run, settings.clone(), control.clone())
    }

    pub(super) fn new(model: Model, checked: query::Query) -> Self {
        Self { model, checked: Arc::new(checked), own_network: None }
    }

    pub(super) fn on(self, network: Arc<Network>) -> Self {
        Self { own_network: Some(network), ..self }
    }

    pub(crate) fn network(&self) -> &Network {
        self.own_network.as_deref().unwrap_or(self.model.network())
    }

    pub(super) fn solver<'a>(
        &'a self,
        settings: &'a Settings,
        watchdog: &'a Watchdog,
    ) -> Solver<'a> {
        Solver {
            network: self.network(),
            query: self.checked(),
            settings,
            watchdog,
            max_work: u64::MAX,
            memo: None,
        }
    }

    /// The Markov chain that an exact answer would rest on, in full.
    pub(crate) fn explicit(
        &self,
        settings: &Settings,
        control: &Control,
    ) -> Result<Explicit, Error> {
        settings.validate()?;
        let (workers, watchdog) =
            (Workers::new(settings.threads).map_err(Error::unplaced)?, limits(control, settings));
        workers
            .install(|| self.solver(settings, &watchdog).explicit())
            .map_err(|mistake| self.error(&mistake))
    }

    pub(crate) fn checked(&self) -> &query::Query {
        &self.checked
    }

    /// Answers the query on these workers, unless the model needs some of its own.
    pub(crate) fn check_on(
        &self,
        workers: &Workers,
        memo: Option<&Memo>,
        settings: &Settings,
        control: &Control,
    ) -> Result<Answer, Error> {
        match settings.timeout {
            _ if self.model.has_stateful_library() => self.check_alone(memo, settings, control),
            Some(timeout) if !workers.is_on_all_ranks() && backstop::is_needed(self) => {
                let settings = Settings { threads: Some(workers.threads()), ..settings.clone() };
                backstop::check(self, &settings, timeout, control)
            }
            _ => self.dispatch(workers, memo, settings, control),
        }
    }

    /// Answers the query on one thread, while no other query calls a library that may keep state.
    fn check_alone(
        &self,
        memo: Option<&Memo>,
        settings: &Settings,
        control: &Control,
    ) -> Result<Answer, Error> {
        let (_turn, alone) =
            (library::take_turn(), Workers::new(Some(1)).map_err(Error::unplaced)?);
        let answer = self.dispatch(&alone, memo, settings, control)?;
        let keeps_order = matches!(answer.finding.method(), Some(Method::Plain));
        Ok(answer.noting((!keeps_order).then(|| OUT_OF_ORDER.to_owned())))
    }

    /// Hands the query to the engine that it is for.
    pub(super) fn dispatch(
        &self,
        workers: &Workers,
        memo: Option<&Memo>,
        settings: &Settings,
        control: &Control,
    ) -> Result<Answer, Error> {
        let importance = self.importance(settings)?;
        let watchdog = Watchdog::new(control, WorkUnit::Runs).with_timeout(settings.timeout);
        let dead_edges = || self.dead_edges(settings);
        let sampler = Sampler {
            importance: importance.as_ref(),
            dead_edges: Some(&dead_edges),
            ..self.sampler(workers, settings, &watchdog)
        };
        match self.checked.exhaustive() {
            None => Methods { query: self, sampler, memo }.answer(),
            Some(_) if workers.only_assist() => {
                Err(Diagnostic::new("an exhaustive query is left to rank 0"))
            }
            Some(question) => Verifier::new(sampler.network, sampler.query, settings, control)
                .answer(question, &|goal| confirm::by_simulation(&sampler, goal)),
        }
        .map(|answer| Answer { note: watchdog.fallback().added_to(answer.note), ..answer })
        .map_err(|mistake| self.error(&mistake))
    }

    pub(super) fn sampler<'a>(
        &'a self,
        workers: &'a Workers,
        settings: &'a Settings,
        watchdog: &'a Watchdog,
    ) -> Sampler<'a> {
        let (network, query) = (self.network(), self.checked());
        Sampler {
            network,
            query,
            settings,
            workers,
            watchdog,
            importance: None,
            dead_edges: None,
            is_unreachable: Some(is_unreachable),
            exact: None,
        }
    }

    /// The edges that a short search of the zone graph shows no run can take. The search has no limit
    /// but its length, so that it gives the same on every machine.
    fn dead_edges(&self, settings: &Settings) -> Vec<bool> {
        let settings = Settings { timeout: None, max_memory: Some(u64::MAX), ..settings.clone() };
        let verifier = Verifier::new(self.network(), self.checked(), &settings, &Control::new());
        verifier.dead_edges(SHORT_SEARCH)
    }

    pub(crate) fn error(&self, mistake: &Diagnostic) -> Error {
        Error::new(mistake, &self.checked.sources)
    }

    /// The importance function of the settings, if they have one and the query can use it.
    fn importance(&self, settings: &Settings) -> Result<Option<Observable>, Error> {
        let query::Query { kind, program, sources, .. } = self.checked();
        let text = settings
            .importance
            .as_ref()
            .filter(|_| matches!(kind, QueryKind::Probability(_) | QueryKind::Test(..)));
        text.map(|text| self.model.observable("importance", text, program, sources.clone()))
            .transpose()
    }
}

/// Whether a search of the zone graph shows that no run reaches a goal. Like that for dead edges, it has
/// no limit but its length.
fn is_unreachable(sampler: &Sampler, goal: &Label) -> bool {
    let settings = Settings {
        timeout: None,
        max_memory: Some(u64::MAX),
        trace: None,
        ..sampler.settings.clone()
    };
    Verifier::new(sampler.network, sampler.query, &settings, &Control::new())
        .rules_out(goal, LONGER_SEARCH)
}
