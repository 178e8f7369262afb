//! Who can move in a state: guards, channels, committed locations and priorities.

use std::ops::Range;

use super::layout::spans;
use super::plan::Member;
use super::stepper::{Stepper, location_after};
use crate::codegen::Quantity;
use crate::markov::Solved;
use crate::network::{Address, Cell, EdgeId, LocationId, LocationKind, Move, ProcessId, Rank};

/// An output whose guard holds. Those of one process are adjacent.
#[derive(Clone)]
pub struct Offer {
    pub step: Move,
    pub process: ProcessId,
    channel: Option<Address>,
    /// Its part of the stepper's receivers, which are in the order of the processes.
    pub receivers: Range<usize>,
    pub weight: f64,
}

#[derive(Clone, Copy)]
pub struct Receiver {
    pub step: Move,
    /// In a handshake, how many processes it stands for. It is 0 once it has been ruled out.
    pub copies: u32,
}

/// A committed and an urgent location that some process is in.
#[derive(Clone, Copy)]
pub struct Haste {
    pub committed: Option<LocationId>,
    pub urgent: Option<LocationId>,
}

impl Stepper<'_> {
    /// Lists the offers that may start a transition. Of the members of a group that are in one local
    /// state, only the first makes any.
    pub(super) fn list_offers(&mut self) -> Solved<Haste> {
        let (scanner, haste) = (self.plan.scanner, self.scan()?);
        self.offers.clear();
        self.receivers.clear();
        for position in 0..self.machine.memory[scanner.count.address].0 as usize {
            let entry = self.machine.memory[scanner.moves.at(position).address].0;
            self.add_offer(Move { edge: EdgeId((entry >> 32) as u32), selection: entry as u32 })?;
        }
        if haste.committed.is_some() {
            self.keep_committed();
        }
        if self.plan.network.has_priorities() {
            self.keep_highest();
        }
        Ok(haste)
    }

    fn scan(&mut self) -> Solved<Haste> {
        let (plan, scanner) = (self.plan, self.plan.scanner);
        for slot in [scanner.count, scanner.committed, scanner.urgent] {
            self.machine.memory[slot.address] = Cell(0);
        }
        let firsts = plan.layout.groups.iter().zip(&self.runs).flat_map(|(group, runs)| {
            spans(runs).filter_map(|(members, _)| plan.members[group.members[members.start]])
        });
        for scan in plan.scans.iter().copied().chain(firsts.map(|member| member.scan)) {
            self.machine.call(scan).map_err(|fault| fault.diagnostic(&plan.network.sources))?;
        }
        let [committed, urgent] = [scanner.committed, scanner.urgent]
            .map(|slot| location_after(self.machine.memory[slot.address]));
        Ok(Haste { committed, urgent })
    }

    #[inline]
    fn add_offer(&mut self, step: Move) -> Solved<()> {
        let (edge, first) = (&self.plan.edges[step.edge], self.receivers.len());
        let channel = edge.channel.map(|channel| self.add_receivers(step, channel)).transpose()?;
        let receivers = first..self.receivers.len();
        if !(edge.is_handshake && receivers.is_empty()) {
            self.offers.push(Offer {
                step,
                process: edge.process,
                channel,
                receivers,
                weight: 1.0,
            });
        }
        Ok(())
    }

    fn add_receivers(&mut self, sender: Move, channel: Quantity) -> Solved<Address> {
        let (plan, network, sending) =
            (self.plan, self.plan.network, &self.plan.edges[sender.edge]);
        self.bind(sender);
        let channel = self.get(channel)?.address();
        for &edge in network.receivers.on(channel) {
            let (process, source) = (plan.edges[edge].process, plan.edges[edge].source);
            if process != sending.process
                && network.location_of(process, &self.machine.memory) == source
            {
                let copies = if sending.is_handshake {
                    self.copies(process, Some(sending.process))
                } else {
                    1
                };
                self.add_receiver(edge, channel, copies)?;
            }
        }
        Ok(channel)
    }

    fn add_receiver(&mut self, edge: EdgeId, channel: Address, copies: u32) -> Solved<()> {
        let plan = &self.plan.edges[edge];
        let count = if plan.has_select { self.plan.network.edges[edge].select.count() } else { 1 };
        for step in (0..count).take_while(|_| copies > 0).map(|selection| Move { edge, selection })
        {
            self.bind(step);
            // The guard comes first, since it may be what keeps the channel's index in range.
            if self.get(plan.guard)?.is_true()
                && plan.channel.map(|own| self.get(own)).transpose()?.map(Cell::address)
                    == Some(channel)
            {
                self.receivers.push(Receiver { step, copies });
            }
        }
        Ok(())
    }

    /// How many processes this one stands for, beside a sender: the first of a run stands for all of it.
    #[inline]
    pub(super) fn copies(&self, process: ProcessId, sender: Option<ProcessId>) -> u32 {
        let Some(Member { group, position, .. }) = self.plan.members[process] else { return 1 };
        let run = spans(&self.runs[group]).find(|(members, _)| members.contains(&position));
        let Range { start, end } = run.map_or(0..0, |(members, _)| members);
        let first =
            start + usize::from(sender == Some(self.plan.layout.groups[group].members[start]));
        if position == first { (end - first) as u32 } else { 0 }
    }

    /// Keeps the synchronisations that a committed process takes part in.
    fn keep_committed(&mut self) {
        let edges = &self.plan.edges;
        let is_committed = |step: Move| edges[step.edge].source_kind == LocationKind::Committed;
        self.offers.retain(|offer| {
            let receivers = &mut self.receivers[offer.receivers.clone()];
            if !is_committed(offer.step) && edges[offer.step.edge].is_handshake {
                receivers
                    .iter_mut()
                    .filter(|it| !is_committed(it.step))
                    .for_each(|it| it.copies = 0);
            }
            is_committed(offer.step) || receivers.iter().any(|it| is_committed(it.step))
        });
    }

    /// Keeps the synchronisations of the highest rank.
    fn keep_highest(&mut self) {
        let (plan, network) = (self.plan, self.plan.network);
        let rank =
            |offer: &Offer, partner: Move| network.rank(&[offer.step, partner], offer.channel);
        let best = |offer: &Offer, receivers: &[Receiver]| -> Option<Rank> {
            let partners = receivers[offer.receivers.clone()].iter().filter(|it| it.copies > 0);
            partners.map(|it| it.step).chain([offer.step]).map(|it| rank(offer, it)).max()
        };
        let highest = self.offers.iter().filter_map(|offer| best(offer, &self.receivers)).max();
        self.offers.retain(|offer| best(offer, &self.receivers) == highest);
        for offer in self.offers.iter().filter(|offer| plan.edges[offer.step.edge].is_handshake) {
            let receivers = self.receivers[offer.receivers.clone()].iter_mut();
            receivers
                .filter(|it| Some(rank(offer, it.step)) != highest)
                .for_each(|it| it.copies = 0);
        }
    }
}
