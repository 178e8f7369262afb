//! The errors that end a run, and their messages.

use super::simulator::Simulator;
use crate::base::{Diagnostic, ErrorKind, show_real};
use crate::network::{Address, Fault, Flow, LocationId, LocationKind, Move, Network};

/// How many items of the state an error lists.
const MAX_SHOWN: usize = 60;

/// The error is boxed so that the results on the hot path stay small.
pub type RunResult<T> = Result<T, Box<RunError>>;

/// An error in a run, before [`Simulator::explain`] has put it into words.
#[derive(Debug)]
pub struct RunError {
    pub cause: Cause,
    pub origin: ErrorOrigin,
}

/// What went wrong.
#[derive(Debug)]
pub enum Cause {
    /// An expression could not be evaluated.
    Fault(Box<Fault>),
    TimeLock,
    BrokenInvariant,
    /// A location can be left after any delay, and has no rate to draw one from.
    NoRate,
    /// Steps go on without time passing. These are the moves that repeat.
    Zeno(Vec<Move>),
    /// The derivative of this clock cannot be evaluated.
    BadDerivative(Address, Box<Fault>),
    /// The integration step has shrunk to nothing. The clock, if known, is the one with the
    /// greatest error.
    Stall(Option<Address>),
    /// A limit of the simulator has been reached, which the text describes.
    Limit(&'static str),
    /// Two flows give one clock different rates.
    TwoRates {
        clock: Address,
        flow: usize,
        rate: f64,
        other_flow: (f64, LocationId),
    },
}

/// The part of the model or query in which an error arose.
#[derive(Clone, Copy, Debug)]
pub enum ErrorOrigin {
    Location(LocationId),
    Move(Move),
    Query,
    /// No single part of the model.
    Model,
}

impl RunError {
    #[cold]
    pub fn new(cause: Cause, origin: ErrorOrigin) -> Box<Self> {
        Box::new(Self { cause, origin })
    }

    /// An error of the integrator, which does not know where in the model its equations come from.
    #[cold]
    pub fn in_model(cause: Cause) -> Box<Self> {
        Self::new(cause, ErrorOrigin::Model)
    }

    /// A limit of the simulator, which `words` describe.
    #[cold]
    pub fn limit(words: &'static str) -> Box<Self> {
        Self::new(Cause::Limit(words), ErrorOrigin::Query)
    }

    /// Whether the current state is valid, and the error concerns only how to leave it.
    pub fn concerns_next_step(&self, network: &Network) -> bool {
        match (&self.cause, self.origin) {
            (Cause::Fault(fault), ErrorOrigin::Move(step)) => {
                let guard = network.edges[step.edge].guard.as_ref();
                guard.is_some_and(|guard| guard.span.covers(fault.site.span))
            }
            (Cause::TimeLock | Cause::Stall(_), _) => false,
            (_, ErrorOrigin::Location(location)) => {
                network.locations[location].kind != LocationKind::Branchpoint
            }
            _ => false,
        }
    }

    /// A function for `map_err` that gives a fault its origin.
    #[inline]
    pub fn fault(origin: ErrorOrigin) -> impl FnOnce(Box<Fault>) -> Box<Self> {
        move |fault| Self::new(Cause::Fault(fault), origin)
    }
}

impl Simulator<'_> {
    /// The message for an error, with the time and the state in which the run stopped.
    pub(super) fn explain(&self, error: &RunError) -> Diagnostic {
        let (network, sources) = (&*self.plan.network, self.plan.sources);
        let time = show_real(self.date());
        let place = match error.origin {
            ErrorOrigin::Location(location) => format!("`{}`", network.location_name(location)),
            ErrorOrigin::Move(step) => format!("`{}`", network.move_name(step)),
            ErrorOrigin::Query => "the query".to_owned(),
            ErrorOrigin::Model => "the model".to_owned(),
        };
        let diagnostic = match (&error.cause, error.origin) {
            (Cause::Fault(fault), _) => {
                fault.diagnostic_with(sources, &format!(", in {place} at time {time}"))
            }
            (Cause::Limit(words), _) => {
                Diagnostic::new(format!("{words}, at time {time}")).of_kind(ErrorKind::Limit)
            }
            (Cause::Zeno(moves), _) => self.explain_zeno(moves, &time),
            (Cause::BadDerivative(clock, fault), _) => {
                let (what, clock) = (fault.describe(sources), network.program.name_at(*clock));
                Diagnostic::at(
                    fault.site.span,
                    format!("{what}, in the flow of `{clock}` in {place} at time {time}"),
                )
            }
            (Cause::Stall(clock), origin) => self.explain_stall(*clock, origin, &time),
            (cause, ErrorOrigin::Location(location)) => {
                self.explain_at(cause, location, &place, &time)
            }
            _ => Diagnostic::new(format!("{place} makes no progress at time {time}")),
        };
        diagnostic.of_kind(ErrorKind::Run).note(format!("state: {}", self.state_summary()))
    }

