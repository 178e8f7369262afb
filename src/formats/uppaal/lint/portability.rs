//! What hysmc accepts, and UPPAAL refuses or reads differently.

use std::collections::HashSet;

use super::channels::synchronisations;
use super::{Linter, Warning, WarningKind};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::Item;
use crate::network::{Expr, Network, Relation, slope};
use crate::query::{Exhaustive, Measure, Query, QueryKind, Unbounded};

/// The name of each such distribution, and how to write it so that both tools accept it.
const DISTRIBUTIONS_NOT_IN_UPPAAL: [(&str, &str); 2] = [
    ("random_exponential", "`-ln(1 - random(1)) / rate` has the same distribution in both"),
    ("random_lognormal", "`exp(random_normal(mu, sigma))` has the same distribution in both"),
];

pub fn check(linter: &mut Linter) {
    let (tree, queries) = (linter.tree, linter.queries);
    linter.warnings.extend(queries.iter().copied().filter_map(of_query));
    let is_exhaustive = |query: &Query| query.exhaustive().is_some();
    let is_estimated =
        |query: &Query| !matches!(query.kind, QueryKind::Exhaustive(_) | QueryKind::Unsupported(_));
    let is_statistical = (is_stochastic(linter.network) && !linter.has_only_exhaustive_queries())
        || queries.iter().copied().any(is_estimated);
    distributions(linter);
    varying_rates(linter);
    nonlinear_equalities(linter);
    if is_statistical {
        binary_channels(linter);
        priorities(linter, tree);
    }
    if !is_statistical || queries.iter().copied().any(is_exhaustive) {
        urgent_clock_guards(linter);
    }
}

/// Whether the network has a random draw, a rate or a weight, which only statistical queries use.
fn is_stochastic(network: &Network) -> bool {
    statements(network).any(|code| code.has(|node| matches!(node, Expr::Random(..))))
        || network.locations.iter().any(|location| location.rate.is_some())
        || network.edges.iter().any(|edge| edge.weight.is_some())
}

/// All the code that may draw a random number.
fn statements(network: &Network) -> impl Iterator<Item = &Expr> {
    network.statements().chain([&network.start])
}

fn distributions(linter: &mut Linter) {
    for code in statements(linter.network) {
        code.walk(&mut |node| {
            // A draw has no span of its own, so it takes that of the check around it.
            if let Expr::Check(operand, check) = node
                && let Expr::Random(drawn, _) = &**operand
                && let Some((name, note)) =
                    DISTRIBUTIONS_NOT_IN_UPPAAL.iter().find(|entry| entry.0 == drawn.name)
            {
                linter.warn(
                    WarningKind::NotUppaal,
                    check.1.span,
                    format!("UPPAAL has no `{name}`"),
                    note,
                );
            }
        });
    }
}

fn varying_rates(linter: &mut Linter) {
    let network = linter.network;
    let rates = network.locations.iter().flat_map(|location| &location.rate);
    for rate in rates.filter(|rate| rate.expr.reads_clock(&network.program)) {
        linter.warn(
            WarningKind::NotUppaal,
            rate.span,
            "this rate reads a clock".to_owned(),
            "hysmc integrates the hazard; UPPAAL holds the rate still between events, and so gives other answers",
        );
    }
}

fn nonlinear_equalities(linter: &mut Linter) {
    let network = linter.network;
    for guard in network.edges.iter().flat_map(|edge| &edge.guard) {
        guard.expr.walk(&mut |node| {
            if let Expr::CompareClocks(Relation::Equal, sides, span) = node
                && sides[..2].iter().any(|side| slope(side, &network.program).is_none())
            {
                linter.warn(
                    WarningKind::NotUppaal,
                    *span,
                    "this guard tests a curve for equality".to_owned(),
                    "hysmc finds the crossing, which UPPAAL can step over; `<=` or `>=` holds in both",
                );
            }
        });
    }
}

fn binary_channels(linter: &mut Linter) {
    let (network, mut named) = (linter.network, HashSet::new());
    for (_, sync) in synchronisations(network).filter(|(_, sync)| !sync.kind.broadcast) {
        let variable = network.program.variable_at(sync.channel.offset);
        if named.insert(variable) {
            let name = &network.program.variables[variable].name;
            linter.warn(
                WarningKind::NotUppaal,
                sync.span,
                format!("`{name}` is a binary channel in a statistical model"),
                "UPPAAL's statistical queries take only broadcast channels",
            );
        }
    }
}

fn priorities(linter: &mut Linter, tree: &ast::Model) {
    let of_channels = tree.items.iter().filter_map(|item| match item {
        Item::ChannelPriority(levels) => Some(levels.iter().flatten().flatten().next()?.span),
        _ => None,
    });
    let of_processes = tree.system.iter().skip(1).flatten().next().map(|name| name.span);
    for span in of_channels.chain(of_processes) {
        linter.warn(
            WarningKind::NotUppaal,
            span,
            "a statistical model has priorities".to_owned(),
            "UPPAAL takes priorities only in exhaustive queries",
        );
    }
}

fn urgent_clock_guards(linter: &mut Linter) {
    let network = linter.network;
    let guards = network.edges.iter().filter(|edge| edge.is_urgent()).flat_map(|edge| &edge.guard);
    for guard in guards.filter(|guard| guard.expr.reads_clock(&network.program)) {
        linter.warn(
            WarningKind::NotUppaal,
            guard.span,
            "an edge on an urgent channel has a clock in its guard".to_owned(),
            "UPPAAL allows this only in statistical queries",
        );
    }
}

/// The warning for a form of query that UPPAAL does not have.
fn of_query(query: &Query) -> Option<Warning> {
    let form = match query.kind {
        QueryKind::Curve(..) | QueryKind::Mean(_, Measure::At, _) => "at:",
        QueryKind::Mean(_, Measure::Total, _) => "total:",
        QueryKind::Mean(_, Measure::Mean, _) => "mean:",
        QueryKind::Mean(_, Measure::Share, _) => "share:",
        QueryKind::Mean(_, Measure::Count, _) => "count:",
        QueryKind::Mean(_, Measure::Between, _) => "between:",
        QueryKind::Unbounded(Unbounded::Time(_)) => "time:",
        QueryKind::Unbounded(Unbounded::Quantile(..)) => "quantile",
        QueryKind::Unbounded(Unbounded::Average(..)) => "E(...)",
        QueryKind::Unbounded(Unbounded::Eventually(_)) => "Pr(<> p)",
        QueryKind::Unbounded(Unbounded::Always(_)) => "Pr([] p)",
        QueryKind::Unbounded(Unbounded::Until(..)) => "Pr(p U q)",
        QueryKind::Exhaustive(Exhaustive::Unreachable) => "unreachable",
        _ => return None,
    };
    Some(Warning {
        kind: WarningKind::NotUppaal,

        span: query.span,
        message: format!("UPPAAL has no `{form}` query"),
        note: "keep it in a query file of its own if the model is to be opened there",
    })
}
