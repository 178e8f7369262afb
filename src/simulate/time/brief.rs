//! Code that notices brief delays, and notes the shortest in [`header::BRIEFEST`].
//!
//! A constant bound is noticed when its clock is set, wherever the two are compared. Any other bound
//! or rate is noticed in the draw that reads it. Neither depends on what has been drawn, so the
//! delays can be drawn again after a rebase without changing the distribution of the run.

use std::collections::{HashMap, HashSet};

use crate::network::notation::{Slot, block, now};
use crate::network::{
    Access, Address, Arithmetic, Effects, Expr, Maths, Network, Owner, Program, Type, VariableId,
    header,
};
use crate::simulate::probes::Probes;

/// A delay is brief if it is below this share of the local time. An instant is 4 millionths of that.
pub const BRIEF: f64 = 1.0 / (1u64 << 24) as f64;
/// An exponential delay ties with nothing, so its mean may be shorter by this factor. So may the
/// difference of two bounds, which needs only to be seen.
pub const RATE_MARGIN: f64 = 1024.0;
/// A bound in a variable that is further ahead than this share of its size is not so by rounding.
pub const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// Two bounds that differ by less than this share are meant to be the same.
const LEAST_GAP: f64 = 1.0 / (1u64 << 27) as f64;

fn briefest() -> Slot {
    Slot::scratch(header::BRIEFEST, Access::Real)
}

/// Code that yields whether a brief delay has been noted.
pub fn has_brief_delay() -> Expr {
    briefest().get().below(f64::INFINITY)
}

/// Code that notes a delay if it is brief, and `condition` holds. The delay is evaluated repeatedly.
pub fn note(delay: Expr, condition: Expr) -> Expr {
    Expr::all([delay.clone().below(now() * BRIEF), delay.clone().above(0.0), condition])
        .then([briefest().update(|briefest| briefest.min(delay))])
}

/// The same for the mean of an exponential delay.
pub fn note_rate(rate: Expr, condition: Expr) -> Expr {
    let mean = Expr::Maths(Maths::QUOTIENT, vec![RATE_MARGIN.into(), rate.clone()]);
    (rate * now()).above(RATE_MARGIN / BRIEF).then([note(mean, condition)])
}

/// Code that notes how long a clock at this speed takes to cover each steady term of a sum. In
/// `t - start >= 1e-4` that is the only sign of a brief delay.
pub fn note_addends(sum: &Expr, speed: &Expr, program: &Program) -> Expr {
    let steady = addends(sum)
        .into_iter()
        .filter(|term| !term.reads_clock(program) && !term.has_call() && **term != Expr::Real(0.0));
    let time = |term: &Expr| Expr::Maths(Maths::QUOTIENT, vec![term.clone(), speed.clone()]).abs();
    block(steady.map(|term| note(time(term), Expr::TRUE)))
}

pub(super) fn addends(sum: &Expr) -> Vec<&Expr> {
    match sum.unchecked() {
        Expr::RealOp(Arithmetic::Add | Arithmetic::Subtract, pair, _) => {
            pair.iter().flat_map(addends).collect()
        }
        term => vec![term],
    }
}

/// What a network and a query compare their clocks with.
#[derive(Default)]
pub struct Scales {
    /// Every clock.
    pub(super) clocks: Vec<Address>,
    /// The clocks that are compared on their own, each with a bound.
    pub(super) bounds: Vec<(Address, Expr)>,
    /// For each variable, the shortest time that its ordinary clocks must be able to tell, if that
    /// can become brief.
    finest: HashMap<VariableId, f64>,
    /// Each such time, with the bound that it comes from.
    brief_bounds: Vec<[f64; 2]>,
}

impl Scales {
    pub fn new(network: &Network, probes: &Probes, program: &Program) -> Self {
        let clocks = program.scalars().filter(|(.., ty)| matches!(ty, Type::Clock { .. }));
        let mut scales =
            Self { clocks: clocks.map(|(_, address, _)| address).collect(), ..Self::default() };
        let (mut constants, mut known) = (Vec::new(), HashSet::new());
        each_bound(network, probes, program, |side, bound| {
            if let Expr::Load(clock, Access::Clock) = side
                && let (Some(address), Owner::State(_)) = (clock.fixed(), clock.owner)
                && is_global(bound)
                && bound.constant().is_none_or(|value| known.insert((address, value)))
            {
                scales.bounds.push((address, bound.clone()));
            }
            let value = match bound {
                Expr::ToReal(_) => Some(1.0),
                _ => bound.constant().map(|value| value.real().abs()).filter(|it| it.is_normal()),
            };
            constants.extend(value.into_iter().flat_map(|value| {
                ordinary_clocks(side, program).map(move |variable| (value, variable))
            }));
        });
        scales.find_finest(constants, probes.bound.time() * BRIEF);
        scales
    }

