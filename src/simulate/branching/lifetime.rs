//! Finds lifetimes that are drawn in advance, and that nothing looks at before they end.
//!
//! In `state Up { x <= life }` with `life = random_weibull(..)`, the failure is settled by the draw,
//! and no copy of the run can differ in it. But if all that the model ever learns is that `life` is
//! above `x`, the run is the same as one in which the life ends at its hazard rate. Such a step can
//! be tried like one with a rate, by setting `life` to `x`.

use std::collections::HashMap;
use std::sync::Arc;

use super::deadline::{
    AWAITS, Limit, Pair, Scalar, UPPER_BOUND, conjuncts, deadlines, pairs, scalar,
};
use super::survival::{Quantiles, Survival};
use crate::network::{
    Access, Address, Cell, Condition, Edge, Effects, Expr, Location, LocationId, Network, Owner,
    ProcessId, Program, Region,
};

/// The lifetime that bounds the stay in a location.
#[derive(Clone, Debug)]
pub struct Lifetime {
    pub clock: Address,
    pub life: Address,
    pub survival: Arc<Survival>,
}

/// For each location, its hidden lifetime if it has one. `observed` are the query's expressions.
pub fn find(network: &Network, program: &Program, observed: &[&Expr]) -> Vec<Option<Lifetime>> {
    let mut found = vec![None; network.locations.len()];
    let mut finder = None;
    for process in network.process_ids().filter(|_| !network.is_dynamic()) {
        for pair in pairs(network, program, process) {
            let finder = finder.get_or_insert_with(|| Finder::new(network, program, observed));
            for (location, survival) in finder.laws(process, pair).into_iter().flatten() {
                found[location] =
                    Some(Lifetime { clock: pair.clock.1, life: pair.life.1, survival });
            }
        }
    }
    found
}

/// What an update does to a pair.
enum Change<'n> {
    Nothing,
    /// It sets the life to this expression, and may set the clock.
    Draws(&'n Expr),
    Other,
}

struct Finder<'n> {
    network: &'n Network,
    program: &'n Program,
    /// The processes that read each region, and those that write it. `None` stands for the query, and
    /// for what follows every transition.
    readers: HashMap<Region, Vec<Option<ProcessId>>>,
    writers: HashMap<Region, Vec<Option<ProcessId>>>,
    start: Vec<&'n Expr>,
    start_effects: Effects,
    memory: Vec<Cell>,
    laws: HashMap<[u64; 3], Option<Arc<Survival>>>,
}

impl<'n> Finder<'n> {
    fn new(network: &'n Network, program: &'n Program, observed: &[&Expr]) -> Self {
        let (readers, writers, laws) = Default::default();
        let (start, start_effects) =
            (statements(&network.start, program), Effects::of(program, [&network.start]));
        let memory = program.initial.clone();
        let mut finder =
            Self { network, program, readers, writers, start, start_effects, memory, laws };
        let after = network.after_update.map(|edge| &network.edges[edge].update);
        finder.add_user(None, Effects::of(program, observed.iter().copied().chain(after)));
        for location in &network.locations {
            let updates = location.edges.iter().map(|edge| &network.edges[*edge].update);
            let rates = location.flows.iter().map(|flow| &flow.rate);
            let all = network.controls(location).chain(updates).chain(rates);
            finder.add_user(Some(location.process), Effects::of(program, all));
        }
        finder
    }

    fn add_user(&mut self, user: Option<ProcessId>, effects: Effects) {
        for (regions, users) in
            [(effects.reads, &mut self.readers), (effects.writes, &mut self.writers)]
        {
            regions.into_iter().for_each(|region| users.entry(region).or_default().push(user));
        }
    }

    /// The law of the life in each location that it bounds, or `None` if it is not hidden.
    fn laws(
        &mut self,
        process: ProcessId,
        pair: Pair,
    ) -> Option<HashMap<LocationId, Arc<Survival>>> {
        let network = self.network;
        let is_bounded = |id: &LocationId| {
            deadlines(&network.locations[*id], self.program)
                .iter()
                .any(|limit| limit.pair() == Some(pair))
        };
        let zone: Vec<LocationId> = network.locations_of(process).filter(is_bounded).collect();
        let is_hidden = self.is_private(process, pair)
            && zone.iter().all(|id| self.only_waits(&network.locations[*id], pair));
        is_hidden.then(|| self.drawn_laws(process, pair, &zone))?
    }

