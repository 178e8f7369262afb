//! Turns the tracer's tape into [`Equations`], with the inputs first and nothing that is not needed.

use super::super::equations::{Equations, Test};
use super::super::formula::{Kind, Node, Op, Tape, Term};
use super::{Binding, Tracer};
use crate::network::Cell;

/// Gives the nodes their new numbers. Each use of a constant becomes a parameter of its own, so
/// that the equations are the same whether or not two constants happen to be equal.
struct Numbering<'t> {
    tape: &'t Tape,
    new: Vec<Node>,
    first_constant: Node,
    constants: Vec<Cell>,
}

impl Numbering<'_> {
    fn of(&mut self, node: Node) -> Node {
        let Some(value) = self.tape.term(node).constant() else { return self.new[node as usize] };
        self.constants.push(value.into());
        self.first_constant + self.constants.len() as Node - 1
    }
}

impl<'t> Tracer<'t> {
    pub(super) fn extract(mut self, rates: &[Term], values: &[Term]) -> (Equations, Binding) {
        let mut tests: Vec<_> = self.tests.drain().collect();
        tests.sort_unstable_by_key(|(_, position)| *position);
        let of_tests = tests.iter().flat_map(|(test, _)| {
            [test.value, test.slack].into_iter().chain(test.boundary.into_iter().flatten())
        });
        let results: Vec<Node> =
            rates.iter().chain(values).map(|term| term.node).chain(of_tests).collect();
        let is_needed = self.tape.needed_by(results.iter().copied());
        self.parameters.retain(|(_, term)| is_needed[term.node as usize]);
        let computed: Vec<Term> = (0..self.tape.size() as Node)
            .map(|node| self.tape.term(node))
            .filter(|term| is_needed[term.node as usize] && term.kind().arity() > 0)
            .collect();

        let (mut ops, mut numbering) = self.inputs(&computed, &results);
        let inputs = ops.len() as Node;
        for term in computed {
            numbering.new[term.node as usize] = ops.len() as Node;
            ops.push(term.op().map(|operand| numbering.of(operand)));
        }
        let mut number = |node| numbering.of(node);
        let states = self.states.iter().zip(rates);
        let equations = Equations {
            ops,
            inputs,
            states: states.map(|(state, rate)| (state.role, number(rate.node))).collect(),
            values: values.iter().map(|value| number(value.node)).collect(),
            tests: (tests.into_iter())
                .map(|(test, _)| Test {
                    value: number(test.value),
                    slack: number(test.slack),
                    boundary: test.boundary.map(|nodes| nodes.map(&mut number)),
                    ..test
                })
                .collect(),
        };
        (equations, self.bind(numbering.constants))
    }

    /// The operations for the states, the cells and the constants, and their numbers.
    fn inputs(&self, computed: &[Term], results: &[Node]) -> (Vec<Op>, Numbering<'t>) {
        let is_constant = |node: &&Node| self.tape.term(**node).constant().is_some();
        let uses = |term: &Term| term.op().inputs().iter().filter(is_constant).count();
        let constants =
            computed.iter().map(uses).sum::<usize>() + results.iter().filter(is_constant).count();
        let mut new = vec![0; self.tape.size()];
        let states = self.states.iter().map(|state| state.term);
        for (number, term) in (0..).zip(states.chain(self.parameters.iter().map(|(_, term)| *term)))
        {
            new[term.node as usize] = number;
        }
        let first_constant = self.states.len() + self.parameters.len();
        let input = |position: usize| Op {
            kind: if position < self.states.len() { Kind::State } else { Kind::Parameter },
            operands: [position as Node, 0, 0],
        };
        let numbering = Numbering {
            tape: self.tape,
            new,
            first_constant: first_constant as Node,
            constants: Vec::new(),
        };
        ((0..first_constant + constants).map(input).collect(), numbering)
    }

    fn bind(mut self, constants: Vec<Cell>) -> Binding {
        self.binding
            .readers
            .sort_unstable_by_key(|reader| (reader.test, reader.owner, reader.site));
        self.binding.readers.dedup();
        Binding {
            clocks: self.states.iter().map(|state| state.clock).collect(),
            cells: self.parameters.iter().map(|(cell, _)| *cell).collect(),
            constants,
            ..self.binding
        }
    }
}
