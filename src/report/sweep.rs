//! The figures of a sweep: the estimate against the first constant, and the best of each curve.

use std::ops::Range;

use super::chart::{Chart, Series, Style};
use super::figure::{Figure, banded, caption, markers, plain};
use super::table::{Cell, Table};
use super::text;
use crate::study::{Entry, Section, SweepLayout};

pub fn figures(section: &Section) -> Vec<Figure> {
    let Some(sweep) = &section.sweep else { return Vec::new() };
    let main = Figure {
        name: section.name.clone(),
        table: table(section, sweep),
        chart: chart(section, sweep),
    };
    [main].into_iter().chain(best(section, sweep)).collect()
}

/// Tables of a sweep are in the model's units, like the values that were asked for.
fn table(section: &Section, sweep: &SweepLayout) -> Table {
    let names = sweep.grid.constants.iter().map(|(name, _)| name.as_str());
    let header =
        names.chain(["estimate", "low", "high", "runs", "remark"]).map(str::to_owned).collect();
    let row = |(point, entry): (usize, &Entry)| {
        let answer = entry.answer();
        let estimate = answer.and_then(|answer| answer.finding.estimate());
        let numbers = [0, 1, 2]
            .map(|part| estimate.map(|parts| parts[part]))
            .into_iter()
            .chain([answer.map(|answer| answer.runs as f64)]);
        let remark = if entry.estimate().is_some() { String::new() } else { text::outcome(entry) };
        let numbers = numbers.map(|number| number.map_or(Cell::Text(String::new()), Cell::Number));
        sweep
            .grid
            .point(point)
            .map(|(_, value)| Cell::Number(value))
            .chain(numbers)
            .chain([Cell::Text(remark)])
            .collect()
    };
    Table { header, rows: section.entries.iter().enumerate().map(row).collect() }
}

/// The estimate and the interval to draw for an entry. A verdict is drawn as 1 or 0.
fn plotted(entry: &Entry) -> Option<[f64; 3]> {
    entry.estimate().or_else(|| entry.answer()?.finding.satisfied().map(|holds| [holds.into(); 3]))
}

fn chart(section: &Section, sweep: &SweepLayout) -> Option<Chart> {
    section.entries.iter().find_map(plotted)?;
    let is_verdict = section.entries.iter().all(|entry| entry.estimate().is_none());
    let mut series: Vec<Series> =
        sweep.grid.curves().map(|points| curve(section, sweep, points)).collect();
    series.extend(baselines(section, sweep));
    let optima =
        section.best_of_each_curve().into_iter().filter(|best| !is_baseline(sweep, best.point));
    let optima: Vec<_> = optima
        .filter_map(|best| row(section, sweep, best.point))
        .map(|[x, y, ..]| (x, y))
        .collect();
    series.extend(
        (!optima.is_empty()).then(|| plain("best of its curve".into(), Style::Markers, optima)),
    );
    series.extend(section.overlays.iter().map(markers));
    let y_label = caption(&section.y, if is_verdict { "1 if satisfied" } else { "estimate" });
    Some(Chart {
        title: section.title.clone(),
        x_label: caption(&section.x, &sweep.grid.constants[0].0),
        y_label,
        series,
    })
}

fn is_baseline(sweep: &SweepLayout, point: usize) -> bool {
    sweep.baseline.as_ref().is_some_and(|(value, _)| *value == sweep.grid.abscissa(point))
}

/// A point's x, estimate, low and high, in the units of the chart.
fn row(section: &Section, sweep: &SweepLayout, point: usize) -> Option<[f64; 4]> {
    let [estimate, low, high] =
        plotted(&section.entries[point])?.map(|value| value / section.y.scale());
    Some([sweep.grid.abscissa(point) / section.x.scale(), estimate, low, high])
}

fn curve(section: &Section, sweep: &SweepLayout, points: Range<usize>) -> Series {
    let label = sweep.grid.describe(points.start, 1);
    let gap =
        |point| [sweep.grid.abscissa(point) / section.x.scale(), f64::NAN, f64::NAN, f64::NAN];
    let mut rows: Vec<_> = points
        .filter(|point| !is_baseline(sweep, *point))
        .map(|point| row(section, sweep, point).unwrap_or_else(|| gap(point)))
        .collect();
    rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
    banded(label, if rows.len() > 1 { Style::Line } else { Style::Markers }, rows.into_iter())
}

/// The baseline of each curve is drawn as a horizontal line across the chart. If they all have the
/// same value, only one is drawn.
fn baselines(section: &Section, sweep: &SweepLayout) -> Vec<Series> {
    let Some((_, label)) = &sweep.baseline else { return Vec::new() };
    let (baseline_points, others): (Vec<usize>, Vec<usize>) =
        (0..section.entries.len()).partition(|point| is_baseline(sweep, *point));
    let abscissae = || others.iter().map(|point| sweep.grid.abscissa(*point) / section.x.scale());
    let ends =
        [abscissae().fold(f64::INFINITY, f64::min), abscissae().fold(f64::NEG_INFINITY, f64::max)];
    let mut levels: Vec<_> = baseline_points
        .into_iter()
        .filter_map(|point| Some((point, row(section, sweep, point)?)))
        .collect();
    if levels.iter().all(|level| level.1 == levels[0].1) {
        levels.truncate(1);
    }
    let line = |&(point, [_, y, low, high]): &(usize, [f64; 4])| {
        let label = if levels.len() > 1 {
            format!("{label}, {}", sweep.grid.describe(point, 1))
        } else {
            label.clone()
        };
        banded(label, Style::Line, ends.into_iter().map(|x| [x, y, low, high]))
    };
    levels.iter().map(line).collect()
}

/// The figure of the best value of the first constant against the second constant.
fn best(section: &Section, sweep: &SweepLayout) -> Option<Figure> {
    let [(first, _), (second, _)] = &sweep.grid.constants[..] else { return None };
    let bests = Some(section.best_of_each_curve()).filter(|bests| !bests.is_empty())?;
    let at = |point: usize| {
        (sweep.grid.point(point).last().map_or(0.0, |(_, value)| value), sweep.grid.abscissa(point))
    };
    let named = bests.iter().flat_map(|best| {
        [(best.point, "best")].into_iter().chain(best.ties.iter().map(|tie| (*tie, "tie")))
    });
    let rows = named
        .clone()
        .map(|(point, rank)| {
            vec![Cell::Number(at(point).0), Cell::Number(at(point).1), Cell::Text(rank.into())]
        })
        .collect();
    let series = [("best", "best"), ("tie", "cannot be told from the best")].into_iter().map(
        |(wanted, label)| {
            let points = named
                .clone()
                .filter(|(_, rank)| *rank == wanted)
                .map(|(point, _)| (at(point).0, at(point).1 / section.x.scale()));
            plain(label.into(), Style::Markers, points.collect())
        },
    );
    let baseline_remark = sweep
        .baseline
        .as_ref()
        .map(|(value, label)| format!("; {value} is {label}"))
        .unwrap_or_default();
    let chart = Chart {
        title: format!("{}: the best of each curve{baseline_remark}", section.title),
        x_label: sweep.second_label.as_ref().unwrap_or(second).clone(),
        y_label: caption(&section.x, first),
        series: series.filter(|series| !series.points.is_empty()).collect(),
    };
    Some(Figure {
        name: format!("{}-best", section.name),
        table: Table { header: vec![second.clone(), first.clone(), "rank".into()], rows },
        chart: Some(chart),
    })
}
