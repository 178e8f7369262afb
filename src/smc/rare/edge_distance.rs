//! The distance to a location or a flag: the edges on the way there, and their guards.

use std::collections::{BTreeMap, VecDeque};

use super::distance::{DistanceBuilder, FAR, least, sum};
use crate::network::{Access, Edge, Expr, LocationId, Owner, Place};

impl DistanceBuilder<'_> {
    /// The location that the sides of a comparison test for, if they do.
    pub(super) fn location_in(&self, sides: &[Expr; 2]) -> Option<LocationId> {
        let [Expr::Load(place, _), Expr::Int(number)] = sides else { return None };
        let location = self.network.locations.get(usize::try_from(*number).ok()?)?;
        (**place == self.network.location_place(location.process))
            .then_some(LocationId(*number as u32))
    }

    /// The distance to taking some edge into a location.
    pub(super) fn distance_to_entering(&mut self, location: LocationId) -> Expr {
        let entering = |edge: &&Edge| edge.target == location && edge.source != location;
        let edges = self.network.edges.iter().filter(entering);
        self.distance_to_any_edge(edges)
    }

    /// The distance to an update that gives a flag this value.
    pub(super) fn distance_to_flag(&mut self, flag: &Place, truth: bool) -> Expr {
        let network = self.network;
        let after_update = network.after_update.map(|edge| &network.edges[edge]);
        let mut ways = Vec::new();
        for edge in &network.edges {
            let Some(within) = self.distance_to_assignment(&edge.update, flag, truth) else {
                continue;
            };
            let is_after_update =
                after_update.is_some_and(|after_update| std::ptr::eq(after_update, edge));
            ways.push(if is_after_update {
                within
            } else {
                sum(vec![within, self.distance_to_edge(edge)])
            });
        }
        if ways.is_empty() { Expr::Real(0.0) } else { least(ways) }
    }

    /// How far an update is from giving the flag this value; `None` if it is not seen ever to.
    fn distance_to_assignment(&mut self, update: &Expr, flag: &Place, truth: bool) -> Option<Expr> {
        let ways: Vec<Expr> = match update {
            _ if !self.has_room() => return None,
            Expr::Assign(assign) if assign.target == *flag => match assign.value {
                Expr::Int(value) if (value != 0) != truth => return None,
                _ => vec![self.distance_to(&assign.value, truth)],
            },
            Expr::Sequence(steps) => steps
                .iter()
                .filter_map(|step| self.distance_to_assignment(step, flag, truth))
                .collect(),
            Expr::If(parts) => {
                let branch = |(taken, branch)| {
                    let within = self.distance_to_assignment(branch, flag, truth)?;
                    Some(sum(vec![within, self.distance_to(&parts[0], taken)]))
                };
                [(true, &parts[1]), (false, &parts[2])].into_iter().filter_map(branch).collect()
            }
            Expr::Call(function, ..) => {
                let function = &self.program.functions[*function];
                let mut written = function.effects.writes.iter().filter_map(|part| part.variable());
                written.find(|variable| flag.owner == Owner::State(*variable))?;
                self.spend(1);
                return self.distance_to_assignment(&function.body, flag, truth);
            }
            _ => return None,
        };
        (!ways.is_empty()).then(|| least(ways))
    }

    fn distance_to_any_edge<'e>(&mut self, edges: impl Iterator<Item = &'e Edge>) -> Expr {
        least(
            edges.map_while(|edge| self.has_room().then(|| self.distance_to_edge(edge))).collect(),
        )
    }

    /// The distance to taking an edge: to its source, to its guard, and to a sender if it receives.
    fn distance_to_edge(&mut self, edge: &Edge) -> Expr {
        let mut terms = vec![self.distance_to_location(edge.source), self.distance_to_guard(edge)];
        if let Some(sync) = edge.receives() {
            let senders = self.network.edges.iter().filter(|sender| {
                sender.sends().is_some_and(|sent| {
                    let (own, other) = (&sync.channel, &sent.channel);
                    let is_computed = own.fixed().and(other.fixed()).is_none();
                    own == other || (is_computed && own.owner == other.owner)
                })
            });
            terms.extend(self.deeper(|this| this.distance_to_any_edge(senders)));
        }
        sum(terms)
    }

    fn distance_to_guard(&mut self, edge: &Edge) -> Expr {
        let guard = edge.guard.as_ref().filter(|_| self.has_room());
        guard.map_or(Expr::Real(0.0), |guard| self.distance_to(&guard.expr, true))
    }

    /// The distance to a location: the length of a shortest path from wherever the process is, plus
    /// the distances to the guards along it.
    fn distance_to_location(&mut self, target: LocationId) -> Expr {
        let network = self.network;
        let process = network.locations[target].process;
        let mut entering = BTreeMap::<u32, Vec<&Edge>>::new();
        for id in network.locations_of(process) {
            for edge in network.locations[id].edges.iter().map(|edge| &network.edges[*edge]) {
                entering.entry(edge.target.0).or_default().push(edge);
            }
        }
        let mut paths = BTreeMap::from([(target.0, (0.0, Vec::new()))]);
        let mut queue = VecDeque::from([target.0]);
        while let Some(reached) = queue.pop_front() {
            for edge in entering.remove(&reached).unwrap_or_default() {
                if !paths.contains_key(&edge.source.0) {
                    let (length, later) = &paths[&reached];
                    let mut guards = if self.has_room() { later.clone() } else { Vec::new() };
                    guards.extend(
                        Some(self.distance_to_guard(edge)).filter(|it| it.constant().is_none()),
                    );
                    self.spend(1 + 10 * guards.len());
                    paths.insert(edge.source.0, (length + 1.0, guards));
                    queue.push_back(edge.source.0);
                }
            }
        }
        let arm = |id: LocationId| match paths.remove(&id.0) {
            Some((length, guards)) => (id, sum(vec![Expr::Real(length), sum(guards)])),
            None => (id, Expr::Real(FAR)),
        };
        let arms: Vec<_> = network.locations_of(process).map(arm).collect();
        by_location(&network.location_place(process).load(Access::Int), &arms)
    }
}

/// A binary search for the arm of the current location.
fn by_location(current: &Expr, arms: &[(LocationId, Expr)]) -> Expr {
    match arms.split_at(arms.len() / 2) {
        (_, []) => Expr::Real(FAR),
        ([], [(_, only), ..]) => only.clone(),
        (lower, upper) => current
            .clone()
            .below(i64::from(upper[0].0.0))
            .choose(by_location(current, lower), by_location(current, upper)),
    }
}
