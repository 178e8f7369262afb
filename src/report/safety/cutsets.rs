//! Cut sets, probabilities and importance.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{Presentation, rounded, table, text_cell};
use crate::report::figure::Figure;
use crate::report::table::Cell;
use crate::report::text::grouped;
use crate::safety::{CutSets, Importance, ImportanceMeasures, TopEvent};

/// A count beyond 64 bits is written as a real number, since JSON has no such whole numbers.
fn count(count: u128) -> Value {
    u64::try_from(count).map_or_else(|_| json!(count as f64), |exact| json!(exact))
}

pub fn json(top_event: &TopEvent) -> Value {
    let orders: Vec<_> = top_event.count_by_order.iter().copied().map(count).collect();
    json!({
        "top": top_event.name,
        "count": count(top_event.count),
        "probability": top_event.probability,
        "orders": orders,
        "cut_sets": top_event.cut_sets,
        "importance": top_event.importance,
    })
}

pub fn summary(top_event: &TopEvent) -> String {
    let digits = |count: u128| u64::try_from(count).map_or_else(|_| count.to_string(), grouped);
    let orders = top_event.count_by_order.iter().enumerate().filter(|(_, count)| **count > 0);
    let orders: Vec<_> =
        orders.map(|(order, count)| format!("{} of order {order}", digits(*count))).collect();
    match (&orders[..], top_event.probability) {
        ([], _) => format!("{}: cannot happen", top_event.name),
        (_, None) if top_event.order() == Some(0) => format!(
            "{}: can happen with none of these events, so its only minimal cut set is empty",
            top_event.name
        ),
        (_, probability) => {
            let probability = probability
                .map_or("no probability, as not every event has one".into(), |top| {
                    format!("probability {}", rounded(&Cell::Number(top)))
                });
            format!(
                "{}: {} minimal cut set(s), {probability}\n  {}",
                top_event.name,
                digits(top_event.count),
                orders.join(", ")
            )
        }
    }
}

pub fn listing(top_events: &[TopEvent]) -> Figure {
    let rows = top_events.iter().flat_map(|top_event| {
        top_event.cut_sets.iter().map(|set| {
            vec![
                text_cell(&top_event.name),
                Cell::Number(set.len() as f64),
                text_cell(&set.join(" ")),
            ]
        })
    });
    table("cutsets", &["top", "order", "events"], rows)
}

pub fn importance(top_events: &[TopEvent]) -> Figure {
    let rows = top_events.iter().flat_map(|top_event| {
        let mut ranked: Vec<_> = top_event
            .importance
            .iter()
            .filter_map(|own| Some((&own.event, own.measures?)))
            .collect();
        ranked.sort_by(|a, b| b.1.criticality.total_cmp(&a.1.criticality));
        ranked.into_iter().map(
            |(
                event,
                ImportanceMeasures { probability, birnbaum, criticality, diagnosis, raw, rrw },
            )| {
                [text_cell(&top_event.name), text_cell(event)]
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

pub fn present(found: &CutSets) -> Presentation {
    let mut by_event: HashMap<&str, Vec<(&str, f64)>> = HashMap::new();
    for top_event in &found.top_events {
        for Importance { event, cut_sets, .. } in
            top_event.importance.iter().filter(|own| own.cut_sets > 0.0)
        {
            by_event.entry(event).or_default().push((&top_event.name, *cut_sets));
        }
    }
    let of = |event: &String| by_event.get(event.as_str()).into_iter().flatten();
    let row = |event: &String| {
        vec![
            text_cell(event),
            text_cell(
                &of(event)
                    .map(|(top, sets)| format!("{top} ({sets})"))
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
        ]
    };
    let contributions: serde_json::Map<_, _> = found
        .basic_events
        .iter()
        .map(|event| (event.clone(), of(event).map(|(top, _)| *top).collect()))
        .collect();
    let presentation = Presentation {
        lines: found
            .top_events
            .iter()
            .map(summary)
            .chain(found.mission_time.map(|time| format!("the mission time is {time}")))
            .chain(found.caveat.iter().map(|caveat| format!("note: {caveat}")))
            .collect(),
        json: json!({
            "results": found.top_events.iter().map(json).collect::<Vec<_>>(),
            "contributions": contributions,
            "mission_time": found.mission_time,
            "note": found.caveat,
        }),
        figures: Vec::new(),
    };
    presentation
        .with("The smallest cut sets", listing(&found.top_events))
        .with("Importance", importance(&found.top_events))
        .with(
            "The hazards that each event contributes to",
            table(
                "contributions",
                &["event", "hazards (cut sets)"],
                found.basic_events.iter().map(row),
            ),
        )
}
