//! A short notation for writing [`Expr`]s by hand, for engines that generate code.
//!
//! `+ - * /` are on reals; `& | ^` and [`Expr::plus`] are on integers.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};
use std::sync::Arc;

use super::{
    Access, Address, Arithmetic, BitOp, Cell, Effects, Expr, Fold, FoldKind, Function, FunctionId,
    Index, Limits, Maths, Owner, Place, Program, Range, Relation, Site, header,
};
use crate::base::Span;

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::Real(value)
    }
}

impl From<i64> for Expr {
    fn from(value: i64) -> Self {
        Self::Int(value)
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident $Node:ident $op:ident;)*) => {$(
        impl<T: Into<Expr>> $Trait<T> for Expr {
            type Output = Self;

            fn $method(self, right: T) -> Self {
                Self::$Node(Arithmetic::$op, Box::new([self, right.into()]), Span::default())
            }
        }
    )*};
}

operators! {
    Add add RealOp Add;
    Sub sub RealOp Subtract;
    Mul mul RealOp Multiply;
    Div div RealOp Divide;
    BitAnd bitand IntOp BitAnd;
    BitOr bitor IntOp BitOr;
    BitXor bitxor IntOp BitXor;
}

impl Expr {
    pub fn int_op(self, op: Arithmetic, right: impl Into<Self>) -> Self {
        Self::IntOp(op, Box::new([self, right.into()]), Span::default())
    }

    pub fn plus(self, right: impl Into<Self>) -> Self {
        self.int_op(Arithmetic::Add, right)
    }

    pub fn min(self, right: impl Into<Self>) -> Self {
        self.real_op(Arithmetic::Min, right.into())
    }

    pub fn max(self, right: impl Into<Self>) -> Self {
        self.real_op(Arithmetic::Max, right.into())
    }

    pub fn abs(self) -> Self {
        Self::Maths(Maths::FABS, vec![self])
    }

    pub fn bits(self, op: BitOp) -> Self {
        Self::Bits(op, Box::new(self))
    }

    pub fn is(self, right: impl Into<Self>) -> Self {
        self.compare(Relation::Equal, right.into())
    }

    pub fn below(self, right: impl Into<Self>) -> Self {
        self.compare(Relation::Less, right.into())
    }

    pub fn at_most(self, right: impl Into<Self>) -> Self {
        self.compare(Relation::AtMost, right.into())
    }

    pub fn above(self, right: impl Into<Self>) -> Self {
        self.compare(Relation::Greater, right.into())
    }

    /// `if (self) { steps }`.
    pub fn then(self, steps: impl IntoIterator<Item = Self>) -> Self {
        self.choose(block(steps), Self::NOTHING)
    }

    /// Runs `self`, and yields `value`.
    pub fn yielding(self, value: impl Into<Self>) -> Self {
        Self::Sequence(vec![self, value.into()])
    }

    pub fn switch(self, arms: impl IntoIterator<Item = (i64, Self)>) -> Self {
        let mut arms: Vec<_> = arms.into_iter().filter(|(_, arm)| !arm.is_idle()).collect();
        arms.sort_by_key(|(number, _)| *number);
        Self::Switch(Box::new(self), arms)
    }

    /// An expression that always faults.
    pub fn fault(site: Site) -> Self {
        Self::FALSE.checked(Limits::Int(Range::new(1, 1)), site)
    }
}

/// `{ steps }`, which yields 0.
pub fn block(steps: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::Sequence(steps.into_iter().chain([Expr::NOTHING]).collect())
}

/// `return value;`.
pub fn give_back(value: impl Into<Expr>) -> Expr {
    Expr::Return(Box::new(value.into()))
}

/// `while (condition) { steps }`.
pub fn repeat(condition: Expr, steps: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::Loop(Box::new(Expr::all([condition, block(steps).yielding(Expr::TRUE)])), Span::default())
}

pub fn call(function: FunctionId, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::Call(function, arguments.into_iter().collect(), Span::default())
}

