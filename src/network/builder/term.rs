//! The typed expressions that a builder takes.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Not, Rem, Sub};
use std::sync::Arc;

use super::{Clock, Handle, Var};
use crate::network::{Arithmetic, Relation};

/// The most operators from the root of a term to a leaf. Every later pass recurses over terms.
pub(super) const MAX_HEIGHT: u16 = 2000;

/// An expression whose value is a `bool`, an `i32` or an `f64`. Cheap to clone.
///
/// A term starts from a constant, with `into`, or from [`Var::get`] or [`Clock::get`]. Numbers have
/// `+`, `-`, `*` and `/`, integers also have `%`, and conditions have `!`. Integer division rounds
/// towards zero. Dividing by zero, or an integer that does not fit in 32 bits, is an error in the
/// run or the search that meets it.
///
/// ```
/// use hysmc::network::{NetworkBuilder, Term};
///
/// let mut builder = NetworkBuilder::new("pump");
/// let (spares, age) = (builder.int("spares", 0..=3, 3), builder.clock("age"));
/// let is_due: Term<bool> = spares.get().greater_than(0).and(age.get().at_least(100.0));
/// let rate: Term<f64> = Term::function("sqrt", [age.get()]) / (spares.get() + 1).to_real();
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Term<T> {
    pub(super) tree: Tree,
    ty: PhantomData<T>,
}

/// A term without its type.
#[derive(Clone, Debug)]
pub(super) struct Tree {
    pub operator: Operator,
    pub operands: Arc<[Tree]>,
    height: u16,
}

#[derive(Clone, Debug)]
pub(super) enum Operator {
    Bool(bool),
    Int(i32),
    Real(f64),
    Read(Handle),
    Arithmetic(Arithmetic),
    Compare(Relation),
    And,
    Or,
    Not,
    Choose,
    ToReal,
    ToInt,
    Function(Arc<str>),
    /// Stands for a term that is higher than [`MAX_HEIGHT`], and is an error once it is built.
    TooHigh,
}

impl<T> Term<T> {
    fn new(operator: Operator, operands: impl Into<Arc<[Tree]>>) -> Self {
        let operands = operands.into();
        let height = operands.iter().map(|operand| operand.height + 1).max().unwrap_or(0);
        let tree = if height <= MAX_HEIGHT {
            Tree { operator, operands, height }
        } else {
            Tree { operator: Operator::TooHigh, operands: [].into(), height: MAX_HEIGHT }
        };
        Self { tree, ty: PhantomData }
    }

    fn binary<R>(self, operator: Operator, right: impl Into<Self>) -> Term<R> {
        Term::new(operator, [self.tree, right.into().tree])
    }

    /// `self == right`.
    pub fn equals(self, right: impl Into<Self>) -> Term<bool> {
        self.binary(Operator::Compare(Relation::Equal), right)
    }

    /// `self != right`.
    pub fn differs_from(self, right: impl Into<Self>) -> Term<bool> {
        self.binary(Operator::Compare(Relation::Unequal), right)
    }
}

impl Term<bool> {
    /// `self && right`. The right side is evaluated only if the left holds.
    pub fn and(self, right: impl Into<Self>) -> Self {
        self.binary(Operator::And, right)
    }

    /// `self || right`. The right side is evaluated only if the left does not hold.
    pub fn or(self, right: impl Into<Self>) -> Self {
        self.binary(Operator::Or, right)
    }

    /// `self ? yes : no`. Only the side that is chosen is evaluated.
    pub fn choose<T>(self, yes: impl Into<Term<T>>, no: impl Into<Term<T>>) -> Term<T> {
        Term::new(Operator::Choose, [self.tree, yes.into().tree, no.into().tree])
    }
}

impl Term<i32> {
    /// The same number as a real.
    pub fn to_real(self) -> Term<f64> {
        Term::new(Operator::ToReal, [self.tree])
    }
}

impl Term<f64> {
    /// The number rounded towards zero.
    pub fn to_int(self) -> Term<i32> {
        Term::new(Operator::ToInt, [self.tree])
    }

    /// A built-in function of the modelling language that yields a real, such as `exp`, `pow` or
    /// `floor`. One that draws a random number, such as `random_normal`, can stand only in an
    /// assignment.
    pub fn function(name: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let operands: Vec<Tree> = arguments.into_iter().map(|argument| argument.tree).collect();
        Self::new(Operator::Function(name.into()), operands)
    }
}

impl Not for Term<bool> {
    type Output = Self;

    fn not(self) -> Self {
        Self::new(Operator::Not, [self.tree])
    }
}

macro_rules! arithmetic {
    ($T:ty: $($Trait:ident $method:ident $op:ident),*) => {$(
        impl<R: Into<Self>> $Trait<R> for Term<$T> {
            type Output = Self;

            fn $method(self, right: R) -> Self {
                self.binary(Operator::Arithmetic(Arithmetic::$op), right)
            }
        }
    )*};
}

macro_rules! numbers {
    ($($T:ty),*) => {$(
        arithmetic!($T: Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

        impl Neg for Term<$T> {
            type Output = Self;

            fn neg(self) -> Self {
                self * <$T>::from(-1i8)
            }
        }

        impl Term<$T> {
            /// `self < right`.
            pub fn less_than(self, right: impl Into<Self>) -> Term<bool> {
                self.binary(Operator::Compare(Relation::Less), right)
            }

            /// `self <= right`.
            pub fn at_most(self, right: impl Into<Self>) -> Term<bool> {
                self.binary(Operator::Compare(Relation::AtMost), right)
            }

            /// `self >= right`.
            pub fn at_least(self, right: impl Into<Self>) -> Term<bool> {
                self.binary(Operator::Compare(Relation::AtLeast), right)
            }

            /// `self > right`.
            pub fn greater_than(self, right: impl Into<Self>) -> Term<bool> {
                self.binary(Operator::Compare(Relation::Greater), right)
            }

            /// The smaller of the two.
            pub fn min(self, right: impl Into<Self>) -> Self {
                self.binary(Operator::Arithmetic(Arithmetic::Min), right)
            }

            /// The greater of the two.
            pub fn max(self, right: impl Into<Self>) -> Self {
                self.binary(Operator::Arithmetic(Arithmetic::Max), right)
            }
        }
    )*};
}

numbers!(i32, f64);
arithmetic!(i32: Rem rem Remainder);

macro_rules! constants {
    ($($T:ty: $Constant:ident),*) => {$(
        impl From<$T> for Term<$T> {
            fn from(value: $T) -> Self {
                Self::new(Operator::$Constant(value), [])
            }
        }
    )*};
}

constants!(bool: Bool, i32: Int, f64: Real);

impl<T> Var<T> {
    /// The variable's value.
    pub fn get(self) -> Term<T> {
        Term::new(Operator::Read(self.0), [])
    }
}

impl Clock {
    /// The clock's value.
    pub fn get(self) -> Term<f64> {
        Term::new(Operator::Read(self.0), [])
    }
}
