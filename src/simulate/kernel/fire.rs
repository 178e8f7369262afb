//! Code that takes the winner's transition.

use super::choice::{Choice, bind};
use super::exclusive::{self, first_match};
use super::{DrawMode, Exit, Generator, draw_mode, merge};
use crate::network::notation::{Slot, block, call, give_back};
use crate::network::{
    Access, EdgeId, Effects, Expr, FaultKind, Limits, LocationId, LocationKind, ProcessId, Region,
};
use crate::simulate::plan::dependencies::Reader;
use crate::simulate::plan::narrow;

/// Longer ranges of readers are marked by a function that all their writers share.
const SHORT_RANGE: usize = 64;
/// Up to this many readers, it pays to test the location of each before marking it.
const FEW_READERS: usize = 4;

impl Generator<'_> {
    /// Code that fires from the location `winner`. It covers either the committed locations or all
    /// the others.
    pub(super) fn fire(&mut self, winner: Slot, is_committed: bool) -> Expr {
        let network = self.network;
        let can_win = |id: &LocationId| match network.locations[*id].kind {
            LocationKind::Committed => is_committed,
            LocationKind::Branchpoint => false,
            _ => !is_committed && network.outputs(&network.locations[*id]).next().is_some(),
        };
        let arm = |id: LocationId| {
            (id.0.into(), self.fire_from(id).negated().then([Exit::Committed.leave()]))
        };
        let arms: Vec<_> = network.location_ids().filter(can_win).map(arm).collect();
        merge::switch(winner.get(), arms, network.locations.len(), self.program)
    }

    /// Picks and takes an edge from a location. Yields false if it is committed and has none.
    fn fire_from(&mut self, id: LocationId) -> Expr {
        let (state, location) = (self.state, &self.network.locations[id]);
        let is_committed = location.kind == LocationKind::Committed;
        let outputs: Vec<EdgeId> = self.network.outputs(location).collect();
        let miss =
            [state.mark([location.process.0]), state.failed_attempts.update(|count| count.plus(1))];
        let otherwise = if is_committed { give_back(Expr::FALSE) } else { block(miss) };
        let body = match outputs[..] {
            [] => return Expr::FALSE,
            // The draw was made within this edge's window, so there is nothing left to test.
            [only]
                if !is_committed
                    && self.draw_modes[id] == DrawMode::Eager
                    && self.network.edges[only].select.variables.is_empty()
                    && self.network.edges[only].has_sure_weight() =>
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
        let is_weighted = outputs.iter().any(|edge| self.network.edges[*edge].weight.is_some());
        let is_weighed = is_weighted.then(|| self.program.local(Access::Int));
        steps.extend(is_weighed.map(|is_weighed| is_weighed.set(0)));
        let mut offers = Vec::new();
        for (number, (&id, test)) in (0..).zip(outputs.iter().zip(tests)) {
            let edge = &self.network.edges[id];
            offers.push(match &edge.weight {
                Some(weight) => {
                    let note = block(is_weighed.map(|is_weighed| is_weighed.set(1)));
                    let weight =
                        test.choose(note.yielding(self.in_edge(id, weight.clone())), 0.0.into());
                    choice.offer_weighted(number, &edge.select, weight, self.program)
                }
                None => choice.offer(number, &edge.select, test, self.program),
            });
            arms.push((number, self.send(id, &choice.selection.get())));
        }
        let source = self.network.edges[outputs[0]].source;
        steps.push(if is_weighted {
            block(offers)
        } else {
            choice.noting_rivals(offers, source, self.program)
        });

        steps.extend(
            is_weighed.map(|is_weighed| is_weighed.get().then([self.check_total(choice, source)])),
        );
        steps.push(choice.is_made().choose(choice.chosen.get().switch(arms), otherwise));
        block(steps)
    }

    /// Code that faults unless the weights that a location has offered add up to a positive number.
    fn check_total(&self, choice: Choice, location: LocationId) -> Expr {
        let fault = FaultKind::BadWeights.at(self.network.locations[location].span);
        self.in_location(location, choice.total.get().checked(Limits::POSITIVE, fault))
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
            .map_or(Expr::TRUE, |guard| self.in_edge(id, guard.expr.clone()))
    }

    fn can_send(&mut self, id: EdgeId) -> Expr {
        let edge = &self.network.edges[id];
        let guard = if self.draw_modes[edge.source] == DrawMode::Eager {
            self.guard(id)
        } else {
            draw_mode::data_of(edge, self.program)
        };
        Expr::all([guard, self.has_partner(id)])
    }

    /// The whole transition that starts with this edge.
    fn send(&mut self, id: EdgeId, selection: &Expr) -> Expr {
        let edge = &self.network.edges[id];
        let (choose_receivers, move_receivers) = self.synchronise(id);
        let mut steps = vec![
            self.state.latest_sender.set(i64::from(id.0)),
            bind(&edge.select, selection),
            choose_receivers,
        ];
        // Drawing here, where the target is known, spares a jump that is hard to predict.
        let draws_here = self.needs_draw(edge.target);
        steps.extend([self.take(id, draws_here), move_receivers]);
        if let Some(after_update) = self.network.after_update {
            let update = &self.network.edges[after_update].update;
            steps.extend([
                self.in_edge(id, update.clone()),
                self.mark_readers(Effects::of(self.program, [update]).writes, u32::MAX),
            ]);
        }
        if draws_here {
            steps.push(self.draw(edge.target).negated().then([self.state.mark([edge.process.0])]));
        }
        block(steps)
    }

    /// One process's move, with its `select` variables bound. It leaves the process stale,
    /// unless the caller is going to draw for it.
    pub(super) fn take(&mut self, id: EdgeId, caller_draws: bool) -> Expr {
        let (state, edge) = (self.state, &self.network.edges[id]);
        let effect = narrow::effect(self.network, edge, self.program);
        let effect = self.scales.noting(effect, self.program);
        let marks = self.mark_readers(Effects::of(self.program, [&effect]).writes, edge.process.0);
        let arrive =
            if caller_draws { Expr::NOTHING } else { self.arrive(edge.source, edge.target) };
        block([
            state.log_move(id, &edge.select),
            self.in_edge(id, effect),
            marks,
            arrive,
            self.join_committed(edge.target),
        ])
    }

    /// Code that brings a process's entry in the event queue up to date after its move, or goes on
    /// through a branchpoint.
    fn arrive(&mut self, source: LocationId, target: LocationId) -> Expr {
        let location = &self.network.locations[target];
        match location.kind {
            LocationKind::Branchpoint => self.branch(target),
            _ if self.needs_draw(target) => self.state.mark([location.process.0]),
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
        let (state, location) = (self.state, &self.network.locations[id]);
        if location.kind != LocationKind::Committed {
            return Expr::NOTHING;
        }
        let note_receiver =
            self.network.has_inputs(location).then(|| state.has_committed_receiver.set(1));
        let push = [
            state.committed.set(state.committed_count.get(), i64::from(id.0)),
            state.committed_count.update(|count| count.plus(1)),
        ];
        block(push.into_iter().chain(note_receiver))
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
                self.in_edge(edge, weight),
                self.program,
            ));
            arms.push((
                number,
                block([bind(select, &choice.selection.get()), self.take(edge, false)]),
            ));
        }
        steps.extend([self.check_total(choice, id), choice.chosen.get().switch(arms)]);
        block(steps)
    }

    /// Code that marks the readers of these writes as stale, except `mover`, which is handled when
    /// it arrives in its target.
    pub(super) fn mark_readers(
        &mut self,
        writes: impl IntoIterator<Item = Region>,
        mover: u32,
    ) -> Expr {
        let (state, dependencies) = (self.state, self.dependencies);
        let ranges = dependencies.affected_by(writes);
        let observers = |range| dependencies.readers(range).iter().map(|reader| reader.observer);
        let (short, long): (Vec<_>, Vec<_>) =
            ranges.iter().partition(|range| range.len() <= SHORT_RANGE);
        let shared: Vec<Expr> =
            long.into_iter()
                .map(|range| {
                    call(
                        *self.markers.entry(range.clone()).or_insert_with(|| {
                            self.program.define(&[], state.mark(observers(range)))
                        }),
                        [],
                    )
                })
                .collect();
        let readers = short
            .into_iter()
            .flat_map(|range| dependencies.readers(range))
            .filter(|reader| reader.observer != mover);
        block([self.mark_where_reading(readers.copied().collect()), block(shared)])
    }

    /// Code that marks these readers. A process that reads in only one of its locations is marked
    /// only while it is there.
    fn mark_where_reading(&self, mut readers: Vec<Reader>) -> Expr {
        let network = self.network;
        readers.sort_unstable();
        readers.dedup();
        let is_conditional = |own: &&[Reader]| {
            let mut others = network
                .locations_of(network.locations[own[0].location].process)
                .filter(|id| *id != own[0].location);
            readers.len() <= FEW_READERS
                && own.len() == 1
                && (own[0].observer as usize) < network.processes.len()
                && others.any(|id| self.needs_draw(id))
        };
        let (conditional, always): (Vec<_>, Vec<_>) =
            readers.chunk_by(|a, b| a.observer == b.observer).partition(is_conditional);
        let mark = |own: &[Reader]| {
            let location = network.location_place(ProcessId(own[0].observer)).load(Access::Int);
            location.is(i64::from(own[0].location.0)).then([self.state.mark([own[0].observer])])
        };
        block(
            conditional
                .into_iter()
                .map(mark)
                .chain([self.state.mark(always.into_iter().map(|own| own[0].observer))]),
        )
    }
}
