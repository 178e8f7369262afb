//! Places the title, the axes, the data and the legend on the page.

use plotters::style::RGBColor;

use super::axis::{Axis, Tick};
use super::marks::{Pen, bar_outline};
use super::shape::{Anchor, Drawing, Point, Shape};
use super::{Chart, Series, Style, text};

pub const WIDTH: f64 = 800.0;
const PLOT_HEIGHT: f64 = 380.0;
pub const MARGIN: f64 = 16.0;
const CONTENT_WIDTH: f64 = WIDTH - 2.0 * MARGIN;
pub const LINE_HEIGHT: f64 = 24.0;
pub const TICK_LENGTH: f64 = 5.0;

const TITLE_SIZE: f64 = 18.0;
pub const NAME_SIZE: f64 = 16.0;
pub const SMALL_SIZE: f64 = 14.0;

pub const GRID: RGBColor = RGBColor(228, 228, 228);
pub const FRAME: RGBColor = RGBColor(70, 70, 70);

const LEGEND_ENTRIES: usize = 16;
const SAMPLE_WIDTH: f64 = 36.0;
const SAMPLE_GAP: f64 = 8.0;
const COLUMN_GAP: f64 = 24.0;

pub fn arrange(chart: &Chart) -> Drawing {
    let mut shapes = Vec::new();
    let plot = Plot::new(&chart.series, draw_title(&chart.title, &mut shapes));
    plot.draw_ticks(&mut shapes);
    plot.draw_frame(chart, &mut shapes);
    let pens = Pen::for_each(&chart.series);
    plot.draw_data(&chart.series, &pens, &mut shapes);
    let bottom = draw_legend(&chart.series, &pens, plot.bottom + 60.0, &mut shapes);
    Drawing { width: WIDTH, height: bottom + 6.0, shapes }
}

/// Draws the title, and returns where the plot below it begins.
pub fn draw_title(title: &str, shapes: &mut Vec<Shape>) -> f64 {
    let lines = text::wrap(title, TITLE_SIZE, CONTENT_WIDTH);
    let end = MARGIN + LINE_HEIGHT * lines.len() as f64 + 6.0;
    for (row, line) in lines.into_iter().enumerate() {
        let at = (WIDTH / 2.0, MARGIN + 14.0 + LINE_HEIGHT * row as f64);
        shapes.push(Shape::label(line, at, TITLE_SIZE, Anchor::Middle));
    }
    end
}

