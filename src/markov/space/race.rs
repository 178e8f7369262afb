//! Who moves, and with which rate or probability. This is the simulator's race, with every outcome at once.

use std::ops::Range;
use std::sync::atomic::Ordering;

use super::Kind;
use super::layout::Field;
use super::offers::{Haste, Offer, Receiver};
use super::stepper::Stepper;
use crate::base::{Diagnostic, ErrorKind};
use crate::markov::Solved;
use crate::network::{Fault, FaultKind, Limits, LocationId, LocationKind, Move};

impl Stepper<'_> {
    /// Adds the transitions of the state to the batch, and says what their weights are.
    pub(super) fn race(&mut self) -> Solved<Kind> {
        let haste = self.list_offers()?;
        if !self.keep_due(haste)? {
            self.for_each_process(Self::fire_at_rate)?;
            return Ok(Kind::Timed);
        } else if let Some(decision) = self.plan.layout.decision {
            return self.leave_open(decision);
        }
        let processes = self.offers.chunk_by(|a, b| a.process == b.process);
        let tied: u32 = processes.map(|own| self.copies(own[0].process, None)).sum();
        self.for_each_process(|this, own| {
            let copies = this.copies(this.offers[own.start].process, None);
            this.fire_any(own, f64::from(copies) / f64::from(tied))
        })?;
        Ok(Kind::Instant)
    }

    /// Keeps the offers of the processes that move at once, if any do, and says whether they do.
    fn keep_due(&mut self, haste: Haste) -> Solved<bool> {
        let edges = &self.plan.edges;
        let is_due = |offer: &Offer| {
            let edge = &edges[offer.step.edge];
            edge.is_urgent || edge.source_kind != LocationKind::Ordinary
        };
        if !self.offers.iter().any(is_due) {
            return match haste.committed.or(haste.urgent) {
                None => Ok(false),
                // Time stands still until a committed receiver is served, so its sender cannot wait.
                Some(_) if haste.committed.is_some() && !self.offers.is_empty() => Ok(true),
                Some(location) => Err(self.time_lock(location)),
            };
        }
        for own in self.offers.chunk_by_mut(|a, b| a.process == b.process) {
            let weight = f64::from(own.iter().any(is_due));
            own.iter_mut().for_each(|offer| offer.weight = weight);
        }
        self.offers.retain(|offer| offer.weight > 0.0);
        Ok(true)
    }

    /// Hands `work` the positions of the offers of each process.
    #[inline]
    fn for_each_process(
        &mut self,
        mut work: impl FnMut(&mut Self, Range<usize>) -> Solved<()>,
    ) -> Solved<()> {
        let mut first = 0;
        while let Some(&Offer { process, .. }) = self.offers.get(first) {
            let count = self.offers[first..].iter().take_while(|it| it.process == process).count();
            work(self, first..first + count)?;
            first += count;
        }
        Ok(())
    }

    #[inline]
    fn fire_at_rate(&mut self, own: Range<usize>) -> Solved<()> {
        let edge = &self.plan.edges[self.offers[own.start].step.edge];
        let rate = self.plan.rates[edge.source].ok_or_else(|| self.missing_rate(edge.source))?;
        let rate = self.get(rate)?.real() * f64::from(self.copies(edge.process, None));
        if rate > 0.0 { self.fire_any(own, rate) } else { Ok(()) }
    }

    /// Shares `weight` among the offers of one process, in proportion to their own.
    #[inline]
    fn fire_any(&mut self, own: Range<usize>, weight: f64) -> Solved<()> {
        let mut total = 0.0;
        for position in own.clone() {
            let step = self.offers[position].step;
            self.bind(step);
            self.offers[position].weight = self.get(self.plan.edges[step.edge].weight)?.real();
            total += self.offers[position].weight;
        }
        self.check_weights(total, self.plan.edges[self.offers[own.start].step.edge].source)?;
        self.note_uniform_choice(self.offers[own.start].step, self.offers[own.end - 1].step);
        for position in own {
            let offer = self.offers[position].clone();
            if offer.weight > 0.0 {
                self.fire_offer(&offer, weight * (offer.weight / total))?;
            }
        }
        Ok(())
    }

    /// Records it if the first and the last of some moves to pick from lie on different edges of one
    /// process, and those have no weights.
    #[inline]
    fn note_uniform_choice(&self, first: Move, last: Move) {
        let edges = &self.plan.network.edges;
        if first.edge != last.edge
            && let [first, last] = [&edges[first.edge], &edges[last.edge]]
            && first.source == last.source
            && first.weight.is_none()
            && self.plan.uniform_choice.load(Ordering::Relaxed) <= first.source.0
        {
            self.plan.uniform_choice.fetch_max(first.source.0 + 1, Ordering::Relaxed);
        }
    }

    /// Shares `weight` evenly among the ways in which an offer can be received.
    #[inline]
    fn fire_offer(&mut self, offer: &Offer, weight: f64) -> Solved<()> {
        for pair in self.receivers[offer.receivers.clone()].windows(2) {
            self.note_uniform_choice(pair[0].step, pair[1].step);
        }
        if self.plan.edges[offer.step.edge].is_handshake {
            let total: u32 =
                self.receivers[offer.receivers.clone()].iter().map(|it| it.copies).sum();
            return offer.receivers.clone().try_for_each(|position| {
                let Receiver { step, copies } = self.receivers[position];
                self.moves.clear();
                self.moves.extend([offer.step, step]);
                self.fire(weight * (f64::from(copies) / f64::from(total)))
            });
        }
        let ways = self.ways(offer);
        (0..ways).try_for_each(|way| {
            self.choose_way(offer, way);
            self.fire(weight / ways as f64)
        })
    }

    /// The number of ways in which a broadcast can be received.
    #[inline]
    fn ways(&self, offer: &Offer) -> u64 {
        let process = |receiver: &Receiver| self.plan.edges[receiver.step.edge].process;
        let choices =
            self.receivers[offer.receivers.clone()].chunk_by(|a, b| process(a) == process(b));
        choices.fold(1, |ways, own| ways.saturating_mul(own.len() as u64))
    }

    #[inline]
    fn choose_way(&mut self, offer: &Offer, mut way: u64) {
        let process = |receiver: &Receiver| self.plan.edges[receiver.step.edge].process;
        self.moves.clear();
        self.moves.push(offer.step);
        for own in self.receivers[offer.receivers.clone()].chunk_by(|a, b| process(a) == process(b))
        {
            self.moves.push(own[(way % own.len() as u64) as usize].step);
            way /= own.len() as u64;
        }
    }

    /// Gives each way to move at once a transition of its own. One that has several outcomes, or earns
    /// something, leads to a copy of the state in which it has been decided on.
    fn leave_open(&mut self, decision: Field) -> Solved<Kind> {
        let count =
            self.offers.iter().fold(0u64, |sum, offer| sum.saturating_add(self.ways(offer)));
        let decided = decision.get(&self.state);
        decision.set(&mut self.state, 0);
        if count == 1 || decided > 0 {
            return self.fire_alternative(decided.max(1) - 1).map(|()| Kind::Instant);
        } else if count > decision.mask {
            let message = format!("a state leaves more than {} choices", decision.mask);
            return Err(Diagnostic::new(message).of_kind(ErrorKind::Limit));
        }
        for alternative in 0..count {
            let (first, width) = (self.batch.weights.len(), self.state.len());
            self.fire_alternative(alternative)?;
            let earned = std::mem::take(&mut self.node.value);
            if self.batch.weights.len() != first + 1 || earned != 0.0 {
                self.batch.truncate(first, width);
                self.batch.words.extend_from_slice(&self.state);
                self.batch.weights.push(1.0);
                decision.set(&mut self.batch.words[first * width..], alternative + 1);
            }
        }
        Ok(Kind::Choice)
    }

    fn fire_alternative(&mut self, mut alternative: u64) -> Solved<()> {
        let mut position = 0;
        while let Some(rest) = alternative.checked_sub(self.ways(&self.offers[position])) {
            (alternative, position) = (rest, position + 1);
        }
        self.choose_way(&self.offers[position].clone(), alternative);
        self.fire(1.0)
    }

    #[inline]
    pub(super) fn check_weights(&self, total: f64, source: LocationId) -> Solved<()> {
        if Limits::POSITIVE.admit(total.into()) {
            return Ok(());
        }
        let network = self.plan.network;
        let site = FaultKind::BadWeights.at(network.locations[source].span);
        Err(Fault { site, value: total.into() }.diagnostic(&network.sources))
    }

    fn missing_rate(&self, id: LocationId) -> Diagnostic {
        let (span, name) =
            (self.plan.network.locations[id].span, self.plan.network.location_name(id));
        Diagnostic::at(span, format!("missing rate: `{name}` can be left, but nothing says when"))
    }

    fn time_lock(&self, id: LocationId) -> Diagnostic {
        let (span, name) =
            (self.plan.network.locations[id].span, self.plan.network.location_name(id));
        Diagnostic::at(span, format!("time-lock: `{name}` must be left, and no edge is enabled"))
    }
}
