//! The values with which a model compares what it draws.
//!
//! `random(1) < p` is a branch with weights by another name. A biased draw is told of such thresholds, so that
//! it can choose among the stretches between them as it would among branches.

use std::collections::{HashMap, HashSet};

use rand::SeedableRng;

use crate::network::{
    Address, Cell, Distribution, Effects, Expr, FunctionId, Network, Program, Rng, evaluate, header,
};

/// The most thresholds of one update.
const MAX_THRESHOLDS: usize = 32;

/// Those of one update, each with the distribution of the draw.
#[derive(Clone, Debug, Default)]
pub struct Thresholds(Vec<(&'static Distribution, Expr)>);

/// For each cell, what it is compared with anywhere in a network.
pub struct Comparisons<'n>(HashMap<Address, Vec<&'n Expr>>);

/// Each side of a comparison, with the other.
fn sides(node: &Expr) -> impl Iterator<Item = (&Expr, &Expr)> {
    let pair = if let Expr::Compare(_, pair) = node { Some(pair) } else { None };
    pair.into_iter()
        .flat_map(|pair| [(pair[0].unchecked(), &pair[1]), (pair[1].unchecked(), &pair[0])])
}

impl<'n> Comparisons<'n> {
    pub fn new(network: &'n Network) -> Self {
        let (mut found, bodies) =
            (HashMap::<_, Vec<_>>::new(), network.program.functions.iter().map(|it| &it.body));
        for code in network.expressions().chain(bodies) {
            code.walk(&mut |node| {
                for (side, other) in sides(node) {
                    if let Expr::Load(place, _) = side
                        && side.is_real(&network.program)
                    {
                        found.entry(place.offset).or_default().push(other);
                    }
                }
            });
        }
        Self(found)
    }

    pub fn thresholds(&self, program: &Program, update: &Expr) -> Thresholds {
        let mut found = Vec::new();
        self.collect(program, update, &mut HashSet::new(), &mut found);
        let is_known =
            |value: &Expr| value.is_real(program) && Effects::of(program, [value]).is_pure();
        let known = found.into_iter().filter(|(_, value)| is_known(value));
        Thresholds(known.take(MAX_THRESHOLDS).map(|(law, value)| (law, value.clone())).collect())
    }

    fn collect<'e>(
        &'e self,
        program: &'e Program,
        code: &'e Expr,
        seen: &mut HashSet<FunctionId>,
        found: &mut Vec<(&'static Distribution, &'e Expr)>,
    ) {
        let of_cell = |cell: Address, value: &'e Expr| {
            self.0.get(&cell).into_iter().flatten().map(move |it| (value, *it))
        };
        code.walk(&mut |node| {
            let mut pairs = Vec::from_iter(sides(node));
            if let Expr::Assign(assign) = node {
                pairs.extend(of_cell(assign.target.offset, &assign.value));
            } else if let Expr::Call(id, arguments, _) = node {
                let function = &program.functions[*id];
                pairs.extend(
                    function
                        .parameters
                        .iter()
                        .zip(arguments)
                        .flat_map(|(it, value)| of_cell(it.0, value)),
                );
                if function.effects.is_random && seen.insert(*id) {
                    self.collect(program, &function.body, seen, found);
                }
            }
            found.extend(pairs.into_iter().filter_map(
                |(value, threshold)| match value.unchecked() {
                    Expr::Random(law, _) => Some((*law, threshold)),
                    _ => None,
                },
            ));
        });
    }
}

impl Thresholds {
    /// Their values for a draw that is about to be made. Some may be those of another draw, or not be up to
    /// date, which costs a little efficiency and no correctness.
    pub fn values(&self, law: &Distribution, program: &Program, memory: &mut [Cell]) -> Vec<f64> {
        let (fuel, rng) = (memory[header::FUEL], &mut Rng::seed_from_u64(0));
        let value = |(_, expr): &(_, Expr)| {
            let mut copy = expr
                .has(|it| matches!(it, Expr::Call(..) | Expr::Assign(_) | Expr::Fold(_)))
                .then(|| memory.to_vec());
            evaluate(expr, &program.functions, copy.as_deref_mut().unwrap_or(memory), rng)
                .ok()
                .map(Cell::real)
        };
        let values =
            self.0.iter().filter(|(own, _)| own.name == law.name).filter_map(value).collect();
        memory[header::FUEL] = fuel;
        values
    }
}
