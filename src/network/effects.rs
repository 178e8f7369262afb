//! What an expression reads and writes, through every function it calls.

use std::collections::BTreeSet;

use super::{Access, Address, Expr, Owner, Place, Program, VariableId};

/// A part of the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Region {
    /// The one scalar at this address.
    Scalar(VariableId, Address),
    /// Any part of a variable.
    Whole(VariableId),
    /// Whatever the parameter at this position refers to. Only a function has this effect.
    Referent(u32),
}

impl Region {
    pub fn variable(self) -> Option<VariableId> {
        match self {
            Self::Scalar(variable, _) | Self::Whole(variable) => Some(variable),
            Self::Referent(_) => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Effects {
    pub reads: BTreeSet<Region>,
    pub writes: BTreeSet<Region>,
    pub reads_clock: bool,
    pub is_random: bool,
    pub calls_library: bool,
}

impl Effects {
    pub fn of<'e>(program: &Program, exprs: impl IntoIterator<Item = &'e Expr>) -> Self {
        let mut effects = Self::default();
        for expr in exprs {
            expr.walk(&mut |node| effects.add(program, node));
        }
        effects
    }

    /// Whether evaluating twice is the same as evaluating once.
    pub fn is_pure(&self) -> bool {
        self.writes.is_empty() && !self.is_random
    }

    fn add(&mut self, program: &Program, node: &Expr) {
        match node {
            Expr::Load(place, access) => {
                self.reads.extend(place.scalar_region());
                self.reads_clock |= *access == Access::Clock;
            }
            Expr::Assign(assign) => {
                self.writes.extend(assign.target.scalar_region());
                if reads_previous(&assign.value) {
                    self.reads.extend(assign.target.scalar_region());
                    self.reads_clock |= assign.access == Access::Clock;
                }
            }
            Expr::Copy(places, _) => {
                self.writes.extend(places[0].whole_region());
                self.reads.extend(places[1].whole_region());
            }
            Expr::Random(..) => self.is_random = true,
            Expr::Maths(function, _) => self.calls_library |= *function == super::native::CALL,
            Expr::Call(function, arguments, _) => {
                self.add_call(&program.functions[*function].effects, arguments)
            }
            _ => {}
        }
    }

    fn add_call(&mut self, callee: &Effects, arguments: &[Expr]) {
        let resolve = |region: &Region| match *region {
            Region::Referent(position) => match &arguments[position as usize] {
                Expr::Address(place) => place.whole_region(),
                _ => None,
            },
            region => Some(region),
        };
        self.reads.extend(callee.reads.iter().filter_map(resolve));
        self.writes.extend(callee.writes.iter().filter_map(resolve));
        self.reads_clock |= callee.reads_clock;
        self.is_random |= callee.is_random;
        self.calls_library |= callee.calls_library;
    }
}

/// Whether the value of an assignment reads the old value of its target.
pub fn reads_previous(value: &Expr) -> bool {
    let mut found = matches!(value, Expr::Previous);
    if !matches!(value, Expr::Assign(_)) {
        value.each_operand(|operand| found |= reads_previous(operand));
    }
    found
}

impl Program {
    pub fn cells_of(&self, region: Region) -> impl Iterator<Item = Address> + use<> {
        let cells = match region {
            Region::Scalar(_, cell) => cell.index()..cell.index() + 1,
            Region::Whole(variable) => self.variables[variable].cells(),
            Region::Referent(_) => 0..0,
        };
        cells.map(Address::new)
    }
}

impl Place {
    /// The part of the state that holds the scalar at this place.
    pub fn scalar_region(&self) -> Option<Region> {
        match (self.owner, self.fixed()) {
            (Owner::State(variable), Some(address)) => Some(Region::Scalar(variable, address)),
            _ => self.whole_region(),
        }
    }

    fn whole_region(&self) -> Option<Region> {
        match self.owner {
            Owner::State(variable) => Some(Region::Whole(variable)),
            Owner::Reference(position) => Some(Region::Referent(position)),
            Owner::Constant | Owner::Local | Owner::Scratch => None,
        }
    }
}

impl Expr {
    /// Whether the value can change while time passes.
    pub fn reads_clock(&self, program: &Program) -> bool {
        let mut found = match self {
            Self::Load(_, Access::Clock) | Self::CompareClocks(..) | Self::Deadlock => return true,
            Self::Call(function, ..) => program.functions[*function].effects.reads_clock,
            _ => false,
        };
        self.each_operand(|operand| found = found || operand.reads_clock(program));
        found
    }
}
