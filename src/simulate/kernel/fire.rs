//! Code that takes the winner's transition.

use super::choice::{Choice, bind};
use super::exclusive::{self, first_match};
use super::{Exit, Generator, Pace, fold, lazy};
use crate::network::notation::{Slot, block, call, give_back};
use crate::network::{
    Access, EdgeId, Effects, Expr, FaultKind, Limits, LocationId, LocationKind, ProcessId, Region,
};
use crate::simulate::dependencies::Reader;
use crate::simulate::narrow;

/// Longer runs of readers are marked by a function that all their writers share.
const SHORT_RUN: usize = 64;
/// Up to this many readers are worth a test each.
const FEW_READERS: usize = 4;

impl Generator<'_> {
    /// Fires from the location `winner`, which is committed or is not.
    pub(super) fn fire(&mut self, winner: Slot, is_committed: bool) -> Expr {
        let network = self.network;
        let can_win = |id: &LocationId| match network.locations[*id].kind {
            LocationKind::Committed => is_committed,
            LocationKind::Branchpoint => false,
            _ => !is_committed && network.outputs(&network.locations[*id]).next().is_some(),
        };
        let arm =
            |id: LocationId| (id.0.into(), self.turn(id).negated().then([Exit::Committed.leave()]));
        let arms: Vec<_> = network.location_ids().filter(can_win).map(arm).collect();
        fold::switch(winner.get(), arms, network.locations.len(), self.program)
    }

    /// Picks and takes an edge from a location. Yields false if it is committed and has none.
    fn turn(&mut self, id: LocationId) -> Expr {
        let (board, location) = (self.board, &self.network.locations[id]);
        let is_committed = location.kind == LocationKind::Committed;
        let outputs: Vec<EdgeId> = self.network.outputs(location).collect();
        let miss = [board.mark([location.process.0]), board.misses.update(|count| count.plus(1))];
        let otherwise = if is_committed { give_back(Expr::FALSE) } else { block(miss) };
        let body = match outputs[..] {
            [] => return Expr::FALSE,
            // The draw was made within this edge's window, so there is nothing left to test.
            [only]
                if !is_committed
                    && self.paces[id] == Pace::Eager
                    && self.network.edges[only].select.variables.is_empty() =>
            {
                self.send(only, &0.into())
            }
            _ => self.send_any(&outputs, otherwise),
        };
        call(self.program.define(&[], body.yielding(Expr::TRUE)), [])
    }

    fn send_any(&mut self, outputs: &[EdgeId], otherwise: Expr) -> Expr {
        let tests: Vec<Expr> = outputs.iter().map(|edge| self.can_send(*edge)).collect();
        if self.are_exclusive(outputs, &tests) {
            let sends = outputs.iter().map(|edge| self.send(*edge, &0.into())).collect();
            return first_match(tests, sends, otherwise, self.program);
        }
        let choice = Choice::local(self.program);
        let (mut steps, mut arms) = (vec![choice.open()], Vec::new());
        for (number, (&id, test)) in (0..).zip(outputs.iter().zip(tests)) {
            let edge = &self.network.edges[id];
            steps.push(match &edge.weight {
                Some(weight) => {
                    let weight = test.choose(self.blaming_edge(id, weight.clone()), 0.0.into());
                    choice.offer_weighted(number, &edge.select, weight, self.program)
                }
                None => choice.offer(number, &edge.select, test, self.program),
            });
            arms.push((number, self.send(id, &choice.selection.get())));
        }
        steps.push(choice.is_made().choose(choice.chosen.get().switch(arms), otherwise));
        block(steps)
    }

    /// Whether these edges, with these tests, never offer more than one move.
    pub(super) fn are_exclusive(&self, edges: &[EdgeId], tests: &[Expr]) -> bool {
        let mut edges = edges.iter().map(|edge| &self.network.edges[*edge]);
        edges.all(|edge| edge.select.variables.is_empty() && edge.weight.is_none())
            && exclusive::are_exclusive(tests, self.program)
    }

    pub(super) fn guard(&self, id: EdgeId) -> Expr {
        self.network.edges[id]
            .guard
            .as_ref()
            .map_or(Expr::TRUE, |guard| self.blaming_edge(id, guard.expr.clone()))
    }

    fn can_send(&mut self, id: EdgeId) -> Expr {
        let edge = &self.network.edges[id];
        let guard = if self.paces[edge.source] == Pace::Eager {
            self.guard(id)
        } else {
            lazy::data_of(edge, self.program)
        };
        Expr::all([guard, self.has_partner(id)])
    }

    /// The whole transition that starts with this edge.
    fn send(&mut self, id: EdgeId, selection: &Expr) -> Expr {
        let edge = &self.network.edges[id];
        let (listen, deliver) = self.synchronise(id);
        let mut steps =
            vec![self.board.latest.set(i64::from(id.0)), bind(&edge.select, selection), listen];
        // Drawing here, where the target is known, spares a jump that is hard to predict.
        let draws_here = self.needs_draw(edge.target);
        steps.extend([self.take(id, draws_here), deliver]);
        if let Some(after_update) = self.network.after_update {
            let update = &self.network.edges[after_update].update;
            steps.extend([
                self.blaming_edge(id, update.clone()),
                self.mark_readers(Effects::of(self.program, [update]).writes, u32::MAX),
            ]);
        }
        if draws_here {
            steps.push(self.draw(edge.target).negated().then([self.board.mark([edge.process.0])]));
        }
        block(steps)
    }

    /// One process's move, with its `select` variables bound. It leaves the process stale,
    /// unless the caller is going to draw for it.
    pub(super) fn take(&mut self, id: EdgeId, caller_draws: bool) -> Expr {
        let (board, edge) = (self.board, &self.network.edges[id]);
        let effect = narrow::effect(self.network, edge, self.program);
        let marks = self.mark_readers(Effects::of(self.program, [&effect]).writes, edge.process.0);
        let arrive =
            if caller_draws { Expr::NOTHING } else { self.arrive(edge.source, edge.target) };
        block([
            board.note(id),
            self.blaming_edge(id, effect),
            marks,
            arrive,
            self.join_committed(edge.target),
        ])
    }

    fn arrive(&mut self, source: LocationId, target: LocationId) -> Expr {
        let location = &self.network.locations[target];
        match location.kind {
            LocationKind::Branchpoint => self.branch(target),
            _ if self.needs_draw(target) => self.board.mark([location.process.0]),
            // No race is run while a process is committed, so its old entry can wait.
            LocationKind::Committed => Expr::NOTHING,
            _ if self.network.locations[source].kind == LocationKind::Ordinary
                && !self.needs_draw(source) =>
            {
                Expr::NOTHING
            }
            _ => self.schedule(location.process, f64::INFINITY.into(), 0.into()),
        }
    }

    fn join_committed(&self, id: LocationId) -> Expr {
        let (board, location) = (self.board, &self.network.locations[id]);
        if location.kind != LocationKind::Committed {
            return Expr::NOTHING;
        }
        let listens = self.network.has_inputs(location).then(|| board.is_listening.set(1));
        let push = [
            board.committed.set(board.committed_count.get(), i64::from(id.0)),
            board.committed_count.update(|count| count.plus(1)),
        ];
        block(push.into_iter().chain(listens))
    }

    fn branch(&mut self, id: LocationId) -> Expr {
        let network = self.network;
        let location = &network.locations[id];
        let choice = Choice::local(self.program);
        let (mut steps, mut arms) = (vec![choice.open()], Vec::new());
        for (number, &edge) in (0..).zip(&location.edges) {
            let (select, weight) = (
                &network.edges[edge].select,
                network.edges[edge].weight.clone().unwrap_or(1.0.into()),
            );
            steps.push(choice.offer_weighted(
                number,
                select,
                self.blaming_edge(edge, weight),
                self.program,
            ));
            arms.push((
                number,
                block([bind(select, &choice.selection.get()), self.take(edge, false)]),
            ));
        }
        let total =
            choice.total.get().checked(Limits::POSITIVE, FaultKind::BadWeights.at(location.span));
        steps.extend([self.blaming_location(id, total), choice.chosen.get().switch(arms)]);
        block(steps)
    }

    /// Marks those who read what is written. The mover itself is seen to on arrival.
    pub(super) fn mark_readers(
        &mut self,
        writes: impl IntoIterator<Item = Region>,
        mover: u32,
    ) -> Expr {
        let (board, dependencies) = (self.board, self.dependencies);
        let runs = dependencies.affected_by(writes);
        let observers = |run| dependencies.readers(run).iter().map(|reader| reader.observer);
        let (short, long): (Vec<_>, Vec<_>) = runs.iter().partition(|run| run.len() <= SHORT_RUN);
        let shared: Vec<Expr> =
            long.into_iter()
                .map(|run| {
                    call(
                        *self.markers.entry(run.clone()).or_insert_with(|| {
                            self.program.define(&[], board.mark(observers(run)))
                        }),
                        [],
                    )
                })
                .collect();
        let readers = short
            .into_iter()
            .flat_map(|run| dependencies.readers(run))
            .filter(|reader| reader.observer != mover);
        block([self.mark_where_reading(readers.copied().collect()), block(shared)])
    }

    /// A process that reads something in only one of its locations is left alone in the others.
    fn mark_where_reading(&self, mut readers: Vec<Reader>) -> Expr {
        let network = self.network;
        readers.sort_unstable();
        readers.dedup();
        let is_choosy = |own: &&[Reader]| {
            let mut others = network
                .locations_of(network.locations[own[0].location].process)
                .filter(|id| *id != own[0].location);
            readers.len() <= FEW_READERS
                && own.len() == 1
                && (own[0].observer as usize) < network.processes.len()
                && others.any(|id| self.needs_draw(id))
        };
        let (choosy, always): (Vec<_>, Vec<_>) =
            readers.chunk_by(|a, b| a.observer == b.observer).partition(is_choosy);
        let mark = |own: &[Reader]| {
            let location = network.location_place(ProcessId(own[0].observer)).load(Access::Int);
            location.is(i64::from(own[0].location.0)).then([self.board.mark([own[0].observer])])
        };
        block(
            choosy
                .into_iter()
                .map(mark)
                .chain([self.board.mark(always.into_iter().map(|own| own[0].observer))]),
        )
    }
}
