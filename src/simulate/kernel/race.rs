//! Code that finds who goes next, and lets time pass until then.

use super::choice::{any_below, uniform_below};
use super::{Exit, Generator};
use crate::model::build::{Slot, block, call, now};
use crate::model::{Access, Arithmetic, BitOp, Expr, FoldKind, LocationKind, header};
use crate::simulate::narrow::blurred;

impl Generator<'_> {
    /// Sets `winner` to the location to fire from.
    pub(super) fn race(&mut self, winner: Slot) -> Expr {
        let timed = self.timed_race(winner);
        if self.network.locations.iter().all(|location| location.kind != LocationKind::Committed) {
            return timed;
        }
        self.board.committed_count.get().choose(self.committed_race(winner), timed)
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
        block([
            board.is_listening.get().then([Exit::Committed.leave()]),
            last.set(board.committed_count.update(|count| count.plus(-1))),
            last.get().choose(block(swap_out), block([winner.set(board.committed.at(0).get())])),
        ])
    }

    fn timed_race(&mut self, winner: Slot) -> Expr {
        let board = self.board;
        let (seat, time) = (self.program.local(Access::Int), self.program.local(Access::Real));
        let mask = board.leaves as i64 - 1;
        let is_tied = self.runner_up(seat).at_most(blurred(time.get()).bits(BitOp::OfReal) | mask);
        let break_tie = [seat.set(self.break_tie()), time.set(board.next_time.get())];
        block([
            time.set(board.due.get(seat.set(board.keys.at(1).get() & mask))),
            Expr::all([is_tied, time.get().below(f64::INFINITY)]).then(break_tie),
            time.get()
                .above(board.horizon.get())
                .then([board.next_time.set(time.get()), Exit::Horizon.leave()]),
            Slot::scratch(header::NOW, Access::Real).set(time.get()),
            winner
                .set(board.turns.get(seat.get()))
                .below(0)
                .then([board.subject.set(winner.get() ^ -1), Exit::TimeLock.leave()]),
        ])
    }

    /// The best key among those that the leader has met on its way to the root.
    fn runner_up(&mut self, seat: Slot) -> Expr {
        let (board, node) = (self.board, self.program.local(Access::Int));
        let rival = |level| {
            let moved = if level == 0 {
                seat.get().plus(board.leaves as i64)
            } else {
                node.get().bits(BitOp::Halve)
            };
            board.keys.get(node.set(moved) ^ 1)
        };
        (0..board.leaves.ilog2())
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
