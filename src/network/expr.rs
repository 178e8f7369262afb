//! Checked expressions and statements: what the evaluator walks and the compiler translates.

use super::{
    Address, Arithmetic, Cell, Distribution, FunctionId, Maths, Range, Relation, Site, Type,
    VariableId,
};
use crate::base::Span;

/// Every node yields one cell. Booleans are the integers 0 and 1; statements yield 0.
/// Operands are evaluated from left to right.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Int(i64),
    Real(f64),
    Load(Box<Place>, Access),
    /// The address of a place, for an argument that is passed by reference or for a channel.
    Address(Box<Place>),
    Assign(Box<Assign>),
    /// The old value of the target of the enclosing [`Assign`], as `x += e` needs it. It must be
    /// evaluated before any assignment or call inside that one.
    Previous,
    /// Copies that many cells to the first place from the second.
    Copy(Box<[Place; 2]>, u32),
    /// Wraps in 64 bits; the checks for 32-bit overflow are separate nodes.
    IntOp(Arithmetic, Box<[Expr; 2]>, Span),
    RealOp(Arithmetic, Box<[Expr; 2]>, Span),
    Compare(Relation, Box<[Expr; 2]>),
    /// Compares the first two operands to within [`slack`](super::slack). The third is their
    /// [`drift`](super::drift).
    CompareClocks(Relation, Box<[Expr; 3]>, Span),
    Not(Box<Expr>),
    /// Stops at the first false operand.
    All(Vec<Expr>),
    /// Stops at the first true operand.
    Any(Vec<Expr>),
    If(Box<[Expr; 3]>),
    /// Runs the arm that has the value as its number, if there is one. The numbers ascend.
    Switch(Box<Expr>, Vec<(i64, Expr)>),
    Bits(BitOp, Box<Expr>),
    ToReal(Box<Expr>),
    /// Rounds towards zero.
    ToInt(Box<Expr>),
    /// Yields the value if it is within the limits, and faults otherwise.
    Check(Box<Expr>, Box<(Limits, Site)>),
    Maths(&'static Maths, Vec<Expr>),
    Random(&'static Distribution, Vec<Expr>),
    Call(FunctionId, Vec<Expr>, Span),
    /// Yields its last value.
    Sequence(Vec<Expr>),
    /// Repeats its body until that yields 0.
    Loop(Box<Expr>, Span),
    Fold(Box<Fold>),
    Return(Box<Expr>),
    /// The `deadlock` of an exhaustive query. The search decides it, so it is never evaluated.
    Deadlock,
}

/// Operations on all 64 bits of a cell. Only generated code has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitOp {
    OfReal,
    TrailingZeros,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Int,
    Real,
    Clock,
}

impl Access {
    /// How a scalar of this type is read and written.
    pub fn of(ty: &Type) -> Self {
        match ty {
            Type::Real => Self::Real,
            Type::Clock { .. } => Self::Clock,
            _ => Self::Int,
        }
    }