    /// Whether no other process uses the life or sets the clock, and the clock never runs backwards.
    fn is_private(&self, process: ProcessId, Pair { clock, life }: Pair) -> bool {
        let is_own = |users: &HashMap<Region, Vec<Option<ProcessId>>>, (regions, _): Scalar| {
            regions
                .iter()
                .filter_map(|region| users.get(region))
                .flatten()
                .all(|user| *user == Some(process))
        };
        let variable = clock.0[0].variable().map(|variable| &self.program.variables[variable]);
        let runs_forwards = || {
            let flows = self.network.locations.iter().flat_map(|location| &location.flows);
            flows
                .filter(|flow| {
                    flow.clock.scalar_region().is_some_and(|region| clock.0.contains(&region))
                })
                .all(|flow| is_never_negative(&flow.rate))
        };
        is_own(&self.readers, life)
            && is_own(&self.writers, life)
            && is_own(&self.writers, clock)
            && (variable.is_some_and(|variable| !variable.has_flow) || runs_forwards())
    }

    fn reads(&self, expr: &Expr, (regions, _): Scalar) -> bool {
        let reads = Effects::of(self.program, [expr]).reads;
        regions.iter().any(|region| reads.contains(region))
    }

    /// Whether the stay in a location depends on the life only by ending when that does.
    fn only_waits(&self, location: &Location, pair: Pair) -> bool {
        let limits = deadlines(location, self.program);
        let is_blind = |expr: &Expr| !self.reads(expr, pair.life);
        let parts = conjuncts(location.invariant.as_ref(), self.program);
        let edges = || location.edges.iter().map(|edge| &self.network.edges[*edge]);
        limits.iter().all(|limit| limit.pair() == Some(pair) || is_blind(&limit.value))
            && parts
                .iter()
                .all(|part| !Limit::of(part, UPPER_BOUND).is_empty() || self.is_blind(part, pair))
            && location.flows.iter().all(|flow| is_blind(&flow.rate))
            && edges().all(|edge| self.guard_only_waits(edge, &limits, pair))
            && edges()
                .flat_map(|edge| &edge.sync)
                .flat_map(|sync| sync.channel.operands())
                .all(is_blind)
            && edges().flat_map(|edge| &edge.weight).all(is_blind)
    }

