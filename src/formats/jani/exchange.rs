//! Makes the assignments of one command act at once, though its processes move one after another.
//!
//! Whatever a later process reads and an earlier one may write, the sender first copies. A variable that two
//! of them may write has a flag, by which the second notices. The last one clears all that, so that it does not
//! tell states apart.

use std::collections::{BTreeMap, BTreeSet};

use super::edge::{Destination, Edges};
use super::reward::{Counter, Impulse};
use super::scope::Scopes;
use super::structure::Factor;
use crate::network::notation::block;
use crate::network::{Access, Address, Expr, FaultKind, Limits, Owner, Place, Range, Type};

/// The variables that all commands share for this.
#[derive(Default)]
pub struct Spares {
    copies: BTreeMap<Address, Place>,
    flags: BTreeMap<Address, Place>,
    temporaries: Vec<Place>,
}

pub struct Exchange<'a> {
    /// For each cell that is copied, the cell, its copy, and how both are read.
    copies: BTreeMap<Address, (Place, Place, Access)>,
    flags: BTreeMap<Address, Place>,
    counted: Vec<(&'a Counter<'a>, Impulse)>,
    last_factor: usize,
}

fn add_loads(expr: &Expr, loads: &mut BTreeMap<Address, (Place, Access)>) {
    expr.walk(&mut |node| {
        if let Expr::Load(place, access) = node {
            loads.insert(place.offset, ((**place).clone(), *access));
        }
    });
}

/// The assignments of a destination that change the state.
fn stores<'a>(
    scopes: &'a Scopes,
    destination: &'a Destination,
) -> impl Iterator<Item = (usize, &'a Place, &'a Expr)> {
    let place = |id: &usize| scopes.variables[*id].place.as_ref();
    destination.assigned.iter().filter_map(move |(id, term)| Some((*id, place(id)?, &term.expr)))
}

impl<'a> Exchange<'a> {
    pub fn new(
        scopes: &mut Scopes,
        spares: &mut Spares,
        edges: &Edges,
        factors: &[Factor],
        counted: Vec<(&'a Counter<'a>, Impulse)>,
    ) -> Self {
        let mut this = Self {
            copies: BTreeMap::new(),
            flags: BTreeMap::new(),
            counted,
            last_factor: factors.len().saturating_sub(1),
        };
        let mut written = BTreeSet::new();
        for (position, factor) in factors.iter().enumerate() {
            for (cell, (place, access)) in this
                .loads(scopes, edges, position, factor)
                .into_iter()
                .filter(|it| written.contains(&it.0))
            {
                let ty = scopes
                    .program
                    .type_at(&place)
                    .and_then(Type::range)
                    .map_or(Type::Real, |it| Type::Int(it.hull(Range::BOOL)));
                let copy =
                    spares.copies.entry(cell).or_insert_with(|| scopes.allocate("(copy)", ty));
                this.copies.insert(cell, (place, copy.clone(), access));
            }
            let destinations = edges.of(factor).flat_map(|edge| &edge.destinations);
            let own = BTreeSet::from_iter(
                destinations.flat_map(|it| stores(scopes, it)).map(|it| it.1.offset),
            );
            for &cell in own.intersection(&written) {
                let flag = spares
                    .flags
                    .entry(cell)
                    .or_insert_with(|| scopes.allocate("(assigned)", Type::Bool));
                this.flags.insert(cell, flag.clone());
            }
            written
                .extend(own.into_iter().chain([scopes.instances[factor.element].location.offset]));
        }
        this
    }

    /// What a factor reads after the senders and the receivers have been chosen.
    fn loads(
        &self,
        scopes: &Scopes,
        edges: &Edges,
        position: usize,
        factor: &Factor,
    ) -> BTreeMap<Address, (Place, Access)> {
        let mut loads = BTreeMap::new();
        for edge in edges.of(factor) {
            let may_be_merged = [&edge.guard, &edge.weight]
                .into_iter()
                .filter(|_| factor.edges.len() > 1 && edge.is_timed);
            may_be_merged.chain([&edge.check]).for_each(|expr| add_loads(expr, &mut loads));
            for destination in &edge.destinations {
                add_loads(&destination.probability, &mut loads);
                stores(scopes, destination).for_each(|(.., value)| add_loads(value, &mut loads));
                self.counted.iter().for_each(|(_, impulse)| {
                    add_loads(&impulse.at(position, destination), &mut loads)
                });
            }
        }
        loads
    }

