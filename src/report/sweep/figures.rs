//! The figures of a sweep: each query's estimate against the first constant, and the best of each
//! curve.

use std::ops::Range;

use super::{entries_of, standing};
use crate::report::chart::{Chart, Series, Style};
use crate::report::figure::{Figure, banded, caption, markers, plain};
use crate::report::table::{Cell, Table};
use crate::report::text;
use crate::study::{Axis, Entry, Section, SweepLayout};

pub fn figures(section: &Section, sweep: &SweepLayout) -> Vec<Figure> {
    let figures = (0..sweep.queries.len()).map(|query| View::new(section, sweep, query).figure());
    figures.chain(best(section, sweep)).collect()
}

/// One query of a sweep. The section's name, title, `y` axis and overlays are the objective's.
struct View<'v> {
    section: &'v Section,
    sweep: &'v SweepLayout,
    query: usize,
    entries: &'v [Entry],
    y: Axis,
}

impl<'v> View<'v> {
    fn new(section: &'v Section, sweep: &'v SweepLayout, query: usize) -> Self {
        let y = if query == sweep.objective { section.y.clone() } else { Axis::default() };
        Self { section, sweep, query, entries: entries_of(section, sweep, query), y }
    }

    fn is_objective(&self) -> bool {
        self.query == self.sweep.objective
    }

    fn figure(&self) -> Figure {
        let suffix =
            if self.is_objective() { String::new() } else { format!("-{}", self.query + 1) };
        Figure {
            name: self.section.name.clone() + &suffix,
            table: self.table(),
            chart: self.chart(),
        }
    }

    /// Tables of a sweep are in the model's units, like the values that were asked for.
    fn table(&self) -> Table {
        let names = self.sweep.grid.constants.iter().map(|(name, _)| name.as_str());
        let last = (!self.sweep.requirements.is_empty()).then_some("requirements");
        let header = names.chain(["estimate", "low", "high", "runs", "remark"]).chain(last);
        let rows = (0..self.entries.len()).map(|point| self.cells(point)).collect();
        Table { header: header.map(str::to_owned).collect(), rows }
    }

    fn cells(&self, point: usize) -> Vec<Cell> {
        let (entry, answer) = (&self.entries[point], self.entries[point].answer());
        let estimate = answer.and_then(|answer| answer.finding.estimate());
        let numbers = [0, 1, 2].map(|part| estimate.map(|parts| parts[part])).into_iter();
        let numbers = numbers.chain([answer.map(|answer| answer.runs as f64)]);
        let numbers = numbers.map(|number| number.map_or(Cell::Text(String::new()), Cell::Number));
        let remark = if entry.estimate().is_some() { String::new() } else { text::outcome(entry) };
        let standing = standing(self.section, self.sweep, point).map(str::to_owned);
        let values = self.sweep.grid.point(point).map(|(_, value)| Cell::Number(value));
        values.chain(numbers).chain([remark].into_iter().chain(standing).map(Cell::Text)).collect()
    }

    fn chart(&self) -> Option<Chart> {
        let Self { section, sweep, .. } = self;
        self.entries.iter().find_map(plotted)?;
        let is_verdict = self.entries.iter().all(|entry| entry.estimate().is_none());
        let curves = sweep.grid.curves().map(|points| self.curve(points));
        let overlays = section.overlays.iter().filter(|_| self.is_objective()).map(markers);
        let series = curves.chain(self.baselines()).chain(self.bounds()).chain(self.marks());
        let title = if self.is_objective() { &section.title } else { &sweep.queries[self.query] };
        Some(Chart {
            title: title.clone(),
            x_label: caption(&section.x, &sweep.grid.constants[0].0),
            y_label: caption(&self.y, if is_verdict { "1 if satisfied" } else { "estimate" }),
            series: series.chain(overlays).collect(),
            ..Chart::default()
        })
    }

    fn is_baseline(&self, point: usize) -> bool {
        let baseline = self.sweep.baseline.as_ref();
        baseline.is_some_and(|(value, _)| *value == self.sweep.grid.abscissa(point))
    }

