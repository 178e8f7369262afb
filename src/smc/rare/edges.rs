//! The edges that can affect a value, and the note for those that no run has taken.

use std::collections::HashMap;

use crate::base::Span;
use crate::network::{
    Access, Condition, Edge, EdgeId, Effects, Expr, Influence, Label, Network, Program, Type,
};
use crate::smc::Sampler;

/// How many edges a note names.
const MAX_NAMED: usize = 3;

/// The edges that can affect the value and are not plainly dead, grouped by where they are written.
pub fn written_edges(network: &Network, cone: &Influence) -> Vec<Vec<EdgeId>> {
    let (mut groups, mut positions) = (Vec::<Vec<EdgeId>>::new(), HashMap::new());
    for id in network.possible_edges().filter(|id| cone.has_process(network.edges[*id].process)) {
        let edge = &network.edges[id];
        let key = (edge.span, &network.locations[edge.source].name);
        let position = *positions.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(position + 1), Vec::new());
        groups[position].push(id);
    }
    groups
}

/// One edge of each group that no run has taken, unless a short search shows that none can.
pub fn untaken(sampler: &Sampler, groups: &[Vec<EdgeId>], is_taken: &[bool]) -> Vec<EdgeId> {
    let untaken: Vec<_> =
        groups.iter().filter(|group| !group.iter().any(|edge| is_taken[*edge])).collect();
    let dead = sampler
        .dead_edges
        .filter(|_| !untaken.is_empty())
        .map(|search| search())
        .unwrap_or_default();
    let is_live = |edge: &&EdgeId| !dead.get(edge.index()).is_some_and(|is_dead| *is_dead);
    untaken.into_iter().filter_map(|group| group.iter().find(is_live).copied()).collect()
}

/// Whether only chance can have kept runs from an edge that they came to: its guard asks for a value of
/// a clock or of a real number, and does not merely wait for a deadline. Nothing can force that.
pub fn hangs_on_a_coincidence(
    network: &Network,
    program: &Program,
    edge: &Edge,
    is_taken: &[bool],
) -> bool {
    // An urgent edge watches for a threshold, and a distance measures the way to that.
    let Some(guard) = edge.guard.as_ref().filter(|_| !edge.is_urgent()) else { return false };
    let leads_there = |(other, is_taken): (&Edge, &bool)| *is_taken && other.target == edge.source;
    let was_reached = network.location_of(edge.process, &program.initial) == edge.source
        || network.edges.iter().zip(is_taken).any(leads_there);
    let reads = Effects::of(program, [&guard.expr]).reads;
    let is_continuous =
        |ty: &Type| ty.scalars().iter().any(|(_, scalar)| Access::of(scalar) != Access::Int);
    let mut variables = reads.iter().filter_map(|region| region.variable());
    was_reached
        && variables.any(|id| is_continuous(&program.variables[id].ty))
        && !awaits_deadline(network, program, edge, &guard.expr)
}

fn awaits_deadline(network: &Network, program: &Program, edge: &Edge, guard: &Expr) -> bool {
    let Some(invariant) = &network.locations[edge.source].invariant else { return false };
    let [wait, limit] = [guard, &invariant.expr].map(|expr| Condition::of(expr, program));
    matches!((wait, limit), (Condition::Constraint(wait), Condition::Constraint(limit))
        if wait.left == limit.left && wait.right.unchecked() == limit.right.unchecked())
}

/// Some of the edges in words, or `None` if there are none.
pub fn names(network: &Network, edges: &[EdgeId]) -> Option<String> {
    let name = |edge: &EdgeId| format!("`{}`", network.edge_name(&network.edges[*edge]));
    let named: Vec<_> = edges.iter().take(MAX_NAMED).map(name).collect();
    match edges.len() - named.len() {
        _ if named.is_empty() => None,
        0 => Some(named.join(" or ")),
        more => Some(format!("{} or {more} more edges", named.join(", "))),
    }
}

pub fn note_on_untaken(network: &Network, edges: &[EdgeId]) -> Option<String> {
    Some(format!(
        "a search with unlikely steps forced never took {}, which could move the value if a run can take it within the bound",
        names(network, edges)?
    ))
}

/// A note on a comparison of clocks in an update or in the query, if uniform delays can decide it. Nothing
/// forces those to be long or short together, and no edge would show that they never were.
pub fn note_on_uniform_delays(Sampler { network, query, .. }: &Sampler) -> Option<String> {
    let (program, observed) =
        (&query.program, Vec::from_iter(query.kind.labels().into_iter().map(|it| &it.expr)));
    let cone = Influence::on(network, program, observed.iter().copied());
    let edges = Vec::from_iter(network.edges.iter().filter(|edge| cone.has_process(edge.process)));
    let is_uniform = |edge: &&Edge| {
        let is_bounded = network.locations[edge.source]
            .invariant
            .as_ref()
            .is_some_and(|it| it.expr.reads_clock(program));
        let is_fixed = |guard: &Label| awaits_deadline(network, program, edge, &guard.expr);
        is_bounded
            && edge.receives().is_none()
            && !edge.is_urgent()
            && !edge.guard.as_ref().is_some_and(is_fixed)
    };
    edges.iter().find(|edge| is_uniform(edge))?;
    let mut code = observed.into_iter().chain(edges.iter().map(|edge| &edge.update));
    let text = query.sources.excerpt(code.find_map(|code| clock_comparison(code, program))?);
    Some(format!(
        "uniform delays are not forced, so if `{text}` holds only when several of them are unusual at once, the value may lack that"
    ))
}

fn clock_comparison(code: &Expr, program: &Program) -> Option<Span> {
    match code {
        Expr::CompareClocks(.., span) => Some(*span),
        _ if !code.reads_clock(program) => None,
        Expr::Call(function, ..)
            if let Some(span) = clock_comparison(&program.functions[*function].body, program) =>
        {
            Some(span)
        }
        _ => code.operands().into_iter().find_map(|operand| clock_comparison(operand, program)),
    }
}
