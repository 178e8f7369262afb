//! One-way changes: those after which the plant is never the same again, as far as its shape tells.

use std::collections::{HashMap, HashSet};

use super::{Access, Address, Edge, EdgeId, Effects, Expr, LocationId, Network, Owner, Region};

/// An edge that leaves some locations for good or moves a variable that nothing moves back, or the
/// passing of a date on a clock that nothing resets.
pub struct OneWayChange {
    /// What a note calls it.
    pub name: String,
    /// The condition that it may still come, and change something.
    pub is_ahead: Expr,
}

impl Network {
    /// `edges` must be all that a run can take, and `observed` are the expressions of the query.
    pub(crate) fn one_way_changes(
        &self,
        edges: &[EdgeId],
        observed: &[&Expr],
    ) -> Vec<OneWayChange> {
        let (mut latches, mut changes) = (self.latches(), Vec::new());
        for ratchet in self.ratchets() {
            let (address, is_ahead) = (ratchet.address(), ratchet.has_more_ahead(observed));
            if !ratchet.is_clock() {
                latches.insert(address, is_ahead);
            } else if is_ahead != Expr::FALSE {
                let name = format!("a date on the clock `{}`", self.program.name_at(address));
                changes.push(OneWayChange { name, is_ahead });
            }
        }
        self.one_way_edges(edges, &latches).into_iter().chain(changes).collect()
    }

    /// `latches` has, for each scalar that moves only one way, the test that it has further to go.
    fn one_way_edges(
        &self,
        edges: &[EdgeId],
        latches: &HashMap<Address, Expr>,
    ) -> Vec<OneWayChange> {
        let mut sources = vec![Vec::new(); self.locations.len()];
        for edge in edges.iter().map(|edge| &self.edges[*edge]) {
            sources[edge.target].push(edge.source);
        }
        let one_way = |id: &EdgeId| {
            let edge = &self.edges[*id];
            let before = ancestors(&sources, edge.source);
            let changes = match before.contains(&edge.target) {
                true => self.opens_latch(edge, latches),
                false => Expr::TRUE,
            };
            let location = || self.location_place(edge.process).load(Access::Int);
            let places = self.locations_of(edge.process).filter(|id| before.contains(id));
            let is_before = Expr::any(places.map(|id| location().is(i64::from(id.0))));
            (changes != Expr::FALSE).then(|| OneWayChange {
                name: format!("`{}`", self.edge_name(edge)),
                is_ahead: Expr::all([is_before, changes]),
            })
        };
        edges.iter().filter_map(one_way).collect()
    }

    /// The scalars that are only ever set to one constant, each with the test that it is not yet.
    fn latches(&self) -> HashMap<Address, Expr> {
        let (mut latches, mut spoilt) = (HashMap::new(), HashSet::new());
        let mut visit = |node: &Expr| match node {
            Expr::Assign(assign) if matches!(assign.target.owner, Owner::State(_)) => {
                let is_open = assign.target.clone().load(assign.access).is(assign.value.clone());
                let is_latch = assign.access == Access::Int
                    && assign.value.constant().is_some()
                    && assign.target.fixed().is_some_and(|address| {
                        let is_open = is_open.negated();
                        *latches.entry(address).or_insert_with(|| is_open.clone()) == is_open
                    });
                spoilt.extend(assign.target.scalar_region().filter(|_| !is_latch));
            }
            Expr::Address(place) => spoilt.extend(place.scalar_region()),
            Expr::Copy(places, _) => spoilt.extend(places[0].scalar_region()),
            _ => {}
        };
        self.statements().for_each(|code| code.walk(&mut visit));
        let spoilt: HashSet<_> = spoilt.into_iter().filter_map(Region::variable).collect();
        latches.retain(|address, _| !spoilt.contains(&self.program.variable_at(*address)));
        latches
    }

    /// The condition that an edge may move a latch that has further to go.
    fn opens_latch(&self, edge: &Edge, latches: &HashMap<Address, Expr>) -> Expr {
        let writes = Effects::of(&self.program, [&edge.update]).writes.into_iter();
        Expr::any(writes.filter_map(|region| match region {
            Region::Scalar(_, address) => latches.get(&address).cloned(),
            _ => None,
        }))
    }
}

/// A location, and all from which it can be reached.
fn ancestors(sources: &[Vec<LocationId>], location: LocationId) -> HashSet<LocationId> {
    let (mut found, mut waiting) = (HashSet::from([location]), vec![location]);
    while let Some(next) = waiting.pop() {
        waiting.extend(sources[next].iter().filter(|source| found.insert(**source)));
    }
    found
}
