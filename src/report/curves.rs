//! The figures of a check. All curves of one kind, such as the CDFs, share one chart.

use super::chart::{Chart, Series, Style};
use super::figure::{Figure, banded, caption, markers, plain};
use super::table::{Cell, Table};
use super::text::{grouped, in_brackets, percent};
use crate::query::{Answer, CurvePoint, Finding, Mean, Method, Probability, Simulation};
use crate::study::{Overlay, Section};

/// More lines than this cannot be told apart; the table has them all.
const MAX_DRAWN_RUNS: usize = 200;

/// What one answer adds to one figure.
struct Layer {
    /// The suffix of the figure's name, such as `cdf`.
    kind: &'static str,
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
    series: Vec<Series>,
    axes: [String; 2],
}

fn numbers<const N: usize>(rows: impl Iterator<Item = [f64; N]>) -> Vec<Vec<Cell>> {
    rows.map(|row| row.map(Cell::Number).into()).collect()
}

/// Makes the layers of one answer, in the units of its section.
struct LayerBuilder<'a> {
    section: &'a Section,
    answer: &'a Answer,
    label: Option<&'a str>,
}

pub fn figures(section: &Section) -> Vec<Figure> {
    let has_several_answers = section.tasks.len() > 1;
    let mut figures: Vec<Figure> = Vec::new();
    for (task, answer) in section
        .tasks
        .iter()
        .zip(&section.entries)
        .filter_map(|(task, entry)| Some((task, entry.answer()?)))
    {
        let label = task.label.as_deref().or(has_several_answers.then_some(&task.query));
        for mut layer in (LayerBuilder { section, answer, label }).layers() {
            if has_several_answers {
                layer.header.insert(0, "case".into());
                layer
                    .rows
                    .iter_mut()
                    .for_each(|row| row.insert(0, Cell::Text(label.unwrap_or_default().into())));
            }
            merge(&mut figures, section, layer);
        }
    }
    for figure in &mut figures {
        let overlays = section.overlays.iter().map(|overlay| {
            if figure.name.ends_with("-density") {
                markers(&implied_density(overlay))
            } else {
                markers(overlay)
            }
        });
        figure.chart.iter_mut().for_each(|chart| chart.series.extend(overlays.clone()));
    }
    figures
}

/// Adds a layer to the figure of its kind and its columns, and starts that figure if there is none yet.
fn merge(figures: &mut Vec<Figure>, section: &Section, layer: Layer) {
    let Layer { kind, header, rows, series, axes: [x_label, y_label] } = layer;
    let name = format!("{}-{kind}", section.name);
    if let Some(Figure { table, chart: Some(chart), .. }) =
        figures.iter_mut().find(|figure| figure.name == name && figure.table.header == header)
    {
        table.rows.extend(rows);
        return chart.series.extend(series);
    }
    let partial =
        if section.entries.iter().all(|entry| entry.is_complete()) { "" } else { " (partial)" };
    let chart = Chart {
        title: format!("{}{partial}", section.title),
        x_label,
        y_label,
        series,
        ..Chart::default()
    };
    figures.push(Figure { name, table: Table { header, rows }, chart: Some(chart) });
}

/// The density that a published distribution implies between its points.
fn implied_density(overlay: &Overlay) -> Overlay {
    let slope = |pair: &[(f64, f64)]| {
        (pair[0].0.midpoint(pair[1].0), (pair[1].1 - pair[0].1).abs() / (pair[1].0 - pair[0].0))
    };
    Overlay { label: overlay.label.clone(), points: overlay.points.windows(2).map(slope).collect() }
}