    /// How many cells it touches.
    pub fn cells(self) -> u32 {
        if self == Self::Clock { super::clock::CELLS } else { 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limits {
    Int(Range),
    /// Both ends are included. NaN is never within the limits.
    Real(f64, f64),
}

impl Limits {
    pub const FINITE: Self = Self::Real(f64::MIN, f64::MAX);
    pub const POSITIVE: Self = Self::Real(0f64.next_up(), f64::MAX);
    pub const NUMBER: Self = Self::Real(f64::NEG_INFINITY, f64::INFINITY);

    pub fn admit(self, value: Cell) -> bool {
        match self {
            Self::Int(range) => range.contains(value.int()),
            Self::Real(low, high) => (low..=high).contains(&value.real()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Assign {
    pub target: Place,
    pub access: Access,
    pub value: Expr,
    /// Whether it yields the old value, as `x++` does.
    pub yields_previous: bool,
}

/// Evaluates `body` with `variable` at each value of `range`.
#[derive(Clone, Debug, PartialEq)]
pub struct Fold {
    pub kind: FoldKind,
    pub variable: Address,
    pub range: Range,
    pub body: Expr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FoldKind {
    All,
    Any,
    IntSum,
    RealSum,
    Each,
}

impl FoldKind {
    pub fn is_test(self) -> bool {
        matches!(self, Self::All | Self::Any)
    }
}

/// An lvalue. Its address is `base + offset`, plus each index's position times its stride.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub owner: Owner,
    pub base: Option<Expr>,
    pub offset: Address,
    pub indices: Vec<Index>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Index {
    pub value: Expr,
    pub range: Range,
    pub stride: u32,
    pub span: Span,
}

/// The storage class of a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// A variable that is part of the state.
    State(VariableId),
    /// A constant array or struct.
    Constant,
    /// Whatever the function's parameter at this position refers to.
    Reference(u32),
    /// A scalar that lives for one call or one quantifier, and so may stay in a register.
    Local,
    /// Other working space: local arrays, temporaries, `select` values, the header.
    Scratch,
}

impl Place {
    pub fn at(owner: Owner, offset: Address) -> Self {
        Self { owner, base: None, offset, indices: Vec::new() }
    }

    /// The address, if it is the same in every state.
    pub fn fixed(&self) -> Option<Address> {
        (self.base.is_none() && self.indices.is_empty()).then_some(self.offset)
    }

    pub fn plus(mut self, cells: u32) -> Self {
        self.offset = self.offset.plus(cells);
        self
    }

    pub fn load(self, access: Access) -> Expr {
        Expr::Load(Box::new(self), access)
    }

    pub fn store(self, access: Access, value: Expr) -> Expr {
        Expr::Assign(Box::new(Assign { target: self, access, value, yields_previous: false }))
    }

    pub fn address(self) -> Expr {
        Expr::Address(Box::new(self))
    }

    /// The address, as a constant where it is one.
    pub fn locator(&self) -> Expr {
        self.fixed().map_or_else(|| self.clone().address(), |address| Expr::Int(address.0.into()))
    }

    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        self.base.iter().chain(self.indices.iter().map(|index| &index.value))
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.base.iter_mut().chain(self.indices.iter_mut().map(|index| &mut index.value))
    }
}

impl Expr {
    pub const TRUE: Self = Self::Int(1);
    pub const FALSE: Self = Self::Int(0);
    pub const NOTHING: Self = Self::Int(0);

    pub fn constant(&self) -> Option<Cell> {
        match *self {
            Self::Int(value) => Some(value.into()),
            Self::Real(value) => Some(value.into()),
            _ => None,
        }
    }

    pub fn compare(self, relation: Relation, right: Self) -> Self {
        Self::Compare(relation, Box::new([self, right]))
    }

    /// An operation that cannot fault, and so needs no place in the source.
    pub fn real_op(self, op: Arithmetic, right: Self) -> Self {
        Self::RealOp(op, Box::new([self, right]), Span::default())
    }

    pub fn choose(self, yes: Self, no: Self) -> Self {
        match self {
            Self::Int(0) => no,
            Self::Int(_) => yes,
            condition => Self::If(Box::new([condition, yes, no])),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Int(value) => Self::Int(i64::from(value == 0)),
            Self::Not(operand) => *operand,
            other => Self::Not(Box::new(other)),
        }
    }

    pub fn checked(self, limits: Limits, site: Site) -> Self {
        match self.constant() {
            Some(value) if limits.admit(value) => self,
            _ => Self::Check(Box::new(self), Box::new((limits, site))),
        }
    }

    /// A conjunction, flattened and without the operands that cannot matter.
    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(operands, Self::TRUE)
    }

    /// A disjunction, flattened and without the operands that cannot matter.
    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(operands, Self::FALSE)
    }

    fn junction(operands: impl IntoIterator<Item = Self>, neutral: Self) -> Self {
        let is_conjunction = neutral == Self::TRUE;
        let mut kept = Vec::new();
        for operand in operands {
            match operand {
                _ if matches!(kept.last(), Some(Self::Int(_))) => break,
                Self::All(inner) if is_conjunction => kept.extend(inner),
                Self::Any(inner) if !is_conjunction => kept.extend(inner),
                operand if operand == neutral => {}
                operand => kept.push(operand),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(neutral),
            _ if is_conjunction => Self::All(kept),
            _ => Self::Any(kept),
        }
    }

    /// Whether it does nothing at all.
    pub fn is_idle(&self) -> bool {
        match self {
            Self::Sequence(steps) => steps.iter().all(Self::is_idle),
            _ => self.constant().is_some(),
        }
    }
}
