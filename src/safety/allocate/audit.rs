//! The rules as the standards word them, on the cut sets as they were found. No solver uses this,
//! and it uses nothing of theirs.

use super::{Demand, Level, Standard};
use crate::safety::tree::FaultTree;

pub struct Breach<'d> {
    demand: &'d Demand,
    cut_set: &'d [usize],
}

pub fn breach<'d>(
    standard: Standard,
    demands: &'d [Demand],
    levels: &[Level],
) -> Option<Breach<'d>> {
    let mut all = demands
        .iter()
        .flat_map(|demand| demand.cut_sets.iter().map(move |cut_set| Breach { demand, cut_set }));
    all.find(|Breach { demand, cut_set }| {
        let mut members: Vec<i32> = cut_set.iter().map(|event| levels[*event].into()).collect();
        members.sort_unstable_by(|a, b| b.cmp(a));
        let k = i32::from(demand.level);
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

impl Breach<'_> {
    pub fn describe(&self, standard: Standard, tree: &FaultTree, levels: &[Level]) -> String {
        let (gate, required) =
            (&tree.gates[self.demand.gate].name, standard.name(self.demand.level));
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
