//! Architectures, and Pareto fronts.

use serde_json::{Map, Value, json};

use super::{Sheet, cutsets, shown, table, word};
use crate::base::show_real;
use crate::report::chart::{Chart, Style};
use crate::report::figure::{Figure, plain};
use crate::report::table::Cell;
use crate::safety::design::{Architecture, Design, Front, Point};

/// The third objective is drawn as this many bands.
const BANDS: usize = 4;

fn reliability(design: &Design) -> f64 {
    1.0 - design.failure.probability.unwrap_or(f64::NAN)
}

pub fn architecture(found: &Architecture) -> Sheet {
    let wanted = found.requirements;
    let space = format!(
        "{} design(s); required: reliability {} and order {}",
        show_real(found.designs),
        wanted.reliability,
        wanted.order
    );
    let verdict = match &found.design {
        Some(design) => {
            let standing = if design.meets_requirements {
                "the cheapest that meets the requirements"
            } else {
                "does not meet the requirements"
            };
            let order =
                design.failure.order().map_or("unlimited".into(), |order| order.to_string());
            format!(
                "cost {}, reliability {}, order {order}: {standing}",
                show_real(design.cost),
                shown(&Cell::Number(reliability(design)))
            )
        }
        None if found.is_proved => "no design meets the requirements".into(),
        None => format!(
            "unknown: the search was stopped, and no design that meets the requirements costs less than {}",
            show_real(found.bound)
        ),
    };
    let design = found.design.as_ref().map(|design| {
        let choices: Map<String, Value> = design
            .choices
            .iter()
            .map(|(path, pick)| (path.clone(), pick.as_str().into()))
            .collect();
        json!({
            "cost": design.cost,
            "reliability": reliability(design),
            "order": design.failure.order(),
            "meets_requirements": design.meets_requirements,
            "choices": choices,
            "failure": cutsets::json(&design.failure),
        })
    });
    let json = json!({
        "designs": found.designs,
        "explored": found.explored,
        "proved": found.is_proved,
        "bound": found.bound,
        "design": design,
    });
    let mut sheet = Sheet { lines: vec![space, verdict], json, ..Sheet::default() };
    let Some(Design { choices, failure, .. }) = &found.design else { return sheet };
    sheet.lines.push(cutsets::summary(failure));
    let failures = std::slice::from_ref(failure);
    sheet
        .with(
            "Choices",
            table(
                "choices",
                &["instance", "alternative"],
                choices.iter().map(|(path, pick)| vec![word(path), word(pick)]),
            ),
        )
        .with("The smallest cut sets", cutsets::listing(failures))
        .with("Importance", cutsets::importance(failures))
}

pub fn front(found: &Front) -> Sheet {
    let (method, words) = if found.is_exact {
        ("exact", "are Pareto-optimal")
    } else {
        ("nsga", "are the best that NSGA-II met; better ones may exist")
    };
    let line = format!(
        "{} of {} designs {words}; the quorum is {}",
        found.points.len(),
        show_real(found.designs),
        found.quorum
    );
    let point = |point: &Point| {
        let versions: Map<String, Value> = found
            .subtasks
            .iter()
            .cloned()
            .zip(point.versions.iter().map(|names| json!(names)))
            .collect();
        json!({
            "reliability": point.reliability,
            "cost": point.cost,
            "time": point.time,
            "versions": versions,
        })
    };
    let json = json!({
        "designs": found.designs,
        "method": method,
        "quorum": found.quorum.to_string(),
        "front": found.points.iter().map(point).collect::<Vec<_>>(),
    });
    let header: Vec<&str> = ["reliability", "cost", "time"]
        .into_iter()
        .chain(found.subtasks.iter().map(String::as_str))
        .collect();
    let row = |point: &Point| {
        [point.reliability, point.cost, point.time]
            .map(Cell::Number)
            .into_iter()
            .chain(point.versions.iter().map(|names| word(&names.join(" "))))
            .collect()
    };
    let figure = Figure {
        chart: Some(chart(&found.points)),
        ..table("front", &header, found.points.iter().map(row))
    };
    Sheet { lines: vec![line], json, ..Sheet::default() }.with("The front", figure)
}

fn chart(points: &[Point]) -> Chart {
    let mut by_time: Vec<&Point> = points.iter().collect();
    by_time.sort_by(|a, b| a.time.total_cmp(&b.time));
    let band = |band: &[&Point]| {
        let label = format!("{:.1} to {:.1} months", band[0].time, band[band.len() - 1].time);
        plain(
            label,
            Style::Markers,
            band.iter().map(|point| (point.cost, point.reliability)).collect(),
        )
    };
    let series = by_time.chunks(points.len().div_ceil(BANDS).max(1)).map(band).collect();
    Chart {
        title: "The Pareto front of reliability, cost and development time".into(),
        x_label: "cost".into(),
        y_label: "reliability".into(),
        series,
    }
}
