//! Who can move together: guards, channels and committed locations.

use super::Valuation;
use crate::base::{Diagnostic, Error, ErrorKind};
use crate::network::{Address, EdgeId, LocationKind, Move, Network};

/// The most ways in which one broadcast may be received.
const MAX_COMBINATIONS: usize = 1 << 20;

/// The moves that start a transition together.
pub(super) struct Synchronisation {
    /// The sending or internal move, and then the receiving ones in the order of the processes.
    pub moves: Vec<Move>,
    pub channel: Option<Address>,
}

impl Network {
    /// One move along each edge for each combination of its `select` values.
    pub(super) fn moves_along(&self, edges: &[EdgeId]) -> Vec<Move> {
        let moves = |&edge: &EdgeId| {
            (0..self.edges[edge].select.count()).map(move |selection| Move { edge, selection })
        };
        edges.iter().flat_map(moves).collect()
    }
}

impl Valuation<'_> {
    /// Every synchronisation whose guards hold. While some process is in a committed location,
    /// only those count that such a process takes part in.
    pub(super) fn synchronisations(&mut self) -> Result<Vec<Synchronisation>, Error> {
        let (network, locations) = (self.network, self.locations());
        let mut found = Vec::new();
        for location in &locations {
            let outputs: Vec<EdgeId> = network.outputs(location).collect();
            for sender in network.moves_along(&outputs) {
                if self.guard_holds(sender)? {
                    found.extend(self.started_by(sender)?);
                }
            }
        }
        if locations.iter().any(|location| location.kind == LocationKind::Committed) {
            let leaves_committed = |step: &Move| {
                network.locations[network.edges[step.edge].source].kind == LocationKind::Committed
            };
            found.retain(|synchronisation| synchronisation.moves.iter().any(leaves_committed));
        }
        Ok(found)
    }

    /// An internal move goes alone, a binary send with exactly one receiver, and a broadcast with
    /// one receiver from each process that has any.
    fn started_by(&mut self, sender: Move) -> Result<Vec<Synchronisation>, Error> {
        let Some(channel) = self.channel(sender)? else {
            return Ok(vec![Synchronisation { moves: vec![sender], channel: None }]);
        };
        let receivers = self.receivers(sender, channel)?;
        let combinations = if self.network.edges[sender.edge].is_handshake() {
            receivers.iter().map(|receiver| vec![sender, *receiver]).collect()
        } else {
            self.broadcasts(sender, &receivers)?
        };
        let on_channel = |moves| Synchronisation { moves, channel: Some(channel) };
        Ok(combinations.into_iter().map(on_channel).collect())
    }

    fn broadcasts(&self, sender: Move, receivers: &[Move]) -> Result<Vec<Vec<Move>>, Error> {
        let edge = |step: &Move| &self.network.edges[step.edge];
        let mut combinations = vec![vec![sender]];
        for choices in receivers.chunk_by(|a, b| edge(a).process == edge(b).process) {
            if combinations.len() * choices.len() > MAX_COMBINATIONS {
                let message = format!("a broadcast has more than {MAX_COMBINATIONS} outcomes");
                let error = Diagnostic::at(edge(&sender).span, message).of_kind(ErrorKind::Limit);
                return Err(self.network.run_error(error));
            }
            combinations = (combinations.iter())
                .flat_map(|moves| choices.iter().map(|choice| [moves, &[*choice][..]].concat()))
                .collect();
        }
        Ok(combinations)
    }

    /// The moves of other processes that can receive on a channel, in the order of the processes.
    fn receivers(&mut self, sender: Move, channel: Address) -> Result<Vec<Move>, Error> {
        let network = self.network;
        let variable = network.program.variable_at(channel);
        let may_receive = |edge: &EdgeId| {
            let edge = &network.edges[*edge];
            edge.process != network.edges[sender.edge].process
                && (edge.receives()).is_some_and(|sync| {
                    network.program.variable_at(sync.channel.offset) == variable
                })
        };
        let edges = self.locations().into_iter().flat_map(|location| &location.edges);
        let edges: Vec<EdgeId> = edges.copied().filter(may_receive).collect();
        let mut receivers = Vec::new();
        for step in network.moves_along(&edges) {
            // The guard comes first, since it may be what keeps the channel's index in range.
            if self.guard_holds(step)? && self.channel(step)? == Some(channel) {
                receivers.push(step);
            }
        }
        Ok(receivers)
    }

    fn guard_holds(&mut self, step: Move) -> Result<bool, Error> {
        let Some(guard) = &self.network.edges[step.edge].guard else { return Ok(true) };
        self.bind(step);
        Ok(self.read(&guard.expr)?.is_true())
    }

    fn channel(&mut self, step: Move) -> Result<Option<Address>, Error> {
        let Some(sync) = &self.network.edges[step.edge].sync else { return Ok(None) };
        self.bind(step);
        Ok(Some(self.read(&sync.channel.locator())?.address()))
    }
}
