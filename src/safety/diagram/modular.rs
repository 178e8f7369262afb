//! A Boolean function as a tree of BDDs over events that no two of them share.

use super::{Budget, Diagram, Halt};

/// The chances that something is false and that it is true. Each keeps its digits when it is tiny,
/// which taking one from 1 would not.
pub type Chances = [f64; 2];

/// What a variable of a module stands for.
#[derive(Clone, Copy, Debug)]
pub enum Input {
    Event(usize),
    /// An earlier module, which is false while all its events are.
    Module(usize),
}

#[derive(Clone, Debug)]
pub struct Module {
    pub diagram: Diagram,
    pub inputs: Vec<Input>,
    /// Whether it is known that no input turns it from true to false by becoming true.
    pub is_monotone: bool,
}

/// The last module is the function itself, and each other is an input of one later module.
#[derive(Clone, Debug)]
pub struct ModularFunction {
    pub modules: Vec<Module>,
}

impl Module {
    /// The chances of each variable, from the probabilities of events and the earlier modules.
    pub fn input_chances(&self, events: &[f64], modules: &[Chances]) -> Vec<Chances> {
        let chances = |input: &Input| match *input {
            Input::Event(event) => [1.0 - events[event], events[event]],
            Input::Module(module) => modules[module],
        };
        self.inputs.iter().map(chances).collect()
    }
}

impl Diagram {
    /// The chances of each node, with independent variables.
    pub fn chances(&self, variables: &[Chances], budget: Budget) -> Result<Vec<Chances>, Halt> {
        let mut all = Vec::with_capacity(self.nodes.len());
        all.extend([[1.0, 0.0], [0.0, 1.0]]);
        for node in &self.nodes[2..] {
            budget.pace(all.len())?;
            let ([off, on], low, high) = (variables[node.variable], all[node.low], all[node.high]);
            all.push([off * low[0] + on * high[0], off * low[1] + on * high[1]]);
        }
        Ok(all)
    }
}

impl ModularFunction {
    /// The function of one diagram, whose variables are the events.
    pub fn flat(diagram: Diagram, events: usize) -> Self {
        let inputs = (0..events).map(Input::Event).collect();
        Self { modules: vec![Module { diagram, inputs, is_monotone: false }] }
    }

    /// The chances of each module.
    pub fn chances(&self, events: &[f64], budget: Budget) -> Result<Vec<Chances>, Halt> {
        let mut all = Vec::with_capacity(self.modules.len());
        for module in &self.modules {
            let inputs = module.input_chances(events, &all);
            all.push(module.diagram.chances(&inputs, budget)?[module.diagram.root]);
        }
        Ok(all)
    }

    pub fn probability(&self, events: &[f64], budget: Budget) -> Result<f64, Halt> {
        Ok(self.chances(events, budget)?[self.modules.len() - 1][1].min(1.0))
    }

    /// For each event, whether the function depends on it.
    pub fn support(&self, events: usize) -> Vec<bool> {
        let (mut is_tested, mut matters) = (vec![false; events], vec![false; self.modules.len()]);
        matters[self.modules.len() - 1] = true;
        for (id, module) in self.modules.iter().enumerate().rev() {
            for node in
                module.diagram.nodes[2..].iter().take(if matters[id] { usize::MAX } else { 0 })
            {
                match module.inputs[node.variable] {
                    Input::Event(event) => is_tested[event] = true,
                    Input::Module(inner) => matters[inner] = true,
                }
            }
        }
        is_tested
    }
}
