//! What makes a right engine give an answer to another question than was meant.

use std::collections::HashSet;

use super::locations::derivative;
use super::{Linter, WarningKind};
use crate::network::{Condition, Constraint, Effects, Flow, Label, LocationKind, Program, Region};

pub fn check(linter: &mut Linter) {
    unused_rates(linter);
    meta_in_guards(linter);
    for part in &linter.tree.passed_over {
        let message = format!("{} has no meaning here", part.text);
        linter.warn(
            WarningKind::PassedOver,
            part.span,
            message,
            "it is passed over, as UPPAAL does",
        );
    }
}

fn unused_rates(linter: &mut Linter) {
    let (network, program) = (linter.network, &linter.network.program);
    for location in &network.locations {
        let Some(rate) = &location.rate else { continue };
        let has_deadline =
            |it: &Label| must_expire(&Condition::of(&it.expr, program), &location.flows, program);
        let (why, note) = match location.kind {
            LocationKind::Ordinary if location.invariant.as_ref().is_some_and(has_deadline) => (
                "its invariant bounds the stay",
                "the delay is uniform up to the deadline; to race a rate against a deadline, give each a process of its own",
            ),
            LocationKind::Ordinary => continue,
            _ => {
                ("no time passes there", "take the rate away, or make the location an ordinary one")
            }
        };
        let message = format!("the rate of `{}` is never used, since {why}", location.name);
        linter.warn(WarningKind::UnusedRate, rate.span, message, note);
    }
}

/// Whether time alone makes the invariant false, whatever the data.
fn must_expire(invariant: &Condition, flows: &[Flow], program: &Program) -> bool {
    match invariant {
        Condition::All(parts) => parts.iter().any(|part| must_expire(part, flows, program)),
        Condition::Any(parts) => parts.iter().all(|part| must_expire(part, flows, program)),
        Condition::Constraint(Constraint { left, relation, right, .. }) => {
            let derivatives =
                derivative(left, flows, program).zip(derivative(right, flows, program));
            derivatives.is_some_and(|(left, right)| left != right && !relation.holds(left, right))
        }
        _ => false,
    }
}

fn meta_in_guards(linter: &mut Linter) {
    let (network, program) = (linter.network, &linter.network.program);
    if program.variables.iter().all(|variable| variable.meta.is_empty()) {
        return;
    }
    let updates = Effects::of(program, network.edges.iter().map(|edge| &edge.update));
    let written: HashSet<_> = updates.writes.into_iter().filter_map(Region::variable).collect();
    let guards = network.edges.iter().flat_map(|edge| &edge.guard);
    for label in guards.chain(network.locations.iter().flat_map(|location| &location.invariant)) {
        let mut reads = Effects::of(program, [&label.expr]).reads.into_iter();
        if let Some(name) = reads.find_map(|region| {
            meta_name(region, program)
                .filter(|_| region.variable().is_some_and(|it| written.contains(&it)))
        }) {
            linter.warn(
                WarningKind::MetaInGuard,
                label.span,
                format!("this reads `{name}`, which is `meta`"),
                "an exhaustive search takes states that differ only in it for one, and so can miss a path; declare it without `meta`",
            );
        }
    }
}

fn meta_name(region: Region, program: &Program) -> Option<String> {
    let variable = &program.variables[region.variable()?];
    match region {
        Region::Scalar(_, cell) => variable.is_meta_at(cell).then(|| variable.name_at(cell)),
        _ => (variable.meta.first() == Some(&(0..variable.ty.cells())))
            .then(|| variable.name.clone()),
    }
}