/// The area that holds the data.
struct Plot {
    x: Axis,
    y: Axis,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Plot {
    fn new(series: &[Series], top: f64) -> Self {
        let points = || series.iter().flat_map(extent);
        let has_markers = series.iter().any(|series| series.style == Style::Markers);
        let x = Axis::covering(points().map(|p| p.0), if has_markers { 0.02 } else { 0.0 });
        let y = Axis::covering(points().map(|p| p.1), 0.05);
        let y_ticks = y.ticks(9);
        let left = (MARGIN + LINE_HEIGHT + widest(&y_ticks) + 12.0).round();
        let has_room = |ticks: &Vec<Tick>| {
            (widest(ticks) + 16.0) * ticks.len() as f64 <= WIDTH - MARGIN - left
        };
        let x_ticks = (3..=10).rev().map(|gaps| x.ticks(gaps)).find(has_room).unwrap_or_default();
        let right = (WIDTH - MARGIN - widest(&x_ticks) / 2.0).round();
        Self { x, y, x_ticks, y_ticks, left, right, top, bottom: top + PLOT_HEIGHT }
    }

    fn page_x(&self, x: f64) -> f64 {
        self.left + self.x.share(x) * (self.right - self.left)
    }

    fn page_y(&self, y: f64) -> f64 {
        self.bottom - self.y.share(y) * PLOT_HEIGHT
    }

    fn draw_ticks(&self, shapes: &mut Vec<Shape>) {
        let Self { left, right, top, bottom, .. } = *self;
        for Tick { value, label } in &self.x_ticks {
            let x = self.page_x(*value);
            shapes.extend([
                Shape::stroke([(x, top), (x, bottom)], 1.0, GRID),
                Shape::stroke([(x, bottom), (x, bottom + TICK_LENGTH)], 1.0, FRAME),
                Shape::label(label.clone(), (x, bottom + 22.0), SMALL_SIZE, Anchor::Middle),
            ]);
        }
        for Tick { value, label } in &self.y_ticks {
            let y = self.page_y(*value);
            shapes.extend([
                Shape::stroke([(left, y), (right, y)], 1.0, GRID),
                Shape::stroke([(left - TICK_LENGTH, y), (left, y)], 1.0, FRAME),
                Shape::label(label.clone(), (left - 9.0, y + 5.0), SMALL_SIZE, Anchor::End),
            ]);
        }
    }

    fn draw_frame(&self, chart: &Chart, shapes: &mut Vec<Shape>) {
        let Self { left, right, top, bottom, .. } = *self;
        let x_name = text::shorten(&chart.x_label, NAME_SIZE, right - left);
        let y_name = text::shorten(&chart.y_label, NAME_SIZE, PLOT_HEIGHT);
        let (centre, middle) = (left.midpoint(right), top.midpoint(bottom));
        shapes.extend([
            Shape::stroke([(left, top), (left, bottom), (right, bottom)], 1.0, FRAME),
            Shape::label(x_name, (centre, bottom + 48.0), NAME_SIZE, Anchor::Middle),
            Shape::label(y_name, (MARGIN + 12.0, middle), NAME_SIZE, Anchor::Upwards),
        ]);
    }

    fn draw_data(&self, series: &[Series], pens: &[Pen], shapes: &mut Vec<Shape>) {
        let place = |(x, y)| (self.page_x(x), self.page_y(y));
        for (series, pen) in series.iter().zip(pens) {
            pen.draw_band(&series.band, place, shapes);
        }
        for layer in [Style::Bars, Style::Line, Style::Markers] {
            for (series, pen) in series.iter().zip(pens) {
                if series.style == layer {
                    pen.draw_points(&series.points, place, shapes);
                }
            }
        }
    }
}

/// The points that the axes must cover to show `series`.
fn extent(series: &Series) -> Vec<Point> {
    let mut points = match series.style {
        Style::Bars => bar_outline(&series.points),
        Style::Line | Style::Markers => series.points.clone(),
    };
    points.extend(series.band.iter().flat_map(|&(x, low, high)| [(x, low), (x, high)]));
    points
}

fn widest(ticks: &[Tick]) -> f64 {
    let widths = ticks.iter().map(|tick| text::width(&tick.label, SMALL_SIZE));
    widths.fold(0.0, f64::max)
}

/// Draws the legend in columns from `top` down, and returns where it ends.
fn draw_legend(series: &[Series], pens: &[Pen], top: f64, shapes: &mut Vec<Shape>) -> f64 {
    let entries = legend_entries(series, pens);
    if entries.is_empty() {
        return top;
    }
    let widths = entries.iter().map(|(label, _)| text::width(label, SMALL_SIZE));
    let pitch = SAMPLE_WIDTH + SAMPLE_GAP + widths.fold(0.0, f64::max) + COLUMN_GAP;
    let rows = entries.len().div_ceil((((CONTENT_WIDTH + COLUMN_GAP) / pitch) as usize).max(1));
    let columns = entries.len().div_ceil(rows);
    let left = (WIDTH + COLUMN_GAP - pitch * columns as f64) / 2.0;
    for (index, (label, pen)) in entries.into_iter().enumerate() {
        let x = left + pitch * (index % columns) as f64;
        let y = top + LINE_HEIGHT * ((index / columns) as f64 + 0.5);
        if let Some(pen) = pen {
            pen.draw_sample((x, y), SAMPLE_WIDTH, shapes);
        }
        let at = (x + SAMPLE_WIDTH + SAMPLE_GAP, y + 5.0);
        shapes.push(Shape::label(label, at, SMALL_SIZE, Anchor::Start));
    }
    top + LINE_HEIGHT * rows as f64 + 4.0
}

fn legend_entries(series: &[Series], pens: &[Pen]) -> Vec<(String, Option<Pen>)> {
    let room = CONTENT_WIDTH - SAMPLE_WIDTH - SAMPLE_GAP;
    let labels = series.iter().map(|series| text::shorten(&series.label, SMALL_SIZE, room));
    let mut entries: Vec<_> = labels.zip(pens.iter().copied().map(Some)).collect();
    entries.retain(|(label, _)| !label.is_empty());
    if entries.len() > LEGEND_ENTRIES {
        let left_out = entries.drain(LEGEND_ENTRIES - 1..).count();
        entries.push((format!("and {left_out} more"), None));
    }
    entries
}
