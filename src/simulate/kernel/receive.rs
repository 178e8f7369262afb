//! Code that finds and moves the receivers of a channel. All its senders share it.

use super::Generator;
use super::choice::{Choice, bind, each_selection};
use crate::model::build::{Slot, block, call};
use crate::model::{Access, EdgeId, Expr, FoldKind, FunctionId, LocationId, Sync};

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
#[derive(Clone, Copy)]
struct Message {
    channel: Slot,
    sender: Slot,
}

impl<'a> Generator<'a> {
    /// The audience of a sending edge and the arguments for it; `None` if nobody ever listens.
    fn audience(&mut self, id: EdgeId) -> Option<(Audience, [Expr; 2])> {
        let edge = &self.network.edges[id];
        let sync = edge.sends()?;
        let listeners = self.network.listeners.on(sync.channel.offset);
        let first = *listeners.first()?;
        if !self.audiences.contains_key(&first) {
            let audience = self.new_audience(listeners, sync.kind.broadcast);
            self.audiences.insert(first, audience);
        }
        Some((
            self.audiences[&first],
            [
                self.board.blaming_edge(id, sync.channel.clone().address()),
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
        let unheard = self.network.edges[id].sends().map_or(Expr::NOTHING, |sync| {
            self.board.blaming_edge(id, sync.channel.clone().address())
        });
        self.audience(id).map_or((unheard, Expr::NOTHING), calls)
    }

    fn new_audience(&mut self, listeners: &[EdgeId], is_broadcast: bool) -> Audience {
        let network = self.network;
        let message = Message {
            channel: self.program.local(Access::Int),
            sender: self.program.local(Access::Int),
        };
        let same_process =
            |a: &EdgeId, b: &EdgeId| network.edges[*a].process == network.edges[*b].process;
        // One process among all takes a handshake; each process makes its own choice in a broadcast.
        let (mut listen, mut deliver) = (Vec::new(), Vec::new());
        for rivals in listeners.chunk_by(|a, b| !is_broadcast || same_process(a, b)) {
            let choice = Choice::kept(self.program);
            listen.push(choice.open());
            let mut numbers = 0..;
            for edges in rivals.chunk_by(same_process) {
                listen.push(self.offer_inputs(
                    choice,
                    numbers.by_ref().zip(edges).take(edges.len()),
                    message,
                ));
            }
            let arms: Vec<_> = (0..)
                .zip(rivals)
                .map(|(number, edge)| (number, self.receive(*edge, choice)))
                .collect();
            deliver.push(choice.chosen.get().switch(arms));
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

    /// Offers the numbered edges of one process, as far as they leave its current location.
    fn offer_inputs<'e>(
        &mut self,
        choice: Choice,
        edges: impl Iterator<Item = (i64, &'e EdgeId)>,
        message: Message,
    ) -> Expr {
        let network = self.network;
        let mut offers = std::collections::BTreeMap::<LocationId, Vec<Expr>>::new();
        let mut process = Default::default();
        for (number, &id) in edges {
            let edge = &network.edges[id];
            let test = self.hears(id, message);
            process = edge.process;
            offers.entry(edge.source).or_default().push(choice.offer(
                number,
                &edge.select,
                test,
                self.program,
            ));
        }
        let arms = offers.into_iter().map(|(source, offers)| (source.0.into(), block(offers)));
        message
            .sender
            .get()
            .is(i64::from(process.0))
            .negated()
            .then([network.location_place(process).load(Access::Int).switch(arms)])
    }

    /// The guard comes first, since it may be what keeps the index in range.
    fn hears(&self, id: EdgeId, message: Message) -> Expr {
        let is_tuned = |sync: &Sync| {
            self.board.blaming_edge(id, sync.channel.clone().address()).is(message.channel.get())
        };
        let edge = &self.network.edges[id];
        let tuned = edge.sync.as_ref().map(is_tuned);
        let is_fixed = edge.sync.as_ref().is_some_and(|sync| sync.channel.fixed().is_some());
        let tests = [Some(self.guard(id)), tuned];
        if is_fixed {
            Expr::all(tests.into_iter().rev().flatten())
        } else {
            Expr::all(tests.into_iter().flatten())
        }
    }

    fn would_receive(&mut self, id: EdgeId, message: Message) -> Expr {
        let edge = &self.network.edges[id];
        let is_there = self
            .network
            .location_place(edge.process)
            .load(Access::Int)
            .is(i64::from(edge.source.0));
        let is_another = message.sender.get().is(i64::from(edge.process.0)).negated();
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
