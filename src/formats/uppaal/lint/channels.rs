//! Sends that no other process receives, and receives that no other process sends.

use std::collections::HashMap;

use super::{Linter, WarningKind};
use crate::network::{Address, Direction, Network, ProcessId, Sync, VariableId};

pub fn check(linter: &mut Linter) {
    let network = linter.network;
    let [senders, receivers] =
        [Direction::Send, Direction::Receive].map(|side| ChannelUsers::new(network, side));
    for (process, sync) in synchronisations(network) {
        let partners = if sync.direction == Direction::Send { &receivers } else { &senders };
        if !partners.has_other_than(process, sync) {
            warn_of_no_partner(linter, sync);
        }
    }
}

fn warn_of_no_partner(linter: &mut Linter, sync: &Sync) {
    let (kind, verb, note) = match (sync.direction, sync.kind.broadcast) {
        (Direction::Receive, _) => (WarningKind::NoSender, "sends", "this edge can never be taken"),
        (Direction::Send, false) => (
            WarningKind::NoReceiver,
            "receives",
            "a binary send needs a receiver, so this edge can never be taken",
        ),
        // An urgent broadcast to nobody is the usual way to make an edge urgent.
        (Direction::Send, true) if sync.kind.urgent => return,
        (Direction::Send, true) => (
            WarningKind::NoReceiver,
            "receives",
            "the edge can be taken, but nobody hears the broadcast",
        ),
    };
    let network = linter.network;
    let name = sync.channel.fixed().map_or_else(
        || network.sources.excerpt(sync.span),
        |address| network.program.name_at(address),
    );
    linter.warn(kind, sync.span, format!("no other process {verb} on `{name}`"), note);
}

pub fn synchronisations(network: &Network) -> impl Iterator<Item = (ProcessId, &Sync)> {
    network.edges.iter().filter_map(|edge| Some((edge.process, edge.sync.as_ref()?)))
}

/// Which channels a synchronisation may use.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ChannelUse {
    /// It uses the one channel at this address.
    Fixed(Address),
    /// It uses an element of this array, with an index that is known only in a run.
    Computed(VariableId),
    /// It uses some part of this variable, with a fixed or a computed index.
    Within(VariableId),
}

/// The processes that send on each channel, or those that receive on it.
struct ChannelUsers<'m> {
    network: &'m Network,
    /// The first and the last process of each use. These two are enough to tell whether any process
    /// other than a given one has that use.
    users: HashMap<ChannelUse, [ProcessId; 2]>,
}

impl<'m> ChannelUsers<'m> {
    fn new(network: &'m Network, side: Direction) -> Self {
        let mut users = HashMap::new();
        for (process, sync) in synchronisations(network).filter(|(_, sync)| sync.direction == side)
        {
            let variable = network.program.variable_at(sync.channel.offset);
            let own =
                sync.channel.fixed().map_or(ChannelUse::Computed(variable), ChannelUse::Fixed);
            for used in [own, ChannelUse::Within(variable)] {
                users.entry(used).or_insert([process; 2])[1] = process;
            }
        }
        Self { network, users }
    }

    fn has_other_than(&self, process: ProcessId, sync: &Sync) -> bool {
        let variable = self.network.program.variable_at(sync.channel.offset);
        let own = sync.channel.fixed().map_or(ChannelUse::Within(variable), ChannelUse::Fixed);
        [own, ChannelUse::Computed(variable)]
            .iter()
            .any(|used| self.users.get(used).is_some_and(|users| *users != [process; 2]))
    }
}
