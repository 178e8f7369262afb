//! Results as JSON. Fields may be added; none may change or go.

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use crate::study::{Best, Entry, Grid, Origin, Results, Section};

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
        with_fields(head, body).to_string()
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
    let Some(sweep) = &section.sweep else { return json!({"results": section.entries}) };
    let grid = &*sweep.grid;
    let points: Vec<_> = section
        .entries
        .iter()
        .enumerate()
        .map(|(point, entry)| json!({"set": set(grid, point), "results": [entry]}))
        .collect();
    let best = |best: &Best| {
        json!({
            "set": set(grid, best.point),
            "ties": best.ties.iter().map(|tie| set(grid, *tie)).collect::<Vec<_>>(),
        })
    };
    let bests = json!({
        "best": section.best().as_ref().map(best),
        "best_of_each_curve": section.best_of_each_curve().iter().map(best).collect::<Vec<_>>(),
    });
    with_fields(json!({"points": points}), if sweep.goal.is_some() { bests } else { Value::Null })
}

/// The constants of one point of a sweep. Whole numbers are written without a fraction.
fn set(grid: &Grid, point: usize) -> Map<String, Value> {
    let number = |value: f64| {
        if value.fract() == 0.0 && value.abs() < 1e15 { json!(value as i64) } else { json!(value) }
    };
    grid.point(point).map(|(name, value)| (name.to_owned(), number(value))).collect()
}
