//! The exhaustive checker: zones, and searches over them.
//!
//! Whatever zones cannot express is let go either way, and marks the path with a *doubt*. What is
//! unreachable even so is unreachable; what is reached only with a doubt is a maybe.

mod ceilings;
mod coverage;
mod cutsets;
mod effort;
mod extremum;
mod formula;
mod liveness;
mod offers;
mod oracle;
mod packing;
mod pump;
mod ranges;
mod schedule;
mod search;
mod state;
mod step;
mod store;
mod system;
mod unknown;
mod verdict;
mod waiting;
mod witness;
mod zone;

use std::time::Instant;

pub use cutsets::CutSets;
use effort::Effort;
use search::{Order, Search};
use state::Halt;
use system::{Needs, System};
use witness::{Claim, Leg};

use crate::base::Diagnostic;
use crate::base::{self, Control, ErrorKind, Trace};
use crate::codegen::Backend;
use crate::network::Label;
use crate::network::Network;
use crate::query::{Answer, Exhaustive, SearchOrder, TraceKind};
use crate::query::{Query, Settings};

/// Looks for a concrete run that reaches a goal. It is asked when zones find only a path that may
/// not be real.
pub type Confirm<'a> = &'a dyn Fn(&Label) -> Option<Trace>;

/// One exhaustive query under way.
pub struct Verifier<'j> {
    network: &'j Network,
    query: &'j Query,
    settings: &'j Settings,
    effort: Effort,
    states: u64,
    note: Option<String>,
}

/// Why a search ended early.
enum Stop {
    Limit(String),
    Error(Diagnostic),
}

impl<'j> Verifier<'j> {
    pub fn new(
        network: &'j Network,
        query: &'j Query,
        settings: &'j Settings,
        control: &Control,
    ) -> Self {
        let effort = Effort::new(settings, control);
        Self { network, query, settings, effort, states: 0, note: None }
    }

    pub fn answer(mut self, question: &Exhaustive, confirm: Confirm) -> Result<Answer, Diagnostic> {
        let started = Instant::now();
        let finding = match question {
            Exhaustive::Possibly(goal) => self.reachable(goal, true, confirm),
            Exhaustive::Invariantly(safe) => self.reachable(&safe.negated(), false, confirm),
            Exhaustive::PotentiallyAlways(safe) => self.persistent(None, safe, true),
            Exhaustive::Eventually(goal) => self.persistent(None, &goal.negated(), false),
            Exhaustive::LeadsTo(trigger, goal) => {
                self.persistent(Some(trigger), &goal.negated(), false)
            }
            Exhaustive::Extremes { is_sup, among, values } => self.extremes(*is_sup, among, values),
            Exhaustive::Unreachable => self.unreachable(),
        }?;
        Ok(Answer {
            query: self.query.text.clone(),
            finding,
            note: self.note,
            along: None,
            runs: 0,
            transitions: self.effort.transitions,
            seconds: started.elapsed().as_secs_f64(),
            partial: self.effort.watchdog.stopped() == Some(base::Stop::Cancelled),
        })
    }

    fn system(&self, needs: &Needs) -> Result<System<'j>, Diagnostic> {
        System::new(self.network, self.query, needs, Backend::of(self.settings.engine))
    }

    fn order(&self) -> Order {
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

    fn search<'s>(&self, system: &'s System<'s>) -> Result<Search<'s>, Diagnostic> {
        let diagnostic = match Search::new(system, self.order()) {
            Ok(Some(search)) => return Ok(search),
            Ok(None) => Diagnostic::new("the initial state does not satisfy the invariants")
                .of_kind(ErrorKind::Run),
            Err(halt) => self.describe(*halt),
        };
        Err(diagnostic)
    }

    fn describe(&self, halt: Halt) -> Diagnostic {
        match halt {
            Halt::Limit(words) => Diagnostic::new(words).of_kind(ErrorKind::Limit),
            Halt::Fault(fault, culprit) => {
                let place = culprit
                    .map(|step| format!(", in `{}`", self.network.move_name(step)))
                    .unwrap_or_default();
                fault.diagnostic_with(&self.query.sources, &place).of_kind(ErrorKind::Run)
            }
        }
    }

    fn stop(&mut self, halt: Halt, search: &Search) -> Stop {
        self.stop_after(halt, search, Vec::new())
    }

    /// An error comes with the way to it: to the search's current node, and then these legs.
    fn stop_after(&mut self, halt: Halt, search: &Search, more: Vec<Leg>) -> Stop {
        self.states = search.store.stored;
        if let Halt::Limit(words) = halt {
            return Stop::Limit(words);
        }
        let legs = search
            .current
            .and_then(|node| search.legs(node).ok())
            .map(|legs| [legs, more].concat());
        let trace = legs.and_then(|legs| {
            witness::trace(search.state.system, &legs, &Claim::default()).ok().flatten()
        });
        Stop::Error(self.describe(halt).with_trace(trace))
    }

    fn give_up(&mut self, stop: Stop) -> Result<(), Diagnostic> {
        match stop {
            Stop::Error(failure) => return Err(failure),
            Stop::Limit(words) => self.note = Some(self.how_far(&words)),
        }
        Ok(())
    }

    fn how_far(&self, limit: &str) -> String {
        format!("the search stopped after exploring {} states: {limit}", self.effort.explored)
    }

    fn mention_suspicion(&mut self, system: &System) {
        if let Some(Halt::Fault(fault, _)) = system.suspicion.get() {
            let error = fault.diagnostic(&self.query.sources).headline(&self.query.sources);
            let before = self.note.take().map(|note| note + "; ").unwrap_or_default();
            self.note = Some(format!(
                "{before}a path that may not be real ends in an error, and was not followed further: {error}"
            ));
        }
    }
}
