//! Measuring text and making it fit.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef};

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
});

fn scaled(font_units: f32, size: f64) -> f64 {
    f64::from(font_units / FONT.units_per_em().unwrap_or(1.0)) * size
}

/// How far the pen moves over `letter`.
pub fn advance(letter: char, size: f64) -> f64 {
    scaled(FONT.h_advance_unscaled(FONT.glyph_id(letter)), size)
}

/// The gap between the pen and the ink of `letter`.
pub fn bearing(letter: char, size: f64) -> f64 {
    scaled(FONT.h_side_bearing_unscaled(FONT.glyph_id(letter)), size)
}

/// The distance from the font's ascent to its descent.
pub fn height(size: f64) -> f64 {
    scaled(FONT.height_unscaled(), size)
}

pub fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|letter| advance(letter, size)).sum()
}

/// `text` on one line no wider than `room`, ending in an ellipsis if it was cut.
pub fn shorten(text: &str, size: f64, room: f64) -> String {
    let text = printable(text);
    if width(&text, size) <= room {
        return text;
    }
    let end = fitting_length(&text, size, room - advance('…', size));
    format!("{}…", text[..end].trim_end())
}

/// `text` on at most two lines, broken at a space if there is one late enough.
pub fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let text = printable(text);
    let end = fitting_length(&text, size, room);
    let space = text[..end].rfind(' ').filter(|&at| end < text.len() && at > end / 2);
    let (first, rest) = text.split_at(space.unwrap_or(end));
    let lines = [first.to_owned(), shorten(rest, size, room)];
    lines.into_iter().filter(|line| !line.is_empty()).collect()
}

/// The length in bytes of the longest start of `text` that fits.
fn fitting_length(text: &str, size: f64, room: f64) -> usize {
    let mut used = 0.0;
    let overflow = text.char_indices().find(|&(_, letter)| {
        used += advance(letter, size);
        used > room
    });
    overflow.map_or(text.len(), |(index, _)| index)
}

/// Collapses white space, and replaces the characters that XML forbids even when escaped.
fn printable(text: &str) -> String {
    let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let words: Vec<_> = text.split_whitespace().collect();
    words.join(" ").replace(forbidden, "\u{fffd}")
}
