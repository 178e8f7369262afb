//! The forward search: every reachable symbolic state, up to inclusion.

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::effort::Effort;
use super::formula::DoubtId;
use super::state::{Searched, State};
use super::step::Step;
use super::store::{DiscreteId, NodeId, Store};
use super::system::System;
use super::waiting::Waiting;
use super::zone::{Bound, Zone};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    BreadthFirst,
    DepthFirst,
    /// Depth first, with the successors shuffled by this number.
    Random(u64),
    /// Breadth first, and no state is dropped for a deeper one.
    Shortest,
    /// By the least value of the shadow clock.
    Fastest,
}

impl Order {
    /// Where the node of this number waits. `first` is the number of its parent's first successor.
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
    let floor: Bound = zone.get(0, zone.size() - 1);
    -2 * i64::from(floor.constant()) + i64::from(floor.is_strict())
}

/// Hooks for queries that need more than the states.
pub trait Observer {
    fn step(&mut self, _step: &Step) {}

    /// May enlarge a zone before it is stored.
    fn widen(
        &mut self,
        _: &Store,
        _from: (NodeId, &Step),
        _to: (DiscreteId, &State),
        _: &mut Zone,
    ) {
    }

    /// The node that the last call of `widen` was about has been stored.
    fn stored(&mut self) {}

    fn keeps_zones(&self) -> bool {
        false
    }
}

impl Observer for () {}

pub struct Search<'s> {
    pub state: State<'s>,
    pub store: Store,
    order: Order,
    waiting: Waiting,
    /// The node that `state` is loaded with.
    pub current: Option<NodeId>,
}

impl<'s> Search<'s> {
    /// `None` if the initial state breaks an invariant.
    pub fn new(system: &'s System<'s>, order: Order) -> Searched<Option<Self>> {
        let mut state = State::new(system);
        let Some((step, zone)) = state.start()? else { return Ok(None) };
        let (mut store, mut waiting) = (Store::new(&state), Waiting::default());
        let discrete = store.intern(&state);
        for zone in state.abstracted(state.delayed(zone)) {
            let root = store.add(discrete, zone, None, step.guard.doubt);
            waiting.push(root, step.guard.doubt.is_some(), None);
        }
        Ok(Some(Self { state, store, order, waiting, current: None }))
    }

    /// Loads the next waiting node into `state`, and returns it with its zone and its doubt.
    pub fn next(&mut self) -> Searched<Option<(NodeId, Zone, Option<DoubtId>)>> {
        while let Some(id) = self.waiting.pop() {
            let node = &self.store.nodes[id];
            if let Some(zone) = node.zone.clone() {
                self.current = Some(id);
                self.state.load(self.store.words(node.discrete), node.doubt.is_some())?;
                return Ok(Some((id, zone, node.doubt)));
            }
        }
        Ok(None)
    }

    /// Adds the successors of the node that [`Search::next`] gave. `elsewhere` is the memory in use by others.
    pub fn expand(
        &mut self,
        id: NodeId,
        zone: &Zone,
        effort: &mut Effort,
        elsewhere: u64,
        observer: &mut impl Observer,
    ) -> Searched<()> {
        let Self { state, store, order, waiting, .. } = self;
        let (inherited, mut number) = (store.nodes[id].doubt, 0);
        // A trace makes forgotten zones again, which it cannot where diagonals split them.
        let may_forget = *order != Order::Shortest
            && !observer.keeps_zones()
            && state.system.relevance.diagonals.is_empty();
        let first_new = store.nodes.len();
        effort.explored += 1;
        state.successors(zone, &mut |target, step, entered| {
            effort.spend(|| store.bytes() + elsewhere)?;
            observer.step(step);
            let (discrete, doubt) = (store.intern(target), inherited.or(step.guard.doubt));
            let delayed = target.delayed(entered);
            // Most zones are covered as they are, which saves extrapolating them.
            let is_new = !store.covers(discrete, &delayed, doubt);
            for mut zone in is_new.then(|| target.abstracted(delayed)).into_iter().flatten() {
                observer.widen(store, (id, step), (discrete, target), &mut zone);
                if !store.covers(discrete, &zone, doubt) {
                    store.evict(discrete, &zone, doubt, may_forget);
                    let rank = order.rank(&zone, store.nodes.len(), first_new);
                    let node = store.add(discrete, zone, Some((id, number)), doubt);
                    waiting.push(node, doubt.is_some(), rank);
                    observer.stored();
                }
            }
            number += 1;
            Ok(())
        })
    }
}
