//! Code that finds and moves the receivers of a channel. All its senders share it.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::Generator;
use super::choice::{Choice, bind, each_selection};
use super::exclusive::first_match;
use crate::network::notation::{Slot, block, call};
use crate::network::{
    Access, EdgeId, Effects, Expr, FoldKind, FunctionId, LocationId, LocationKind, Network,
    ProcessId, Region, Sync, VariableId,
};

/// The generated functions for one list of receiving edges. The first two take the channel and the
/// sender.
#[derive(Clone, Copy)]
pub struct ReceiverFunctions {
    /// Yields whether anyone would receive.
    has_receiver: FunctionId,
    /// Chooses the receivers, before any update has run.
    choose_receivers: FunctionId,
    /// Moves the chosen receivers, after the sender's update.
    move_receivers: FunctionId,
    /// Whether time alone can change who would receive.
    is_timed: bool,
}

/// The parameters of those functions, and what is known of their values in advance.
struct SendParameters {
    channel: Slot,
    sender: Slot,
    /// Whether the channel that is sent on can differ from that of a receiving edge, as in an array
    /// of channels.
    channel_may_differ: bool,
    senders: HashSet<ProcessId>,
}

impl SendParameters {
    fn is_from_another_than(&self, process: ProcessId) -> Expr {
        if self.senders.contains(&process) {
            self.sender.get().is(i64::from(process.0)).negated()
        } else {
            Expr::TRUE
        }
    }
}

/// The edges that send to each list of receiving edges, by the first edge in the list.
pub fn senders(network: &Network) -> HashMap<EdgeId, Vec<EdgeId>> {
    let mut senders = HashMap::<_, Vec<_>>::new();
    for (id, edge) in network.edges.iter().enumerate() {
        if let Some(first) =
            edge.sends().and_then(|sync| network.receivers.on(sync.channel.offset).first())
        {
            senders.entry(*first).or_default().push(EdgeId::new(id));
        }
    }
    senders
}

fn by_source(network: &Network, edges: &[EdgeId]) -> BTreeMap<LocationId, Vec<EdgeId>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    edges.iter().for_each(|id| groups.entry(network.edges[*id].source).or_default().push(*id));
    groups
}

