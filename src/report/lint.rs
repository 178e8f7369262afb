//! The warnings of a lint, as text and as JSON.

use std::fmt;

use serde_json::{Value, json};

use super::json::FORMAT;
use crate::formats::uppaal::lint::{Lint, LintWarning};

impl fmt::Display for Lint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.warnings.iter().try_for_each(|warning| write!(f, "{warning}\n\n"))?;
        match self.warnings.len() + self.omitted {
            0 => write!(f, "{}: no warnings", self.model),
            1 => write!(f, "{}: 1 warning", self.model),
            count => write!(f, "{}: {count} warnings", self.model),
        }?;
        if self.omitted > 0 {
            write!(f, ", of which {} are not shown", self.omitted)?;
        }
        Ok(())
    }
}

impl Lint {
    /// The warnings as one JSON document.
    pub fn to_json(&self) -> String {
        json!({
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "model": self.model,
            "warnings": self.warnings.iter().map(record).collect::<Vec<_>>(),
            "omitted": self.omitted,
        })
        .to_string()
    }
}

pub fn record(warning: &LintWarning) -> Value {
    json!({
        "kind": warning.kind,
        "message": warning.message,
        "note": warning.note,
        "place": warning.position.to_string(),
        "source": warning.source,
    })
}
