//! The initial states: each way to fill in what has no initial value that the restrictions allow.

use std::sync::Arc;

use rand::SeedableRng;

use super::Checked;
use super::expression::Context;
use super::scope::Scopes;
use super::structure::Structure;
use super::term::{INT32, Sort};
use crate::base::{Diagnostic, ErrorKind, Sources};
use crate::network::{Address, Cell, Expr, Fault, Rng, Starts, evaluate};

/// The most values that may be tried, and that the initial states may have in all.
const MAX_TRIALS: usize = 1 << 25;

/// The values that a cell may start with.
type Values = Vec<std::ops::RangeInclusive<i64>>;

/// A part of the restriction, which may fail before all the cells that it reads have been filled in.
enum Test<'a> {
    All(Vec<Self>),
    Any(Vec<Self>),
    /// It can be evaluated once this many have.
    Atom(usize, &'a Expr),
}

impl<'a> Test<'a> {
    fn new(expr: &'a Expr, open: &[(Address, Values)]) -> Self {
        let is_read = |(cell, _): &(Address, Values)| {
            expr.has(|it| matches!(it, Expr::Load(place, _) if place.offset == *cell))
        };
        match expr {
            Expr::All(parts) => Self::All(parts.iter().map(|it| Self::new(it, open)).collect()),
            Expr::Any(parts) => Self::Any(parts.iter().map(|it| Self::new(it, open)).collect()),
            _ => Self::Atom(open.iter().rposition(is_read).map_or(0, |last| last + 1), expr),
        }
    }

    fn has_atom_at(&self, filled: usize) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().any(|it| it.has_atom_at(filled)),
            Self::Atom(needed, _) => *needed == filled,
        }
    }

    /// An atom that faults may hold, since the parts before it may keep it from being evaluated.
    fn may_hold(&self, filled: usize, memory: &mut [Cell]) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|it| it.may_hold(filled, memory)),
            Self::Any(parts) => parts.iter().any(|it| it.may_hold(filled, memory)),
            Self::Atom(needed, expr) => *needed > filled || holds(expr, memory).unwrap_or(true),
        }
    }
}

fn holds(expr: &Expr, memory: &mut [Cell]) -> Result<bool, Box<Fault>> {
    evaluate(expr, &[], memory, &mut Rng::seed_from_u64(0)).map(Cell::is_true)
}

struct Search<'a> {
    sources: &'a Sources,
    open: Vec<(Address, Values)>,
    restriction: &'a Expr,
    /// For each number of cells that have been filled in, the conjuncts of which more can then be tested.
    tests: Vec<Vec<&'a Test<'a>>>,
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
    let conjuncts = match Test::new(&restriction, &open) {
        Test::All(parts) => parts,
        only => vec![only],
    };
    let due = |filled| conjuncts.iter().filter(|it| it.has_atom_at(filled)).collect();
    let (tests, memory) = ((0..=open.len()).map(due).collect(), &mut scopes.program.initial);
    let (restriction, found) = (&restriction, Vec::new());
    let mut search =
        Search { sources, open, restriction, tests, memory, found, count: 0, trials: 0 };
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
        if !self.tests[filled].iter().all(|test| test.may_hold(filled, self.memory)) {
            return Ok(());
        }
        let Some((cell, values)) = self.open.get(filled).cloned() else { return self.add_state() };
        values.into_iter().flatten().try_for_each(|value| {
            self.memory[cell] = value.into();
            self.fill_in(filled + 1)
        })
    }

    fn add_state(&mut self) -> Checked<()> {
        if holds(self.restriction, self.memory).map_err(|fault| fault.diagnostic(self.sources))? {
            self.found.extend(self.open.iter().map(|(cell, _)| self.memory[*cell]));
            self.count += 1;
        }
        Ok(())
    }
}
