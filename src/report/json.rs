//! Results as JSON. Fields may be added; none may change or go.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::study::{Entry, Origin, Results, Section};

/// The version of these documents.
pub(super) const FORMAT: u32 = 1;

impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Answered(answer) => answer.serialize(serializer),
            Self::Failed { query, error } => with_fields(
                json!({"query": query, "kind": "error", "error": error.headline()}),
                error.trace().map_or(Value::Null, |trace| json!({"trace": trace})),
            )
            .serialize(serializer),
        }
    }
}

impl Results {
    /// The results as one JSON document, as the manual of the command line describes it.
    pub fn to_json(&self) -> String {
        let head =
            json!({"format": FORMAT, "version": env!("CARGO_PKG_VERSION"), "seed": self.seed});
        let named = |section: &Section| {
            with_fields(json!({"name": section.name, "title": section.title}), contents(section))
        };
        let sections = self.sections.iter();
        let body = match self.origin {
            Origin::Queries => {
                json!({"results": sections.flat_map(Section::entries).collect::<Vec<_>>()})
            }
            Origin::Single => contents(&self.sections[0]),
            Origin::File => json!({"sections": sections.map(named).collect::<Vec<_>>()}),
        };
        let warnings = Vec::from_iter(self.warnings().iter().map(super::lint::record));
        let warnings =
            if warnings.is_empty() { Value::Null } else { json!({"warnings": warnings}) };
        with_fields(with_fields(head, warnings), body).to_string()
    }
}

/// Adds the fields of `more` to an object. A null adds nothing.
fn with_fields(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}

fn contents(section: &Section) -> Value {
    if let Some(part) = &section.safety {
        return super::safety::present(&part.outcome).json;
    }
    match (&section.sweep, &section.sensitivity) {
        (Some(sweep), _) => super::sweep::json(section, sweep),
        (_, Some(part)) => super::sensitivity::json(section, part),
        _ => json!({"results": section.entries}),
    }
}
