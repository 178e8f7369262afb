//! All the designs of a system as one decision diagram, over their events and their choices.
//!
//! The alternatives of a choice are sorted by cost, and one variable stands for each upgrade from
//! one to the next. A design's cost is then the least cost plus the prices of its upgrades.

use std::collections::{BTreeMap, HashSet};

use crate::safety::diagram::Diagram;

/// The alternatives that some instances of choices have, by the paths of the instances.
pub type Selection = BTreeMap<String, String>;

/// What a variable of the diagram stands for.
pub enum Variable {
    /// A basic event, with its name and its probability.
    Event(String, f64),
    /// The step from one alternative to the next more costly one, with its price.
    Upgrade(f64),
}

/// An instance of a choice that has more than one alternative left.
pub struct Choice {
    pub path: String,
    /// The alternatives, the cheapest first.
    pub alternatives: Vec<String>,
    /// The variables for the steps between the alternatives.
    pub upgrades: std::ops::Range<usize>,
}

/// The designs that are left once a [`Selection`] has been made.
pub struct DesignSpace {
    /// The condition under which the system fails.
    pub failure: Diagram,
    pub variables: Vec<Variable>,
    pub choices: Vec<Choice>,
    /// The instances of choices that had only one alternative left, each with that alternative.
    pub settled: Vec<(String, String)>,
    /// The cost of the design that has no upgrades.
    pub least_cost: f64,
    /// How many designs there are.
    pub designs: f64,
}

impl DesignSpace {
    /// The design with these upgrades. Choices inside an alternative that is not taken drop out.
    pub fn selection(&self, upgrades: &HashSet<usize>) -> Selection {
        let (mut selection, mut dropped): (Selection, Vec<String>) =
            (self.settled.iter().cloned().collect(), Vec::new());
        for Choice { path, alternatives, upgrades: own } in &self.choices {
            let picked = &alternatives
                [own.clone().take_while(|variable| upgrades.contains(variable)).count()];
            dropped.extend(
                alternatives
                    .iter()
                    .filter(|other| *other != picked)
                    .map(|other| format!("{path}.{other}.")),
            );
            selection.insert(path.clone(), picked.clone());
        }
        selection.retain(|path, _| !dropped.iter().any(|prefix| path.starts_with(prefix)));
        selection
    }
}
