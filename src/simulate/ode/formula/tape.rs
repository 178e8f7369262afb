//! Records arithmetic, with each distinct operation once.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use hashbrown::HashMap;

use crate::network::Maths;

/// The position of an operation on its tape.
pub type Node = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// An input that changes with time.
    State,
    /// An input that does not.
    Parameter,
    Constant,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The product of two operands plus the third, rounded once. Only the formulas of steps have it.
    MultiplyAdd,
    /// These two yield their second operand if either is NaN.
    Min,
    Max,
    Abs,
    Sqrt,
    Exp,
    Sin,
    Cos,
    /// The function at this position in [`Maths::all`]. Calculus knows nothing of it, so it varies
    /// only as the first operand of one of the next three.
    Apply(u8),
    /// The first operand, which equals the second up to rounding, and varies as that does.
    Like,
    /// The first operand, which is a function of the second with the third as its derivative.
    Chain,
    /// The operand as it is at the start of a step.
    Held,
    /// The operand, which is too small to matter and has no series.
    Flat,
}

impl Kind {
    pub fn arity(self) -> usize {
        match self {
            Self::State | Self::Parameter | Self::Constant => 0,
            Self::Abs
            | Self::Sqrt
            | Self::Exp
            | Self::Sin
            | Self::Cos
            | Self::Held
            | Self::Flat => 1,
            Self::Apply(function) => Maths::all()[usize::from(function)].arity,
            Self::Chain | Self::MultiplyAdd => 3,
            _ => 2,
        }
    }

    /// The result of an operation that has operands.
    #[inline(always)]
    pub fn apply(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::MultiplyAdd => a.mul_add(b, c),
            Self::Min if a < b => a,
            Self::Max if a > b => a,
            Self::Min | Self::Max => b,
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Apply(function) => (Maths::all()[usize::from(function)].apply)(a, b, c),
            _ => a,
        }
    }
}

/// A constant has its bits in place of operands, and an input its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Op {
    pub kind: Kind,
    pub operands: [Node; 3],
}

impl Op {
    pub fn inputs(&self) -> &[Node] {
        &self.operands[..self.kind.arity()]
    }

    /// The same operation on other nodes.
    pub fn map(mut self, mut replace: impl FnMut(Node) -> Node) -> Self {
        for operand in &mut self.operands[..self.kind.arity()] {
            *operand = replace(*operand);
        }
        self
    }

    /// The value of a constant.
    #[inline]
    pub fn number(&self) -> f64 {
        f64::from_bits(u64::from(self.operands[0]) << 32 | u64::from(self.operands[1]))
    }
}

#[derive(Clone, Copy)]
struct Entry {
    op: Op,
    /// The result at the values that the inputs were recorded with.
    value: f64,
    varies: bool,
}

#[derive(Clone, Default)]
pub struct Tape {
    entries: RefCell<Vec<Entry>>,
    known: RefCell<HashMap<Op, Node>>,
}

impl Tape {
    /// A tape with these operations, each at its position.
    pub fn of(ops: &[Op]) -> Self {
        let tape = Self::default();
        for op in ops {
            let value = if op.kind == Kind::Constant { op.number() } else { f64::NAN };
            let node = tape.append(*op, value).node;
            tape.known.borrow_mut().entry(*op).or_insert(node);
        }
        tape
    }

    pub fn size(&self) -> usize {
        self.entries.borrow().len()
    }

    pub fn term(&self, node: Node) -> Term<'_> {
        Term { tape: self, node }
    }

    /// A new input, of the kind `State` or `Parameter`.
    pub fn input(&self, kind: Kind, value: f64) -> Term<'_> {
        self.append(Op { kind, operands: [self.size() as Node, 0, 0] }, value)
    }

    /// Adds parameters until the tape has this many nodes.
    pub fn pad_to(&self, size: Node) {
        while self.size() < size as usize {
            self.input(Kind::Parameter, f64::NAN);
        }
    }

    pub fn constant(&self, value: f64) -> Term<'_> {
        let bits = value.to_bits();
        let operands = [(bits >> 32) as Node, bits as Node, 0];
        self.share(Op { kind: Kind::Constant, operands }, value)
    }

    /// Records an operation just as it is given, unless all of its operands are constants.
    pub fn record(&self, kind: Kind, terms: &[Term]) -> Term<'_> {
        let (mut operands, mut values) = ([0; 3], [0.0; 3]);
        for (position, term) in terms.iter().enumerate() {
            (operands[position], values[position]) = (term.node, term.value());
        }
        let value = kind.apply(values);
        if terms.iter().all(|term| term.constant().is_some()) {
            return self.constant(value);
        }
        self.share(Op { kind, operands }, value)
    }

    /// Adds by halves, so that the additions need not wait for one another.
    pub fn sum<'t>(&'t self, terms: impl IntoIterator<Item = Term<'t>>) -> Term<'t> {
        let mut terms: Vec<_> = terms.into_iter().filter(|term| !term.is(0.0)).collect();
        while terms.len() > 1 {
            terms =
                terms.chunks(2).map(|pair| pair[1..].iter().fold(pair[0], |a, b| a + *b)).collect();
        }
        terms.pop().unwrap_or_else(|| self.constant(0.0))
    }

    /// The sum of the products of some pairs.
    pub fn dot<'t>(&'t self, pairs: impl IntoIterator<Item = [Term<'t>; 2]>) -> Term<'t> {
        const CHAIN: usize = 4;
        let pairs: Vec<_> = pairs.into_iter().filter(|[a, b]| !a.is(0.0) && !b.is(0.0)).collect();
        let chain = |pairs: &[[Term<'t>; 2]]| {
            pairs.iter().fold(self.constant(0.0), |sum, [a, b]| a.times_plus(*b, sum))
        };
        self.sum(pairs.chunks(CHAIN).map(chain))
    }

    /// For each node, whether one of the results depends on it.
    pub fn needed_by(&self, results: impl IntoIterator<Item = Node>) -> Vec<bool> {
        let entries = self.entries.borrow();
        let mut is_needed = vec![false; entries.len()];
        results.into_iter().for_each(|node| is_needed[node as usize] = true);
        for (node, entry) in entries.iter().enumerate().rev() {
            if is_needed[node] {
                entry.op.inputs().iter().for_each(|operand| is_needed[*operand as usize] = true);
            }
        }
        is_needed
    }

    fn share(&self, op: Op, value: f64) -> Term<'_> {
        let mut known = self.known.borrow_mut();
        self.term(*known.entry(op).or_insert_with(|| self.append(op, value).node))
    }

    fn append(&self, op: Op, value: f64) -> Term<'_> {
        let mut entries = self.entries.borrow_mut();
        let varies = match op.kind {
            Kind::State => true,
            Kind::Held => false,
            _ => op.inputs().iter().any(|operand| entries[*operand as usize].varies),
        };
        entries.push(Entry { op, value, varies });
        self.term(entries.len() as Node - 1)
    }
}

