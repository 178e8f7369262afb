//! An allocation problem, made as small as it can be.
//!
//! Events are *twins* if each can stand for the other in every cut set, as the inputs of one OR
//! gate often can. Whatever level suffices for one suffices for the other, so they share one.

use std::collections::{BTreeMap, HashMap};

use super::standard::HIGHEST;
use super::{Costs, Demand, Level, Standard};

pub struct Rule {
    pub members: Vec<usize>,
    pub required: Level,
}

/// A set of twins.
pub struct Class {
    pub size: u64,
    pub lowest: Level,
    pub highest: Level,
    /// The rules that it is a member of.
    pub rules: Vec<usize>,
}

pub struct Problem {
    pub standard: Standard,
    costs: Costs,
    pub classes: Vec<Class>,
    pub rules: Vec<Rule>,
    class_of: Vec<usize>,
}

/// Each set once, with the most that is asked of it.
fn distinct(sets: impl Iterator<Item = (Vec<usize>, Level)>) -> BTreeMap<Vec<usize>, Level> {
    let mut rules = BTreeMap::new();
    for (mut set, level) in sets.filter(|(_, level)| *level > 0) {
        set.sort_unstable();
        rules.entry(set).and_modify(|most: &mut Level| *most = level.max(*most)).or_insert(level);
    }
    rules
}

/// For each event, its class. Twins have the same companions in their cut sets.
fn find_twins(sets: &BTreeMap<Vec<usize>, Level>, fixed: &[Option<Level>]) -> Vec<usize> {
    let mut occurrences = vec![Vec::new(); fixed.len()];
    for entry in sets {
        entry.0.iter().for_each(|event| occurrences[*event].push(entry));
    }
    let mut classes = HashMap::new();
    let class = |(event, own): (usize, Vec<(&Vec<usize>, &Level)>)| {
        let others = |set: &[usize]| {
            set.iter()
                .filter(|other| **other != event)
                .map(|other| *other as u32)
                .collect::<Vec<_>>()
        };
        let mut companions: Vec<_> =
            own.into_iter().map(|(set, level)| (others(set), *level)).collect();
        companions.sort_unstable();
        let new = classes.len();
        *classes.entry((fixed[event], companions)).or_insert(new)
    };
    occurrences.into_iter().enumerate().map(class).collect()
}

impl Problem {
    pub fn new(
        standard: Standard,
        costs: Costs,
        demands: &[Demand],
        fixed: &[Option<Level>],
    ) -> Self {
        let sets = distinct(
            demands
                .iter()
                .flat_map(|demand| demand.cut_sets.iter().map(|set| (set.clone(), demand.level))),
        );
        let (class_of, mut classes) = (find_twins(&sets, fixed), Vec::new());
        for (class, fixed) in class_of.iter().zip(fixed) {
            if *class == classes.len() {
                classes.push(Class {
                    size: 0,
                    lowest: fixed.unwrap_or(0),
                    highest: fixed.unwrap_or(HIGHEST),
                    rules: Vec::new(),
                });
            }
            classes[*class].size += 1;
        }
        let merged =
            distinct(sets.into_iter().map(|(set, level)| {
                (set.into_iter().map(|event| class_of[event]).collect(), level)
            }));
        let rules: Vec<Rule> =
            merged.into_iter().map(|(members, required)| Rule { members, required }).collect();
        for (number, rule) in rules.iter().enumerate() {
            rule.members.iter().for_each(|class| classes[*class].rules.push(number));
        }
        Self { standard, costs, classes, rules, class_of }
    }

    pub fn by_event(&self, levels: &[Level]) -> Vec<Level> {
        self.class_of.iter().map(|class| levels[*class]).collect()
    }

    pub fn cost_of(&self, class: usize, level: Level) -> u64 {
        self.classes[class].size * self.costs.of(level)
    }

    /// What it costs to raise a class to this level from the one below.
    pub fn step_cost(&self, class: usize, level: Level) -> u64 {
        self.cost_of(class, level) - self.cost_of(class, level - 1)
    }

    pub fn cost(&self, levels: &[Level]) -> u64 {
        levels.iter().enumerate().map(|(class, level)| self.cost_of(class, *level)).sum()
    }

    pub fn satisfies(&self, rule: &Rule, levels: &[Level]) -> bool {
        self.standard.accepts(rule.required, rule.members.iter().map(|class| levels[*class]))
    }

    pub fn highest(&self) -> Vec<Level> {
        self.classes.iter().map(|class| class.highest).collect()
    }

    pub fn can_lower(&self, class: usize, levels: &[Level]) -> bool {
        let lowered = |member: &usize| levels[*member] - Level::from(*member == class);
        let holds = |rule: &usize| {
            self.standard
                .accepts(self.rules[*rule].required, self.rules[*rule].members.iter().map(lowered))
        };
        levels[class] > self.classes[class].lowest && self.classes[class].rules.iter().all(holds)
    }

    /// Lowers whatever can be lowered, the highest levels first.
    pub fn trimmed(&self, mut levels: Vec<Level>) -> Vec<Level> {
        for level in (1..=HIGHEST).rev() {
            for class in 0..levels.len() {
                levels[class] -=
                    Level::from(levels[class] == level && self.can_lower(class, &levels));
            }
        }
        levels
    }
}
