//! Code as a text that is the same wherever the meaning plainly is, under a renaming of cells.
//!
//! Places in the source are left out, functions are written where they are called, and working space is
//! numbered as it appears. A quantifier is written out, and the operands of a sum, a conjunction or a
//! disjunction are sorted.

use std::collections::{HashMap, HashSet};

use crate::network::{
    Access, Address, Arithmetic, Effects, Expr, FaultKind, Fold, FoldKind, Index, LocationId,
    Network, Owner, Place, ProcessId, Relation, VariableId,
};

/// The nodes after which a printer gives up.
const MAX_NODES: usize = 8_000_000;

/// It gives `None` for code that reaches a renamed cell in a way that it cannot follow.
pub struct Printer<'n> {
    network: &'n Network,
    changing: &'n [Address],
    names: HashMap<Address, Address>,
    /// The variables that have a renamed cell, and do not keep their shape under the renaming.
    scattered: HashSet<VariableId>,
    /// Whether quantifiers are written out. If not, the text is good only for telling code apart.
    is_exact: bool,
    working_space: HashMap<Address, usize>,
    bound: HashMap<Address, i64>,
    nodes: usize,
}

impl<'n> Printer<'n> {
    pub fn rough(
        network: &'n Network,
        changing: &'n [Address],
        names: HashMap<Address, Address>,
    ) -> Self {
        let (scattered, working_space, bound) = Default::default();
        Self {
            network,
            changing,
            names,
            scattered,
            is_exact: false,
            working_space,
            bound,
            nodes: 0,
        }
    }

    pub fn exact(
        network: &'n Network,
        changing: &'n [Address],
        names: HashMap<Address, Address>,
    ) -> Self {
        let variables: HashSet<_> =
            names.keys().map(|cell| network.program.variable_at(*cell)).collect();
        let is_scattered = |id: &VariableId| {
            let cells = network.program.cells_of(crate::network::Region::Whole(*id));
            let mut shifts = cells.map(|cell| Some(names.get(&cell)?.0.wrapping_sub(cell.0)));
            let first = shifts.next().flatten();
            first.is_none() || shifts.any(|shift| shift != first)
        };
        let scattered = variables.into_iter().filter(is_scattered).collect();
        Self { scattered, is_exact: true, ..Self::rough(network, changing, names) }
    }

    pub fn expression(&mut self, expr: &Expr) -> Option<String> {
        self.working_space.clear();
        self.print(expr)
    }

    pub fn process(&mut self, id: ProcessId) -> Option<String> {
        let (network, process) = (self.network, &self.network.processes[id]);
        let mut text = process.priority.to_string();
        self.working_space.clear();
        for location in network.locations_of(id).map(|id| &network.locations[id]) {
            let [invariant, rate] =
                [&location.invariant, &location.rate].map(|it| it.as_ref().map(|it| &it.expr));
            text +=
                &format!("\n{:?} {}; {}", location.kind, self.list(invariant)?, self.list(rate)?);
            for edge in location.edges.iter().map(|edge| &network.edges[*edge]) {
                let select = edge
                    .select
                    .variables
                    .iter()
                    .map(|(_, cell, range)| (self.number(*cell), *range));
                let (select, target) =
                    (Vec::from_iter(select), edge.target.0 - process.locations.start);
                let channel = edge
                    .sync
                    .iter()
                    .map(|it| Some((it.direction, self.place(&it.channel, false)?)));
                text +=
                    &format!("\n {target} {select:?} {:?}", channel.collect::<Option<Vec<_>>>()?);
                for part in [
                    edge.guard.as_ref().map(|it| &it.expr),
                    edge.weight.as_ref(),
                    Some(&edge.update),
                ] {
                    text += &format!("; {}", self.list(part)?);
                }
            }
        }
        Some(text)
    }

    fn list<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Option<String> {
        Some(exprs.into_iter().map(|expr| self.print(expr)).collect::<Option<Vec<_>>>()?.join(","))
    }