impl LayerBuilder<'_> {
    /// What the horizontal axis measures.
    fn along(&self) -> &str {
        self.answer.along.as_deref().unwrap_or("time")
    }

    /// A column along the horizontal axis, named with its unit if it has one.
    fn column(&self, name: &str) -> String {
        self.section
            .x
            .unit
            .as_ref()
            .map_or_else(|| name.to_owned(), |(unit, _)| format!("{name} ({unit})"))
    }

    fn legend(&self, method: Method, confidence: f64) -> String {
        let Answer { runs, asymptotic, .. } = *self.answer;
        match self.label {
            Some(label) => {
                let remarks = [Some(method.to_string()), asymptotic.then(|| "asymptotic".into())];
                format!("{label}{}", in_brackets(remarks))
            }
            None if method == Method::Exact => format!("hysmc: {method}"),
            None => format!(
                "hysmc: {} runs, {method}, {}pointwise {} band",
                grouped(runs),
                if asymptotic { "asymptotic " } else { "" },
                percent(confidence)
            ),
        }
    }

    fn layers(&self) -> Vec<Layer> {
        let layers = match &self.answer.finding {
            Finding::Probability(found) => self.of_probability(found),
            Finding::Mean(found) => self.of_mean(found),
            Finding::Simulation(found) => vec![self.trajectories(found)],
            _ => Vec::new(),
        };
        layers.into_iter().filter(|layer| !layer.rows.is_empty()).collect()
    }

    fn of_probability(&self, found: &Probability) -> Vec<Layer> {
        let legend = self.legend(found.method, found.confidence);
        let curve = |kind, points: &[CurvePoint]| {
            let points = points.iter().map(|point| [point.at, point.p, point.low, point.high]);
            self.curve(kind, "probability", points, &legend)
        };
        vec![curve("cdf", &found.cdf), curve("curve", &found.curve), self.density(found, &legend)]
    }

    /// Only plain simulation gets a histogram. The plain runs that came before another method lack
    /// the rare values that make its mean, and would show a distribution with another one.
    fn of_mean(&self, found: &Mean) -> Vec<Layer> {
        let points = found.curve.iter().map(|point| [point.at, point.mean, point.low, point.high]);
        let curve =
            self.curve("curve", "mean", points, &self.legend(found.method, found.confidence));
        let histogram = (found.method == Method::Plain).then(|| self.histogram(found));
        [curve].into_iter().chain(histogram).collect()
    }

    /// Each point has its place on the horizontal axis, the estimate of `quantity`, and its interval.
    fn curve(
        &self,
        kind: &'static str,
        quantity: &str,
        points: impl Iterator<Item = [f64; 4]> + Clone,
        legend: &str,
    ) -> Layer {
        let Section { x, y, .. } = self.section;
        let rows = points.map(|[at, estimate, low, high]| {
            [at / x.scale(), estimate / y.scale(), low / y.scale(), high / y.scale()]
        });
        let header = vec![self.column(self.along()), quantity.into(), "low".into(), "high".into()];
        Layer {
            kind,
            header,
            rows: numbers(rows.clone()),
            series: vec![banded(legend.into(), Style::Line, rows)],
            axes: [caption(x, self.along()), caption(y, quantity)],
        }
    }

    fn density(&self, found: &Probability, legend: &str) -> Layer {
        let Section { x, y, .. } = self.section;
        let per_unit = x.scale() / y.scale();
        let rows = found.density.iter().map(|bin| {
            [
                bin.from / x.scale(),
                bin.to / x.scale(),
                bin.density * per_unit,
                bin.low * per_unit,
                bin.high * per_unit,
            ]
        });
        let centred = rows
            .clone()
            .map(|[from, to, density, low, high]| [from.midpoint(to), density, low, high]);
        let header = vec![
            self.column("from"),
            self.column("to"),
            "density".into(),
            "low".into(),
            "high".into(),
        ];
        let [numerator, denominator] = [
            y.unit.as_ref().map_or("1", |unit| &unit.0),
            x.unit.as_ref().map_or("model units", |unit| &unit.0),
        ];
        let axes = [
            caption(x, self.along()),
            format!("probability density ({numerator} / {denominator})"),
        ];
        Layer {
            kind: "density",
            header,
            rows: numbers(rows),
            series: vec![banded(legend.into(), Style::Line, centred)],
            axes,
        }
    }

    fn histogram(&self, found: &Mean) -> Layer {
        let x = &self.section.x;
        let rows = found
            .histogram
            .iter()
            .map(|bin| [bin.from / x.scale(), bin.to / x.scale(), bin.runs as f64]);
        let bars = plain(
            self.label.unwrap_or_default().into(),
            Style::Bars,
            rows.clone().map(|[from, to, runs]| (from.midpoint(to), runs)).collect(),
        );
        let header = vec![self.column("from"), self.column("to"), "runs".into()];
        Layer {
            kind: "histogram",
            header,
            rows: numbers(rows),
            series: vec![bars],
            axes: [caption(x, "value in a run"), "runs".into()],
        }
    }

    /// The runs of one expression share a series, in which a NaN point breaks the line between two
    /// runs.
    fn trajectories(&self, found: &Simulation) -> Layer {
        let Section { x, y, .. } = self.section;
        let (mut rows, mut series) = (Vec::new(), Vec::new());
        for (position, expression) in found.expressions.iter().enumerate() {
            let mut line = Vec::new();
            for (number, trajectory) in found.trajectories.iter().enumerate() {
                let points = trajectory.curves[position]
                    .iter()
                    .map(|(at, value)| (at / x.scale(), value / y.scale()));
                rows.extend(points.clone().map(|(at, value)| {
                    vec![
                        Cell::Text(expression.clone()),
                        Cell::Number(trajectory.run as f64),
                        Cell::Number(at),
                        Cell::Number(value),
                    ]
                }));
                line.extend(
                    points.chain([(f64::NAN, f64::NAN)]).filter(|_| number < MAX_DRAWN_RUNS),
                );
            }
            let label = match self.label {
                Some(label) if found.expressions.len() == 1 => label.to_owned(),
                _ => expression.clone(),
            };
            series.push(plain(label, Style::Line, line));
        }
        let header =
            vec!["expression".into(), "run".into(), self.column(self.along()), "value".into()];
        Layer {
            kind: "trajectories",
            header,
            rows,
            series,
            axes: [caption(x, self.along()), caption(y, "value")],
        }
    }
}
