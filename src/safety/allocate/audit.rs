//! An independent check of an allocation.
//!
//! It applies the rules as the standards word them to the original cut sets. It shares no code with
//! the solvers, so that a fault in one of them cannot hide itself.

use super::GateRequirement;
use super::standard::{Level, Standard};
use crate::safety::tree::GateGraph;

/// A cut set whose levels are too low for what its gate requires.
pub struct Violation<'d> {
    requirement: &'d GateRequirement,
    cut_set: &'d [usize],
}

/// The first cut set that is violated when the basic events have these levels.
pub fn first_violation<'d>(
    standard: Standard,
    requirements: &'d [GateRequirement],
    levels: &[Level],
) -> Option<Violation<'d>> {
    let mut all = requirements.iter().flat_map(|requirement| {
        requirement.cut_sets.iter().map(move |cut_set| Violation { requirement, cut_set })
    });
    all.find(|Violation { requirement, cut_set }| {
        let mut members: Vec<i32> = cut_set.iter().map(|event| levels[*event].into()).collect();
        members.sort_unstable_by(|a, b| b.cmp(a));
        let k = i32::from(requirement.level);
        let others_suffice = |others: &[i32]| others.iter().all(|level| *level >= k - 2);
        let holds = match (standard, &members[..]) {
            (Standard::Asil, _) => members.iter().sum::<i32>() >= k,
            (Standard::Dal, [first, others @ ..]) if *first >= k => others_suffice(others),
            (Standard::Dal, [_, second, others @ ..]) if *second >= k - 1 => others_suffice(others),
            (Standard::Dal, _) => k == 0,
        };
        !holds
    })
}

impl Violation<'_> {
    pub fn describe(&self, standard: Standard, tree: &GateGraph, levels: &[Level]) -> String {
        let (gate, required) =
            (&tree.gates[self.requirement.gate].name, standard.name(self.requirement.level));
        let member = |event: &usize| {
            format!("{} at {}", tree.events[*event].name, standard.name(levels[*event]))
        };
        match self.cut_set.iter().map(member).collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => {
                format!("`{gate}` requires {required}, and happens with no event at all")
            }
            members => format!(
                "`{gate}` requires {required}, and with the fixed levels its cut set {{{members}}} can do no better"
            ),
        }
    }
}
