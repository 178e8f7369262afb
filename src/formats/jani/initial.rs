//! The initial states: each way to fill in what has no initial value that the restrictions allow.

use std::sync::Arc;

use rand::SeedableRng;

use super::Checked;
use super::expression::Context;
use super::scope::Scopes;
use super::structure::Structure;
use super::term::{INT32, Sort};
use crate::base::{Diagnostic, ErrorKind, Sources};
use crate::network::{Address, Cell, Expr, Rng, Starts, evaluate};

/// The most values that may be tried, and that the initial states may have in all.
const MAX_TRIALS: usize = 1 << 25;

/// The values that a cell may start with.
type Values = Vec<std::ops::RangeInclusive<i64>>;

struct Search<'a> {
    sources: &'a Sources,
    open: Vec<(Address, Values)>,
    /// The conjuncts that can be tested once each number of cells has been filled in.
    tests: Vec<Vec<Expr>>,
    memory: &'a mut [Cell],
    found: Vec<Cell>,
    count: usize,
    trials: usize,
}

/// Writes the first of them into the program, and gives them all if there are several.
pub fn choose(
    scopes: &mut Scopes,
    structure: &Structure,
    sources: &Sources,
) -> Checked<Option<Arc<Starts>>> {
    let (open, restriction, root) =
        (open_cells(scopes, structure)?, restriction(scopes, structure)?, scopes.root);
    let mut tests = vec![Vec::new(); open.len() + 1];
    for conjunct in if let Expr::All(parts) = restriction { parts } else { vec![restriction] } {
        let is_read = |(cell, _): &(Address, Values)| {
            conjunct.has(|it| matches!(it, Expr::Load(place, _) if place.offset == *cell))
        };
        tests[open.iter().rposition(is_read).map_or(0, |last| last + 1)].push(conjunct);
    }
    let memory = &mut scopes.program.initial;
    let mut search =
        Search { sources, open, tests, memory, found: Vec::new(), count: 0, trials: 0 };
    search.fill_in(0)?;
    let Search { open, memory, found: values, count, .. } = search;
    let cells = Vec::from_iter(open.into_iter().map(|(cell, _)| cell));
    cells.iter().zip(&values).for_each(|(cell, value)| memory[*cell] = *value);
    match count {
        0 => Err(root
            .get("restrict-initial")
            .unwrap_or(root)
            .error("the restrictions allow no initial state")),
        count => Ok((count > 1).then(|| Arc::new(Starts { cells, values }))),
    }
}

fn open_cells(scopes: &mut Scopes, structure: &Structure) -> Checked<Vec<(Address, Values)>> {
    let mut open = Vec::new();
    for (element, instance) in structure.elements.iter().zip(&scopes.instances) {
        let ids = std::collections::BTreeSet::from_iter(
            element
                .initial_locations
                .iter()
                .map(|it| i64::from(instance.first_location) + *it as i64),
        );
        scopes.program.initial[instance.location.offset] = ids.first().copied().unwrap_or(0).into();
        open.extend(
            (ids.len() > 1)
                .then(|| (instance.location.offset, ids.iter().map(|id| *id..=*id).collect())),
        );
    }
    for variable in scopes.variables.iter().filter(|variable| variable.initial.is_none()) {
        let [low, high] = variable.domain.bounds;
        if variable.domain.sort == Sort::Real || low == INT32[0] || high == INT32[1] {
            return Err(Diagnostic::unsupported(
                Some(variable.span),
                "a variable with no initial value that is not a bounded integer",
            ));
        }
        open.extend(
            variable
                .place
                .iter()
                .map(|place| (place.offset, vec![variable.domain.range().values()])),
        );
    }
    Ok(open)
}

fn restriction(scopes: &Scopes, structure: &Structure) -> Checked<Expr> {
    let elements = structure
        .elements
        .iter()
        .enumerate()
        .map(|(position, element)| (Some(position), element.json));
    let part = |(element, json): (Option<usize>, &super::Json)| {
        json.wrapped("restrict-initial")?
            .map_or(Ok(Expr::TRUE), |it| scopes.condition(it, Context::of(element)))
    };
    Ok(Expr::all(elements.chain([(None, scopes.root)]).map(part).collect::<Checked<Vec<_>>>()?))
}

impl Search<'_> {
    fn fill_in(&mut self, filled: usize) -> Checked<()> {
        self.trials += 1;
        if self.trials.max(self.found.len()) > MAX_TRIALS {
            return Err(Diagnostic::new("the model has too many initial states to list")
                .of_kind(ErrorKind::Limit));
        }
        for test in &self.tests[filled] {
            let value = evaluate(test, &[], self.memory, &mut Rng::seed_from_u64(0));
            if !value.map_err(|fault| fault.diagnostic(self.sources))?.is_true() {
                return Ok(());
            }
        }
        let Some((cell, values)) = self.open.get(filled).cloned() else {
            self.found.extend(self.open.iter().map(|(cell, _)| self.memory[*cell]));
            self.count += 1;
            return Ok(());
        };
        values.into_iter().flatten().try_for_each(|value| {
            self.memory[cell] = value.into();
            self.fill_in(filled + 1)
        })
    }
}
