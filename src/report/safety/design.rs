//! Architectures, and Pareto fronts.

use serde_json::{Map, Value, json};

use super::{Presentation, cutsets, rounded, table, text_cell};
use crate::base::show_real;
use crate::report::chart::{Chart, Style};
use crate::report::figure::{Figure, plain};
use crate::report::table::Cell;
use crate::safety::{Architecture, ArchitectureSearch, ParetoFront, ParetoPoint};

/// The plot shows the third objective, time, by sorting the points into this many series.
const BANDS: usize = 4;

pub fn architecture(found: &ArchitectureSearch) -> Presentation {
    let wanted = found.requirements;
    let space = format!(
        "{} design(s); required: reliability {} and order {}",
        show_real(found.designs),
        wanted.reliability,
        wanted.order
    );
    let verdict = match &found.best {
        Some(design) => {
            let status = if design.meets_requirements {
                "the cheapest that meets the requirements"
            } else {
                "does not meet the requirements"
            };
            let order =
                design.failure.order().map_or("unlimited".into(), |order| order.to_string());
            format!(
                "cost {}, reliability {}, order {order}: {status}",
                show_real(design.cost),
                rounded(&Cell::Number(design.reliability()))
            )
        }
        None if found.is_proved => "no design meets the requirements".into(),
        None => format!(
            "unknown: the search was stopped, and no design that meets the requirements costs less than {}",
            show_real(found.lower_bound)
        ),
    };
    let design = found.best.as_ref().map(|design| {
        let choices: Map<String, Value> = design
            .choices
            .iter()
            .map(|(path, alternative)| (path.clone(), alternative.as_str().into()))
            .collect();
        json!({
            "cost": design.cost,
            "reliability": design.reliability(),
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
        "bound": found.lower_bound,
        "design": design,
    });
    let mut presentation =
        Presentation { lines: vec![space, verdict], json, ..Presentation::default() };
    let Some(Architecture { choices, failure, .. }) = &found.best else { return presentation };
    presentation.lines.push(cutsets::summary(failure));
    let failures = std::slice::from_ref(failure);
    presentation
        .with(
            "Choices",
            table(
                "choices",
                &["instance", "alternative"],
                choices
                    .iter()
                    .map(|(path, alternative)| vec![text_cell(path), text_cell(alternative)]),
            ),
        )
        .with("The smallest cut sets", cutsets::listing(failures))
        .with("Importance", cutsets::importance(failures))
}

pub fn front(found: &ParetoFront) -> Presentation {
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
    let point = |point: &ParetoPoint| {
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
    let row = |point: &ParetoPoint| {
        [point.reliability, point.cost, point.time]
            .map(Cell::Number)
            .into_iter()
            .chain(point.versions.iter().map(|names| text_cell(&names.join(" "))))
            .collect()
    };
    let figure = Figure {
        chart: Some(chart(&found.points)),
        ..table("front", &header, found.points.iter().map(row))
    };
    Presentation { lines: vec![line], json, ..Presentation::default() }.with("The front", figure)
}

fn chart(points: &[ParetoPoint]) -> Chart {
    let mut by_time: Vec<&ParetoPoint> = points.iter().collect();
    by_time.sort_by(|a, b| a.time.total_cmp(&b.time));
    let band = |band: &[&ParetoPoint]| {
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
        ..Chart::default()
    }
}
