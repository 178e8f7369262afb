//! `E<>`, `A[]`, `E[]`, `A<>` and `-->`: each is a search for one path, or the claim that there is none.

use super::formula::{DoubtId, Formula};
use super::liveness::{Always, Lasso};
use super::search::{Order, Search, earliest};
use super::state::{Searched, State};
use super::step::Step;
use super::store::NodeId;
use super::system::{Needs, Shadow, System};
use super::witness::{self, Claim, Leg};
use super::{Confirm, Stop, Verifier};
use crate::base::Diagnostic;
use crate::base::Trace;
use crate::network::Label;
use crate::query::{Finding, TraceKind, Verdict};

/// A search in breadth makes a dive each time it has explored this many states.
const DIVE_PERIOD: u64 = 8192;
const SHORTEST_DIVE: u64 = 256;

/// What a search for a path came to.
enum Found {
    Nothing,
    Path(Option<Trace>),
    Doubtful(DoubtId, Option<Trace>),
}

impl Found {
    fn new(doubt: Option<DoubtId>, trace: Option<Trace>) -> Self {
        match doubt {
            Some(doubt) => Self::Doubtful(doubt, trace),
            None => Self::Path(trace),
        }
    }
}

impl Verifier<'_> {
    /// Whether a state with `goal` can be reached; the query holds if the answer is `wanted`.
    pub fn reachable(
        &mut self,
        goal: &Label,
        wanted: bool,
        confirm: Confirm,
    ) -> Result<Finding, Diagnostic> {
        let is_fastest = self.settings.trace == Some(TraceKind::Fastest);
        let shadow = is_fastest.then_some(Shadow { follows: None, keeps_upper: false });
        let system = self.system(&Needs { properties: vec![goal], shadow, ..Needs::default() })?;
        let mut search = self.search(&system)?;
        let found = self.find_goal(&mut search).map_err(|halt| self.stop(*halt, &search));
        let found = match found {
            Ok(Found::Doubtful(doubt, trace)) => {
                confirm(goal).map_or(Found::Doubtful(doubt, trace), |run| {
                    self.note = Some("a simulated run confirms it".into());
                    Found::Path(self.settings.trace.map(|_| run))
                })
            }
            Ok(found) => found,
            Err(stop) => return self.verdict(&system, Err(stop), wanted),
        };
        self.states = search.store.stored;
        self.verdict(&system, Ok(found), wanted)
    }

    fn find_goal(&mut self, search: &mut Search) -> Searched<Found> {
        let system = search.state.system;
        let (goal, is_fastest) = (&system.properties[0][1], self.order() == Order::Fastest);
        let mut best: Option<((bool, i64), NodeId, Option<DoubtId>)> = None;
        let may_dive =
            self.order() == Order::BreadthFirst && !matches!(goal, Formula::Constant(false));
        while let Some((node, zone, doubt)) = search.next()? {
            let rank = |doubt: Option<DoubtId>, zone: &_| {
                (doubt.is_some(), if is_fastest { earliest(zone) } else { 0 })
            };
            let parts = search.state.satisfying(goal, &zone)?;
            let hits = parts
                .iter()
                .map(|(part, more)| (rank(doubt.or(*more), part), node, doubt.or(*more)));
            best = best.into_iter().chain(hits).min_by_key(|hit| hit.0);
            // Nothing that still waits ranks before this node.
            if best.is_some_and(|hit| hit.0 <= rank(doubt, &zone)) {
                break;
            }
            search.expand(node, &zone, &mut self.effort, 0, &mut ())?;
            let explored = self.effort.explored;
            if may_dive
                && explored.is_multiple_of(DIVE_PERIOD)
                && let Some(found) = self.dive(system, explored / DIVE_PERIOD)?
            {
                return Ok(found);
            }
        }
        let Some((_, node, doubt)) = best else { return Ok(Found::Nothing) };
        let claim = Claim { goal: Some(goal), is_fastest, ..Claim::default() };
        Ok(Found::new(doubt, self.trace(system, || search.legs(node), &claim)?))
    }

    /// A short search in depth, at random. It finds witnesses that are common but too deep for a
    /// search in breadth to come to. The lengths follow the ruler sequence, so every depth gets its turn.
    fn dive(&mut self, system: &System, number: u64) -> Searched<Option<Found>> {
        let Some(mut search) = Search::new(system, Order::Random(number << 32))? else {
            return Ok(None);
        };
        let (goal, explored) = (&system.properties[0][1], self.effort.explored);
        let mut witness = None;
        for _ in 0..SHORTEST_DIVE << number.trailing_zeros().min(7) {
            // An error is left for the main search, which can show the way to it.
            let Ok(Some((node, zone, None))) = search.next() else { break };
            if search
                .state
                .satisfying(goal, &zone)
                .is_ok_and(|parts| parts.iter().any(|(_, doubt)| doubt.is_none()))
            {
                witness = Some(node);
                break;
            }
            if search.expand(node, &zone, &mut self.effort, 0, &mut ()).is_err() {
                break;
            }
        }
        self.effort.explored = explored;
        let claim = Claim { goal: Some(goal), ..Claim::default() };
        witness
            .map(|node| self.trace(system, || search.legs(node), &claim).map(Found::Path))
            .transpose()
    }

    fn trace(
        &self,
        system: &System,
        legs: impl FnOnce() -> Searched<Vec<Leg>>,
        claim: &Claim,
    ) -> Searched<Option<Trace>> {
        if self.settings.trace.is_none() {
            Ok(None)
        } else {
            witness::trace(system, &legs()?, claim)
        }
    }

    /// Whether `property` can hold for ever: from the start, or from some state with `trigger`.
    pub fn persistent(
        &mut self,
        trigger: Option<&Label>,
        property: &Label,
        wanted: bool,
    ) -> Result<Finding, Diagnostic> {
        let system = self.system(&Needs {
            properties: [property].into_iter().chain(trigger).collect(),
            is_liveness: true,
            ..Needs::default()
        })?;
        let (mut search, mut always) =
            (self.search(&system)?, Always::new(State::new(&system), &system.properties[0]));
        let found = self
            .find_path(&mut search, &mut always)
            .map_err(|halt| self.stop_after(*halt, &search, always.path()));
        self.states = always.store.stored + if trigger.is_some() { search.store.stored } else { 0 };
        self.verdict(&system, found, wanted)
    }

    fn find_path<'s>(
        &mut self,
        search: &mut Search<'s>,
        always: &mut Always<'s>,
    ) -> Searched<Found> {
        let system = search.state.system;
        let Some([_, trigger]) = system.properties.get(1) else {
            search.current = Some(NodeId(0));
            let Some((step, zone)) = search.state.start()? else { return Ok(Found::Nothing) };
            let lasso =
                always.find(&mut search.state, (zone, step.guard.doubt), &mut self.effort, 0)?;
            return self.tell_lasso(system, lasso, || search.legs(NodeId(0)));
        };
        while let Some((node, zone, doubt)) = search.next()? {
            for (part, more) in search.state.satisfying(trigger, &zone)? {
                if let Some(lasso) = always.find(
                    &mut search.state,
                    (part, doubt.or(more)),
                    &mut self.effort,
                    search.store.bytes(),
                )? {
                    // A step with no moves marks the moment at which the trigger holds.
                    let pivot = Step {
                        origins: (0..zone.size() as u32).map(|row| (row, 0)).collect(),
                        ..Step::default()
                    };
                    let words = search.store.words(search.store.nodes[node].discrete).to_vec();
                    return self.tell_lasso(system, Some(lasso), || {
                        Ok([search.legs(node)?, vec![(pivot, words)]].concat())
                    });
                }
            }
            search.expand(node, &zone, &mut self.effort, always.store.bytes(), &mut ())?;
        }
        Ok(Found::Nothing)
    }

    fn tell_lasso(
        &self,
        system: &System,
        lasso: Option<Lasso>,
        stem: impl FnOnce() -> Searched<Vec<Leg>>,
    ) -> Searched<Found> {
        let Some(Lasso { steps, ending, doubt }) = lasso else { return Ok(Found::Nothing) };
        let stem = if self.settings.trace.is_some() { stem()? } else { Vec::new() };
        let always = Some((
            stem.len().saturating_sub(1),
            system.properties.get(1).map(|trigger| &trigger[1]),
            &system.properties[0],
        ));
        Ok(Found::new(
            doubt,
            self.trace(
                system,
                || Ok([stem, steps].concat()),
                &Claim { always, ending: Some(ending), ..Claim::default() },
            )?,
        ))
    }

    fn verdict(
        &mut self,
        system: &System,
        found: Result<Found, Stop>,
        wanted: bool,
    ) -> Result<Finding, Diagnostic> {
        let (satisfied, maybe, trace) = match found {
            Ok(Found::Nothing) => (Some(!wanted), None, None),
            Ok(Found::Path(trace)) => (Some(wanted), None, trace),
            Ok(Found::Doubtful(doubt, trace)) => {
                self.note = Some(format!(
                    "a path was found, but it may not be real: {}",
                    system.explain(doubt)
                ));
                (None, Some(wanted), trace)
            }
            Err(stop) => self.give_up(stop).map(|()| (None, None, None))?,
        };
        self.mention_suspicion(system);
        Ok(Finding::Verdict(Verdict {
            satisfied,
            maybe,
            states: self.states,
            explored: self.effort.explored,
            trace,
        }))
    }
}