    fn find_finest(&mut self, mut constants: Vec<(f64, VariableId)>, longest: f64) {
        constants.sort_by(|a, b| a.0.total_cmp(&b.0));
        constants.dedup();
        for &(value, variable) in &constants {
            let below = constants.partition_point(|(other, _)| *other < value * (1.0 - LEAST_GAP));
            let above = constants.partition_point(|(other, _)| *other <= value * (1.0 + LEAST_GAP));
            let neighbours = below.checked_sub(1).into_iter().chain([above]);
            let gaps = neighbours.filter_map(|at| constants.get(at)).map(|(it, _)| it - value);
            let scale = gaps.fold(value, |scale, gap| scale.min(RATE_MARGIN * gap.abs()));
            if scale < longest {
                let finest = self.finest.entry(variable).or_insert(scale);
                *finest = finest.min(scale);
                self.brief_bounds.push([scale, value]);
            }
        }
        self.brief_bounds.dedup();
    }

    /// The update, followed by code that notes the shortest bound on a clock that it may set.
    pub fn noting(&self, update: Expr, program: &Program) -> Expr {
        if self.finest.is_empty() {
            return update;
        }
        let written = Effects::of(program, [&update]).writes.into_iter();
        let scales = written.filter_map(|region| self.finest.get(&region.variable()?).copied());
        match scales.reduce(f64::min) {
            Some(scale) => block([update, note(scale.into(), Expr::TRUE)]),
            None => update,
        }
    }

    /// The longest constant bound that needs a finer time than this date gives.
    pub(super) fn longest_brief_bound(&self, date: f64) -> f64 {
        let brief = self.brief_bounds.iter().filter(|[scale, _]| *scale < date * BRIEF);
        brief.fold(0.0, |longest, [_, bound]| bound.max(longest))
    }
}

/// Calls `visit` with the two sides of each comparison in which only the first reads a clock.
fn each_bound(
    network: &Network,
    probes: &Probes,
    program: &Program,
    mut visit: impl FnMut(&Expr, &Expr),
) {
    each_code(network, probes, program, |node| {
        if let Expr::CompareClocks(_, parts, _) = node {
            match [0, 1].map(|side| parts[side].reads_clock(program)) {
                [true, false] => visit(&parts[0], parts[1].unchecked()),
                [false, true] => visit(&parts[1], parts[0].unchecked()),
                _ => {}
            }
        }
    });
}

/// Calls `visit` with each node of the conditions, the updates and the functions.
pub(super) fn each_code(
    network: &Network,
    probes: &Probes,
    program: &Program,
    mut visit: impl FnMut(&Expr),
) {
    let invariants = network.locations.iter().flat_map(|location| &location.invariant);
    let guards = network.edges.iter().flat_map(|edge| &edge.guard);
    let labels = invariants.chain(guards).chain(probes.all()).map(|label| &label.expr);
    let updates = network.edges.iter().map(|edge| &edge.update);
    for code in labels.chain(updates).chain(program.functions.iter().map(|it| &it.body)) {
        code.walk(&mut |node| visit(node));
    }
}

fn ordinary_clocks(side: &Expr, program: &Program) -> impl Iterator<Item = VariableId> {
    let mut found = Vec::new();
    side.walk(&mut |node| {
        if let Expr::Load(place, Access::Clock) = node
            && let Owner::State(variable) = place.owner
        {
            found.extend((!program.variables[variable].has_flow).then_some(variable));
        }
    });
    found.into_iter()
}

/// Whether an expression can be evaluated at any time, and changes nothing.
fn is_global(expr: &Expr) -> bool {
    !expr.has(|node| match node {
        Expr::Load(place, _) => !matches!(place.owner, Owner::State(_) | Owner::Constant),
        Expr::Assign(_) | Expr::Previous | Expr::Call(..) | Expr::Random(..) => true,
        _ => false,
    })
}
