//! The warnings of `hysmc lint`, as text and as JSON.

use serde_json::{Value, json};

use super::json::FORMAT;
use crate::lint::{Warning, Warnings};

pub fn text(model: &str, warnings: &Warnings) -> String {
    let mut text: String = warnings.shown.iter().map(|warning| warning.render() + "\n\n").collect();
    text += &match warnings.shown.len() + warnings.omitted {
        0 => format!("{model}: no warnings"),
        1 => format!("{model}: 1 warning"),
        count => format!("{model}: {count} warnings"),
    };
    if warnings.omitted > 0 {
        text += &format!(", of which {} are not shown", warnings.omitted);
    }
    text
}

pub fn json(model: &str, warnings: &Warnings) -> String {
    json!({
        "format": FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "model": model,
        "warnings": warnings.shown.iter().map(record).collect::<Vec<_>>(),
        "omitted": warnings.omitted,
    })
    .to_string()
}

fn record(warning: &Warning) -> Value {
    json!({
        "kind": warning.kind.name(),
        "message": warning.message,
        "note": warning.note,
        "place": warning.sources.place(warning.span),
        "source": warning.sources.excerpt(warning.span),
    })
}
