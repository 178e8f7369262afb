//! What a laid-out chart is made of. Lengths are SVG pixels, and y grows downwards.

use plotters::style::{RGBAColor, RGBColor};

pub type Point = (f64, f64);

/// Shapes in the order of drawing, on a white page.
pub struct Drawing {
    pub width: f64,
    pub height: f64,
    pub shapes: Vec<Shape>,
}

pub enum Shape {
    Stroke { path: Vec<Point>, width: f64, colour: RGBColor },
    Fill { outline: Vec<Point>, colour: RGBAColor },
    Label(Label),
}

/// One line of text, with its baseline through `at`.
pub struct Label {
    pub text: String,
    pub at: Point,
    pub size: f64,
    pub anchor: Anchor,
}

/// Which part of a label lies at its position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a label that reads from bottom to top.
    Upwards,
}

impl Shape {
    pub fn stroke(path: impl Into<Vec<Point>>, width: f64, colour: RGBColor) -> Self {
        Self::Stroke { path: path.into(), width, colour }
    }

    pub fn label(text: String, at: Point, size: f64, anchor: Anchor) -> Self {
        Self::Label(Label { text, at, size, anchor })
    }
}

pub fn distance(from: Point, to: Point) -> f64 {
    (to.0 - from.0).hypot(to.1 - from.1)
}
