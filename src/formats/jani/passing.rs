//! Commands in which one automaton reads what another has assigned with a lower index.
//!
//! What an edge assigns then depends on the edges that it is taken with. So such a command is split into one for
//! each combination of edges, in which each edge is a copy that knows the assignments of the others.

use std::collections::HashSet;

use super::structure::{Command, Edge, Factor, Structure};
use super::{Checked, Json, Value};

const MAX_COMBINATIONS: usize = 10_000;

#[derive(Clone, Copy)]
struct Assignment<'d> {
    element: usize,
    index: i64,
    json: &'d Json,
    /// Whether it belongs to one of several destinations, and so is made only by chance.
    is_chance: bool,
}

type Names<'d> = HashSet<&'d str>;

pub fn index(assignment: &Json) -> Checked<i64> {
    match assignment.allow(&["ref", "value", "index"])?.get("index") {
        None => Ok(0),
        Some(Json { value: Value::Int(index), .. }) => Ok(*index),
        Some(other) => Err(other.error("expected an integer")),
    }
}

impl Assignment<'_> {
    /// Whether another automaton may read or overrule it.
    fn is_passed(&self, all: &[Self], globals: &Names) -> bool {
        let Some(name) = self.json.text_of("ref").ok().filter(|it| globals.contains(it)) else {
            return false;
        };
        let mut later = all.iter().filter(|it| it.element != self.element && it.index > self.index);
        later.any(|it| it.json.mentions(&|text| text == "call" || text == name))
    }
}

impl<'d> Structure<'d> {
    pub(super) fn split_passing(&mut self, root: &Json) -> Checked<()> {
        let globals = root.list("variables")?.iter().flat_map(|it| it.text_of("name")).collect();
        for command in std::mem::take(&mut self.commands) {
            match self.first_passed(&command.factors, &globals, |_| true)? {
                Some(passed) => self.split(&command, passed, &globals)?,
                None => self.commands.push(command),
            }
        }
        Ok(())
    }

    fn assignments(&self, factors: &[Factor]) -> Checked<Vec<Assignment<'d>>> {
        let mut all = Vec::new();
        for factor @ &Factor { element, .. } in factors {
            for edge in self.edges_of(factor) {
                let own = edge.destinations.iter().map(|it| (it.0, edge.destinations.len() > 1));
                for (holder, is_chance) in own.chain([(edge.json, false)]) {
                    for json in holder.list("assignments")? {
                        all.push(Assignment { element, index: index(json)?, json, is_chance });
                    }
                }
            }
        }
        Ok(all)
    }

    fn first_passed(
        &self,
        factors: &[Factor],
        globals: &Names,
        counts: fn(&Assignment) -> bool,
    ) -> Checked<Option<&'d Json>> {
        let all = if factors.len() > 1 { self.assignments(factors)? } else { Vec::new() };
        let last = all.iter().map(|it| it.index).max();
        let mut early = all.iter().filter(|it| Some(it.index) < last && counts(it));
        Ok(early.find(|it| it.is_passed(&all, globals)).map(|it| it.json))
    }

    fn split(&mut self, command: &Command, passed: &Json, globals: &Names) -> Checked<()> {
        let count = command.factors.iter().map(|it| it.edges.len()).fold(1, usize::saturating_mul);
        if count > MAX_COMBINATIONS {
            let what =
                format!("passing a value in more than {MAX_COMBINATIONS} combinations of edges");
            return Err(passed.unsupported(&what));
        }
        for factors in (0..count).map(|number| combination(&command.factors, number)) {
            if let Some(json) = self.first_passed(&factors, globals, |it| it.is_chance)? {
                return Err(json.unsupported(
                    "passing a value to another automaton from one of several destinations",
                ));
            }
            let all = self.assignments(&factors)?;
            let factors = factors.iter().map(|factor| self.copy(factor, &all)).collect();
            self.commands.push(Command { name: command.name.clone(), factors, ..*command });
        }
        Ok(())
    }

    fn copy(&mut self, &Factor { element, ref edges }: &Factor, all: &[Assignment<'d>]) -> Factor {
        let others = all.iter().filter(|it| it.element != element && !it.is_chance);
        let own = &mut self.elements[element].edges;
        let mut copy: Edge = own[edges[0]].clone();
        copy.company = others.map(|it| (it.element, it.json)).collect();
        own.push(copy);
        Factor { element, edges: vec![own.len() - 1] }
    }
}

/// The combination with some number, as factors of one edge each.
fn combination(factors: &[Factor], mut number: usize) -> Vec<Factor> {
    let only = |Factor { element, edges }: &Factor| {
        let edge = edges[number % edges.len()];
        number /= edges.len();
        Factor { element: *element, edges: vec![edge] }
    };
    factors.iter().map(only).collect()
}
