//! Finds that a clock has no upper bound, by Karp and Miller's acceleration.
//!
//! Take a cycle that does not set the shadow clock and leaves the other clocks with no fewer
//! values. If it raises the shadow's upper bounds, it can do so without end. A bound relative to a
//! clock that runs along with the shadow stays as it is, and holds nothing back as long as that
//! clock has no upper bound itself.

use smallvec::SmallVec;

use super::search::Observer;
use super::state::{State, Term};
use super::step::Step;
use super::store::{DiscreteId, NodeId, Store};
use super::system::ClockId;
use super::zone::{Bound, Zone};

/// What matters here about the step to a node.
#[derive(Clone, Default)]
struct Arrival {
    sets_shadow: bool,
    /// The clocks that its guard or its target's invariant bounds from above.
    capped: SmallVec<[ClockId; 4]>,
}

#[derive(Default)]
pub struct Pump {
    is_on: bool,
    /// The clocks of the state that is being expanded.
    pub source: Vec<ClockId>,
    latest: Arrival,
    arrivals: Vec<Arrival>,
}

impl Pump {
    pub fn new(is_on: bool, roots: usize) -> Self {
        Self { is_on, arrivals: vec![Arrival::default(); roots], ..Self::default() }
    }
}

fn capped_by<'t>(term: &'t Term, clocks: &'t [ClockId]) -> impl Iterator<Item = ClockId> + 't {
    term.constraints.iter().map(|constraint| clocks[constraint.left as usize])
}

/// The rows against which the shadow grows without end, if a cycle leads from `old` to `new`.
fn growing(old: &Zone, new: &Zone, is_capped: impl Fn(usize) -> bool) -> Option<Vec<usize>> {
    let shadow = new.size() - 1;
    let loses_nothing = (0..=shadow)
        .all(|left| (0..shadow).all(|right| new.get(left, right) >= old.get(left, right)));
    let (grown, level): (Vec<usize>, Vec<usize>) = (0..shadow)
        .take_while(|_| loses_nothing)
        .partition(|row| new.get(shadow, *row) >= old.get(shadow, *row).shifted(1));
    let is_free = |row: &usize| {
        !is_capped(*row) && grown.iter().all(|other| old.get(*row, *other) == Bound::NONE)
    };
    (grown.first() == Some(&0) && level.iter().all(is_free)).then_some(grown)
}

impl Observer for Pump {
    fn widen(
        &mut self,
        store: &Store,
        from: (NodeId, &Step),
        to: (DiscreteId, &State),
        zone: &mut Zone,
    ) {
        let ((parent, step), (discrete, target), shadow) = (from, to, zone.size() - 1);
        if !self.is_on {
            return;
        }
        let capped = capped_by(&step.guard, &self.source)
            .chain(capped_by(&target.invariant, &target.clocks));
        self.latest =
            Arrival { sets_shadow: step.origins[shadow].0 == 0, capped: capped.collect() };
        let (mut ancestor, mut arrival) =
            (store.siblings(discrete).next().map(|_| parent), &self.latest);
        let mut is_capped = vec![false; target.system.clocks.len()];
        while let Some(id) = ancestor.filter(|_| !arrival.sets_shadow) {
            arrival.capped.iter().for_each(|clock| is_capped[*clock] = true);
            let node = &store.nodes[id];
            let old = node.zone.as_ref().filter(|_| node.discrete == discrete);
            let rows = old.and_then(|old| growing(old, zone, |row| is_capped[target.clocks[row]]));
            rows.into_iter().flatten().for_each(|row| zone.unbind(shadow, row));
            (ancestor, arrival) = (node.parent.map(|(parent, _)| parent), &self.arrivals[id]);
        }
    }

    fn stored(&mut self) {
        self.arrivals.extend(self.is_on.then(|| self.latest.clone()));
    }

    fn keeps_zones(&self) -> bool {
        self.is_on
    }
}
