//! Finds that a clock has no upper bound, by Karp and Miller's acceleration.
//!
//! Take a cycle that does not set the observer clock and leaves the other clocks with no fewer
//! values. If it raises the observer clock's upper bounds, it can do so without end. A bound
//! relative to a clock that runs along with the observer clock stays as it is, and limits nothing
//! as long as that clock has no upper bound itself.

use smallvec::SmallVec;

use super::forward::SearchHooks;
use super::passed::{DiscreteId, NodeId, PassedList};
use crate::zones::abstraction::ClockId;
use crate::zones::dbm::{Bound, Zone};
use crate::zones::graph::{Conjunction, DiscreteState, Step};

/// What acceleration needs to know of the step into a node.
#[derive(Clone, Default)]
struct IncomingStep {
    sets_observer: bool,
    /// The clocks that its guard or its target's invariant bounds from above.
    bounded_above: SmallVec<[ClockId; 4]>,
}

/// Removes the upper bounds of the observer clock that a cycle raises.
#[derive(Default)]
pub struct Acceleration {
    is_enabled: bool,
    /// The clocks of the state that is being expanded.
    pub source: Vec<ClockId>,
    /// The step into the zone that was last widened.
    latest: IncomingStep,
    /// For each node, the step into it.
    incoming_steps: Vec<IncomingStep>,
}

impl Acceleration {
    pub fn new(is_enabled: bool, roots: usize) -> Self {
        Self { is_enabled, incoming_steps: vec![IncomingStep::default(); roots], ..Self::default() }
    }
}

fn bounded_above_by<'t>(
    conjunction: &'t Conjunction,
    clocks: &'t [ClockId],
) -> impl Iterator<Item = ClockId> + 't {
    conjunction.constraints.iter().map(|constraint| clocks[constraint.left as usize])
}

/// The rows against which the observer clock grows without end, if a cycle leads from `old` to
/// `new`.
fn unbounded_rows(
    old: &Zone,
    new: &Zone,
    is_bounded_above: impl Fn(usize) -> bool,
) -> Option<Vec<usize>> {
    let observer = new.size() - 1;
    let loses_nothing = (0..=observer)
        .all(|left| (0..observer).all(|right| new.get(left, right) >= old.get(left, right)));
    let (grown, unchanged): (Vec<usize>, Vec<usize>) = (0..observer)
        .take_while(|_| loses_nothing)
        .partition(|row| new.get(observer, *row) >= old.get(observer, *row).shifted(1));
    let is_free = |row: &usize| {
        !is_bounded_above(*row)
            && grown.iter().all(|other| old.get(*row, *other) == Bound::INFINITY)
    };
    (grown.first() == Some(&0) && unchanged.iter().all(is_free)).then_some(grown)
}

impl SearchHooks for Acceleration {
    fn widen(
        &mut self,
        passed: &PassedList,
        from: (NodeId, &Step),
        to: (DiscreteId, &DiscreteState),
        zone: &mut Zone,
    ) {
        let ((parent, step), (discrete, target), observer) = (from, to, zone.size() - 1);
        if !self.is_enabled {
            return;
        }
        let bounded_above = bounded_above_by(&step.guard, &self.source)
            .chain(bounded_above_by(&target.invariant, &target.clocks));
        self.latest = IncomingStep {
            sets_observer: step.origins[observer].0 == 0,
            bounded_above: bounded_above.collect(),
        };
        let (mut ancestor, mut incoming) =
            (passed.nodes_of(discrete).next().map(|_| parent), &self.latest);
        let mut is_bounded_above = vec![false; target.model.clocks.len()];
        while let Some(id) = ancestor.filter(|_| !incoming.sets_observer) {
            incoming.bounded_above.iter().for_each(|clock| is_bounded_above[*clock] = true);
            let node = &passed.nodes[id];
            let old = node.zone.as_ref().filter(|_| node.discrete == discrete);
            let rows = old.and_then(|old| {
                unbounded_rows(old, zone, |row| is_bounded_above[target.clocks[row]])
            });
            rows.into_iter().flatten().for_each(|row| zone.remove_bound(observer, row));
            (ancestor, incoming) =
                (node.parent.map(|(parent, _)| parent), &self.incoming_steps[id]);
        }
    }

    fn on_stored(&mut self) {
        self.incoming_steps.extend(self.is_enabled.then(|| self.latest.clone()));
    }

    fn keeps_zones(&self) -> bool {
        self.is_enabled
    }
}
