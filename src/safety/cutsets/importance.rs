//! The probability of a top event, and how much each basic event matters to it.

use hashbrown::HashMap;
use serde::Serialize;

use crate::safety::diagram::{Budget, Chances, Diagram, Halt, Input, ModularFunction};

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

/// How something depends on one variable.
#[derive(Clone, Copy, Default)]
struct Influence {
    /// Its chances if the variable is false, and if it is true.
    given: [Chances; 2],
    /// The difference that the variable makes to its probability.
    slope: f64,
}

impl Influence {
    /// The influence through a module, which is all that the variable acts on.
    fn through(self, module: Self) -> Self {
        let given = self
            .given
            .map(|[off, on]| sum(times(off, module.given[0]), times(on, module.given[1])));
        Self { given, slope: self.slope * module.slope }
    }

    fn measures(self, probability: f64, top: f64) -> ImportanceMeasures {
        let [without, with] = self.given.map(|chances| chances[1]);
        ImportanceMeasures {
            probability,
            birnbaum: self.slope,
            criticality: self.slope * probability / top,
            diagnosis: probability * with / top,
            raw: with / top,
            rrw: top / without,
        }
    }
}

fn sum(left: Chances, right: Chances) -> Chances {
    [left[0] + right[0], left[1] + right[1]]
}

fn times(factor: f64, chances: Chances) -> Chances {
    [factor * chances[0], factor * chances[1]]
}

/// Adds to ranges of variables, as a segment tree. Prefix sums would have to subtract, and a risk
/// reduction worth divides by what is left.
struct RangeSums(Vec<Chances>);

impl RangeSums {
    fn add(&mut self, start: usize, end: usize, chances: Chances) {
        let count = self.0.len() / 2;
        let (mut start, mut end) = (start + count, end.min(count) + count);
        while start < end {
            if start % 2 == 1 {
                self.0[start] = sum(self.0[start], chances);
            }
            if end % 2 == 1 {
                self.0[end - 1] = sum(self.0[end - 1], chances);
            }
            (start, end) = (start.div_ceil(2), end / 2);
        }
    }

    fn at(&self, variable: usize) -> Chances {
        let path = std::iter::successors(Some(variable + self.0.len() / 2), |at| {
            (*at > 1).then_some(at / 2)
        });
        path.map(|at| self.0[at]).fold([0.0; 2], sum)
    }
}

/// One diagram with the chances of its variables and its nodes.
struct Quantified<'q> {
    diagram: &'q Diagram,
    variables: Vec<Chances>,
    below: Vec<Chances>,
    differences: HashMap<[usize; 2], f64>,
    budget: Budget<'q>,
}

impl Quantified<'_> {
    const MAX_PAIRS: usize = 5_000_000;

    /// The probability of `a` minus that of `b`. Where subtracting would lose most digits, this
    /// descends from both nodes until the parts that they share cancel exactly.
    fn difference(&mut self, a: usize, b: usize) -> Result<f64, Halt> {
        let (own, other) = (self.below[a], self.below[b]);
        let (left, right) = if own[1] < 0.5 { (own[1], other[1]) } else { (other[0], own[0]) };
        let is_accurate = a == b || (left - right).abs() >= 1e-6 * left.max(right);
        if is_accurate || self.differences.len() > Self::MAX_PAIRS {
            return Ok(left - right);
        } else if let Some(known) = self.differences.get(&[a, b]) {
            return Ok(*known);
        }
        self.budget.pace(self.differences.len())?;
        let (variable, [own, other]) = self.diagram.cofactors([a, b]);
        let [off, on] = self.variables[variable];
        let difference =
            off * self.difference(own[0], other[0])? + on * self.difference(own[1], other[1])?;
        self.differences.insert([a, b], difference);
        Ok(difference)
    }

    /// Each path from the root either tests a variable or jumps over it, so one pass over the edges
    /// gives the influence of all variables.
    fn influences(&mut self) -> Result<Vec<Influence>, Halt> {
        let Diagram { nodes, root } = self.diagram;
        let mut influences = vec![Influence::default(); self.variables.len()];
        let mut jumps = RangeSums(vec![[0.0; 2]; 2 * influences.len()]);
        jumps.add(0, nodes[*root].variable, self.below[*root]);
        let above = self.diagram.path_weights(|variable| self.variables[variable]);
        for (id, (node, reach)) in nodes.iter().zip(above).enumerate().skip(2) {
            self.budget.pace(id)?;
            let own = &mut influences[node.variable];
            own.slope += reach * self.difference(node.high, node.low)?;
            for (truth, child) in [node.low, node.high].into_iter().enumerate() {
                let through = times(reach, self.below[child]);
                own.given[truth] = sum(own.given[truth], through);
                let taken = times(self.variables[node.variable][truth], through);
                jumps.add(node.variable + 1, nodes[child].variable, taken);
            }
        }
        for (variable, own) in influences.iter_mut().enumerate() {
            own.given = own.given.map(|tested| sum(tested, jumps.at(variable)));
        }
        Ok(influences)
    }
}

/// The measures of each event. Those of an event that the function does not have mean nothing.
pub fn measures(
    function: &ModularFunction,
    probabilities: &[f64],
    budget: Budget,
) -> Result<Vec<ImportanceMeasures>, Halt> {
    let chances = function.chances(probabilities, budget)?;
    let mut of_modules =
        vec![Influence { given: [[1.0, 0.0], [0.0, 1.0]], slope: 1.0 }; chances.len()];
    let mut of_events = vec![Influence::default(); probabilities.len()];
    for (id, module) in function.modules.iter().enumerate().rev() {
        budget.tick()?;
        let (diagram, variables) = (&module.diagram, module.input_chances(probabilities, &chances));
        let below = diagram.chances(&variables, budget)?;
        let mut quantified =
            Quantified { diagram, variables, below, differences: HashMap::new(), budget };
        for (input, own) in module.inputs.iter().zip(quantified.influences()?) {
            match *input {
                Input::Event(event) => of_events[event] = own.through(of_modules[id]),
                Input::Module(inner) => of_modules[inner] = own.through(of_modules[id]),
            }
        }
    }
    let top = chances[chances.len() - 1][1];
    Ok(of_events
        .into_iter()
        .zip(probabilities)
        .map(|(own, chance)| own.measures(*chance, top))
        .collect())
}
