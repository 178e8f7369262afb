//! Code that draws again for the processes that a transition has made stale.

use super::{Exit, Generator, merge};
use crate::network::notation::{Slot, block, call, give_back, repeat};
use crate::network::{Access, Arithmetic, BitOp, Expr, LocationId, ProcessId};

/// Up to this many processes, a test for each is quicker than a search for the stale ones.
const FEW_PROCESSES: usize = 5;

fn lowest(bits: Expr) -> Expr {
    bits.bits(BitOp::TrailingZeros)
}

fn without_lowest(bits: Expr) -> Expr {
    bits.clone() & bits.plus(-1)
}

impl Generator<'_> {
    /// Code that brings the clock rates and the drawn delays up to date.
    pub(super) fn refresh_delays(&mut self) -> Expr {
        let flows =
            self.state.flow_flag.map(|flag| flag.get().then([flag.set(0), self.refresh_rates()]));
        let drain = match self.state.stale_words {
            None if self.network.processes.len() <= FEW_PROCESSES => self.drain_few(),
            None => self.drain_word(),
            Some(words) => self.drain_words(words),
        };
        block(flows.into_iter().chain([drain]))
    }

    fn drain_few(&mut self) -> Expr {
        let (stale, bits) = (self.state.stale.at(0), self.program.local(Access::Int));
        let tests: Vec<_> = self
            .network
            .process_ids()
            .map(|id| {
                let bit = 1i64 << id.0;
                (bits.get() & bit)
                    .then([stale.set(bits.update(|bits| bits ^ bit)), self.redraw(id)])
            })
            .collect();
        bits.set(stale.get()).then(tests)
    }

    fn drain_word(&mut self) -> Expr {
        let (stale, bits) = (self.state.stale.at(0), self.program.local(Access::Int));
        repeat(
            bits.set(stale.get()),
            [stale.set(without_lowest(bits.get())), self.redraw_any(lowest(bits.get()))],
        )
    }

    fn drain_words(&mut self, words: Slot) -> Expr {
        let stale = self.state.stale;
        let [word, bits] = [(); 2].map(|()| self.program.local(Access::Int));
        let has_next = word.get().plus(64).below(self.network.processes.len().div_ceil(64) as i64);
        let skip = repeat(
            Expr::all([bits.set(stale.get(word.get())).is(0), has_next]),
            [word.update(|word| word.plus(64))],
        );
        let take = block([
            stale.set(word.get(), without_lowest(bits.get())),
            self.redraw_any(word.get().int_op(Arithmetic::Multiply, 64).plus(lowest(bits.get()))),
        ]);
        repeat(
            words.get(),
            [
                word.set(lowest(words.get())),
                skip,
                bits.get().choose(take, block([words.update(without_lowest)])),
            ],
        )
    }

    /// Draws for the process with this number.
    fn redraw_any(&mut self, number: Expr) -> Expr {
        let arms: Vec<_> =
            self.network.process_ids().map(|id| (id.0.into(), self.redraw(id))).collect();
        merge::switch(number, arms, self.network.processes.len(), self.program)
    }

    /// Code that draws for a process in its current location, or returns to have the reference
    /// simulator do so.
    fn redraw(&mut self, process: ProcessId) -> Expr {
        let (network, exit_location) = (self.network, self.state.exit_location);
        let locations: Vec<_> =
            network.locations_of(process).filter(|id| self.needs_draw(*id)).collect();
        let arm = |id: LocationId| {
            let refuse = [exit_location.set(i64::from(id.0)), give_back(Expr::FALSE)];
            (id.0.into(), self.draw(id).negated().then(refuse))
        };
        let arms: Vec<_> = locations.into_iter().map(arm).collect();
        let body = network.location_place(process).load(Access::Int).switch(arms);
        call(self.program.define(&[], body.yielding(Expr::TRUE)), [])
            .negated()
            .then([Exit::Draw.leave()])
    }
}