    fn x(&self, point: usize) -> f64 {
        self.sweep.grid.abscissa(point) / self.section.x.scale()
    }

    /// A point's x, estimate, low and high, in the units of the chart.
    fn row(&self, point: usize) -> Option<[f64; 4]> {
        let [estimate, low, high] = plotted(&self.entries[point])?.map(|y| y / self.y.scale());
        Some([self.x(point), estimate, low, high])
    }

    fn curve(&self, points: Range<usize>) -> Series {
        let label = self.sweep.grid.describe(points.start, 1);
        let mut rows: Vec<_> = points
            .filter(|point| !self.is_baseline(*point))
            .map(|point| self.row(point).unwrap_or([self.x(point), f64::NAN, f64::NAN, f64::NAN]))
            .collect();
        rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
        banded(label, if rows.len() > 1 { Style::Line } else { Style::Markers }, rows.into_iter())
    }

    /// Where a horizontal line across the chart begins and ends.
    fn ends(&self) -> [f64; 2] {
        let points = (0..self.entries.len()).filter(|point| !self.is_baseline(*point));
        let all = points.map(|point| self.x(point));
        [all.clone().fold(f64::INFINITY, f64::min), all.fold(f64::NEG_INFINITY, f64::max)]
    }

    /// A horizontal line for the baseline of each curve, or only one if they cannot be told from the first.
    fn baselines(&self) -> Vec<Series> {
        let Some((_, label)) = &self.sweep.baseline else { return Vec::new() };
        let points = (0..self.entries.len()).filter(|point| self.is_baseline(*point));
        let mut levels = Vec::from_iter(points.filter_map(|point| Some((point, self.row(point)?))));
        if levels.iter().all(|(_, [.., low, high])| (low..=high).contains(&&levels[0].1[1])) {
            levels.truncate(1);
        }
        let ends = self.ends();
        let line = |&(point, [_, y, low, high]): &(usize, [f64; 4])| {
            let label = match levels.len() {
                1 => label.clone(),
                _ => format!("{label}, {}", self.sweep.grid.describe(point, 1)),
            };
            banded(label, Style::Line, ends.into_iter().map(|x| [x, y, low, high]))
        };
        levels.iter().map(line).collect()
    }

    /// A horizontal line for each requirement on this query.
    fn bounds(&self) -> impl Iterator<Item = Series> {
        let all = self.sweep.requirements.iter();
        all.filter(|it| it.query == self.sweep.queries[self.query]).map(|requirement| {
            let label = if requirement.is_upper_bound { "most allowed" } else { "least allowed" };
            let ends = self.ends().map(|x| (x, requirement.bound / self.y.scale()));
            plain(label.to_owned(), Style::Line, ends.into())
        })
    }

    /// Markers on the best points, and on those that are not known to meet the requirements.
    fn marks(&self) -> impl Iterator<Item = Series> {
        let with = |verdict| {
            let points = 0..self.entries.len();
            points.filter(|point| self.section.meets_requirements(*point) == verdict).collect()
        };
        let groups: [(_, Vec<usize>); 3] = [
            (
                "best of its curve",
                self.section.best_of_each_curve().iter().map(|it| it.point).collect(),
            ),
            ("requirement not met", with(Some(false))),
            ("requirement undecided", with(None)),
        ];
        let series = groups.into_iter().map(|(label, points)| {
            let shown = points.into_iter().filter(|point| !self.is_baseline(*point));
            let places = shown.filter_map(|point| self.row(point)).map(|[x, y, ..]| (x, y));
            plain(label.to_owned(), Style::Markers, places.collect())
        });
        series.filter(|series| !series.points.is_empty())
    }
}

/// The estimate and the interval to draw for an entry. A verdict is drawn as 1 or 0.
fn plotted(entry: &Entry) -> Option<[f64; 3]> {
    entry.estimate().or_else(|| entry.answer()?.finding.satisfied().map(|holds| [holds.into(); 3]))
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
        ..Chart::default()
    };
    Some(Figure {
        name: format!("{}-best", section.name),
        table: Table { header: vec![second.clone(), first.clone(), "rank".into()], rows },
        chart: Some(chart),
    })
}