    /// What the sender does first.
    pub fn prelude(&self) -> Vec<Expr> {
        let copy = |(place, copy, access): &(Place, Place, Access)| {
            copy.clone().store(*access, place.clone().load(*access))
        };
        let counts =
            self.counted.iter().map(|(counter, impulse)| counter.add(impulse.fixed.clone()));
        self.copies.values().map(copy).chain(counts).collect()
    }

    /// An expression of the factor at some position, which reads the state before the transition.
    pub fn before(&self, factor: usize, expr: &Expr) -> Expr {
        if factor == 0 || self.copies.is_empty() {
            return expr.clone();
        }
        let mut copied =
            |place: &Place| self.copies.get(&place.offset).map_or(place, |it| &it.1).clone();
        expr.map(&mut |operand| self.before(factor, operand), &mut copied)
    }

    /// All that a destination of the factor at some position does.
    pub fn update(
        &self,
        scopes: &mut Scopes,
        spares: &mut Spares,
        factor: usize,
        destination: &Destination,
    ) -> Vec<Expr> {
        let count = |(counter, impulse): &(&Counter, Impulse)| {
            counter.add(self.before(factor, &impulse.at(factor, destination)))
        };
        let (mut steps, mut put_off) = (Vec::from_iter(self.counted.iter().map(count)), Vec::new());
        let all = Vec::from_iter(
            stores(scopes, destination)
                .map(|(id, place, value)| (id, place.clone(), self.before(factor, value))),
        );
        for (position, (id, place, value)) in all.iter().enumerate() {
            let (access, span) =
                (scopes.variables[*id].domain.access(), scopes.variables[*id].span);
            if let Some(flag) = self.flags.get(&place.offset) {
                steps.push(
                    flag.clone()
                        .load(Access::Int)
                        .checked(Limits::Int(Range::new(0, 0)), FaultKind::AssignedTwice.at(span)),
                );
                steps.push(flag.clone().store(Access::Int, Expr::TRUE));
            }
            let reads_it = |later: &(usize, Place, Expr)| {
                later.2.has(|node| matches!(node, Expr::Load(from, _) if **from == *place))
            };
            if all[position + 1..].iter().any(reads_it) {
                let temporary = spares.temporary(scopes, put_off.len());
                steps.push(temporary.clone().store(access, value.clone()));
                put_off.push(place.clone().store(access, temporary.load(access)));
            } else {
                steps.push(place.clone().store(access, value.clone()));
            }
        }
        steps
            .into_iter()
            .chain(put_off)
            .chain(self.clearing().filter(|_| factor == self.last_factor))
            .collect()
    }

    fn clearing(&self) -> impl Iterator<Item = Expr> {
        let copies = self.copies.values().map(|(_, copy, access)| (copy, *access));
        let zero = |access| if access == Access::Int { Expr::Int(0) } else { Expr::Real(0.0) };
        let all = copies.chain(self.flags.values().map(|flag| (flag, Access::Int)));
        all.map(move |(place, access)| place.clone().store(access, zero(access)))
    }
}

impl Spares {
    fn temporary(&mut self, scopes: &mut Scopes, position: usize) -> Place {
        if position == self.temporaries.len() {
            self.temporaries
                .push(Place::at(Owner::Scratch, scopes.program.slot(Access::Int).address));
        }
        self.temporaries[position].clone()
    }
}

/// The steps that do something, as one statement.
pub fn statement(steps: impl IntoIterator<Item = Expr>) -> Expr {
    block(steps.into_iter().filter(|step| !step.is_idle()))
}
