//! Synchronisations that no other process takes the other side of.

use std::collections::HashMap;

use super::{Kind, Linter};
use crate::network::{Address, Direction, Network, ProcessId, Sync, VariableId};

pub fn check(linter: &mut Linter) {
    let network = linter.network;
    let [senders, receivers] =
        [Direction::Send, Direction::Receive].map(|side| Parties::new(network, side));
    for (process, sync) in synchronisations(network) {
        let partners = if sync.direction == Direction::Send { &receivers } else { &senders };
        if !partners.has_other_than(process, sync) {
            lonely(linter, sync);
        }
    }
}

fn lonely(linter: &mut Linter, sync: &Sync) {
    let (kind, verb, note) = match (sync.direction, sync.kind.broadcast) {
        (Direction::Receive, _) => (Kind::NoSender, "sends", "this edge can never be taken"),
        (Direction::Send, false) => (
            Kind::NoReceiver,
            "receives",
            "a binary send needs a receiver, so this edge can never be taken",
        ),
        // An urgent broadcast to nobody is the usual way to make an edge urgent.
        (Direction::Send, true) if sync.kind.urgent => return,
        (Direction::Send, true) => {
            (Kind::NoReceiver, "receives", "the edge can be taken, but nobody hears the broadcast")
        }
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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Use {
    /// Of the one channel at this address.
    Fixed(Address),
    /// Of an array, with an index that is known only in a run.
    Computed(VariableId),
    /// Of any part of a variable, in either way.
    Within(VariableId),
}

/// The processes on one side of each channel.
struct Parties<'m> {
    network: &'m Network,
    /// The first and the last are enough to tell whether there is one other than a given one.
    users: HashMap<Use, [ProcessId; 2]>,
}

impl<'m> Parties<'m> {
    fn new(network: &'m Network, side: Direction) -> Self {
        let mut users = HashMap::new();
        for (process, sync) in synchronisations(network).filter(|(_, sync)| sync.direction == side)
        {
            let variable = network.program.variable_at(sync.channel.offset);
            let own = sync.channel.fixed().map_or(Use::Computed(variable), Use::Fixed);
            for used in [own, Use::Within(variable)] {
                users.entry(used).or_insert([process; 2])[1] = process;
            }
        }
        Self { network, users }
    }

    fn has_other_than(&self, process: ProcessId, sync: &Sync) -> bool {
        let variable = self.network.program.variable_at(sync.channel.offset);
        let own = sync.channel.fixed().map_or(Use::Within(variable), Use::Fixed);
        [own, Use::Computed(variable)]
            .iter()
            .any(|used| self.users.get(used).is_some_and(|users| *users != [process; 2]))
    }
}
