//! Bounds from two small BDDs for each gate: one that implies it, and one that it implies.
//!
//! A BDD that grows too large is pruned to one that implies it. The negation of a gate is pruned in
//! the same way, so the bounds hold whether the tree is coherent or not.

use super::build::Tally;
use super::order::Heuristic;
use super::{Block, Bounds, Decomposition};
use crate::safety::diagram::{Budget, Diagram, Edge, Halt, Input, Manager};

/// The sizes of BDD that are tried in turn. The last are tried only if a deadline would end the work.
const SIZES: [usize; 7] = [1 << 6, 1 << 8, 1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18];
const SIZES_WITHOUT_DEADLINE: usize = 3;
/// Up to this size every variable order is tried, and beyond it only the best.
const SIZE_OF_TRIALS: usize = 1 << 8;

impl Decomposition {
    /// Narrows the bounds with ever larger diagrams, for as long as the budget lasts.
    pub fn bounds(&self, probabilities: &[f64], budget: Budget) -> Bounds {
        let (mut best, mut heuristics) = (Bounds::UNKNOWN, Vec::from(Heuristic::ALL));
        for &size in &SIZES[..budget.deadline.map_or(SIZES_WITHOUT_DEADLINE, |_| SIZES.len())] {
            let attempt =
                |own| Some((own, self.bounds_within(size, own, probabilities, budget).ok()?));
            let mut found: Vec<_> = heuristics.into_iter().filter_map(attempt).collect();
            found.sort_by(|a, b| a.1.width().total_cmp(&b.1.width()));
            best = found.iter().fold(best, |best, (_, bounds)| best.and_also(*bounds));
            heuristics = found.into_iter().map(|(heuristic, _)| heuristic).collect();
            heuristics.truncate(if size < SIZE_OF_TRIALS { usize::MAX } else { 1 });
            if best.is_tight() {
                break;
            }
        }
        best
    }

    fn bounds_within(
        &self,
        size: usize,
        heuristic: Heuristic,
        probabilities: &[f64],
        budget: Budget,
    ) -> Result<Bounds, Halt> {
        let mut all: Vec<Bounds> = Vec::new();
        for block in &self.blocks {
            budget.tick()?;
            let heuristic =
                if block.suits(heuristic) { heuristic } else { Heuristic::LightestFirst };
            let order = block.order(heuristic, budget)?;
            let bounds = |input: &usize| match block.inputs[*input] {
                Input::Event(event) => Bounds::exactly(probabilities[event]),
                Input::Module(module) => all[module],
            };
            let variables = order.iter().map(bounds).collect();
            all.push(
                Pruner { manager: Manager::new(budget), variables, size }.enclose(block, &order)?,
            );
        }
        Ok(all.pop().unwrap_or(Bounds::UNKNOWN))
    }
}

/// Builds BDDs that imply the gates of a block, and that imply their negations.
struct Pruner<'p> {
    manager: Manager<'p>,
    variables: Vec<Bounds>,
    size: usize,
}

impl Pruner<'_> {
    fn enclose(&mut self, block: &Block, order: &[usize]) -> Result<Bounds, Halt> {
        // For each node, a function that implies it and one that it implies.
        let mut built = vec![[Edge::FALSE; 2]; order.len() + 1];
        for (variable, input) in order.iter().enumerate() {
            built[input + 1] = [self.manager.variable(variable)?; 2];
        }
        let mut uses = block.fan_outs();
        for vote in &block.gates {
            built.push([Edge::FALSE; 2]);
            for side in [0, 1] {
                let tally = Tally::new(vote, |operand| along(operand, &built)[side], &self.manager);
                let (last, edge) = (built.len() - 1, self.gate(tally, side == 1, &mut built)?);
                built[last][side] = edge;
            }
            for node in vote.operands.iter().map(|operand| operand.node()) {
                uses[node] -= 1;
                built[node] = if uses[node] == 0 { [Edge::FALSE; 2] } else { built[node] };
            }
        }
        let [inner, outer] = along(block.root, &built).map(|edge| self.measure(edge));
        let (inner, outer) = (inner?, outer?);
        Ok(Bounds { least: [outer.least[0], inner.least[1]], most: [inner.most[0], outer.most[1]] })
    }

    /// A vote is monotone in its operands and in its partial counts, so each may be rounded.
    fn gate(
        &mut self,
        mut tally: Tally,
        is_upper: bool,
        built: &mut [[Edge; 2]],
    ) -> Result<Edge, Halt> {
        loop {
            self.manager.table.budget.tick()?;
            if self.manager.is_untidy() {
                self.manager.collect(built.iter_mut().flatten().chain(tally.edges()))?;
            }
            if let Some(result) = tally.advance(&mut self.manager)? {
                return Ok(result);
            }
            for count in tally.open_counts() {
                let pruned = self.prune(tally.reached[count].negated_if(is_upper))?;
                tally.reached[count] = pruned.negated_if(is_upper);
            }
        }
    }

    /// Keeps the nodes through which the function is most likely to be true, and makes the rest false.
    fn prune(&mut self, edge: Edge) -> Result<Edge, Halt> {
        let diagram = self.manager.export(edge)?;
        if diagram.nodes.len() <= self.size {
            return Ok(edge);
        }
        let worths = self.worths(&diagram)?;
        let mut ranked = worths.clone();
        let threshold = *ranked.select_nth_unstable_by(self.size, |a, b| b.total_cmp(a)).1;
        let mut images = vec![Edge::FALSE, Edge::TRUE];
        for (node, worth) in diagram.nodes.iter().zip(worths).skip(2) {
            self.manager.table.step()?;
            let [low, high] = [node.low, node.high]
                .map(|id| if worth > threshold { images[id] } else { Edge::FALSE });
            images.push(self.manager.node(node.variable as u32, low, high)?);
        }
        Ok(images[diagram.root])
    }

    fn worths(&self, diagram: &Diagram) -> Result<Vec<f64>, Halt> {
        let middle = |own: &Bounds| [0, 1].map(|truth| own.least[truth].midpoint(own.most[truth]));
        let chances: Vec<_> = self.variables.iter().map(middle).collect();
        let below = diagram.chances(&chances, self.manager.table.budget)?;
        let above = diagram.path_weights(|variable| chances[variable]);
        Ok(above.into_iter().zip(below).map(|(reach, own)| reach * own[1]).collect())
    }

    /// Bounds on a BDD whose variables have bounds. Each node takes the worse end of its variable.
    fn measure(&mut self, edge: Edge) -> Result<Bounds, Halt> {
        let diagram = self.manager.export(edge)?;
        let bounds = diagram.fold_up([0.0, 1.0].map(Bounds::exactly), |variable, low, high| {
            let Bounds { least, most } = self.variables[variable];
            let ends = |low: f64, high: f64| {
                [most[0] * low + least[1] * high, least[0] * low + most[1] * high]
            };
            Bounds {
                least: [0, 1]
                    .map(|truth| ends(low.least[truth], high.least[truth]))
                    .map(|[a, b]| a.min(b)),
                most: [0, 1]
                    .map(|truth| ends(low.most[truth], high.most[truth]))
                    .map(|[a, b]| a.max(b)),
            }
        });
        Ok(bounds[diagram.root])
    }
}

fn along(edge: Edge, built: &[[Edge; 2]]) -> [Edge; 2] {
    let [inner, outer] = built[edge.node()];
    if edge.is_negated() { [!outer, !inner] } else { [inner, outer] }
}
