//! What can go wrong while an expression is evaluated.

use super::{Cell, MAX_FUEL, Range};
use crate::base::ErrorKind;
use crate::base::{Diagnostic, Sources, Span};

/// A place in the source where something can go wrong, and what.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    pub span: Span,
    pub kind: FaultKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaultKind {
    OutOfRange(Range),
    BadIndex(Range),
    Overflow,
    DivisionByZero,
    BadShift,
    NegativePower,
    Assertion,
    Endless,
    MissingReturn,
    /// An imported function is called, and its library may not be loaded.
    Imported,
    /// The integrator would have to bound an imported function.
    ImportedInFlow,
    /// Two references of an imported function overlap, though it works on a copy of each.
    ImportedAlias,
    NoProcess,
    TooManyProcesses,
    /// The sum of the weights to choose among is zero or infinite.
    BadWeights,
    /// The probabilities of an edge do not add up to 1.
    BadSum,
    /// Two processes assign a variable at the same time.
    AssignedTwice,
    /// A clock is set to, or compared with, more than a zone can hold.
    ClockConstant,
    /// One step of an exhaustive search makes too many nondeterministic choices.
    TooManyChoices,
    /// A real breaks the stated rule.
    BadReal(&'static str),
    /// The arguments of a random function break the stated rule.
    BadArguments(&'static str),
}

impl FaultKind {
    pub fn at(self, span: Span) -> Site {
        Site { span, kind: self }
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
        match self.site.kind {
            FaultKind::OutOfRange(range) => {
                format!("value out of range: `{text}` would be {value}, outside {range}")
            }
            FaultKind::BadIndex(range) => {
                format!("bad index: `{text}` is {value}, outside {range}")
            }
            FaultKind::Overflow => format!("integer overflow: `{text}` does not fit in 32 bits"),
            FaultKind::DivisionByZero => format!("division by zero in `{text}`"),
            FaultKind::BadShift => format!("bad shift: `{text}` shifts by {value}, outside [0,31]"),
            FaultKind::NegativePower => {
                format!("`{text}` raises an integer to the negative power {value}")
            }
            FaultKind::Assertion => format!("assertion failed: `{text}`"),
            FaultKind::Endless => {
                format!("a function never returns: no end after {MAX_FUEL} loop rounds and calls")
            }
            FaultKind::MissingReturn => {
                format!("`{text}` reached its end without returning a value")
            }
            FaultKind::NoProcess => format!("bad index: the system has no process `{text}`"),
            FaultKind::Imported => format!(
                "unsupported: `{text}` is an imported native function, and its library is loaded only if one of the allowed libraries has its name"
            ),
            FaultKind::ImportedInFlow => format!(
                "unsupported: `{text}` calls an imported function where values are integrated; call it in an update, and keep the result in a variable"
            ),
            FaultKind::ImportedAlias => format!(
                "unsupported: the imported function `{text}` is given one variable for two of its references"
            ),
            FaultKind::TooManyProcesses => format!(
                "`{text}` needs room for more than {} processes: raise it with the setting `max_spawned`",
                value - 1
            ),
            FaultKind::BadWeights => {
                format!("the weights of the edges from `{text}` add up to {}", self.value.real())
            }
            FaultKind::BadSum => {
                format!("the probabilities of this edge add up to {}", self.value.real())
            }
            FaultKind::AssignedTwice => format!("two automata assign `{text}` in one transition"),
            FaultKind::ClockConstant => format!(
                "`{text}` uses the clock value {value}; exhaustive queries allow 0 to 134217728"
            ),
            FaultKind::TooManyChoices => format!(
                "unsupported: `{text}` depends on more than 64 real or random values in one step"
            ),
            FaultKind::BadReal(rule) => format!("`{text}` is {}, but {rule}", self.value.real()),
            FaultKind::BadArguments(rule) => format!("bad arguments in `{text}`: it needs {rule}"),
        }
    }

    pub fn diagnostic(&self, sources: &Sources) -> Diagnostic {
        self.diagnostic_with(sources, "")
    }

    /// The diagnostic with `context` appended, which says where and when the fault was met.
    pub fn diagnostic_with(&self, sources: &Sources, context: &str) -> Diagnostic {
        let error = Diagnostic::at(self.site.span, self.describe(sources) + context);
        match self.site.kind {
            FaultKind::TooManyProcesses => {
                error.of_kind(ErrorKind::Limit).about_setting("max_spawned")
            }
            FaultKind::ClockConstant => error.of_kind(ErrorKind::Limit),
            FaultKind::Imported
            | FaultKind::ImportedInFlow
            | FaultKind::ImportedAlias
            | FaultKind::TooManyChoices => error.of_kind(ErrorKind::Unsupported),
            _ => error,
        }
    }
}
