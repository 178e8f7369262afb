//! The probability of a top event, and how much each basic event matters to it.

use std::collections::HashMap;

use serde::Serialize;

use crate::safety::diagram::Diagram;

/// How much one basic event matters to a top event.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Importance {
    /// The name of the basic event.
    pub event: String,
    /// How many minimal cut sets it is in. Beyond 2⁵³ the count is rounded.
    pub cut_sets: f64,
    /// The measures, if the top event has a probability.
    #[serde(flatten)]
    pub measures: Option<ImportanceMeasures>,
}

/// The importance measures of a basic event.
///
/// P is the probability of the top event, and P1 and P0 are what it becomes when the basic event is
/// certain or impossible. A ratio whose divisor is 0 is infinite or not a number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ImportanceMeasures {
    /// The probability p of the basic event itself.
    pub probability: f64,
    /// Birnbaum's marginal importance, P1 - P0.
    pub birnbaum: f64,
    /// The critical importance, (P1 - P0) p / P.
    pub criticality: f64,
    /// The probability of the basic event given the top event, p P1 / P.
    pub diagnosis: f64,
    /// The risk achievement worth, P1 / P.
    pub raw: f64,
    /// The risk reduction worth, P / P0.
    pub rrw: f64,
}

/// Computes differences between the probabilities of nodes, which may be far smaller than the
/// rounding errors of those probabilities.
struct Differences<'d> {
    diagram: &'d Diagram,
    /// The probability of each variable.
    probabilities: &'d [f64],
    /// The probability of each node.
    below: &'d [f64],
    cache: HashMap<[usize; 2], f64>,
}

impl Differences<'_> {
    const MAX_PAIRS: usize = 5_000_000;

    /// The probability of `a` minus that of `b`. Where subtracting would lose most digits, this
    /// descends from both nodes until the parts that they share cancel exactly.
    fn between(&mut self, a: usize, b: usize) -> f64 {
        let (left, right) = (self.below[a], self.below[b]);
        if a == b
            || (left - right).abs() >= 1e-6 * left.max(right)
            || self.cache.len() > Self::MAX_PAIRS
        {
            return left - right;
        }
        if let Some(difference) = self.cache.get(&[a, b]) {
            return *difference;
        }
        let (variable, [own, other]) = self.diagram.cofactors([a, b]);
        let probability = self.probabilities[variable];
        let difference = (1.0 - probability) * self.between(own[0], other[0])
            + probability * self.between(own[1], other[1]);
        self.cache.insert([a, b], difference);
        difference
    }
}

/// The probability of the top event, and the measures of each variable.
///
/// That probability is linear in each variable's, so one pass up the diagram and one pass down give
/// every partial derivative.
pub fn quantify(diagram: &Diagram, probabilities: &[f64]) -> (f64, Vec<ImportanceMeasures>) {
    let below = diagram.probabilities(|variable| probabilities[variable]);
    let above =
        diagram.path_weights(|variable| [1.0 - probabilities[variable], probabilities[variable]]);
    let (top, mut slopes) = (below[diagram.root], vec![0.0; probabilities.len()]);
    let mut differences =
        Differences { diagram, probabilities, below: &below, cache: HashMap::new() };
    for (node, reach) in diagram.nodes.iter().zip(above).skip(2) {
        slopes[node.variable] += reach * differences.between(node.high, node.low);
    }
    let measures = |(variable, (birnbaum, &probability)): (usize, (f64, &f64))| {
        // If the linear formula has lost most of its digits, the diagram is evaluated again with
        // the variable fixed.
        let [without, with] =
            [0.0, 1.0].map(|fixed| match top + (fixed - probability) * birnbaum {
                accurate if accurate > 1e-6 * top => accurate,
                _ => diagram.probabilities(|other| {
                    if other == variable { fixed } else { probabilities[other] }
                })[diagram.root],
            });
        ImportanceMeasures {
            probability,
            birnbaum,
            criticality: birnbaum * probability / top,
            diagnosis: probability * with / top,
            raw: with / top,
            rrw: top / without,
        }
    };
    (top, slopes.into_iter().zip(probabilities).enumerate().map(measures).collect())
}
