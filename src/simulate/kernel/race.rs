//! Code that finds who goes next, and lets time pass until then.

use super::choice::{any_below, uniform_below};
use super::state::is_active;
use super::{Exit, Generator};
use crate::network::notation::{Slot, block, call, now};
use crate::network::{
    Access, Arithmetic, BitOp, Cell, Expr, FoldKind, Location, LocationKind, Network, ProcessId,
    header,
};
use crate::simulate::plan::narrow::end_of_instant_code;
use crate::simulate::probes::Probes;

/// Up to this many leaves, each has its own code to update the event queue.
const FEW_LEAVES: usize = 8;

/// An exponential delay that ends fewer times than this in a run practically never ends within the
/// resolution of another event.
const MAX_EVENTS_WITHOUT_TIES: f64 = 1e6;

/// Whether two processes can be due at one instant, at least one of them because of a bound on a
/// clock.
fn can_tie(network: &Network, duration: f64) -> bool {
    let active = || network.locations.iter().filter(|location| is_active(network, location));
    let never_ties = |location: &Location| {
        let rate = location.rate.as_ref().and_then(|rate| rate.expr.constant());
        network.is_memoryless(location)
            && rate.is_some_and(|rate| rate.real() * duration < MAX_EVENTS_WITHOUT_TIES)
    };
    let mut may_tie =
        active().filter(|location| !never_ties(location)).map(|location| location.process);
    may_tie.next().is_some_and(|first| may_tie.any(|other| other != first))
        && !active().all(|location| network.is_memoryless(location))
}

