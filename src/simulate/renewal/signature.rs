//! What the future of a run depends on: its locations, and the values of its live scalars.
//!
//! Delays that have been drawn are no part of it, since drawing them again leaves a run's distribution
//! as it is. Nor is a hidden lifetime whose clock is at 0, for the same reason.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::network::notation::block;
use crate::network::{
    Access, Address, Cell, Effects, Expr, Label, Liveness, Network, Relation, Scalar, Type, clock,
    drift,
};
use crate::simulate::branching::{Lifetime, hidden_lifetimes};

/// A state in which the plant starts afresh, and to which a run has kept coming back.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Anchor {
    /// The memory of a run in that state, and its [key](Signature::key).
    pub cells: Vec<u64>,
    pub key: u64,
    /// The usual time and the usual number of steps between two visits.
    pub period: f64,
    pub steps: u64,
}

/// Takes the signatures of the states of one network.
pub struct Signature<'n> {
    network: &'n Network,
    liveness: Liveness,
    lifetimes: Vec<Option<Lifetime>>,
    /// For a clock that is only compared with constants, the greatest of those.
    ceilings: HashMap<Address, f64>,
}

/// What a signature says of one scalar.
enum Value {
    Exactly(Cell),
    Reads(f64),
    Beyond(f64),
}

impl<'n> Signature<'n> {
    pub fn new(network: &'n Network, observed: &[&Expr]) -> Self {
        Self {
            network,
            liveness: Liveness::new(network, observed),
            lifetimes: hidden_lifetimes(network, &network.program, observed),
            ceilings: ceilings(network, observed),
        }
    }

    /// The number of cells in a state.
    pub fn cells(&self) -> usize {
        self.network.program.initial.len()
    }

    /// A hash of the signature. Clocks are rounded in it, since their values carry rounding errors.
    pub(super) fn key(&self, memory: &[Cell]) -> u64 {
        let (network, mut hasher) = (self.network, DefaultHasher::new());
        network.process_ids().for_each(|id| network.location_of(id, memory).0.hash(&mut hasher));
        for (_, value) in self.values(memory) {
            match value {
                Value::Exactly(cell) => cell.hash(&mut hasher),
                Value::Reads(time) => (time as f32).to_bits().hash(&mut hasher),
                Value::Beyond(_) => u32::MAX.hash(&mut hasher),
            }
        }
        hasher.finish()
    }

    /// The condition that a state has the signature of an anchor.
    pub fn condition(&self, anchor: &Anchor) -> Label {
        let (network, memory) = (self.network, memory(&anchor.cells));
        let locations = network.process_ids().map(|process| {
            let location = i64::from(network.location_of(process, &memory).0);
            network.location_place(process).load(Access::Int).is(location)
        });
        let values = self.values(&memory).map(|(scalar, value)| self.test(scalar, value));
        Label { expr: Expr::all(locations.chain(values)), span: Default::default() }
    }

    /// Whether every run starts in an anchor, given that one has.
    pub fn is_certain_start(&self, anchor: &Anchor) -> bool {
        let start = Effects::of(&self.network.program, [&self.network.start]);
        let is_drawn = |(scalar, _): (Scalar, Value)| {
            start.writes.iter().any(|region| region.variable() == Some(scalar.variable))
        };
        !start.is_random || !self.values(&memory(&anchor.cells)).any(is_drawn)
    }

    /// The network whose runs start in this state, at time 0.
    pub fn starting_in(&self, cells: &[u64]) -> Network {
        let (memory, mut network) = (memory(cells), self.network.clone());
        let live: Vec<Address> = self.values(&memory).map(|(scalar, _)| scalar.address).collect();
        for (_, address, ty) in self.network.program.scalars() {
            network.program.initial[address] = match ty {
                Type::Clock { .. } if live.contains(&address) => {
                    clock::read(&memory, address).into()
                }
                Type::Clock { .. } => 0.0.into(),
                _ => memory[address],
            };
        }
        network.start = block(self.fresh_lifetimes(&memory).map(|lifetime| self.draw(lifetime)));
        network
    }