/// A number on a tape. Its operators leave out what adding 0 or multiplying by 0 or 1 would do, so
/// that a formula written for full series costs only what the actual ones need.
#[derive(Clone, Copy)]
pub struct Term<'t> {
    pub tape: &'t Tape,
    pub node: Node,
}

impl<'t> Term<'t> {
    fn entry(self) -> Entry {
        self.tape.entries.borrow()[self.node as usize]
    }

    pub fn op(self) -> Op {
        self.entry().op
    }

    pub fn kind(self) -> Kind {
        self.op().kind
    }

    /// The operands. Those beyond the operation's arity are the term itself.
    pub fn operands(self) -> [Self; 3] {
        let op = self.op();
        [0, 1, 2].map(|at| op.inputs().get(at).map_or(self, |node| self.tape.term(*node)))
    }

    /// The result at the values that the inputs were recorded with.
    pub fn value(self) -> f64 {
        self.entry().value
    }

    pub fn varies(self) -> bool {
        self.entry().varies
    }

    pub fn constant(self) -> Option<f64> {
        let op = self.op();
        (op.kind == Kind::Constant).then(|| op.number())
    }

    pub fn is(self, number: f64) -> bool {
        self.constant() == Some(number)
    }

    pub fn unary(self, kind: Kind) -> Self {
        self.tape.record(kind, &[self])
    }

    pub fn binary(self, kind: Kind, other: Self) -> Self {
        self.tape.record(kind, &[self, other])
    }

    pub fn abs(self) -> Self {
        let [a, b, _] = self.operands();
        let is_size =
            self.kind() == Kind::Multiply && a.kind() == Kind::Abs && b.constant() > Some(0.0);
        if is_size { self } else { self.unary(Kind::Abs) }
    }

    pub fn min(self, other: Self) -> Self {
        if self.node == other.node { self } else { self.binary(Kind::Min, other) }
    }

    pub fn max(self, other: Self) -> Self {
        if self.node == other.node { self } else { self.binary(Kind::Max, other) }
    }

    pub fn recip(self) -> Self {
        self.tape.constant(1.0).binary(Kind::Divide, self)
    }

    /// Zero, or NaN if the term is not finite.
    pub fn doubt(self) -> Self {
        self.binary(Kind::Subtract, self)
    }

    /// One, or NaN if the term is zero or not finite.
    pub fn over_itself(self) -> Self {
        self.binary(Kind::Divide, self)
    }

    pub fn times_plus(self, factor: Self, addend: Self) -> Self {
        match [self, factor].iter().any(|term| term.is(0.0) || term.is(1.0)) || addend.is(0.0) {
            true => self * factor + addend,
            false => self.tape.record(Kind::MultiplyAdd, &[self, factor, addend]),
        }
    }

    fn plus(self, other: Self) -> Self {
        match () {
            () if other.is(0.0) => self,
            () if self.is(0.0) => other,
            () => self.binary(Kind::Add, other),
        }
    }

    fn minus(self, other: Self) -> Self {
        if other.is(0.0) { self } else { self.binary(Kind::Subtract, other) }
    }

    fn times(self, other: Self) -> Self {
        match () {
            () if self.is(0.0) || other.is(1.0) => self,
            () if other.is(0.0) || self.is(1.0) => other,
            () if self.node < other.node => self.binary(Kind::Multiply, other),
            () => other.binary(Kind::Multiply, self),
        }
    }

    fn over(self, other: Self) -> Self {
        if self.is(0.0) || other.is(1.0) { self } else { self.binary(Kind::Divide, other) }
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident $simplified:ident;)*) => {$(
        impl $Trait for Term<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.$simplified(other)
            }
        }

        impl $Trait<f64> for Term<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$simplified(self.tape.constant(other))
            }
        }
    )*};
}

operators! {
    Add add plus;
    Sub sub minus;
    Mul mul times;
    Div div over;
}

impl Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}
