//! The transitions that leave a state: which edges synchronise, and for which clock values.

use smallvec::SmallVec;

use super::evaluation::{Conjunction, Disjunction, subtract};
use super::state::DiscreteState;
use crate::network::{Address, Edge, EdgeId, LocationKind, Move};
use crate::zones::dbm::Zone;
use crate::zones::error::{SearchError, SearchResult};

/// The most transitions that may leave one state.
const MAX_TRANSITIONS: usize = 1 << 21;

/// Edges that can be taken together, and the clock values for which their guards allow it. Their
/// updates have not been run yet.
#[derive(Clone, Debug)]
pub struct SymbolicTransition {
    /// The sender comes first, and then the receivers in the order of the processes.
    pub moves: SmallVec<[Move; 2]>,
    pub guard: Conjunction,
}

impl SymbolicTransition {
    /// The same transition with a further condition, and with a further receiver if one is given.
    fn with(&self, taken: Option<Move>, more: &Conjunction) -> Self {
        Self {
            moves: self.moves.iter().copied().chain(taken).collect(),
            guard: self.guard.and(more),
        }
    }
}

/// Whether the constraints may intersect the zone. This is a quick test that can say yes wrongly.
/// Without a zone, every clock value is possible.
fn may_intersect(conjunction: &Conjunction, zone: Option<&Zone>) -> bool {
    zone.is_none_or(|zone| {
        conjunction.constraints.iter().all(|constraint| zone.intersects(*constraint))
    })
}

