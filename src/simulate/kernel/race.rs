//! Code that finds who goes next, and lets time pass until then.

use super::board::is_active;
use super::choice::{any_below, uniform_below};
use super::{Exit, Generator};
use crate::network::notation::{Slot, block, call, now};
use crate::network::{
    Access, Arithmetic, BitOp, Expr, FoldKind, Location, LocationKind, Network, ProcessId, header,
};
use crate::simulate::narrow::blurred;

/// Up to this many seats, each has its own code to enter the race.
const FEW_SEATS: usize = 8;

/// An exponential delay that ends fewer times than this in a run is next to never within
/// rounding of another.
const MAX_SPREAD_EVENTS: f64 = 1e6;

/// Whether two processes can be due at one instant, at least one of them by the clock.
fn can_tie(network: &Network, duration: f64) -> bool {
    let active = || network.locations.iter().filter(|location| is_active(network, location));
    let is_spread = |location: &Location| {
        let rate = location.rate.as_ref().and_then(|rate| rate.expr.constant());
        network.is_memoryless(location)
            && rate.is_some_and(|rate| rate.real() * duration < MAX_SPREAD_EVENTS)
    };
    let mut sharp =
        active().filter(|location| !is_spread(location)).map(|location| location.process);
    sharp.next().is_some_and(|first| sharp.any(|other| other != first))
        && !active().all(|location| network.is_memoryless(location))
}

