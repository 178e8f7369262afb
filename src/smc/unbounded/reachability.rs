//! What a short search or the text of a model shows that its runs can never come to.

use rand::SeedableRng;

use crate::network::{Effects, Expr, Label, Network, OneWayChange, Rng, evaluate};
use crate::query::Path;
use crate::smc::Sampler;

/// Whether a short search of the zone graph shows that no run reaches the goal of a `<>` or a `U`.
pub fn cannot_reach(sampler: &Sampler, path: &Path) -> bool {
    let search = |goal| sampler.is_unreachable.is_some_and(|search| search(sampler, goal));
    goal_of(path).is_some_and(search)
}

/// The same, where the goal is known not to hold at the start.
pub fn cannot_come_to(sampler: &Sampler, path: &Path) -> bool {
    goal_of(path).is_some_and(|goal| is_constant(sampler.network, goal))
        || cannot_reach(sampler, path)
}

/// The name of a one-way change of `network` that is ahead where the sampler's runs start, unless a
/// search shows that they never come to it.
pub fn pending_change(sampler: &Sampler, network: &Network, observed: &[&Expr]) -> Option<String> {
    let (program, edges) = (&sampler.network.program, Vec::from_iter(network.possible_edges()));
    let holds = |test: &Expr| {
        let (mut memory, mut rng) = (program.initial.clone(), Rng::seed_from_u64(0));
        evaluate(test, &program.functions, &mut memory, &mut rng).is_ok_and(|cell| cell.is_true())
    };
    // A clock whose date is still to come is live, and so would keep runs from coming back.
    let is_pending = |OneWayChange { is_ahead, .. }: &OneWayChange| {
        let has_come = Label { expr: is_ahead.clone().negated(), span: Default::default() };
        !is_ahead.reads_clock(program)
            && holds(is_ahead)
            && !cannot_reach(sampler, &Path::Eventually(has_come))
    };
    Some(network.one_way_changes(&edges, observed).into_iter().find(is_pending)?.name)
}

fn goal_of(path: &Path) -> Option<&Label> {
    if let Path::Eventually(goal) | Path::Until(_, goal) = path { Some(goal) } else { None }
}

/// Whether no edge that a run may take writes anything that a condition reads.
fn is_constant(network: &Network, condition: &Label) -> bool {
    use crate::network::Region::Scalar;
    let edges = network.possible_edges().chain(network.after_update);
    let effects: Vec<_> = edges.map(|edge| network.effect(&network.edges[edge])).collect();
    let writes = Effects::of(&network.program, &effects).writes;
    let Effects { reads, reads_clock, .. } = Effects::of(&network.program, [&condition.expr]);
    let overlap = |pair| match pair {
        (Scalar(_, read), Scalar(_, written)) => read == written,
        (read, written) => read.variable() == written.variable(),
    };
    !reads_clock
        && !reads.iter().any(|read| writes.iter().any(|written| overlap((*read, *written))))
}