    fn draw(&self, Lifetime { life, survival, .. }: &Lifetime) -> Expr {
        let variable = self.network.program.variable_at(*life);
        let life = Scalar { variable, address: *life, access: Access::Real };
        life.place().store(Access::Real, survival.draw.clone())
    }

    fn fresh_lifetimes(&self, memory: &[Cell]) -> impl Iterator<Item = &Lifetime> {
        let own = |process| self.lifetimes[self.network.location_of(process, memory)].as_ref();
        let all = self.network.process_ids().filter_map(own);
        all.filter(|lifetime| clock::read(memory, lifetime.clock) == 0.0)
    }

    fn values(&self, memory: &[Cell]) -> impl Iterator<Item = (Scalar, Value)> {
        let fresh: Vec<_> = self.fresh_lifetimes(memory).map(|lifetime| lifetime.life).collect();
        let live = self.liveness.in_state(self.network, memory);
        live.filter(move |scalar| !fresh.contains(&scalar.address))
            .map(|scalar| (scalar, self.value(scalar, memory)))
    }

    fn value(&self, scalar: Scalar, memory: &[Cell]) -> Value {
        if scalar.access != Access::Clock {
            return Value::Exactly(memory[scalar.address]);
        }
        let time = clock::read(memory, scalar.address);
        match self.ceilings.get(&scalar.address) {
            // A clock that has just come to its ceiling may be a rounding error past it.
            Some(ceiling) if time as f32 > *ceiling as f32 => Value::Beyond(*ceiling),
            _ => Value::Reads(time),
        }
    }

    fn test(&self, scalar: Scalar, value: Value) -> Expr {
        let load = scalar.place().load(scalar.access);
        let (relation, time) = match value {
            Value::Exactly(cell) if scalar.access == Access::Int => return load.is(cell.int()),
            Value::Exactly(cell) => return load.is(cell.real()),
            Value::Reads(time) => (Relation::Equal, Expr::Real(time)),
            Value::Beyond(ceiling) => (Relation::Greater, Expr::Real(ceiling)),
        };
        let drift = drift(&load, &time, &self.network.program);
        Expr::CompareClocks(relation, Box::new([load, time, drift]), Default::default())
    }
}

fn memory(cells: &[u64]) -> Vec<Cell> {
    cells.iter().copied().map(Cell).collect()
}

/// Beyond the greatest constant that a clock is compared with, all its values are alike, if it has no
/// flow and nothing else reads it.
fn ceilings(network: &Network, observed: &[&Expr]) -> HashMap<Address, f64> {
    let (mut ceilings, mut other_uses) = (HashMap::new(), vec![0; network.program.variables.len()]);
    let variable = |address| network.program.variable_at(address);
    let mut visit = |node: &Expr| match node {
        Expr::Load(place, Access::Clock) | Expr::Address(place) => {
            let used = place.scalar_region().and_then(|region| region.variable());
            used.into_iter().for_each(|used| other_uses[used] += 1)
        }
        Expr::Assign(assign) if assign.value.constant().is_none() => {
            let used = assign.target.scalar_region().and_then(|region| region.variable());
            used.into_iter().for_each(|used| other_uses[used] += 1)
        }
        Expr::CompareClocks(_, sides, _) => {
            if let [Expr::Load(place, Access::Clock), Expr::Real(limit), _]
            | [Expr::Real(limit), Expr::Load(place, Access::Clock), _] = &**sides
                && let Some(address) = place.fixed()
            {
                let ceiling = ceilings.entry(address).or_insert(*limit);
                *ceiling = limit.max(*ceiling);
                other_uses[variable(address)] -= 1;
            }
        }
        _ => {}
    };
    let controls = network.locations.iter().flat_map(|location| network.controls(location));
    let flows = network.locations.iter().flat_map(|location| &location.flows);
    let code = controls.chain(flows.map(|flow| &flow.rate)).chain(network.statements());
    code.chain(observed.iter().copied()).for_each(|code| code.walk(&mut visit));
    ceilings.retain(|address, _| {
        let variable = variable(*address);
        other_uses[variable] == 0i64 && !network.program.variables[variable].has_flow
    });
    ceilings
}