impl Generator<'_> {
    /// Code that enters a process in the race at time `due`, which must be a plain value.
    pub(super) fn schedule(&mut self, process: ProcessId, due: Expr, turn: Expr) -> Expr {
        let Some(seat) = self.board.seats[process] else { return Expr::NOTHING };
        if self.board.leaves <= FEW_SEATS {
            return self.play_matches((seat as i64).into(), due, turn);
        }
        if self.scheduler.is_none() {
            let parameters =
                [Access::Int, Access::Real, Access::Int].map(|access| self.program.local(access));
            let [seat, due, turn] = parameters.map(Slot::get);
            let body = self.play_matches(seat, due, turn);
            self.scheduler = Some(self.program.define(&parameters, body));
        }
        block(self.scheduler.map(|scheduler| call(scheduler, [(seat as i64).into(), due, turn])))
    }

    /// Replays the matches from a seat to the root, unless its time is what it was.
    fn play_matches(&mut self, seat: Expr, due: Expr, turn: Expr) -> Expr {
        let (board, key) = (self.board, self.program.local(Access::Int));
        let node = |level: u32, flip: i64| match seat {
            Expr::Int(seat) => Expr::Int((board.leaves as i64 + seat) >> level ^ flip),
            _ => {
                (seat.clone() & (board.leaves as i64 - 1))
                    .plus(board.leaves as i64)
                    .int_op(Arithmetic::ShiftRight, i64::from(level))
                    ^ flip
            }
        };
        let leaf = key.set(
            board.due.set(seat.clone(), due.clone()).bits(BitOp::OfReal) & -(board.leaves as i64)
                | seat.clone(),
        );
        let matches = (0..board.leaves.ilog2()).map(|level| {
            board.keys.set(
                node(level + 1, 0),
                key.update(|key| key.int_op(Arithmetic::Min, board.keys.get(node(level, 1)))),
            )
        });
        let is_new = board.due.get(seat.clone()).is(due).negated();
        block([
            board.turns.set(seat.clone(), turn),
            is_new.then([board.keys.set(node(0, 0), leaf), block(matches)]),
        ])
    }

    /// Finds who goes next, and fires. `duration` is the run's bound on time.
    pub(super) fn race(&mut self, duration: f64) -> Expr {
        let winner = self.program.local(Access::Int);
        let timed = block([
            self.timed_race(winner, can_tie(self.network, duration)),
            self.fire(winner, false),
        ]);
        if self.network.locations.iter().all(|location| location.kind != LocationKind::Committed) {
            return timed;
        }
        let committed = block([self.committed_race(winner), self.fire(winner, true)]);
        self.board.committed_count.get().choose(committed, timed)
    }

    /// A blind pick. If it cannot move, the general simulator picks among those that can, and
    /// the two together are uniform over them.
    fn committed_race(&mut self, winner: Slot) -> Expr {
        let board = self.board;
        let [last, picked] = [(); 2].map(|()| self.program.local(Access::Int));
        let swap_out = [
            picked.set(any_below(Expr::ToReal(Box::new(last.get().plus(1))))),
            winner.set(board.committed.get(picked.get())),
            board.committed.set(picked.get(), board.committed.get(last.get())),
        ];
        let may_listen = |location: &Location| {
            location.kind == LocationKind::Committed && self.network.has_inputs(location)
        };
        let can_listen = i64::from(self.network.locations.iter().any(may_listen));
        block([
            Expr::all([can_listen.into(), board.is_listening.get()])
                .then([Exit::Committed.leave()]),
            last.set(board.committed_count.update(|count| count.plus(-1))),
            last.get().choose(block(swap_out), block([winner.set(board.committed.at(0).get())])),
        ])
    }

    fn timed_race(&mut self, winner: Slot, can_tie: bool) -> Expr {
        let board = self.board;
        let (seat, time) = (self.program.local(Access::Int), self.program.local(Access::Real));
        let mask = board.leaves as i64 - 1;

        let is_tied = Expr::all([
            i64::from(can_tie).into(),
            self.runner_up(seat).at_most(blurred(time.get()).bits(BitOp::OfReal) | mask),
        ]);
        let break_tie = [seat.set(self.break_tie()), time.set(board.next_time.get())];
        block([
            time.set(board.due.get(seat.set(board.keys.at(1).get() & mask) & mask)),
            Expr::all([is_tied, time.get().below(f64::INFINITY)]).then(break_tie),
            time.get()
                .above(board.horizon.get())
                .then([board.next_time.set(time.get()), Exit::Horizon.leave()]),
            // Keys drop the last bits of a time, so with no test for ties the order can be off by those.
            Slot::scratch(header::NOW, Access::Real).set(if can_tie {
                time.get()
            } else {
                time.get().max(now())
            }),
            winner
                .set(board.turns.get(seat.get() & mask))
                .below(0)
                .then([board.subject.set(winner.get() ^ -1), Exit::TimeLock.leave()]),
        ])
    }

    /// The best key among those that the leader has met on its way to the root.
    fn runner_up(&self, seat: Slot) -> Expr {
        let leaves = self.board.leaves as i64;
        let rival = |level| {
            self.board.keys.get(
                (seat.get() & (leaves - 1))
                    .plus(leaves)
                    .int_op(Arithmetic::ShiftRight, i64::from(level))
                    ^ 1,
            )
        };
        (0..leaves.ilog2())
            .map(rival)
            .reduce(|best, next| best.int_op(Arithmetic::Min, next))
            .unwrap_or(i64::MAX.into())
    }

    /// Yields a seat that is due at the earliest instant, one that is not stuck if possible, and
    /// leaves that instant in `next_time`.
    fn break_tie(&mut self) -> Expr {
        let board = self.board;
        let [seat, chosen] = [(); 2].map(|()| self.program.local(Access::Int));
        let [first, ready] = [(); 2].map(|()| self.program.local(Access::Real));
        let seats = board.seats.iter().flatten().count().max(1) as u32;
        let due = || board.due.get(seat.get());
        let is_memoryless = self.program.row(self.network.locations.len(), Access::Int, 0);
        for (id, location) in self.network.locations.iter().enumerate() {
            self.program.initial[is_memoryless.at(id).address] =
                self.network.is_memoryless(location).into();
        }
        let turn = || board.turns.get(seat.get());
        // An exponential delay takes part only with its exact time.
        let is_level = Expr::any([due().is(first.get()), is_memoryless.get(turn()).negated()]);
        let is_ready = Expr::all([due().at_most(blurred(first.get())), turn().above(-1), is_level]);
        let is_taken = Expr::any([
            ready.update(|count| count + 1.0).is(1.0),
            uniform_below(ready.get()).below(1.0),
        ]);
        let body = block([
            first.set(f64::INFINITY),
            ready.set(0.0),
            chosen.set(0),
            seat.fold(
                FoldKind::Each,
                seats,
                due().below(first.get()).then([first.set(due()), chosen.set(seat.get())]),
            ),
            seat.fold(
                FoldKind::Each,
                seats,
                Expr::all([is_ready, is_taken]).then([chosen.set(seat.get())]),
            ),
            board.next_time.set(first.get().max(now())),
        ]);
        call(self.program.define(&[], body.yielding(chosen.get())), [])
    }
}