impl Generator<'_> {
    /// The receiver functions of a sending edge and the arguments for them, or `None` if no edge
    /// receives on its channel.
    fn functions_for(&mut self, id: EdgeId) -> Option<(ReceiverFunctions, [Expr; 2])> {
        let edge = &self.network.edges[id];
        let sync = edge.sends()?;
        let receivers = self.network.receivers.on(sync.channel.offset);
        let first = *receivers.first()?;
        if !self.receiver_functions.contains_key(&first) {
            let functions = self.define_functions(receivers, sync.kind.broadcast);
            self.receiver_functions.insert(first, functions);
        }
        Some((
            self.receiver_functions[&first],
            [self.in_edge(id, sync.channel.clone().address()), i64::from(edge.process.0).into()],
        ))
    }

    /// Whether a handshake on this edge finds a receiver now. True of any other edge.
    pub(super) fn has_partner(&mut self, id: EdgeId) -> Expr {
        if !self.network.edges[id].is_handshake() {
            return Expr::TRUE;
        }
        self.functions_for(id)
            .map_or(Expr::FALSE, |(functions, sent)| call(functions.has_receiver, sent))
    }

    /// The same test, or `None` if its answer can change while time passes.
    pub(super) fn has_partner_throughout(&mut self, id: EdgeId) -> Option<Expr> {
        let is_timed = self.network.edges[id].is_handshake()
            && self.functions_for(id).is_some_and(|(functions, _)| functions.is_timed);
        (!is_timed).then(|| self.has_partner(id))
    }

    /// What to run before the sender's update, and what after it.
    pub(super) fn synchronise(&mut self, id: EdgeId) -> (Expr, Expr) {
        let calls = |(functions, sent): (ReceiverFunctions, _)| {
            (call(functions.choose_receivers, sent), call(functions.move_receivers, []))
        };
        // A bad index is an error even if no edge receives on the channel.
        let check_index = self.network.edges[id]
            .sends()
            .map_or(Expr::NOTHING, |sync| self.in_edge(id, sync.channel.clone().address()));
        self.functions_for(id).map_or((check_index, Expr::NOTHING), calls)
    }

    fn parameters(&mut self, receivers: &[EdgeId]) -> SendParameters {
        let (edges, senders) = (&self.network.edges, &self.senders[&receivers[0]]);
        let address = |id: &EdgeId| edges[*id].sync.as_ref()?.channel.fixed();
        let only = address(&receivers[0]);
        SendParameters {
            channel: self.program.local(Access::Int),
            sender: self.program.local(Access::Int),
            channel_may_differ: only.is_none()
                || receivers.iter().chain(senders).any(|id| address(id) != only),
            senders: senders.iter().map(|id| edges[*id].process).collect(),
        }
    }

    fn define_functions(&mut self, receivers: &[EdgeId], is_broadcast: bool) -> ReceiverFunctions {
        let network = self.network;
        let sent = &self.parameters(receivers);
        let same_process =
            |a: &EdgeId, b: &EdgeId| network.edges[*a].process == network.edges[*b].process;
        // One process among all takes a handshake; each process makes its own choice in a broadcast.
        let (mut choose_receivers, mut move_receivers) = (Vec::new(), Vec::new());
        let mut written = self.written_by(&self.senders[&receivers[0]]);
        for candidates in receivers.chunk_by(|a, b| !is_broadcast || same_process(a, b)) {
            let late =
                is_broadcast.then(|| self.receive_late(candidates, &written, sent)).flatten();
            written.extend(self.written_by(candidates));
            if let Some(late) = late {
                move_receivers.push(late);
                continue;
            }
            let choice = Choice::kept(self.program);
            choose_receivers.push(choice.open());
            for edges in candidates.chunk_by(same_process) {
                choose_receivers.push(self.offer_inputs(choice, edges, candidates, sent));
            }
            let arms: Vec<_> = (0..)
                .zip(candidates)
                .map(|(number, edge)| (number, self.receive(*edge, choice)))
                .collect();
            move_receivers.push(choice.is_made().then([choice.chosen.get().switch(arms)]));
        }
        let has_receiver = Expr::any(receivers.iter().map(|edge| self.would_receive(*edge, sent)));
        let is_timed = receivers
            .iter()
            .flat_map(|edge| &network.edges[*edge].guard)
            .any(|guard| guard.expr.reads_clock(self.program));
        let [has_receiver, choose_receivers] = [has_receiver, block(choose_receivers)]
            .map(|body| self.program.define(&[sent.channel, sent.sender], body));
        ReceiverFunctions {
            has_receiver,
            choose_receivers,
            move_receivers: self.program.define(&[], block(move_receivers)),
            is_timed,
        }
    }

    /// The variables that taking these edges can change, through a branchpoint too.
    fn written_by(&self, edges: &[EdgeId]) -> HashSet<VariableId> {
        let network = self.network;
        let branches = |id: &EdgeId| {
            let target = &network.locations[network.edges[*id].target];
            target.edges.iter().filter(move |_| target.kind == LocationKind::Branchpoint)
        };
        let taken = edges.iter().chain(edges.iter().flat_map(branches));
        let effects = Effects::of(self.program, taken.map(|id| &network.edges[*id].update));
        effects.writes.into_iter().filter_map(Region::variable).collect()
    }

    /// Code that chooses a process's receiving edge only when its turn to move has come, which
    /// spares storing the choice. Returns `None` unless the earlier updates of the transition are
    /// sure to leave its guards as they were.
    fn receive_late(
        &mut self,
        edges: &[EdgeId],
        written: &HashSet<VariableId>,
        sent: &SendParameters,
    ) -> Option<Expr> {
        let (network, process) = (self.network, self.network.edges[edges[0]].process);
        let guards = |edges: &[EdgeId]| edges.iter().map(|id| self.guard(*id)).collect::<Vec<_>>();
        let (all, sources) = (guards(edges), by_source(network, edges));
        let mut read =
            Effects::of(self.program, &all).reads.into_iter().filter_map(Region::variable);
        if sent.channel_may_differ
            || sent.senders.contains(&process)
            || read.any(|variable| written.contains(&variable))
            || all.iter().any(|guard| guard.may_fault(self.program))
            || !sources.values().all(|edges| self.are_exclusive(edges, &guards(edges)))
        {
            return None;
        }
        let arm = |(source, edges): (LocationId, Vec<EdgeId>)| {
            let (guards, moves) =
                edges.iter().map(|id| (self.guard(*id), self.take(*id, false))).unzip();
            (source.0.into(), first_match(guards, moves, Expr::NOTHING, self.program))
        };
        Some(network.location_place(process).load(Access::Int).switch(sources.into_iter().map(arm)))
    }

    /// Offers those receiving edges of one process that leave its current location. Each is
    /// numbered by its position among `candidates`.
    fn offer_inputs(
        &mut self,
        choice: Choice,
        edges: &[EdgeId],
        candidates: &[EdgeId],
        sent: &SendParameters,
    ) -> Expr {
        let (network, is_alone) = (self.network, edges.len() == candidates.len());
        let number = |id: &EdgeId| candidates.partition_point(|candidate| candidate < id) as i64;
        let arm = |(source, edges): (LocationId, Vec<EdgeId>)| {
            let tests: Vec<Expr> = edges.iter().map(|id| self.accepts(*id, sent)).collect();
            let offers = if is_alone && self.are_exclusive(&edges, &tests) {
                let picks = edges.iter().map(|id| choice.chosen.set(number(id))).collect();
                first_match(tests, picks, Expr::NOTHING, self.program)
            } else {
                let offers = edges.iter().zip(tests).map(|(id, test)| {
                    choice.offer(number(id), &network.edges[*id].select, test, self.program)
                });
                choice.noting_rivals(offers.collect(), source, self.program)
            };
            (source.0.into(), offers)
        };
        let (process, arms) =
            (network.edges[edges[0]].process, by_source(network, edges).into_iter().map(arm));
        sent.is_from_another_than(process)
            .then([network.location_place(process).load(Access::Int).switch(arms)])
    }

    /// Whether a receiving edge is enabled and on the channel that is sent on. The guard comes
    /// before a computed index, since it may be what keeps the index in range.
    fn accepts(&self, id: EdgeId, sent: &SendParameters) -> Expr {
        let is_same_channel =
            |sync: &Sync| sent.channel.get().is(self.in_edge(id, sync.channel.locator()));
        let edge = &self.network.edges[id];
        let same_channel =
            edge.sync.as_ref().filter(|_| sent.channel_may_differ).map(is_same_channel);
        let is_fixed = edge.sync.as_ref().is_some_and(|sync| sync.channel.fixed().is_some());
        let tests = [Some(self.guard(id)), same_channel];
        if is_fixed {
            Expr::all(tests.into_iter().rev().flatten())
        } else {
            Expr::all(tests.into_iter().flatten())
        }
    }

    fn would_receive(&mut self, id: EdgeId, sent: &SendParameters) -> Expr {
        let edge = &self.network.edges[id];
        let is_there = self
            .network
            .location_place(edge.process)
            .load(Access::Int)
            .is(i64::from(edge.source.0));
        let is_another = sent.is_from_another_than(edge.process);
        let test = self.accepts(id, sent);
        Expr::all([
            is_there,
            is_another,
            each_selection(&edge.select, FoldKind::Any, self.program, |_| test),
        ])
    }

    fn receive(&mut self, id: EdgeId, choice: Choice) -> Expr {
        block([bind(&self.network.edges[id].select, &choice.selection.get()), self.take(id, false)])
    }
}
