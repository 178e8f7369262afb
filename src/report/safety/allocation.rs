//! Integrity levels.

use serde_json::{Map, Value, json};

use super::{Presentation, table, text_cell};
use crate::report::table::Cell;
use crate::safety::{Allocation, Assignment};

pub fn present(found: &Allocation) -> Presentation {
    let status = match found.lower_bound {
        _ if found.is_optimal() => "proved optimal".to_owned(),
        Some(bound) => format!(
            "not proved optimal: the search was stopped, and no allocation costs less than {bound}"
        ),
        None => format!(
            "not proved optimal: found by a heuristic{}",
            if found.was_stopped { " that was stopped early" } else { "" }
        ),
    };
    let required: Vec<_> =
        found.required.iter().map(|gate| format!("{} at {}", gate.name, gate.level_name)).collect();
    let request = format!(
        "{} for {}, with costs {:?}",
        format!("{:?}", found.standard).to_uppercase(),
        required.join(", "),
        found.costs
    );
    let json = json!({
        "cost": found.cost,
        "optimal": found.is_optimal(),
        "bound": found.lower_bound,
        "levels": by_name(&found.levels),
        "required": by_name(&found.required),
        "standard": found.standard,
        "costs": found.costs,
        "method": found.method,
        "note": found.caveat,
    });
    let rows = found.levels.iter().map(|event| {
        let cost = found.costs[usize::from(event.level)];
        vec![text_cell(&event.name), text_cell(event.level_name), Cell::Number(cost as f64)]
    });
    let lines = [request, format!("cost {}, {status}", found.cost)]
        .into_iter()
        .chain(found.caveat.iter().map(|caveat| format!("note: {caveat}")));
    Presentation { lines: lines.collect(), json, ..Presentation::default() }
        .with("Levels", table("levels", &["event", "level", "cost"], rows))
}

fn by_name(levels: &[Assignment]) -> Map<String, Value> {
    levels.iter().map(|own| (own.name.clone(), own.level_name.into())).collect()
}
