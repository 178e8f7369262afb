//! The lines, bars, markers and bands that show a series.

use std::collections::HashSet;
use std::f64::consts::TAU;

use plotters::style::{Color, RGBColor};

use super::shape::{Point, Shape, distance};
use super::{Series, Style};

/// Okabe and Ito's colours, less the yellow, which is too faint on white.
pub const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// The dash patterns, as the lengths of dashes and gaps in turn.
const DASHES: [&[f64]; 4] = [&[], &[9.0, 4.5], &[2.5, 3.5], &[11.0, 3.5, 2.5, 3.5]];
/// A longer line is so jagged that dashes would only blur it and swell the file.
const LONGEST_DASHED: f64 = 10_000.0;

/// A circle, square, triangle, diamond and inverted triangle: the number of
/// corners, the turn to the first of them, and the radius.
const MARKERS: [(u32, f64, f64); 5] =
    [(20, 0.0, 4.0), (4, 0.125, 5.0), (3, 0.75, 5.6), (4, 0.0, 5.0), (3, 0.25, 5.6)];

const LINE_WIDTH: f64 = 2.0;
const THIN_WIDTH: f64 = 1.3;

/// The look of one series.
#[derive(Clone, Copy)]
pub struct Pen {
    style: Style,
    colour: RGBColor,
    /// Picks the dashes or the marker, which tell series apart without colour.
    variant: usize,
}

impl Pen {
    pub fn for_each(series: &[Series]) -> Vec<Self> {
        let mut counts = [0; 3];
        let pen = |(series, &colour): (&Series, _)| {
            let variant = counts[series.style as usize];
            counts[series.style as usize] += 1;
            Self { style: series.style, colour, variant }
        };
        series.iter().zip(COLOURS.iter().cycle()).map(pen).collect()
    }

    /// `to_page` maps a point from the coordinates of the data to those of the page.
    pub fn draw_points(
        self,
        points: &[Point],
        to_page: impl Fn(Point) -> Point,
        shapes: &mut Vec<Shape>,
    ) {
        match self.style {
            Style::Line => {
                for piece in points.split(|point| !is_finite(point)) {
                    self.draw_line(decimate(piece.iter().copied().map(&to_page)), shapes);
                }
            }
            Style::Bars => {
                self.draw_bars(decimate(bar_outline(points).into_iter().map(to_page)), shapes)
            }
            Style::Markers => {
                let mut taken = HashSet::new();
                let placed = points.iter().copied().filter(is_finite).map(to_page);
                let visible = placed.filter(|&(x, y)| taken.insert((x as i32, y as i32)));
                shapes.extend(visible.map(|at| self.marker(at)));
            }
        }
    }

    pub fn draw_band(
        self,
        band: &[(f64, f64, f64)],
        to_page: impl Fn(Point) -> Point,
        shapes: &mut Vec<Shape>,
    ) {
        for piece in band.split(|&(x, low, high)| !is_finite(&(x, low)) || !high.is_finite()) {
            let lows = piece.iter().map(|&(x, low, _)| to_page((x, low)));
            let highs = piece.iter().map(|&(x, _, high)| to_page((x, high)));
            if self.style == Style::Markers || piece.len() < 2 {
                shapes.extend(lows.zip(highs).map(|(low, high)| self.error_bar(low, high)));
            } else {
                let outline = [decimate(lows), decimate(highs.rev())].concat();
                shapes.push(Shape::Fill { outline, colour: self.colour.mix(0.2) });
            }
        }
    }

    /// The sample in the legend, from `(x, y)` to the right.
    pub fn draw_sample(self, (x, y): Point, width: f64, shapes: &mut Vec<Shape>) {
        match self.style {
            Style::Line => self.draw_line(vec![(x, y), (x + width, y)], shapes),
            Style::Markers => shapes.push(self.marker((x + width / 2.0, y))),
            Style::Bars => {
                let (left, right, top, foot) = (x + 6.0, x + width - 6.0, y - 6.0, y + 6.0);
                let outline =
                    [(left, foot), (left, top), (right, top), (right, foot), (left, foot)];
                self.draw_bars(outline.into(), shapes);
            }
        }
    }

