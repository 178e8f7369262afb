//! The text that stands for the source file of a built network.

use std::fmt::{Display, Write};

use super::term::{Operator, Tree};
use crate::base::{FileId, Sources, Span};
use crate::network::{Arithmetic, Relation};

#[derive(Default)]
pub(super) struct Listing(String);

impl Listing {
    /// Appends a text, and returns where it stands.
    pub fn write(&mut self, text: impl Display) -> Span {
        let start = self.end();
        // Writing to a string cannot fail.
        let _ = write!(self.0, "{text}");
        self.since(start)
    }

    pub fn end(&self) -> usize {
        self.0.len()
    }

    /// The span of all that has been written since `start`.
    pub fn since(&self, start: usize) -> Span {
        Span::new(FileId::default(), start..self.end())
    }

    pub fn to_sources(&self, name: &str) -> Sources {
        let mut sources = Sources::default();
        sources.add(name, self.0.as_str());
        sources
    }
}

/// How an operator is written.
pub(super) struct Notation {
    pub before: String,
    /// What follows the first operand, and what follows each later one but the last.
    pub between: [&'static str; 2],
    pub after: &'static str,
}

impl Notation {
    pub fn of(operator: &Operator) -> Self {
        let prefix = |before: String| Self { before, between: [""; 2], after: "" };
        let infix = |between| Self { before: String::new(), between, after: "" };
        let call = |name: &str| Self { before: format!("{name}("), between: [", "; 2], after: ")" };
        match operator {
            Operator::Bool(truth) => prefix(truth.to_string()),
            Operator::Int(value) => prefix(value.to_string()),
            Operator::Real(value) => prefix(format!("{value:?}")),
            Operator::Read(_) => prefix(String::new()),
            Operator::Arithmetic(op) => infix([arithmetic_symbol(*op); 2]),
            Operator::Compare(relation) => infix([relation_symbol(*relation); 2]),
            Operator::And => infix([" && "; 2]),
            Operator::Or => infix([" || "; 2]),
            Operator::Not => prefix("!".into()),
            Operator::Choose => infix([" ? ", " : "]),
            Operator::ToReal => prefix("1.0 * ".into()),
            Operator::ToInt => call("fint"),
            Operator::Function(name) => call(name),
            Operator::TooHigh => prefix("...".into()),
        }
    }
}

/// Whether a term needs no brackets as the operand of another.
pub(super) fn is_atom(tree: &Tree) -> bool {
    tree.operands.is_empty() || matches!(tree.operator, Operator::ToInt | Operator::Function(_))
}

fn arithmetic_symbol(op: Arithmetic) -> &'static str {
    match op {
        Arithmetic::Add => " + ",
        Arithmetic::Subtract => " - ",
        Arithmetic::Multiply => " * ",
        Arithmetic::Divide => " / ",
        Arithmetic::Remainder => " % ",
        Arithmetic::Power => " ** ",
        Arithmetic::Min => " <? ",
        Arithmetic::Max => " >? ",
        Arithmetic::ShiftLeft => " << ",
        Arithmetic::ShiftRight => " >> ",
        Arithmetic::BitAnd => " & ",
        Arithmetic::BitOr => " | ",
        Arithmetic::BitXor => " ^ ",
    }
}

fn relation_symbol(relation: Relation) -> &'static str {
    match relation {
        Relation::Less => " < ",
        Relation::AtMost => " <= ",
        Relation::Equal => " == ",
        Relation::Unequal => " != ",
        Relation::AtLeast => " >= ",
        Relation::Greater => " > ",
    }
}