    fn print(&mut self, expr: &Expr) -> Option<String> {
        self.nodes += 1;
        let operator = match expr {
            _ if self.nodes > MAX_NODES => return None,
            _ if let Some(kind) = self.commutative_kind(expr) => return self.sorted(kind, expr),
            _ if let Some(location) = self.tested_location(expr) => {
                return Some(self.is_at(location));
            }
            Expr::Int(_) | Expr::Real(_) | Expr::Previous => return Some(format!("{expr:?}")),
            Expr::Load(place, access) => return self.load(place, *access),
            Expr::Address(place) => return Some(format!("&{}", self.place(place, false)?)),
            Expr::Assign(assign) => {
                let (target, value) =
                    (self.place(&assign.target, true)?, self.print(&assign.value)?);
                return Some(format!("({target}={value},{})", assign.yields_previous));
            }
            Expr::Copy(places, cells) => {
                let (to, from) = (self.place(&places[0], false)?, self.place(&places[1], false)?);
                return Some(format!("copy({to},{from},{cells})"));
            }
            Expr::Call(function, ..) => {
                let function = &self.network.program.functions[*function];
                let parameters =
                    Vec::from_iter(function.parameters.iter().map(|it| self.number(it.0)));
                format!("call{parameters:?}{{{}}}", self.print(&function.body)?)
            }
            _ => self.operator(expr),
        };
        Some(format!("{operator}({})", self.list(expr.operands())?))
    }

    fn operator(&mut self, expr: &Expr) -> String {
        let detail = match expr {
            Expr::IntOp(op, ..) | Expr::RealOp(op, ..) => format!("{op:?}"),
            Expr::Compare(relation, _) | Expr::CompareClocks(relation, ..) => {
                format!("{relation:?}")
            }
            Expr::Switch(_, arms) => format!("{:?}", Vec::from_iter(arms.iter().map(|arm| arm.0))),
            Expr::Bits(op, _) => format!("{op:?}"),
            Expr::Check(_, check) => format!("{:?}", check.0),
            Expr::Maths(function, _) => function.name.to_owned(),
            Expr::Fold(fold) => {
                format!("{:?}{}{}", fold.kind, self.number(fold.variable), fold.range)
            }
            _ => String::new(),
        };
        format!("{:?}{detail}", std::mem::discriminant(expr))
    }

    /// The kind of a sum, a conjunction or a disjunction whose operands can be taken in any order.
    fn commutative_kind(&self, expr: &Expr) -> Option<FoldKind> {
        let kind = junction(expr).filter(|_| self.is_exact)?;
        Effects::of(&self.network.program, [expr]).is_pure().then_some(kind).filter(|_| {
            // What is passed on through working space is no part of the effects.
            !expr.has(|node| matches!(node, Expr::Assign(_) | Expr::Copy(..)))
        })
    }

    fn sorted(&mut self, kind: FoldKind, expr: &Expr) -> Option<String> {
        let mut terms = Vec::new();
        self.collect(kind, expr, &mut terms)?;
        terms.sort_unstable();
        Some(format!("{kind:?}({})", terms.join(",")))
    }

    fn collect(&mut self, kind: FoldKind, expr: &Expr, terms: &mut Vec<String>) -> Option<()> {
        match without_overflow(expr) {
            other if junction(other) != Some(kind) => {
                // The order of the terms must not decide how their working space is numbered.
                let known = self.working_space.clone();
                terms.push(self.print(other)?);
                self.working_space = known;
                Some(())
            }
            Expr::Fold(fold) => {
                let Fold { variable, range, body, .. } = &**fold;
                range.values().try_for_each(|value| {
                    self.bound.insert(*variable, value);
                    self.collect(kind, body, terms)
                })?;
                self.bound.remove(variable).map(drop)
            }
            same => same.operands().into_iter().try_for_each(|it| self.collect(kind, it, terms)),
        }
    }

    fn tested_location(&self, expr: &Expr) -> Option<LocationId> {
        let Expr::Compare(Relation::Equal, pair) = expr else { return None };
        let [Expr::Load(place, _), Expr::Int(id)] = &**pair else { return None };
        let process = self.network.locations.get(*id as usize)?.process;
        (**place == self.network.location_place(process)).then_some(LocationId(*id as u32))
    }

