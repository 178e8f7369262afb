//! Priorities in a run: each move is enabled only while none of a higher rank is.

use crate::network::{Move, Rank};
use crate::simulate::error::RunResult;
use crate::simulate::simulator::Simulator;
use crate::simulate::window::{Interval, subtract};

/// A move with the rank that it has during an interval. The rank depends on who can receive then.
#[derive(Clone, Copy)]
pub struct RankedMove {
    step: Move,
    rank: Rank,
    during: Interval,
}

impl Simulator<'_> {
    /// Lists what every process could do from now on, were there no priorities.
    pub(in crate::simulate) fn rank_moves(&mut self) -> RunResult<()> {
        let plan = self.plan;
        self.ranked_moves.clear();
        for process in plan.network.process_ids() {
            for &edge in &plan.locations[self.location(process)].outputs {
                (0..plan.edges[edge].selections)
                    .try_for_each(|selection| self.rank_move(Move { edge, selection }))?;
            }
        }
        Ok(())
    }

    /// Lists the ranks of one move: its own unless it is a handshake, and one for each possible
    /// receiver.
    fn rank_move(&mut self, step: Move) -> RunResult<()> {
        let (network, edge) = (&*self.plan.network, &self.plan.edges[step.edge]);
        self.window.clear();
        self.append_guard(step, Interval::onwards(self.now()))?;
        let open = self.window.len();
        let channel = edge
            .channel
            .filter(|_| open > 0)
            .map(|(channel, _)| self.address(channel, step))
            .transpose()?;
        let is_barred = self.needs_committed_partner(edge.process);
        if is_barred && (open == 0 || !self.has_committed_receiver(step)?) {
            return Ok(());
        }
        for position in 0..open {
            let during = self.window[position];
            self.ranked_moves.extend(edge.handshake().is_none().then(|| RankedMove {
                step,
                rank: network.rank(&[step], channel),
                during,
            }));
            let Some(channel) = channel else { continue };
            self.each_receiver(step, channel, during, |this, receiver, start| {
                let counts = !is_barred
                    || edge.handshake().is_none()
                    || this.is_committed(this.plan.edges[receiver.edge].process);
                let rank = network.rank(&[step, receiver], Some(channel));
                this.ranked_moves.extend(
                    this.window.drain(start..).filter(|_| counts).map(|during| RankedMove {
                        step,
                        rank,
                        during,
                    }),
                );
            })?;
        }
        Ok(())
    }

    /// Appends to the window the times at which this move is enabled and no move of a higher rank
    /// is.
    pub(super) fn append_unblocked(&mut self, step: Move, within: Interval) {
        for own in self.ranked_moves.iter().filter(|ranked| ranked.step == step) {
            let start = self.window.len();
            self.window.extend(Interval::new(
                own.during.from.max(within.from),
                own.during.to.min(within.to),
            ));
            self.ranked_moves
                .iter()
                .filter(|other| other.rank > own.rank)
                .for_each(|other| subtract(&mut self.window, start, other.during));
        }
    }

    /// Of the receivers of a handshake, keeps those that give it its highest rank.
    pub(super) fn keep_highest_receivers(&mut self, sender: Move) {
        let rank = |receiver: &Move| self.plan.network.rank(&[sender, *receiver], None);
        let highest = self.moves.iter().map(rank).max();
        self.moves.retain(|receiver| Some(rank(receiver)) == highest);
    }
}