    fn is_blind(&self, condition: &Condition, pair: Pair) -> bool {
        match condition {
            Condition::Steady(test) | Condition::Opaque(test) => !self.reads(test, pair.life),
            Condition::Constraint(constraint) => !self.reads(&constraint.expr(), pair.life),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().all(|part| self.is_blind(part, pair))
            }
            Condition::Deadlock(_) => true,
        }
    }

    /// An edge that a process takes at a time of its own choosing must wait for a deadline, since a
    /// uniform delay would depend on the life. It may ask which of two deadlines comes first, as that
    /// is known by then.
    fn guard_only_waits(&self, edge: &Edge, limits: &[Limit], pair: Pair) -> bool {
        let parts = conjuncts(edge.guard.as_ref(), self.program);
        let awaited = |part: &Condition| {
            Some(Limit::of(part, AWAITS))
                .filter(|own| !own.is_empty() && own.iter().all(|limit| limits.contains(limit)))
        };
        let Some(own) = parts.iter().find_map(awaited) else {
            let is_prompt = edge.receives().is_some() || edge.is_urgent();
            return is_prompt && parts.iter().all(|part| self.is_blind(part, pair));
        };
        let is_settled = |test: &Expr| {
            let Expr::Compare(_, sides) = test else { return false };
            let is_life = |side: &Expr| scalar(side, Access::Real) == Some(pair.life);
            let is_awaited = |side: &Expr| {
                let is_on_the_clock =
                    |limit: &Limit| scalar(&limit.clock, Access::Clock) == Some(pair.clock);
                own.iter().all(|limit| {
                    is_on_the_clock(limit)
                        && (limit.pair() == Some(pair) || limit.value == *side.unchecked())
                })
            };
            (is_life(&sides[0]) && is_awaited(&sides[1]))
                || (is_life(&sides[1]) && is_awaited(&sides[0]))
        };
        parts.iter().all(|part| {
            self.is_blind(part, pair)
                || awaited(part).is_some()
                || matches!(part, Condition::Steady(test) if is_settled(test))
        })
    }

    /// Follows each draw into the locations in which it is waited for. All the ways into one location
    /// must bring the same law.
    fn drawn_laws(
        &mut self,
        process: ProcessId,
        pair: Pair,
        zone: &[LocationId],
    ) -> Option<HashMap<LocationId, Arc<Survival>>> {
        let (network, mut arrivals, mut carried) = (self.network, Vec::new(), Vec::new());
        let initial = network.location_of(process, &self.program.initial);
        if zone.contains(&initial) {
            let Change::Draws(draw) = self.change(&self.start, pair) else { return None };
            arrivals.push((initial, self.law(draw)?));
        }
        let edges = network.locations_of(process).flat_map(|id| &network.locations[id].edges);
        for edge in
            edges.map(|edge| &network.edges[*edge]).filter(|edge| zone.contains(&edge.target))
        {
            match self.change(&statements(&edge.update, self.program), pair) {
                Change::Draws(draw) => arrivals.push((edge.target, self.law(draw)?)),
                Change::Nothing if zone.contains(&edge.source) => carried.push(edge),
                _ => return None,
            }
        }
        let mut laws = HashMap::new();
        while let Some((location, law)) = arrivals.pop() {
            match laws.insert(location, Arc::clone(&law)) {
                Some(other) if Arc::ptr_eq(&law, &other) => {}
                Some(_) => return None,
                None => {
                    let onwards = carried.iter().filter(|edge| edge.source == location);
                    arrivals.extend(onwards.map(|edge| (edge.target, Arc::clone(&law))));
                }
            }
        }
        Some(laws)
    }

    fn change(&self, statements: &[&'n Expr], Pair { clock, life }: Pair) -> Change<'n> {
        let (mut change, mut sets_clock) = (Change::Nothing, false);
        for statement in statements {
            let Effects { reads, writes, .. } = Effects::of(self.program, [*statement]);
            sets_clock |= clock.0.iter().any(|region| writes.contains(region));
            match statement {
                _ if life.0.iter().any(|region| reads.contains(region)) => return Change::Other,
                Expr::Assign(assign) if assign.target.fixed() == Some(life.1) => {
                    change = Change::Draws(&assign.value)
                }
                _ if life.0.iter().any(|region| writes.contains(region)) => return Change::Other,
                _ => {}
            }
        }
        if sets_clock && matches!(change, Change::Nothing) { Change::Other } else { change }
    }

    /// The law of a draw whose parameters never change.
    fn law(&mut self, draw: &Expr) -> Option<Arc<Survival>> {
        let effects = Effects::of(self.program, [draw]);
        let written = self.writers.keys().chain(&self.start_effects.writes);
        let is_read = |written: &Region| {
            effects.reads.iter().any(|read| read.variable() == written.variable())
        };
        let reads_selection =
            draw.has(|node| matches!(node, Expr::Load(place, _) if place.owner == Owner::Scratch));
        let reads_location =
            effects.reads.iter().any(|read| read.variable() == Some(self.network.location_vector));
        if effects.reads_clock
            || reads_selection
            || reads_location
            || !effects.writes.is_empty()
            || (!effects.reads.is_empty() && written.into_iter().any(is_read))
        {
            return None;
        }
        let mut quantiles = Quantiles::new(draw, self.program, &mut self.memory);
        let law = self.laws.entry(quantiles.fingerprint()?);
        law.or_insert_with(|| quantiles.survival().map(Arc::new)).clone()
    }
}

/// The statements of an update that always run, with those of the simple procedures that it calls.
fn statements<'n>(update: &'n Expr, program: &'n Program) -> Vec<&'n Expr> {
    match update {
        Expr::Sequence(steps) => steps.iter().flat_map(|step| statements(step, program)).collect(),
        Expr::Call(function, arguments, _) if arguments.is_empty() => {
            let body = &program.functions[*function].body;
            let returns = body.has(|node| matches!(node, Expr::Return(_)));
            if returns { vec![update] } else { statements(body, program) }
        }
        _ => vec![update],
    }
}

fn is_never_negative(rate: &Expr) -> bool {
    match rate.unchecked() {
        Expr::Real(rate) => *rate >= 0.0,
        Expr::Int(rate) => *rate >= 0,
        Expr::ToReal(rate) => is_never_negative(rate),
        Expr::If(parts) => parts[1..].iter().all(is_never_negative),
        other => other.is_logical(),
    }
}
