//! Macrostates: the groups of states that share one importance.
//!
//! The key of a state's macrostate is an expression like any other. It is compiled into the kernel as a
//! probe, so a run goes at full speed for as long as it stays in one macrostate.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::Hash;

use rand::{Rng as _, SeedableRng};

use super::forcing::{Forcing, Hazard};
use crate::network::notation::{Slot, by_halves};
use crate::network::{
    Access, Address, Arithmetic, BitOp, Cell, Effects, Expr, Influence, InitialState, LocationId,
    Network, Owner, Place, Program, Region, Type, Variable, VariableId,
};

/// A variable with more scalars than this is left out of the key.
const MAX_SCALARS: u32 = 256;
/// This many variables whose names differ only in their digits are taken as an array.
const LEAST_FAMILY: usize = 5;
const DISTANCE_STEPS: f64 = 24.0;
/// An odd number with well-mixed bits, from Steele, Lea and Flood's SplitMix.
pub const SCRAMBLER: u64 = 0xbf58_476d_1ce4_e5b9;

/// Which states are told apart. All three see only what can affect the query, see no clock, and see
/// large integers and real numbers only roughly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abstraction {
    /// Every location and every variable.
    Exact,
    /// How many processes are in each location of a template, apart from those with other rates, and
    /// the values of variables without regard to their process or their index.
    Symmetric,
    /// How many processes are in each location of a template, whatever their rates, and the rough size
    /// of the integers that the query reads.
    Coarse,
}

/// The states of a network, grouped by an abstraction.
pub struct Macrostates {
    /// The key of the macrostate that a state is in, as a real.
    pub key: Expr,
    /// For each location, a number that it shares with the locations from which one trial serves for all.
    pub trial_classes: Vec<u32>,
    /// Whether some locations or variables are taken as alike.
    pub is_lumped: bool,
}

/// Builds [`Macrostates`].
pub struct MacrostateBuilder<'a> {
    pub network: &'a Network,
    pub program: &'a mut Program,
    pub cone: &'a Influence,
    pub forcing: &'a Forcing,
    pub abstraction: Abstraction,
}

