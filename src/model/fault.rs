//! What can go wrong while an expression is evaluated.

use super::{Cell, MAX_FUEL, Range};
use crate::syntax::{Diagnostic, Sources, Span};

/// A place in the source where something can go wrong, and what.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    pub span: Span,
    pub problem: Problem,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Problem {
    OutOfRange(Range),
    BadIndex(Range),
    Overflow,
    DivisionByZero,
    BadShift,
    NegativePower,
    Assertion,
    Endless,
    MissingReturn,
    Imported,
    NoProcess,
    TooManyProcesses,
    /// The sum of a branchpoint's weights is zero or infinite.
    BadWeights,
    /// A clock is set to, or compared with, more than a zone can hold.
    ClockConstant,
    /// An exhaustive query has to guess too often in one step.
    TooManyChoices,
    /// A real that is not what the text says it must be.
    BadReal(&'static str),
    /// Arguments that break the stated rule.
    BadArguments(&'static str),
}

impl Problem {
    pub fn at(self, span: Span) -> Site {
        Site { span, problem: self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub site: Site,
    /// The offending value, where there is one.
    pub value: Cell,
}

impl Fault {
    pub fn describe(&self, sources: &Sources) -> String {
        let text = sources.excerpt(self.site.span);
        let value = self.value.int();
        match self.site.problem {
            Problem::OutOfRange(range) => {
                format!("value out of range: `{text}` would be {value}, outside {range}")
            }
            Problem::BadIndex(range) => format!("bad index: `{text}` is {value}, outside {range}"),
            Problem::Overflow => format!("integer overflow: `{text}` does not fit in 32 bits"),
            Problem::DivisionByZero => format!("division by zero in `{text}`"),
            Problem::BadShift => format!("bad shift: `{text}` shifts by {value}, outside [0,31]"),
            Problem::NegativePower => {
                format!("`{text}` raises an integer to the negative power {value}")
            }
            Problem::Assertion => format!("assertion failed: `{text}`"),
            Problem::Endless => {
                format!("a function never returns: no end after {MAX_FUEL} loop rounds and calls")
            }
            Problem::MissingReturn => format!("`{text}` reached its end without returning a value"),
            Problem::NoProcess => format!("bad index: the system has no process `{text}`"),
            Problem::Imported => format!(
                "unsupported: `{text}` is an imported native function, and no library is ever loaded"
            ),
            Problem::TooManyProcesses => format!(
                "`{text}` needs room for more than {} processes: raise it with --max-spawned",
                value - 1
            ),
            Problem::BadWeights => {
                format!("the weights of the branchpoint `{text}` add up to {}", self.value.real())
            }
            Problem::ClockConstant => format!(
                "`{text}` uses the clock value {value}; exhaustive queries allow 0 to 134217728"
            ),
            Problem::TooManyChoices => format!(
                "unsupported: `{text}` depends on more than 64 real or random values in one step"
            ),
            Problem::BadReal(rule) => format!("`{text}` is {}, but {rule}", self.value.real()),
            Problem::BadArguments(rule) => format!("bad arguments in `{text}`: it needs {rule}"),
        }
    }

    pub fn diagnostic(&self, sources: &Sources) -> Diagnostic {
        Diagnostic::at(self.site.span, self.describe(sources))
    }
}
