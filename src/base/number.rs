//! Reals as messages and traces show them.

/// Nine significant digits: enough to tell events apart, and few enough to hide rounding. A whole
/// number of up to twelve digits keeps them all.
pub fn show_real(value: f64) -> String {
    // A value this small is the margin of a strict bound at time 0, and is shown as 0.
    let value = if value.abs() < 1e-280 { 0.0 } else { value };
    let is_whole = value.fract() == 0.0 && value.abs() < 1e12;
    let rounded = if is_whole { value } else { format!("{value:.8e}").parse().unwrap_or(value) };
    if rounded == 0.0 || (1e-5..1e12).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
