//! The frequencies of sequences, and the bounds, uncertainty and course in time of any result.

use serde_json::{Value, json};

use super::{cutsets, rounded, table, text_cell};
use crate::report::chart::{Chart, Style};
use crate::report::figure::{Figure, plain};
use crate::report::table::Cell;
use crate::safety::{CutSets, OverTime, Sequence, TopEvent, Uncertainty};

/// The most curves that a chart shows. The table has them all.
const DRAWN_CURVES: usize = 8;

/// What a top event and a sequence have only if it was asked for, or if a limit was reached.
pub struct Extras<'e> {
    pub bounds: &'e Option<[f64; 2]>,
    pub uncertainty: &'e Option<Uncertainty>,
    pub over_time: &'e Option<OverTime>,
    pub shortfall: &'e Option<String>,
}

impl Extras<'_> {
    pub fn add_to(&self, object: &mut Value) {
        let fields = [
            ("low", json!(self.bounds.map(|[low, _]| low))),
            ("high", json!(self.bounds.map(|[_, high]| high))),
            ("uncertainty", json!(self.uncertainty)),
            ("over_time", json!(self.over_time)),
            ("partial", json!(self.shortfall.as_ref().map(|_| true))),
            ("note", json!(self.shortfall)),
        ];
        fields
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .for_each(|(name, value)| object[name] = value);
    }
}

fn label(sequence: &Sequence) -> String {
    let before = sequence.initiating_event.as_ref().map(|name| format!("{name}: "));
    before.unwrap_or_default() + &sequence.name
}

fn extras(sequence: &Sequence) -> Extras<'_> {
    let Sequence { bounds, uncertainty, over_time, shortfall, .. } = sequence;
    Extras { bounds, uncertainty, over_time, shortfall }
}

/// Each top event and each sequence, with its name.
fn results(found: &CutSets) -> impl Iterator<Item = (String, Extras<'_>)> {
    let tops = found.top_events.iter().map(|top| {
        let TopEvent { name, bounds, uncertainty, over_time, shortfall, .. } = top;
        (name.clone(), Extras { bounds, uncertainty, over_time, shortfall })
    });
    tops.chain(found.sequences.iter().map(|sequence| (label(sequence), extras(sequence))))
}

/// Bounds in words. They are widened first, so that rounding them cannot make them false.
pub fn between([low, high]: [f64; 2]) -> String {
    let ends = [low * (1.0 - 1e-5), high * (1.0 + 1e-5)];
    let ends = if high <= 1.0 { ends.map(|end| end.min(1.0)) } else { ends };
    let [low, high] = ends.map(|end| rounded(&Cell::Number(end)));
    format!("between {low} and {high}")
}

pub fn sequence_json(sequence: &Sequence) -> Value {
    let mut json = json!({
        "initiating_event": sequence.initiating_event,
        "sequence": sequence.name,
        "frequency": sequence.frequency,
        "unit": sequence.unit,
        "formula": sequence.formula.as_ref().map(cutsets::json),
    });
    extras(sequence).add_to(&mut json);
    json
}

pub fn lines(found: &CutSets) -> Vec<String> {
    let partial =
        found.sequences.iter().filter_map(|own| Some((label(own), own.shortfall.as_ref()?)));
    let means =
        results(found).filter_map(|(name, own)| Some(mean_line(&name, own.over_time.as_ref()?)));
    let clamped =
        results(found).find_map(|(_, own)| own.uncertainty.as_ref().filter(|own| own.clamped > 0));
    let clamped = clamped.map(|Uncertainty { clamped, samples, .. }| {
        format!("warning: in {clamped} of {samples} samples, a probability or a rate was moved into its range")
    });
    let count = Some(found.sequences.len()).filter(|count| *count > 0);
    let count =
        count.map(|count| format!("the event trees have {count} sequence(s) and consequence(s)"));
    let partial = partial.map(|(name, why)| format!("  partial: for {name}, {why}"));
    count.into_iter().chain(partial).chain(means).chain(clamped).collect()
}

fn mean_line(name: &str, course: &OverTime) -> String {
    let [mean, peak] = [course.mean, course.peak].map(|value| rounded(&Cell::Number(value)));
    let band = match course.sil {
        None => String::new(),
        Some(0) => ", which meets no SIL".to_owned(),
        Some(level) => format!(", which is in the band of SIL {level} for low demand"),
    };
    format!("{name}: mean over time {mean}{band}; peak {peak}")
}

pub fn sequences(found: &CutSets) -> Figure {
    let row = |own: &Sequence| {
        let unknown = || text_cell(&own.bounds.map_or("unknown".to_owned(), between));
        vec![
            text_cell(own.initiating_event.as_deref().unwrap_or("(consequence)")),
            text_cell(&own.name),
            own.frequency.map_or_else(unknown, Cell::Number),
            text_cell(own.unit.unwrap_or_default()),
        ]
    };
    table(
        "sequences",
        &["initiating event", "sequence", "frequency", "unit"],
        found.sequences.iter().map(row),
    )
}

pub fn listing(found: &CutSets) -> Figure {
    let rows = found.sequences.iter().flat_map(|sequence| {
        sequence.formula.iter().flat_map(|own| cutsets::rows_of_sets(label(sequence), own))
    });
    table("sequence-cutsets", &["sequence", "order", "events"], rows)
}

pub fn uncertainty(found: &CutSets) -> Figure {
    let row = |(name, own): (String, Extras)| {
        let own = own.uncertainty.as_ref()?;
        let mean = [own.samples as f64, own.mean, own.low, own.high, own.standard_deviation];
        let numbers = mean.into_iter().chain([own.p05, own.median, own.p95, own.error_factor]);
        Some([Cell::Text(name)].into_iter().chain(numbers.map(Cell::Number)).collect())
    };
    let header = [
        "of",
        "samples",
        "mean",
        "low",
        "high",
        "deviation",
        "5%",
        "median",
        "95%",
        "error factor",
    ];
    table("uncertainty", &header, results(found).filter_map(row))
}

pub fn curves(found: &CutSets) -> Figure {
    let curves: Vec<_> = results(found)
        .filter_map(|(name, own)| Some((name, &own.over_time.as_ref()?.curve)))
        .collect();
    let rows = curves.iter().flat_map(|(name, curve)| {
        curve
            .iter()
            .map(|[time, value]| vec![text_cell(name), Cell::Number(*time), Cell::Number(*value)])
    });
    let series = curves.iter().take(DRAWN_CURVES).map(|(name, curve)| {
        plain(
            name.clone(),
            Style::Line,
            curve.iter().map(|[time, value]| (*time, *value)).collect(),
        )
    });
    let y_label =
        if found.sequences.is_empty() { "probability" } else { "probability or frequency" };
    let (x_label, y_label) = ("time (hours)".to_owned(), y_label.to_owned());
    let chart = Chart {
        title: "Over the mission".to_owned(),
        x_label,
        y_label,
        series: series.collect(),
        ..Chart::default()
    };
    Figure { chart: Some(chart), ..table("time", &["of", "time", "value"], rows) }
}
