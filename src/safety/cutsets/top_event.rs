//! The cut sets and the probability of one top event, and the frequency of one sequence.

use super::importance::{Importance, ImportanceMeasures, measures};
use super::{OverTime, Uncertainty};
use crate::safety::diagram::{Budget, Count, Halt, ModularFunction, Zdd};

/// The ways in which one top event can happen.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TopEvent {
    /// The name of its gate or condition.
    pub name: String,
    /// How many minimal cut sets it has, or `u128::MAX` if there are more.
    pub count: u128,
    /// The same for each order (size), from 0 to the greatest.
    pub count_by_order: Vec<u128>,
    /// The counts by order as real numbers, which reach further.
    pub rounded_count_by_order: Vec<f64>,
    /// False if a limit was reached before the cut sets were counted. The counts then say nothing.
    pub is_counted: bool,
    /// The smallest minimal cut sets, each as the names of its basic events.
    pub cut_sets: Vec<Vec<String>>,
    /// Its exact probability. It is `None` if some basic event below it has no probability, or if a
    /// limit was reached first.
    pub probability: Option<f64>,
    /// If a limit was reached first, two numbers between which the probability is sure to be.
    pub bounds: Option<[f64; 2]>,
    /// The importance of each basic event that it depends on.
    pub importance: Vec<Importance>,
    /// The spread of its probability, if samples were asked for.
    pub uncertainty: Option<Uncertainty>,
    /// Its probability during the mission, if that was asked for.
    pub over_time: Option<OverTime>,
    /// If some of this is missing because a limit was reached, a sentence that says what and why.
    pub shortfall: Option<String>,
}

/// An end of an event tree after one initiating event, or a consequence that gathers such ends.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sequence {
    /// The name of the sequence, or of the consequence or group of consequences.
    pub name: String,
    /// The initiating event, or the event tree if none leads to it. A consequence has `None`.
    pub initiating_event: Option<String>,
    /// The exact frequency. If the initiating event has none, this is the probability given that
    /// event. It is `None` for the same reasons as the probability of a [`TopEvent`].
    pub frequency: Option<f64>,
    /// `hours-1`, `years-1` or `fit`, if the model gives the frequency a unit.
    pub unit: Option<&'static str>,
    /// If a limit was reached first, two numbers between which the frequency is sure to be.
    pub bounds: Option<[f64; 2]>,
    /// The cut sets of the formulas that its paths collect, if they have basic events. It has a
    /// probability and importance measures if all paths have the same factors.
    pub formula: Option<TopEvent>,
    /// The spread of the frequency, if samples were asked for.
    pub uncertainty: Option<Uncertainty>,
    /// The frequency during the mission, if that was asked for.
    pub over_time: Option<OverTime>,
    /// If some of this is missing because a limit was reached, a sentence that says what and why.
    pub shortfall: Option<String>,
}

impl TopEvent {
    /// A top event of which nothing is known yet.
    pub(in crate::safety) fn unknown(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            count: 0,
            count_by_order: Vec::new(),
            rounded_count_by_order: Vec::new(),
            is_counted: false,
            cut_sets: Vec::new(),
            probability: None,
            bounds: None,
            importance: Vec::new(),
            uncertainty: None,
            over_time: None,
            shortfall: None,
        }
    }

    /// Fills in what a function gives, as far as the budget lasts. `names` and `probabilities` have
    /// one entry for each of its events.
    pub(in crate::safety) fn analyse(
        &mut self,
        function: &ModularFunction,
        names: &[&str],
        probabilities: Option<&[f64]>,
        max_listed: usize,
        budget: Budget,
    ) -> Result<(), Halt> {
        self.probability =
            probabilities.map(|all| function.probability(all, budget)).transpose()?;
        let zdd = Zdd::minimal(function, budget)?;
        let orders = zdd.count_by_order(budget)?;
        self.set_counts(&orders);
        let measures = probabilities.map(|all| measures(function, all, budget)).transpose()?;
        self.importance = importance(function, &zdd, names, measures.as_deref());
        let (sets, halt) = zdd.list(&orders, max_listed, budget);
        let named = |set: Vec<usize>| set.into_iter().map(|event| names[event].into()).collect();
        self.cut_sets = sets.into_iter().map(named).collect();
        halt.map_or(Ok(()), Err)
    }

    fn set_counts(&mut self, orders: &[Count]) {
        self.count = orders.iter().copied().fold(Count::default(), Count::plus).exact;
        (self.count_by_order, self.rounded_count_by_order) =
            orders.iter().map(|count| (count.exact, count.rounded)).unzip();
        self.is_counted = true;
    }

    /// The size of the smallest cut set, or `None` if the top event cannot happen.
    pub fn order(&self) -> Option<usize> {
        self.count_by_order.iter().position(|count| *count > 0)
    }
}

/// The importance of each event that the function depends on.
fn importance(
    function: &ModularFunction,
    zdd: &Zdd,
    names: &[&str],
    measures: Option<&[ImportanceMeasures]>,
) -> Vec<Importance> {
    let is_tested = function.support(names.len());
    let counts = zdd.occurrences(names.len()).into_iter().enumerate();
    counts
        .filter(|(event, _)| is_tested[*event])
        .map(|(event, cut_sets)| Importance {
            event: names[event].to_owned(),
            cut_sets,
            measures: measures.map(|all| all[event]),
        })
        .collect()
}
