//! The transitions that a state offers: who takes part, and for which clock values.

use smallvec::SmallVec;

use super::state::{Halt, Searched, State, Term, Terms};
use super::zone::Zone;
use crate::network::{Address, Edge, EdgeId, LocationKind, Move};

/// The most transitions that one state may offer.
const MAX_OFFERS: usize = 1 << 21;

#[derive(Clone, Debug)]
pub struct Offer {
    /// The sender first.
    pub moves: SmallVec<[Move; 2]>,
    pub guard: Term,
}

impl Offer {
    fn with(&self, step: Option<Move>, more: &Term) -> Self {
        Self {
            moves: self.moves.iter().copied().chain(step).collect(),
            guard: self.guard.and(more),
        }
    }
}

/// A quick test that may say yes wrongly. Without a zone, every clock value is possible.
fn may_meet(term: &Term, zone: Option<&Zone>) -> bool {
    zone.is_none_or(|zone| term.constraints.iter().all(|constraint| zone.admits(*constraint)))
}

/// Appends the parts of `term` in which `hole` may be false.
pub fn carve(term: Term, hole: &Term, parts: &mut Vec<Term>) {
    let mut rest = term;
    for constraint in &hole.constraints {
        let mut outside = rest.clone();
        outside.constraints.push(constraint.negated());
        parts.push(outside);
        rest.constraints.push(*constraint);
    }
    if hole.doubt.is_some() {
        parts.push(Term { doubt: rest.doubt.or(hole.doubt), ..rest });
    }
}

