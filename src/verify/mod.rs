//! The exhaustive checker: zones, and searches over them.
//!
//! Whatever zones cannot express is let go either way, and marks the path with a *doubt*. What is
//! unreachable even so is unreachable; what is reached only with a doubt is a maybe.

mod budget;
mod ceilings;
mod confirm;
mod coverage;
mod cutsets;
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

use budget::Budget;
use search::{Order, Search};
use state::Halt;
use system::{Needs, System};
use witness::{Claim, Leg};

use crate::answer::{Answer, SearchOrder, TraceKind};
use crate::model::Label;
use crate::model::query::Exhaustive;
use crate::smc::{Failure, Job};
use crate::syntax::Diagnostic;

/// One exhaustive query under way.
struct Check<'j> {
    job: &'j Job<'j>,
    budget: Budget<'j>,
    states: u64,
    note: Option<String>,
}

/// Why a search ended early.
enum Stop {
    Limit(String),
    Error(Failure),
}

pub fn answer(job: &Job, question: &Exhaustive) -> Result<Answer, Failure> {
    let started = Instant::now();
    let mut check = Check::new(job);
    let finding = match question {
        Exhaustive::Possibly(goal) => check.reachable(goal, true),
        Exhaustive::Invariantly(safe) => check.reachable(&safe.negated(), false),
        Exhaustive::PotentiallyAlways(safe) => check.persistent(None, safe, true),
        Exhaustive::Eventually(goal) => check.persistent(None, &goal.negated(), false),
        Exhaustive::LeadsTo(trigger, goal) => {
            check.persistent(Some(trigger), &goal.negated(), false)
        }
        Exhaustive::Extremes { is_sup, among, values } => check.extremes(*is_sup, among, values),
        Exhaustive::Unreachable => check.unreachable(),
    }?;
    let Check { budget: Budget { transitions, was_interrupted: partial, .. }, note, .. } = check;
    Ok(Answer {
        query: job.query.text.clone(),
        finding,
        note,
        along: None,
        runs: 0,
        transitions,
        seconds: started.elapsed().as_secs_f64(),
        partial,
    })
}

pub fn cut_sets(
    job: &Job,
    tops: &[&Label],
    events: &[&Label],
) -> Result<cutsets::CutSets, Failure> {
    Check::new(job).cut_sets(tops, events)
}

impl<'j> Check<'j> {
    fn new(job: &'j Job<'j>) -> Self {
        Self { job, budget: Budget::new(job), states: 0, note: None }
    }

    fn system(&self, needs: &Needs) -> Result<System<'j>, Failure> {
        Ok(System::new(
            self.job.network,
            self.job.query,
            needs,
            self.job.settings.engine.backend(),
        )?)
    }

    fn order(&self) -> Order {
        let is_reachability = matches!(
            self.job.query.exhaustive(),
            Some(Exhaustive::Possibly(_) | Exhaustive::Invariantly(_))
        );
        match (self.job.settings.trace.filter(|_| is_reachability), self.job.settings.search) {
            (Some(TraceKind::Shortest), _) => Order::Shortest,
            (Some(TraceKind::Fastest), _) => Order::Fastest,
            (_, SearchOrder::DepthFirst) => Order::DepthFirst,
            (_, SearchOrder::BreadthFirst) => Order::BreadthFirst,
        }
    }

    fn search<'s>(&self, system: &'s System<'s>) -> Result<Search<'s>, Failure> {
        let diagnostic = match Search::new(system, self.order()) {
            Ok(Some(search)) => return Ok(search),
            Ok(None) => Diagnostic::new("the initial state does not satisfy the invariants"),
            Err(halt) => self.describe(*halt),
        };
        Err(diagnostic.into())
    }

    fn describe(&self, halt: Halt) -> Diagnostic {
        match halt {
            Halt::Limit(words) => Diagnostic::new(words),
            Halt::Fault(fault, culprit) => {
                let place = culprit
                    .map(|step| format!(", in `{}`", self.job.network.move_name(step)))
                    .unwrap_or_default();
                Diagnostic::at(
                    fault.site.span,
                    format!("{}{place}", fault.describe(&self.job.query.sources)),
                )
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
        Stop::Error(Failure {
            diagnostic: self.describe(halt),
            run: None,
            trace: trace.map(Box::new),
        })
    }

    fn give_up(&mut self, stop: Stop) -> Result<(), Failure> {
        match stop {
            Stop::Error(failure) => return Err(failure),
            Stop::Limit(words) => self.note = Some(self.how_far(&words)),
        }
        Ok(())
    }

    fn how_far(&self, limit: &str) -> String {
        format!("the search stopped after exploring {} states: {limit}", self.budget.explored)
    }

    fn mention_suspicion(&mut self, system: &System) {
        if let Some(Halt::Fault(fault, _)) = system.suspicion.get() {
            let error = fault.diagnostic(&self.job.query.sources).headline(&self.job.query.sources);
            let before = self.note.take().map(|note| note + "; ").unwrap_or_default();
            self.note = Some(format!(
                "{before}a path that may not be real ends in an error, and was not followed further: {error}"
            ));
        }
    }
}
