//! Charts as plain data, drawn by plotters as SVG or PNG.
//!
//! `layout` turns a [`Chart`] into a drawing, which is a list of the primitives in `shape`. It takes
//! ranges and ticks from `axis`, the lines and markers of each series from `marks`, and the sizes of
//! labels from `text`; `tornado` does the same for named bars. `render` then draws the same shapes
//! in either format.
//!
//! Plotters' own chart builder is not used, because it puts the legend over the data and loops for
//! ever on some ranges.

mod axis;
mod layout;
mod marks;
mod render;
mod shape;
mod text;
mod tornado;

use std::io;

/// Some series over one pair of linear axes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chart {
    /// The title, which is wrapped onto two lines and shortened if it needs more.
    pub title: String,
    /// The name of the horizontal axis.
    pub x_label: String,
    /// The name of the vertical axis.
    pub y_label: String,
    /// The series, which get their colours in this order.
    pub series: Vec<Series>,
    /// Horizontal bars from the top down. If there are any, they are drawn in place of the series.
    pub tornado: Vec<Bar>,
}

/// A named bar from 0 to a value, with the interval of that value.
#[derive(Clone, Debug, PartialEq)]
pub struct Bar {
    pub label: String,
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// One set of data. Values that are not finite are left out, and break a line.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    /// The legend's entry; an empty label gets none.
    pub label: String,
    /// How the points are drawn.
    pub style: Style,
    /// Pairs of x and y.
    pub points: Vec<(f64, f64)>,
    /// Triples of x, low and high: error bars on markers, otherwise shading.
    pub band: Vec<(f64, f64, f64)>,
}

/// How a series shows its points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Joined in order.
    Line,
    /// A histogram: each x is the middle of a bin that reaches halfway to its neighbours.
    Bars,
    /// A symbol at each point, on top of lines and bars.
    Markers,
}

impl Chart {
    /// An SVG document, 800 pixels wide.
    pub fn to_svg(&self) -> io::Result<String> {
        render::svg(&self.arrange())
    }

    /// A PNG file, 1200 pixels wide.
    pub fn to_png(&self) -> io::Result<Vec<u8>> {
        render::png(&self.arrange())
    }

    fn arrange(&self) -> shape::Drawing {
        if self.tornado.is_empty() { layout::arrange(self) } else { tornado::arrange(self) }
    }
}

#[cfg(test)]
mod tests;