impl Generator<'_> {
    /// Code that enters a process in the event queue at time `due`. That is evaluated more than
    /// once, so it must be a plain value.
    pub(super) fn schedule(&mut self, process: ProcessId, due: Expr, source: Expr) -> Expr {
        let Some(leaf) = self.state.leaf_of[process] else { return Expr::NOTHING };
        if self.state.leaves <= FEW_LEAVES {
            return self.update_tree((leaf as i64).into(), due, source);
        }
        if self.scheduler.is_none() {
            let parameters =
                [Access::Int, Access::Real, Access::Int].map(|access| self.program.local(access));
            let [leaf, due, source] = parameters.map(Slot::get);
            let body = self.update_tree(leaf, due, source);
            self.scheduler = Some(self.program.define(&parameters, body));
        }
        block(self.scheduler.map(|scheduler| call(scheduler, [(leaf as i64).into(), due, source])))
    }

    /// Code that updates the keys from a leaf to the root, unless the leaf's time is unchanged.
    fn update_tree(&mut self, leaf: Expr, due: Expr, source: Expr) -> Expr {
        let (state, key) = (self.state, self.program.local(Access::Int));
        let node = |level: u32, flip: i64| match leaf {
            Expr::Int(leaf) => Expr::Int((state.leaves as i64 + leaf) >> level ^ flip),
            _ => {
                (leaf.clone() & (state.leaves as i64 - 1))
                    .plus(state.leaves as i64)
                    .int_op(Arithmetic::ShiftRight, i64::from(level))
                    ^ flip
            }
        };
        let leaf_key = key.set(
            state.due.set(leaf.clone(), due.clone()).bits(BitOp::OfReal) & -(state.leaves as i64)
                | leaf.clone(),
        );
        let ancestors = (0..state.leaves.ilog2()).map(|level| {
            state.keys.set(
                node(level + 1, 0),
                key.update(|key| key.int_op(Arithmetic::Min, state.keys.get(node(level, 1)))),
            )
        });
        let is_new = state.due.get(leaf.clone()).is(due).negated();
        block([
            state.sources.set(leaf.clone(), source),
            is_new.then([state.keys.set(node(0, 0), leaf_key), block(ancestors)]),
        ])
    }

    /// Finds who goes next, and fires.
    pub(super) fn race(&mut self, probes: &Probes) -> Expr {
        let winner = self.program.local(Access::Int);
        let pause = self.pause(winner, probes.pauses.as_deref().unwrap_or_default());
        let timed = block([
            self.timed_race(winner, can_tie(self.network, self.duration)),
            pause.clone(),
            self.fire(winner, false),
        ]);
        if self.network.locations.iter().all(|location| location.kind != LocationKind::Committed) {
            return timed;
        }
        let committed = block([self.committed_race(winner), pause, self.fire(winner, true)]);
        self.state.committed_count.get().choose(committed, timed)
    }

    /// Code that returns before a step from one of the locations that are marked in `pauses`.
    fn pause(&mut self, winner: Slot, pauses: &[bool]) -> Expr {
        if !pauses.contains(&true) {
            return Expr::NOTHING;
        }
        let marks = self.program.table(pauses.iter().map(|pauses| Cell::from(*pauses)));
        let leave = [self.state.exit_location.set(winner.get()), Exit::BeforeStep.leave()];
        marks.get(winner.get()).then(leave)
    }

    /// Code that picks any committed process. If that cannot move, the reference simulator picks
    /// among those that can, and the two picks together are uniform over them.
    fn committed_race(&mut self, winner: Slot) -> Expr {
        let state = self.state;
        let [last, picked] = [(); 2].map(|()| self.program.local(Access::Int));
        let swap_out = [
            picked.set(any_below(Expr::ToReal(Box::new(last.get().plus(1))))),
            winner.set(state.committed.get(picked.get())),
            state.committed.set(picked.get(), state.committed.get(last.get())),
        ];
        let is_committed_receiver = |location: &Location| {
            location.kind == LocationKind::Committed && self.network.has_inputs(location)
        };
        let has_any = i64::from(self.network.locations.iter().any(is_committed_receiver));
        block([
            Expr::all([has_any.into(), state.has_committed_receiver.get()])
                .then([Exit::Committed.leave()]),
            last.set(state.committed_count.update(|count| count.plus(-1))),
            last.get().choose(block(swap_out), block([winner.set(state.committed.at(0).get())])),
        ])
    }

    /// Code that finds the process that is due first, and sets the time to when it is due.
    fn timed_race(&mut self, winner: Slot, can_tie: bool) -> Expr {
        let state = self.state;
        let (leaf, time) = (self.program.local(Access::Int), self.program.local(Access::Real));
        let mask = state.leaves as i64 - 1;

        let is_tied = Expr::all([
            i64::from(can_tie).into(),
            self.runner_up(leaf)
                .at_most(end_of_instant_code(time.get()).bits(BitOp::OfReal) | mask),
        ]);
        let break_tie = [leaf.set(self.break_tie()), time.set(state.next_time.get())];
        block([
            time.set(state.due.get(leaf.set(state.keys.at(1).get() & mask) & mask)),
            Expr::all([is_tied, time.get().below(f64::INFINITY)]).then(break_tie),
            time.get()
                .above(state.horizon.get())
                .then([state.next_time.set(time.get()), Exit::Horizon.leave()]),
            // Keys drop the last bits of a time, so with no test for ties the order can be off by those.
            Slot::scratch(header::NOW, Access::Real).set(if can_tie {
                time.get()
            } else {
                time.get().max(now())
            }),
            winner
                .set(state.sources.get(leaf.get() & mask))
                .below(0)
                .then([state.exit_location.set(winner.get() ^ -1), Exit::TimeLock.leave()]),
        ])
    }

    /// The second least key, which is the least among the siblings on the path from the winning
    /// leaf to the root.
    fn runner_up(&self, leaf: Slot) -> Expr {
        let leaves = self.state.leaves as i64;
        let sibling = |level| {
            self.state.keys.get(
                (leaf.get() & (leaves - 1))
                    .plus(leaves)
                    .int_op(Arithmetic::ShiftRight, i64::from(level))
                    ^ 1,
            )
        };
        (0..leaves.ilog2())
            .map(sibling)
            .reduce(|best, next| best.int_op(Arithmetic::Min, next))
            .unwrap_or(i64::MAX.into())
    }

    /// Yields a leaf that is due at the earliest instant, one that is not stuck if possible, and
    /// leaves that instant in `next_time`.
    fn break_tie(&mut self) -> Expr {
        let state = self.state;
        let [leaf, chosen] = [(); 2].map(|()| self.program.local(Access::Int));
        let [first, ready] = [(); 2].map(|()| self.program.local(Access::Real));
        let used = state.leaf_of.iter().flatten().count().max(1) as u32;
        let due = || state.due.get(leaf.get());
        let locations = self.network.locations.iter();
        let is_memoryless = self
            .program
            .table(locations.map(|location| self.network.is_memoryless(location).into()));
        let source = || state.sources.get(leaf.get());
        // An exponential delay is tied only if it ends at exactly that time, not merely within the
        // resolution.
        let takes_part = Expr::any([due().is(first.get()), is_memoryless.get(source()).negated()]);
        let is_ready = Expr::all([
            due().at_most(end_of_instant_code(first.get())),
            source().above(-1),
            takes_part,
        ]);
        let is_taken = Expr::any([
            ready.update(|count| count + 1.0).is(1.0),
            uniform_below(ready.get()).below(1.0),
        ]);
        let body = block([
            first.set(f64::INFINITY),
            ready.set(0.0),
            chosen.set(0),
            leaf.fold(
                FoldKind::Each,
                used,
                due().below(first.get()).then([first.set(due()), chosen.set(leaf.get())]),
            ),
            leaf.fold(
                FoldKind::Each,
                used,
                Expr::all([is_ready, is_taken]).then([chosen.set(leaf.get())]),
            ),
            state.next_time.set(first.get().max(now())),
        ]);
        call(self.program.define(&[], body.yielding(chosen.get())), [])
    }
}
