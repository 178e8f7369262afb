//! Cut sets, probabilities and importance.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{Sheet, shown, table, word};
use crate::report::figure::Figure;
use crate::report::table::Cell;
use crate::report::text::grouped;
use crate::safety::cutsets::{Found, Hazard, Importance, Measures};

/// JSON has no whole numbers beyond 64 bits.
fn count(count: u128) -> Value {
    u64::try_from(count).map_or_else(|_| json!(count as f64), |exact| json!(exact))
}

pub fn json(hazard: &Hazard) -> Value {
    let orders: Vec<_> = hazard.orders.iter().copied().map(count).collect();
    json!({
        "top": hazard.top,
        "count": count(hazard.count),
        "probability": hazard.probability,
        "orders": orders,
        "cut_sets": hazard.cut_sets,
        "importance": hazard.importance,
    })
}

pub fn summary(hazard: &Hazard) -> String {
    let spelt = |count: u128| u64::try_from(count).map_or_else(|_| count.to_string(), grouped);
    let orders = hazard.orders.iter().enumerate().filter(|(_, count)| **count > 0);
    let orders: Vec<_> =
        orders.map(|(order, count)| format!("{} of order {order}", spelt(*count))).collect();
    match (&orders[..], hazard.probability) {
        ([], _) => format!("{}: cannot happen", hazard.top),
        (_, None) if hazard.order() == Some(0) => format!(
            "{}: can happen with none of these events, so its only minimal cut set is empty",
            hazard.top
        ),
        (_, probability) => {
            let probability = probability
                .map_or("no probability, as not every event has one".into(), |top| {
                    format!("probability {}", shown(&Cell::Number(top)))
                });
            format!(
                "{}: {} minimal cut set(s), {probability}\n  {}",
                hazard.top,
                spelt(hazard.count),
                orders.join(", ")
            )
        }
    }
}

pub fn listing(hazards: &[Hazard]) -> Figure {
    let rows = hazards.iter().flat_map(|hazard| {
        hazard.cut_sets.iter().map(|set| {
            vec![word(&hazard.top), Cell::Number(set.len() as f64), word(&set.join(" "))]
        })
    });
    table("cutsets", &["top", "order", "events"], rows)
}

pub fn importance(hazards: &[Hazard]) -> Figure {
    let rows = hazards.iter().flat_map(|hazard| {
        let mut ranked: Vec<_> =
            hazard.importance.iter().filter_map(|own| Some((&own.event, own.measures?))).collect();
        ranked.sort_by(|a, b| b.1.criticality.total_cmp(&a.1.criticality));
        ranked.into_iter().map(
            |(event, Measures { probability, birnbaum, criticality, diagnosis, raw, rrw })| {
                [word(&hazard.top), word(event)]
                    .into_iter()
                    .chain(
                        [probability, birnbaum, criticality, diagnosis, raw, rrw].map(Cell::Number),
                    )
                    .collect()
            },
        )
    });
    table(
        "importance",
        &["top", "event", "probability", "birnbaum", "criticality", "diagnosis", "raw", "rrw"],
        rows,
    )
}

pub fn sheet(found: &Found) -> Sheet {
    let mut shares: HashMap<&str, Vec<(&str, f64)>> = HashMap::new();
    for hazard in &found.hazards {
        for Importance { event, cut_sets, .. } in
            hazard.importance.iter().filter(|own| own.cut_sets > 0.0)
        {
            shares.entry(event).or_default().push((&hazard.top, *cut_sets));
        }
    }
    let of = |event: &String| shares.get(event.as_str()).into_iter().flatten();
    let row = |event: &String| {
        vec![
            word(event),
            word(
                &of(event)
                    .map(|(top, sets)| format!("{top} ({sets})"))
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
        ]
    };
    let contributions: serde_json::Map<_, _> = found
        .events
        .iter()
        .map(|event| (event.clone(), of(event).map(|(top, _)| *top).collect()))
        .collect();
    let sheet = Sheet {
        lines: found
            .hazards
            .iter()
            .map(summary)
            .chain(found.mission_time.map(|time| format!("the mission time is {time}")))
            .chain(found.doubt.iter().map(|doubt| format!("note: {doubt}")))
            .collect(),
        json: json!({
            "results": found.hazards.iter().map(json).collect::<Vec<_>>(),
            "contributions": contributions,
            "mission_time": found.mission_time,
            "note": found.doubt,
        }),
        tree: found.xml.clone(),
        figures: Vec::new(),
    };
    sheet
        .with("The smallest cut sets", listing(&found.hazards))
        .with("Importance", importance(&found.hazards))
        .with(
            "The hazards that each event contributes to",
            table("contributions", &["event", "hazards (cut sets)"], found.events.iter().map(row)),
        )
}