    fn explain_zeno(&self, moves: &[Move], time: &str) -> Diagnostic {
        let network = &self.plan.network;
        let message =
            format!("Zeno behaviour at time {time}: more than 100,000 steps took next to no time");
        let Some(first) = moves.first() else {
            let clocks: Vec<_> = self
                .flows()
                .map(|flow| format!("`{}`", network.program.name_at(flow.clock.offset)))
                .collect();
            return Diagnostic::new(format!(
                "{message}, as a condition on the flow of {} switched back and forth",
                clocks.join(", ")
            ));
        };
        let names: Vec<_> =
            moves.iter().take(6).map(|step| format!("`{}`", network.move_name(*step))).collect();
        Diagnostic::at(
            network.edges[first.edge].span,
            format!("{message}, on {}", names.join(", ")),
        )
        .label("this edge fires without end")
    }

    fn flows(&self) -> impl Iterator<Item = &Flow> {
        self.plan
            .flow_processes
            .iter()
            .flat_map(|process| &self.plan.network.locations[self.location(*process)].flows)
    }

    fn explain_stall(&self, clock: Option<Address>, origin: ErrorOrigin, time: &str) -> Diagnostic {
        let network = &self.plan.network;
        let message = |what: &str| {
            format!(
                "{what} cannot be integrated beyond time {time}: the step has shrunk to nothing"
            )
        };
        let error = match (origin, clock) {
            (ErrorOrigin::Location(id), _) => Diagnostic::at(
                network.locations[id].span,
                message(&format!("the rate of `{}`", network.location_name(id))),
            ),
            (_, Some(clock)) => {
                let (variable, name) =
                    (network.program.variable_at(clock), network.program.name_at(clock));
                let flows = self
                    .flows()
                    .filter(|flow| network.program.variable_at(flow.clock.offset) == variable);
                let span = flows
                    .min_by_key(|flow| flow.clock.offset != clock)
                    .map(|flow| flow.span)
                    .unwrap_or_default();
                Diagnostic::at(span, message(&format!("`{name}`")))
            }
            _ => {
                return Diagnostic::new(format!(
                    "a condition or a value wiggles too fast to be followed, at time {time}"
                ));
            }
        };
        error.label("this blows up, or changes too fast to be followed")
    }

    fn explain_at(
        &self,
        cause: &Cause,
        location: LocationId,
        name: &str,
        time: &str,
    ) -> Diagnostic {
        let network = &*self.plan.network;
        let location = &network.locations[location];
        let invariant =
            location.invariant.as_ref().map_or(location.span, |invariant| invariant.span);
        match cause {
            Cause::BrokenInvariant => {
                let error = Diagnostic::at(
                    invariant,
                    format!("the invariant of {name} does not hold at time {time}"),
                );
                match self.transition.first() {
                    Some(step) => {
                        error.label(format!("false after `{}`", network.move_name(*step)))
                    }
                    None => error.label("false in the initial state"),
                }
            }
            Cause::NoRate => Diagnostic::at(
                location.span,
                format!("missing rate at time {time}: {name} can be left, but nothing says when"),
            )
            .label(format!(
                "give it a rate, as in `{} {{ ; 0.5 }}`, or an invariant that bounds a clock",
                location.name
            )),
            Cause::TwoRates { clock, flow, rate, other_flow } => {
                let (clock, other) =
                    (network.program.name_at(*clock), network.location_name(other_flow.1));
                Diagnostic::at(
                    location.flows[*flow].span,
                    format!(
                        "`{clock}` has two derivatives at time {time}: {rate} in {name} and {} in `{other}`",
                        other_flow.0
                    ),
                )
            }
            _ => {
                let message = format!(
                    "time-lock at time {time}: {name} must be left, and no edge is enabled"
                );
                match location.kind {
                    LocationKind::Ordinary => {
                        Diagnostic::at(invariant, message).label("this invariant expires")
                    }
                    LocationKind::Committed => {
                        Diagnostic::at(location.span, message).label("this location is committed")
                    }
                    _ => Diagnostic::at(location.span, message).label("this location is urgent"),
                }
            }
        }
    }

    fn state_summary(&self) -> String {
        let mut items = self.plan.network.describe(&self.machine.memory, &|_, _| true);
        if items.len() > MAX_SHOWN {
            let hidden = items.drain(MAX_SHOWN..).count();
            items.push(format!("and {hidden} more"));
        }
        items.join(", ")
    }
}
