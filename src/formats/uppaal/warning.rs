//! The kinds of warning, and a warning whose span has not yet been turned into a position.

use crate::base::{Diagnostic, ErrorKind, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WarningKind {
    MissingRate,
    NoWayOut,
    NoReceiver,
    NoSender,
    NotUppaal,
    IntegerDivision,
    UnusedRate,
    MetaInGuard,
    HiddenVariable,
    PassedOver,
    /// Only runs can show this one, so it is a note of an answer.
    UniformChoice,
}

const NAMES: [(WarningKind, &str); 11] = [
    (WarningKind::MissingRate, "missing-rate"),
    (WarningKind::NoWayOut, "no-way-out"),
    (WarningKind::NoReceiver, "no-receiver"),
    (WarningKind::NoSender, "no-sender"),
    (WarningKind::NotUppaal, "not-uppaal"),
    (WarningKind::IntegerDivision, "integer-division"),
    (WarningKind::UnusedRate, "unused-rate"),
    (WarningKind::MetaInGuard, "meta-in-guard"),
    (WarningKind::HiddenVariable, "hidden-variable"),
    (WarningKind::PassedOver, "passed-over"),
    (WarningKind::UniformChoice, "uniform-choice"),
];

impl WarningKind {
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// The kind of this name, or every kind for `all`.
    pub fn named(name: &str) -> Result<Vec<Self>, Diagnostic> {
        let kinds =
            Vec::from_iter(NAMES.iter().filter(|it| [it.1, "all"].contains(&name)).map(|it| it.0));
        if kinds.is_empty() {
            let known = NAMES.map(|it| it.1).join(", ");
            let error = Diagnostic::new(format!("there is no kind of warning `{name}`"));
            return Err(error
                .note(format!("there are {known}, and all"))
                .of_kind(ErrorKind::Setting));
        }
        Ok(kinds)
    }

    /// Whether it can make an answer wrong without any error, and so is shown before every answer.
    pub fn is_trap(self) -> bool {
        use WarningKind::*;
        matches!(self, IntegerDivision | UnusedRate | MetaInGuard | HiddenVariable | PassedOver)
    }

    /// Whether it is about the stochastic meaning, which exhaustive queries drop.
    pub fn is_stochastic(self) -> bool {
        matches!(self, Self::MissingRate | Self::IntegerDivision | Self::UnusedRate)
    }
}

#[derive(Clone, Debug)]
pub struct Warning {
    pub kind: WarningKind,
    pub span: Span,
    pub message: String,
    /// What follows from it, or what to do about it.
    pub note: &'static str,
}
