//! The fields of a sweep in a JSON document.

use serde_json::{Map, Value, json};

use super::entries_of;
use crate::study::{Best, Grid, Section, SweepLayout};

pub fn json(section: &Section, sweep: &SweepLayout) -> Value {
    let points = (0..entries_of(section, sweep, 0).len()).map(|it| point(section, sweep, it));
    let mut fields = json!({"points": Vec::from_iter(points)});
    if !sweep.requirements.is_empty() {
        fields["requirements"] = sweep.requirements.iter().map(ToString::to_string).collect();
    }
    if sweep.goal.is_some() {
        let best = |found: &Best| best(&sweep.grid, found);
        fields["objective"] = sweep.queries[sweep.objective].as_str().into();
        fields["best"] = section.best().as_ref().map(best).into();
        fields["best_of_each_curve"] = section.best_of_each_curve().iter().map(best).collect();
    }
    if section.ranking.was_stopped {
        fields["partial"] = true.into();
    }
    fields
}

fn point(section: &Section, sweep: &SweepLayout, point: usize) -> Value {
    let results = (0..sweep.queries.len()).map(|query| &section.entries[sweep.task(query, point)]);
    let mut fields = json!({"set": set(&sweep.grid, point), "results": Vec::from_iter(results)});
    if !sweep.requirements.is_empty() {
        fields["meets_requirements"] = section.meets_requirements(point).into();
    }
    fields
}

fn best(grid: &Grid, best: &Best) -> Value {
    let ties = Vec::from_iter(best.ties.iter().map(|tie| set(grid, *tie)));
    let mut fields = json!({"set": set(grid, best.point), "ties": ties});
    if !best.at_end_of.is_empty() {
        fields["at_end_of"] = best.at_end_of.as_slice().into();
    }
    fields
}

/// The constants of one point. Whole numbers are written without a fraction.
fn set(grid: &Grid, point: usize) -> Map<String, Value> {
    let number = |value: f64| {
        if value.fract() == 0.0 && value.abs() < 1e15 { json!(value as i64) } else { json!(value) }
    };
    grid.point(point).map(|(name, value)| (name.to_owned(), number(value))).collect()
}