impl MacrostateBuilder<'_> {
    /// `observed` are the query's expressions.
    pub fn build(mut self, observed: &[&Expr], distance: Option<&Expr>) -> Macrostates {
        let mut start = InitialState::new(self.network, self.program);
        let classes = self.location_classes(self.abstraction, &mut start);
        // A step is tried for each rate even where macrostates ignore rates, or the high ones would drown the low.
        let trial_classes = match self.abstraction {
            Abstraction::Coarse => self.location_classes(Abstraction::Symmetric, &mut start),
            _ => classes.clone(),
        };
        let mut scalars = self.scalars(observed);
        scalars.extend(distance.map(|distance| Scalar::of_distance(distance, &mut start)));
        let groups = numbered(scalars.iter().map(|scalar| &scalar.group));
        let is_lumped = self.lumps_locations(&classes) || has_repeats(&groups);
        let mut terms = self.location_terms(&classes);
        let scratch = self.program.local(Access::Int);
        terms.extend(
            scalars
                .into_iter()
                .zip(groups)
                .map(|(scalar, group)| mixed(scalar.value, group, scratch)),
        );
        // A sum does not depend on the order of its terms, which is what makes like processes alike.
        let key = Expr::ToReal(Box::new(
            by_halves(terms, Expr::plus).unwrap_or(Expr::Int(0)) & ((1i64 << 52) - 1),
        ));
        Macrostates { key, trial_classes, is_lumped }
    }

    fn lumps_locations(&self, classes: &[u32]) -> bool {
        let matters = |id: &LocationId| self.cone.has_process(self.network.locations[*id].process);
        has_repeats(
            &self.network.location_ids().filter(matters).map(|id| classes[id]).collect::<Vec<_>>(),
        )
    }

    fn location_classes(&self, abstraction: Abstraction, start: &mut InitialState) -> Vec<u32> {
        let (network, families) = (self.network, self.families());
        numbered(network.location_ids().map(|id| {
            let (location, hazard) = (&network.locations[id], self.forcing.hazards[id].as_ref());
            let detail = match (abstraction, hazard) {
                (Abstraction::Exact, _) => Some(u64::from(id.0)),
                (Abstraction::Coarse, _) | (_, None) => None,
                (_, Some(Hazard::Lifetime(lifetime))) => Some(lifetime.survival.fingerprint()),
                (_, Some(Hazard::Rate)) => location
                    .rate
                    .as_ref()
                    .and_then(|rate| start.value(&rate.expr))
                    .map(f64::to_bits),
            };
            (families[id].as_ref().ok_or((location.span, &location.name)), hazard.is_some(), detail)
        }))
    }

    /// A language with no templates has many processes of one edge in their place. They are told by the
    /// variables that they write.
    fn families(&self) -> Vec<Option<String>> {
        let (network, program) = (self.network, &*self.program);
        let family = |id: LocationId| {
            let edge =
                network.locations[id].edges.first().filter(|_| self.forcing.is_switched[id])?;
            let Effects { reads, writes, .. } =
                Effects::of(program, [&network.edges[*edge].update]);
            let stems = |regions: BTreeSet<Region>| {
                let mut stems = Vec::from_iter(
                    variables(regions).into_iter().map(|it| stem(&program.variables[it].name)),
                );
                stems.sort();
                stems
            };
            (!writes.is_empty()).then(|| format!("{:?}", [reads, writes].map(stems)))
        };
        let all = Vec::from_iter(network.location_ids().map(family));
        let mut sizes = HashMap::<_, usize>::new();
        all.iter().for_each(|family| *sizes.entry(family).or_default() += 1);
        all.iter().map(|family| family.clone().filter(|_| sizes[family] >= LEAST_FAMILY)).collect()
    }

    fn location_terms(&mut self, classes: &[u32]) -> Vec<Expr> {
        let keys = self.program.table(classes.iter().map(|class| Cell(random_bits(*class))));
        let processes =
            self.network.process_ids().filter(|process| self.cone.has_process(*process));
        processes
            .map(|process| keys.get(self.network.location_place(process).load(Access::Int)))
            .collect()
    }

    fn scalars(&self, observed: &[&Expr]) -> Vec<Scalar> {
        let (program, hidden) = (&*self.program, self.forcing.hidden_cells());
        let (changing, read) = (
            self.changing_variables(),
            variables(Effects::of(program, observed.iter().copied()).reads),
        );
        let is_seen = |id: &VariableId| {
            self.cone.has_variable(*id)
                && changing.contains(id)
                && program.variables[*id].ty.cells() <= MAX_SCALARS
                && (self.abstraction != Abstraction::Coarse || read.contains(id))
        };
        let seen = (0..program.variables.len()).map(VariableId::new).filter(is_seen);
        let scalars = seen.flat_map(|id| {
            let variable = &program.variables[id];
            variable
                .ty
                .scalars()
                .into_iter()
                .map(move |(offset, ty)| (id, variable.address.plus(offset), ty))
        });
        let scalars = scalars.filter(|(id, address, _)| {
            !hidden.contains(address) && self.cone.has_region(&Region::Scalar(*id, *address))
        });
        let mut scalars =
            Vec::from_iter(scalars.filter_map(|(id, address, ty)| self.scalar(id, address, ty)));
        if self.abstraction != Abstraction::Exact {
            join_numbered(&mut scalars);
        }
        scalars
    }

    /// Those that some transition may write, and the integers that are drawn at the start. Reals that are
    /// drawn only then have a bias of their own.
    fn changing_variables(&self) -> HashSet<VariableId> {
        let updates = self.network.edges.iter().map(|edge| &edge.update);
        let mut drawn = variables(Effects::of(self.program, [&self.network.start]).writes);
        drawn.retain(|id| self.program.variables[*id].ty.range().is_some());
        drawn.extend(variables(Effects::of(self.program, updates).writes));
        drawn
    }

    fn scalar(&self, id: VariableId, address: Address, ty: &Type) -> Option<Scalar> {
        let load = |access| Place::at(Owner::State(id), address).load(access);
        let is_coarse = self.abstraction == Abstraction::Coarse;
        let value = match ty {
            Type::Bool => load(Access::Int),
            Type::Int(_) => leading_bits(
                Expr::ToReal(Box::new(load(Access::Int))),
                if is_coarse { 2 } else { 4 },
            ),
            Type::Real if !is_coarse => leading_bits(load(Access::Real), 0),
            _ => return None,
        };
        Some(Scalar { value, group: self.group(&self.program.variables[id], address) })
    }

    /// The name of a scalar, without its process and its indices unless the abstraction is exact.
    fn group(&self, variable: &Variable, address: Address) -> String {
        let name = variable.name_at(address);
        if self.abstraction == Abstraction::Exact {
            return name;
        }
        // What stands between brackets is an index, or the argument of a template.
        name.split(['[', ']', '(', ')']).step_by(2).collect()
    }
}

