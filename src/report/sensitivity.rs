//! A sensitivity analysis as lines of words, as JSON, and as a table with a tornado plot.

use serde_json::{Value, json};

use super::chart::{Bar, Chart};
use super::figure::Figure;
use super::table::{Cell, Table};
use super::text::{outcome, percent};
use crate::base::show_real;
use crate::study::{Elasticity, Entry, Section, SensitivityPart};

/// The answer for the model as it is, the table, and the remarks on it.
pub fn lines(section: &Section, part: &SensitivityPart) -> Vec<String> {
    let answers = section.entries.iter().map(outcome);
    let notes = section.entries.iter().filter_map(|entry| entry.answer()?.note.as_ref());
    let notes = notes.map(|note| format!("note: {note}"));
    answers.chain(notes).chain(aligned(&rows(part))).chain(remarks(section, part)).collect()
}

/// The table as it is shown, with its header.
pub fn rows(part: &SensitivityPart) -> Vec<[String; 5]> {
    let header =
        ["constant", "value", "elasticity", "interval", "moved between"].map(str::to_owned);
    let row = |found: &Elasticity| {
        let [estimate, interval] = found.estimate.map_or(["none".into(), String::new()], rounded);
        let caveat = if found.partial { " PARTIAL" } else { "" };
        let between = found.between.map(|value| near(value, found.value)).join(" and ");
        [found.constant.clone(), show_real(found.value), estimate, interval + caveat, between]
    };
    [header].into_iter().chain(part.elasticities.iter().map(row)).collect()
}

/// Shows about two digits of the interval's width, and rounds its ends outwards.
fn rounded([estimate, low, high]: [f64; 3]) -> [String; 2] {
    let decimals = (1.0 - ((high - low) / 2.0).log10().floor()).clamp(0.0, 6.0);
    let (scale, decimals) = (10f64.powf(decimals), decimals as usize);
    let [estimate, low, high] =
        [(estimate * scale).round(), (low * scale).floor(), (high * scale).ceil()]
            .map(|units| units / scale + 0.0);
    [format!("{estimate:+.decimals$}"), format!("[{low:.decimals$}, {high:.decimals$}]")]
}

/// A value with enough digits to show how far it is from `middle`.
fn near(value: f64, middle: f64) -> String {
    let digits = (2.0 - (value / middle - 1.0).abs().log10().floor()).min(9.0) as usize;
    show_real(format!("{value:.digits$e}").parse().unwrap_or(value))
}

fn aligned(rows: &[[String; 5]]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let line = |row: &[String; 5]| {
        let cells = row.iter().enumerate().map(|(it, cell)| format!("{cell:0$}", width(it)));
        Vec::from_iter(cells).join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

/// How to read the table, the notes on its rows, and the constants that it leaves out.
pub fn remarks(section: &Section, part: &SensitivityPart) -> Vec<String> {
    let key = format!(
        "an elasticity is the change of the answer in % for 1 % more of the constant; each interval has {} confidence{}",
        percent(1.0 - section.tasks[0].settings.alpha),
        if is_asymptotic(section) { ", asymptotic" } else { "" }
    );
    let notes = part.elasticities.iter().flat_map(|found| {
        let notes = found.note.clone().into_iter().chain(note_on_bias(found));
        notes.map(|note| format!("note on {}: {note}", found.constant))
    });
    [key].into_iter().chain(notes).chain(left_out(part)).collect()
}

fn is_asymptotic(section: &Section) -> bool {
    let is_random = |[_, low, high]: [f64; 3]| low < high;
    section.entries.iter().filter_map(Entry::estimate).any(is_random)
}

fn note_on_bias(found: &Elasticity) -> Option<String> {
    let [_, low, high] = found.estimate?;
    (found.bias > 0.05 * (high - low)).then(|| {
        let bias = show_real(format!("{:.1e}", found.bias).parse().unwrap_or(found.bias));
        format!(
            "the elasticity changes within the step, for which the interval allows {bias} each way"
        )
    })
}

/// A line for each reason.
fn left_out(part: &SensitivityPart) -> Vec<String> {
    let mut all = part.left_out.clone();
    all.sort_by_key(|(_, why)| *why);
    let line = |group: &[(String, &str)]| {
        let names = Vec::from_iter(group.iter().map(|(name, _)| name.as_str()));
        format!("left out: {} ({})", names.join(", "), group[0].1)
    };
    all.chunk_by(|one, other| one.1 == other.1).map(line).collect()
}

pub fn json(section: &Section, part: &SensitivityPart) -> Value {
    let left_out = part.left_out.iter().map(|(name, why)| json!({"constant": name, "why": why}));
    json!({
        "results": section.entries,
        "step": part.step,
        "confidence": 1.0 - section.tasks[0].settings.alpha,
        "asymptotic": is_asymptotic(section),
        "elasticities": Vec::from_iter(part.elasticities.iter().map(fields)),
        "left_out": Vec::from_iter(left_out),
    })
}

fn fields(found: &Elasticity) -> Value {
    let Elasticity { constant, value, between, bias, runs, .. } = found;
    let [estimate, low, high] = found.estimate.unwrap_or([f64::NAN; 3]);
    let mut fields = json!({
        "constant": constant, "value": value, "estimate": estimate, "low": low, "high": high,
        "between": between, "bias": bias, "runs": runs,
    });
    if found.partial {
        fields["partial"] = true.into();
    }
    if let Some(note) = &found.note {
        fields["note"] = note.as_str().into();
    }
    fields
}

pub fn figure(section: &Section, part: &SensitivityPart) -> Figure {
    let bar = |found: &Elasticity| {
        let ([value, low, high], name) = (found.estimate?, &found.constant);
        let label = if found.partial { format!("{name} (partial)") } else { name.clone() };
        Some(Bar { label, value, low, high })
    };
    let chart = Chart {
        title: section.title.clone(),
        x_label: "elasticity: change of the answer in % for 1 % more".to_owned(),
        tornado: part.elasticities.iter().filter_map(bar).collect(),
        ..Chart::default()
    };
    let chart = Some(chart).filter(|chart| !chart.tornado.is_empty());
    Figure { name: section.name.clone(), table: table(part), chart }
}

fn table(part: &SensitivityPart) -> Table {
    let header = "constant value elasticity low high from to bias runs remark".split(' ');
    let row = |found: &Elasticity| {
        let number = |part: usize| found.estimate.map(|parts| Cell::Number(parts[part]));
        let estimate = [0, 1, 2].map(|part| number(part).unwrap_or(Cell::Text(String::new())));
        let others = [found.between[0], found.between[1], found.bias, found.runs as f64];
        let remarks = found.partial.then_some("partial").into_iter().chain(found.note.as_deref());
        let remark = Cell::Text(Vec::from_iter(remarks).join("; "));
        let head = [Cell::Text(found.constant.clone()), Cell::Number(found.value)];
        [&head[..], &estimate, &others.map(Cell::Number), &[remark]].concat()
    };
    let rows = part.elasticities.iter().map(row).collect();
    Table { header: header.map(str::to_owned).collect(), rows }
}
