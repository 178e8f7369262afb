//! Forward reachability with a passed and a waiting list. It visits every reachable symbolic state,
//! up to inclusion.

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::budget::SearchBudget;
use super::passed::{DiscreteId, NodeId, PassedList};
use super::waiting::WaitingList;
use crate::zones::abstraction::{AbstractModel, ApproximationId};
use crate::zones::dbm::{Bound, Zone};
use crate::zones::error::SearchResult;
use crate::zones::graph::{DiscreteState, Step};

/// The order in which nodes leave the waiting list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    BreadthFirst,
    DepthFirst,
    /// Depth first, with the successors shuffled by this seed.
    Random(u64),
    /// Breadth first, and no state is dropped for a deeper one.
    Shortest,
    /// By the least value of the observer clock, which measures the total time.
    Fastest,
}

impl Order {
    /// The rank in the waiting list of the node with this number. `first` is the number of its
    /// parent's first successor.
    fn rank(self, zone: &Zone, number: usize, first: usize) -> Option<i64> {
        match self {
            Self::BreadthFirst | Self::Shortest => None,
            Self::Fastest => Some(earliest(zone)),
            Self::DepthFirst => Some(-(number as i64)),
            Self::Random(seed) => {
                let shuffle = SplitMix64::seed_from_u64(seed ^ number as u64).next_u64() >> 48;
                Some(-((first as i64) << 16) - shuffle as i64)
            }
        }
    }
}

/// The least value of the last clock, as a number that sorts: a strict bound comes after a weak one.
pub fn earliest(zone: &Zone) -> i64 {
    let lower_bound: Bound = zone.get(0, zone.size() - 1);
    -2 * i64::from(lower_bound.constant()) + i64::from(lower_bound.is_strict())
}

/// Hooks for queries that need more than the states.
pub trait SearchHooks {
    /// Sees every step that is taken, whether or not its target is new.
    fn on_step(&mut self, _step: &Step) {}

    /// May enlarge a zone before it is stored.
    fn widen(
        &mut self,
        _: &PassedList,
        _from: (NodeId, &Step),
        _to: (DiscreteId, &DiscreteState),
        _: &mut Zone,
    ) {
    }

    /// Is called when the zone from the last call of `widen` has been stored as a node.
    fn on_stored(&mut self) {}

    /// Whether the zones of subsumed nodes must stay in memory.
    fn keeps_zones(&self) -> bool {
        false
    }
}

impl SearchHooks for () {}

/// A search under way. Its caller takes each node with `next`, examines it, and calls `expand`.
pub struct ForwardSearch<'s> {
    pub state: DiscreteState<'s>,
    pub passed: PassedList,
    order: Order,
    waiting: WaitingList,
    /// The node that `state` is loaded with.
    pub current: Option<NodeId>,
}

impl<'s> ForwardSearch<'s> {
    /// Returns `None` if the initial state breaks an invariant.
    pub fn new(model: &'s AbstractModel<'s>, order: Order) -> SearchResult<Option<Self>> {
        let mut state = DiscreteState::new(model);
        let Some((step, zone)) = state.initial()? else { return Ok(None) };
        let (mut passed, mut waiting) = (PassedList::new(&state), WaitingList::default());
        let discrete = passed.intern(&state);
        for zone in state.extrapolated(state.delayed(zone)) {
            let root = passed.add(discrete, zone, None, step.guard.approximation);
            waiting.push(root, step.guard.approximation.is_some(), None);
        }
        Ok(Some(Self { state, passed, order, waiting, current: None }))
    }

    /// Loads the next waiting node into `state`, and returns it with its zone and the
    /// over-approximation that it rests on, if any.
    pub fn next(&mut self) -> SearchResult<Option<(NodeId, Zone, Option<ApproximationId>)>> {
        while let Some(id) = self.waiting.pop() {
            let node = &self.passed.nodes[id];
            if let Some(zone) = node.zone.clone() {
                self.current = Some(id);
                self.state.load(self.passed.words(node.discrete), node.approximation.is_some())?;
                return Ok(Some((id, zone, node.approximation)));
            }
        }
        Ok(None)
    }

    /// Adds the successors of the node that [`ForwardSearch::next`] gave. `other_bytes` is the
    /// memory that other searches use.
    pub fn expand(
        &mut self,
        id: NodeId,
        zone: &Zone,
        budget: &mut SearchBudget,
        other_bytes: u64,
        hooks: &mut impl SearchHooks,
    ) -> SearchResult<()> {
        let Self { state, passed, order, waiting, .. } = self;
        let (inherited, mut number) = (passed.nodes[id].approximation, 0);
        // A trace recomputes the zones that were freed, which it cannot do where diagonals split
        // them.
        let may_free = *order != Order::Shortest
            && !hooks.keeps_zones()
            && state.model.clock_bounds.diagonals.is_empty();
        let first_new = passed.nodes.len();
        budget.explored += 1;
        state.successors(zone, &mut |target, step, entered| {
            budget.count_transition(|| passed.bytes() + other_bytes)?;
            hooks.on_step(step);
            let (discrete, approximation) =
                (passed.intern(target), inherited.or(step.guard.approximation));
            let delayed = target.delayed(entered);
            // Most zones are subsumed as they are, which saves extrapolating them.
            let is_new = !passed.subsumes(discrete, &delayed, approximation);
            for mut zone in is_new.then(|| target.extrapolated(delayed)).into_iter().flatten() {
                hooks.widen(passed, (id, step), (discrete, target), &mut zone);
                if !passed.subsumes(discrete, &zone, approximation) {
                    passed.remove_subsumed(discrete, &zone, approximation, may_free);
                    let rank = order.rank(&zone, passed.nodes.len(), first_new);
                    let node = passed.add(discrete, zone, Some((id, number)), approximation);
                    waiting.push(node, approximation.is_some(), rank);
                    hooks.on_stored();
                }
            }
            number += 1;
            Ok(())
        })
    }
}
