//! The cut sets and the probability of one top event.

use super::importance::{Importance, ImportanceMeasures, quantify};
use crate::base::{Diagnostic, ErrorKind, Watchdog};
use crate::safety::diagram::{Diagram, Zdd};

/// The ways in which one top event can happen.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TopEvent {
    /// The name of its gate or condition.
    pub name: String,
    /// How many minimal cut sets it has.
    pub count: u128,
    /// How many minimal cut sets it has of each order (size), from 0 to the greatest.
    pub count_by_order: Vec<u128>,
    /// The smallest minimal cut sets, each as the names of its basic events.
    pub cut_sets: Vec<Vec<String>>,
    /// Its exact probability, or `None` if some basic event below it has no probability.
    pub probability: Option<f64>,
    /// The importance of each basic event that it depends on.
    pub importance: Vec<Importance>,
}

impl TopEvent {
    /// Analyses a BDD. `names` and `probabilities` have one entry for each of its variables.
    pub(in crate::safety) fn new(
        name: &str,
        diagram: &Diagram,
        names: &[&str],
        probabilities: Option<&[f64]>,
        max_listed: usize,
        watchdog: &Watchdog,
    ) -> Result<Self, Diagnostic> {
        let zdd = Zdd::minimal(diagram, watchdog)?;
        let count = zdd.count();
        if count == u128::MAX {
            let message = format!("`{name}` has more than the limit of 3e38 minimal cut sets");
            return Err(Diagnostic::new(message).of_kind(ErrorKind::Limit));
        }
        let named = |set: Vec<usize>| set.into_iter().map(|event| names[event].into()).collect();
        let (probability, measures) = probabilities.map(|all| quantify(diagram, all)).unzip();
        Ok(Self {
            name: name.to_owned(),
            count,
            count_by_order: zdd.count_by_order(),
            cut_sets: zdd.list(max_listed).into_iter().map(named).collect(),
            probability,
            importance: importance(diagram, &zdd, names, measures.as_deref()),
        })
    }

    /// The size of the smallest cut set, or `None` if the top event cannot happen.
    pub fn order(&self) -> Option<usize> {
        self.count_by_order.iter().position(|count| *count > 0)
    }
}

/// The importance of each variable that the BDD tests.
fn importance(
    diagram: &Diagram,
    zdd: &Zdd,
    names: &[&str],
    measures: Option<&[ImportanceMeasures]>,
) -> Vec<Importance> {
    let mut is_tested = vec![false; names.len()];
    diagram.nodes[2..].iter().for_each(|node| is_tested[node.variable] = true);
    let counts = zdd.occurrences(names.len()).into_iter().enumerate();
    counts
        .filter(|(variable, _)| is_tested[*variable])
        .map(|(variable, cut_sets)| Importance {
            event: names[variable].to_owned(),
            cut_sets,
            measures: measures.map(|all| all[variable]),
        })
        .collect()
}
