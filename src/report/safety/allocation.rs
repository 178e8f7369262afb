//! Integrity levels.

use serde_json::{Map, Value, json};

use super::{Sheet, table, word};
use crate::report::table::Cell;
use crate::safety::allocate::{Found, Level};

pub fn sheet(found: &Found) -> Sheet {
    let name = |level: &Level| found.standard.name(*level);
    let by_name = |levels: &[(String, Level)]| {
        levels
            .iter()
            .map(|(subject, level)| (subject.clone(), name(level).into()))
            .collect::<Map<String, Value>>()
    };
    let is_optimal = found.bound == Some(found.cost);
    let standing = match found.bound {
        _ if is_optimal => "proved optimal".to_owned(),
        Some(bound) => format!(
            "not proved optimal: the search was stopped, and no allocation costs less than {bound}"
        ),
        None => format!(
            "not proved optimal: found by a heuristic{}",
            if found.was_stopped { " that was stopped early" } else { "" }
        ),
    };
    let required: Vec<_> =
        found.required.iter().map(|(gate, level)| format!("{gate} at {}", name(level))).collect();
    let terms = format!(
        "{} for {}, with costs {:?}",
        format!("{:?}", found.standard).to_uppercase(),
        required.join(", "),
        found.costs.0
    );
    let json = json!({
        "cost": found.cost,
        "optimal": is_optimal,
        "bound": found.bound,
        "levels": by_name(&found.levels),
        "required": by_name(&found.required),
        "standard": found.standard,
        "costs": found.costs,
        "method": found.method,
        "note": found.doubt,
    });
    let rows = found.levels.iter().map(|(event, level)| {
        vec![word(event), word(name(level)), Cell::Number(found.costs.of(*level) as f64)]
    });
    let lines = [terms, format!("cost {}, {standing}", found.cost)]
        .into_iter()
        .chain(found.doubt.iter().map(|doubt| format!("note: {doubt}")));
    Sheet { lines: lines.collect(), json, ..Sheet::default() }
        .with("Levels", table("levels", &["event", "level", "cost"], rows))
}
