//! Ratchets: numbers that only ever move one way, such as a stock of spares, wear, or a calendar.

use std::collections::{BTreeMap, HashSet};

use super::{
    Access, Address, Arithmetic, Assign, Expr, Network, Owner, Place, Region, Relation, Type,
    VariableId,
};

/// One scalar of the state, and the way in which it moves.
pub(super) struct Ratchet<'n> {
    network: &'n Network,
    address: Address,
    access: Access,
    rises: bool,
}

/// The assignments to scalars that are known before a run, and the variables that may be written
/// in other ways.
#[derive(Default)]
struct Writes<'n> {
    assignments: BTreeMap<Address, Vec<&'n Assign>>,
    hidden: HashSet<VariableId>,
}

impl Network {
    /// The data that updates only ever raise or only ever lower, and the clocks that just run.
    pub(super) fn ratchets(&self) -> impl Iterator<Item = Ratchet<'_>> {
        let Writes { assignments, hidden } = self.writes();
        self.program.scalars().filter_map(move |(variable, address, ty)| {
            let rises = match (assignments.get(&address), ty) {
                _ if hidden.contains(&self.program.variable_at(address)) => None,
                (None, Type::Clock { .. }) if !variable.has_flow => Some(true),
                (None, _) | (_, Type::Clock { .. }) => None,
                (Some(all), _) => all.iter().map(|one| rises(one)).reduce(if_agreed)?,
            }?;
            Some(Ratchet { network: self, address, access: Access::of(ty), rises })
        })
    }

    fn writes(&self) -> Writes<'_> {
        let mut writes = Writes::default();
        self.statements().for_each(|code| code.walk(&mut |node| writes.add(node)));
        writes
    }
}

impl<'n> Writes<'n> {
    fn add(&mut self, node: &'n Expr) {
        let region = match node {
            Expr::Assign(assign) => assign.target.scalar_region(),
            Expr::Address(place) => place.scalar_region(),
            Expr::Copy(places, _) => places[0].scalar_region(),
            _ => None,
        };
        match (node, region) {
            (Expr::Assign(assign), Some(Region::Scalar(_, address))) => {
                self.assignments.entry(address).or_default().push(assign)
            }
            _ => self.hidden.extend(region.and_then(Region::variable)),
        }
    }
}

fn if_agreed(left: Option<bool>, right: Option<bool>) -> Option<bool> {
    left.filter(|_| left == right)
}

/// Whether an assignment such as `n++`, `wear += random(1)` or `lost = lost || p` raises its target.
/// Gives `None` for one that may move it either way.
fn rises(assign: &Assign) -> Option<bool> {
    let is_old = |expr: &Expr| *expr == Expr::Previous || reads(expr, assign.target.fixed());
    match assign.value.unchecked() {
        Expr::IntOp(op, pair, _) | Expr::RealOp(op, pair, _) if is_old(&pair[0]) => match op {
            Arithmetic::Add => is_positive(&pair[1]),
            Arithmetic::Subtract => is_positive(&pair[1]).map(|is_positive| !is_positive),
            _ => None,
        },
        Expr::Any(parts) if parts.iter().any(is_old) => Some(true),
        Expr::All(parts) if parts.iter().any(is_old) => Some(false),
        _ => None,
    }
}

/// A random step counts as positive, since a random walk settles no more than a rising number does.
fn is_positive(step: &Expr) -> Option<bool> {
    match step.unchecked() {
        Expr::Random(..) => Some(true),
        step => number(step).map(|step| step > 0.0),
    }
}

fn number(expr: &Expr) -> Option<f64> {
    match *expr {
        Expr::Int(value) => Some(value as f64),
        Expr::Real(value) => Some(value),
        _ => None,
    }
}

/// Whether an expression is just the scalar at this address.
fn reads(expr: &Expr, address: Option<Address>) -> bool {
    match expr {
        Expr::ToReal(inner) => reads(inner, address),
        Expr::Load(place, _) => address.is_some() && place.fixed() == address,
        _ => false,
    }
}

impl Ratchet<'_> {
    pub fn address(&self) -> Address {
        self.address
    }

    pub fn is_clock(&self) -> bool {
        self.access == Access::Clock
    }

    /// The condition that it has yet to pass a constant that it is compared with. If there is none, a
    /// clock has nothing ahead, and data may go on to the end of its range.
    pub fn has_more_ahead(&self, observed: &[&Expr]) -> Expr {
        let (network, mut tests) = (self.network, Vec::new());
        let controls = network.locations.iter().flat_map(|location| network.controls(location));
        for code in controls.chain(network.statements()).chain(observed.iter().copied()) {
            code.walk(&mut |node| tests.extend(self.is_short_of(node)));
        }
        if tests.is_empty() && !self.is_clock() { self.is_short_of_end() } else { Expr::any(tests) }
    }

    /// For a comparison of the ratchet with a constant, the same one with the relation that holds
    /// before it is passed.
    fn is_short_of(&self, node: &Expr) -> Option<Expr> {
        let (relation, sides) = match node {
            Expr::Compare(relation, sides) => (*relation, &sides[..]),
            Expr::CompareClocks(relation, sides, _) => (*relation, &sides[..2]),
            _ => return None,
        };
        let own = sides.iter().position(|side| reads(side, Some(self.address)))?;
        number(&sides[1 - own])?;
        let before = before_passing(relation, self.rises == (own == 0));
        let mut test = node.clone();
        if let Expr::Compare(relation, _) | Expr::CompareClocks(relation, ..) = &mut test {
            *relation = before;
        }
        Some(test)
    }

    fn is_short_of_end(&self) -> Expr {
        let program = &self.network.program;
        let place = Place::at(Owner::State(program.variable_at(self.address)), self.address);
        match program.type_at(&place).and_then(Type::range) {
            Some(range) if self.rises => place.load(self.access).below(range.high),
            Some(range) => place.load(self.access).above(range.low),
            None => Expr::TRUE,
        }
    }
}

/// What holds of two sides for as long as `relation` has yet to change, if the left one gains on the
/// right or else loses.
fn before_passing(relation: Relation, gains: bool) -> Relation {
    match relation {
        _ if !gains => before_passing(relation.mirrored(), true).mirrored(),
        Relation::AtMost | Relation::Greater => Relation::AtMost,
        _ => Relation::Less,
    }
}