impl State<'_> {
    fn edge(&self, step: Move) -> &Edge {
        &self.system.network.edges[step.edge]
    }

    /// The guard of a move, with its `select` variables left bound.
    #[inline]
    fn guard(&mut self, step: Move) -> Searched<Terms> {
        let system = self.system;
        system.network.edges[step.edge].select.bind(step.selection, &mut self.machine.memory);
        self.terms(&system.edges[step.edge].guard, Some(step))
    }

    /// `None` for an edge without one, and for a bad index in a state that may not be real.
    #[inline]
    fn channel(&mut self, step: Move) -> Searched<Option<Address>> {
        match self.system.edges[step.edge]
            .channel
            .map(|channel| channel.get(&mut self.machine))
            .transpose()
        {
            Ok(address) => Ok(address.map(|address| address.address())),
            Err(_) if self.is_lenient => Ok(None),
            Err(fault) => Err(Box::new(Halt::Fault(fault, Some(step)))),
        }
    }

    pub(super) fn channel_of(&mut self, step: Move) -> Searched<Option<Address>> {
        self.system.network.edges[step.edge].select.bind(step.selection, &mut self.machine.memory);
        self.channel(step)
    }

    /// Appends the transitions that start with a wanted edge. Priorities are not yet heeded.
    pub fn offers(
        &mut self,
        zone: Option<&Zone>,
        is_wanted: impl Fn(&Edge) -> bool,
        offers: &mut Vec<Offer>,
    ) -> Searched<()> {
        let network = self.system.network;
        for process in network.process_ids() {
            let location = &network.locations[self.location(process)];
            let is_barred = self.is_committed && location.kind != LocationKind::Committed;
            for edge in network.outputs(location).filter(|edge| is_wanted(&network.edges[*edge])) {
                if !is_barred || self.may_reach_committed(edge) {
                    for selection in 0..network.edges[edge].select.count() {
                        self.offer(Move { edge, selection }, zone, offers)?;
                    }
                }
            }
        }
        if self.is_committed {
            offers.retain(|offer| {
                offer.moves.iter().any(|step| {
                    network.locations[network.edges[step.edge].source].kind
                        == LocationKind::Committed
                })
            });
        }
        Ok(())
    }

    fn may_reach_committed(&self, edge: EdgeId) -> bool {
        let network = self.system.network;
        let listeners = network.edges[edge]
            .sends()
            .map_or(&[][..], |sync| network.receivers.on(sync.channel.offset));
        let mut edges = listeners.iter().map(|edge| &network.edges[*edge]);
        edges.any(|edge| {
            network.locations[edge.source].kind == LocationKind::Committed
                && self.location(edge.process) == edge.source
        })
    }

    fn offer(
        &mut self,
        sender: Move,
        zone: Option<&Zone>,
        offers: &mut Vec<Offer>,
    ) -> Searched<()> {
        let mut guards = self.guard(sender)?;
        guards.retain(|guard| may_meet(guard, zone));
        let alone =
            guards.into_iter().map(|guard| Offer { moves: [sender].into_iter().collect(), guard });
        let Some(kind) =
            self.edge(sender).sends().map(|sync| sync.kind).filter(|_| alone.len() > 0)
        else {
            offers.extend(alone);
            return Ok(());
        };
        let Some(channel) = self.channel(sender)? else { return Ok(()) };
        let receivers = self.receivers(sender, channel, zone)?;
        if !kind.broadcast {
            alone.for_each(|offer| {
                offers.extend(receivers.iter().map(|(step, guard)| offer.with(Some(*step), guard)))
            });
            return Ok(());
        }
        let mut partial: Vec<Offer> = alone.collect();
        for choices in receivers.chunk_by(|a, b| self.edge(a.0).process == self.edge(b.0).process) {
            partial = join_in(&partial, choices, zone);
            if offers.len() + partial.len() > MAX_OFFERS {
                return Err(Box::new(Halt::Limit(format!(
                    "one state has more than {MAX_OFFERS} transitions"
                ))));
            }
        }
        offers.append(&mut partial);
        Ok(())
    }

    /// The moves that can receive, with their guards, in the order of the processes.
    fn receivers(
        &mut self,
        sender: Move,
        channel: Address,
        zone: Option<&Zone>,
    ) -> Searched<SmallVec<[(Move, Term); 4]>> {
        let network = self.system.network;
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
            for step in (0..edge.select.count()).map(|selection| Move { edge: id, selection }) {
                let guards = self.guard(step)?;
                if !guards.is_empty() && self.channel(step)? == Some(channel) {
                    found.extend(
                        guards
                            .into_iter()
                            .filter(|guard| may_meet(guard, zone))
                            .map(|guard| (step, guard)),
                    );
                }
            }
        }
        Ok(found)
    }

    /// Time stands still while an urgent synchronisation is enabled. If that hangs on clocks or on
    /// unknowns, time may pass, with a doubt.
    pub(super) fn heed_urgent_channels(&mut self) -> Searched<()> {
        let mut offers = Vec::new();
        self.offers(None, Edge::is_urgent, &mut offers)?;
        if offers.iter().any(|offer| offer.guard.is_true())
            || self.has_plain_urgent_broadcast(&offers)?
        {
            self.can_delay = false;
        } else if let Some(offer) = offers.first() {
            let guards =
                offer.moves.iter().find_map(|step| self.system.edges[step.edge].guard.doubt());
            self.invariant.doubt = self.invariant.doubt.or(offer.guard.doubt).or(guards);
        }
        Ok(())
    }

    /// A broadcast is enabled whatever its receivers' guards say.
    fn has_plain_urgent_broadcast(&mut self, offers: &[Offer]) -> Searched<bool> {
        for sender in offers.iter().map(|offer| offer.moves[0]) {
            let is_broadcast = self.edge(sender).sends().is_some_and(|sync| sync.kind.broadcast);
            if is_broadcast && self.guard(sender)?.iter().any(|guard| guard.is_true()) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Extends each broadcast by one process: it takes one of its `choices`, or none where all are disabled.
fn join_in(partial: &[Offer], choices: &[(Move, Term)], zone: Option<&Zone>) -> Vec<Offer> {
    let mut absent = vec![Term::default()];
    for (_, guard) in choices {
        std::mem::take(&mut absent).into_iter().for_each(|term| carve(term, guard, &mut absent));
        absent.retain(|term| zone.is_none_or(|zone| term.cut(zone.clone()).is_some()));
    }
    let options = || {
        choices
            .iter()
            .map(|(step, guard)| (Some(*step), guard))
            .chain(absent.iter().map(|term| (None, term)))
    };
    let extended =
        partial.iter().flat_map(|offer| options().map(|(step, term)| offer.with(step, term)));
    let is_single = options().count() == 1;
    extended
        .filter(|offer| {
            is_single || zone.is_none_or(|zone| offer.guard.cut(zone.clone()).is_some())
        })
        .collect()
}
