//! The discrete transitions of a state: their updates, their priorities and their probabilities.

use super::enabled::Synchronisation;
use super::{RandomStream, State, Valuation};
use crate::base::{Error, with_deep_stack};
use crate::network::{
    Fault, FaultKind, Identity, Limits, Location, LocationKind, Move, Network, ProcessId, Rank,
};

/// One way in which a state can change without time passing. [`Network::edges_of`] tells who moves.
#[derive(Clone, Debug)]
pub struct Transition {
    pub(super) network: Identity,
    /// The sender first, and then the receivers in the order of the processes. A move into a
    /// branchpoint is followed at once by the branch. After a fault, the moves end with the one
    /// that met it.
    pub(crate) moves: Vec<Move>,
    /// The process that sends, or that moves alone.
    pub(crate) process: ProcessId,
    pub(crate) outcome: Outcome,
    pub(crate) probability: Result<f64, Error>,
    pub(crate) is_outranked: bool,
}

/// Where a transition leads.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// To this state, in which every invariant holds.
    Reached(State),
    /// To this state, in which an invariant does not hold. For an exhaustive query there is no such
    /// transition. A random run may pick it, and then ends with an error.
    BrokenInvariant(State),
    /// Nowhere: an update or the target met an error, such as a value out of range.
    Failed(Error),
}

impl Transition {
    /// Where it leads.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The state that it leads to, if that is one in which the invariants hold.
    pub fn target(&self) -> Option<&State> {
        match &self.outcome {
            Outcome::Reached(state) => Some(state),
            _ => None,
        }
    }

    /// The probability that a random run takes this transition, given that its acting process is
    /// the one that moves now. These add up to 1 for each process that can move.
    ///
    /// A branch of weight 0 has probability 0, and exhaustive queries still take it. Weights that
    /// are negative or add up to 0 are an error, but only for a random run.
    pub fn probability(&self) -> Result<f64, Error> {
        self.probability.clone()
    }

    /// Whether there are transitions of a higher priority, none of which has a
    /// [`target`](Self::target). An exhaustive query then takes this one, and a random run does not.
    pub fn is_outranked(&self) -> bool {
        self.is_outranked
    }
}

/// A transition whose updates have run up to some point.
#[derive(Clone)]
struct Partial<'n> {
    valuation: Valuation<'n>,
    taken: Vec<Move>,
    /// The moves that are still to be taken, the next one last.
    pending: Vec<Move>,
    probability: Result<f64, Error>,
}

impl Network {
    /// Every discrete transition that is enabled in a state, at the state's own time.
    ///
    /// 1. A transition starts with a sending or internal edge whose guard holds, with one value for
    ///    each `select` variable. A binary send takes one enabled receiver of another process
    ///    along. A broadcast takes one from every other process that has any.
    /// 2. While a process is in a committed location, such a process must take part.
    /// 3. A transition is left out if one of a higher priority has a target. The priority of the
    ///    channel counts first, and then the highest among the processes that take part.
    /// 4. All guards and channels are read before any update. The sender's update runs first, and
    ///    then those of the receivers in the order of the processes. Each process reaches its
    ///    target, and spawns or exits, before the next one's update runs.
    /// 5. An edge into a branchpoint goes on at once along each branch in turn, which gives one
    ///    transition for each. The weights are read after that edge's update.
    /// 6. `after_update` runs last. Then the clocks get their new rates, and the invariants are read.
    ///
    /// The transitions come in the order of priority, and then of processes and edges. Random
    /// functions in updates draw from `random`, one transition after another, so each transition
    /// shows one sample of its target.
    ///
    /// An error in a guard or a channel is an error of the call. Any later one is the
    /// [`Outcome`] of its transition alone.
    pub fn successors(
        &self,
        state: &State,
        random: &mut RandomStream,
    ) -> Result<Vec<Transition>, Error> {
        with_deep_stack(|| Valuation::new(self, state)?.transitions(random))
    }

    fn rank_of(&self, synchronisation: &Synchronisation) -> Rank {
        self.rank(&synchronisation.moves, synchronisation.channel)
    }
}

impl<'n> Valuation<'n> {
    fn transitions(&mut self, random: &mut RandomStream) -> Result<Vec<Transition>, Error> {
        let network = self.network;
        let mut enabled = self.synchronisations()?;
        enabled.sort_by_key(|synchronisation| std::cmp::Reverse(network.rank_of(synchronisation)));
        let process = |of: &Synchronisation| network.edges[of.moves[0].edge].process;
        let mut transitions = Vec::new();
        for level in enabled.chunk_by(|a, b| network.rank_of(a) == network.rank_of(b)) {
            let is_outranked = !transitions.is_empty();
            for own in level.chunk_by(|a, b| process(a) == process(b)) {
                for mut partial in self.choices(own, random) {
                    if is_outranked {
                        partial.probability = Ok(0.0);
                    }
                    partial.complete(is_outranked, random, &mut transitions);
                }
            }
            if transitions.iter().any(|transition| transition.target().is_some()) {
                break;
            }
        }
        Ok(transitions)
    }

