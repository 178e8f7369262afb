//! `E<>` and `A[]`: a search for a reachable state that satisfies a goal.

use super::forward::{ForwardSearch, Order, earliest};
use super::passed::NodeId;
use super::verdict::PathOutcome;
use super::verifier::{Confirm, Verifier};
use super::witness::TraceSpec;
use crate::base::Diagnostic;
use crate::zones::abstraction::{
    AbstractModel, ApproximationId, Exactness, Formula, ObserverClock, Requirements,
};
use crate::zones::error::SearchResult;

use crate::network::Label;
use crate::query::{Finding, TraceKind};

/// A breadth-first search starts a random probe each time it has explored this many states.
const PROBE_PERIOD: u64 = 8192;
/// The number of states that the shortest probe may explore.
const SHORTEST_PROBE: u64 = 256;

impl Verifier<'_> {
    /// Decides whether a state with `goal` can be reached. The query holds if the answer is
    /// `wanted`.
    pub fn reachable(
        &mut self,
        goal: &Label,
        wanted: bool,
        confirm: Confirm,
    ) -> Result<Finding, Diagnostic> {
        let is_fastest = self.settings.trace == Some(TraceKind::Fastest);
        let observer_clock =
            is_fastest.then_some(ObserverClock { follows: None, keeps: Exactness::LowerBounds });
        let model = self.compile(&Requirements {
            properties: vec![goal],
            observer_clock,
            ..Requirements::default()
        })?;
        let mut search = self.search(&model)?;
        let found = self.find_goal(&mut search).map_err(|error| self.early_end(*error, &search));
        let found = match found {
            Ok(PathOutcome::MaybeSpurious(approximation, trace)) => {
                confirm(goal).map_or(PathOutcome::MaybeSpurious(approximation, trace), |run| {
                    self.note = Some("a simulated run confirms it".into());
                    PathOutcome::Path(self.settings.trace.map(|_| run))
                })
            }
            Ok(found) => found,
            Err(end) => return self.verdict(&model, Err(end), wanted),
        };
        self.states = search.passed.stored;
        self.verdict(&model, Ok(found), wanted)
    }

    /// Whether a search of at most this many transitions shows that no state with `goal` is reached.
    pub fn rules_out(mut self, goal: &Label, max_transitions: u64) -> bool {
        self.budget.max_transitions = max_transitions;
        let is_false = |finding: Finding| finding.satisfied() == Some(false);
        !self.network.is_dynamic() && self.reachable(goal, true, &|_| None).is_ok_and(is_false)
    }

    fn find_goal(&mut self, search: &mut ForwardSearch) -> SearchResult<PathOutcome> {
        let model = search.state.model;
        let (goal, is_fastest) = (&model.properties[0].formula, self.order() == Order::Fastest);
        let mut best: Option<((bool, i64), NodeId, Option<ApproximationId>)> = None;
        let may_probe =
            self.order() == Order::BreadthFirst && !matches!(goal, Formula::Constant(false));
        while let Some((node, zone, approximation)) = search.next()? {
            let rank = |approximation: Option<ApproximationId>, zone: &_| {
                (approximation.is_some(), if is_fastest { earliest(zone) } else { 0 })
            };
            let parts = search.state.satisfying(goal, &zone)?;
            let hits = parts.iter().map(|(part, more)| {
                (rank(approximation.or(*more), part), node, approximation.or(*more))
            });
            best = best.into_iter().chain(hits).min_by_key(|hit| hit.0);
            // Nothing that still waits ranks before this node.
            if best.is_some_and(|hit| hit.0 <= rank(approximation, &zone)) {
                break;
            }
            search.expand(node, &zone, &mut self.budget, 0, &mut ())?;
            let explored = self.budget.explored;
            if may_probe
                && explored.is_multiple_of(PROBE_PERIOD)
                && let Some(found) = self.random_probe(model, explored / PROBE_PERIOD)?
            {
                return Ok(found);
            }
        }
        let Some((_, node, approximation)) = best else { return Ok(PathOutcome::NoPath) };
        let spec = TraceSpec { goal: Some(goal), is_fastest, ..TraceSpec::default() };
        Ok(PathOutcome::new(approximation, self.trace(model, || search.path_to(node), &spec)?))
    }

    /// A short depth-first search in random order. It finds witnesses that are common, but too deep
    /// for a breadth-first search to reach. The lengths of the probes follow the ruler sequence, so
    /// every depth gets its turn.
    fn random_probe(
        &mut self,
        model: &AbstractModel,
        number: u64,
    ) -> SearchResult<Option<PathOutcome>> {
        let Some(mut search) = ForwardSearch::new(model, Order::Random(number << 32))? else {
            return Ok(None);
        };
        let (goal, explored) = (&model.properties[0].formula, self.budget.explored);
        let mut witness = None;
        for _ in 0..SHORTEST_PROBE << number.trailing_zeros().min(7) {
            // An error is left for the main search, which can show the way to it.
            let Ok(Some((node, zone, None))) = search.next() else { break };
            if search
                .state
                .satisfying(goal, &zone)
                .is_ok_and(|parts| parts.iter().any(|(_, approximation)| approximation.is_none()))
            {
                witness = Some(node);
                break;
            }
            if search.expand(node, &zone, &mut self.budget, 0, &mut ()).is_err() {
                break;
            }
        }
        self.budget.explored = explored;
        let spec = TraceSpec { goal: Some(goal), ..TraceSpec::default() };
        witness
            .map(|node| self.trace(model, || search.path_to(node), &spec).map(PathOutcome::Path))
            .transpose()
    }
}
