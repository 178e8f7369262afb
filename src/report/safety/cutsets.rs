//! Cut sets, probabilities and importance.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::quantities::{self, Extras, between};
use super::{Presentation, rounded, table, text_cell};
use crate::report::figure::Figure;
use crate::report::table::Cell;
use crate::report::text::grouped;
use crate::safety::{CutSets, Importance, ImportanceMeasures, TopEvent};

/// The most orders whose counts text shows.
const SHOWN_ORDERS: usize = 60;

/// A count beyond 64 bits is written as a real number, since JSON has no such whole numbers.
fn count((exact, rounded): (u128, f64)) -> Value {
    match u64::try_from(exact) {
        Ok(exact) => json!(exact),
        Err(_) => json!(if exact == u128::MAX { rounded } else { exact as f64 }),
    }
}

fn digits((exact, real): (u128, f64)) -> String {
    match exact {
        u128::MAX if real.is_infinite() => "over 1e308".to_owned(),
        u128::MAX => format!("about {real:.5e}"),
        _ => u64::try_from(exact).map_or_else(|_| exact.to_string(), grouped),
    }
}

fn total(top_event: &TopEvent) -> (u128, f64) {
    (top_event.count, top_event.rounded_count_by_order.iter().sum())
}

fn by_order(top_event: &TopEvent) -> impl Iterator<Item = (u128, f64)> {
    top_event.count_by_order.iter().copied().zip(top_event.rounded_count_by_order.iter().copied())
}

pub fn json(top_event: &TopEvent) -> Value {
    let TopEvent { is_counted, bounds, uncertainty, over_time, shortfall, .. } = top_event;
    let mut json = json!({
        "top": top_event.name,
        "count": is_counted.then(|| count(total(top_event))),
        "probability": top_event.probability,
        "orders": is_counted.then(|| by_order(top_event).map(count).collect::<Vec<_>>()),
        "cut_sets": top_event.cut_sets,
        "importance": top_event.importance,
    });
    Extras { bounds, uncertainty, over_time, shortfall }.add_to(&mut json);
    json
}

pub fn summary(top_event: &TopEvent) -> String {
    let name = &top_event.name;
    let probability = match (top_event.probability, top_event.bounds) {
        (Some(0.0), _) if has_underflowed(top_event) => "a probability below 1e-308".to_owned(),
        (Some(exact), _) => format!("probability {}", rounded(&Cell::Number(exact))),
        (_, Some(bounds)) => format!("probability {}", between(bounds)),
        _ => "no probability, as not every event has one".to_owned(),
    };
    let head = match top_event.order() {
        _ if !top_event.is_counted => format!("{name}: {probability}"),
        None => format!("{name}: cannot happen"),
        Some(0) if top_event.probability.is_none() => format!(
            "{name}: can happen with none of these events, so its only minimal cut set is empty"
        ),
        Some(_) => {
            let (count, orders) = (digits(total(top_event)), orders(top_event));
            format!("{name}: {count} minimal cut set(s), {probability}\n  {orders}")
        }
    };
    head + &top_event.shortfall.as_ref().map_or(String::new(), |why| format!("\n  partial: {why}"))
}

/// Whether a probability of 0 cannot be the true one, as no event is certain or impossible.
fn has_underflowed(top_event: &TopEvent) -> bool {
    let is_open = |own: &Importance| own.measures.is_some_and(|own| own.probability.fract() > 0.0);
    !top_event.importance.is_empty() && top_event.importance.iter().all(is_open)
}

fn orders(top_event: &TopEvent) -> String {
    let mut present = by_order(top_event).enumerate().filter(|(_, count)| count.0 > 0);
    let words = |(order, count)| format!("{} of order {order}", digits(count));
    let mut shown: Vec<_> = present.by_ref().take(SHOWN_ORDERS).map(words).collect();
    shown.extend(present.last().map(|(order, _)| format!("and more up to order {order}")));
    shown.join(", ")
}

pub fn rows_of_sets(label: String, top_event: &TopEvent) -> impl Iterator<Item = Vec<Cell>> {
    top_event.cut_sets.iter().map(move |set| {
        vec![text_cell(&label), Cell::Number(set.len() as f64), text_cell(&set.join(" "))]
    })
}

pub fn listing(top_events: &[TopEvent]) -> Figure {
    let rows = top_events.iter().flat_map(|own| rows_of_sets(own.name.clone(), own));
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

fn show_count(sets: f64) -> String {
    if sets < 1e21 { sets.to_string() } else { format!("{sets:.5e}") }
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
                    .map(|(top, sets)| format!("{top} ({})", show_count(*sets)))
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
            .chain(quantities::lines(found))
            .chain(found.mission_time.map(|time| format!("the mission time is {time}")))
            .chain(found.caveat.iter().map(|caveat| format!("note: {caveat}")))
            .chain(found.warnings.iter().map(|warning| format!("warning: {warning}")))
            .collect(),
        json: json!({
            "results": found.top_events.iter().map(json).collect::<Vec<_>>(),
            "sequences": found.sequences.iter().map(quantities::sequence_json).collect::<Vec<_>>(),
            "contributions": contributions,
            "mission_time": found.mission_time,
            "note": found.caveat,
            "warnings": found.warnings,
            "partial": found.is_partial(),
        }),
        figures: Vec::new(),
    };
    presentation
        .with("Sequences", quantities::sequences(found))
        .with("Uncertainty", quantities::uncertainty(found))
        .with("Over time", quantities::curves(found))
        .with("The smallest cut sets", listing(&found.top_events))
        .with("The smallest cut sets of sequences", quantities::listing(found))
        .with("Importance", importance(&found.top_events))
        .with(
            "The hazards that each event contributes to",
            table(
                "contributions",
                &["event", "hazards (cut sets)"],
                found.basic_events.iter().filter(|_| !found.top_events.is_empty()).map(row),
            ),
        )
}
