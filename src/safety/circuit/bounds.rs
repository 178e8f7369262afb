//! Bounds on a probability whose BDD cannot be built.
//!
//! [`RoughBounds`] takes one pass over the gates, and `prune` does better where there is time.

use crate::safety::diagram::Chances;
use crate::safety::tree::{Formula, GateGraph};

/// Far more than the relative rounding error of a sum of products that are not negative.
const ROUNDING: f64 = 1e-9;

/// The least and the most that the chances of being false and of being true can be.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub least: Chances,
    pub most: Chances,
}

impl Bounds {
    pub const UNKNOWN: Self = Self { least: [0.0; 2], most: [1.0; 2] };

    pub fn exactly(probability: f64) -> Self {
        let chances = [1.0 - probability, probability];
        Self { least: chances, most: chances }
    }

    fn negated(self) -> Self {
        Self { least: [self.least[1], self.least[0]], most: [self.most[1], self.most[0]] }
    }

    pub fn width(self) -> f64 {
        self.most[1] - self.least[1]
    }

    /// Whether nothing but rounding is left between the ends.
    pub fn is_tight(self) -> bool {
        self.width() <= ROUNDING * self.most[1]
    }

    /// What follows from both.
    pub fn and_also(self, other: Self) -> Self {
        let least = [0, 1].map(|truth| self.least[truth].max(other.least[truth]));
        Self { least, most: [0, 1].map(|truth| self.most[truth].min(other.most[truth])) }
    }

    /// The ends of the probability, widened by what rounding may have cost.
    pub fn interval(self) -> [f64; 2] {
        let high = self.most[1] * (1.0 + ROUNDING) + f64::MIN_POSITIVE;
        [self.least[1] * (1.0 - ROUNDING), high.min(1.0)]
    }

    /// Bounds on a conjunction. Those of Fréchet hold however its operands depend on each other.
    fn both(self, other: Self, are_independent: bool) -> Self {
        let product = |a: Chances, b: Chances| [a[0] + b[0] * (1.0 - a[0]), a[1] * b[1]];
        if are_independent {
            return Self {
                least: product(self.least, other.least),
                most: product(self.most, other.most),
            };
        }
        let most = [(self.most[0] + other.most[0]).min(1.0), self.most[1].min(other.most[1])];
        let overlap = self.least[1] * (1.0 - ROUNDING) - other.most[0];
        Self { least: [self.least[0].max(other.least[0]), overlap.max(0.0)], most }
    }
}

/// Bounds on a formula, and the range of the positions of its events.
#[derive(Clone, Copy)]
struct Enclosure {
    bounds: Bounds,
    events: [usize; 2],
}

impl Enclosure {
    const TRUE: Self =
        Self { bounds: Bounds { least: [0.0, 1.0], most: [0.0, 1.0] }, events: [usize::MAX, 0] };

    fn negated(self) -> Self {
        Self { bounds: self.bounds.negated(), ..self }
    }

    fn both(self, other: Self) -> Self {
        let ([first, last], [start, end]) = (self.events, other.events);
        let bounds = self.bounds.both(other.bounds, last < start || end < first);
        Self { bounds, events: [first.min(start), last.max(end)] }
    }
}

/// Bounds on every gate of a graph, which cost so little that there is time for them after a limit.
pub struct RoughBounds {
    events: Vec<Enclosure>,
    gates: Vec<Enclosure>,
}

impl RoughBounds {
    pub fn new(graph: &GateGraph) -> Self {
        let everything = Formula::all((0..graph.gates.len()).map(Formula::Gate).collect());
        let unknown = Enclosure { bounds: Bounds::UNKNOWN, events: [0, usize::MAX] };
        let mut rough = Self {
            events: vec![unknown; graph.events.len()],
            gates: vec![unknown; graph.gates.len()],
        };
        for (position, event) in graph.events_below(&everything).into_iter().enumerate() {
            let own = graph.events[event]
                .probability
                .map(|id| Bounds::exactly(graph.expressions[id].value));
            rough.events[event] =
                Enclosure { bounds: own.unwrap_or(Bounds::UNKNOWN), events: [position; 2] };
        }
        for gate in graph.gates_below(&everything) {
            rough.gates[gate] = rough.enclose(&graph.gates[gate].formula);
        }
        rough
    }

    pub fn of(&self, formula: &Formula) -> Bounds {
        self.enclose(formula).bounds
    }

    fn enclose(&self, formula: &Formula) -> Enclosure {
        let operands: Vec<_> = formula.operands().iter().map(|own| self.enclose(own)).collect();
        let all = operands.iter().fold(Enclosure::TRUE, |all, next| all.both(*next));
        let any =
            operands.iter().fold(Enclosure::TRUE, |none, next| none.both(next.negated())).negated();
        match formula {
            Formula::Event(event) => self.events[*event],
            Formula::Gate(gate) => self.gates[*gate],
            Formula::Constant(true) => Enclosure::TRUE,
            Formula::Constant(false) => Enclosure::TRUE.negated(),
            Formula::Not(_) => all.negated(),
            Formula::AtLeast(1, _) => any,
            Formula::AtLeast(least, _) if *least == operands.len() => all,
            // A vote lies between the conjunction and the disjunction.
            Formula::AtLeast(least, _) if (1..operands.len()).contains(least) => {
                let least = [any.bounds.least[0], all.bounds.least[1]];
                Enclosure {
                    bounds: Bounds { least, most: [all.bounds.most[0], any.bounds.most[1]] },
                    ..all
                }
            }
            _ => Enclosure { bounds: Bounds::UNKNOWN, ..all },
        }
    }
}