/// Joins the terms as a balanced tree, so that many terms do not make a deep one.
pub fn by_halves(mut terms: Vec<Expr>, join: fn(Expr, Expr) -> Expr) -> Option<Expr> {
    if terms.len() < 2 {
        return terms.pop();
    }
    let second = terms.split_off(terms.len() / 2);
    Some(join(by_halves(terms, join)?, by_halves(second, join)?))
}

pub fn now() -> Expr {
    Slot::scratch(header::NOW, Access::Real).get()
}

/// One cell that generated code works with.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub address: Address,
    access: Access,
    owner: Owner,
}

impl Slot {
    pub fn scratch(address: Address, access: Access) -> Self {
        Self { address, access, owner: Owner::Scratch }
    }

    pub fn get(self) -> Expr {
        Place::at(self.owner, self.address).load(self.access)
    }

    pub fn set(self, value: impl Into<Expr>) -> Expr {
        Place::at(self.owner, self.address).store(self.access, value.into())
    }

    /// Replaces the value by a function of it.
    pub fn update(self, change: impl FnOnce(Expr) -> Expr) -> Expr {
        self.set(change(self.get()))
    }

    /// Evaluates `body` with this local counting from 0 to below `count`.
    pub fn fold(self, kind: FoldKind, count: u32, body: Expr) -> Expr {
        let range = Range::new(0, i64::from(count) - 1);
        Expr::Fold(Box::new(Fold {
            kind,
            variable: self.address,
            range,
            body,
            span: Span::default(),
        }))
    }
}

/// An array of cells that generated code works with.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    first: Slot,
    length: u32,
}

impl Row {
    pub fn at(self, position: usize) -> Slot {
        assert!(position < self.length as usize);
        Slot { address: self.first.address.plus(position as u32), ..self.first }
    }

    fn place(self, position: Expr) -> Place {
        if let Expr::Int(position) = position {
            return Place::at(Owner::Scratch, self.at(position as usize).address);
        }
        let index = Index {
            value: position,
            range: Range::new(0, i64::from(self.length) - 1),
            stride: 1,
            span: Span::default(),
        };
        Place { indices: vec![index], ..Place::at(Owner::Scratch, self.first.address) }
    }

    pub fn get(self, position: Expr) -> Expr {
        self.place(position).load(self.first.access)
    }

    pub fn set(self, position: Expr, value: impl Into<Expr>) -> Expr {
        self.place(position).store(self.first.access, value.into())
    }
}

impl Program {
    /// Allocates an array whose cells all start at `initial`. It has at least one cell.
    pub fn row(&mut self, length: usize, access: Access, initial: impl Into<Cell>) -> Row {
        let first = Slot::scratch(Address::new(self.initial.len()), access);
        self.initial.extend(std::iter::repeat_n(initial.into(), length.max(1)));
        Row { first, length: length.max(1) as u32 }
    }

    /// Allocates a row of integers with these values.
    pub fn table(&mut self, values: impl ExactSizeIterator<Item = Cell>) -> Row {
        let row = self.row(values.len(), Access::Int, 0);
        for (position, value) in values.enumerate() {
            self.initial[row.at(position).address] = value;
        }
        row
    }

    /// Allocates a cell that keeps its value between routines, and starts at 0.
    pub fn slot(&mut self, access: Access) -> Slot {
        self.slot_from(access, 0)
    }

    /// Allocates such a cell that starts at `initial`.
    pub fn slot_from(&mut self, access: Access, initial: impl Into<Cell>) -> Slot {
        self.row(1, access, initial).at(0)
    }

    /// Allocates a variable for use within one function, which may stay in a register.
    pub fn local(&mut self, access: Access) -> Slot {
        Slot { owner: Owner::Local, ..self.slot(access) }
    }

    /// Adds a function that yields an integer. Its effects are not recorded.
    pub fn define(&mut self, parameters: &[Slot], body: Expr) -> FunctionId {
        let parameters = parameters.iter().map(|slot| (slot.address, slot.access)).collect();
        self.add(Function {
            parameters,
            result: Access::Int,
            body,
            effects: Effects::default(),
            height: 0,
        })
    }

    pub fn add(&mut self, function: Function) -> FunctionId {
        self.functions.push(Arc::new(function));
        FunctionId::new(self.functions.len() - 1)
    }
}