/// A value in the key. Those of one group can change places without changing it.
struct Scalar {
    value: Expr,
    group: String,
}

impl Scalar {
    /// A distance, in steps of which the initial state is [`DISTANCE_STEPS`] from the goal.
    fn of_distance(distance: &Expr, start: &mut InitialState) -> Self {
        let initial = start.value(distance).filter(|initial| initial.is_normal());
        let steps = distance.clone() * (DISTANCE_STEPS / initial.map_or(1.0, f64::abs));
        let value = Expr::ToInt(Box::new((steps.max(0.0).min(2.0 * DISTANCE_STEPS)) + 0.999));
        Self { value, group: "(distance)".to_owned() }
    }
}

fn stem(name: &str) -> String {
    name.replace(|it: char| it.is_ascii_digit(), "")
}

/// A language with no arrays has `fork1`, `fork2` and so on in their place.
fn join_numbered(scalars: &mut [Scalar]) {
    let mut names = HashMap::<String, HashSet<String>>::new();
    for scalar in &*scalars {
        names.entry(stem(&scalar.group)).or_default().insert(scalar.group.clone());
    }
    for scalar in
        scalars.iter_mut().filter(|scalar| names[&stem(&scalar.group)].len() >= LEAST_FAMILY)
    {
        scalar.group = stem(&scalar.group);
    }
}

fn variables(regions: impl IntoIterator<Item = Region>) -> HashSet<VariableId> {
    regions.into_iter().filter_map(|region| region.variable()).collect()
}

/// Gives equal items equal numbers, counting from 0.
fn numbered<T: Eq + Hash>(items: impl Iterator<Item = T>) -> Vec<u32> {
    let mut numbers = HashMap::new();
    let number = |item| {
        let next = numbers.len() as u32;
        *numbers.entry(item).or_insert(next)
    };
    items.map(number).collect()
}

fn has_repeats(numbers: &[u32]) -> bool {
    numbers.iter().collect::<HashSet<_>>().len() < numbers.len()
}

fn random_bits(seed: u32) -> u64 {
    rand_xoshiro::SplitMix64::seed_from_u64(seed.into()).next_u64()
}

/// The sign, the exponent and the first few digits of a real, which is a logarithmic scale.
fn leading_bits(real: Expr, digits: u32) -> Expr {
    real.bits(BitOp::OfReal) & (-1i64 << (f64::MANTISSA_DIGITS - 1 - digits))
}

/// A hash of a value and its group.
fn mixed(value: Expr, group: u32, scratch: Slot) -> Expr {
    let scrambled = |value: Expr| value.int_op(Arithmetic::Multiply, SCRAMBLER as i64);
    let first = scratch.set(scrambled(value.plus(random_bits(!group) as i64)));
    scrambled(first ^ scratch.get().int_op(Arithmetic::ShiftRight, 29))
}
