//! An allocation problem, reduced by symmetry.
//!
//! Two events are symmetric if each can stand for the other in every cut set, as the inputs of one
//! OR gate often can. Whatever level suffices for one suffices for the other, so they form a class
//! that has one level. The solvers assign levels to classes.

use std::collections::{BTreeMap, HashMap};

use super::GateRequirement;
use super::standard::{CostTable, HIGHEST, Level, Standard};

/// A cut set, as the classes of its events, with the level that it has to achieve.
pub struct Constraint {
    pub members: Vec<usize>,
    pub required: Level,
}

/// A set of symmetric events, with the range of levels that they may have.
pub struct EventClass {
    pub size: u64,
    pub lowest: Level,
    pub highest: Level,
    /// The constraints that the class is a member of.
    pub constraints: Vec<usize>,
}

/// What the solvers work on. A solution is a level for each class.
pub struct Problem {
    pub standard: Standard,
    costs: CostTable,
    pub classes: Vec<EventClass>,
    pub constraints: Vec<Constraint>,
    /// For each basic event, its class.
    class_of: Vec<usize>,
}

/// Each distinct set, with the highest level that is required of it.
fn strictest(sets: impl Iterator<Item = (Vec<usize>, Level)>) -> BTreeMap<Vec<usize>, Level> {
    let mut constraints = BTreeMap::new();
    for (mut set, level) in sets.filter(|(_, level)| *level > 0) {
        set.sort_unstable();
        constraints
            .entry(set)
            .and_modify(|strictest: &mut Level| *strictest = level.max(*strictest))
            .or_insert(level);
    }
    constraints
}

/// For each event, its class. Symmetric events have the same companions in their cut sets.
fn symmetry_classes(sets: &BTreeMap<Vec<usize>, Level>, fixed: &[Option<Level>]) -> Vec<usize> {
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
        costs: CostTable,
        requirements: &[GateRequirement],
        fixed: &[Option<Level>],
    ) -> Self {
        let sets = strictest(requirements.iter().flat_map(|requirement| {
            requirement.cut_sets.iter().map(|set| (set.clone(), requirement.level))
        }));
        let (class_of, mut classes) = (symmetry_classes(&sets, fixed), Vec::new());
        for (class, fixed) in class_of.iter().zip(fixed) {
            if *class == classes.len() {
                classes.push(EventClass {
                    size: 0,
                    lowest: fixed.unwrap_or(0),
                    highest: fixed.unwrap_or(HIGHEST),
                    constraints: Vec::new(),
                });
            }
            classes[*class].size += 1;
        }
        let merged =
            strictest(sets.into_iter().map(|(set, level)| {
                (set.into_iter().map(|event| class_of[event]).collect(), level)
            }));
        let constraints: Vec<Constraint> = merged
            .into_iter()
            .map(|(members, required)| Constraint { members, required })
            .collect();
        for (number, constraint) in constraints.iter().enumerate() {
            constraint.members.iter().for_each(|class| classes[*class].constraints.push(number));
        }
        Self { standard, costs, classes, constraints, class_of }
    }

    /// Turns the levels of the classes into those of the basic events.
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

    pub fn satisfies(&self, constraint: &Constraint, levels: &[Level]) -> bool {
        self.standard
            .accepts(constraint.required, constraint.members.iter().map(|class| levels[*class]))
    }

    pub fn highest(&self) -> Vec<Level> {
        self.classes.iter().map(|class| class.highest).collect()
    }

    /// Whether every constraint would still hold with this class one level lower.
    pub fn can_lower(&self, class: usize, levels: &[Level]) -> bool {
        let lowered = |member: &usize| levels[*member] - Level::from(*member == class);
        let holds = |constraint: &usize| {
            self.standard.accepts(
                self.constraints[*constraint].required,
                self.constraints[*constraint].members.iter().map(lowered),
            )
        };
        levels[class] > self.classes[class].lowest
            && self.classes[class].constraints.iter().all(holds)
    }

    /// Lowers whatever can be lowered, the highest levels first.
    pub fn minimised(&self, mut levels: Vec<Level>) -> Vec<Level> {
        for level in (1..=HIGHEST).rev() {
            for class in 0..levels.len() {
                levels[class] -=
                    Level::from(levels[class] == level && self.can_lower(class, &levels));
            }
        }
        levels
    }
}
