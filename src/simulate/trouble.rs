//! What ends a run with an error, and the words for it.

use super::run::Simulator;
use crate::base::ErrorKind;
use crate::base::{Diagnostic, show_real};
use crate::network::{Address, Fault, Flow, LocationId, LocationKind, Move, Network};

/// How many items of the state an error lists.
const MAX_SHOWN: usize = 60;

pub type Step<T> = Result<T, Box<Trouble>>;

#[derive(Debug)]
pub struct Trouble {
    cause: Cause,
    blame: Blame,
}

#[derive(Debug)]
pub enum Cause {
    Fault(Box<Fault>),
    TimeLock,
    BrokenInvariant,
    NoRate,
    /// With the moves that take turns.
    Zeno(Vec<Move>),
    /// The derivative of this clock cannot be evaluated.
    BadDerivative(Address, Box<Fault>),
    /// The integration step has shrunk to nothing, on account of this clock if of any.
    Stall(Option<Address>),
    /// One of our own limits, in words.
    Limit(&'static str),
    TwoRates {
        clock: Address,
        flow: usize,
        rate: f64,
        rival: (f64, LocationId),
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Blame {
    Location(LocationId),
    Move(Move),
    Query,
    Nobody,
}

impl Trouble {
    #[cold]
    pub fn new(cause: Cause, blame: Blame) -> Box<Self> {
        Box::new(Self { cause, blame })
    }

    /// Whether the run is in a proper state, and the trouble is only with what comes next.
    pub fn is_about_leaving(&self, network: &Network) -> bool {
        match (&self.cause, self.blame) {
            (Cause::Fault(fault), Blame::Move(step)) => {
                let guard = network.edges[step.edge].guard.as_ref();
                guard.is_some_and(|guard| guard.span.covers(fault.site.span))
            }
            (Cause::TimeLock | Cause::Stall(_), _) => false,
            (_, Blame::Location(location)) => {
                network.locations[location].kind != LocationKind::Branchpoint
            }
            _ => false,
        }
    }

    #[inline]
    pub fn fault(blame: Blame) -> impl FnOnce(Box<Fault>) -> Box<Self> {
        move |fault| Self::new(Cause::Fault(fault), blame)
    }
}

impl Simulator<'_> {
    pub(super) fn explain(&self, trouble: &Trouble) -> Diagnostic {
        let (network, sources) = (&*self.plan.network, self.plan.sources);
        let time = show_real(self.now());
        let culprit = match trouble.blame {
            Blame::Location(location) => format!("`{}`", network.location_name(location)),
            Blame::Move(step) => format!("`{}`", network.move_name(step)),
            Blame::Query => "the query".to_owned(),
            Blame::Nobody => "the model".to_owned(),
        };
        let diagnostic = match (&trouble.cause, trouble.blame) {
            (Cause::Fault(fault), _) => {
                fault.diagnostic_with(sources, &format!(", in {culprit} at time {time}"))
            }
            (Cause::Limit(words), _) => {
                Diagnostic::new(format!("{words}, at time {time}")).of_kind(ErrorKind::Limit)
            }
            (Cause::Zeno(moves), _) => self.explain_zeno(moves, &time),
            (Cause::BadDerivative(clock, fault), _) => {
                let (what, clock) = (fault.describe(sources), network.program.name_at(*clock));
                Diagnostic::at(
                    fault.site.span,
                    format!("{what}, in the flow of `{clock}` in {culprit} at time {time}"),
                )
            }
            (Cause::Stall(clock), blame) => self.explain_stall(*clock, blame, &time),
            (cause, Blame::Location(location)) => self.explain_at(cause, location, &culprit, &time),
            _ => Diagnostic::new(format!("{culprit} makes no progress at time {time}")),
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
            .drivers
            .iter()
            .flat_map(|process| &self.plan.network.locations[self.location(*process)].flows)
    }

    fn explain_stall(&self, clock: Option<Address>, blame: Blame, time: &str) -> Diagnostic {
        let network = &self.plan.network;
        let message = |what: &str| {
            format!(
                "{what} cannot be integrated beyond time {time}: the step has shrunk to nothing"
            )
        };
        let error = match (blame, clock) {
            (Blame::Location(id), _) => Diagnostic::at(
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
        error.label("this blows up, or is too stiff for an explicit method")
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
            Cause::TwoRates { clock, flow, rate, rival } => {
                let (clock, other) =
                    (network.program.name_at(*clock), network.location_name(rival.1));
                Diagnostic::at(
                    location.flows[*flow].span,
                    format!(
                        "`{clock}` has two derivatives at time {time}: {rate} in {name} and {} in `{other}`",
                        rival.0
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