    /// A process picks among its enabled moves by weight, and then uniformly among the ways in
    /// which that move can be received.
    fn choices(&mut self, own: &[Synchronisation], random: &mut RandomStream) -> Vec<Partial<'n>> {
        let by_sender: Vec<_> = own.chunk_by(|a, b| a.moves[0] == b.moves[0]).collect();
        let senders: Vec<Move> = by_sender.iter().map(|group| group[0].moves[0]).collect();
        let source = &self.network.locations[self.network.edges[senders[0].edge].source];
        let shares = self.shares(&senders, source, random);
        let mut choices = Vec::new();
        for (group, share) in by_sender.into_iter().zip(shares) {
            choices.extend(group.iter().map(|synchronisation| Partial {
                valuation: self.clone(),
                taken: Vec::new(),
                pending: synchronisation.moves.iter().rev().copied().collect(),
                probability: share.clone().map(|share| share / group.len() as f64),
            }));
        }
        choices
    }

    /// For each of the moves out of a location, its weight divided by the sum of them all.
    fn shares(
        &mut self,
        moves: &[Move],
        source: &Location,
        random: &mut RandomStream,
    ) -> Vec<Result<f64, Error>> {
        match self.weights(moves, source, random) {
            Ok((weights, total)) => weights.iter().map(|weight| Ok(weight / total)).collect(),
            Err(error) => vec![Err(error); moves.len()],
        }
    }

    fn weights(
        &mut self,
        moves: &[Move],
        source: &Location,
        random: &mut RandomStream,
    ) -> Result<(Vec<f64>, f64), Error> {
        let (network, mut weights) = (self.network, Vec::new());
        for &step in moves {
            self.bind(step);
            weights.push(match &network.edges[step.edge].weight {
                Some(weight) => self.run(weight, random)?.real(),
                None => 1.0,
            });
        }
        let total: f64 = weights.iter().sum();
        if !Limits::POSITIVE.admit(total.into()) {
            let fault = Fault { site: FaultKind::BadWeights.at(source.span), value: total.into() };
            return Err(network.run_error(fault.diagnostic(&network.sources)));
        }
        Ok((weights, total))
    }

    /// Runs a move's update and puts its process in the target.
    fn take(&mut self, step: Move, random: &mut RandomStream) -> Result<(), Error> {
        self.bind(step);
        self.run(&self.network.effect(&self.network.edges[step.edge]), random).map(drop)
    }

    /// What follows the last move of a transition.
    fn arrive(mut self, random: &mut RandomStream) -> Result<Outcome, Error> {
        if let Some(edge) = self.network.after_update {
            self.take(Move { edge, selection: 0 }, random)?;
        }
        self.set_clock_rates()?;
        Ok(if self.invariants_hold()? {
            Outcome::Reached(self.into_state())
        } else {
            Outcome::BrokenInvariant(self.into_state())
        })
    }
}

impl Partial<'_> {
    /// Takes the pending moves, and adds a transition for each way through the branchpoints.
    fn complete(self, is_outranked: bool, random: &mut RandomStream, found: &mut Vec<Transition>) {
        let network = self.valuation.network;
        let mut unfinished = vec![self];
        while let Some(mut partial) = unfinished.pop() {
            let outcome = match partial.advance(random) {
                Ok(Some(branches)) => {
                    unfinished.extend(branches.into_iter().rev());
                    continue;
                }
                Ok(None) => partial.valuation.arrive(random).unwrap_or_else(Outcome::Failed),
                Err(error) => Outcome::Failed(error),
            };
            found.push(Transition {
                network: network.identity,
                process: network.edges[partial.taken[0].edge].process,
                moves: partial.taken,
                outcome,
                probability: partial.probability,
                is_outranked,
            });
        }
    }

    /// Takes moves until none is left, or until one enters a branchpoint. In that case it returns
    /// one continuation for each branch.
    fn advance(&mut self, random: &mut RandomStream) -> Result<Option<Vec<Self>>, Error> {
        let network = self.valuation.network;
        while let Some(step) = self.pending.pop() {
            self.taken.push(step);
            self.valuation.take(step, random)?;
            let process = network.edges[step.edge].process;
            let target = &network.locations[network.location_of(process, &self.valuation.memory)];
            if target.kind == LocationKind::Branchpoint {
                let branches = network.moves_along(&target.edges);
                let shares = self.valuation.shares(&branches, target, random);
                let along = |(branch, share)| self.along(branch, share);
                return Ok(Some(branches.into_iter().zip(shares).map(along).collect()));
            }
        }
        Ok(None)
    }

    fn along(&self, branch: Move, share: Result<f64, Error>) -> Self {
        let mut next = self.clone();
        next.pending.push(branch);
        // A random run never gets to the weights behind a choice of probability 0.
        if next.probability != Ok(0.0) {
            next.probability = next.probability.and_then(|before| Ok(before * share?));
        }
        next
    }
}
