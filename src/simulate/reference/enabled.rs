//! When a move is enabled, and who would receive what it sends.

use crate::codegen::Quantity;
use crate::network::{Address, LocationKind, Move, ProcessId};
use crate::simulate::error::{ErrorOrigin, RunError, RunResult};
use crate::simulate::simulator::Simulator;
use crate::simulate::window::Interval;

impl Simulator<'_> {
    /// Gives the move's `select` variables their values.
    #[inline]
    pub(super) fn bind(&mut self, step: Move) {
        if self.plan.edges[step.edge].has_select {
            self.plan.network.edges[step.edge]
                .select
                .bind(step.selection, &mut self.machine.memory);
        }
    }

    /// Evaluates which channel a move uses.
    #[inline]
    pub(super) fn address(&mut self, channel: Quantity, step: Move) -> RunResult<Address> {
        Ok(channel
            .get(&mut self.machine)
            .map_err(RunError::fault(ErrorOrigin::Move(step)))?
            .address())
    }

    /// Appends to the window the parts of `within` in which the move's guard holds.
    #[inline]
    pub(in crate::simulate) fn append_guard(
        &mut self,
        step: Move,
        within: Interval,
    ) -> RunResult<()> {
        self.bind(step);
        self.plan.edges[step.edge]
            .guard
            .append(within, &mut self.machine, &mut self.window)
            .map_err(RunError::fault(ErrorOrigin::Move(step)))
    }

    /// Appends to the window when a sending or internal move is enabled, in no particular order.
    #[inline]
    pub(super) fn append_output(&mut self, step: Move, within: Interval) -> RunResult<()> {
        if self.plan.network.has_priorities() {
            self.append_unblocked(step, within);
            return Ok(());
        }
        let start = self.window.len();
        self.append_guard(step, within)?;
        let end = self.window.len();
        let Some(channel) = self.plan.edges[step.edge].handshake().filter(|_| end > start) else {
            return Ok(());
        };
        let channel = self.address(channel, step)?;
        for position in start..end {
            self.each_receiver(step, channel, self.window[position], |_, _, _| {})?;
        }
        self.window.drain(start..end);
        Ok(())
    }

    /// Finds the moves that can receive on `channel` within an interval, in the order of the
    /// processes. `found` is called after appending a move's times, with where they start.
    #[inline]
    pub(super) fn each_receiver(
        &mut self,
        sender: Move,
        channel: Address,
        within: Interval,
        mut found: impl FnMut(&mut Self, Move, usize),
    ) -> RunResult<()> {
        let plan = self.plan;
        let sending = plan.edges[sender.edge].process;
        for &edge in plan.network.receivers.on(channel) {
            let receiver = &plan.edges[edge];
            let Some((received_on, _)) = receiver.channel.filter(|_| {
                self.location(receiver.process) == receiver.source && receiver.process != sending
            }) else {
                continue;
            };
            for step in (0..receiver.selections).map(|selection| Move { edge, selection }) {
                let start = self.window.len();
                // The guard comes first, since it may be what keeps the index in range.
                self.append_guard(step, within)?;
                if self.window.len() > start && self.address(received_on, step)? == channel {
                    found(self, step, start);
                } else {
                    self.window.truncate(start);
                }
            }
        }
        Ok(())
    }

    /// Appends to `moves` those that would receive from `sender` now. Where the sender is not
    /// committed and others are, a handshake is open only to those.
    #[inline]
    pub(super) fn append_receivers(&mut self, sender: Move) -> RunResult<()> {
        let edge = &self.plan.edges[sender.edge];
        let Some((channel, kind)) = edge.channel else { return Ok(()) };
        let only_committed = !kind.broadcast && self.needs_committed_partner(edge.process);
        self.bind(sender);
        let channel = self.address(channel, sender)?;
        self.each_receiver(
            sender,
            channel,
            Interval::instant(self.now()),
            |this, receiver, start| {
                this.window.truncate(start);
                if !only_committed || this.is_committed(this.plan.edges[receiver.edge].process) {
                    this.moves.push(receiver);
                }
            },
        )
    }

    /// Fills `moves` with the sending and internal moves that a process can take now.
    #[inline]
    pub(in crate::simulate) fn list_outputs(&mut self, process: ProcessId) -> RunResult<()> {
        let plan = self.plan;
        self.moves.clear();
        for &edge in &plan.locations[self.location(process)].outputs {
            for step in (0..plan.edges[edge].selections).map(|selection| Move { edge, selection }) {
                self.window.clear();
                self.append_output(step, Interval::instant(self.now()))?;
                if !self.window.is_empty()
                    && (!self.needs_committed_partner(process)
                        || self.has_committed_receiver(step)?)
                {
                    self.moves.push(step);
                }
            }
        }
        Ok(())
    }

    pub(super) fn has_committed_receiver(&mut self, sender: Move) -> RunResult<bool> {
        let start = self.moves.len();
        self.append_receivers(sender)?;
        let found = self.moves[start..]
            .iter()
            .any(|receiver| self.is_committed(self.plan.edges[receiver.edge].process));
        self.moves.truncate(start);
        Ok(found)
    }

    #[inline]
    pub(in crate::simulate) fn is_committed(&self, process: ProcessId) -> bool {
        self.plan.locations[self.location(process)].kind == LocationKind::Committed
    }

    /// Whether this process may move only together with a committed one, since others are committed
    /// and it is not.
    #[inline]
    pub(super) fn needs_committed_partner(&self, process: ProcessId) -> bool {
        !self.committed.is_empty() && !self.is_committed(process)
    }
}