impl DiscreteState<'_> {
    fn edge(&self, taken: Move) -> &Edge {
        &self.model.network.edges[taken.edge]
    }

    /// Evaluates the guard of a move, and leaves its `select` variables bound.
    #[inline]
    fn guard(&mut self, taken: Move, zone: Option<&Zone>) -> SearchResult<Disjunction> {
        let model = self.model;
        model.network.edges[taken.edge].select.bind(taken.selection, &mut self.machine.memory);
        self.evaluate(&model.edges[taken.edge].guard, Some(taken), zone)
    }

    /// The channel of a move whose `select` variables are bound. It is `None` for an edge without
    /// one, and for a bad index in a state that may be spurious.
    #[inline]
    fn channel(&mut self, taken: Move) -> SearchResult<Option<Address>> {
        match self.model.edges[taken.edge]
            .channel
            .map(|channel| channel.get(&mut self.machine))
            .transpose()
        {
            Ok(address) => Ok(address.map(|address| address.address())),
            Err(_) if self.may_be_spurious => Ok(None),
            Err(fault) => Err(Box::new(SearchError::Fault(fault, Some(taken)))),
        }
    }

    /// Binds the `select` variables of a move, and gives its channel.
    pub(super) fn channel_of(&mut self, taken: Move) -> SearchResult<Option<Address>> {
        self.model.network.edges[taken.edge].select.bind(taken.selection, &mut self.machine.memory);
        self.channel(taken)
    }

    /// Appends the transitions whose sending or internal edge `is_wanted`. Priorities and the
    /// invariants of the targets are not yet applied.
    pub fn transitions(
        &mut self,
        zone: Option<&Zone>,
        is_wanted: impl Fn(&Edge) -> bool,
        transitions: &mut Vec<SymbolicTransition>,
    ) -> SearchResult<()> {
        let network = self.model.network;
        for process in network.process_ids() {
            let location = &network.locations[self.location(process)];
            let is_barred = self.is_committed && location.kind != LocationKind::Committed;
            for edge in network.outputs(location).filter(|edge| is_wanted(&network.edges[*edge])) {
                if !is_barred || self.may_have_committed_receiver(edge) {
                    for selection in 0..network.edges[edge].select.count() {
                        self.add_transitions_of(Move { edge, selection }, zone, transitions)?;
                    }
                }
            }
        }
        if self.is_committed {
            transitions.retain(|transition| {
                transition.moves.iter().any(|taken| {
                    network.locations[network.edges[taken.edge].source].kind
                        == LocationKind::Committed
                })
            });
        }
        Ok(())
    }

    /// Whether the edge sends on a channel on which a process in a committed location may receive.
    fn may_have_committed_receiver(&self, edge: EdgeId) -> bool {
        let network = self.model.network;
        let receivers = network.edges[edge]
            .sends()
            .map_or(&[][..], |sync| network.receivers.on(sync.channel.offset));
        let mut edges = receivers.iter().map(|edge| &network.edges[*edge]);
        edges.any(|edge| {
            network.locations[edge.source].kind == LocationKind::Committed
                && self.location(edge.process) == edge.source
        })
    }

    /// Appends the transitions in which `sender` sends, or moves alone.
    fn add_transitions_of(
        &mut self,
        sender: Move,
        zone: Option<&Zone>,
        transitions: &mut Vec<SymbolicTransition>,
    ) -> SearchResult<()> {
        let mut guards = self.guard(sender, zone)?;
        guards.retain(|guard| may_intersect(guard, zone));
        let alone = guards
            .into_iter()
            .map(|guard| SymbolicTransition { moves: [sender].into_iter().collect(), guard });
        let Some(kind) =
            self.edge(sender).sends().map(|sync| sync.kind).filter(|_| alone.len() > 0)
        else {
            transitions.extend(alone);
            return Ok(());
        };
        let Some(channel) = self.channel(sender)? else { return Ok(()) };
        let receivers = self.receivers(sender, channel, zone)?;
        if !kind.broadcast {
            alone.for_each(|transition| {
                transitions.extend(
                    receivers.iter().map(|(taken, guard)| transition.with(Some(*taken), guard)),
                )
            });
            return Ok(());
        }
        let mut partial: Vec<SymbolicTransition> = alone.collect();
        for choices in receivers.chunk_by(|a, b| self.edge(a.0).process == self.edge(b.0).process) {
            partial = extend_broadcasts(&partial, choices, zone);
            if transitions.len() + partial.len() > MAX_TRANSITIONS {
                return Err(Box::new(SearchError::Limit(format!(
                    "one state has more than {MAX_TRANSITIONS} transitions"
                ))));
            }
        }
        transitions.append(&mut partial);
        Ok(())
    }

    /// The moves that can receive, with their guards, in the order of the processes.
    fn receivers(
        &mut self,
        sender: Move,
        channel: Address,
        zone: Option<&Zone>,
    ) -> SearchResult<SmallVec<[(Move, Conjunction); 4]>> {
        let network = self.model.network;
        let mut found = SmallVec::new();
        for &id in network.receivers.on(channel) {
            let edge = &network.edges[id];
            let is_elsewhere = edge
                .sync
                .as_ref()
                .and_then(|sync| sync.channel.fixed())
                .is_some_and(|fixed| fixed != channel);
            if is_elsewhere
                || self.location(edge.process) != edge.source
                || edge.process == self.edge(sender).process
            {
                continue;
            }
            for taken in (0..edge.select.count()).map(|selection| Move { edge: id, selection }) {
                let guards = self.guard(taken, zone)?;
                if !guards.is_empty() && self.channel(taken)? == Some(channel) {
                    found.extend(
                        guards
                            .into_iter()
                            .filter(|guard| may_intersect(guard, zone))
                            .map(|guard| (taken, guard)),
                    );
                }
            }
        }
        Ok(found)
    }

    /// Forbids delay if an urgent synchronisation is enabled. If that depends on clocks or on
    /// untracked data, delay stays allowed, which is an over-approximation.
    pub(super) fn apply_urgent_channels(&mut self) -> SearchResult<()> {
        let mut transitions = Vec::new();
        self.transitions(None, Edge::is_urgent, &mut transitions)?;
        if transitions.iter().any(|transition| transition.guard.is_true())
            || self.has_enabled_broadcast(&transitions)?
        {
            self.can_delay = false;
        } else if let Some(transition) = transitions.first() {
            let guards = transition
                .moves
                .iter()
                .find_map(|taken| self.model.edges[taken.edge].guard.approximation());
            self.invariant.approximation =
                self.invariant.approximation.or(transition.guard.approximation).or(guards);
        }
        Ok(())
    }

    /// Whether one of the transitions is a broadcast whose sender is certainly enabled. The guards
    /// of its receivers then do not matter.
    fn has_enabled_broadcast(&mut self, transitions: &[SymbolicTransition]) -> SearchResult<bool> {
        for sender in transitions.iter().map(|transition| transition.moves[0]) {
            let is_broadcast = self.edge(sender).sends().is_some_and(|sync| sync.kind.broadcast);
            if is_broadcast && self.guard(sender, None)?.iter().any(|guard| guard.is_true()) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Extends each partial broadcast by one process, which takes one of its `choices`, or stays out
/// where all of them are disabled.
fn extend_broadcasts(
    partial: &[SymbolicTransition],
    choices: &[(Move, Conjunction)],
    zone: Option<&Zone>,
) -> Vec<SymbolicTransition> {
    let mut absent = vec![Conjunction::default()];
    for (_, guard) in choices {
        std::mem::take(&mut absent)
            .into_iter()
            .for_each(|conjunction| subtract(conjunction, guard, &mut absent));
        absent.retain(|conjunction| {
            zone.is_none_or(|zone| conjunction.restrict(zone.clone()).is_some())
        });
    }
    let options = || {
        choices
            .iter()
            .map(|(taken, guard)| (Some(*taken), guard))
            .chain(absent.iter().map(|conjunction| (None, conjunction)))
    };
    let extended = partial.iter().flat_map(|transition| {
        options().map(|(taken, conjunction)| transition.with(taken, conjunction))
    });
    let is_single = options().count() == 1;
    extended
        .filter(|transition| {
            is_single || zone.is_none_or(|zone| transition.guard.restrict(zone.clone()).is_some())
        })
        .collect()
}