    fn draw_line(self, path: Vec<Point>, shapes: &mut Vec<Shape>) {
        let length: f64 = path.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
        let pattern = DASHES[self.variant % DASHES.len()];
        let stroke = |path| Shape::stroke(path, LINE_WIDTH, self.colour);
        if length < 1.0 {
            // A line this short would not be seen.
            shapes.extend(path.first().map(|&at| self.marker(at)));
        } else if pattern.is_empty() || length > LONGEST_DASHED {
            shapes.push(stroke(path));
        } else {
            shapes.extend(split_into_dashes(&path, pattern).into_iter().step_by(2).map(stroke));
        }
    }

    fn draw_bars(self, outline: Vec<Point>, shapes: &mut Vec<Shape>) {
        shapes.push(Shape::Fill { outline: outline.clone(), colour: self.colour.mix(0.35) });
        shapes.push(Shape::stroke(outline, THIN_WIDTH, self.colour));
    }

    fn marker(self, (x, y): Point) -> Shape {
        let (corners, turn, radius) = MARKERS[self.variant % MARKERS.len()];
        let corner = |index| {
            let (sin, cos) = (TAU * (turn + f64::from(index) / f64::from(corners))).sin_cos();
            (x + radius * cos, y + radius * sin)
        };
        Shape::Fill { outline: (0..corners).map(corner).collect(), colour: self.colour.to_rgba() }
    }

    fn error_bar(self, low: Point, high: Point) -> Shape {
        let cap = |(x, y): Point| [(x, y), (x - 4.0, y), (x + 4.0, y), (x, y)];
        Shape::stroke([cap(low), cap(high)].concat(), THIN_WIDTH, self.colour)
    }
}

fn is_finite(&(x, y): &Point) -> bool {
    x.is_finite() && y.is_finite()
}

/// The outline of a histogram, from the foot of its first bar to that of its last.
pub fn bar_outline(points: &[Point]) -> Vec<Point> {
    let mut bins: Vec<Point> = points.iter().copied().filter(|bin| bin.0.is_finite()).collect();
    bins.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (Some(&(first, _)), Some(&(last, _))) = (bins.first(), bins.last()) else {
        return Vec::new();
    };
    let inner: Vec<f64> = bins.windows(2).map(|pair| pair[0].0.midpoint(pair[1].0)).collect();
    let start = first - inner.first().map_or(0.5, |edge| edge - first);
    let end = last + inner.last().map_or(0.5, |edge| last - edge);
    let edges = [vec![start.max(f64::MIN)], inner, vec![end.min(f64::MAX)]].concat();
    let heights = bins.iter().map(|&(_, y)| if y.is_finite() { y } else { 0.0 });
    let mut before = 0.0;
    let riser = |(x, y)| [(x, std::mem::replace(&mut before, y)), (x, y)];
    edges.into_iter().zip(heights.chain([0.0])).flat_map(riser).collect()
}

/// Keeps the first, lowest, highest and last of consecutive points in the same
/// half pixel across. A long trajectory looks the same, spikes included.
fn decimate(path: impl Iterator<Item = Point>) -> Vec<Point> {
    let path: Vec<Point> = path.collect();
    let mut kept = Vec::new();
    for column in path.chunk_by(|a, b| (2.0 * a.0) as i32 == (2.0 * b.0) as i32) {
        let by_height = |&a: &usize, &b: &usize| column[a].1.total_cmp(&column[b].1);
        let least = (0..column.len()).min_by(by_height).unwrap_or(0);
        let most = (0..column.len()).max_by(by_height).unwrap_or(0);
        let order = [0, least.min(most), least.max(most), column.len() - 1];
        kept.extend(order.map(|index| column[index]));
    }
    kept.dedup();
    kept
}

/// Cuts a path into pieces whose lengths repeat `pattern`.
fn split_into_dashes(path: &[Point], pattern: &[f64]) -> Vec<Vec<Point>> {
    let mut pieces = Vec::new();
    let (mut from, mut left) = (path[0], pattern[0]);
    let mut piece = vec![from];
    for &to in &path[1..] {
        while distance(from, to) > left {
            let share = left / distance(from, to);
            from = (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1));
            piece.push(from);
            pieces.push(std::mem::replace(&mut piece, vec![from]));
            left = pattern[pieces.len() % pattern.len()];
        }
        left -= distance(from, to);
        piece.push(to);
        from = to;
    }
    pieces.push(piece);
    pieces
}
