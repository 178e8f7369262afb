//! Renders a drawing with plotters' SVG and bitmap back ends.
//!
//! Both take whole-number coordinates, so both draw larger than the page: the
//! SVG is scaled down by its view box, and the bitmap by averaging pixels.

use std::io;
use std::sync::LazyLock;

use plotters::prelude::{BitMapBackend, DrawingBackend, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{Color, FontStyle, FontTransform, RGBColor, TextStyle, WHITE, register_font};

use super::shape::{Anchor, Drawing, Label, Point, Shape, distance};
use super::text;

/// The fallbacks are for SVG viewers; Verdana's letters are about as wide as DejaVu's.
const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
const INK: RGBColor = RGBColor(25, 25, 25);
const SVG_SCALE: f64 = 10.0;
/// Twice the scale of the finished PNG.
const BITMAP_SCALE: f64 = 3.0;

fn on_grid((x, y): Point, scale: f64) -> (i32, i32) {
    ((x * scale).round() as i32, (y * scale).round() as i32)
}

fn all_on_grid(points: &[Point], scale: f64) -> Vec<(i32, i32)> {
    points.iter().map(|&point| on_grid(point, scale)).collect()
}

fn text_style(size: f64, anchor: Anchor) -> TextStyle<'static> {
    let turn = match anchor {
        Anchor::Upwards => FontTransform::Rotate270,
        _ => FontTransform::None,
    };
    TextStyle::from((FAMILY, size)).color(&INK).transform(turn)
}

/// The point `along` a label's baseline from its position, and `above` it.
fn beside(label: &Label, along: f64, above: f64) -> Point {
    let (x, y) = label.at;
    match label.anchor {
        Anchor::Upwards => (x - above, y - along),
        _ => (x + along, y - above),
    }
}

pub fn svg(drawing: &Drawing) -> io::Result<String> {
    let (width, height) = on_grid((drawing.width, drawing.height), SVG_SCALE);
    let mut document = String::new();
    let mut page = SVGBackend::with_string(&mut document, (width as u32, height as u32));
    page.draw_rect((0, 0), (width, height), &WHITE, true).map_err(io::Error::other)?;
    for shape in &drawing.shapes {
        draw_vector(&mut page, shape)?;
    }
    page.present().map_err(io::Error::other)?;
    drop(page);
    let size = |width, height| format!(r#"width="{width}" height="{height}""#);
    let shown = size(drawing.width, drawing.height) + r#" stroke-linejoin="round""#;
    Ok(document.replacen(&size(width.into(), height.into()), &shown, 1))
}

fn draw_vector(page: &mut SVGBackend, shape: &Shape) -> io::Result<()> {
    match shape {
        Shape::Stroke { path, width, colour } => {
            let style = colour.stroke_width((width * SVG_SCALE).round() as u32);
            page.draw_path(all_on_grid(path, SVG_SCALE), &style)
        }
        Shape::Fill { outline, colour } => {
            page.fill_polygon(all_on_grid(outline, SVG_SCALE), colour)
        }
        Shape::Label(label) => {
            let side = match label.anchor {
                Anchor::Start => HPos::Left,
                Anchor::Middle | Anchor::Upwards => HPos::Center,
                Anchor::End => HPos::Right,
            };
            // This back end divides sizes by 1.24, and puts the baseline 0.76 em below the top.
            let style = text_style(label.size * SVG_SCALE * 1.24, label.anchor);
            let top = on_grid(beside(label, 0.0, 0.76 * label.size), SVG_SCALE);
            page.draw_text(&label.text, &style.pos(Pos::new(side, VPos::Top)), top)
        }
    }
    .map_err(io::Error::other)
}

pub fn png(drawing: &Drawing) -> io::Result<Vec<u8>> {
    static HAS_FONT: LazyLock<bool> =
        LazyLock::new(|| register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular()).is_ok());
    if !*HAS_FONT {
        return Err(io::Error::other("the built-in font cannot be read"));
    }
    let (width, height) = on_grid((drawing.width, drawing.height), BITMAP_SCALE / 2.0);
    let (width, height) = (width as u32, height as u32);
    let mut pixels = vec![u8::MAX; (2 * width * 2 * height * 3) as usize];
    let mut page = BitMapBackend::with_buffer(&mut pixels, (2 * width, 2 * height));
    for shape in &drawing.shapes {
        match shape {
            Shape::Stroke { path, width, colour } => stroke(&mut page, path, *width, *colour)?,
            Shape::Fill { outline, colour } => fill(&mut page, outline, *colour)?,
            Shape::Label(label) => write(&mut page, label)?,
        }
    }
    drop(page);
    encode(&downsample(&pixels, width as usize), width, height)
}

