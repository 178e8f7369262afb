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

/// The functions for one list of listeners. The first two take the channel and the sender.
#[derive(Clone, Copy)]
pub struct Audience {
    /// Yields whether anyone would receive.
    anyone: FunctionId,
    /// Chooses the receivers, before any update has run.
    listen: FunctionId,
    deliver: FunctionId,
    /// Whether time alone can change who would receive.
    is_timed: bool,
}

/// What is being sent, and by whom.
struct Message {
    channel: Slot,
    sender: Slot,
    /// Whether the channel can be another than a listener's.
    may_stray: bool,
    senders: HashSet<ProcessId>,
}

impl Message {
    fn is_from_another_than(&self, process: ProcessId) -> Expr {
        if self.senders.contains(&process) {
            self.sender.get().is(i64::from(process.0)).negated()
        } else {
            Expr::TRUE
        }
    }
}

/// The edges that send to each list of listeners, by the first in that.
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
    /// The audience of a sending edge and the arguments for it; `None` if nobody ever listens.
    fn audience(&mut self, id: EdgeId) -> Option<(Audience, [Expr; 2])> {
        let edge = &self.network.edges[id];
        let sync = edge.sends()?;
        let listeners = self.network.receivers.on(sync.channel.offset);
        let first = *listeners.first()?;
        if !self.audiences.contains_key(&first) {
            let audience = self.new_audience(listeners, sync.kind.broadcast);
            self.audiences.insert(first, audience);
        }
        Some((
            self.audiences[&first],
            [
                self.blaming_edge(id, sync.channel.clone().address()),
                i64::from(edge.process.0).into(),
            ],
        ))
    }

    /// Whether a handshake on this edge finds a receiver now. True of any other edge.
    pub(super) fn has_partner(&mut self, id: EdgeId) -> Expr {
        if !self.network.edges[id].is_handshake() {
            return Expr::TRUE;
        }
        self.audience(id).map_or(Expr::FALSE, |(audience, message)| call(audience.anyone, message))
    }

    /// The same, provided that the answer stays as it is while time passes.
    pub(super) fn has_partner_throughout(&mut self, id: EdgeId) -> Option<Expr> {
        let is_timed = self.network.edges[id].is_handshake()
            && self.audience(id).is_some_and(|(audience, _)| audience.is_timed);
        (!is_timed).then(|| self.has_partner(id))
    }

    /// What to run before the sender's update, and what after it.
    pub(super) fn synchronise(&mut self, id: EdgeId) -> (Expr, Expr) {
        let calls = |(audience, message): (Audience, _)| {
            (call(audience.listen, message), call(audience.deliver, []))
        };
        // A bad index is an error even if nobody listens.
        let unheard = self.network.edges[id]
            .sends()
            .map_or(Expr::NOTHING, |sync| self.blaming_edge(id, sync.channel.clone().address()));
        self.audience(id).map_or((unheard, Expr::NOTHING), calls)
    }

    fn message(&mut self, listeners: &[EdgeId]) -> Message {
        let (edges, senders) = (&self.network.edges, &self.senders[&listeners[0]]);
        let address = |id: &EdgeId| edges[*id].sync.as_ref()?.channel.fixed();
        let only = address(&listeners[0]);
        Message {
            channel: self.program.local(Access::Int),
            sender: self.program.local(Access::Int),
            may_stray: only.is_none()
                || listeners.iter().chain(senders).any(|id| address(id) != only),
            senders: senders.iter().map(|id| edges[*id].process).collect(),
        }
    }

    fn new_audience(&mut self, listeners: &[EdgeId], is_broadcast: bool) -> Audience {
        let network = self.network;
        let message = &self.message(listeners);
        let same_process =
            |a: &EdgeId, b: &EdgeId| network.edges[*a].process == network.edges[*b].process;
        // One process among all takes a handshake; each process makes its own choice in a broadcast.
        let (mut listen, mut deliver) = (Vec::new(), Vec::new());
        let mut written = self.written_by(&self.senders[&listeners[0]]);
        for rivals in listeners.chunk_by(|a, b| !is_broadcast || same_process(a, b)) {
            let late = is_broadcast.then(|| self.receive_late(rivals, &written, message)).flatten();
            written.extend(self.written_by(rivals));
            if let Some(late) = late {
                deliver.push(late);
                continue;
            }
            let choice = Choice::kept(self.program);
            listen.push(choice.open());
            for edges in rivals.chunk_by(same_process) {
                listen.push(self.offer_inputs(choice, edges, rivals, message));
            }
            let arms: Vec<_> = (0..)
                .zip(rivals)
                .map(|(number, edge)| (number, self.receive(*edge, choice)))
                .collect();
            deliver.push(choice.is_made().then([choice.chosen.get().switch(arms)]));
        }
        let anyone = Expr::any(listeners.iter().map(|edge| self.would_receive(*edge, message)));
        let is_timed = listeners
            .iter()
            .flat_map(|edge| &network.edges[*edge].guard)
            .any(|guard| guard.expr.reads_clock(self.program));
        let [anyone, listen] = [anyone, block(listen)]
            .map(|body| self.program.define(&[message.channel, message.sender], body));
        Audience { anyone, listen, deliver: self.program.define(&[], block(deliver)), is_timed }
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

    /// Chooses and moves a process in one go, after those before it have moved. `None` unless its
    /// guards are sure to say then what they said before.
    fn receive_late(
        &mut self,
        edges: &[EdgeId],
        written: &HashSet<VariableId>,
        message: &Message,
    ) -> Option<Expr> {
        let (network, process) = (self.network, self.network.edges[edges[0]].process);
        let guards = |edges: &[EdgeId]| edges.iter().map(|id| self.guard(*id)).collect::<Vec<_>>();
        let (all, sources) = (guards(edges), by_source(network, edges));
        let mut read =
            Effects::of(self.program, &all).reads.into_iter().filter_map(Region::variable);
        if message.may_stray
            || message.senders.contains(&process)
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

    /// Offers the edges of one process, as far as they leave its current location.
    /// Each has its position among `rivals` as its number.
    fn offer_inputs(
        &mut self,
        choice: Choice,
        edges: &[EdgeId],
        rivals: &[EdgeId],
        message: &Message,
    ) -> Expr {
        let (network, is_alone) = (self.network, edges.len() == rivals.len());
        let number = |id: &EdgeId| rivals.partition_point(|rival| rival < id) as i64;
        let arm = |(source, edges): (LocationId, Vec<EdgeId>)| {
            let tests: Vec<Expr> = edges.iter().map(|id| self.hears(*id, message)).collect();
            let offers = if is_alone && self.are_exclusive(&edges, &tests) {
                let picks = edges.iter().map(|id| choice.chosen.set(number(id))).collect();
                first_match(tests, picks, Expr::NOTHING, self.program)
            } else {
                block(edges.iter().zip(tests).map(|(id, test)| {
                    choice.offer(number(id), &network.edges[*id].select, test, self.program)
                }))
            };
            (source.0.into(), offers)
        };
        let (process, arms) =
            (network.edges[edges[0]].process, by_source(network, edges).into_iter().map(arm));
        message
            .is_from_another_than(process)
            .then([network.location_place(process).load(Access::Int).switch(arms)])
    }

    /// The guard comes first, since it may be what keeps the index in range.
    fn hears(&self, id: EdgeId, message: &Message) -> Expr {
        let is_tuned =
            |sync: &Sync| message.channel.get().is(self.blaming_edge(id, sync.channel.locator()));
        let edge = &self.network.edges[id];
        let tuned = edge.sync.as_ref().filter(|_| message.may_stray).map(is_tuned);
        let is_fixed = edge.sync.as_ref().is_some_and(|sync| sync.channel.fixed().is_some());
        let tests = [Some(self.guard(id)), tuned];
        if is_fixed {
            Expr::all(tests.into_iter().rev().flatten())
        } else {
            Expr::all(tests.into_iter().flatten())
        }
    }

    fn would_receive(&mut self, id: EdgeId, message: &Message) -> Expr {
        let edge = &self.network.edges[id];
        let is_there = self
            .network
            .location_place(edge.process)
            .load(Access::Int)
            .is(i64::from(edge.source.0));
        let is_another = message.is_from_another_than(edge.process);
        let test = self.hears(id, message);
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