    fn is_at(&self, location: LocationId) -> String {
        let process = self.network.locations[location].process;
        let (cell, first) = (
            self.network.location_place(process).offset,
            self.network.processes[process].locations.start,
        );
        format!("at({},{})", self.names.get(&cell).unwrap_or(&cell).0, location.0 - first)
    }

    fn load(&mut self, place: &Place, access: Access) -> Option<String> {
        let (network, fixed) = (self.network, self.fixed(place));
        let is_constant =
            |cell| self.changing.binary_search(cell).is_err() && network.start.is_idle();
        match (place.owner, &fixed) {
            (Owner::Local, Some(cell)) if let Some(value) = self.bound.get(cell) => {
                Some(format!("Int({value})"))
            }
            (Owner::Constant, Some(cell)) => Some(format!("{:?}", network.program.initial[*cell])),
            (Owner::State(_), Some(cell)) if is_constant(cell) => {
                Some(format!("{:?}", network.program.initial[*cell]))
            }
            // The number of a location tells whose it is.
            (Owner::State(id), _)
                if id == network.location_vector
                    && fixed.is_none_or(|it| self.names.contains_key(&it)) =>
            {
                self.names.is_empty().then(|| self.place(place, true))?
            }
            _ => Some(format!("{access:?}{}", self.place(place, true)?)),
        }
    }

    /// The address of a place whose indices are all known.
    fn fixed(&self, place: &Place) -> Option<Address> {
        let add = |address: Address, index: &Index| {
            let value = match index.value.unchecked() {
                Expr::Int(value) => *value,
                Expr::Load(local, _) if local.owner == Owner::Local => {
                    *self.bound.get(&local.offset)?
                }
                _ => return None,
            };
            index
                .range
                .contains(value)
                .then(|| address.plus((value - index.range.low) as u32 * index.stride))
        };
        place.indices.iter().try_fold(place.offset, add).filter(|_| place.base.is_none())
    }

    /// `is_scalar` says that no cell beyond the first is reached through the place.
    fn place(&mut self, place: &Place, is_scalar: bool) -> Option<String> {
        let fixed = self.fixed(place);
        let (start, is_whole) = (fixed.unwrap_or(place.offset), fixed.is_none() || !is_scalar);
        let name = match place.owner {
            Owner::State(id) if is_whole && self.scattered.contains(&id) => return None,
            Owner::State(id) if is_whole && !self.is_exact && !self.is_all_renamed(id) => {
                format!("s{}", start.0)
            }
            Owner::State(_) => format!("s{}", self.names.get(&start).unwrap_or(&start).0),
            _ if place.base.is_some() => format!("r{}", start.0),
            // Numbering would hide which cells of a local array are the same.
            Owner::Scratch if is_whole => return None,
            Owner::Local | Owner::Scratch => format!("w{}", self.number(start)),
            Owner::Constant | Owner::Reference(_) => format!("c{}", start.0),
        };
        let shape = Vec::from_iter(place.indices.iter().map(|index| (index.range, index.stride)));
        if fixed.is_some() {
            Some(name)
        } else {
            Some(format!("{name}{shape:?}[{}]", self.list(place.operands())?))
        }
    }

    fn is_all_renamed(&self, variable: VariableId) -> bool {
        let mut cells = self.network.program.cells_of(crate::network::Region::Whole(variable));
        cells.all(|cell| self.names.contains_key(&cell))
    }

    fn number(&mut self, cell: Address) -> usize {
        let next = self.working_space.len();
        *self.working_space.entry(cell).or_insert(next)
    }
}

fn junction(expr: &Expr) -> Option<FoldKind> {
    match without_overflow(expr) {
        Expr::All(_) => Some(FoldKind::All),
        Expr::Any(_) => Some(FoldKind::Any),
        Expr::IntOp(Arithmetic::Add, ..) => Some(FoldKind::IntSum),
        Expr::Fold(fold) if fold.kind.is_test() || fold.kind == FoldKind::IntSum => Some(fold.kind),
        _ => None,
    }
}

fn without_overflow(expr: &Expr) -> &Expr {
    match expr {
        Expr::Check(inner, check) if check.1.kind == FaultKind::Overflow => inner,
        _ => expr,
    }
}