fn fill(page: &mut BitMapBackend, outline: &[Point], colour: impl Color) -> io::Result<()> {
    page.fill_polygon(all_on_grid(outline, BITMAP_SCALE), &colour.to_rgba())
        .map_err(io::Error::other)
}

/// Draws a segment at a time: plotters' wide paths grow spikes and holes at sharp turns.
fn stroke(
    page: &mut BitMapBackend,
    path: &[Point],
    width: f64,
    colour: RGBColor,
) -> io::Result<()> {
    // A filled polygon includes its border, which adds a pixel.
    let radius = (width - 1.0 / BITMAP_SCALE) / 2.0;
    for pair in path.windows(2).filter(|pair| pair[0] != pair[1]) {
        let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
        let share = radius / distance(pair[0], pair[1]);
        let (dx, dy) = ((y1 - y0) * share, (x0 - x1) * share);
        let corners =
            [(x0 + dx, y0 + dy), (x1 + dx, y1 + dy), (x1 - dx, y1 - dy), (x0 - dx, y0 - dy)];
        fill(page, &corners, colour)?;
    }
    for &(x, y) in path.iter().skip(1).rev().skip(1) {
        let joint = [(x - radius, y), (x, y - radius), (x + radius, y), (x, y + radius)];
        fill(page, &joint, colour)?;
    }
    Ok(())
}

/// Draws a letter at a time: plotters ignores side bearings, which spaces words unevenly.
fn write(page: &mut BitMapBackend, label: &Label) -> io::Result<()> {
    // This back end sizes a font by its height, and puts the baseline half of that below the top.
    let height = text::height(label.size);
    let style = text_style(height * BITMAP_SCALE, label.anchor);
    let mut pen = match label.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle | Anchor::Upwards => -text::width(&label.text, label.size) / 2.0,
        Anchor::End => -text::width(&label.text, label.size),
    };
    for letter in label.text.chars() {
        let top = beside(label, pen + text::bearing(letter, label.size), height / 2.0);
        page.draw_text(letter.encode_utf8(&mut [0; 4]), &style, on_grid(top, BITMAP_SCALE))
            .map_err(io::Error::other)?;
        pen += text::advance(letter, label.size);
    }
    Ok(())
}

/// Averages each two-by-two block of RGB pixels, giving rows `width` pixels long.
fn downsample(pixels: &[u8], width: usize) -> Vec<u8> {
    let mut halved = vec![[u8::MAX; 3]; pixels.len() / 12];
    let row_pairs = pixels.chunks_exact(12 * width);
    for (row, pair) in halved.chunks_exact_mut(width).zip(row_pairs) {
        let (upper, lower) = pair.as_chunks::<6>().0.split_at(width);
        for (pixel, (a, b)) in row.iter_mut().zip(upper.iter().zip(lower)) {
            // Most of a chart is blank.
            if *a != [u8::MAX; 6] || a != b {
                let sum = |block: &[u8; 6], i: usize| u16::from(block[i]) + u16::from(block[i + 3]);
                *pixel = std::array::from_fn(|i| ((sum(a, i) + sum(b, i)) / 4) as u8);
            }
        }
    }
    halved.into_flattened()
}

fn encode(pixels: &[u8], width: u32, height: u32) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::FilterType::Up);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(bytes)
}
