//! Calls of functions in native libraries.
//!
//! A call is written with three built-in functions, which share a buffer on their thread: [`pass`]
//! appends an argument, [`call`] runs the function, and [`take`] reads a result. Each hands a *ticket*
//! on to the next. That makes every result depend on every argument in the eyes of each analysis, so
//! none of them needs a case for such calls.

use std::cell::RefCell;
use std::sync::{Arc, PoisonError, RwLock};

use super::{Expr, Maths, Yields};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CType {
    Bool,
    Int,
    Double,
    /// `const char *`.
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CParameter {
    pub ty: CType,
    /// For a pointer, the number of values behind it.
    pub length: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CSignature {
    pub parameters: Vec<CParameter>,
    pub result: Option<CType>,
}

/// Finds the functions that a model imports. A library is named as the model wrote it.
pub trait Linker {
    fn allows(&self, library: &str) -> bool;

    fn link(&self, library: &str, symbol: &str, signature: &CSignature)
    -> Result<NativeId, String>;
}

/// Takes the scalars of all arguments in a row, replaces those behind pointers, and gives the result.
pub type NativeFunction = Arc<dyn Fn(&mut [f64]) -> f64 + Send + Sync>;

#[derive(Clone, Copy, Debug)]
pub struct NativeId(u32);

/// A library is never unloaded, so its functions stay for as long as the process.
static FUNCTIONS: RwLock<Vec<NativeFunction>> = RwLock::new(Vec::new());

thread_local! {
    static BUFFER: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

pub fn register(function: NativeFunction) -> NativeId {
    let mut functions = FUNCTIONS.write().unwrap_or_else(PoisonError::into_inner);
    functions.push(function);
    NativeId(functions.len() as u32 - 1)
}

/// Appends an argument. The ticket is the number of those before it, and so is 0 for the first.
pub fn pass(ticket: Expr, value: Expr) -> Expr {
    extern "C" fn apply(ticket: f64, value: f64, _: f64) -> f64 {
        BUFFER.with_borrow_mut(|buffer| {
            buffer.truncate(ticket as usize);
            buffer.push(value);
        });
        ticket + 1.0
    }
    Expr::Maths(
        &Maths { name: "(pass)", arity: 2, yields: Yields::Real, apply },
        vec![ticket, value],
    )
}

/// Runs a function, and appends its result to the arguments. The new ticket is 0.
pub fn call(ticket: Expr, function: NativeId) -> Expr {
    Expr::Maths(CALL, vec![ticket, f64::from(function.0).into()])
}

pub const CALL: &Maths = {
    extern "C" fn apply(ticket: f64, function: f64, _: f64) -> f64 {
        let function =
            FUNCTIONS.read().unwrap_or_else(PoisonError::into_inner)[function as usize].clone();
        BUFFER.with_borrow_mut(|buffer| {
            buffer.truncate(ticket as usize);
            let result = function(buffer);
            buffer.push(result);
        });
        0.0
    }
    &Maths { name: "(call)", arity: 2, yields: Yields::Real, apply }
};

/// The value at a position among the arguments and the result.
pub fn take(ticket: Expr, position: Expr) -> Expr {
    extern "C" fn apply(_: f64, position: f64, _: f64) -> f64 {
        BUFFER.with_borrow(|buffer| buffer.get(position as usize).copied().unwrap_or_default())
    }
    let position = Expr::ToReal(Box::new(position));
    Expr::Maths(
        &Maths { name: "(take)", arity: 2, yields: Yields::Real, apply },
        vec![ticket, position],
    )
}
