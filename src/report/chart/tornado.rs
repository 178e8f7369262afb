//! Places the bars of a tornado plot on the page: one named row for each, from a common zero.

use plotters::style::Color;

use super::axis::{Axis, Tick};
use super::layout::{
    FRAME, GRID, LINE_HEIGHT, MARGIN, NAME_SIZE, SMALL_SIZE, TICK_LENGTH, WIDTH, draw_title,
};
use super::marks::COLOURS;
use super::shape::{Anchor, Drawing, Shape};
use super::{Bar, Chart, text};

const ROW_HEIGHT: f64 = 30.0;
const BAR_HEIGHT: f64 = 20.0;
const MAX_ROWS: usize = 40;
const MAX_LABEL_WIDTH: f64 = 240.0;

pub fn arrange(chart: &Chart) -> Drawing {
    let mut shapes = Vec::new();
    let bars = &chart.tornado[..chart.tornado.len().min(MAX_ROWS)];
    let plot = Plot::new(bars, draw_title(&chart.title, &mut shapes));
    plot.draw_ticks(&mut shapes);
    bars.iter().enumerate().for_each(|(row, bar)| plot.draw_bar(row, bar, &mut shapes));
    let name = match chart.tornado.len() - bars.len() {
        0 => chart.x_label.clone(),
        more => format!("{}; {more} smaller ones are left out", chart.x_label),
    };
    plot.draw_frame(&name, &mut shapes);
    Drawing { width: WIDTH, height: plot.bottom + 66.0, shapes }
}

/// The area that holds the bars.
struct Plot {
    x: Axis,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Plot {
    fn new(bars: &[Bar], top: f64) -> Self {
        let values = bars.iter().flat_map(|bar| [bar.value, bar.low, bar.high, 0.0]);
        let widths = bars.iter().map(|bar| text::width(&label(bar), SMALL_SIZE));
        Self {
            x: Axis::covering(values, 0.04),
            left: (MARGIN + widths.fold(LINE_HEIGHT, f64::max) + 12.0).round(),
            right: WIDTH - MARGIN - LINE_HEIGHT,
            top,
            bottom: top + ROW_HEIGHT * bars.len() as f64,
        }
    }

    /// An infinite value lies on the border.
    fn page_x(&self, x: f64) -> f64 {
        self.left + self.x.share(x).clamp(0.0, 1.0) * (self.right - self.left)
    }

    fn draw_ticks(&self, shapes: &mut Vec<Shape>) {
        for Tick { value, label } in self.x.ticks(8) {
            let (x, bottom) = (self.page_x(value), self.bottom);
            shapes.extend([
                Shape::stroke([(x, self.top), (x, bottom)], 1.0, GRID),
                Shape::stroke([(x, bottom), (x, bottom + TICK_LENGTH)], 1.0, FRAME),
                Shape::label(label, (x, bottom + 22.0), SMALL_SIZE, Anchor::Middle),
            ]);
        }
    }

    fn draw_bar(&self, row: usize, bar: &Bar, shapes: &mut Vec<Shape>) {
        let y = self.top + ROW_HEIGHT * (row as f64 + 0.5);
        let [zero, end, low, high] = [0.0, bar.value, bar.low, bar.high].map(|x| self.page_x(x));
        let (above, below) = (y - BAR_HEIGHT / 2.0, y + BAR_HEIGHT / 2.0);
        let outline = vec![(zero, above), (end, above), (end, below), (zero, below)];
        let cap = |x: f64| [(x, y), (x, y - 4.0), (x, y + 4.0), (x, y)];
        shapes.extend([
            Shape::Fill { outline, colour: COLOURS[usize::from(bar.value > 0.0)].mix(0.6) },
            Shape::stroke([cap(low), cap(high)].concat(), 1.3, FRAME),
            Shape::label(label(bar), (self.left - 9.0, y + 5.0), SMALL_SIZE, Anchor::End),
        ]);
    }

    fn draw_frame(&self, name: &str, shapes: &mut Vec<Shape>) {
        let Self { left, right, top, bottom, .. } = *self;
        let zero = self.page_x(0.0);
        let name = text::shorten(name, NAME_SIZE, right - left);
        shapes.extend([
            Shape::stroke([(left, bottom), (right, bottom)], 1.0, FRAME),
            Shape::stroke([(zero, top), (zero, bottom)], 1.0, FRAME),
            Shape::label(name, (left.midpoint(right), bottom + 48.0), NAME_SIZE, Anchor::Middle),
        ]);
    }
}

fn label(bar: &Bar) -> String {
    text::shorten(&bar.label, SMALL_SIZE, MAX_LABEL_WIDTH)
}
